//! Delivery over UDP, with retries.

mod limit;

use std::collections::{BTreeSet, HashMap};
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use p25scm_otar::{Body, Datagram, Header, HelloKind, MAX_DATAGRAM_OCTETS, Message, udp};
use p25scm_p25::kmm::Status;

use crate::error::{Error, Result};
use crate::keys::UnitRow;
use crate::outbox::Pending;
use crate::receive::Incoming;
use crate::units::Unit;
use crate::{DAY, Event, Kmf, Refusal};
use limit::Limit;

/// The longest that a step waits for a datagram.
const TICK: Duration = Duration::from_millis(20);

/// Datagrams that are taken, and units that are served, in one transaction.
const BATCH: usize = 64;

/// Tries after which the unit has probably lost its temporary key, and gets a new series.
const TRIES_BEFORE_RESTART: u32 = 4;

/// Tries after which a unit is left until it speaks, the records change, or the next sweep.
const MAX_TRIES: u32 = 12;

const SWEEP_INTERVAL: Duration = Duration::from_secs(3600);

struct Delivery {
    address: SocketAddr,
    /// The unit has answered from `address`. Until then only a Warm-Start goes there.
    proven: bool,
    /// It asked for all its keys.
    wants_rekey: bool,
    tries: u32,
    due: Instant,
}

impl Delivery {
    fn proven(address: SocketAddr, due: Instant) -> Self {
        Self {
            address,
            proven: true,
            wants_rekey: false,
            tries: 0,
            due,
        }
    }
}

/// Keeps units current. It follows changes that other processes make to the database, and runs
/// the crypto periods.
pub struct Server<'a> {
    kmf: &'a Kmf,
    socket: UdpSocket,
    retry: Duration,
    deliveries: HashMap<UnitRow, Delivery>,
    queue: BTreeSet<(Instant, UnitRow)>,
    /// Held until the step is committed.
    outgoing: Vec<(SocketAddr, Vec<u8>)>,
    /// By address too, so that a stranger does not use up the allowance of a unit.
    requests: Limit<(UnitRow, IpAddr)>,
    /// Generous, since a gateway may stand before a whole fleet.
    senders: Limit<IpAddr>,
    refusals: Limit<IpAddr>,
    /// Anyone can ask in a barred unit's name, and the log cannot be cut.
    logged_refusals: Limit<UnitRow>,
    /// SQLite's count of other processes' commits, at the last sweep.
    data_version: i64,
    next_look: Instant,
    next_sweep: Instant,
}

impl<'a> Server<'a> {
    /// The first retry comes after `retry`, up to an hour, and the waits double up to 16 times that.
    pub fn new(kmf: &'a Kmf, socket: UdpSocket, retry: Duration) -> Self {
        let (now, retry) = (Instant::now(), retry.min(SWEEP_INTERVAL));
        Self {
            kmf,
            socket,
            retry,
            deliveries: HashMap::new(),
            queue: BTreeSet::new(),
            outgoing: Vec::new(),
            requests: Limit::new(4, Duration::from_secs(2)),
            senders: Limit::new(1000, Duration::from_millis(10)),
            refusals: Limit::new(10, Duration::from_secs(1)),
            logged_refusals: Limit::new(1, SWEEP_INTERVAL),
            data_version: 0,
            next_look: now,
            next_sweep: now,
        }
    }

    /// Serves what has come and what is due, waiting a moment if there is neither. Call it for ever.
    /// Refusals past the rate limit are left out of the events.
    pub fn step(&mut self) -> Result<Vec<(SocketAddr, Event)>> {
        let datagrams = self.gather().map_err(Error::Socket)?;
        let (kmf, now, mut events) = (self.kmf, Instant::now(), Vec::new());
        if datagrams.is_empty()
            && now < self.next_look
            && self.queue.first().is_none_or(|&(due, _)| due > now)
        {
            return Ok(events);
        }
        self.outgoing.clear();
        kmf.atomically(|| {
            self.look_around(now)?;
            for (from, datagram) in datagrams {
                let incoming = kmf.take(&datagram, Some(from))?;
                events.extend(self.react(incoming, from, now)?.map(|event| (from, event)));
            }
            let due: Vec<_> = self
                .queue
                .iter()
                .take_while(|&&(due, _)| due <= now)
                .take(BATCH)
                .copied()
                .collect();
            due.into_iter()
                .try_for_each(|(_, unit)| self.deliver(unit, now))
        })?;
        for (to, datagram) in &self.outgoing {
            // One unit out of reach must not stop the rest, and a retry follows.
            let _ = self.socket.send_to(datagram, to);
        }
        Ok(events)
    }

