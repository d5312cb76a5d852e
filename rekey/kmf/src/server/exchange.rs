//! The server's side of each unit's exchange: answering requests, and sending with retries.

use std::net::SocketAddr;
use std::time::Instant;

use p25scm_otar::{Body, Datagram, Header, HelloKind, Message};
use p25scm_p25::kmm::Status;

use super::Server;
use super::deliveries::Delivery;
use crate::audit::Entry;
use crate::error::Result;
use crate::keys::UnitRow;
use crate::outbox::Pending;
use crate::receive::Incoming;
use crate::units::Unit;
use crate::{DAY, Event, Refusal};

/// Tries after which the unit has probably lost its temporary key, and gets a new series.
const TRIES_BEFORE_RESTART: u32 = 4;

/// Tries after which a unit is left until it speaks, the records change, or the next sweep.
const MAX_TRIES: u32 = 12;

impl Server<'_> {
    /// Acts on a datagram that has come. Returns its event, unless the sender is past a rate limit.
    pub(super) fn react(
        &mut self,
        incoming: Incoming,
        from: SocketAddr,
        now: Instant,
    ) -> Result<Option<Event>> {
        let Incoming {
            event,
            unit,
            request,
            ..
        } = incoming;
        match (&event, unit, request) {
            (Event::Refused(refusal), unit, request) => {
                if !self.refusals.allows(from.ip(), now) {
                    return Ok(None);
                }
                if let Some((header, _)) = request {
                    self.tell(from, &header, Body::NoService)?;
                }
                if let (Refusal::Barred(_), Some(unit)) = (refusal, unit)
                    && self.logged_refusals.allows(unit.row, now)
                {
                    self.kmf.record(event.entry(&unit))?;
                }
            }
            (Event::Request(_), Some(unit), Some((header, body))) => {
                let ip = from.ip();
                if !(self.requests.allows((unit.row, ip), now) && self.senders.allows(ip, now)) {
                    return Ok(None);
                }
                self.answer(&unit, &header, &body, from, now)?;
            }
            (Event::Acknowledged(_) | Event::OutOfStep(_), Some(unit), _) => {
                if self
                    .deliveries
                    .cancel(unit.row)
                    .is_some_and(|delivery| delivery.wants_rekey && delivery.address == from)
                {
                    self.kmf.doubt_holdings(unit.row)?;
                    self.kmf
                        .record(Entry::about(&unit, "unit.asked", "asked for a rekey"))?;
                }
                self.deliveries
                    .schedule(unit.row, Delivery::proven(from, now));
            }
            (Event::Failed(..), Some(unit), _) => drop(self.deliveries.cancel(unit.row)),
            _ => {}
        }
        Ok(Some(event))
    }

    fn answer(
        &mut self,
        unit: &Unit,
        header: &Header,
        request: &Body,
        from: SocketAddr,
        now: Instant,
    ) -> Result<()> {
        match request {
            // Anyone could send it, so the unit's address is kept.
            Body::Deregistration(_) => {
                return self.tell(from, header, Body::DeregistrationResponse(Status::DONE));
            }
            Body::Registration(..) => {
                self.tell(from, header, Body::RegistrationResponse(Status::DONE))?;
                // Each proof costs a message number and a line of the log.
                let is_recent = |proved| self.kmf.now().saturating_sub(proved) < DAY;
                if unit.proven_address() == Some(from)
                    && unit.proved.is_some_and(is_recent)
                    && self.kmf.plan(unit)?.is_empty()
                {
                    return Ok(());
                }
            }
            Body::Hello(HelloKind::REKEY_WITHOUT_KEK) => {
                return self.tell(from, header, Body::NoService);
            }
            _ => {}
        }
        let wants_rekey = *request == Body::Hello(HelloKind::REKEY);
        match self.deliveries.get_mut(unit.row) {
            // A stranger must not be able to break off a delivery that is going well.
            Some(delivery) if delivery.proven && delivery.tries < TRIES_BEFORE_RESTART => {
                delivery.wants_rekey |= wants_rekey && delivery.address == from;
            }
            _ => {
                self.kmf.challenge(unit)?;
                self.deliveries.schedule(
                    unit.row,
                    Delivery {
                        address: from,
                        proven: false,
                        wants_rekey,
                        tries: 0,
                        due: now,
                    },
                );
            }
        }
        Ok(())
    }

    pub(super) fn deliver(&mut self, row: UnitRow, now: Instant) -> Result<()> {
        let Some(mut delivery) = self.deliveries.cancel(row) else {
            return Ok(());
        };
        let mut pending = self.kmf.pending(row)?;
        let stuck = !delivery.proven || delivery.tries >= TRIES_BEFORE_RESTART;
        if pending
            .first()
            .is_none_or(|first| stuck && first.warm_start.is_none())
        {
            self.kmf.prepare(row)?;
            // The request came after the unit's last answer, and still needs one of its own.
            if delivery.wants_rekey {
                self.kmf.challenge(&self.kmf.unit(row)?)?;
            }
            pending = self.kmf.pending(row)?;
        }
        let Some(first) = pending.first() else {
            return Ok(());
        };
        // If only the acknowledgment of a new UKEK was lost, nothing under the old one works any more.
        let is_under_next_ukek = |later: &&Pending| {
            (first.warm_start.zip(later.warm_start)).is_some_and(|(old, new)| old != new)
        };
        let later = pending
            .iter()
            .find(is_under_next_ukek)
            .filter(|_| delivery.tries > 0);
        // A stranger who keeps asking in the unit's name must not divert its messages.
        let unit = self.kmf.unit(row)?;
        let known = unit.proven_address().filter(|_| !delivery.proven);
        let also = known.filter(|&known| known != delivery.address);
        let is_behind = also.is_some() && !self.kmf.plan(&unit)?.is_empty();
        for to in [Some(delivery.address), also.filter(|_| is_behind)]
            .into_iter()
            .flatten()
        {
            let messages = [first].into_iter().chain(later);
            self.outgoing
                .extend(messages.map(|message| (to, message.datagram.clone())));
        }

        delivery.due = now + self.retry * (1 << delivery.tries.min(4));
        delivery.tries += 1;
        let most = if delivery.proven {
            MAX_TRIES
        } else {
            TRIES_BEFORE_RESTART
        };
        if delivery.tries < most {
            self.deliveries.schedule(row, delivery);
        } else if let Some(address) = known {
            // Nobody proved anything at the new address, so the old one gets its turn again.
            self.deliveries
                .schedule(row, Delivery::proven(address, delivery.due));
        }
        Ok(())
    }

    /// A notice has no key for a MAC, so it is signed if the facility has a signing key.
    fn tell(&mut self, to: SocketAddr, request: &Header, body: Body) -> Result<()> {
        let message = Message {
            header: Header::notice(self.kmf.rsi, request.source),
            body,
        };
        let kmm = match &self.signer {
            Some(signer) => message.signed(signer)?,
            None => message.bare()?,
        };
        self.outgoing.push((to, Datagram::clear(kmm).to_octets()));
        Ok(())
    }
}
