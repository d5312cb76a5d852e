//! MISO on the rising edge of SCK, which the first word of each select asks for.

use std::borrow::Cow;
use std::time::Duration;

use p25scm_wire::burst::{CONTINUE, LEAD_WORDS, RESTART, Record, StreamId};
use p25scm_wire::{DATA_LOAD, Header, MisoEdge, Opcode, SelfTest};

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
    /// Newer gateware gives its oldest reply instead. If that is the announcement (`AA`), its status
    /// is returned.
    pub(super) fn check_miso_edge(&mut self) -> Result<Option<SelfTest>, Error> {
        self.lacks_rising_miso = false;
        if self.miso_edge() == MisoEdge::Falling {
            return Ok(None);
        }
        self.drop_frame()?;
        self.probe([RESTART])?;
        let loaded = self.probe([DATA_LOAD, Record::Check.header(StreamId(0xFF)), 0, 0])?;
        let miso = self.probe([CONTINUE, 0, 0, 0, 0])?;
        let results = miso[LEAD_WORDS..].iter();
        self.lacks_rising_miso = results.map(|word| word.count_ones()).sum::<u32>() > FEW_BITS;
        let announcement = Header::new(Opcode::SELF_TEST_DONE, 1).0;
        let status = loaded[1..].windows(2).find(|pair| pair[0] == announcement);
        Ok(status.map(|pair| SelfTest(pair[1])))
    }

    /// Sends `words` in one select, lets the module settle, and gives the words on MISO.
    fn probe<const N: usize>(&mut self, words: [u16; N]) -> Result<[u16; N], Error> {
        let mut miso = [[0; 2]; N];
        self.exchange(
            words.map(u16::to_be_bytes).as_flattened(),
            miso.as_flattened_mut(),
        )?;
        self.wait(SETTLE)?;
        Ok(miso.map(u16::from_be_bytes))
    }
}

#[cfg(test)]
mod tests {
    use std::io;

    use super::*;
    use crate::Link;

    /// A board whose boot ROM has found no firmware, so that it sends one announcement and halts.
    #[derive(Default)]
    struct WithoutFirmware {
        has_announced: bool,
        now: Duration,
    }

    impl Transport for WithoutFirmware {
        fn link(&self) -> Link {
            let mut link = Link::new(10_000_000, 4096);
            link.miso_edge = MisoEdge::Rising;
            link
        }

        fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
            miso.fill(0);
            if mosi.starts_with(&MisoEdge::Rising.load_word().to_be_bytes()) && !self.has_announced
            {
                miso[2..6].copy_from_slice(&[0xAA, 0x01, 0x00, 0x02]);
                self.has_announced = true;
            }
            Ok(())
        }

        fn wait(&mut self, time: Duration) -> io::Result<()> {
            self.now += time.max(Duration::from_millis(1));
            Ok(())
        }

        fn now(&self) -> Duration {
            self.now
        }
    }

    #[test]
    fn an_announcement_that_the_probe_reads_is_not_lost() {
        let error = Channel::new(WithoutFirmware::default()).greet().err();
        assert!(
            matches!(error, Some(Error::SelfTest(SelfTest::FIRMWARE))),
            "{error:?}"
        );
    }
}
