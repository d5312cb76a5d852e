//! Sealing a module, so that its host can no longer change its keys.

use p25scm_p25::kmm::Status;

use super::Kmm;
use crate::words::coded;
use crate::{Reader, Reason, Wire, Writer};

/// Who may change a module's keys. Each mode has all the restrictions of those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum OtarMode {
    /// The host may load keys, and may use every request of over-the-air rekeying (OTAR).
    #[default]
    Open,
    /// Keys change only by authentic OTAR messages, and from the three-wire port. The host can still
    /// use keys for voice, list them and erase them.
    Sealed,
    /// The module is sealed, and carries out a command only under the key of a Warm-Start. A radio
    /// that merely shares a traffic key with this module then cannot send it commands.
    SessionOnly,
    /// The module is restricted as in [`SessionOnly`](Self::SessionOnly), and each key must be
    /// wrapped for its [role](p25scm_p25::kmm::Role). Only p25scm's own key management facility can
    /// wrap keys in that way.
    BoundWraps,
}

impl OtarMode {
    /// Whether the host is kept from changing keys.
    pub fn is_sealed(self) -> bool {
        self != Self::Open
    }
}

coded!(OtarMode, ARGUMENT, {
    OtarMode::Open => 0,
    OtarMode::Sealed => 1,
    OtarMode::SessionOnly => 2,
    OtarMode::BoundWraps => 3,
});

/// Seal or unseal (`37`): **erases every key**, changes the mode, and then carries out some key
/// fill messages.
///
/// Those messages are the host's one chance to give a sealed module its RSIs and its first KEK. The
/// reply is the status of the first message that failed, after which no other is carried out.
#[derive(Debug)]
pub struct SetOtarMode {
    /// The new mode.
    pub mode: OtarMode,
    /// Any number of key fill messages, one straight after the other.
    pub messages: Kmm,
}

impl Wire for SetOtarMode {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.mode);
        out.put(&self.messages);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        Ok(Self {
            mode: input.get()?,
            messages: input.get()?,
        })
    }
}

impl Wire for Status {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&u16::from(self.0));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        input.get().map(|[_, status]: [u8; 2]| Self(status))
    }
}
