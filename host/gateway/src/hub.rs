//! The socket to one hub. A thread for each hub keeps the login alive, even while the module is slow.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use p25scm_telemetry::{Check, Counter, Gauge, Metrics, throttled};

use crate::dvm::{Datagram, Function, Login, LoginState, Malformed, Packet, StreamId};
use crate::{HubConfig, Side};

/// How often the thread looks at the clock and at the flag that stops it.
const TICK: Duration = Duration::from_millis(100);
/// How often a hub that cannot be reached is looked up again.
const LOOKUP_INTERVAL: Duration = Duration::from_secs(5);
/// The longest UDP datagram. A hub's lists of talkgroups and radios can be long.
const MAX_DATAGRAM_OCTETS: usize = 65_535;

/// A packet, with the side and the time of its arrival.
pub type Arrival = (Side, Packet, Instant);

pub struct Hub<'a> {
    side: Side,
    config: &'a HubConfig,
    /// The socket, while the gateway is logged in.
    session: Mutex<Option<Arc<UdpSocket>>>,
    health: Check,
    is_logged_in: Gauge,
    logins: Counter,
    malformed: Counter,
    overflowed: Counter,
    unsent: Counter,
}

impl<'a> Hub<'a> {
    pub fn new(side: Side, config: &'a HubConfig, metrics: &Metrics) -> Self {
        let label = ("side", side.name());
        let lost = |reason| {
            let name = "p25scm_gateway_lost_datagrams_total";
            let help = "Datagrams that could not be read, queued or sent.";
            metrics.counter_with(name, help, &[label, ("reason", reason)])
        };
        Self {
            side,
            config,
            session: Mutex::new(None),
            health: metrics.check(match side {
                Side::Secure => "secure hub",
                Side::Clear => "clear hub",
            }),
            is_logged_in: metrics.gauge_with(
                "p25scm_gateway_logged_in",
                "1 while the gateway is logged in to the hub.",
                &[label],
            ),
            logins: metrics.counter_with(
                "p25scm_gateway_logins_total",
                "Logins that succeeded.",
                &[label],
            ),
            malformed: lost("malformed"),
            overflowed: lost("overflow"),
            unsent: lost("unsent"),
        }
    }

    /// Sends a packet if the gateway is logged in, and otherwise drops it.
    pub fn send(&self, packet: &Packet) {
        let socket = self.session().clone();
        let datagram = packet.encode(self.config.peer_id);
        if socket.is_none_or(|socket| self.transmit(&socket, datagram).is_err()) {
            self.unsent.inc();
        }
    }

    /// Stays logged in and passes the hub's voice to `arrivals`, until `stop` is set.
    pub fn serve(&self, arrivals: &SyncSender<Arrival>, stop: &AtomicBool) {
        let mut login = Login::new(self.config, StreamId::random(), Instant::now());
        let (mut socket, mut next_lookup) = (None, Instant::now());
        let (mut reported, mut buffer) = (login.state(), vec![0; MAX_DATAGRAM_OCTETS]);
        while !stop.load(Ordering::Relaxed) {
            let is_lost = socket.is_none() || login.state() == LoginState::Unanswered;
            if is_lost && Instant::now() >= next_lookup {
                if let Err(error) = self.connect(&mut socket) {
                    let (side, fne) = (self.side.name(), &self.config.fne);
                    throttled!(warn, side, %fne, %error, "cannot reach the hub, and will try again");
                    self.health.fail(&error);
                }
                next_lookup = Instant::now() + LOOKUP_INTERVAL;
            }
            let Some(socket) = &socket else {
                thread::sleep(TICK);
                continue;
            };
            // An error is usually the operating system's news that nothing listens at the address.
            if self
                .exchange(socket, &mut login, &mut buffer, arrivals)
                .is_err()
            {
                login.fail(LoginState::Unanswered, Instant::now());
            }
            if login.state() != reported {
                reported = login.state();
                self.report(reported, socket);
            }
        }
        if let (Some(socket), Some(farewell)) = (socket, login.leave()) {
            let _ = self.transmit(&socket, farewell);
        }
    }

