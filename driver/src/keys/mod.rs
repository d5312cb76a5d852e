//! Looking after a module: its keys, key fill, link layer authentication and firmware updates.
//! The calls are methods of [`Module`].

mod custody;
mod key_fill;
mod link_layer;
mod load;
mod update;

use p25scm_p25::{KeysetId, Sln};
pub use p25scm_wire::FirmwareVersion;
use p25scm_wire::Opcode;
pub use p25scm_wire::command::{
    ClearKeyPolicy, Custody, Erasure, KeyCheck, KeyFillReport, KeyInfo, Lifetime, LineStatus,
    Mechanism, ReportedSuid, UpdateKey,
};
use p25scm_wire::command::{DropTemporaryKeys, ListKeys, ZeroizeAll};

pub use custody::check_value;
pub use key_fill::Event;
pub use update::{Update, UpdateError, create_update_key, read_update_key};

use crate::{Error, Module, Transport};

impl<T: Transport> Module<T> {
    /// The stored keys in the order of keyset and SLN, and then those in RAM.
    pub fn list_keys(&mut self) -> Result<Vec<KeyInfo>, Error> {
        let mut keys = Vec::new();
        for in_ram in [false, true] {
            let (mut keyset, mut sln) = (KeysetId(0), Sln(0));
            loop {
                let page = self.command(&ListKeys {
                    in_ram,
                    keyset,
                    sln,
                })?;
                let Some(last) = page.iter().last() else {
                    break;
                };
                if (last.keyset.0, last.sln.0) <= (keyset.0, sln.0) {
                    return Err(Error::BadReply(Opcode::LIST_KEYS));
                }
                (keyset, sln) = (last.keyset, last.sln);
                keys.extend(page.iter());
            }
        }
        Ok(keys)
    }

    /// Erases the keys of [`Lifetime::Temporary`], as opening the module does.
    pub fn drop_temporary_keys(&mut self) -> Result<(), Error> {
        self.command(&DropTemporaryKeys {})
    }

    /// Erases every TEK, KEK and authentication key. The ESN, the policy, the RSIs and the update
    /// key stay.
    pub fn zeroize(&mut self) -> Result<(), Error> {
        self.command(&ZeroizeAll {})
    }

    /// Sets who may load clear keys. **A looser policy than the module has erases every key.**
    pub fn set_policy(&mut self, policy: ClearKeyPolicy) -> Result<(), Error> {
        self.command(&policy)
    }
}
