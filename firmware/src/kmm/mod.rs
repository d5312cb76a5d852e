//! Carrying out key management messages (KMMs). Key fill and OTAR share one handler for each
//! operation. OTAR's checks come first, and are in [`crate::endpoint`].

mod authentication;
mod config;
mod inventory;
mod key_fill;
mod keys;

use p25scm_p25::kmm::{Builder, MessageId, Status};
use p25scm_wire::command::Lifetime;

pub use inventory::{ALGORITHMS, MESSAGES, SERVICES};

use crate::Hardware;
use crate::keys::{Keys, Settings};
use crate::link_layer::Suids;
use crate::random::Random;

/// Where a message comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// A keyloader on the three-wire port.
    Wire,
    /// The host, in software keyloader mode.
    Host(Lifetime),
    /// The host, in the command that seals the module.
    Sealing,
    /// An authentic OTAR message, by whatever way it came.
    Air,
}

pub struct Commands<'a, 'b, H> {
    pub keys: &'a mut Keys<'b, H>,
    pub random: &'a mut Random<H>,
    pub suids: &'a Suids,
    pub source: Source,
    /// The working copy of the settings, which commands change. OTAR stores this copy itself, in
    /// one write with the message's number.
    pub settings: Settings,
    /// The message has only a DES MAC, so it may not replace or erase an AES key.
    pub spares_aes: bool,
    /// A power cut interrupted the command, so the keys that it erases may be gone already.
    pub is_resumed: bool,
    /// The first failure among the message's items.
    pub status: Status,
}

/// An error refuses the whole message, and is the status for a negative acknowledgment.
pub type Outcome = Result<(), Status>;

impl<'a, 'b, H: Hardware> Commands<'a, 'b, H> {
    #[inline(never)]
    pub fn new(
        keys: &'a mut Keys<'b, H>,
        random: &'a mut Random<H>,
        suids: &'a Suids,
        source: Source,
    ) -> Self {
        Self {
            settings: *keys.settings(),
            keys,
            random,
            suids,
            source,
            spares_aes: false,
            is_resumed: false,
            status: Status::DONE,
        }
    }

    /// Carries out a command that brings no keys, and writes the body of its response. `part` chooses
    /// among the messages of a long response.
    pub fn carry_out(
        &mut self,
        id: MessageId,
        body: &[u8],
        part: u16,
        out: &mut Builder<'_>,
    ) -> Outcome {
        match (id, self.is_air()) {
            (MessageId::INVENTORY_COMMAND, _) => self.inventory(body, part, out),
            (MessageId::CHANGE_RSI, _) => self.change_rsi(body, out),
            (MessageId::CHANGEOVER, _) => self.changeover(body, out),
            (MessageId::ZEROIZE, _) if body.is_empty() => self.zeroize(),
            (MessageId::ZEROIZE, _) => Err(self.malformed()),
            (MessageId::CAPABILITIES, true) => self.capabilities(body, out),
            (MessageId::DELETE_KEY, true) => self.delete_keys(body, out),
            (MessageId::DELETE_KEYSET, true) => self.delete_keysets(body, out),
            (MessageId::MODIFY_KEYSET, true) => self.name_keysets(body, out),
            (MessageId::LOAD_CONFIG, false) => self.load_config(body, out),
            (MessageId::LOAD_AUTHENTICATION_KEY, false) => self.load_authentication_key(body, out),
            (MessageId::DELETE_AUTHENTICATION_KEY, false) => {
                self.delete_authentication_key(body, out)
            }
            (MessageId::SESSION_CONTROL, false) => key_fill::session_control(body, out),
            _ => Err(Status::BAD_MESSAGE_ID),
        }
    }

    /// Notes the outcome of one item, and returns the status for the response.
    #[inline(never)]
    fn note(&mut self, outcome: Outcome) -> Status {
        let status = outcome.err().unwrap_or(Status::DONE);
        if self.status == Status::DONE {
            self.status = status;
        }
        status
    }

    /// The status for a body that cannot be parsed. The standard has none, so key fill gets the
    /// status that KFDtool's radio sends.
    pub fn malformed(&self) -> Status {
        match self.is_air() {
            true => Status::NOT_DONE,
            false => Status::BAD_MESSAGE_ID,
        }
    }

    fn is_air(&self) -> bool {
        self.source == Source::Air
    }

    /// Refuses the host of a sealed module, which may only list and erase keys.
    fn check_seal(&self) -> Outcome {
        match self.source {
            Source::Host(_) if self.keys.store.is_sealed() => Err(Status::NOT_DONE),
            _ => Ok(()),
        }
    }
}