    /// Sends what the login needs, and waits a tick for one datagram.
    fn exchange(
        &self,
        socket: &UdpSocket,
        login: &mut Login,
        buffer: &mut [u8],
        arrivals: &SyncSender<Arrival>,
    ) -> io::Result<()> {
        if let Some(datagram) = login.poll(Instant::now()) {
            self.transmit(socket, datagram)?;
        }
        let (length, sender) = match socket.recv_from(buffer) {
            Err(error) if is_timeout(&error) => return Ok(()),
            outcome => outcome?,
        };
        // A stranger's datagram may have been queued before the socket was connected.
        if sender != socket.peer_addr()? {
            return Ok(());
        }
        let now = Instant::now();
        let (datagram, packet) = match self.parse(&mut buffer[..length]) {
            Ok(parsed) => parsed,
            Err(error) => {
                self.malformed.inc();
                throttled!(warn, side = self.side.name(), "ignored a datagram: {error}");
                return Ok(());
            }
        };
        if datagram.function == Function::REJECT_P25 {
            throttled!(
                warn,
                side = self.side.name(),
                "the hub rejected a call; the talkgroup may be busy, or the hub's rules may bar the talkgroup or the radio"
            );
        }
        if let Some(packet) = packet.filter(|_| login.state() == LoginState::In)
            && arrivals.try_send((self.side, packet, now)).is_err()
        {
            self.overflowed.inc();
            throttled!(
                warn,
                side = self.side.name(),
                "dropped voice, because the module does not keep up"
            );
        }
        (login.receive(&datagram, now)).map_or(Ok(()), |answer| self.transmit(socket, answer))
    }

    fn parse<'b>(&self, octets: &'b mut [u8]) -> Result<(Datagram<'b>, Option<Packet>), Malformed> {
        let datagram = Datagram::parse(match &self.config.preshared_key {
            Some(key) => key.unwrap(octets)?,
            None => octets,
        })?;
        Ok((datagram, Packet::from_datagram(&datagram)?))
    }

    fn transmit(&self, socket: &UdpSocket, mut datagram: Vec<u8>) -> io::Result<()> {
        if let Some(key) = &self.config.preshared_key {
            datagram = key.wrap(&datagram);
        }
        socket.send(&datagram).map(drop)
    }

    /// Looks the hub up, and makes a new socket if the hub has moved. The socket is connected, so
    /// the operating system gives it datagrams only from the hub's address and port.
    fn connect(&self, socket: &mut Option<Arc<UdpSocket>>) -> io::Result<()> {
        let addresses = self.config.addresses()?;
        let present = socket.as_ref().and_then(|socket| socket.peer_addr().ok());
        // A name with several addresses has each tried in turn.
        let place = addresses
            .iter()
            .position(|&address| Some(address) == present);
        let next = place.map_or(0, |place| (place + 1) % addresses.len());
        let &address = addresses.get(next).ok_or(ErrorKind::NotFound)?;
        if Some(address) != present {
            let local: IpAddr = match address {
                SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
                SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
            };
            let new = UdpSocket::bind((local, 0))?;
            new.connect(address)?;
            new.set_read_timeout(Some(TICK))?;
            *socket = Some(Arc::new(new));
        }
        Ok(())
    }

    fn report(&self, state: LoginState, socket: &Arc<UdpSocket>) {
        let is_in = state == LoginState::In;
        *self.session() = is_in.then(|| socket.clone());
        self.is_logged_in.set(is_in.into());
        let (side, fne, peer_id) = (self.side.name(), &self.config.fne, self.config.peer_id.0);
        if is_in {
            self.logins.inc();
            self.health.pass();
            tracing::info!(side, %fne, peer_id, "logged in to the hub");
        } else {
            self.health.fail(state);
            throttled!(warn, side, %fne, peer_id, "{state}");
        }
    }

    fn session(&self) -> MutexGuard<'_, Option<Arc<UdpSocket>>> {
        self.session.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_timeout(error: &io::Error) -> bool {
    use ErrorKind::{Interrupted, TimedOut, WouldBlock};
    matches!(error.kind(), WouldBlock | TimedOut | Interrupted)
}
