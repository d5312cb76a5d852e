//! Delivery over UDP. Each step is one transaction, and nothing is sent until that is committed.

mod deliveries;
mod exchange;
mod limit;

use std::collections::VecDeque;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use p25scm_otar::signature::Signer;
use p25scm_otar::{MAX_DATAGRAM_OCTETS, udp};

use self::deliveries::{Deliveries, Delivery};
use self::limit::Limit;
use crate::database::LOCK_WAIT;
use crate::error::{Error, Result};
use crate::keys::UnitRow;
use crate::needs::BEHIND;
use crate::{Event, Kmf, OperatorRole};

/// The longest that a step waits for a datagram.
const TICK: Duration = Duration::from_millis(20);

/// Datagrams that are taken, and units that are served, in one transaction.
const BATCH: usize = 64;

/// Datagrams that are kept while the database cannot be written. Beyond that, the oldest go.
const MAX_BACKLOG: usize = 1024;

/// How long a step waits for another process's lock, and how long it rests after a failure.
const PATIENCE: Duration = Duration::from_secs(1);

const SWEEP_INTERVAL: Duration = Duration::from_secs(3600);

/// An event of the server, with what a log should say about it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Happening {
    /// What happened.
    pub event: Event,
    /// Where the datagram came from, if a datagram caused it.
    pub from: Option<SocketAddr>,
    /// The unit that the event is about, or that the datagram claims to be from.
    pub unit: Option<String>,
    /// The kind of message, or the keys that the unit has confirmed.
    pub subject: Option<String>,
}

impl From<Event> for Happening {
    fn from(event: Event) -> Self {
        Self {
            event,
            from: None,
            unit: None,
            subject: None,
        }
    }
}

