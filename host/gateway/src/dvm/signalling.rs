//! What a call says about itself: its service options, and how it is encrypted.

use p25scm_driver::p25::{AlgId, KeyId, Mi};

/// The service options of a call: emergency, encrypted, and the priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ServiceOptions(pub u8);

impl ServiceOptions {
    /// The default priority, and nothing else.
    pub const USUAL: Self = Self(0x04);
    const ENCRYPTED: u8 = 0x40;

    /// Whether the call is marked as encrypted. Some senders do not mark their encrypted calls.
    pub fn is_encrypted(self) -> bool {
        self.0 & Self::ENCRYPTED != 0
    }

    /// These options, with the mark of an encrypted call set or cleared.
    #[must_use]
    pub fn with_encrypted(self, is_encrypted: bool) -> Self {
        Self(self.0 & !Self::ENCRYPTED | (u8::from(is_encrypted) * Self::ENCRYPTED))
    }
}

/// How one superframe is encrypted, as a header or an encryption sync states it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encryption {
    /// The superframe is not encrypted.
    Clear,
    /// The superframe is encrypted with this cipher, key and message indicator (MI).
    Keyed(AlgId, KeyId, Mi),
}

impl Encryption {
    /// Reads the fields. Returns `None` if they name a cipher but hold no MI. An MI's ninth octet
    /// is never used.
    pub(super) fn read(algid: u8, kid: &[u8], mi: &[u8]) -> Option<Self> {
        if AlgId(algid) == AlgId::CLEAR {
            return Some(Self::Clear);
        }
        let kid = KeyId(u16::from_be_bytes(*kid.first_chunk()?));
        let mi = Mi::new(u64::from_be_bytes(*mi.first_chunk()?))?;
        Some(Self::Keyed(AlgId(algid), kid, mi))
    }

    /// The ALGID with the key ID, and the MI.
    pub(super) fn fields(self) -> ([u8; 3], [u8; 9]) {
        let Self::Keyed(algid, kid, mi) = self else {
            return ([AlgId::CLEAR.0, 0, 0], [0; 9]);
        };
        let ([high, low], mut octets) = (kid.0.to_be_bytes(), [0; 9]);
        octets[..8].copy_from_slice(&mi.get().to_be_bytes());
        ([algid.0, high, low], octets)
    }

    /// The encryption of the following superframe, if the key stays the same.
    #[must_use]
    pub fn next(self) -> Self {
        self.with_mi(Mi::next)
    }

    /// The encryption of the superframe before, if the key was the same.
    #[must_use]
    pub fn previous(self) -> Self {
        self.with_mi(Mi::previous)
    }

    fn with_mi(self, step: fn(Mi) -> Mi) -> Self {
        match self {
            Self::Clear => self,
            Self::Keyed(algid, kid, mi) => Self::Keyed(algid, kid, step(mi)),
        }
    }
}

/// What an LDU carries beside its voice. A superframe is an LDU1 and then an LDU2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signalling {
    /// The first half of a superframe.
    Ldu1 {
        /// The service options, or `None` if the link control is not that of a group call, as with
        /// a talker's alias.
        options: Option<ServiceOptions>,
        /// The encryption of this superframe, if the message has the fields of a header.
        header: Option<Encryption>,
    },
    /// The second half of a superframe.
    Ldu2 {
        /// The encryption of the **next** superframe, or `None` if the encryption sync is unusable.
        next: Option<Encryption>,
    },
}
