//! The values that calls return. None of them can be changed.

use p25scm_driver::keys;
use pyo3::prelude::*;

/// A frame's place in its call.
#[pyclass(module = "p25scm", frozen, get_all, eq, hash)]
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Position {
    /// The message indicator (MI) of the frame's superframe, as it is sent.
    pub mi: Vec<u8>,
    /// How many frames of the superframe come before this one.
    pub index: u8,
}

#[pymethods]
impl Position {
    fn __repr__(&self) -> String {
        let mi = String::from_iter(self.mi.iter().map(|octet| format!("{octet:02X}")));
        format!("<Position: MI {mi}, index {}>", self.index)
    }
}

/// Frames that the module has encrypted or decrypted.
#[pyclass(module = "p25scm", frozen, get_all)]
pub struct Output {
    /// The frames, in the order in which they were given.
    pub frames: Vec<Vec<u8>>,
    /// The position of the first frame.
    pub position: Position,
    /// The low speed data, if any was given.
    pub low_speed_data: Option<Vec<u8>>,
}

/// A frame from the air, without its error coding.
#[pyclass(module = "p25scm", frozen, get_all)]
pub struct Decoded {
    /// The nearest valid frame.
    pub frame: Vec<u8>,
    /// How many bits were corrected.
    pub corrected: u8,
    /// Whether the frame had too many errors, and is only a guess. Phase 1's code cannot detect
    /// this.
    pub beyond_repair: bool,
}

/// The traffic key that a common key reference (CKR) stands for. The secret stays in the module.
#[pyclass(module = "p25scm", frozen, get_all)]
pub struct Key {
    /// The CKR.
    pub ckr: u16,
    /// P25's algorithm ID of the key's cipher, such as 0x84 for AES-256.
    pub algid: u8,
    /// The key ID.
    pub kid: u16,
    /// The key's name, which may be empty.
    pub name: String,
}

#[pymethods]
impl Key {
    fn __repr__(&self) -> String {
        let Self {
            ckr,
            algid,
            kid,
            name,
        } = self;
        format!("<Key: CKR {ckr}, ALGID 0x{algid:02X}, key ID 0x{kid:04X}, {name:?}>")
    }
}

/// How busy the server is.
#[pyclass(module = "p25scm", frozen, get_all)]
pub struct Usage {
    /// Clients that are connected, this one included.
    pub clients: u16,
    /// Streams that all clients together have open.
    pub streams: u16,
    /// Streams that this client has open.
    pub own_streams: u16,
    /// The most streams that one client may have open.
    pub stream_quota: u16,
}

/// Something that has happened without this program asking for it.
#[pyclass(
    module = "p25scm",
    frozen,
    eq,
    hash,
    rename_all = "SCREAMING_SNAKE_CASE"
)]
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Event {
    KeysChanged,
    Zeroized,
    RamZeroized,
    Disconnected,
    Reconnected,
}

impl Event {
    /// Converts a driver's event. Returns `None` for an event that Python has no name for.
    pub fn of(event: keys::Event) -> Option<Self> {
        Some(match event {
            keys::Event::KeysChanged | keys::Event::KeyFill(_) => Self::KeysChanged,
            keys::Event::Zeroized => Self::Zeroized,
            keys::Event::RamZeroized => Self::RamZeroized,
            keys::Event::Disconnected => Self::Disconnected,
            keys::Event::Reconnected => Self::Reconnected,
            _ => return None,
        })
    }
}
