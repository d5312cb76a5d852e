//! MISO on the rising edge of SCK, which the first word of each select asks for.

use std::borrow::Cow;
use std::time::Duration;

use p25scm_wire::burst::{CHECK_WORDS, CONTINUE, LEAD_WORDS, RESTART, Record, StreamId};
use p25scm_wire::{DATA_LOAD, MisoEdge};

use super::Channel;
use crate::{Error, Transport};

/// Ample for a restart of the burst path, or for one record, at any core clock.
const SETTLE: Duration = Duration::from_micros(500);

/// A result has more one bits than this. Filler that the link has damaged has fewer.
const FEW_BITS: u32 = 4;

impl<T: Transport> Channel<T> {
    /// The edge that the link is set to, unless the gateware has been found to lack it.
    pub fn miso_edge(&self) -> MisoEdge {
        match self.lacks_rising_miso {
            true => MisoEdge::Falling,
            false => self.transport.link().miso_edge,
        }
    }

    /// `mosi` is a select that starts outside any frame. If it reads a reply or carries records,
    /// this gives it the first word that asks for the link's edge.
    pub(super) fn with_miso_edge<'a>(&self, mosi: &'a [u8]) -> Cow<'a, [u8]> {
        let (edge @ MisoEdge::Rising, Some((first, rest))) =
            (self.miso_edge(), mosi.split_first_chunk())
        else {
            return mosi.into();
        };
        let first = match u16::from_be_bytes(*first) {
            DATA_LOAD => edge.load_word(),
            CONTINUE => edge.burst_word(),
            other => other,
        };
        [&first.to_be_bytes(), rest].concat().into()
    }

    /// Falls back to the falling edge if the gateware has no other. **This may open the
    /// authentication window.**
    ///
    /// The module's announcement of the edge cannot be read until replies can. But older gateware
    /// takes the rising edge's DATA_LOAD for a burst, so it answers a record that follows that word.
    pub(super) fn check_miso_edge(&mut self) -> Result<(), Error> {
        self.lacks_rising_miso = false;
        if self.miso_edge() == MisoEdge::Falling {
            return Ok(());
        }
        let mut miso = [0; 2 * (LEAD_WORDS + 1 + CHECK_WORDS)];
        self.drop_frame()?;
        for words in [
            &[RESTART][..],
            &[DATA_LOAD, Record::Check.header(StreamId(0xFF)), 0, 0],
            &[CONTINUE, 0, 0, 0, 0],
        ] {
            let mosi = Vec::from_iter(words.iter().flat_map(|word| word.to_be_bytes()));
            self.exchange(&mosi, &mut miso[..mosi.len()])?;
            self.wait(SETTLE)?;
        }
        let results = miso[2 * LEAD_WORDS..].iter();
        self.lacks_rising_miso = results.map(|octet| octet.count_ones()).sum::<u32>() > FEW_BITS;
        Ok(())
    }
}
