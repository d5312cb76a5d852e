//! Single SPI transfers, and the trace that records them. A transfer is called a select, since it
//! lasts while the chip select is low.

use std::time::Duration;

use p25scm_wire::checked::{self, LEAD_WORDS, Sequence};
use p25scm_wire::{Header, Opcode, Reason};
use zeroize::Zeroizing;

use super::Channel;
use crate::{Error, Transport};

/// Words in the longest frame, which is an envelope.
pub const FRAME_WORDS: usize = 1 + checked::MAX_WORDS;

/// An envelope around a command without data fits, whatever the transport says.
const MIN_SELECT_WORDS: usize = 1 + checked::ADDED_WORDS;

impl<T: Transport> Channel<T> {
    /// The most whole words in one select.
    pub fn select_words(&self) -> usize {
        (self.transport.link().max_select_octets / 2).max(MIN_SELECT_WORDS)
    }

    pub fn wait(&mut self, time: Duration) -> Result<(), Error> {
        self.transport.wait(time).map_err(Error::Transport)
    }

    /// Makes one transfer, which must hold no secret.
    pub fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> Result<(), Error> {
        self.exchange_masked(&self.with_miso_edge(mosi), miso, mosi.len())
    }

    /// Sends half a word. That ends any unfinished frame, and the module refuses it with reason 04.
    pub fn drop_frame(&mut self) -> Result<(), Error> {
        self.exchange(&[0], &mut [0])
    }

    pub(super) fn send_plain(&mut self, header: Header, data: &[u16]) -> Result<(), Error> {
        self.send_frame(header, data, is_secret(header).then_some(1))
    }

    /// Sends the frame `inside` in an envelope.
    pub(super) fn send_envelope(
        &mut self,
        sequence: Sequence,
        inside: Header,
        data: &[u16],
    ) -> Result<(), Error> {
        let mut words = Zeroizing::new([0; checked::MAX_WORDS]);
        (words[LEAD_WORDS..].iter_mut().zip(data)).for_each(|(to, from)| *to = *from);
        let too_long = Error::Refused {
            opcode: inside.opcode(),
            reason: Reason::LENGTH,
        };
        let (header, words) =
            checked::wrap(Opcode::CHECKED, sequence, inside, &mut words).ok_or(too_long)?;
        // The check value is masked with the data, since it gives away 32 bits of a secret.
        self.send_frame(header, words, is_secret(inside).then_some(1 + LEAD_WORDS))
    }

    /// Waits until a reply may be ready, or until the time `deadline`.
    pub(super) fn wait_for_reply(&mut self, deadline: Duration) -> Result<(), Error> {
        let left = deadline.saturating_sub(self.transport.now());
        self.transport
            .wait_for_reply(left)
            .map_err(Error::Transport)
    }

    /// Polls once, asking for `expected` data words. If a reply has begun, its first words are moved
    /// to the start of `words`. Returns their count, which is zero if there is no reply.
    pub(super) fn load_start(
        &mut self,
        expected: usize,
        words: &mut [u16; FRAME_WORDS],
    ) -> Result<usize, Error> {
        let asked = (1 + expected).min(FRAME_WORDS).min(self.select_words() - 1);
        self.load(&mut words[..asked])?;
        let filler = words[..asked].iter().take_while(|&&word| word == 0).count();
        words.copy_within(filler..asked, 0);
        Ok(asked - filler)
    }

    /// Fills `frame`, of which `loaded` words have been read already.
    pub(super) fn load_rest(&mut self, frame: &mut [u16], loaded: usize) -> Result<(), Error> {
        let rest = frame.get_mut(loaded..).unwrap_or_default();
        (rest.chunks_mut(self.select_words() - 1)).try_for_each(|chunk| self.load(chunk))
    }

    /// Reads `words` of a reply with one DATA_LOAD.
    pub(super) fn load(&mut self, words: &mut [u16]) -> Result<(), Error> {
        let mut miso = [[0; 2]; 1 + FRAME_WORDS];
        let miso = &mut miso[..1 + words.len()];
        self.exchange(
            &[0; 2 + 2 * FRAME_WORDS][..2 * miso.len()],
            miso.as_flattened_mut(),
        )?;
        for (word, pair) in words.iter_mut().zip(&miso[1..]) {
            *word = u16::from_be_bytes(*pair);
        }
        Ok(())
    }

    /// Sends a frame. The trace shows zeros from the word `secret_from` on.
    fn send_frame(
        &mut self,
        header: Header,
        data: &[u16],
        secret_from: Option<usize>,
    ) -> Result<(), Error> {
        let mut octets = Zeroizing::new([[0; 2]; FRAME_WORDS]);
        for (pair, word) in octets.iter_mut().zip([header.0].iter().chain(data)) {
            *pair = word.to_be_bytes();
        }

        let mut miso = [0; 2 * FRAME_WORDS];
        let frame = octets[..FRAME_WORDS.min(1 + data.len())].as_flattened();
        let mut to_show = secret_from.map_or(frame.len(), |word| 2 * word);
        for mosi in frame.chunks(2 * self.select_words()) {
            let shown = to_show.min(mosi.len());
            to_show -= shown;
            self.exchange_masked(mosi, &mut miso[..mosi.len()], shown)?;
        }
        Ok(())
    }

    /// Makes one transfer. The trace shows zeros for MOSI from octet `shown` on.
    fn exchange_masked(&mut self, mosi: &[u8], miso: &mut [u8], shown: usize) -> Result<(), Error> {
        self.window_may_be_open = true;
        let outcome = (self.transport.exchange(mosi, miso))
            .map_err(Error::Transport)
            .and_then(|()| self.write_trace(mosi, miso, shown));
        // A transfer may have been cut anywhere, and after either error the caller drops MISO.
        self.in_step &= outcome.is_ok();
        outcome
    }

    fn write_trace(&mut self, mosi: &[u8], miso: &[u8], shown: usize) -> Result<(), Error> {
        let Some(trace) = &mut self.trace else {
            return Ok(());
        };
        let (shown, masked) = (
            hex::encode_upper(&mosi[..shown]),
            "00".repeat(mosi.len() - shown),
        );
        writeln!(trace, "{shown}{masked} {}", hex::encode_upper(miso))
            .and_then(|()| trace.flush())
            .map_err(Error::Trace)
    }
}

/// Whether the trace must hide this frame's data. An envelope that the caller has made may hold
/// anything.
fn is_secret(header: Header) -> bool {
    header.opcode().carries_secrets() || header.opcode() == Opcode::CHECKED
}
