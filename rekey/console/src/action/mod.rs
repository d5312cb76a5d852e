//! What every action shares. An action is a list of fields, and one function that makes the change.
//!
//! That function also says what its change does to the radios. If it reports such an [`Effect`],
//! the change is rolled back, and the operator reviews the effect and gives a reason. The function
//! then runs again, and its change is kept only if the effect is still the one that was reviewed.

mod desk;
pub mod download;
mod field;
mod flow;
mod form;
mod screens;

use p25scm_kmf::{Impact, OperatorRole, counted};

pub use self::desk::Desk;
pub use self::field::{Choice, Field};
pub use self::flow::serve;
pub use self::form::{Files, Form};
use crate::http::Download;
use crate::visit::{Failure, Result, Visit};

pub struct Action {
    pub path: &'static str,
    /// The least role that may do this.
    pub role: OperatorRole,
    /// The heading of the form, and the text of the links that lead to it.
    pub title: &'static str,
    /// What this does and when to use it, for someone who has not done it before.
    pub about: &'static str,
    /// The text of the button that makes the change.
    pub button: &'static str,
    pub kind: Kind,
    /// Parses the form's files for [`Form::files`]. That can take seconds, so it is done before the
    /// write lock is taken. None if the form has no field for a file.
    pub read_files: Option<fn(&Form) -> Result<Files>>,
    /// Whether `run` checks a password, for which it needs [`Visit::gate`].
    pub checks_password: bool,
    pub fields: fn(&Visit) -> Result<Vec<Field>>,
    pub run: fn(&Visit, &Form) -> Result<Outcome>,
    /// Makes the part of an approved change that must stand even though `run` has failed.
    pub salvage: fn(&Visit) -> Result<()>,
}

impl Action {
    /// For the fields that an action does not set.
    pub const USUAL: Self = Self {
        path: "",
        role: OperatorRole::Technician,
        title: "",
        about: "",
        button: "Save",
        kind: Kind::Direct,
        read_files: None,
        checks_password: false,
        fields: |_| Ok(Vec::new()),
        run: |_, _| Err(Failure::not_found("action")),
        salvage: |_| Ok(()),
    };
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Takes effect at once, unless this use of it reports an effect.
    Direct,
    /// Always reports an effect, because it touches many radios.
    Reviewed,
    /// Always reports an effect, because it erases something or cannot be undone.
    Destructive,
    /// Too slow to hold the write lock throughout, so it makes its own transaction and has no review.
    Slow,
}

/// What a change does, in sentences, for the operator to approve.
#[derive(Clone, Default)]
pub struct Effect {
    lines: Vec<String>,
    warnings: Vec<String>,
    /// Figures that move by themselves while radios answer, and so do not make a review stale.
    remarks: Vec<String>,
    /// Headings, and a sample of the rows that the change is about.
    sample: Option<(&'static [&'static str], Vec<Vec<String>>)>,
}

impl Effect {
    pub fn new(line: impl Into<String>) -> Self {
        Self::default().and([line.into()])
    }

    pub fn and(mut self, lines: impl IntoIterator<Item = String>) -> Self {
        self.lines.extend(lines);
        self
    }

    pub fn warn(mut self, warnings: impl IntoIterator<Item = String>) -> Self {
        self.warnings.extend(warnings);
        self
    }

    pub fn remark(mut self, remark: String) -> Self {
        self.remarks.push(remark);
        self
    }

    pub fn sample(mut self, headings: &'static [&'static str], rows: Vec<Vec<String>>) -> Self {
        self.sample = Some((headings, rows));
        self
    }

    /// Adds what the radios get and erase, by CKR.
    pub fn with_impact(self, impact: &Impact) -> Self {
        let total = match impact.units {
            0 => "No radio gets or erases a key.".into(),
            units => format!("In all, this touches {}.", counted(units, "radio")),
        };
        let split = "Until all of them are rekeyed, radios with the new active key cannot talk with the others.";
        self.and(
            impact
                .ckrs
                .iter()
                .map(|ckr| format!("{ckr}."))
                .chain([total]),
        )
        .warn(impact.splits_talkgroups().then(|| split.into()))
    }

    fn is_same_as(&self, other: &Self) -> bool {
        (&self.lines, &self.warnings) == (&other.lines, &other.warnings)
    }
}

/// What an action did.
#[derive(Default)]
pub struct Outcome {
    message: String,
    warnings: Vec<String>,
    /// The page to open next. Without one, it is the page of the action's subject.
    next: Option<String>,
    effect: Option<Effect>,
    download: Option<Download>,
}

impl Outcome {
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            ..Self::default()
        }
    }

    pub fn warn(mut self, warnings: impl IntoIterator<Item = String>) -> Self {
        self.warnings.extend(warnings);
        self
    }

    pub fn then_open(mut self, path: impl Into<String>) -> Self {
        self.next = Some(path.into());
        self
    }

    /// Has the change reviewed first, if there is an effect.
    pub fn review(mut self, effect: impl Into<Option<Effect>>) -> Self {
        self.effect = effect.into();
        self
    }

    pub fn with_download(mut self, download: Download) -> Self {
        self.download = Some(download);
        self
    }
}
