//! Changing the password, and with it the master key: an old backup gives the old one away.

use rusqlite::params;
use zeroize::Zeroizing;

use crate::Kmf;
use crate::error::{Error, Result};
use crate::keys::{KeyRow, UnitRow};
use crate::outbox::session_label;
use crate::vault::Vault;

impl Kmf {
    /// Seals every key anew. Backups keep the password that they were made with, and other
    /// processes must open the database again.
    pub fn change_password(&mut self, password: &str) -> Result<()> {
        let vault = Vault::random()?;
        let lock = vault.lock(password)?;
        self.atomically(|| {
            self.check_password()?;
            for row in self.column::<KeyRow>("SELECT id FROM keys", [])? {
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
                let sealed = vault.seal(&label, &self.unseal(&label, &old)?)?;
                self.execute(
                    "UPDATE units SET session = ? WHERE id = ?",
                    params![sealed, unit],
                )?;
            }
            self.execute(
                "UPDATE facility SET salt = ?, memory_kib = ?, passes = ?, master_key = ?",
                params![lock.salt, lock.memory_kib, lock.passes, lock.master_key],
            )?;
            self.record("password changed")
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
