//! Managing a module: its keys, key fill, link layer authentication and firmware updates. The calls
//! are methods of [`Module`].

mod custody;
mod key_fill;
mod link_layer;
mod list;
mod load;
mod sealing;
mod update;

pub use p25scm_wire::FirmwareVersion;
pub use p25scm_wire::command::{
    ClearKeyPolicy, Custody, Erasure, KeyCheck, KeyFillReport, KeyInfo, Lifetime, LineStatus,
    Mechanism, OtarMode, ReportedSuid, UpdateKey,
};
use p25scm_wire::command::{DropTemporaryKeys, ZeroizeAll};

pub use custody::check_value;
pub use key_fill::Event;
#[doc(hidden)]
pub use list::{ckrs_among, read_pages};
#[doc(hidden)]
pub use load::read_active_keysets;
pub use sealing::Sealing;
pub use update::{Update, UpdateError, create_update_key, read_update_key};

use crate::{Error, Module, Transport};

impl<T: Transport> Module<T> {
    /// Erases the keys of [`Lifetime::Temporary`], as opening the module does.
    pub fn drop_temporary_keys(&mut self) -> Result<(), Error> {
        self.command(&DropTemporaryKeys {})
    }

    /// Erases every traffic key, key encryption key and authentication key. The ESN, the policy,
    /// the radio set identifiers (RSIs) and the update key stay.
    pub fn zeroize(&mut self) -> Result<(), Error> {
        self.command(&ZeroizeAll {})
    }

    /// Sets who may load clear keys. **Setting a looser policy than the module has erases every
    /// key.**
    pub fn set_policy(&mut self, policy: ClearKeyPolicy) -> Result<(), Error> {
        self.command(&policy)
    }
}
