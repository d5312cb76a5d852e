//! RAM cannot hold the code for key fill and that for OTAR at once, so they take turns in one
//! window, and come from the flash when they are needed. Voice and tamper need neither.
//!
//! The linker refuses a call into either from anywhere but this module.

use p25scm_p25::kmm::MAX_OCTETS;
use p25scm_wire::command::KeyFillReport;
use p25scm_wire::image::{Checksum, HEADER_WORDS, OVERLAY_TABLE, OVERLAY_WINDOW, Overlay};
use p25scm_wire::map::RAM;
use p25scm_wire::{Reason, Writer};

use crate::flash::Flash;
use crate::key_fill::KeyFill;
use crate::keys::Keys;
use crate::random::Random;
use crate::{Hardware, otar};

/// Its calls give none if the code in the flash is no longer what was started.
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

    #[inline(never)]
    pub fn key_fill(
        &mut self,
        mut key_fill: KeyFill<'_, '_, H>,
        request: &[u8],
        response: &mut [u8; MAX_OCTETS],
    ) -> Option<(usize, KeyFillReport)> {
        self.load(Overlay::KeyFill)
            .then(|| key_fill.serve(request, response))
    }

    #[inline(never)]
    pub fn otar(
        &mut self,
        keys: &mut Keys<'_, H>,
        random: &mut Random<H>,
        data: &[u16],
        out: &mut Writer<'_>,
    ) -> Option<Result<(), Reason>> {
        self.load(Overlay::Otar)
            .then(|| otar::serve(self.hardware, keys, random, data, out))
    }

    #[inline(never)]
    fn load(&mut self, overlay: Overlay) -> bool {
        // Built for the host, the firmware is all in one piece.
        if cfg!(not(target_os = "none")) || self.loaded == Some(overlay) {
            return true;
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
        self.loaded.is_some()
    }
}
