//! What a recording holds, whatever its format.

use p25scm_p25::{Air, AlgId, Frame, KeyId, Layout, Mi};
use serde_json::{Map, Value};

/// Milliseconds of voice in a frame.
pub(super) const FRAME_MS: i64 = 20;

const VERSION: &str = "version";

/// The field of an `.mbe` that says that none of its frames is missing from the keystream, whatever
/// their times suggest. The value is the count of frames, so that the claim lapses if frames are
/// removed.
pub(super) const CONSECUTIVE_FRAMES: &str = "consecutive_frames";

/// What a recording says of the whole call.
#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    /// Where the frames lie in the keystream. An `.amb` does not say, and reads as Phase 2. DMR has
    /// the layout of Phase 2 too, and [`air`](Self::air) distinguishes the two.
    pub layout: Layout,
    /// Whether the call is encrypted, or `None` if the file does not say.
    pub encrypted: Option<bool>,
    /// The other fields of an `.mbe`, to be written back.
    pub(super) fields: Option<Map<String, Value>>,
    pub(super) is_dmr: bool,
}

impl Header {
    /// The header of a new recording.
    pub fn new(layout: Layout) -> Self {
        Self::on_air(layout.into())
    }

    /// The header of a new recording of any air interface, DMR included.
    pub fn on_air(air: Air) -> Self {
        Self {
            layout: air.layout(),
            encrypted: None,
            fields: None,
            is_dmr: air == Air::Dmr,
        }
    }

    /// The air interface.
    pub fn air(&self) -> Air {
        match self.layout {
            Layout::Phase2 if self.is_dmr => Air::Dmr,
            layout => layout.into(),
        }
    }

    /// A field of an `.mbe` that holds text or a number, such as `from`, `to` or `version`.
    pub fn field(&self, name: &str) -> Option<String> {
        match self.fields.as_ref()?.get(name)? {
            Value::String(text) => Some(text.clone()),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        }
    }

    /// Whether a receiver wrote the file, and so may have missed frames.
    pub(super) fn is_from_recorder(&self) -> bool {
        ["call_type", "from", "to"]
            .iter()
            .any(|name| self.field(name).is_some())
    }

    /// Whether the file says that its tags lie on the first frame under their MI. SDRTrunk has put
    /// them there since it began to write a version.
    pub(super) fn has_late_tags(&self) -> bool {
        let version = self
            .field(VERSION)
            .and_then(|version| version.trim().parse().ok());
        self.fields.is_none() || version >= Some(2.0)
    }

    pub(super) fn declare_late_tags(&mut self) {
        if let (false, Some(fields)) = (self.has_late_tags(), &mut self.fields) {
            fields.insert(VERSION.into(), 2.into());
        }
    }

    /// Removes the count of [`CONSECUTIVE_FRAMES`], which holds for this one file only.
    pub(super) fn take_consecutive_frames(&mut self) -> Option<u64> {
        self.fields
            .as_mut()?
            .shift_remove(CONSECUTIVE_FRAMES)?
            .as_u64()
    }
}

/// One frame of a recording.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// The voice, without error coding.
    pub frame: Frame,
    /// The frame's time in milliseconds. `.imb` and `.amb` store no times, so their frames read as
    /// 0, 20, 40 and so on.
    pub time: Option<i64>,
    /// The encryption tag, which only an `.mbe` has, on the first frame under each message
    /// indicator (MI).
    pub encryption: Option<Encryption>,
    /// Bit errors that were corrected: on reading an `.mbe`, or by DSD when it wrote the file.
    ///
    /// An `.mbe` that is written gets the same errors, unless this is set to zero.
    pub corrected: u8,
    /// The frame has errors that could not be corrected.
    pub beyond_repair: bool,
    /// The air bits that were wrong, to be made wrong again when the frame is written to an `.mbe`.
    pub(super) errors: [u8; 18],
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
            errors: [0; 18],
            fields: Map::new(),
        }
    }

    /// Whether SDRTrunk has marked the frame as the first of an NXDN radio frame.
    pub(super) fn opens_radio_frame(&self) -> bool {
        self.fields.contains_key("tag")
    }

    /// Which of the four radio frames of an NXDN superframe the frame opens, counted from 1.
    pub(super) fn radio_frame_count(&self) -> Option<u32> {
        let count = self.fields.get("tag")?.as_str()?.strip_prefix("SACCH ")?;
        count.chars().next()?.to_digit(10)
    }
}

/// The encryption tag of a frame. A receiver may have missed any part of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encryption {
    /// The cipher. NXDN's cipher types for clear, DES and AES, and DMR's IDs for AES, appear as
    /// their P25 ALGIDs.
    pub algid: Option<AlgId>,
    /// The key ID.
    pub kid: Option<KeyId>,
    /// The message indicator, or `None` if it is missing or all zeros.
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

/// The numbers that NXDN and DMR give to ciphers, and the P25 ALGIDs that stand for them.
const OWN_NUMBERS: [(Air, u8, u8); 5] = [
    (Air::Nxdn, 0, 0x80),
    (Air::Nxdn, 2, 0x81),
    (Air::Nxdn, 3, 0x84),
    (Air::Dmr, 0x24, 0x85),
    (Air::Dmr, 0x25, 0x84),
];

/// NXDN's cipher type 1 has no ALGID, so it keeps its number.
pub(super) const NXDN_SCRAMBLER: AlgId = AlgId(1);

/// The ALGID for a cipher's number on the air.
pub(super) fn algid_from_air(air: Air, number: u8) -> AlgId {
    let known = OWN_NUMBERS
        .iter()
        .find(|own| (own.0, own.1) == (air, number));
    AlgId(known.map_or(number, |own| own.2))
}

/// The number that `air` gives to the cipher with this ALGID.
pub(super) fn algid_to_air(air: Air, algid: AlgId) -> u8 {
    let known = OWN_NUMBERS
        .iter()
        .find(|own| (own.0, own.2) == (air, algid.0));
    known.map_or(algid.0, |own| own.1)
}

/// The name of the cipher that `algid` stands for on `air`, whether or not the module has it.
pub fn cipher_name(air: Air, algid: AlgId) -> Option<&'static str> {
    match (air, algid.0) {
        (Air::Nxdn, 1) => Some("scrambler"),
        (Air::Dmr, 0x01 | 0x21) => Some("RC4"),
        (Air::Dmr, 0x02 | 0x22) => Some("DES"),
        (_, 0x82) => Some("two-key triple DES"),
        _ => air
            .algorithm(algid)
            .map_or(algid, |algorithm| algorithm.id())
            .name(),
    }
}
