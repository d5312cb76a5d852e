//! Who may send which command, and what is done with it.

use p25scm_driver::wire::command::{CloseStream, EsnState, OpenStream, StreamOpened};
use p25scm_driver::wire::{Header, MAX_DATA_WORDS, Opcode, Reader, Reason, Wire, Writer, burst};
use p25scm_driver::{Direction, Error, KeyRef, Module, Transport};

use super::sessions::Hold;
use super::{Blocks, Client, Sessions, blocks};
use crate::Access;
use crate::request::{Answer, ClientId, Reply};

/// These change nothing, and tell nothing of any key.
const QUESTIONS: [Opcode; 3] = [Opcode::INFO, Opcode::VERSION, Opcode::MODEL];

/// As the first word of a select on the real link, this would open a burst.
const BURST: Opcode = Header(burst::CONTINUE).opcode();

pub struct Dispatcher<'a, T> {
    pub module: &'a mut Module<T>,
    pub id: ClientId,
    pub client: &'a mut Client,
    pub blocks: &'a mut Blocks,
    pub sessions: &'a mut Sessions,
}

impl<T: Transport> Dispatcher<'_, T> {
    /// None if the command has been posted.
    pub fn run(&mut self, header: Header, data: &[u16]) -> Result<Option<Answer>, Error> {
        let opcode = header.opcode();
        let refused = |reason| Error::Refused { opcode, reason };
        let answer = |data| Answer::Reply(Reply(opcode.reply(), data));
        if let Some(hold) = Hold::ended_by(opcode, data) {
            self.sessions.release(self.module, self.id, hold)?;
            return Ok(Some(answer(Vec::new())));
        }
        let reply = match opcode {
            // The module is running and is the client's own, whatever ESN that has. None of these
            // may reach the real one, whose ESN a client must not be able to guess at or replace.
            Opcode::PROBE => words(&EsnState::Same),
            Opcode::AUTHENTICATE_1 | Opcode::AUTHENTICATE_2 | Opcode::BACK_OFF | BURST => {
                return Err(refused(Reason::COMMAND));
            }
            Opcode::OPEN_STREAM => self.open_stream(&Reader::whole(data).map_err(refused)?)?,
            Opcode::CLOSE_STREAM => {
                let CloseStream { stream } = Reader::whole(data).map_err(refused)?;
                let stream = self.client.calls.remove(stream);
                stream.map_or(Ok(()), |stream| self.module.close(stream))?;
                Vec::new()
            }
            _ if blocks::serves(opcode) => self.blocks.run(self.module, self.id, opcode, data)?,
            _ if QUESTIONS.contains(&opcode) => self.module.relay(header, data)?,
            _ if self.client.contact.access == Access::KeyManagement => {
                return Ok(self
                    .sessions
                    .run(self.module, self.id, header, data)?
                    .map(answer));
            }
            _ => {
                return Ok(Some(Answer::Failure(format!(
                    "command {opcode} is key management, and this socket is only for voice; use the server's key socket"
                ))));
            }
        };
        Ok(Some(answer(reply)))
    }

    fn open_stream(&mut self, request: &OpenStream) -> Result<Vec<u16>, Error> {
        let opened = match request.direction {
            Direction::Encrypt => self.module.open_transmit(request.key, request.layout),
            Direction::Decrypt => self.module.open_receive(request.key, request.layout),
        };
        let stream = opened.map_err(|error| match error {
            Error::NoKey(key) => Error::Refused {
                opcode: Opcode::OPEN_STREAM,
                reason: match key {
                    KeyRef::Ckr(_) => Reason::CKR,
                    KeyRef::Id(..) => Reason::NO_KEY,
                },
            },
            other => other,
        })?;
        if let Some(old) = self.client.calls.insert(request.stream, stream) {
            self.module.close(old)?;
        }
        let mut reply = StreamOpened {
            algorithm: stream.algorithm(),
            kid: stream.kid(),
            ckr: stream.ckr(),
            mi: match request.direction {
                Direction::Encrypt => Some(self.module.position(stream)?.mi),
                Direction::Decrypt => None,
            },
            check: 0,
        };
        reply.check = reply.checksum(request);
        Ok(words(&reply))
    }
}

pub fn words(value: &impl Wire) -> Vec<u16> {
    let mut buffer = [0; MAX_DATA_WORDS];
    let mut out = Writer::new(&mut buffer);
    out.put(value);
    out.words().into()
}
