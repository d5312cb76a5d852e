//! The header word of a frame, which is one command to the secure cryptographic module (SCM) or one
//! reply.

use core::fmt;

/// The word that asks for a reply. Outside a frame, an SPI transfer that starts with this word
/// reads the oldest reply.
pub const DATA_LOAD: u16 = 0;

/// A frame left unfinished for this long is dropped.
pub const FRAME_TIMEOUT_MS: u32 = 100;

/// The host must authenticate within this long of reading the announcement (`AA`), or the module
/// enters its error state. Unless its key store is guarded, it then erases every key.
pub const AUTHENTICATION_WINDOW_MS: u32 = 10_000;

/// Data words in the longest frame that either end handles: an OTAR response of 512 octets, with its
/// preamble and its report. Firmware without [`Info::serves_otar`](crate::command::Info) takes 258.
pub const MAX_DATA_WORDS: usize = 272;

/// The code of a command or a reply. In a header whose count has 12 bits, the opcode's low four
/// bits are zero.
///
/// An extension is a command that p25scm adds to those of JVCKENWOOD's interface document.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Opcode(pub u8);

impl Opcode {
    /// Authenticate, so that a tamper erases only the keys in RAM.
    pub const AUTHENTICATE_1: Self = Self(0x01);
    /// Start the single encrypt context.
    pub const ENCRYPT_INIT: Self = Self(0x02);
    /// Start the single decrypt context.
    pub const DECRYPT_INIT: Self = Self(0x03);
    /// Encrypt one block.
    pub const ENCRYPT: Self = Self(0x04);
    /// Decrypt one block.
    pub const DECRYPT: Self = Self(0x05);
    /// Erase the keys at some CKRs, or all keys.
    pub const ZEROIZE: Self = Self(0x06);
    /// Open or close the three-wire port.
    pub const KVL_MODE: Self = Self(0x08);
    /// Ask for the status words.
    pub const STATUS: Self = Self(0x09);
    /// One step of a firmware update.
    pub const FIRMWARE_UPDATE: Self = Self(0x0A);
    /// Ask for the ESN, and get zeros.
    pub const ESN: Self = Self(0x0B);
    /// Ask for the flash's unique ID.
    pub const FLASH_ID: Self = Self(0x0C);
    /// Sleep until `wakeup_n` falls.
    pub const SLEEP: Self = Self(0x0D);
    /// Name a clock rate.
    pub const CLOCK_RATE: Self = Self(0x0E);
    /// Drive the `beat_shift` pin.
    pub const BEAT_SHIFT: Self = Self(0x0F);
    /// Ask for the firmware's version and checksum.
    pub const VERSION: Self = Self(0x10);
    /// Authenticate, so that a tamper erases every key.
    pub const AUTHENTICATE_2: Self = Self(0x12);
    /// Enter or leave software keyloader mode.
    pub const SKL_MODE: Self = Self(0x13);
    /// Ask for the model name.
    pub const MODEL: Self = Self(0x14);
    /// Answer a challenge of link layer authentication.
    pub const AM_CALCULATE: Self = Self(0x15);
    /// Tell the module the radio's SUIDs.
    pub const SUID_REPORT: Self = Self(0x16);
    /// Start the encrypt context of a SID.
    pub const ENCRYPT_INIT_SID: Self = Self(0x17);
    /// Start the decrypt context of a SID.
    pub const DECRYPT_INIT_SID: Self = Self(0x18);
    /// Encrypt one block of a SID.
    pub const ENCRYPT_SID: Self = Self(0x19);
    /// Decrypt one block of a SID.
    pub const DECRYPT_SID: Self = Self(0x1A);
    /// Ask for the status words of a SID.
    pub const STATUS_SID: Self = Self(0x1B);
    /// Extension: ask for the module's sizes and speeds.
    pub const INFO: Self = Self(0x20);
    /// Extension: ask whether an ESN would be accepted, erasing nothing. This code differs in four
    /// bits or more from both Authenticate commands, which would erase the keys for the same data.
    pub const PROBE: Self = Self(0x2E);
    /// Extension: close the authentication window, erasing nothing.
    pub const BACK_OFF: Self = Self(0x22);
    /// Extension: open a stream on the burst path.
    pub const OPEN_STREAM: Self = Self(0x23);
    /// Extension: close a stream of the burst path.
    pub const CLOSE_STREAM: Self = Self(0x24);
    /// Extension: run the self tests again.
    pub const SELF_TEST: Self = Self(0x25);
    /// Extension: test and time the flash. Only in a checked frame.
    pub const TEST_FLASH: Self = Self(0x26);
    /// Extension: erase the temporary keys.
    pub const DROP_TEMPORARY_KEYS: Self = Self(0x27);
    /// Extension: set the key that signs firmware updates.
    pub const SET_UPDATE_KEY: Self = Self(0x28);
    /// Extension: ask what the three-wire port has seen.
    pub const LINE_STATUS: Self = Self(0x29);
    // The replies to 2A and 2B would be AA and AB.
    /// Extension: list keys, with their names.
    pub const LIST_KEYS: Self = Self(0x2C);
    /// Extension: say who may load clear keys.
    pub const SET_POLICY: Self = Self(0x2D);
    /// Extension: refuse every later [`SET_UPDATE_KEY`](Self::SET_UPDATE_KEY).
    pub const LOCK_UPDATE_KEY: Self = Self(0x2F);
    /// Extension: open a stream as [`OPEN_STREAM`](Self::OPEN_STREAM) does, but refuse a damaged
    /// stream number.
    pub const OPEN_STREAM_CHECKED: Self = Self(0x30);
    /// Extension: authenticate, and guard the key store. Only in a checked frame.
    pub const OPEN: Self = Self(0x31);
    /// Extension: ask how the key store is protected, and what has happened to it. Only in a checked frame.
    pub const CUSTODY: Self = Self(0x32);
    /// Extension: ask for a key's check value. Only in a checked frame.
    pub const KEY_CHECK: Self = Self(0x33);
    /// Extension: a request that `p25scm serve` answers itself. A module refuses it.
    pub const SERVER: Self = Self(0x35);
    /// Extension: ask for raw samples of the noise source. Only in a checked frame.
    pub const NOISE: Self = Self(0x36);
    /// Extension: seal or unseal the module, which erases every key. Only in a checked frame.
    pub const SET_OTAR_MODE: Self = Self(0x37);
    /// Extension: the envelope of a [checked frame](crate::checked). The count has nine bits, so
    /// this command uses the code `3B` too. No single flipped bit turns either code into a command
    /// that changes a key.
    pub const CHECKED: Self = Self(0x3A);
    /// Extension: one key fill message, in software keyloader (SKL) mode.
    pub const KEY_FILL: Self = Self(0x40);
    /// One of the [OTAR requests](crate::otar).
    pub const OTAR: Self = Self(0x60);
    /// The announcement, which the module sends after a reset, with the self-test status.
    pub const SELF_TEST_DONE: Self = Self(0xAA);
    /// Sent when the module is ready for commands.
    pub const IDLE: Self = Self(0xAB);
    /// Sent when the module has erased its keys.
    pub const ZEROIZED: Self = Self(0x86);
    /// Sent when a tamper has erased the keys in RAM.
    pub const RAM_ZEROIZED: Self = Self(0x87);
    /// Sent for a refused command, with its code and a [`Reason`](crate::Reason).
    pub const INVALID: Self = Self(0xFF);

