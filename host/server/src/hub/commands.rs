//! Who may send which command, and what is done with it.

use p25scm_driver::wire::command::{
    CloseStream, EsnState, OnTamper, Open, OpenAirStream, OpenAirStreamChecked, Opened,
    StreamOpened,
};
use p25scm_driver::wire::{Header, Opcode, Reader, Reason, burst};
use p25scm_driver::{Direction, Error, KeyRef, Transport};

use super::blocks::{self, Blocks};
use super::line::Line;
use super::sessions::{Hold, Sessions};
use super::voice::Calls;
use crate::Access;
use crate::request::{Answer, ClientId, Reply, words};

/// These change nothing, and tell nothing of any key.
const QUESTIONS: [Opcode; 4] = [
    Opcode::INFO,
    Opcode::VERSION,
    Opcode::MODEL,
    Opcode::CUSTODY,
];

/// As the first word of a select on the real link, this would open a burst.
const BURST: Opcode = Header(burst::CONTINUE).opcode();

const SERVER_DECIDES: &str = "a client cannot change how the module guards its keys; stop the server, and open the module directly";

pub struct Dispatcher<'a, T> {
    pub id: ClientId,
    pub access: Access,
    pub line: Line<'a, T>,
    pub blocks: &'a mut Blocks,
    pub sessions: &'a mut Sessions,
}

impl<T: Transport> Dispatcher<'_, T> {
    pub fn run(&mut self, header: Header, data: &[u16]) -> Result<Answer, Error> {
        let opcode = header.opcode();
        let refused = |reason| Error::Refused { opcode, reason };
        let answer = |data| Answer::Reply(Reply(opcode.reply(), data));
        if let Some(hold) = Hold::ended_by(opcode, data) {
            self.sessions.release(&mut self.line, self.id, hold)?;
            return Ok(answer(Vec::new()));
        }
        let reply = match opcode {
            // The module is running and is the client's own, whatever ESN that has. None of these
            // may reach the real one, whose ESN a client must not be able to guess at or replace.
            Opcode::PROBE => words(&EsnState::Same),
            Opcode::OPEN => {
                let Open { options, .. } = Reader::whole(data).map_err(refused)?;
                if options.on_tamper == OnTamper::Keep || options.timeout_erases {
                    return Ok(Answer::Failure(SERVER_DECIDES.into()));
                }
                words(&Opened::Accepted)
            }
            Opcode::AUTHENTICATE_1 | Opcode::AUTHENTICATE_2 | Opcode::BACK_OFF => {
                return Err(refused(Reason::COMMAND));
            }
            // An envelope inside an envelope would carry a command past these rules.
            Opcode::CHECKED | BURST => return Err(refused(Reason::COMMAND)),
            Opcode::OPEN_STREAM => self.open_stream(&Reader::whole(data).map_err(refused)?)?,
            Opcode::OPEN_STREAM_CHECKED => {
                let OpenAirStreamChecked(request) = Reader::whole(data).map_err(refused)?;
                self.open_stream(&request)?
            }
            Opcode::CLOSE_STREAM => {
                let CloseStream { stream } = Reader::whole(data).map_err(refused)?;
                let stream = self.calls().and_then(|calls| calls.remove(stream));
                stream.map_or(Ok(()), |stream| self.line.module.close(stream))?;
                Vec::new()
            }
            _ if blocks::serves(opcode) => {
                self.blocks.run(&mut self.line, self.id, opcode, data)?
            }
            _ if QUESTIONS.contains(&opcode) => self.line.relay(header, data)?,
            _ if self.access == Access::KeyManagement => {
                self.sessions.run(&mut self.line, self.id, header, data)?
            }
            _ => {
                return Ok(Answer::Failure(format!(
                    "command {opcode} is key management, and this socket is only for voice; use the server's key socket"
                )));
            }
        };
        Ok(answer(reply))
    }

    fn calls(&mut self) -> Option<&mut Calls> {
        Some(&mut self.line.traffic.clients.get_mut(&self.id)?.calls)
    }

    fn open_stream(&mut self, request: &OpenAirStream) -> Result<Vec<u16>, Error> {
        let opened = (self.line).open(request.direction, request.key, request.air);
        let stream = opened.map_err(as_refusal)?;
        if let Some(old) = (self.calls()).and_then(|calls| calls.insert(request.stream, stream)) {
            self.line.module.close(old)?;
        }
        let mut reply = StreamOpened {
            algorithm: stream.algorithm(),
            kid: stream.kid(),
            ckr: stream.ckr(),
            mi: match request.direction {
                Direction::Encrypt => Some(self.line.module.position(stream)?.mi),
                Direction::Decrypt => None,
            },
            check: 0,
        };
        reply.check = reply.air_checksum(request);
        Ok(words(&reply))
    }
}

/// Turns the driver's account of a stream that did not open back into the module's refusal.
fn as_refusal(error: Error) -> Error {
    let reason = match error {
        Error::NoKey(KeyRef::Ckr(_)) => Reason::CKR,
        Error::NoKey(KeyRef::Id(..)) => Reason::NO_KEY,
        Error::NoDmr => Reason::MODE,
        Error::DmrCipher => Reason::ALGID,
        other => return other,
    };
    let opcode = Opcode::OPEN_STREAM;
    Error::Refused { opcode, reason }
}
