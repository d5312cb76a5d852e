//! What a user can choose about an agent.

use std::path::PathBuf;

use crate::signature::{Signer, TrustedKeys};
use crate::{KeyHandle, Mac, Protection, Revision};

/// An agent's settings.
#[derive(Default)]
#[non_exhaustive]
pub struct Settings {
    /// How CMAC keys are derived.
    pub revision: Revision,
    /// The trusted public keys. A message signed by one of these counts as having a correct MAC. On
    /// a sealed module, that is so only for notices.
    pub trusted: TrustedKeys,
    /// The private key that signs the messages that are sent without a MAC.
    pub signer: Option<Signer>,
    /// Refuse notices, too, that have neither a MAC nor a signature. Commands always need one.
    pub require_signatures: bool,
    /// Only for firmware 0.1.1: a file for this module alone, which notes the last command. With
    /// the file, a retry succeeds after a restart even if the keys that protected it are gone. The
    /// file holds no clear key. Later firmware keeps that note itself, and the file is then only
    /// read.
    pub journal: Option<PathBuf>,
    /// Carry out commands only under the key of a Warm-Start, and not under a TEK that other radios share.
    pub session_only: bool,
    /// The weak kinds of message to accept. A sealed module accepts none of them.
    pub allowed: Allowed,
}

/// Kinds of message that release 0.1.1 accepted, and that are now refused unless they are named here.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Allowed {
    /// A message that is encrypted under one key and has its MAC under another. Whoever has the MAC's
    /// key can then test guesses at the other key's keystream.
    pub mixed_keys: bool,
    /// MAC formats `00` and `01`, which use a TEK itself. Any program that may encrypt single blocks
    /// under that TEK can forge such a MAC.
    pub dedicated_mac: bool,
    /// A DES MAC on a command that erases or displaces AES keys or changes an RSI, while the module
    /// holds an AES KEK. Whoever finds the DES key then controls the AES keys.
    pub des_mac: bool,
}

/// The settings as they apply to one message.
#[derive(Clone, Copy)]
pub(super) struct Rules<'a> {
    pub settings: &'a Settings,
    pub allowed: Allowed,
}

impl<'a> Rules<'a> {
    /// The rules for one message. An AIS rekey command may always use a dedicated MAC key that
    /// differs from its TEK, since its format demands that.
    pub fn of(settings: &'a Settings, is_ais: bool) -> Self {
        let mut allowed = settings.allowed;
        allowed.mixed_keys |= is_ais;
        allowed.dedicated_mac |= is_ais;
        Self { settings, allowed }
    }
}

impl Settings {
    pub(super) fn protection(
        &self,
        mac: Option<Mac>,
        encryption: Option<KeyHandle>,
    ) -> Protection<'_> {
        Protection {
            mac,
            signer: self.signer.as_ref(),
            encryption,
        }
    }
}
