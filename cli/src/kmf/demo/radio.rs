//! A simulated radio: the real firmware on the software board, and the real OTAR agent.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use anyhow::Result;
use p25scm_driver::p25::KeyRecord;
use p25scm_driver::p25::kmm::Rsi;
use p25scm_driver::{Esn, Module};
use p25scm_kmf::Kmf;
use p25scm_native::SoftLink;
use p25scm_otar::agent::{Agent, Outcome, Primitives, RsiUpdate};
use p25scm_otar::{MAX_DATAGRAM_OCTETS, udp};

/// The secret with which the software board has been started.
const ESN: [u8; 32] = [0x5A; 32];

const REGISTRATION_INTERVAL: Duration = Duration::from_secs(10);

pub struct Radio {
    module: Module<SoftLink>,
    agent: Agent,
    socket: UdpSocket,
    server: SocketAddr,
    /// How long the radio takes over each message. These differ, so that a rekey can be watched.
    pause: Duration,
    next_look: Instant,
    /// None once the facility has sent the radio a command.
    next_registration: Option<Instant>,
}

impl Radio {
    /// A blank radio into which a keyloader has put `ukek`.
    pub fn new(rsi: Rsi, ukek: KeyRecord, server: SocketAddr) -> Result<Self> {
        let mut module = Module::open(SoftLink::to_blank_module(), &Esn::new(&ESN))?;
        module.load_keys(&[ukek])?;
        Primitives(&mut module).set_rsi(RsiUpdate::Add(rsi, 0))?;
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        socket.set_nonblocking(true)?;
        Ok(Self {
            module,
            agent: Agent::default(),
            socket,
            server,
            pause: Duration::from_millis(rand::random_range(50..700)),
            next_look: Instant::now(),
            next_registration: Some(Instant::now()),
        })
    }

    /// Brings the radio, whose name is `name`, up to date without the server.
    pub fn rekey_by_file(&mut self, kmf: &Kmf, name: &str) -> Result<()> {
        for datagram in kmf.forward(name)? {
            for response in self.agent.handle(&mut self.module, &datagram)?.responses {
                kmf.receive(&response)?;
            }
        }
        Ok(())
    }

    /// Registers if that is due, and answers a message if one has come.
    pub fn poll(&mut self) -> Result<()> {
        let now = Instant::now();
        if now < self.next_look {
            return Ok(());
        }
        self.next_look = now + self.pause;
        if let Some(due) = self.next_registration.as_mut().filter(|due| **due <= now) {
            *due = now + REGISTRATION_INTERVAL;
            self.socket
                .send_to(&self.agent.register(&mut self.module)?, self.server)?;
        }
        let mut buffer = [0; MAX_DATAGRAM_OCTETS + 1];
        if let Some((length, sender)) = udp::receive(&self.socket, &mut buffer)? {
            let handled = self.agent.handle(&mut self.module, &buffer[..length])?;
            if matches!(handled.outcome, Outcome::Done(..)) {
                self.next_registration = None;
            }
            for response in handled.responses {
                self.socket.send_to(&response, sender)?;
            }
        }
        Ok(())
    }
}
