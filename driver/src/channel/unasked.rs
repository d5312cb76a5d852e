//! The events that the module reports without being asked.

use std::time::Duration;

use p25scm_wire::command::GetInfo;

use super::checked::Received;
use super::{Channel, USUAL_REPLY_WORDS};
use crate::keys::Event;
use crate::{Error, Transport};

/// The oldest events are dropped if nobody takes them.
const MAX_EVENTS: usize = 1024;

/// How often to look whether the tamper pin is high again, while a keyloader is waited for.
const UNLOCK_INTERVAL: Duration = Duration::from_millis(20);

impl<T: Transport> Channel<T> {
    /// Takes the oldest event. Returns `None` if no event comes within `timeout`.
    pub fn next_event(&mut self, timeout: Duration) -> Result<Option<Event>, Error> {
        let outcome = self.await_event(timeout);
        self.close_window_after(outcome)?;
        Ok(self.events.pop_front())
    }

    pub fn forget_events(&mut self) {
        self.events.clear();
    }

    /// The oldest event that has already arrived.
    pub fn take_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    pub fn note_event(&mut self, event: Event) {
        if self.events.len() == MAX_EVENTS {
            self.events.pop_front();
        }
        self.events.push_back(event);
        if let (Event::Zeroized | Event::RamZeroized, Some(session)) = (event, &mut self.session) {
            session.tamper_is_reported = true;
        }
    }

    /// Recovers from a damaged report, which may have told of a reset or a tamper. The frames that
    /// the module sends by itself have no check value.
    fn recover_unasked(&mut self) -> Result<(), Error> {
        if !self.checks_frames() {
            // If the window is open, this makes the module announce itself again.
            self.back_off();
            return self.find_place();
        }
        // The module refuses this after a reset or a tamper, and the refusal is then looked into.
        self.in_step = false;
        match self.command(&GetInfo {}) {
            Ok(_) | Err(Error::Refused { .. }) => Ok(()),
            Err(error) => Err(error),
        }
    }

    fn await_event(&mut self, timeout: Duration) -> Result<(), Error> {
        self.catch_up()?;
        let deadline = self.transport.now().saturating_add(timeout);
        while self.events.is_empty() {
            let is_locked = self.reopen_key_fill_port()?;
            // One poll comes after the deadline, in case the host itself was held up.
            let now = self.transport.now();
            match is_locked {
                true => self.wait(deadline.saturating_sub(now).min(UNLOCK_INTERVAL))?,
                false => self.wait_for_reply(deadline)?,
            }
            match self.receive(USUAL_REPLY_WORDS)? {
                Received::Event(event) => self.note_event(event),
                Received::Announcement(_) => return Err(Error::Reset),
                Received::Unreadable(_) => self.recover_unasked()?,
                _ => {}
            }
            if now >= deadline {
                break;
            }
        }
        Ok(())
    }
}
