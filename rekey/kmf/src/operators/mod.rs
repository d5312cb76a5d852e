//! Operators: people with their own passwords and roles. Every call on a [`Kmf`] checks the role.

mod accounts;
mod slot;

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use rusqlite::{Connection, OptionalExtension};
use zeroize::Zeroizing;

pub use self::accounts::MIN_PASSWORD_CHARACTERS;
use self::slot::Envelope;
use crate::Kmf;
use crate::error::{Error, Result};
use crate::names::{MAX_NOTE_CHARACTERS, checked_text, normal_name};
use crate::vault::Lock;

/// The first format of the database that has operators.
const FIRST_FORMAT: i64 = 3;

/// What an operator may do. Each role includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum OperatorRole {
    /// Reads the records, the audit log and the reports.
    Viewer,
    /// Has a viewer's rights, and also looks after units and groups, rekeys them, and deals with a
    /// lost radio.
    Technician,
    /// Has a technician's rights, and also manages CKRs, operators, settings and backups, and
    /// imports, exports and destroys keys.
    Officer,
}

impl OperatorRole {
    /// Every role, from the least to the greatest.
    pub const ALL: &[Self] = &[Self::Viewer, Self::Technician, Self::Officer];

    fn name(self) -> &'static str {
        match self {
            Self::Viewer => "viewer",
            Self::Technician => "technician",
            Self::Officer => "officer",
        }
    }
}

impl fmt::Display for OperatorRole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for OperatorRole {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = Self::ALL
            .iter()
            .find(|role| text.eq_ignore_ascii_case(role.name()));
        (found.copied()).ok_or(Error::Invalid(
            "a role is viewer, technician or officer".into(),
        ))
    }
}

/// An operator's account.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Operator {
    /// The name under which the operator logs in, and appears in the audit log.
    pub name: String,
    /// What the operator may do.
    pub role: OperatorRole,
}

/// Proof that an operator has given the right password, such as a web session would keep.
///
/// A login ends when the operator is removed or gets a new password. It always has the operator's
/// present role.
#[derive(Clone, Debug)]
pub struct Login {
    pub(crate) name: String,
    salt: [u8; 16],
}

/// Who is acting, and why. Without a login, it is whoever has the database's own password.
#[derive(Clone, Default)]
pub(crate) struct Actor {
    pub login: Option<Login>,
    pub reason: Option<String>,
}

impl Kmf {
    /// Opens the file with an operator's own password. Every call is then limited to that
    /// operator's role, and is logged under that operator's name.
    pub fn open_as(path: &Path, operator: &str, password: &str) -> Result<Self> {
        let mut login = None;
        let kmf = Self::open_with(path, |db, format, _| {
            if format < FIRST_FORMAT {
                return Err(Error::Login);
            }
            let (found, private_key, envelope) = check_password(db, operator, password)?;
            login = Some(found);
            envelope.open(&private_key)
        })?;
        kmf.actor.borrow_mut().login = login;
        kmf.permit(OperatorRole::Viewer).map(|()| kmf)
    }

    /// Checks an operator's password, for [`acting_as`](Self::acting_as). A wrong name takes as
    /// long as a wrong password, and gives the same error.
    pub fn log_in(&self, operator: &str, password: &str) -> Result<Login> {
        let (login, ..) = check_password(&self.db, operator, password)?;
        self.account_of(&login).map(|_| login)
    }

    /// Runs `work` with the rights and the name of `login`, and with `reason` in the audit log.
    /// This lets one open facility serve many operators.
    pub fn acting_as<T, E: From<Error>>(
        &self,
        login: &Login,
        reason: Option<&str>,
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        /// Puts the former actor back, even after a panic.
        struct Restore<'a>(&'a Kmf, Actor);

        impl Drop for Restore<'_> {
            fn drop(&mut self) {
                self.0.actor.replace(std::mem::take(&mut self.1));
            }
        }

        self.account_of(login)?;
        let actor = Actor {
            login: Some(login.clone()),
            reason: checked_reason(reason)?,
        };
        let _restore = Restore(self, self.actor.replace(actor));
        work()
    }

    /// Sets the reason that the audit log gives for the changes that follow. None gives no reason.
    pub fn set_reason(&self, reason: Option<&str>) -> Result<()> {
        self.actor.borrow_mut().reason = checked_reason(reason)?;
        Ok(())
    }

    /// The operator who is acting. None if the database's own password was used.
    pub fn operator(&self) -> Result<Option<Operator>> {
        let login = self.actor.borrow().login.clone();
        login.map(|login| self.account_of(&login)).transpose()
    }

    /// Fails with [`Error::Forbidden`] unless whoever is acting has at least the role `needed`.
    pub fn permit(&self, needed: OperatorRole) -> Result<()> {
        match self.operator()? {
            Some(Operator { name, role }) if role < needed => Err(Error::Forbidden {
                operator: name,
                role,
                needed,
            }),
            _ => Ok(()),
        }
    }

    fn account_of(&self, login: &Login) -> Result<Operator> {
        let account = self.account(&login.name)?;
        let account = account.filter(|account| account.salt == login.salt);
        self.authentic(&account.ok_or(Error::Login)?)
    }
}

fn checked_reason(reason: Option<&str>) -> Result<Option<String>> {
    let reason = checked_text("reason", reason.unwrap_or_default(), MAX_NOTE_CHARACTERS)?;
    Ok(Some(reason).filter(|reason| !reason.is_empty()))
}

/// Checks an operator's password. Returns the login, the operator's private key, and the master key
/// under that key.
fn check_password(
    db: &Connection,
    operator: &str,
    password: &str,
) -> Result<(Login, Zeroizing<Vec<u8>>, Envelope)> {
    let sql = "SELECT salt, memory_kib, passes, private_key, name, ephemeral_key, master_key
               FROM operators WHERE name = ?";
    let found = db.query_row(sql, [normal_name(operator)], |row| {
        let envelope = Envelope {
            ephemeral_key: row.get(5)?,
            master_key: row.get(6)?,
        };
        Ok((Lock::from_row(row)?, row.get(4)?, envelope))
    });
    let Some((lock, name, envelope)) = found.optional()? else {
        Lock::empty()?.open(password)?;
        return Err(Error::Login);
    };
    let private_key = lock.open(password)?.ok_or(Error::Login)?;
    let salt = lock.salt;
    Ok((Login { name, salt }, private_key, envelope))
}
