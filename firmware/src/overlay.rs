//! RAM cannot hold all the code at once, so key fill, OTAR and the rare commands take turns in one
//! window, and come from the flash when they are needed. Voice, authentication, zeroize and tamper
//! need none of them.
//!
//! The linker refuses a call into an overlay from anywhere but [`Window::enter`].

use p25scm_wire::image::{Checksum, HEADER_WORDS, OVERLAY_TABLE, OVERLAY_WINDOW, Overlay};
use p25scm_wire::map::RAM;

use crate::Hardware;
use crate::flash::Flash;

/// An overlay has just been loaded.
pub struct Window(());

impl Window {
    /// `job` may call that overlay, and must load no other.
    #[inline(never)]
    pub fn enter<R>(self, job: impl FnOnce() -> R) -> R {
        job()
    }
}

pub struct Overlays<H> {
    hardware: H,
    /// The running image.
    slot: u32,
    loaded: Option<Overlay>,
}

impl<H: Hardware> Overlays<H> {
    pub fn new(hardware: H, slot: u32) -> Self {
        Self {
            hardware,
            slot,
            loaded: None,
        }
    }

    /// None if the code in the flash is no longer what was started.
    pub fn load(&mut self, overlay: Overlay) -> Option<Window> {
        // Built for the host, the firmware is all in one piece.
        if cfg!(not(target_os = "none")) || self.loaded == Some(overlay) {
            return Some(Window(()));
        }
        let (hardware, flash) = (self.hardware, Flash(self.hardware));
        let field =
            |index: u32| hardware.read(RAM + OVERLAY_TABLE + 16 * overlay as u32 + 4 * index);
        let mut sum = Checksum::default();
        flash.seek(self.slot + 4 * HEADER_WORDS as u32 + field(0));
        for address in (OVERLAY_WINDOW..OVERLAY_WINDOW + field(1)).step_by(4) {
            let word = flash.next_word();
            hardware.write(address, word);
            sum = sum.with(word);
        }
        flash.end();
        self.loaded = (sum == Checksum(field(2), field(3))).then_some(overlay);
        self.loaded.map(|_| Window(()))
    }
}
