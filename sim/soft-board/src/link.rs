//! A transport to the firmware on the software board.

use std::collections::VecDeque;
use std::time::{Duration, Instant};
use std::{io, thread};

use p25scm_driver::wire::{Header, Opcode, Reason, burst};
use p25scm_driver::{Error, Link, Transport};

/// The link's framing in software. Each frame must come in one select, and voice is not carried.
pub struct SoftLink {
    radio: crate::Radio,
    replies: VecDeque<VecDeque<u16>>,
    began: Instant,
}

impl SoftLink {
    /// A link to a blank module that has booted and is authenticated.
    pub fn to_blank_module() -> Self {
        Self {
            radio: crate::Radio::new(1),
            replies: VecDeque::new(),
            began: Instant::now(),
        }
    }

    fn reply(&mut self, opcode: Opcode, outcome: Result<Vec<u16>, Reason>) {
        let (opcode, data) = match outcome {
            Ok(data) => (opcode.reply(), data),
            Err(reason) => (
                Opcode::INVALID,
                vec![u16::from_be_bytes([opcode.0, reason.0])],
            ),
        };
        let header = Header::new(opcode, data.len()).0;
        self.replies
            .push_back([header].into_iter().chain(data).collect());
    }
}

impl Transport for SoftLink {
    fn link(&self) -> Link {
        Link::new(25_000_000, 4096).simulated(Duration::ZERO)
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        miso.fill(0);
        match Vec::from_iter(mosi.as_chunks().0.iter().copied().map(u16::from_be_bytes))[..] {
            [] => self.reply(Opcode(0), Err(Reason::RECEIVE)),
            [burst::RESTART] => {}
            [0, ..] => {
                let mut reply = self.replies.pop_front().unwrap_or_default();
                for pair in &mut miso.as_chunks_mut().0[1..] {
                    *pair = reply.pop_front().unwrap_or(0).to_be_bytes();
                }
                if !reply.is_empty() {
                    self.replies.push_front(reply);
                }
            }
            [header, ref data @ ..] => match self.radio.transact(Header(header), data) {
                Err(Error::Refused { opcode, reason }) => self.reply(opcode, Err(reason)),
                other => self.reply(Header(header).opcode(), Ok(other.unwrap())),
            },
        }
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        thread::sleep(time);
        Ok(())
    }

    fn now(&self) -> Duration {
        self.began.elapsed()
    }
}
