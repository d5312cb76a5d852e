//! Which clients may send each command, and how the server handles the command.

use p25scm_driver::command_name::Named;
use p25scm_driver::sharing::ONLY_FOR_VOICE;
use p25scm_driver::wire::burst::{self, StreamId};
use p25scm_driver::wire::command::{
    CloseStream, EsnState, OnTamper, Open, OpenAirStreamChecked, Opened,
};
use p25scm_driver::wire::{Header, Opcode, Reader, Reason};
use p25scm_driver::{Error, Stream, Transport};

use super::Keys;
use super::blocks::{self, Blocks};
use super::ciphers::{ECB_REFUSED, Start};
use super::line::Line;
use super::sessions::Hold;
use super::voice::{Calls, without_runs};
use crate::Access;
use crate::peer::Peer;
use crate::request::{Answer, Reply, words};

/// The commands that change nothing, and reveal nothing about any key.
const QUESTIONS: [Opcode; 3] = [Opcode::VERSION, Opcode::MODEL, Opcode::CUSTODY];

/// The opcode that would start a burst if it were the first word of a transfer on the real link.
const BURST: Opcode = Header(burst::CONTINUE).opcode();

const SERVER_DECIDES: &str = "a client cannot change how the module guards its keys; stop the server, and open the module directly";

pub struct Dispatcher<'a, T> {
    pub peer: Peer,
    pub access: Access,
    pub line: Line<'a, T>,
    pub blocks: &'a mut Blocks,
    pub keys: &'a mut Keys,
}

impl<T: Transport> Dispatcher<'_, T> {
    pub fn run(&mut self, header: Header, data: &[u16]) -> Result<Answer, Error> {
        let opcode = header.opcode();
        let refused = |reason| Error::Refused { opcode, reason };
        let answer = |data| Answer::Reply(Reply(opcode.reply(), data));
        if let Some(hold) = Hold::ended_by(opcode, data) {
            self.release(hold)?;
            return Ok(answer(Vec::new()));
        }
        if let Some((start, sid)) = Start::parse(opcode, data) {
            let may_use_ecb =
                self.access != Access::Voice || self.line.traffic.settings.allow_voice_ecb;
            return match start.is_ecb() && !may_use_ecb {
                true => Ok(Answer::Failure(ECB_REFUSED.into())),
                false => self.start_block(opcode, start, sid).map(answer),
            };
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
                self.close_stream(stream, None)?;
                Vec::new()
            }
            Opcode::SERVER => match self.answer(Reader::whole(data).map_err(refused)?) {
                // Passed on as a refusal, this would tell the client that the request is unknown.
                Err(
                    error @ Error::Refused {
                        reason: Reason::COMMAND,
                        ..
                    },
                ) => {
                    return Ok(Answer::Failure(error.to_string()));
                }
                outcome => outcome?,
            },
            _ if blocks::serves(opcode) => {
                self.blocks
                    .run(&mut self.line, self.peer.id, opcode, data)?
            }
            Opcode::INFO => without_runs(self.line.relay(header, data)?),
            _ if QUESTIONS.contains(&opcode) => self.line.relay(header, data)?,
            _ if self.access == Access::KeyManagement => self.manage_keys(header, data)?,
            _ => {
                return Ok(Answer::Failure(format!(
                    "command {} {ONLY_FOR_VOICE}; use the server's key socket",
                    Named(opcode)
                )));
            }
        };
        Ok(answer(reply))
    }

    pub fn calls(&mut self) -> Option<&mut Calls> {
        Some(&mut self.line.traffic.clients.get_mut(&self.peer.id)?.calls)
    }

    /// Closes the stream that has the client's number `id`, and gives the number to `successor`.
    pub fn close_stream(&mut self, id: StreamId, successor: Option<Stream>) -> Result<(), Error> {
        let Some(call) = self.calls().and_then(|calls| calls.replace(id, successor)) else {
            return Ok(());
        };
        self.line
            .traffic
            .monitor
            .call_ended(self.peer, id.0, call.frames);
        self.line.module.close(call.stream)
    }
}
