//! What the facility reports of each datagram.

use std::fmt;

use p25scm_p25::kmm::{Rsi, Status};

use crate::Due;
use crate::audit::Entry;
use crate::units::Unit;

/// Why a datagram was not acted on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// The datagram is malformed, for another facility, or under a key that is not known.
    Unreadable,
    /// No unit has the RSI from which the datagram claims to come.
    Unknown(Rsi),
    /// The datagram claims to be from this unit, and lacks the MAC or signature that would prove
    /// that.
    Unauthenticated(String),
    /// This unit asked for keys, and may have none.
    Barred(String),
    /// A refusal in this unit's name, with no MAC. It is only a hint.
    Complaint(String, Status),
}

/// What a datagram meant, or what the server did. Units are given by name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A unit, or someone in its name, made contact.
    Request(String),
    /// The unit with this name confirmed a message.
    Acknowledged(String),
    /// The unit with this name found a message number too old, so its numbers jump ahead.
    OutOfStep(String),
    /// The unit with this name could not do what the text says.
    Failed(String, String),
    /// The unit with this name answered a message that no longer waits for an answer.
    Repeated(String),
    /// The facility did not act on a datagram.
    Refused(Refusal),
    /// The server has taken this step of the crypto period, or of a staged replacement of keys.
    Step(Due),
    /// The server could not do what the text says, and goes on with its other work.
    Fault(String),
}

impl Event {
    /// The event as a word for logs and metrics, such as `acknowledged`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Request(_) => "request",
            Self::Acknowledged(_) => "acknowledged",
            Self::OutOfStep(_) => "out_of_step",
            Self::Failed(..) => "failed",
            Self::Repeated(_) => "repeated",
            Self::Refused(_) => "refused",
            Self::Step(_) => "step",
            Self::Fault(_) => "fault",
        }
    }

    pub(crate) fn entry(&self, unit: &Unit) -> Entry {
        let entry = |action| Entry::new(action, self).of(unit);
        match self {
            Self::OutOfStep(_) => entry("unit.out_of_step"),
            Self::Failed(_, what) => entry("unit.failed").with("trouble", &**what),
            _ => entry("unit.refused"),
        }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Request(unit) => write!(f, "{unit}: made contact"),
            Self::Acknowledged(unit) => write!(f, "{unit}: acknowledged"),
            Self::OutOfStep(unit) => write!(
                f,
                "{unit}: refused a message number; the next ones jump ahead"
            ),
            Self::Failed(unit, what) => write!(f, "{unit}: {what}"),
            Self::Repeated(unit) => write!(f, "{unit}: duplicate or late answer ignored"),
            Self::Refused(Refusal::Unreadable) => {
                f.write_str("refused: malformed, misaddressed, or under an unknown key")
            }
            Self::Refused(Refusal::Unknown(rsi)) if rsi.get() == 1 => f.write_str(
                "refused: no unit has RSI 1, which is that of a new module; give the radio its own with `otar config --rsi`",
            ),
            Self::Step(due) => write!(f, "done: {due}"),
            Self::Fault(what) => f.write_str(what),
            Self::Refused(Refusal::Unknown(rsi)) => write!(f, "refused: no unit has RSI {rsi}"),
            Self::Refused(Refusal::Unauthenticated(unit)) => {
                write!(f, "refused: no valid MAC or signature of {unit}")
            }
            Self::Refused(Refusal::Barred(unit)) => write!(f, "refused: {unit} may not be rekeyed"),
            Self::Refused(Refusal::Complaint(unit, status)) => {
                write!(f, "{unit} may have refused a message: {status}")
            }
        }
    }
}
