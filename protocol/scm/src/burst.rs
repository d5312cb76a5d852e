//! The burst path: records in on MOSI, and results of the same length out on MISO.
//!
//! A select whose first word is [`CONTINUE`] carries records to its end. Records and results may
//! span such selects. Zero words between them are filler, in both directions. A record is carried
//! out only when all of it has arrived.

use p25scm_p25::{Layout, Vocoder};

/// Opens a burst select. No single flipped bit turns it into a command that is served.
pub const CONTINUE: u16 = 0x3C00;

/// Alone in a select: drops every queued record and result, and restarts the check value. After a
/// cut select, an overflow or a garbled header, nothing is served until this.
pub const RESTART: u16 = CONTINUE | 1;

/// Core clocks that select must stay high after [`RESTART`], for a record under way to end.
pub const RESTART_CLOCKS: u32 = 4096;

/// Words at the start of a burst select in which MISO means nothing.
pub const LEAD_WORDS: usize = 2;

/// The most frames in one record.
pub const MAX_FRAMES: u8 = 15;

/// Data words of a [`Record::Check`].
pub const CHECK_WORDS: usize = 2;

/// Data words that hold an MI.
pub const MI_WORDS: usize = 4;

/// The bit fields of a record's header and a result's status word, which the gateware shares.
#[allow(
    missing_docs,
    reason = "the names say it, and `Record` gives the meanings"
)]
#[doc(hidden)]
pub mod field {
    pub const OP_AT: u8 = 13;
    pub const PARITY_AT: u8 = 12;
    pub const COUNT_AT: u8 = 8;

    pub const OP_CONTROL: u8 = 0;
    pub const OP_FULL_RATE: u8 = 1;
    pub const OP_FULL_RATE_LSD: u8 = 2;
    pub const OP_HALF_RATE: u8 = 3;
    pub const OP_SKIP: u8 = 4;

    /// With `OP_CONTROL`, the count field names the job.
    pub const CONTROL_CHECK: u8 = 1;
    pub const CONTROL_GET_MI: u8 = 2;
    pub const CONTROL_SET_MI: u8 = 3;

    /// The top three bits of a status word. The first is set, so that it is never filler.
    pub const STATUS_DONE: u8 = 0b100;
    pub const STATUS_CLOSED: u8 = 0b101;
    pub const STATUS_REFUSED: u8 = 0b110;
    pub const STATUS_GARBLED: u8 = 0b111;
}

use field::*;

/// The number of a stream on the burst path. These are apart from the SIDs of the block commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StreamId(pub u8);

impl StreamId {
    /// How many there are.
    pub const COUNT: usize = 256;
}

/// What a record asks for. Counts run from 1 to [`MAX_FRAMES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Record {
    /// XOR this many frames with the stream's next keystream.
    Frames(Vocoder, u8),
    /// The same for Phase 1 frames that end an LDU. Its two octets of low speed data go ahead of the
    /// last one.
    EndOfLdu(u8),
    /// Pass over this many frames.
    Skip(u8),
    /// Return the current MI in place of four zero words.
    GetMi,
    /// Move a receive stream to the first frame under the MI that follows.
    SetMi,
    /// Return the check value of the records since the last one, in place of two zero words.
    Check,
}

impl Record {
    /// Every record that there is.
    pub fn all() -> impl Iterator<Item = Self> {
        let counted = |count| {
            [
                Self::Frames(Vocoder::Imbe, count),
                Self::Frames(Vocoder::Ambe, count),
                Self::EndOfLdu(count),
                Self::Skip(count),
            ]
        };
        (1..=MAX_FRAMES)
            .flat_map(counted)
            .chain([Self::GetMi, Self::SetMi, Self::Check])
    }

    /// The header word, with even parity.
    pub fn header(self, stream: StreamId) -> u16 {
        let (op, count) = match self {
            Self::Frames(Vocoder::Imbe, count) => (OP_FULL_RATE, count),
            Self::Frames(Vocoder::Ambe, count) => (OP_HALF_RATE, count),
            Self::EndOfLdu(count) => (OP_FULL_RATE_LSD, count),
            Self::Skip(count) => (OP_SKIP, count),
            Self::GetMi => (OP_CONTROL, CONTROL_GET_MI),
            Self::SetMi => (OP_CONTROL, CONTROL_SET_MI),
            Self::Check => (OP_CONTROL, CONTROL_CHECK),
        };
        let word = u16::from(op) << OP_AT
            | u16::from(count & MAX_FRAMES) << COUNT_AT
            | u16::from(stream.0);
        word | (word.count_ones() as u16 & 1) << PARITY_AT
    }

    /// Words in the record, header included. Its result has as many.
    pub fn words(self) -> usize {
        1 + match self {
            Self::Frames(vocoder, count) => (usize::from(count) * vocoder.octets()).div_ceil(2),
            Self::EndOfLdu(count) => Self::Frames(Vocoder::Imbe, count).words(),
            Self::Skip(_) => 0,
            Self::GetMi | Self::SetMi => MI_WORDS,
            Self::Check => CHECK_WORDS,
        }
    }
}

/// What became of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It was carried out.
    Done,
    /// The stream is not open. The data words are zero.
    Closed,
    /// It does not suit the stream. The data words are zero and the stream has not moved.
    Refused,
    /// The header is no header. Nothing more is served until [`RESTART`].
    Garbled,
}

/// The first word of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ResultStatus {
    /// What became of the record.
    pub outcome: Outcome,
    /// The index of the stream's next frame under its MI, before the record.
    pub index: u8,
    /// The record's stream.
    pub stream: StreamId,
}

impl ResultStatus {
    /// None if `word` is no status word.
    pub fn parse(word: u16) -> Option<Self> {
        let [high, stream] = word.to_be_bytes();
        let outcome = match high >> 5 {
            STATUS_DONE => Outcome::Done,
            STATUS_CLOSED => Outcome::Closed,
            STATUS_REFUSED => Outcome::Refused,
            STATUS_GARBLED => Outcome::Garbled,
            _ => return None,
        };
        Some(Self {
            outcome,
            index: high & 0x1F,
            stream: StreamId(stream),
        })
    }
}

/// How many bits a frame is moved to the right in its octets, to lie where its keystream does.
/// Only NXDN frames start inside an octet.
pub const fn frame_shift(layout: Layout, index: u8) -> u32 {
    (layout.first_bit(index) % 8) as u32
}

/// The [`frame_shift`] of each frame from index `first` on, across superframes.
pub fn frame_shifts(layout: Layout, first: u8) -> impl Iterator<Item = u32> {
    let indices = (first..layout.frames_per_mi()).chain((0..layout.frames_per_mi()).cycle());
    indices.map(move |index| frame_shift(layout, index))
}

/// The check value is this CRC-32 (that of Ethernet, reflected, from all ones, but with no final
/// inversion) over each record XOR its result. It is sent low octet first.
///
/// That XOR is the keystream, so one value shows a change on either wire.
pub const CHECK_POLYNOMIAL: u32 = 0xEDB8_8320;
