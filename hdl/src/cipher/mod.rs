//! The block ciphers. Each fetches its key and its input from a context in RAM and stores its
//! output there, so that changing streams costs next to nothing.

mod aes;
mod alone;
mod des;
#[cfg(test)]
mod tests;

use rust_hdl::prelude::*;

pub use self::{aes::Aes, alone::AesAlone, des::Des};

/// Clocks that the AES core takes to encrypt a block under a long key, back to back. The first
/// block under a key takes [`KEY_CHANGE_CLOCKS`](p25scm_wire::map::KEY_CHANGE_CLOCKS) more.
pub const AES256_CLOCKS: u32 = 61;

/// How a cipher is started, and how it reaches its context. Words hold their octets in
/// little-endian order.
///
/// | Signal | Timing |
/// |---|---|
/// | `start` | One clock, while idle. The core addresses its first word in that clock |
/// | `decrypt` | Steady from `start` to `done` |
/// | `in_key`, `word` | The word to read or write: of the key, or else of the block |
/// | `read_data` | The word addressed a clock earlier |
/// | `write`, `write_data` | One word of output |
/// | `done` | With the last write. `start` may follow in the next clock |
#[derive(LogicInterface, Default)]
pub struct CipherPort {
    pub start: Signal<In, Bit>,
    pub decrypt: Signal<In, Bit>,
    pub in_key: Signal<Out, Bit>,
    pub word: Signal<Out, Bits<3>>,
    pub read_data: Signal<In, Bits<32>>,
    pub write: Signal<Out, Bit>,
    pub write_data: Signal<Out, Bits<32>>,
    pub done: Signal<Out, Bit>,
}
