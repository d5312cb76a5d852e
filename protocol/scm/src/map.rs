//! The CPU's memory map: the contract between firmware and gateware, which are always built
//! together. The map is not a public interface.
//!
//! Addresses have 18 bits. Outside ROM, RAM and the tables, only whole words are read and written.

use p25scm_p25::{Air, Algorithm};

/// The boot ROM, where the CPU starts.
pub const ROM: u32 = 0x0_0000;
pub const ROM_OCTETS: u32 = 1024;
/// The firmware's large tables, in the part of the context RAM that follows the contexts. A reset
/// and a restart zero them. An access waits for the cipher job under way.
pub const TABLES: u32 = 4 * CONTEXT_COUNT * CONTEXT_WORDS;
/// As much as the block RAM of an ECP5-25F has room for.
pub const TABLE_OCTETS: u32 = 20 << 10;
pub const CONTEXT_RAM_WORDS: u32 = (TABLES + TABLE_OCTETS) / 4;
/// Firmware code, stack and data, in that order.
pub const RAM: u32 = 0x1_0000;
pub const RAM_OCTETS: u32 = 0x1_0000;
/// The end of RAM has what the firmware keeps through the restart that a tamper causes.
pub const KEPT: u32 = RAM + RAM_OCTETS - KEPT_OCTETS;
pub const KEPT_OCTETS: u32 = 576;
/// The boot ROM's stack lies just below [`KEPT`].
pub const ROM_STACK: u32 = KEPT - ROM_STACK_OCTETS;
pub const ROM_STACK_OCTETS: u32 = 256;
/// Cipher contexts of [`CONTEXT_WORDS`] each. The first 256 belong to the burst path's streams.
pub const CONTEXTS: u32 = 0x2_0000;
pub const CONTEXT_COUNT: u32 = 320;
/// The burst engine makes a stream's next block of keystream here while a record arrives. The CPU
/// may wipe this context at any time, and the engine then makes the block again.
pub const SPARE_CONTEXT: u16 = 259;
/// A write at a context's offset runs a job on it. The CPU waits until the job is done.
pub const JOBS: u32 = 0x2_8000;
pub const REGISTERS: u32 = 0x3_0000;
/// A word for each stream of the burst path; write only. The CPU waits until no record is under
/// way, so once it has closed a stream, that stream's context is its own.
pub const DESCRIPTORS: u32 = 0x3_8000;

/// A context holds its octets in order, four to a little-endian word.
pub const CONTEXT_WORDS: u32 = 16;
/// Eight words of key. The CPU reads them as zero.
pub const KEY_WORD: u8 = 0;
/// The MI and the one after it, which together are the AES IV.
pub const MI_WORD: u8 = 8;
pub const NEXT_MI_WORD: u8 = 10;
/// A DMR MI is one word, so its IV is four MIs in a row, and the next MI is here.
pub const NEXT_DMR_MI_WORD: u8 = 9;
/// The cipher's input and output: in OFB, the current block of keystream.
pub const BLOCK_WORD: u8 = 12;

/// A job: a cipher code in the low two bits, and these flags.
pub const JOB_DECRYPT_AT: u8 = 2;
/// Take the input from the IV, not from the block.
pub const JOB_FROM_IV_AT: u8 = 3;
/// Run no cipher: make the next MI the current one, and step the register for the one after.
pub const JOB_STEP_MI_AT: u8 = 4;
/// With [`JOB_STEP_MI_AT`]: step DMR's register. Such a job has no use for the flag's usual meaning.
pub const JOB_DMR_AT: u8 = JOB_DECRYPT_AT;

pub const CIPHER_DES: u8 = 0;
pub const CIPHER_AES128: u8 = 2;
pub const CIPHER_AES256: u8 = 3;

pub const fn cipher_code(algorithm: Algorithm) -> u8 {
    match algorithm {
        Algorithm::Des => CIPHER_DES,
        Algorithm::Aes128 => CIPHER_AES128,
        Algorithm::Aes256 => CIPHER_AES256,
    }
}

/// Core clocks that the burst path spends on one block of keystream.
pub const fn block_clocks(algorithm: Algorithm) -> u16 {
    match algorithm {
        Algorithm::Des => 37,
        Algorithm::Aes128 => 46,
        Algorithm::Aes256 => 62,
    }
}

/// Core clocks more for an AES block whose context is not that of the last AES block.
pub const KEY_CHANGE_CLOCKS: u16 = 6;

/// A stream's descriptor: state (2 bits), cipher (2), layout (2), frame index (5) and block (5).
pub const STATE_AT: u8 = 0;
pub const CIPHER_AT: u8 = 2;
pub const LAYOUT_AT: u8 = 4;
pub const INDEX_AT: u8 = 6;
/// Which block of usable keystream the context holds. It counts up from [`BLOCK_NONE`].
pub const BLOCK_AT: u8 = 11;
/// Minus two: the dropped block is minus one.
pub const BLOCK_NONE: u8 = 30;

pub const STATE_CLOSED: u8 = 0;
/// A receive stream that has had no MI.
pub const STATE_WAITING: u8 = 1;
pub const STATE_RECEIVE: u8 = 2;
pub const STATE_TRANSMIT: u8 = 3;

pub const fn layout_code(air: Air) -> u8 {
    match air {
        Air::Phase1 => 0,
        Air::Phase2 => 1,
        Air::Nxdn => 2,
        // DMR takes the last code that a descriptor has room for.
        _ => 3,
    }
}

/// The descriptor of a stream at the first frame under its MI.
pub const fn descriptor(state: u8, algorithm: Algorithm, air: Air) -> u32 {
    (state as u32) << STATE_AT
        | (cipher_code(algorithm) as u32) << CIPHER_AT
        | (layout_code(air) as u32) << LAYOUT_AT
        | (BLOCK_NONE as u32) << BLOCK_AT
}

