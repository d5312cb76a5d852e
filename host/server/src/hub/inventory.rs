//! What the server knows of the module's keys. Listing a full store takes about a hundred commands,
//! so the list is kept until something may have changed it.

use p25scm_driver::keys::{KeyInfo, read_pages};
use p25scm_driver::p25::KeysetId;
use p25scm_driver::wire::Reason;
use p25scm_driver::{Error, Transport};

use super::line::Line;
use super::sessions::Sessions;

#[derive(Default)]
pub struct Inventory {
    stored: Option<Vec<KeyInfo>>,
    active: Option<Vec<KeysetId>>,
    active_is_current: bool,
}

impl Inventory {
    pub fn forget(&mut self) {
        (self.stored, self.active_is_current) = (None, false);
    }

    /// Lists the stored keys, and then the keys in RAM.
    pub fn keys(&mut self, line: &mut Line<'_, impl Transport>) -> Result<Vec<KeyInfo>, Error> {
        if self.stored.is_none() {
            self.stored = Some(read_pages(false, |request| line.command(request))?);
        }
        let in_ram = keys_in_ram(line)?;
        Ok(self
            .stored
            .iter()
            .flatten()
            .copied()
            .chain(in_ram)
            .collect())
    }

    pub fn active_keysets(
        &mut self,
        line: &mut Line<'_, impl Transport>,
        sessions: &mut Sessions,
    ) -> Result<Vec<KeysetId>, Error> {
        if !self.active_is_current {
            match sessions.ask_active_keysets(line) {
                Ok(active) => (self.active, self.active_is_current) = (Some(active), true),
                // The module cannot say while its three-wire port is open.
                Err(Error::Refused { reason, .. })
                    if reason == Reason::BUSY && self.active.is_some() => {}
                Err(error) => return Err(error),
            }
        }
        Ok(self.active.clone().unwrap_or_default())
    }
}

pub fn keys_in_ram(line: &mut Line<'_, impl Transport>) -> Result<Vec<KeyInfo>, Error> {
    read_pages(true, |request| line.command(request))
}
