//! Opening the module again after a tamper has locked it.
//!
//! A tamper restarts the firmware, which wipes the electronic serial number (ESN) and every mode.
//! Programs expect to get an event and carry on. So the driver keeps the ESN, and when the module
//! refuses a command as locked, the driver opens it again and repeats the refused command.

use std::time::Duration;

use p25scm_wire::command::{Command, Esn, GetCustody, KvlMode, Open, OpenOptions, Opened};
use p25scm_wire::{Opcode, Reader, Reason};

use super::checked::is_repeatable;
use super::{Channel, Request, encode};
use crate::keys::Event;
use crate::{Error, Transport};

/// What the driver remembers of an open module.
#[derive(Default)]
pub struct Session {
    /// The command that opens the module again, or `None` for a module or a server that never
    /// locks.
    open: Option<Open>,
    /// A tamper event has come since the module was last opened.
    pub tamper_is_reported: bool,
    /// The program has opened the three-wire port, and has not closed it.
    wants_port: bool,
}

impl<T: Transport> Channel<T> {
    /// Starts the session of a module that has just been opened. `opened_with` is what its [`Open`]
    /// held.
    pub fn start_session(&mut self, opened_with: Option<(&Esn, OpenOptions)>) {
        let open = opened_with.map(|(esn, first)| {
            // Taking over and loosening erase keys, so they happen only the first time.
            let mut options = OpenOptions::default();
            options.timeout_erases = first.timeout_erases;
            let esn = esn.clone();
            Open { options, esn }
        });
        self.session = Some(Session {
            open,
            ..Session::default()
        });
    }

    /// Waits for the data of the reply, and opens the module again if a tamper has locked it.
    /// Returns `None` if the time `until` comes first.
    pub(super) fn await_across_tamper(
        &mut self,
        request: &mut Request,
        until: Duration,
    ) -> Result<Option<Vec<u16>>, Error> {
        let command = request.header.opcode();
        loop {
            let outcome = self.await_checked(request, until);
            let Some(session) = &mut self.session else {
                return outcome;
            };
            session.follow(request, matches!(outcome, Ok(Some(_))));
            let Err(Error::Refused { reason, .. }) = outcome else {
                return outcome;
            };
            // The refusal may be of a second copy, and the tamper may have cut the first short.
            let may_have_begun = request.attempts.was_resent() && !is_repeatable(command);
            match reason {
                Reason::LOCKED | Reason::TAMPER if may_have_begun => {
                    return Err(Error::Tampered(command));
                }
                // A key load takes several frames, and the tamper may have erased the earlier ones.
                Reason::LOCKED if command == Opcode::KEY_FILL => {
                    return Err(Error::Tampered(command));
                }
                Reason::LOCKED if session.open.is_some() && !request.attempts.was_locked => {
                    self.unlock()?;
                    let sequence = self.next_sequence();
                    *request = self.request(sequence, request.header, &request.data);
                    request.attempts.was_locked = true;
                    self.send_checked(request)?;
                }
                Reason::COMMAND if command != Opcode::BACK_OFF => {
                    return self.detect_reset().and(outcome);
                }
                _ => return outcome,
            }
        }
    }

    /// Opens the module again after a tamper, for a program that waits for a keyloader and so sends
    /// no command. Returns whether this must be tried again, because the tamper pin is still low.
    pub(super) fn reopen_key_fill_port(&mut self) -> Result<bool, Error> {
        let is_due = (self.session.as_ref()).is_some_and(|session| {
            session.open.is_some() && session.wants_port && session.tamper_is_reported
        });
        match is_due.then(|| self.unlock()) {
            None | Some(Ok(())) => Ok(false),
            Some(Err(
                Error::TamperActive
                | Error::Refused {
                    reason: Reason::TAMPER | Reason::LOCKED,
                    ..
                },
            )) => Ok(true),
            Some(Err(error)) => Err(error),
        }
    }

    fn unlock(&mut self) -> Result<(), Error> {
        let custody = self.ask(&GetCustody {})?;
        let Some(Session {
            open: Some(open),
            tamper_is_reported,
            wants_port,
        }) = &self.session
        else {
            return Ok(());
        };
        let (open, wants_port) = (open.clone(), *wants_port);
        // Events have no check value, so the link may have destroyed this one.
        if !tamper_is_reported {
            self.note_event(match custody.tamper_erases_all {
                true => Event::Zeroized,
                false => Event::RamZeroized,
            });
        }
        if custody.tamper_active {
            return Err(Error::TamperActive);
        }
        if self.ask(&open)? == Opened::Refused {
            return Err(match custody.roots_damaged {
                true => Error::RootsDamaged,
                false => Error::WrongEsn,
            });
        }
        if wants_port {
            self.ask(&KvlMode { on: true })?;
        }
        if let Some(session) = &mut self.session {
            session.tamper_is_reported = false;
        }
        Ok(())
    }

    /// Sends a command, and does not repeat it if the module is locked.
    fn ask<C: Command>(&mut self, request: &C) -> Result<C::Reply, Error> {
        let sequence = self.next_sequence();
        let reply = encode(request, |header, data| {
            self.run_checked(sequence, header, data)
        })?;
        Reader::whole(&reply).or(Err(Error::BadReply(C::OPCODE)))
    }
}

impl Session {
    /// Keeps track of the three-wire port, which a tamper closes.
    fn follow(&mut self, request: &Request, is_done: bool) {
        if request.header.opcode() == Opcode::KVL_MODE
            && let Ok(KvlMode { on }) = Reader::whole(&request.data)
        {
            self.wants_port = on && (is_done || self.wants_port);
        }
    }
}