/// Address bits of the burst path's two queues.
pub const BURST_QUEUE_BITS: usize = 10;
/// Address bits of the command queue and the reply queue.
pub const MAILBOX_BITS: usize = 9;

/// Read: takes the oldest word from the host. Bits 15-0 are the word.
pub const REG_COMMAND: u8 = 0;
pub const COMMAND_TAG_AT: u8 = 16;
/// Clear if there was nothing to take.
pub const COMMAND_VALID_AT: u8 = 18;
pub const TAG_DATA: u8 = 0;
/// A header that follows another frame in the same select.
pub const TAG_HEADER: u8 = 1;
/// A header that opens a select.
pub const TAG_FIRST_HEADER: u8 = 2;
/// No word: a select ended inside a word, or the queue overflowed.
pub const TAG_DROPPED: u8 = 3;

/// Write: queues a reply word. Read: the words queued.
pub const REG_REPLY: u8 = 1;
/// Marks the last word of a reply, and so lets the host read it.
pub const REPLY_LAST_AT: u8 = 16;

/// Write: lowers `busy`, which taking a word from the host raises.
pub const REG_IDLE: u8 = 2;
/// Also forget the unfinished frame.
pub const IDLE_ABANDON_AT: u8 = 0;

/// Read: core clocks since reset, wrapping.
pub const REG_TIMER: u8 = 3;

/// Read: the core clock in kHz.
pub const REG_CORE_KHZ: u8 = 4;

/// Core clocks from one sample of noise to the next.
pub const NOISE_SAMPLE_CLOCKS: u32 = 512;

/// Read: takes eight samples of noise, in bits 7-0.
pub const REG_ENTROPY: u8 = 5;
/// Clear if those samples are not new, or the start-up test is still running.
pub const ENTROPY_VALID_AT: u8 = 8;
/// A health test has failed since reset.
pub const ENTROPY_ALARM_AT: u8 = 9;

/// Write: exchanges an octet with the flash while the CPU waits. Read: the octet received.
pub const REG_FLASH: u8 = 6;

/// Write 1 or 0. Reset clears these three.
pub const REG_FLASH_SELECT: u8 = 7;
pub const REG_BEAT_SHIFT: u8 = 8;
/// While this is 0, every stream counts as closed. A restart clears it.
pub const REG_BURST: u8 = 9;

/// Read: what has happened. Write: clears the events whose bits are set.
pub const REG_EVENTS: u8 = 10;
/// There has been a tamper. Until this is cleared MISO is low, no reply leaves, and the burst path's
/// queues are held empty. A reset does not clear it.
pub const EVENT_TAMPER_AT: u8 = 0;
/// Set by a tamper too. Until this is cleared, `reset_n` is not obeyed.
pub const EVENT_TAMPER_URGENT_AT: u8 = 1;
/// `wakeup_n` has been low.
pub const EVENT_WAKEUP_AT: u8 = 2;
/// The firmware has halted, or has not fed the watchdog. A reset clears this and the next.
pub const EVENT_FAULT_AT: u8 = 3;
/// A fault came before the last one had been cleared. Read only.
pub const EVENT_FAULT_AGAIN_AT: u8 = 4;
/// `tamper_n` is low now. Read only.
pub const EVENT_TAMPER_ACTIVE_AT: u8 = 5;
/// [`REG_PROTECT`] is set. Read only.
pub const EVENT_PROTECTED_AT: u8 = 6;

/// The three-wire port. Write: sends an octet, once the wire has been high for two bit times.
/// Read: the last octet received in bits 7-0. Reading clears it, valid, overrun and signature.
pub const REG_KFD: u8 = 11;
pub const KFD_VALID_AT: u8 = 8;
/// The octet's parity was wrong.
pub const KFD_PARITY_AT: u8 = 9;
/// An octet was lost because the one before had not been read.
pub const KFD_OVERRUN_AT: u8 = 10;
/// The wire has stayed low for 32 ms after a character: a key signature, whose start read as `00`.
pub const KFD_SIGNATURE_AT: u8 = 11;
pub const KFD_SENDING_AT: u8 = 12;
/// The wire is low.
pub const KFD_LINE_AT: u8 = 13;
/// `kfd_sense_n` is low.
pub const KFD_SENSE_AT: u8 = 14;
/// The wire has stayed low for 8 ms after a character, which no data can bring about.
pub const KFD_STUCK_AT: u8 = 15;

/// Write: this many pages at the start of RAM become read only, and the rest of RAM can no longer
/// be run. It also starts the watchdog. Only a reset, a fault or [`REG_RESTART`] undoes it.
pub const REG_PROTECT: u8 = 12;
pub const CODE_PAGE_OCTETS: u32 = 256;

/// Write: wipes the context RAM, and restarts the CPU in the boot ROM. Whole replies stay queued.
pub const REG_RESTART: u8 = 13;

/// Write: feeds the watchdog.
pub const REG_WATCHDOG: u8 = 14;
/// The watchdog waits at least this long for that write, and at most half as long again.
pub const WATCHDOG_CLOCKS: u32 = 1 << 24;

/// Read: what this gateware can do. An update of the firmware leaves the gateware as it was, and
/// gateware that lacks this register reads it as zero.
pub const REG_FEATURES: u8 = 15;
pub const FEATURE_DMR_AT: u8 = 0;
/// The link can change MISO on the rising edge of SCK.
pub const FEATURE_RISING_MISO_AT: u8 = 4;

pub const fn register(index: u8) -> u32 {
    REGISTERS + 4 * index as u32
}
