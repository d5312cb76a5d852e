//! Sleep, and the clock.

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
        /// Its level.
        on: bool,
    }
}
