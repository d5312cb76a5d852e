//! The burst path: records in on MOSI, and results of the same length out on MISO.
//!
//! A select whose first word is [`CONTINUE`] carries records to its end. Records and results may
//! span such selects. Zero words between them are filler, in both directions. A record is carried
//! out only when all of it has arrived.
//!
//! | Part | Encoded by | Decoded by |
//! |---|---|---|
//! | A record's header | [`Record::header`] | [`Record::parse`] |
//! | A result's status word | [`ResultStatus::word`] | [`ResultStatus::parse`] |
//! | Frames and low speed data, in both directions | [`pack_frames`] | [`unpack_frames`], [`unpack_low_speed_data`] |
//! | The last word of a run's result | [`RunSummary::word`] | [`RunSummary::parse`] |
//! | The check value | [`CheckValue`] | Comparing with [`CheckValue`] |

mod check;
mod frames;
mod run;
#[cfg(test)]
mod tests;

use p25scm_p25::Vocoder;

pub use check::{CHECK_POLYNOMIAL, CheckValue};
pub use frames::{frame_shift, frame_shifts, pack_frames, unpack_frames, unpack_low_speed_data};
pub use run::{MAX_RUN, RunSummary, run_slot};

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
    pub const OP_FULL_RATE_RUN: u8 = 5;
    pub const OP_HALF_RATE_RUN: u8 = 6;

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
    /// The number of streams.
    pub const COUNT: usize = 256;
}

/// What a record asks for. Counts run from 1 to [`MAX_FRAMES`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Record {
    /// XOR this many frames with the stream's next keystream.
    Frames(Vocoder, u8),
    /// XOR this many Phase 1 frames that end a logical link data unit (LDU). The LDU's two octets of
    /// low speed data go ahead of the last frame.
    EndOfLdu(u8),
    /// Pass over this many frames.
    Skip(u8),
    /// Return the current MI in place of four zero words. A DMR MI is the first two of them.
    GetMi,
    /// Move a receive stream to the first frame under the MI that follows. A DMR MI is the first
    /// two of the four words, and the others are ignored.
    SetMi,
    /// Return the check value of the records since the last one, in place of two zero words.
    Check,
    /// XOR one frame each for this many consecutive streams, at most [`MAX_RUN`], starting at the
    /// header's stream. One zero word follows the frames, and the result has a [`RunSummary`] there.
    /// Only a module that reports [`Info::run_streams`](crate::command::Info::run_streams) serves runs.
    Run(Vocoder, u8),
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
        let runs = |count| [Vocoder::Imbe, Vocoder::Ambe].map(|vocoder| Self::Run(vocoder, count));
        (1..=MAX_FRAMES)
            .flat_map(counted)
            .chain([Self::GetMi, Self::SetMi, Self::Check])
            .chain((1..=MAX_RUN).flat_map(runs))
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
            Self::Run(Vocoder::Imbe, count) => (OP_FULL_RATE_RUN, count),
            Self::Run(Vocoder::Ambe, count) => (OP_HALF_RATE_RUN, count),
        };
        let word = u16::from(op) << OP_AT
            | u16::from(count & MAX_FRAMES) << COUNT_AT
            | u16::from(stream.0);
        word | (word.count_ones() as u16 & 1) << PARITY_AT
    }

    /// Reads a header word. None if its parity is odd or it names no record, as is true of filler.
    pub fn parse(header: u16) -> Option<(Self, StreamId)> {
        let (op, count) = (
            (header >> OP_AT) as u8,
            (header >> COUNT_AT) as u8 & MAX_FRAMES,
        );
        let record = match (op, count) {
            (OP_CONTROL, CONTROL_CHECK) => Self::Check,
            (OP_CONTROL, CONTROL_GET_MI) => Self::GetMi,
            (OP_CONTROL, CONTROL_SET_MI) => Self::SetMi,
            (OP_FULL_RATE, 1..) => Self::Frames(Vocoder::Imbe, count),
            (OP_HALF_RATE, 1..) => Self::Frames(Vocoder::Ambe, count),
            (OP_FULL_RATE_LSD, 1..) => Self::EndOfLdu(count),
            (OP_SKIP, 1..) => Self::Skip(count),
            (OP_FULL_RATE_RUN, 1..=MAX_RUN) => Self::Run(Vocoder::Imbe, count),
            (OP_HALF_RATE_RUN, 1..=MAX_RUN) => Self::Run(Vocoder::Ambe, count),
            _ => return None,
        };
        (header.count_ones().is_multiple_of(2)).then_some((record, StreamId(header as u8)))
    }

    /// Words in the record, header included. Its result has as many.
    pub fn words(self) -> usize {
        1 + match self {
            Self::Frames(vocoder, count) => (usize::from(count) * vocoder.octets()).div_ceil(2),
            Self::EndOfLdu(count) => Self::Frames(Vocoder::Imbe, count).words(),
            Self::Skip(_) => 0,
            Self::GetMi | Self::SetMi => MI_WORDS,
            Self::Check => CHECK_WORDS,
            Self::Run(vocoder, count) => Self::Frames(vocoder, count).words(),
        }
    }
}

/// What became of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The record was carried out.
    Done,
    /// The stream is not open. The data words are zero.
    Closed,
    /// The record does not suit the stream. The data words are zero and the stream has not moved.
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
    /// The bits of the high octet that hold the index. The outcome is above them.
    const INDEX_BITS: u8 = 0x1F;

    /// The status word. Only the low five bits of the index fit into it.
    pub fn word(self) -> u16 {
        let outcome = match self.outcome {
            Outcome::Done => STATUS_DONE,
            Outcome::Closed => STATUS_CLOSED,
            Outcome::Refused => STATUS_REFUSED,
            Outcome::Garbled => STATUS_GARBLED,
        };
        u16::from_be_bytes([outcome << 5 | self.index & Self::INDEX_BITS, self.stream.0])
    }

    /// Decodes a status word. Gives None if `word` is not one.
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
            index: high & Self::INDEX_BITS,
            stream: StreamId(stream),
        })
    }
}
