//! Commands about the board: sleep, the clock, the noise source and the flash.

use crate::words::message;

message! {
    /// Stops the ciphers, and serves nothing until `wakeup_n` falls.
    Sleep {}
}

message! {
    /// Names a clock rate. The core clock is fixed by the bitstream, so nothing changes.
    SetClockRate words [1] {
        /// 0 to [`MAX_CODE`](Self::MAX_CODE).
        code: u16,
    }
}

impl SetClockRate {
    /// The code of the highest rate.
    pub const MAX_CODE: u16 = 10;
}

message! {
    /// Drives the `beat_shift` pin.
    BeatShift words [1] {
        /// The pin's level.
        on: bool,
    }
}

message! {
    /// Asks for [`NoiseSamples`]. The module serves no other command while it takes them, which lasts
    /// 2^20 core clocks.
    GetNoise {}
}

message! {
    /// Consecutive raw samples of the noise source. The module never uses these samples as seed.
    NoiseSamples {
        /// Eight samples in each octet, with the oldest in the top bit.
        octets: [u8; NoiseSamples::OCTETS],
    }
}

impl NoiseSamples {
    /// The size of one reply.
    pub const OCTETS: usize = 256;
}

message! {
    /// Has the module program and erase a spare sector of its flash, and report a [`FlashTest`].
    /// Keys and firmware are not touched.
    TestFlash {}
}

message! {
    /// What the module has found out about its flash.
    #[derive(Default)]
    FlashTest {
        /// The three octets of the JEDEC ID, and then the first status register.
        id_and_status: [u8; 4],
        /// The spare sector was blank. If it was not, the module has left it alone, and the fields
        /// below are zero.
        is_spare: bool,
        /// Both programming and erasing took effect.
        is_writable: bool,
        /// The time to program a word and read it back, in [`PROGRAM_UNIT`](Self::PROGRAM_UNIT)s.
        program_time: u16,
        /// The time to erase a sector of 4 KiB, in [`ERASE_UNIT`](Self::ERASE_UNIT)s.
        erase_time: u16,
    }
}

impl FlashTest {
    /// Core clocks in a unit of [`program_time`](Self::program_time).
    pub const PROGRAM_UNIT: u32 = 1 << 8;
    /// Core clocks in a unit of [`erase_time`](Self::erase_time).
    pub const ERASE_UNIT: u32 = 1 << 12;
}
