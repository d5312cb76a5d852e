//! What a recording holds, whatever its format.

use p25scm_p25::{AlgId, Frame, KeyId, Layout, Mi};
use serde_json::{Map, Value};

/// Milliseconds of voice in a frame.
pub(super) const FRAME_MS: i64 = 20;

/// What a recording says of the whole call.
#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    /// The air interface. An `.amb` does not say, and reads as Phase 2.
    pub layout: Layout,
    /// None if the file does not say.
    pub encrypted: Option<bool>,
    /// The other fields of an `.mbe`, to be written back.
    pub(super) fields: Option<Map<String, Value>>,
}

impl Header {
    /// The header of a new recording.
    pub fn new(layout: Layout) -> Self {
        Self {
            layout,
            encrypted: None,
            fields: None,
        }
    }
}

/// One frame of a recording.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// The voice, without error coding.
    pub frame: Frame,
    /// In milliseconds. `.imb` and `.amb` store none, so their frames read as 0, 20, 40...
    pub time: Option<i64>,
    /// Present on the first frame under each MI, and only in an `.mbe`.
    pub encryption: Option<Encryption>,
    /// Bit errors that were corrected: on reading an `.mbe`, or by DSD when it wrote the file.
    pub corrected: u8,
    /// The frame has errors that could not be corrected.
    pub beyond_repair: bool,
    /// The other fields of an `.mbe` frame, to be written back.
    pub(super) fields: Map<String, Value>,
}

impl Record {
    /// A frame with nothing attached.
    pub fn new(frame: Frame) -> Self {
        Self {
            frame,
            time: None,
            encryption: None,
            corrected: 0,
            beyond_repair: false,
            fields: Map::new(),
        }
    }
}

/// The encryption tag of a frame. A receiver may have missed any part of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encryption {
    /// NXDN's cipher types for clear, DES and AES appear as their P25 ALGIDs.
    pub algid: Option<AlgId>,
    /// The key.
    pub kid: Option<KeyId>,
    /// None also if it is all zeros.
    pub mi: Option<Mi>,
    /// The file gives an MI of all zeros.
    pub zero_mi: bool,
}

impl Encryption {
    /// A complete tag.
    pub fn new(algid: AlgId, kid: KeyId, mi: Mi) -> Self {
        Self {
            algid: Some(algid),
            kid: Some(kid),
            mi: Some(mi),
            zero_mi: false,
        }
    }
}

/// NXDN's cipher types, and the ALGIDs that stand for them.
const NXDN_CIPHERS: [(u8, u8); 3] = [(0, 0x80), (2, 0x81), (3, 0x84)];

/// NXDN's cipher type 1 has no ALGID, so it keeps its number.
pub(super) const NXDN_SCRAMBLER: AlgId = AlgId(1);

/// The ALGID for a cipher's number on the air.
pub(super) fn algid_from_air(layout: Layout, number: u8) -> AlgId {
    let known = NXDN_CIPHERS
        .iter()
        .find(|(nxdn, _)| layout == Layout::Nxdn && *nxdn == number);
    AlgId(known.map_or(number, |&(_, p25)| p25))
}

/// The reverse of [`algid_from_air`].
pub(super) fn algid_to_air(layout: Layout, algid: AlgId) -> u8 {
    let known = NXDN_CIPHERS
        .iter()
        .find(|(_, p25)| layout == Layout::Nxdn && *p25 == algid.0);
    known.map_or(algid.0, |&(nxdn, _)| nxdn)
}
