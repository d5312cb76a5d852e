//! Runs: records that have one header for a frame each of several consecutive streams.

use core::ops::Range;

use p25scm_p25::Vocoder;

/// The most streams in one [`Record::Run`](super::Record::Run).
pub const MAX_RUN: u8 = 8;

/// Where the frame of a run's stream lies among the octets after the header or the status word.
/// The run's first stream has `number` 0. Pack and unpack that slot as a record of one frame.
pub fn run_slot(vocoder: Vocoder, number: u8) -> Range<usize> {
    let start = usize::from(number) * vocoder.octets();
    start..start + vocoder.octets()
}

/// The last word of a run's result, which stands in for the status words of its streams.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RunSummary {
    /// A bit for each stream that took its frame. The run's last stream has bit 0. A stream that is
    /// closed, has no MI or carries another vocoder does not move, and its frame comes back as zeros.
    pub served: u8,
    /// The sum of the indices that the served frames have in their superframes.
    pub index_sum: u8,
}

impl RunSummary {
    /// Appends the run's next stream: the index of its frame, or None if the stream was not served.
    pub fn push(&mut self, index: Option<u8>) {
        self.served = self.served << 1 | u8::from(index.is_some());
        self.index_sum = self.index_sum.wrapping_add(index.unwrap_or(0));
    }

    /// Whether the stream with `number` took its frame, in a run of `count` streams.
    pub fn is_served(self, number: u8, count: u8) -> bool {
        number < count && self.served.unbounded_shr((count - 1 - number).into()) & 1 == 1
    }

    /// Encodes the summary.
    pub fn word(self) -> u16 {
        u16::from_be_bytes([self.served, self.index_sum])
    }

    /// Decodes a summary. Every word is one.
    pub fn parse(word: u16) -> Self {
        let [served, index_sum] = word.to_be_bytes();
        Self { served, index_sum }
    }
}
