//! Closing the authentication window after a failure.
//!
//! Reading the announcement (`AA`) opens the window. If no host authenticates within 10 s, an
//! unguarded store is erased, and a guarded module stays locked until a reset. Any transfer can
//! read the announcement unnoticed: MISO may be damaged, or a burst may be taken for a DATA_LOAD.
//! So every call that fails on the link ends with a back-off, which is the command Close the window
//! (`22`). A module whose window is closed refuses that command.

use p25scm_wire::checked::Sequence;
use p25scm_wire::{Header, Opcode, Reason};

use super::{Channel, Framing, Posted};
use crate::{Error, Transport};

/// How often to send a back-off. The driver cannot know whether one has arrived, and a second does
/// no harm.
const BACK_OFF_ATTEMPTS: usize = 2;

const BACK_OFF: Header = Header::new(Opcode::BACK_OFF, 0);

impl<T: Transport> Channel<T> {
    /// Passes `outcome` on, and backs off if the link has failed or the module was reset.
    pub fn close_window_after<R>(&mut self, outcome: Result<R, Error>) -> Result<R, Error> {
        let has_failed = matches!(
            outcome,
            Err(Error::Transport(_)
                | Error::Trace(_)
                | Error::NoAnswer(_)
                | Error::AllOnes
                | Error::BadReply(_)
                | Error::Damaged
                | Error::Reset)
        );
        // A back-off would make the module forget its reply to a posted command. That command's own
        // outcome passes through here later.
        if has_failed && !matches!(self.posted, Some(Posted::Waiting(_))) {
            self.back_off();
        }
        outcome
    }

    /// Closes the window over a link that may be failing. Nothing is read, since reading the next
    /// announcement would open the window again. Every transfer is tried, even if the last one
    /// failed.
    pub fn back_off(&mut self) {
        self.in_step = false;
        if !self.window_may_be_open {
            return;
        }
        let framing = match self.transport.link().plain_frames_only {
            true => Framing::Plain,
            false => self.framing,
        };
        for _ in 0..BACK_OFF_ATTEMPTS {
            // Each of these fits one select, so a failing trace cannot cut it short.
            if framing != Framing::Plain {
                let _ = self.drop_frame();
                let _ = self.send_envelope(Sequence::NONE, BACK_OFF, &[]);
            }
            if framing != Framing::Checked {
                let _ = self.drop_frame();
                let _ = self.send_plain(BACK_OFF, &[]);
            }
        }
        self.window_may_be_open = false;
    }

    /// Finds out whether an open module that has refused a command as not served was reset, and its
    /// announcement lost. The module accepts a back-off only in the authentication window.
    pub(super) fn detect_reset(&mut self) -> Result<(), Error> {
        let sequence = self.next_sequence();
        match self.run_checked(sequence, BACK_OFF, &[]) {
            Ok(_) => Err(Error::Reset),
            Err(Error::Refused {
                reason: Reason::COMMAND | Reason::LOCKED | Reason::TAMPER,
                ..
            }) => Ok(()),
            Err(error) => Err(error),
        }
    }
}