/// Keeps units current. It follows changes that other processes make to the database, and runs
/// the crypto periods.
///
/// A damaged key stops only the units that need it. While the database is locked or cannot be
/// written, the server keeps what arrives, and tries again each second.
pub struct Server<'a> {
    kmf: &'a Kmf,
    socket: UdpSocket,
    retry: Duration,
    deliveries: Deliveries,
    /// Datagrams stay here until their step is committed.
    incoming: VecDeque<(SocketAddr, Vec<u8>)>,
    signer: Option<Signer>,
    /// Why the last transaction failed, and when to try again.
    outage: Option<(String, Instant)>,
    /// Datagrams to send once the step is committed.
    outgoing: Vec<(SocketAddr, Vec<u8>)>,
    /// Limits requests by unit and by address, so that a stranger does not use up the allowance of
    /// a unit.
    requests: Limit<(UnitRow, IpAddr)>,
    /// Limits requests by address. The limit is generous, since a gateway may stand before a whole
    /// fleet.
    senders: Limit<IpAddr>,
    refusals: Limit<IpAddr>,
    /// Limits the audit entries for refusals, since anyone can ask in a barred unit's name.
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
            deliveries: Deliveries::default(),
            incoming: VecDeque::new(),
            signer: None,
            outage: None,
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
    /// Refusals past the rate limit are left out of the events. An [`Event::Fault`] that no
    /// datagram caused has the address 0.0.0.0:0.
    pub fn step(&mut self) -> Result<Vec<(SocketAddr, Event)>> {
        let nobody = SocketAddr::from((Ipv4Addr::UNSPECIFIED, 0));
        let mut happenings = self.step_in_detail()?;
        happenings.retain(|happening| !matches!(happening.event, Event::Step(_)));
        let brief = |happening: Happening| (happening.from.unwrap_or(nobody), happening.event);
        Ok(happenings.into_iter().map(brief).collect())
    }

    /// Serves what has come and what is due, as [`step`](Self::step) does. The result has the
    /// details for a log, and the steps of the crypto period.
    ///
    /// This fails only if the socket fails, the database's password has been changed, or the
    /// operator may no longer run a server.
    pub fn step_in_detail(&mut self) -> Result<Vec<Happening>> {
        self.gather().map_err(Error::Socket)?;
        let (kmf, now, mut happenings) = (self.kmf, Instant::now(), Vec::new());
        let is_idle = self.incoming.is_empty()
            && now < self.next_look
            && self.deliveries.due(now).next().is_none();
        if self
            .outage
            .as_ref()
            .map_or(is_idle, |(_, until)| now < *until)
        {
            return Ok(happenings);
        }
        self.outgoing.clear();
        let taken = self.incoming.len().min(BATCH);
        kmf.db.busy_timeout(PATIENCE)?;
        let outcome = kmf.change(OperatorRole::Technician, || {
            self.serve(taken, now, &mut happenings)
        });
        kmf.db.busy_timeout(LOCK_WAIT)?;
        match outcome {
            Err(error) if is_fatal(&error) => return Err(error),
            Err(error) => return Ok(self.begin_outage(&error)),
            Ok(()) => self.outage = None,
        }
        self.deliveries.keep();
        self.incoming.drain(..taken);
        for (to, datagram) in &self.outgoing {
            // One unit out of reach must not stop the rest, and a retry follows.
            let _ = self.socket.send_to(datagram, to);
        }
        Ok(happenings)
    }

    /// Why the server cannot use the database at present. None while all is well.
    pub fn outage(&self) -> Option<&str> {
        self.outage.as_ref().map(|(cause, _)| &**cause)
    }

    /// How many units the server is sending to.
    pub fn deliveries(&self) -> usize {
        self.deliveries.len()
    }

    /// Forgets what the failed transaction did. Only a new cause is reported.
    fn begin_outage(&mut self, error: &Error) -> Vec<Happening> {
        let (cause, now) = (error.to_string(), Instant::now());
        self.deliveries.undo();
        (self.next_look, self.next_sweep) = (now, now);
        let fault = Event::Fault(format!("{cause}; nothing is sent until that is mended"));
        let is_new = self.outage() != Some(&cause);
        self.outage = Some((cause, now + PATIENCE));
        Vec::from_iter(is_new.then(|| fault.into()))
    }

    fn gather(&mut self) -> std::io::Result<()> {
        let mut buffer = [0; MAX_DATAGRAM_OCTETS + 1];
        let has_work = !self.incoming.is_empty() && self.outage.is_none();
        self.socket.set_nonblocking(has_work)?;
        self.socket.set_read_timeout(Some(TICK))?;
        for _ in 0..BATCH {
            let Some((length, from)) = udp::receive(&self.socket, &mut buffer)? else {
                break;
            };
            if self.incoming.len() == MAX_BACKLOG {
                self.incoming.pop_front();
            }
            self.incoming.push_back((from, buffer[..length].to_vec()));
            self.socket.set_nonblocking(true)?;
        }
        Ok(())
    }

    fn serve(
        &mut self,
        datagrams: usize,
        now: Instant,
        happenings: &mut Vec<Happening>,
    ) -> Result<()> {
        let kmf = self.kmf;
        self.look_around(now, happenings)?;
        for at in 0..datagrams {
            let (from, datagram) = self.incoming[at].clone();
            let mut unit = None;
            let outcome = kmf.atomically(|| {
                let mut incoming = kmf.take(&datagram, Some(from))?;
                unit = incoming.unit.as_ref().map(|unit| unit.row);
                let name = incoming.unit.as_ref().map(|unit| unit.name.clone());
                let subject = incoming.subject.take();
                Ok(self.react(incoming, from, now)?.map(|event| Happening {
                    event,
                    from: Some(from),
                    unit: name,
                    subject,
                }))
            });
            happenings
                .extend(outcome.or_else(|error| self.contain(error, unit, Some(from)).map(Some))?);
        }
        for unit in Vec::from_iter(self.deliveries.due(now).take(BATCH)) {
            if let Err(error) = kmf.atomically(|| self.deliver(unit, now)) {
                happenings.push(self.contain(error, Some(unit), None)?);
            }
        }
        Ok(())
    }

    /// Keeps the failure of one piece of work from the rest, unless the whole transaction is lost.
    fn contain(
        &self,
        error: Error,
        unit: Option<UnitRow>,
        from: Option<SocketAddr>,
    ) -> Result<Happening> {
        if is_fatal(&error) || self.kmf.db.is_autocommit() || error.is_outage() {
            return Err(error);
        }
        if let (Error::Damaged, Some(unit)) = (&error, unit) {
            self.kmf.note_damage(unit)?;
        }
        let unit = unit
            .and_then(|unit| self.kmf.unit(unit).ok())
            .map(|unit| unit.name);
        let fault = match &unit {
            Some(unit) => format!("{unit} cannot be served: {error}"),
            None => error.to_string(),
        };
        Ok(Happening {
            from,
            unit,
            ..Event::Fault(fault).into()
        })
    }

    /// Once a second: the calendar, and whether anyone has changed the records.
    fn look_around(&mut self, now: Instant, happenings: &mut Vec<Happening>) -> Result<()> {
        if now < self.next_look {
            return Ok(());
        }
        self.next_look = now + Duration::from_secs(1);
        self.requests.forget_idle(now);
        self.senders.forget_idle(now);
        self.refusals.forget_idle(now);
        self.logged_refusals.forget_idle(now);
        let kmf = self.kmf;
        kmf.check_password()?;
        let (version, steps) = (kmf.value("PRAGMA data_version", [])?, kmf.run_due());
        let has_stepped = steps.as_ref().is_ok_and(|steps| !steps.is_empty());
        let wants_sweep = has_stepped || version != self.data_version || now >= self.next_sweep;
        match steps {
            Ok(steps) => happenings.extend(steps.into_iter().map(|step| Event::Step(step).into())),
            // It fails in the same way each second, so only a sweep reports it.
            Err(error) => {
                happenings.extend(Some(self.contain(error, None, None)?).filter(|_| wants_sweep))
            }
        }
        if !wants_sweep {
            return Ok(());
        }
        (self.data_version, self.next_sweep) = (version, now + SWEEP_INTERVAL);
        self.signer = kmf.signer().or_else(|error| {
            happenings.push(self.contain(error, None, None)?);
            Ok::<_, Error>(None)
        })?;
        kmf.refresh_needs()?;
        let sql =
            format!("SELECT id, address FROM units WHERE needs & {BEHIND} AND address IS NOT NULL");
        for (unit, address) in kmf.rows(&sql, [], |row| <(UnitRow, String)>::try_from(row))? {
            if let (None, Ok(address)) = (self.deliveries.get_mut(unit), address.parse()) {
                self.deliveries
                    .schedule(unit, Delivery::proven(address, now));
            }
        }
        Ok(())
    }
}

fn is_fatal(error: &Error) -> bool {
    matches!(
        error,
        Error::PasswordChanged | Error::Login | Error::Forbidden { .. }
    )
}
