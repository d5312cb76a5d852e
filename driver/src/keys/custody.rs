//! How the key store is protected, and check values by which keys can be compared.

use aes::cipher::{BlockEncrypt, KeyInit};
use aes::{Aes128, Aes256};
use cmac::{Cmac, Mac};
use des::Des;
use p25scm_p25::{Algorithm, Key};
use p25scm_wire::Reason;
use p25scm_wire::command::{
    Command, Custody, GetCustody, GetKeyCheck, KeyCheck, KeyInfo, Lifetime,
};

use crate::{Error, Module, Transport};

/// The check value of a key that the host knows, to compare with [`Module::key_check`].
pub fn check_value(key: &Key) -> KeyCheck {
    fn cmac_of_zeros<M: Mac + KeyInit>(key: &[u8]) -> cmac::digest::Output<M> {
        let mac = <M as KeyInit>::new(key.into());
        mac.chain_update([0; 16]).finalize().into_bytes()
    }
    // A `Key` always has the length that its algorithm needs.
    let octets = key.expose();
    match key.algorithm() {
        Algorithm::Aes128 => KeyCheck::of_aes(&cmac_of_zeros::<Cmac<Aes128>>(octets).into()),
        Algorithm::Aes256 => KeyCheck::of_aes(&cmac_of_zeros::<Cmac<Aes256>>(octets).into()),
        Algorithm::Des => {
            let mut block = [0; 8];
            Des::new(octets.into()).encrypt_block((&mut block).into());
            KeyCheck::of_des(&block)
        }
    }
}

impl<T: Transport> Module<T> {
    /// Reports how the key store is protected, and why the module last erased keys by itself.
    ///
    /// Firmware or a server of version 0.1 gives [`Error::Unsupported`].
    pub fn custody(&mut self) -> Result<Custody, Error> {
        self.newer_command(&GetCustody {}, "the state of the key store's guard")
    }

    /// The check value of a key that [`list_keys`](Self::list_keys) has given. Two copies of a key
    /// have the same check value, and the value does not reveal the key.
    ///
    /// Firmware or a server of version 0.1 gives [`Error::Unsupported`].
    pub fn key_check(&mut self, key: &KeyInfo) -> Result<KeyCheck, Error> {
        let request = GetKeyCheck {
            in_ram: key.lifetime != Lifetime::Stored,
            keyset: key.keyset,
            sln: key.sln,
        };
        self.newer_command(&request, "a key's check value")
    }

    fn newer_command<C: Command>(
        &mut self,
        request: &C,
        feature: &'static str,
    ) -> Result<C::Reply, Error> {
        if !self.checks_frames() {
            return Err(Error::Unsupported(feature));
        }
        match self.command(request) {
            // A new server checks frames even if its module is old.
            Err(Error::Refused {
                reason: Reason::COMMAND,
                ..
            }) if !self.info()?.checks_frames => Err(Error::Unsupported(feature)),
            outcome => outcome,
        }
    }
}
