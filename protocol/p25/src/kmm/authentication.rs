//! The commands Load Authentication Key and Delete Authentication Key (3.9.2.25 and 3.9.2.27 of
//! TIA-102.AACD).

use super::key_load::take_kek;
use crate::{AlgId, KeyId, Suid};

/// Whose authentication key a command means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AuthenticationTarget {
    /// The key of the subscriber unit ID (SUID) that is in use.
    Active,
    /// The key of the given SUID.
    Named(Suid),
    /// The keys of all SUIDs. Only a delete command may use this target.
    All,
}

impl AuthenticationTarget {
    /// Reads an instruction octet and a SUID, which is the whole body of a delete command.
    pub fn parse(octets: &[u8]) -> Option<Self> {
        let (instruction, suid) = octets.split_first()?;
        let suid = Suid(suid.try_into().ok()?);
        Some(match instruction & 3 {
            0 => Self::Active,
            2 => Self::All,
            _ => Self::Named(suid),
        })
    }
}

/// The body of a load command. It has no `Debug`, since `key` may be clear.
#[non_exhaustive]
pub struct LoadAuthenticationKey<'a> {
    /// The algorithm of the KEK that wraps the key, or [`AlgId::CLEAR`].
    pub kek_algid: AlgId,
    /// The key ID of the KEK that wraps the key.
    pub kek_kid: KeyId,
    /// The SUID that the key is for.
    pub target: AuthenticationTarget,
    /// The key's algorithm.
    pub algid: AlgId,
    /// The key, clear or wrapped.
    pub key: &'a [u8],
}

impl<'a> LoadAuthenticationKey<'a> {
    /// Reads the body of a load command. Returns `None` unless it holds exactly one key, for one
    /// SUID.
    pub fn parse(mut body: &'a [u8]) -> Option<Self> {
        let kek = take_kek(&mut body, false)?;
        let (target, rest) = body.split_at_checked(8)?;
        let target = AuthenticationTarget::parse(target)?;
        let (&[algid, length], key) = rest.split_first_chunk()?;
        (key.len() == length.into() && target != AuthenticationTarget::All).then_some(Self {
            kek_algid: kek.algid,
            kek_kid: kek.kid,
            target,
            algid: AlgId(algid),
            key,
        })
    }
}
