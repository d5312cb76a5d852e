//! Requests on the three-wire port: key fill, and the OTAR messages that a keyloader has carried from
//! the facility ("store and forward").

use p25scm_p25::kmm::{MAX_DATAGRAM_OCTETS, Message, MessageId, Preamble, Status, UnableToDecrypt};
use p25scm_p25::{AlgId, KeyId};
use p25scm_wire::command::KeyFillReport;
use p25scm_wire::otar::{Fate, Options, Report};
use p25scm_wire::{Opcode, Writer};

use super::Core;
use crate::Hardware;
use crate::endpoint::{Answer, Endpoint};
use crate::kmm::{Commands, Source};
use crate::three_wire::count;

impl<H: Hardware> Core<'_, H> {
    /// Answers the request that the three-wire session holds, and tells the host.
    // Never inlined, so that the secrets on its stack lie where the main loop can wipe them.
    #[inline(never)]
    pub(super) fn serve_keyloader(&mut self, room: &mut [u16]) {
        self.scrub = true;
        let answer = Answer::within(room);
        let report = match self.forward(answer) {
            Some(report) => report,
            None => self.fill_keys(answer),
        };
        answer.clear();
        let mut words = [0; 2];
        Writer::new(&mut words).put(&report);
        if !self.sender.report(Opcode::KVL_MODE.reply(), &words) {
            count(&mut self.port.status.unreported);
        }
    }

    /// Serves the request as an OTAR message. Returns `None` if the request is key fill, or if OTAR
    /// has no response for it.
    fn forward(&mut self, answer: &mut Answer) -> Option<KeyFillReport> {
        let (content, is_encrypted) = self.port.session.content();
        if !is_encrypted && Message::parse(content).is_some() {
            return None;
        }
        let preamble = Preamble::CLEAR.to_octets();
        let octets = preamble.iter().filter(|_| !is_encrypted).chain(content);
        // Nothing on the wire tells which revision the facility follows.
        for is_revision_c in [false, true] {
            answer.clear();
            let mut datagram = [0; MAX_DATAGRAM_OCTETS];
            let length = (datagram.iter_mut().zip(octets.clone()))
                .map(|(to, from)| *to = *from)
                .count();
            let mut commands =
                Commands::new(&mut self.keys, &mut self.random, self.suids, Source::Air);
            let options = Options::ANSWER_NOW.with(Options::REVISION_C, is_revision_c);
            let mut endpoint = Endpoint::new(self.hardware, &mut commands, options);
            endpoint.deliver(&mut datagram[..length], 0, answer).ok()?;
            if (answer.report().fate, answer.report().status) != (Fate::REFUSED, Status::BAD_MAC) {
                break;
            }
        }
        let datagram = &answer.octets()[Report::OCTETS..];
        let (preamble, kmm) = datagram.split_first_chunk()?;
        let is_encrypted = Preamble::from_octets(preamble)?.is_encrypted();
        (self.port.session).respond_with(if is_encrypted { datagram } else { kmm }, is_encrypted);
        let Report { header, status, .. } = answer.report();
        let message = MessageId(header[0]);
        Some(KeyFillReport { message, status })
    }

    fn fill_keys(&mut self, answer: &mut Answer) -> KeyFillReport {
        let mut commands =
            Commands::new(&mut self.keys, &mut self.random, self.suids, Source::Wire);
        let response = answer.message();
        let (length, report) = match self.port.session.request() {
            Some(request) => commands.key_fill(request, response),
            // Nothing tells what the message was, or which key it is under.
            None => (
                UnableToDecrypt::write(response, 0, AlgId(0), KeyId(0)),
                KeyFillReport {
                    message: MessageId(0),
                    status: Status::CANNOT_DECRYPT,
                },
            ),
        };
        self.port.session.respond(&response[..length]);
        report
    }
}
