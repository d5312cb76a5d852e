//! One request of an operator who is signed in, and the ways in which it can fail.

use std::cell::RefCell;
use std::fmt::Display;

use axum::http::StatusCode;
use p25scm_kmf::{CkrRecord, Error, Group, Kmf, Operator, OperatorRole, UnitId, UnitStatus};
use p25scm_p25::Ckr;

use crate::access::{Gate, Session};
use crate::http::Values;
use crate::state::State;
use crate::ui::words::sentence;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Failure {
    Facility(Error),
    /// The form has mistakes, which are noted in it beside their fields.
    Mistakes,
    /// The request cannot be served, for the reason that the sentence gives.
    Refused(StatusCode, String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Facility(error)
    }
}

impl Failure {
    pub fn refused(status: StatusCode, text: impl Into<String>) -> Self {
        Self::Refused(status, text.into())
    }

    /// A request that breaks one of the console's own rules.
    pub fn invalid(text: impl Into<String>) -> Self {
        Error::Invalid(text.into()).into()
    }

    pub fn not_found(what: &str) -> Self {
        let text = format!("There is no such {what}. It may have been renamed or removed.");
        Self::Refused(StatusCode::NOT_FOUND, text)
    }

    /// A failure of the console itself, or of the system.
    pub fn fault(cause: impl Display) -> Self {
        tracing::error!("the console failed: {cause}");
        let text = "The console could not finish this request. The server's log has the cause.";
        Self::refused(StatusCode::INTERNAL_SERVER_ERROR, text)
    }

    /// The status of the response, and what to tell the operator.
    pub fn explain(&self) -> (StatusCode, String) {
        let error = match self {
            Self::Facility(error) => error,
            Self::Refused(status, text) => return (*status, text.clone()),
            Self::Mistakes => {
                let text = "Nothing was changed. Correct what is marked below.";
                return (StatusCode::UNPROCESSABLE_ENTITY, text.into());
            }
        };
        let text = sentence(error);
        match error {
            Error::Forbidden { .. } => (StatusCode::FORBIDDEN, text),
            _ if error.is_refusal() => (StatusCode::UNPROCESSABLE_ENTITY, text),
            _ if error.is_outage() => (
                StatusCode::SERVICE_UNAVAILABLE,
                format!(
                    "{text} Nothing was changed. Try again in a moment; if this lasts, look for a full disk or for a command that is still running."
                ),
            ),
            _ => (StatusCode::INTERNAL_SERVER_ERROR, text),
        }
    }
}

/// What a request asks for.
pub struct Target {
    /// The path as the browser sent it.
    pub path: String,
    /// The radio, group, CKR or operator that the path names, or else empty.
    pub subject: String,
    pub query: Values,
    /// The page is refreshing itself, so the operator may not be there.
    pub is_refresh: bool,
}

pub struct Visit<'a> {
    /// Acts with the operator's name and role.
    pub kmf: &'a Kmf,
    pub state: &'a State,
    pub session: &'a Session,
    pub operator: Operator,
    pub target: &'a Target,
    /// Present if the request is the form of an action that checks a password.
    pub gate: Option<RefCell<Gate>>,
}

impl Visit<'_> {
    pub fn may(&self, role: OperatorRole) -> bool {
        self.operator.role >= role
    }

    /// The value of a parameter of the query, unless that is empty.
    pub fn query(&self, name: &str) -> Option<&str> {
        Some(self.target.query.text(name).trim()).filter(|text| !text.is_empty())
    }

    /// The radio that the path names.
    pub fn radio(&self) -> Result<UnitStatus> {
        let id = (self.target.subject.parse()).map_err(|_| Failure::not_found("radio"))?;
        found("radio", self.kmf.unit_status(&UnitId(id).as_name()))
    }

    /// The group that the path names.
    pub fn group(&self) -> Result<Group> {
        found("group", self.kmf.group(&self.target.subject))
    }

    /// The CKR that the path names.
    pub fn ckr(&self) -> Result<CkrRecord> {
        let (wanted, ckrs) = (
            self.target.subject.parse().map(Ckr),
            self.kmf.ckr_records()?,
        );
        (ckrs.into_iter().find(|record| Ok(record.ckr) == wanted)).ok_or(Failure::not_found("CKR"))
    }

    /// The operator whom the path names.
    pub fn account(&self) -> Result<Operator> {
        let is_named = |operator: &Operator| operator.name == self.target.subject.trim();
        (self.kmf.operators()?.into_iter().find(is_named)).ok_or(Failure::not_found("operator"))
    }
}

fn found<T>(what: &str, outcome: Result<T, Error>) -> Result<T> {
    match outcome {
        Err(Error::Missing(_)) => Err(Failure::not_found(what)),
        other => Ok(other?),
    }
}