    /// The code of the reply to this command.
    pub const fn reply(self) -> Self {
        Self(self.0 | 0x80)
    }

    /// Whether this command's data may hold a clear key or the ESN. For a checked frame, use the
    /// opcode of the frame inside.
    pub const fn carries_secrets(self) -> bool {
        matches!(
            self,
            Self::AUTHENTICATE_1
                | Self::AUTHENTICATE_2
                | Self::PROBE
                | Self::OPEN
                | Self::KEY_FILL
                | Self::SET_UPDATE_KEY
                | Self::SET_OTAR_MODE
        )
    }
}

impl fmt::Display for Opcode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02X}", self.0)
    }
}

impl fmt::Debug for Opcode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Opcode({self})")
    }
}

/// The first word of a frame: an opcode and a count of data words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header(pub u16);

impl Header {
    /// The count has 12 bits when the header, under this mask, is [`LONG`](Self::LONG): the
    /// ranges `4nnn`, `6nnn`, `Cnnn` and `Ennn`.
    pub const LONG_MASK: u16 = 0x5000;
    /// The value, under [`LONG_MASK`](Self::LONG_MASK), of a header whose count has 12 bits.
    pub const LONG: u16 = 0x4000;

    /// The count has nine bits when the header, under this mask, is [`CHECKED`](Self::CHECKED).
    pub const CHECKED_MASK: u16 = 0x7E00;
    /// The value, under [`CHECKED_MASK`](Self::CHECKED_MASK), of a checked frame's header.
    pub const CHECKED: u16 = (Opcode::CHECKED.0 as u16) << 8;

    /// Erases every key. No data follows, whatever its count field says.
    pub const ZEROIZE_ALL: Self = Self(0x0699);

    /// Makes a header. `count` must fit the opcode's count field.
    pub const fn new(opcode: Opcode, count: usize) -> Self {
        let bare = Self((opcode.0 as u16) << 8);
        Self(bare.0 | count as u16 & bare.count_mask())
    }

    /// The code of the command or the reply.
    pub const fn opcode(self) -> Opcode {
        Opcode(((self.0 & !self.count_mask()) >> 8) as u8)
    }

    /// The number of data words that follow the header.
    pub const fn count(self) -> usize {
        if self.0 == Self::ZEROIZE_ALL.0 {
            return 0;
        }
        (self.0 & self.count_mask()) as usize
    }

    const fn count_mask(self) -> u16 {
        if self.0 & Self::LONG_MASK == Self::LONG {
            0x0FFF
        } else if self.0 & Self::CHECKED_MASK == Self::CHECKED {
            0x01FF
        } else {
            0x00FF
        }
    }
}
