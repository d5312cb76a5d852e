//! SCM frames from and to the host.

use p25scm_wire::map::{
    COMMAND_TAG_AT, COMMAND_VALID_AT, IDLE_ABANDON_AT, MAILBOX_BITS, REG_COMMAND, REG_IDLE,
    REG_REPLY, REPLY_LAST_AT, TAG_DATA, TAG_DROPPED, TAG_FIRST_HEADER, register,
};
use p25scm_wire::{FRAME_TIMEOUT_MS, Header, MAX_DATA_WORDS, Opcode, Reason, Wire, Writer};
use zeroize::Zeroize;

use crate::hardware::{Deadline, Hardware};

/// Room that the reply queue must have before a command is taken: for the longest reply, and for
/// replies that nobody asked for.
const RESERVED_WORDS: u32 = 1 + MAX_DATA_WORDS as u32 + 16;

/// Puts frames together from the words of the command queue.
pub struct Receiver<H> {
    hardware: H,
    header: Option<Header>,
    received: usize,
    words: [u16; MAX_DATA_WORDS],
    /// When to give up on the gateware's unfinished frame.
    timeout: Option<Deadline>,
    muted: bool,
}

impl<H: Hardware> Receiver<H> {
    pub fn new(hardware: H) -> Self {
        Self {
            hardware,
            header: None,
            received: 0,
            words: [0; MAX_DATA_WORDS],
            timeout: None,
            muted: false,
        }
    }

    /// Ignores frames until the next select. After a word that makes no sense, those that follow
    /// may be voice, and must not be taken for commands.
    pub fn mute(&mut self) {
        self.muted = true;
    }

    /// The next frame's opcode, with its data or why it has none. Call [`wipe`](Self::wipe) when
    /// done with it.
    pub fn poll(&mut self) -> Option<(Opcode, Result<&[u16], Reason>)> {
        let hardware = self.hardware;
        if hardware.read(register(REG_REPLY)) + RESERVED_WORDS >= 1 << MAILBOX_BITS {
            return None;
        }
        let mut progress = false;
        loop {
            let entry = hardware.read(register(REG_COMMAND));
            if entry >> COMMAND_VALID_AT & 1 == 0 {
                break;
            }
            progress = true;
            match (entry >> COMMAND_TAG_AT & 3) as u8 {
                TAG_DROPPED => return Some(self.drop_frame()),
                TAG_DATA if self.header.is_none() => {}
                TAG_DATA => {
                    if let Some(slot) = self.words.get_mut(self.received) {
                        *slot = entry as u16;
                    }
                    self.received += 1;
                }
                tag => {
                    self.muted &= tag != TAG_FIRST_HEADER;
                    self.header = Some(Header(entry as u16));
                }
            }
            if let Some(header) = self
                .header
                .take_if(|header| header.count() == self.received)
            {
                (self.timeout, progress) = (None, false);
                if !self.muted {
                    let data = self.words.get(..self.received).ok_or(Reason::LENGTH);
                    return Some((header.opcode(), data));
                }
                self.wipe();
            }
        }

        hardware.write(register(REG_IDLE), 0);
        if progress {
            self.timeout = Some(Deadline::after_ms(hardware, FRAME_TIMEOUT_MS));
        } else if self
            .timeout
            .is_some_and(|timeout| timeout.has_passed(hardware))
        {
            hardware.write(register(REG_IDLE), 1 << IDLE_ABANDON_AT);
            return Some(self.drop_frame());
        }
        None
    }

    /// Forgets the last frame, which may have held keys.
    pub fn wipe(&mut self) {
        self.words[..self.received.min(MAX_DATA_WORDS)].zeroize();
        self.received = 0;
    }

    fn drop_frame(&mut self) -> (Opcode, Result<&[u16], Reason>) {
        (self.timeout, self.muted) = (None, true);
        let opcode = self.header.take().map_or(Opcode(0), Header::opcode);
        (opcode, Err(Reason::RECEIVE))
    }
}

/// Queues replies.
pub struct Sender<H> {
    hardware: H,
    words: [u16; MAX_DATA_WORDS],
    /// Words queued since the last [`mark`](Self::mark).
    since_mark: u32,
}

impl<H: Hardware> Sender<H> {
    pub fn new(hardware: H) -> Self {
        Self {
            hardware,
            words: [0; MAX_DATA_WORDS],
            since_mark: 0,
        }
    }

    pub fn send(&mut self, opcode: Opcode, data: &impl Wire) {
        let mut out = Writer::new(&mut self.words);
        out.put(data);
        let count = out.words().len();
        self.flush(opcode, count);
    }

    pub fn refuse(&mut self, opcode: Opcode, reason: Reason) {
        self.send(Opcode::INVALID, &u16::from_be_bytes([opcode.0, reason.0]));
    }

    /// Notes the replies queued so far, for [`marked_were_read`](Self::marked_were_read).
    pub fn mark(&mut self) {
        self.since_mark = 0;
    }

    pub fn marked_were_read(&self) -> bool {
        self.hardware.read(register(REG_REPLY)) <= self.since_mark
    }

    fn flush(&mut self, opcode: Opcode, count: usize) {
        let mut word = Header::new(opcode, count).0;
        for &next in &self.words[..count] {
            self.hardware.write(register(REG_REPLY), word.into());
            word = next;
        }
        let last = u32::from(word) | 1 << REPLY_LAST_AT;
        self.hardware.write(register(REG_REPLY), last);
        self.since_mark = self.since_mark.saturating_add(1 + count as u32);
    }
}
