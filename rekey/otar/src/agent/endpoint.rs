//! Serving messages on a module that checks them itself. Only signatures are left to the host.

use p25scm_p25::kmm::{MessageId, Status};
use p25scm_wire::otar::{self, Compose, Deliver, Fate, Options, Report};

use super::outcome::{Error, Handled, Outcome};
use super::primitives::{Primitives, bad_reply};
use super::{Request, Rules};
use crate::{Datagram, Header, KeyHandle, Message, Proof, Received, ResponseKind, Revision, seal};

/// The most parts of one response, which is more than a full key store can need.
const MAX_PARTS: u16 = 512;

pub(super) struct Endpoint<'a> {
    pub rules: Rules<'a>,
    pub module: Primitives<'a>,
}

impl Endpoint<'_> {
    pub fn deliver(mut self, datagram: &Datagram) -> Result<Handled, Error> {
        let Some(octets) = otar::Datagram::new(&datagram.to_octets()) else {
            return Ok(Outcome::Malformed.into());
        };
        let (is_signed, outer) = (
            self.is_signed(datagram)?,
            datagram.encryption.map(|outer| outer.key),
        );
        let options = self.options().with(Options::SIGNED, is_signed);
        let mut request = Deliver {
            options,
            part: 0,
            datagram: octets,
        };
        let mut answer = self.module.command(&request)?;
        let header = Header::read(&answer.report.header).map_err(|_| bad_reply())?;
        let mut handled = Handled::from(outcome_of(&answer.report, &header, outer)?);
        while !answer.response.octets().is_empty() {
            handled.delayed = header.response == ResponseKind::Delayed;
            let response = self.finish(
                answer.response.octets(),
                header.number,
                outer.filter(|_| is_signed),
            )?;
            handled.responses.push(response);
            request.part += 1;
            if !answer.report.has_more || request.part == MAX_PARTS {
                break;
            }
            answer = self.module.command(&request)?;
        }
        Ok(handled)
    }

    pub fn compose(
        mut self,
        Request {
            id,
            wants_keys,
            prefers_signature,
        }: Request,
    ) -> Result<Vec<u8>, Error> {
        let options = self.options().with(Options::SIGNED, prefers_signature);
        let answer = self.module.command(&Compose {
            options,
            id,
            wants_keys,
        })?;
        self.finish(answer.response.octets(), None, None)
    }

    fn options(&self) -> Options {
        let Rules { settings, allowed } = self.rules;
        Options::default()
            .with(Options::REVISION_C, settings.revision == Revision::C)
            .with(Options::REQUIRE_PROOF, settings.require_signatures)
            .with(Options::SESSION_ONLY, settings.session_only)
            .with(Options::ALLOW_MIXED_KEYS, allowed.mixed_keys)
            .with(Options::ALLOW_DEDICATED_MAC, allowed.dedicated_mac)
            .with(Options::ALLOW_DES_MAC, allowed.des_mac)
    }

    /// Whether a trusted key has signed the message.
    fn is_signed(&mut self, datagram: &Datagram) -> Result<bool, Error> {
        let trusted = &self.rules.settings.trusted;
        if trusted.is_empty() {
            return Ok(false);
        }
        match datagram.open(&mut self.module) {
            Ok(kmm) => Ok(Received::parse(&kmm).is_ok_and(|message| message.is_signed_by(trusted))),
            // The module will say what is wrong, or has a key that it does not lend to the host.
            Err(Error::Message(_)) => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// Signs a response that has no MAC, if the agent can, and encrypts it under `outer` if that
    /// key is still there. The module leaves such a response in the clear.
    fn finish(
        &mut self,
        octets: &[u8],
        number: Option<u16>,
        outer: Option<KeyHandle>,
    ) -> Result<Vec<u8>, Error> {
        let (datagram, settings) = (Datagram::parse(octets)?, self.rules.settings);
        if datagram.encryption.is_some() || (settings.signer.is_none() && outer.is_none()) {
            return Ok(octets.to_vec());
        }
        let received = Received::parse(&datagram.payload)?;
        if received.proof != Proof::None {
            return Ok(octets.to_vec());
        }
        // Only what has a MAC or a signature may have a number.
        let header = Header {
            number: number.filter(|_| settings.signer.is_some()),
            ..received.header
        };
        let message = Message {
            header,
            body: received.body()?,
        };
        match seal(
            &message,
            &mut self.module,
            &settings.protection(None, outer),
        ) {
            Err(Error::Message(crate::Error::NoKey(_))) => {
                seal(&message, &mut self.module, &settings.protection(None, None))
            }
            // There is no room for the signature.
            Err(Error::Message(crate::Error::TooLong)) => Ok(octets.to_vec()),
            other => other,
        }
    }
}

fn outcome_of(
    report: &Report,
    header: &Header,
    outer: Option<KeyHandle>,
) -> Result<Outcome, Error> {
    let (id, status) = (MessageId(report.header[0]), report.status);
    Ok(match report.fate {
        Fate::MALFORMED => Outcome::Malformed,
        Fate::REPEATED if status == Status::DONE => Outcome::Repeated(id),
        Fate::DONE | Fate::REPEATED => Outcome::Done(id, status),
        Fate::NOTICE => Outcome::Notice(id, status),
        Fate::REFUSED => Outcome::Refused(id, status),
        Fate::UNDECRYPTABLE => Outcome::Undecryptable(outer.ok_or_else(bad_reply)?, status),
        Fate::MISADDRESSED => Outcome::Misaddressed(header.source, header.destination),
        Fate::NOT_RECORDED => return Err(Error::Number(status)),
        _ => return Err(bad_reply()),
    })
}
