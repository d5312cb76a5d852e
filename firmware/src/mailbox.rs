//! The frames of commands from the host, and of replies to the host.

use p25scm_wire::map::{
    COMMAND_TAG_AT, COMMAND_VALID_AT, IDLE_ABANDON_AT, MAILBOX_BITS, REG_COMMAND, REG_IDLE,
    REG_REPLY, REPLY_LAST_AT, TAG_DATA, TAG_DROPPED, TAG_FIRST_HEADER, register,
};
use p25scm_wire::{FRAME_TIMEOUT_MS, Header, MAX_DATA_WORDS, Opcode, Reason, checked};
use zeroize::Zeroize;

use crate::hardware::{Deadline, Hardware};

/// Room that the reply queue must have before a command is taken: for the longest reply, and for
/// replies that nobody asked for.
const RESERVED_WORDS: u32 = 1 + checked::MAX_WORDS as u32 + 16;

/// Room in the reply queue that key fill reports leave free for the report of a tamper.
const TAMPER_WORDS: u32 = 8;

/// The data of one frame, with room for the envelope of a checked frame.
pub type Words = [u16; checked::MAX_WORDS];

/// The data word of a refusal (`FF`).
pub fn refusal(opcode: Opcode, reason: Reason) -> u16 {
    u16::from_be_bytes([opcode.0, reason.0])
}

/// Puts frames together from the words of the command queue.
pub struct Receiver<'a, H> {
    hardware: H,
    header: Option<Header>,
    received: usize,
    words: &'a mut Words,
    /// When to give up on the gateware's unfinished frame.
    timeout: Option<Deadline>,
    muted: bool,
}

impl<'a, H: Hardware> Receiver<'a, H> {
    pub fn new(hardware: H, words: &'a mut Words) -> Self {
        Self {
            hardware,
            header: None,
            received: 0,
            words,
            timeout: None,
            muted: false,
        }
    }

    /// Ignores frames until the next SPI transfer begins. After a word that makes no sense, the
    /// words that follow may be voice, and must not be taken for commands.
    pub fn mute(&mut self) {
        self.muted = true;
    }

    /// Returns the next frame's header, with its data or the reason why it has none. Call
    /// [`wipe`](Self::wipe) when done with the frame.
    pub fn poll(&mut self) -> Option<(Header, Result<&mut [u16], Reason>)> {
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
                    let data = match header.opcode() {
                        Opcode::CHECKED => {
                            self.words.get_mut(..self.received).ok_or(Reason::RECEIVE)
                        }
                        _ => (self.words[..MAX_DATA_WORDS].get_mut(..self.received))
                            .ok_or(Reason::LENGTH),
                    };
                    return Some((header, data));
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

    /// Wipes the last frame, which may have held keys.
    pub fn wipe(&mut self) {
        self.words[..self.received.min(checked::MAX_WORDS)].zeroize();
        self.received = 0;
    }

    fn drop_frame(&mut self) -> (Header, Result<&mut [u16], Reason>) {
        (self.timeout, self.muted) = (None, true);
        let header = self.header.take().unwrap_or(Header(0));
        (header, Err(Reason::RECEIVE))
    }
}

/// Queues replies.
pub struct Sender<H> {
    hardware: H,
    /// Words queued since the last [`mark`](Self::mark).
    since_mark: u32,
}

impl<H: Hardware> Sender<H> {
    pub fn new(hardware: H) -> Self {
        Self {
            hardware,
            since_mark: 0,
        }
    }

    /// Queues a reply. The reply is dropped if the queue is full, which only an endless series of
    /// tampers can cause.
    pub fn send(&mut self, opcode: Opcode, data: &[u16]) {
        if !self.has_room(1 + data.len() as u32) {
            return;
        }
        let mut word = Header::new(opcode, data.len()).0;
        for &next in data {
            self.hardware.write(register(REG_REPLY), word.into());
            word = next;
        }
        let last = u32::from(word) | 1 << REPLY_LAST_AT;
        self.hardware.write(register(REG_REPLY), last);
        self.since_mark = self.since_mark.saturating_add(1 + data.len() as u32);
    }

    /// Lowers `busy` once a command is answered. A tamper from then on costs the host no command.
    pub fn finish(&self) {
        self.hardware.write(register(REG_IDLE), 0);
    }

    /// Queues a report that the host has not asked for, unless the queue is nearly full. Returns
    /// whether the report was queued.
    pub fn report(&mut self, opcode: Opcode, data: &[u16]) -> bool {
        let room = self.has_room(1 + data.len() as u32 + TAMPER_WORDS);
        if room {
            self.send(opcode, data);
        }
        room
    }

    pub fn refuse(&mut self, opcode: Opcode, reason: Reason) {
        self.send(Opcode::INVALID, &[refusal(opcode, reason)]);
    }

    /// Notes the replies queued so far, for [`marked_were_read`](Self::marked_were_read).
    pub fn mark(&mut self) {
        self.since_mark = 0;
    }

    pub fn marked_were_read(&self) -> bool {
        self.hardware.read(register(REG_REPLY)) <= self.since_mark
    }

    pub fn all_were_read(&self) -> bool {
        self.hardware.read(register(REG_REPLY)) == 0
    }

    fn has_room(&self, words: u32) -> bool {
        self.hardware.read(register(REG_REPLY)) + words < 1 << MAILBOX_BITS
    }
}

/// Puts the high octet of each word first, in place, and returns the octets. A second call undoes it.
pub fn swap(words: &mut [u16]) -> &mut [u8] {
    words.iter_mut().for_each(|word| *word = word.to_be());
    bytemuck::cast_slice_mut(words)
}
