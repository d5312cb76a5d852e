//! More connections to a facility that is open already.

use std::path::{Path, PathBuf};
use std::time::Duration;

use p25scm_otar::Revision;
use p25scm_p25::kmm::Rsi;

use crate::Kmf;
use crate::database::connect_within;
use crate::error::{Error, Result};
use crate::vault::Vault;

/// Opens further connections to a facility without its password. Threads can share an opener,
/// which holds the master key.
pub struct Opener {
    path: PathBuf,
    vault: Vault,
    salt: [u8; 16],
    rsi: Rsi,
    revision: Revision,
}

impl Kmf {
    /// An opener for the other threads of a program, such as those that serve a console.
    pub fn opener(&self) -> Result<Opener> {
        let unnamed = || Error::Invalid("the database's path is not valid Unicode".into());
        Ok(Opener {
            path: self.db.path().ok_or_else(unnamed)?.into(),
            vault: self.vault.clone(),
            salt: self.salt,
            rsi: self.rsi,
            revision: self.revision,
        })
    }
}

impl Opener {
    /// The database's file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Opens a connection that waits for another process's lock for at most `patience`.
    ///
    /// The connection has every right, so do each operator's work within [`Kmf::acting_as`].
    pub fn open(&self, patience: Duration) -> Result<Kmf> {
        let db = connect_within(&self.path, patience)?;
        let mut kmf = Kmf::new(db, self.vault.clone(), self.salt, self.rsi);
        kmf.set_revision(self.revision);
        kmf.check_password().map(|()| kmf)
    }
}
