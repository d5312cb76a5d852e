//! The block commands. Each pair of contexts that a client uses is lent one of the module's stream
//! IDs (SIDs).

use p25scm_driver::p25::Algorithm;
use p25scm_driver::wire::command::{Mode, Sid};
use p25scm_driver::wire::{CipherStatus, Header, Opcode, Reason};
use p25scm_driver::{Direction, Error, Transport};

use super::line::Line;
use crate::request::ClientId;

#[derive(Clone, Copy)]
enum Action {
    Start(Direction),
    Apply(Direction),
    Status,
}

/// Each command for the single pair of contexts, and its form with a SID.
const COMMANDS: [(Opcode, Opcode, Action); 5] = {
    use {Action::*, Direction::*};
    [
        (
            Opcode::ENCRYPT_INIT,
            Opcode::ENCRYPT_INIT_SID,
            Start(Encrypt),
        ),
        (
            Opcode::DECRYPT_INIT,
            Opcode::DECRYPT_INIT_SID,
            Start(Decrypt),
        ),
        (Opcode::ENCRYPT, Opcode::ENCRYPT_SID, Apply(Encrypt)),
        (Opcode::DECRYPT, Opcode::DECRYPT_SID, Apply(Decrypt)),
        (Opcode::STATUS, Opcode::STATUS_SID, Status),
    ]
};

fn find(opcode: Opcode) -> Option<(Opcode, Opcode, Action)> {
    (COMMANDS.into_iter()).find(|&(single, with_sid, _)| opcode == single || opcode == with_sid)
}

pub fn serves(opcode: Opcode) -> bool {
    find(opcode).is_some()
}

/// The client that has borrowed each of the module's SIDs.
#[derive(Default)]
pub struct Blocks([Option<Loan>; Sid::COUNT]);

#[derive(Clone, Copy)]
struct Loan {
    /// The client, and the SID that the client uses. `None` stands for its commands without a SID.
    holder: (ClientId, Option<u16>),
    /// Whether this client has started the context of each direction. No command wipes a context,
    /// so a context that this client has not started may still have an earlier client's key.
    started: [bool; 2],
}

impl Blocks {
    pub fn release(&mut self, id: ClientId) {
        for loan in &mut self.0 {
            loan.take_if(|loan| loan.holder.0 == id);
        }
    }

    pub fn run(
        &mut self,
        line: &mut Line<'_, impl Transport>,
        id: ClientId,
        opcode: Opcode,
        mut data: &[u16],
    ) -> Result<Vec<u16>, Error> {
        let refused = |reason| Error::Refused { opcode, reason };
        let (single, with_sid, action) = find(opcode).ok_or(refused(Reason::COMMAND))?;
        let mut own_sid = None;
        if opcode == with_sid {
            let sid = *data.split_off_last().ok_or(refused(Reason::LENGTH))?;
            own_sid = Some(Sid::new(sid).map(|_| sid).ok_or(refused(Reason::SID))?);
        }
        let holder = (id, own_sid);
        let held = (self.0.iter()).position(|loan| loan.is_some_and(|loan| loan.holder == holder));
        let mut started = (held.and_then(|sid| self.0[sid])).map_or([false; 2], |l| l.started);
        let mut relay = |sid: usize| {
            let data = [data, &[sid as u16]].concat();
            let mut reply = line.relay(Header::new(with_sid, data.len()), &data)?;
            reply.pop();
            Ok::<_, Error>(reply)
        };

        let mut reply = match (action, held) {
            (Action::Start(direction), _) => {
                let sid = held.or_else(|| self.0.iter().position(Option::is_none));
                let sid = sid.ok_or(Error::TooManyStreams(Sid::COUNT))?;
                let reply = relay(sid)?;
                started[direction as usize] = true;
                self.0[sid] = Some(Loan { holder, started });
                reply
            }
            (Action::Apply(direction), Some(sid)) if started[direction as usize] => relay(sid)?,
            (Action::Apply(_), _) => return Err(refused(Reason::NOT_INITIALIZED)),
            (Action::Status, Some(sid)) => hide_unstarted(relay(sid)?, started),
            (Action::Status, None) => {
                let reply = line.relay(Header::new(single, data.len()), data)?;
                hide_unstarted(reply, started)
            }
        };
        reply.extend(own_sid);
        Ok(reply)
    }
}

fn hide_unstarted(mut status: Vec<u16>, started: [bool; 2]) -> Vec<u16> {
    for direction in [Direction::Encrypt, Direction::Decrypt] {
        if let ([_, cipher], false) = (&mut status[..], started[direction as usize]) {
            // These set every bit of a context.
            let all = CipherStatus::default().with_context(direction, Algorithm::Aes256, Mode::Ofb);
            *cipher &= !all.0;
        }
    }
    status
}
