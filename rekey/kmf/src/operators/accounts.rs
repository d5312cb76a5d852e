//! Adding, changing and removing operators.

use rusqlite::params;

use super::slot::{Envelope, key_pair};
use super::{Operator, OperatorRole};
use crate::Kmf;
use crate::audit::Entry;
use crate::error::{Error, Result, require};
use crate::names::{checked_name, normal_name};
use crate::vault::Vault;

/// The shortest password that an operator may have.
pub const MIN_PASSWORD_CHARACTERS: usize = 8;

/// An operator's row. Nothing in it is trusted until [`Kmf::authentic`] has passed it.
pub(super) struct Account {
    name: String,
    role: String,
    pub salt: [u8; 16],
    public_key: Vec<u8>,
    tag: Vec<u8>,
}

impl Account {
    /// What the tag covers. A name has no line break.
    fn label(&self) -> Vec<u8> {
        let text = format!("operator {} {}\n", self.role, self.name);
        [text.as_bytes(), &self.public_key].concat()
    }
}

impl Kmf {
    /// Every operator, by name.
    pub fn operators(&self) -> Result<Vec<Operator>> {
        self.reading(|| {
            let sql = "SELECT name, role FROM operators ORDER BY name";
            let rows = self.rows(sql, [], |row| <(String, String)>::try_from(row))?;
            let operator =
                |(name, role): (_, String)| role.parse().map(|role| Operator { name, role });
            rows.into_iter().map(operator).collect()
        })
    }

    /// Adds an operator, who can open the database with `password` and never needs its own.
    pub fn add_operator(&self, name: &str, role: OperatorRole, password: &str) -> Result<()> {
        let name = checked_name("operator name", name)?;
        self.store_operator(&name, password, OperatorRole::Officer, || {
            if self.account(&name)?.is_some() {
                return Err(Error::Duplicate {
                    what: format!("the name \"{name}\""),
                    owner: "an operator".into(),
                });
            }
            let event = format!("operator \"{name}\" added as {role}");
            Ok((
                role,
                Entry::new("operator.added", event).with("role", role.name()),
            ))
        })
    }

    /// Gives an operator a new password, which ends that operator's other logins. Operators may
    /// change their own, and an officer may change anyone's.
    pub fn set_operator_password(&self, name: &str, password: &str) -> Result<()> {
        let name = self.account_named(name)?.name;
        let is_own = self.operator()?.is_some_and(|acting| acting.name == name);
        let needed = if is_own {
            OperatorRole::Viewer
        } else {
            OperatorRole::Officer
        };
        self.store_operator(&name, password, needed, || {
            let event = format!("operator \"{name}\" has a new password");
            let role = self.authentic(&self.account_named(&name)?)?.role;
            Ok((role, Entry::new("operator.password", event)))
        })?;
        let salt = self.account_named(&name)?.salt;
        if let Some(login) = self.actor.borrow_mut().login.as_mut().filter(|_| is_own) {
            login.salt = salt;
        }
        Ok(())
    }

    /// Changes an operator's role, with effect on logins that are open too.
    pub fn set_operator_role(&self, name: &str, role: OperatorRole) -> Result<()> {
        self.change(OperatorRole::Officer, || {
            let mut account = self.account_named(name)?;
            if self.authentic(&account)?.role == role {
                return Ok(());
            }
            account.role = role.to_string();
            self.authorize(&account, &self.vault)?;
            let event = format!("operator \"{}\" has the role {role}", account.name);
            let entry = Entry::new("operator.role", event).with("name", account.name);
            self.record(entry.with("role", role.name()))
        })
    }

    /// Removes an operator. The audit log keeps what the operator did.
    pub fn remove_operator(&self, name: &str) -> Result<()> {
        self.change(OperatorRole::Officer, || {
            let name = self.account_named(name)?.name;
            self.execute("DELETE FROM operators WHERE name = ?", [&name])?;
            let entry = Entry::new("operator.removed", format!("operator \"{name}\" removed"));
            self.record(entry.with("name", name))
        })
    }

    /// Encrypts a new master key to every operator.
    pub(crate) fn hand_to_operators(&self, master: &Vault) -> Result<()> {
        for name in self.column::<String>("SELECT name FROM operators", [])? {
            let account = self.account_named(&name)?;
            // Whoever can write the file could otherwise add a public key, and wait.
            self.authentic(&account)?;
            self.authorize(&account, master)?;
        }
        Ok(())
    }

    /// The password is hashed first, which is slow, and `check` then runs under the write lock.
    fn store_operator(
        &self,
        name: &str,
        password: &str,
        needed: OperatorRole,
        check: impl FnOnce() -> Result<(OperatorRole, Entry)>,
    ) -> Result<()> {
        self.permit(needed)?;
        require!(
            password.chars().count() >= MIN_PASSWORD_CHARACTERS,
            "an operator's password needs at least {MIN_PASSWORD_CHARACTERS} characters"
        );
        let (lock, public_key) = key_pair(password)?;
        self.change(needed, || {
            self.check_password()?;
            let (role, entry) = check()?;
            self.execute(
                "REPLACE INTO operators VALUES (?, ?, ?, ?, ?, ?, ?, x'', x'', x'')",
                params![
                    name,
                    role.name(),
                    lock.salt,
                    lock.memory_kib,
                    lock.passes,
                    lock.secret,
                    public_key
                ],
            )?;
            self.authorize(&self.account_named(name)?, &self.vault)?;
            self.record(entry.with("name", name))
        })
    }

    /// Stores the account's role, its tag and its copy of `master`.
    fn authorize(&self, account: &Account, master: &Vault) -> Result<()> {
        let envelope = Envelope::seal(master, &account.public_key)?;
        let tag = master.seal(&account.label(), &[])?;
        self.execute(
            "UPDATE operators SET role = ?, ephemeral_key = ?, master_key = ?, tag = ? WHERE name = ?",
            params![account.role, envelope.ephemeral_key, envelope.master_key, tag, account.name],
        )
        .map(drop)
    }

    pub(super) fn authentic(&self, account: &Account) -> Result<Operator> {
        let name = account.name.clone();
        if self.vault.open(&account.label(), &account.tag).is_none() {
            self.check_password()?;
            return Err(Error::Invalid(format!(
                "the account of operator {name:?} was changed outside this program; remove it, and add it again"
            )));
        }
        account.role.parse().map(|role| Operator { name, role })
    }

    pub(super) fn account(&self, name: &str) -> Result<Option<Account>> {
        let sql = "SELECT name, role, salt, public_key, tag FROM operators WHERE name = ?";
        self.row(sql, [normal_name(name)], |row| {
            Ok(Account {
                name: row.get(0)?,
                role: row.get(1)?,
                salt: row.get(2)?,
                public_key: row.get(3)?,
                tag: row.get(4)?,
            })
        })
    }

    fn account_named(&self, name: &str) -> Result<Account> {
        (self.account(name)?).ok_or_else(|| Error::Missing(format!("operator {name:?}")))
    }
}
