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
    /// A message signed by one of these counts as one with a good MAC.
    pub trusted: TrustedKeys,
    /// Signs what is sent without a MAC.
    pub signer: Option<Signer>,
    /// Refuse notices, too, that have neither a MAC nor a signature. Commands always need one.
    pub require_signatures: bool,
    /// A file for this module alone, which notes the last command. With it, a retry succeeds after
    /// a restart even if the keys that it came under are gone. It holds no clear key.
    pub journal: Option<PathBuf>,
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
