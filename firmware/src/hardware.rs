//! The firmware's access to the gateware.

use p25scm_wire::image::STACK_OCTETS;
use p25scm_wire::map::{
    FEATURE_DMR_AT, FEATURE_RISING_MISO_AT, REG_CORE_KHZ, REG_EVENTS, REG_FEATURES, REG_TIMER,
    REG_WATCHDOG, register,
};
use zeroize::Zeroize;

/// Word access to the gateware at the addresses of `p25scm_wire::map`, and to the RAM at `KEPT`. A
/// value of this trait is a handle, of which each part of the firmware keeps a copy.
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

    /// Makes the code read only and the data not executable, on a CPU that can.
    fn protect_code(self) {}
}

/// Restarts the watchdog's count. The main loop calls this, and so does everything that uses the
/// flash. Nothing else takes long.
pub fn feed_watchdog(hardware: impl Hardware) {
    hardware.write(register(REG_WATCHDOG), 0);
}

/// Whether the gateware can step DMR's MI.
pub fn has_dmr(hardware: impl Hardware) -> bool {
    hardware.read(register(REG_FEATURES)) >> FEATURE_DMR_AT & 1 == 1
}

/// Whether the gateware can change MISO on the rising edge of SCK.
pub fn has_rising_miso(hardware: impl Hardware) -> bool {
    hardware.read(register(REG_FEATURES)) >> FEATURE_RISING_MISO_AT & 1 == 1
}

/// The gateware's register of events. The constants `EVENT_*_AT` name its bits.
#[derive(Clone, Copy)]
pub struct Events(u32);

impl Events {
    pub fn read(hardware: impl Hardware) -> Self {
        Self(hardware.read(register(REG_EVENTS)))
    }

    pub fn has(self, event: u8) -> bool {
        self.0 >> event & 1 == 1
    }

    pub fn clear(hardware: impl Hardware, event: u8) {
        hardware.write(register(REG_EVENTS), 1 << event);
    }
}

/// A moment up to 40 s ahead: half the timer's range at the fastest core clock.
#[derive(Clone, Copy)]
pub struct Deadline(pub u32);

impl Deadline {
    pub fn after_ms(hardware: impl Hardware, ms: u32) -> Self {
        let clocks = ms * hardware.read(register(REG_CORE_KHZ));
        Self(hardware.read(register(REG_TIMER)).wrapping_add(clocks))
    }

    pub fn has_passed(self, hardware: impl Hardware) -> bool {
        hardware.read(register(REG_TIMER)).wrapping_sub(self.0) as i32 >= 0
    }
}
