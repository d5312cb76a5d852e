//! Changing the password, and with it the master key: an old backup gives the old one away.

use rusqlite::params;
use zeroize::Zeroizing;

use crate::audit::{AUDIT_KEY_LABEL, Entry};
use crate::error::{Error, Result};
use crate::keys::{KeyRow, UnitRow};
use crate::series::session_label;
use crate::signing::SIGNING_KEY_LABEL;
use crate::vault::Vault;
use crate::{Kmf, OperatorRole};

impl Kmf {
    /// Seals every key anew. Operators keep their own passwords, backups keep the password that
    /// they were made with, and other processes must open the database again.
    pub fn change_password(&mut self, password: &str) -> Result<()> {
        let vault = Vault::random()?;
        let lock = vault.lock(password)?;
        self.change(OperatorRole::Officer, || {
            self.check_password()?;
            self.require_no_damage()?;
            self.record(Entry::new("facility.password", "password changed"))?;
            for row in self.column::<KeyRow>("SELECT id FROM keys WHERE destroyed IS NULL", [])? {
                let stored = self.key(row)?;
                let label = stored.place.label(stored.key.algorithm().id());
                let sealed = vault.seal(&label, stored.key.expose())?;
                self.execute(
                    "UPDATE keys SET sealed = ? WHERE id = ?",
                    params![sealed, row],
                )?;
            }
            let sql = "SELECT id, session FROM units WHERE session IS NOT NULL";
            for (unit, old) in self.rows(sql, [], |row| <(UnitRow, Vec<u8>)>::try_from(row))? {
                let label = session_label(unit);
                // A damaged temporary key is dropped, and the unit gets another.
                let key = self.vault.open(&label, &old);
                let sealed = key.map(|key| vault.seal(&label, &key)).transpose()?;
                self.execute(
                    "UPDATE units SET session = ? WHERE id = ?",
                    params![sealed, unit],
                )?;
            }
            for (column, label) in [
                ("audit_key", AUDIT_KEY_LABEL),
                ("signing_key", SIGNING_KEY_LABEL),
            ] {
                let old: Option<Vec<u8>> =
                    self.value(&format!("SELECT {column} FROM facility"), [])?;
                if let Some(old) = old {
                    let sealed = vault.seal(label, &self.unseal(label, &old)?)?;
                    self.execute(&format!("UPDATE facility SET {column} = ?"), [sealed])?;
                }
            }
            self.hand_to_operators(&vault)?;
            self.execute(
                "UPDATE facility SET salt = ?, memory_kib = ?, passes = ?, master_key = ?",
                params![lock.salt, lock.memory_kib, lock.passes, lock.secret],
            )
        })?;
        (self.vault, self.salt) = (vault, lock.salt);
        Ok(())
    }

    /// A key that was sealed under a former master key would be lost.
    pub(crate) fn seal(&self, label: &[u8], secret: &[u8]) -> Result<Vec<u8>> {
        self.check_password()?;
        self.vault.seal(label, secret)
    }

    pub(crate) fn unseal(&self, label: &[u8], sealed: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
        let why = || self.check_password().err().unwrap_or(Error::Damaged);
        self.vault.open(label, sealed).ok_or_else(why)
    }

    pub(crate) fn check_password(&self) -> Result<()> {
        let salt: [u8; 16] = self.value("SELECT salt FROM facility", [])?;
        (salt == self.salt)
            .then_some(())
            .ok_or(Error::PasswordChanged)
    }
}
