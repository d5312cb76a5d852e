//! The radio's side of a three-wire session with a keyloader, octet by octet. The caller must
//! detect timeouts.

use zeroize::Zeroize;

use crate::kmm::{MAX_DATAGRAM_OCTETS, MAX_OCTETS, Rsi};

/// A session that has been silent for this long is over.
pub const TIMEOUT_MS: u32 = 5_000;

const READY_REQUEST: u8 = 0xC0;
const READY: u8 = 0xD0;
const TRANSFER_DONE: u8 = 0xC1;
const FRAME: u8 = 0xC2;
const DISCONNECT: u8 = 0x92;
const DISCONNECTED: u8 = 0x90;

/// A frame is its opcode, a length, a control octet, an RSI, the KMM and a CRC. Where the control
/// octet announces outer encryption, a datagram's preamble goes ahead of the KMM.
const CONTROL_AT: usize = 3;
const KMM_AT: usize = 7;
const CRC_OCTETS: usize = 2;
const CONTROL_ENCRYPTED: u8 = 0x02;

/// CRC-16/MCRF4XX, which is sent low octet first.
pub fn crc(octets: &[u8]) -> u16 {
    octets.iter().fold(0xFFFF, |crc, &octet| {
        // Eight steps at once. A compiler would make a branch of each, and the octets are keys.
        let low = crc as u8 ^ octet;
        let mixed = u16::from(low ^ low << 4);
        crc >> 8 ^ mixed << 8 ^ mixed << 3 ^ mixed >> 4
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
enum State {
    Idle = 0,
    Woken,
    Open,
    InFrame,
    Closing,
}

/// What happened when a session received an octet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// A session has begun.
    Opened,
    /// A valid frame has arrived. Read it with [`request`](Session::request), and answer it with
    /// [`respond`](Session::respond).
    Message,
    /// A frame had a bad length or CRC, and the session is over.
    BadFrame,
    /// An opcode arrived out of turn, and the session is over.
    Unexpected,
}

/// The state of a three-wire session. One buffer serves both directions, since the wire is half
/// duplex.
pub struct Session {
    state: State,
    /// Octets of `frame` that were received, or are to be sent.
    length: usize,
    /// Octets of `frame` that are still to be sent.
    unsent: usize,
    frame: [u8; KMM_AT + MAX_DATAGRAM_OCTETS + CRC_OCTETS],
}

impl Session {
    /// A session that waits for a key signature, the pattern with which a keyloader wakes a radio.
    pub const IDLE: Self = Self {
        state: State::Idle,
        length: 0,
        unsent: 0,
        frame: [0; _],
    };

    /// Whether the session is waiting for a key signature.
    pub fn is_idle(&self) -> bool {
        self.state == State::Idle
    }

    /// Whether the session has octets to send.
    pub fn is_answering(&self) -> bool {
        self.unsent > 0
    }

    /// Ends the session, and wipes what it had received.
    pub fn abandon(&mut self) {
        self.enter(State::Idle);
    }

    /// Handles a key signature, which starts a new session in any state.
    pub fn signature(&mut self) {
        self.enter(State::Woken);
    }

    /// Takes an octet from the keyloader.
    pub fn receive(&mut self, octet: u8) -> Option<Event> {
        let (state, answer) = match (self.state, octet) {
            (State::Idle, _) => return None,
            (State::InFrame, _) => return self.extend_frame(octet),
            (State::Open, FRAME) => {
                self.enter(State::InFrame);
                return self.extend_frame(octet);
            }
            (State::Woken, READY_REQUEST) => (State::Open, READY),
            (State::Open, TRANSFER_DONE) => (State::Closing, TRANSFER_DONE),
            (State::Closing, DISCONNECT) => (State::Idle, DISCONNECTED),
            _ => {
                self.abandon();
                return Some(Event::Unexpected);
            }
        };
        self.enter(state);
        (self.frame[0], self.length, self.unsent) = (answer, 1, 1);
        (answer == READY).then_some(Event::Opened)
    }

    /// The key management message (KMM) that arrived with [`Event::Message`], or `None` if it is
    /// under outer encryption.
    pub fn request(&self) -> Option<&[u8]> {
        let (content, is_encrypted) = self.content();
        (!is_encrypted).then_some(content)
    }

    /// The content of the frame that arrived with [`Event::Message`]. The flag is true for an
    /// encrypted datagram, and false for a bare KMM.
    pub fn content(&self) -> (&[u8], bool) {
        let content = self.frame.get(KMM_AT..self.length.wrapping_sub(CRC_OCTETS));
        (content.unwrap_or_default(), self.is_encrypted())
    }

    /// Wipes the request, and frames `kmm` for [`next_to_send`](Self::next_to_send).
    pub fn respond(&mut self, kmm: &[u8]) {
        self.respond_with(&kmm[..kmm.len().min(MAX_OCTETS)], false);
    }

    /// Wipes the request, and frames `content` for [`next_to_send`](Self::next_to_send). `content`
    /// is an encrypted datagram if `is_encrypted`, and otherwise a bare KMM.
    pub fn respond_with(&mut self, content: &[u8], is_encrypted: bool) {
        self.enter(State::Open);
        let kmm = &content[..content.len().min(MAX_DATAGRAM_OCTETS)];
        let control = if is_encrypted { CONTROL_ENCRYPTED } else { 0 };
        let end = KMM_AT + kmm.len();
        let [high, low] = ((end + CRC_OCTETS - CONTROL_AT) as u16).to_be_bytes();
        let [a, b, c] = Rsi::ANY.0;
        self.frame[..KMM_AT].copy_from_slice(&[FRAME, high, low, control, a, b, c]);
        self.frame[KMM_AT..end].copy_from_slice(kmm);
        [self.frame[end], self.frame[end + 1]] = crc(&self.frame[CONTROL_AT..end]).to_le_bytes();
        (self.length, self.unsent) = (end + CRC_OCTETS, end + CRC_OCTETS);
    }

    /// Takes the next octet for the keyloader.
    pub fn next_to_send(&mut self) -> Option<u8> {
        self.unsent = self.unsent.checked_sub(1)?;
        self.frame.get(self.length - 1 - self.unsent).copied()
    }

    fn is_encrypted(&self) -> bool {
        self.frame[CONTROL_AT] & CONTROL_ENCRYPTED != 0
    }

    fn enter(&mut self, state: State) {
        self.frame
            .iter_mut()
            .take(self.length)
            .for_each(u8::zeroize);
        (self.state, self.length, self.unsent) = (state, 0, 0);
    }

    fn extend_frame(&mut self, octet: u8) -> Option<Event> {
        *self.frame.get_mut(self.length)? = octet;
        self.length += 1;
        if self.length < CONTROL_AT {
            return None;
        }
        let whole = CONTROL_AT + usize::from(u16::from_be_bytes([self.frame[1], self.frame[2]]));
        // The control octet comes after the length.
        let most = match self.length == CONTROL_AT || self.is_encrypted() {
            true => MAX_DATAGRAM_OCTETS,
            false => MAX_OCTETS,
        };
        if (KMM_AT + CRC_OCTETS..=KMM_AT + most + CRC_OCTETS).contains(&whole) {
            if self.length < whole {
                return None;
            }
            if crc(&self.frame[CONTROL_AT..whole]) == 0 {
                self.state = State::Open;
                return Some(Event::Message);
            }
        }
        self.abandon();
        Some(Event::BadFrame)
    }
}
