//! Serving a decrypted message: its addresses, its number, its command and its response.

use p25scm_p25::kmm::{
    Builder, Form, Header, KeyLoad, KeyStatus, MessageId, Parts, ResponseKind, Rsi, Status,
    Verdict, notice_status,
};
use p25scm_wire::Reason;
use p25scm_wire::otar::{Fate, Options};

use super::{Answer, Endpoint, Guard};
use crate::Hardware;
use crate::keys::{Digest, failure};
use crate::kmm::Outcome;
use crate::store::RecordId;

/// The longest message number period of a sealed module, which is half of all numbers. With a
/// longer period, old numbers would count as new ones.
const SEALED_PERIOD: u16 = u16::MAX / 2;

/// The most that a MAC adds to a message.
const TRAILER_OCTETS: usize = 13;

impl<H: Hardware> Endpoint<'_, '_, '_, H> {
    pub(super) fn serve(
        &mut self,
        message: &Parts<'_>,
        digest: Digest,
        part: u16,
        answer: &mut Answer,
    ) -> Result<(), Reason> {
        let (id, header) = (message.id, &message.header);
        let Some(ahead) = self.take_address(header) else {
            self.report.fate = Fate::MISADDRESSED;
            return self.seal(0, answer);
        };
        let load = Form::of(id).and_then(|form| KeyLoad::parse(form, message.body));
        if let Some(load) = &load {
            self.find(Guard::Kek, load.kek);
        }
        let (mut notice, is_encrypted) = (
            notice_status(id, message.body),
            self.guard(Guard::Outer).is_some(),
        );
        let mut outcome = self.authenticate(message, load.as_ref(), notice.is_some());
        // Anybody can cut an encrypted message and flip its bits. So every such forgery is refused
        // alike, or the refusals would tell what the message says.
        if outcome.is_err() && is_encrypted {
            (outcome, notice) = (Err(Status::BAD_MAC), None);
        }
        // Refusing a refusal could go on for ever, so a notice gets no response.
        if let Some(status) = notice {
            self.judge(Fate::NOTICE, outcome.map(|()| status));
            return self.seal(0, answer);
        }

        // These change nothing that is stored, so their retries are simply served again.
        let can_repeat = matches!(
            id,
            MessageId::WARM_START | MessageId::INVENTORY_COMMAND | MessageId::CAPABILITIES
        );
        let is_retry = ahead == 0 && digest == self.commands.settings.last.message;
        if outcome.is_ok() && is_retry && !can_repeat && self.recall(answer) {
            return Ok(());
        }
        let is_fresh = header.number.is_some() && (1..=self.period()).contains(&ahead);
        if !(is_fresh || (is_retry && can_repeat)) {
            outcome = outcome.and(Err(Status::BAD_MESSAGE_NUMBER));
        }
        let is_accepted = outcome.is_ok() && is_fresh;

        let own = Header {
            // Only what has a MAC may have a number.
            number: header.number.filter(|_| self.mac.is_some()),
            ..Header::notice(Rsi(self.commands.settings.rsis[0].rsi), header.source)
        };
        let mut out = Builder::new(answer.message(), id.response(), &own);
        self.commands.keys.is_rekeying = true;
        let outcome =
            outcome.and_then(|()| self.carry_out(message, load, is_fresh, part, &mut out));
        self.judge(Fate::DONE, outcome.map(|()| self.commands.status));
        let length = self.respond(message, &mut out);
        let sealed = self.seal(length, answer);
        if is_accepted {
            self.record(id, digest, !can_repeat && sealed.is_ok(), answer);
        }
        self.commands.keys.is_rekeying = false;
        sealed
    }

    /// Checks the addresses, and returns `None` if the message is not for this module. Otherwise
    /// puts the message's number into the working copy of the settings, and returns how far that
    /// number is ahead of the last one.
    fn take_address(&mut self, header: &Header) -> Option<u16> {
        let (settings, number) = (&mut self.commands.settings, header.number.unwrap_or(0));
        // A new module that is open takes its addresses from the first authentic command.
        if bytemuck::bytes_of(&settings.rsis[0]) == [0, 0, 1, 0, 0]
            && !self.commands.keys.store.is_sealed()
        {
            if settings.kmf_rsi == Rsi::DEFAULT_KMF.0 && header.source.is_individual() {
                settings.kmf_rsi = header.source.0;
            }
            settings.rsis[0].rsi = Some(header.destination)
                .filter(|rsi| rsi.is_individual())?
                .0;
            settings.rsis[0].message_number = number.wrapping_sub(1).to_be_bytes();
        }
        let place = settings.place_of(header.destination)?;
        let last = core::mem::replace(
            &mut settings.rsis[place % 2].message_number,
            number.to_be_bytes(),
        );
        (header.source.0 == settings.kmf_rsi)
            .then_some(number.wrapping_sub(u16::from_be_bytes(last)))
    }

    fn period(&self) -> u16 {
        let period = u16::from_be_bytes(self.commands.settings.message_number_period);
        match self.commands.keys.store.is_sealed() {
            true => period.min(SEALED_PERIOD),
            false => period,
        }
    }

    fn carry_out(
        &mut self,
        message: &Parts<'_>,
        load: Option<KeyLoad<'_>>,
        is_fresh: bool,
        part: u16,
        out: &mut Builder<'_>,
    ) -> Outcome {
        let id = message.id;
        if matches!(
            id,
            MessageId::REKEY
                | MessageId::MODIFY_KEY
                | MessageId::DELETE_KEY
                | MessageId::DELETE_KEYSET
        ) {
            self.copy_guards();
        }
        match load {
            Some(load) if id == MessageId::WARM_START => self.warm_start(&load, is_fresh, out)?,
            Some(load) => {
                (self.commands).load_keys(id, load, &self.guards[Guard::Kek as usize], out)
            }
            None if Form::of(id).is_some() => return Err(self.commands.malformed()),
            None => self.commands.carry_out(id, message.body, part, out)?,
        }
        Ok(())
    }

    /// Carries out a Warm-Start. Its key is stored, so that a later command under that key still
    /// works after a power cut.
    fn warm_start(&mut self, load: &KeyLoad<'_>, is_fresh: bool, out: &mut Builder<'_>) -> Outcome {
        // A signed Warm-Start has not been unwrapped yet.
        self.take_session_key(load, false)?;
        if !self.commands.keys.store.is_sealed() {
            self.take_session_key(load, true)?;
        }
        let key = &self.guards[Guard::Mac as usize];
        if is_fresh {
            (self
                .commands
                .keys
                .store
                .log
                .put(&mut key.copy_as(RecordId::SESSION)))
            .map_err(failure)?;
        }
        let (algid, kid, status) = (key.algorithm().id(), key.kid(), Status::DONE);
        out.put(&[MessageId::WARM_START.0, 1])
            .put(&KeyStatus { algid, kid, status }.to_octets());
        Ok(())
    }

    /// Puts `fate` and the status into the report, or a refusal if `outcome` is an error.
    fn judge(&mut self, fate: Fate, outcome: Result<Status, Status>) {
        (self.report.fate, self.report.status) = match outcome {
            Ok(status) => (fate, status),
            Err(status) => (Fate::REFUSED, status),
        };
    }

    /// Finishes the response whose body is in `out`, or puts a shorter one in its place. Returns the
    /// length, which is zero if the sender wants no response.
    fn respond(&self, message: &Parts<'_>, out: &mut Builder<'_>) -> usize {
        let (id, status) = (message.id, self.report.status);
        let wanted = match self.options.has(Options::ANSWER_NOW) {
            true => ResponseKind::Immediate,
            false => message.header.response,
        };
        let is_list = matches!(id, MessageId::INVENTORY_COMMAND | MessageId::CAPABILITIES);
        let verdict = Verdict {
            id,
            number: message.header.number.unwrap_or(0),
            status,
        };
        if wanted == ResponseKind::None {
            return 0;
        } else if self.report.fate == Fate::REFUSED {
            out.restart(MessageId::NAK).put(&verdict.to_octets());
        // Short items can need a longer response than a message holds.
        } else if (wanted == ResponseKind::Delayed && !is_list) || out.room() < TRAILER_OCTETS {
            out.restart(MessageId::DELAYED_ACK)
                .put(&verdict.to_octets());
        }
        self.add_mac(out)
    }
}
