//! The keyloader's three-wire port, which moves characters between the gateware and a session.

use p25scm_p25::key_fill::three_wire::{Event, Session, TIMEOUT_MS};
use p25scm_wire::command::LineStatus;
use p25scm_wire::map::{
    KFD_LINE_AT, KFD_OVERRUN_AT, KFD_PARITY_AT, KFD_SENDING_AT, KFD_SENSE_AT, KFD_SIGNATURE_AT,
    KFD_STUCK_AT, KFD_VALID_AT, REG_KFD, register,
};

use crate::hardware::{Deadline, Hardware};

pub struct Port<'a, H> {
    hardware: H,
    pub session: &'a mut Session,
    pub status: LineStatus,
    timeout: Option<Deadline>,
}

pub fn count(counter: &mut u16) {
    *counter = counter.wrapping_add(1);
}

impl<'a, H: Hardware> Port<'a, H> {
    pub fn new(hardware: H, session: &'a mut Session) -> Self {
        Self {
            hardware,
            session,
            status: LineStatus::default(),
            timeout: None,
        }
    }

    /// Opens the port, discarding whatever arrived while it was closed.
    pub fn open(&mut self) {
        self.status = LineStatus::default();
        self.sample();
    }

    /// Reads the register, which takes its character, and notes the levels.
    pub fn sample(&mut self) -> u32 {
        let port = self.hardware.read(register(REG_KFD));
        self.status.sense = port & 1 << KFD_SENSE_AT != 0;
        // The host can ask faster than the bits come, so it must never learn the level itself.
        self.status.data_low = port & 1 << KFD_STUCK_AT != 0;
        port
    }

    /// Receives or sends a character, and returns whether the session has a request.
    pub fn poll(&mut self) -> bool {
        let port = self.sample();
        let (is, octet) = (|bit: u8| port & 1 << bit != 0, port as u8);
        let mut event = None;
        if is(KFD_SIGNATURE_AT) {
            count(&mut self.status.signatures);
            self.session.signature();
            // After a long command, the character behind the signature may be here already.
            if is(KFD_VALID_AT) && octet != 0 {
                event = self.session.receive(octet);
            }
        } else if is(KFD_VALID_AT) {
            if is(KFD_PARITY_AT) || is(KFD_OVERRUN_AT) {
                count(&mut self.status.bad_characters);
                self.session.abandon();
            } else {
                event = self.session.receive(octet);
            }
        } else if !self.session.is_answering() || !self.send(port) {
            if self
                .timeout
                .take_if(|end| end.has_passed(self.hardware))
                .is_some()
            {
                if !self.session.is_idle() {
                    count(&mut self.status.timeouts);
                }
                self.session.abandon();
            }
            return false;
        }
        self.timeout = Some(Deadline::after_ms(self.hardware, TIMEOUT_MS));
        match event {
            Some(Event::Opened) => count(&mut self.status.sessions),
            Some(Event::Message) => count(&mut self.status.messages),
            // A key signature starts like a zero.
            Some(Event::Unexpected) if octet == 0 => {}
            Some(Event::BadFrame | Event::Unexpected) => count(&mut self.status.bad_frames),
            None => {}
        }
        event == Some(Event::Message)
    }

    /// Sends the next octet if the wire is free. This is a separate function so that the main
    /// loop's timing does not follow the wire while a key is on it.
    #[inline(never)]
    fn send(&mut self, port: u32) -> bool {
        if port & (1 << KFD_SENDING_AT | 1 << KFD_LINE_AT) != 0 {
            return false;
        }
        let octet = self.session.next_to_send();
        (octet.map(|octet| self.hardware.write(register(REG_KFD), octet.into()))).is_some()
    }
}
