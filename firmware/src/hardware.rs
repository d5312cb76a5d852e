//! The way to the gateware.

use p25scm_wire::image::STACK_OCTETS;
use p25scm_wire::map::{REG_CORE_KHZ, REG_TIMER, register};
use zeroize::Zeroize;

/// Word access to the gateware at the addresses of `p25scm_wire::map`, and to the overlays' RAM.
/// It is a handle, and each part of the firmware keeps a copy.
pub trait Hardware: Copy {
    /// Reads a word.
    fn read(self, address: u32) -> u32;

    /// Writes a word, and returns when the gateware has acted on it.
    fn write(self, address: u32, value: u32);

    /// Zeroes the stack below the caller's frame: moving a value leaves a copy that no `Drop` knows
    /// of. A CPU that knows where its stack ends should zero all of it.
    #[inline(never)]
    fn scrub_stack(self) {
        [0u32; STACK_OCTETS as usize / 4].zeroize();
    }
}

/// A moment up to 40 s ahead: half the timer's range at the fastest core clock.
#[derive(Clone, Copy)]
pub struct Deadline(u32);

impl Deadline {
    #[inline(never)]
    pub fn after_ms(hardware: impl Hardware, ms: u32) -> Self {
        let clocks = ms * hardware.read(register(REG_CORE_KHZ));
        Self(hardware.read(register(REG_TIMER)).wrapping_add(clocks))
    }

    pub fn has_passed(self, hardware: impl Hardware) -> bool {
        hardware.read(register(REG_TIMER)).wrapping_sub(self.0) as i32 >= 0
    }
}