    fn gather(&self) -> std::io::Result<Vec<(SocketAddr, Vec<u8>)>> {
        let (mut buffer, mut datagrams) = ([0; MAX_DATAGRAM_OCTETS + 1], Vec::new());
        self.socket.set_nonblocking(false)?;
        self.socket.set_read_timeout(Some(TICK))?;
        while datagrams.len() < BATCH
            && let Some((length, from)) = udp::receive(&self.socket, &mut buffer)?
        {
            datagrams.push((from, buffer[..length].to_vec()));
            self.socket.set_nonblocking(true)?;
        }
        Ok(datagrams)
    }

    /// Once a second: the calendar, and whether anyone has changed the records.
    fn look_around(&mut self, now: Instant) -> Result<()> {
        if now < self.next_look {
            return Ok(());
        }
        self.next_look = now + Duration::from_secs(1);
        self.requests.forget_idle(now);
        self.senders.forget_idle(now);
        self.refusals.forget_idle(now);
        self.logged_refusals.forget_idle(now);
        self.kmf.check_password()?;
        let version = self.kmf.value("PRAGMA data_version", [])?;
        if self.kmf.run_due()?.is_empty() && version == self.data_version && now < self.next_sweep {
            return Ok(());
        }
        (self.data_version, self.next_sweep) = (version, now + SWEEP_INTERVAL);
        for row in self.kmf.all_units()? {
            let unit = self.kmf.unit(row)?;
            if !self.deliveries.contains_key(&row)
                && let Some(address) = unit.proven_address()
                && !self.kmf.plan(&unit)?.is_empty()
            {
                self.schedule(row, Delivery::proven(address, now));
            }
        }
        Ok(())
    }

    fn react(
        &mut self,
        incoming: Incoming,
        from: SocketAddr,
        now: Instant,
    ) -> Result<Option<Event>> {
        let Incoming {
            event,
            unit,
            request,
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
                    self.kmf.record(&event)?;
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
                    .cancel(unit.row)
                    .is_some_and(|delivery| delivery.wants_rekey && delivery.address == from)
                {
                    self.kmf.doubt_holdings(unit.row)?;
                    self.kmf.record(format_args!("{unit} asked for a rekey"))?;
                }
                self.schedule(unit.row, Delivery::proven(from, now));
            }
            (Event::Failed(..), Some(unit), _) => drop(self.cancel(unit.row)),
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
                let is_recent = |heard| self.kmf.now().saturating_sub(heard) < DAY;
                if unit.proven_address() == Some(from)
                    && unit.heard.is_some_and(is_recent)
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
        match self.deliveries.get_mut(&unit.row) {
            // A stranger must not be able to break off a delivery that is going well.
            Some(delivery) if delivery.proven && delivery.tries < TRIES_BEFORE_RESTART => {
                delivery.wants_rekey |= wants_rekey && delivery.address == from;
            }
            _ => {
                self.kmf.challenge(unit)?;
                self.schedule(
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

    fn deliver(&mut self, row: UnitRow, now: Instant) -> Result<()> {
        let Some(mut delivery) = self.cancel(row) else {
            return Ok(());
        };
        let mut pending = self.kmf.pending(row)?;
        let stuck = !delivery.proven || delivery.tries >= TRIES_BEFORE_RESTART;
        if pending
            .first()
            .is_none_or(|first| stuck && first.warm_start.is_none())
        {
            self.kmf.prepare(row)?;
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
            self.schedule(row, delivery);
        } else if let Some(address) = known {
            // Nobody proved anything at the new address, so the old one gets its turn again.
            self.schedule(row, Delivery::proven(address, delivery.due));
        }
        Ok(())
    }

    fn tell(&mut self, to: SocketAddr, request: &Header, body: Body) -> Result<()> {
        let message = Message {
            header: Header::notice(self.kmf.rsi, request.source),
            body,
        };
        self.outgoing
            .push((to, Datagram::clear(message.bare()?).to_octets()));
        Ok(())
    }

    fn schedule(&mut self, unit: UnitRow, delivery: Delivery) {
        self.cancel(unit);
        self.queue.insert((delivery.due, unit));
        self.deliveries.insert(unit, delivery);
    }

    fn cancel(&mut self, unit: UnitRow) -> Option<Delivery> {
        self.deliveries
            .remove(&unit)
            .inspect(|delivery| _ = self.queue.remove(&(delivery.due, unit)))
    }
}
