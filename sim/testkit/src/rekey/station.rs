//! Radios that talk to a facility's server over UDP.

use std::net::{SocketAddr, UdpSocket};
use std::time::Duration;

use p25scm_driver::keys::OtarMode;
use p25scm_kmf::{Event, Kmf, Server};
use p25scm_otar::agent::{Agent, Primitives, RsiUpdate, Scm};

use super::radio::{Radio, load, rsi, set_mode};

pub struct Station {
    pub module: Box<dyn Scm>,
    pub agent: Agent,
    pub socket: UdpSocket,
}

pub fn loopback() -> UdpSocket {
    UdpSocket::bind("127.0.0.1:0").unwrap()
}

impl Station {
    pub fn new(mut module: Box<dyn Scm>, kek: &p25scm_driver::p25::KeyRecord, number: u32) -> Self {
        load(&mut *module, kek);
        Primitives(&mut *module)
            .set_rsi(RsiUpdate::Add(rsi(number), 0))
            .unwrap();
        Self::on(module)
    }

    /// Makes a station as [`new`](Self::new) does, with its module sealed in `mode`.
    pub fn sealed(
        mut module: Box<dyn Scm>,
        kek: &p25scm_driver::p25::KeyRecord,
        number: u32,
        mode: OtarMode,
    ) -> Self {
        set_mode(&mut *module, mode, rsi(number), std::slice::from_ref(kek));
        Self::on(module)
    }

    fn on(module: Box<dyn Scm>) -> Self {
        let socket = loopback();
        socket.set_nonblocking(true).unwrap();
        Self {
            module,
            agent: Agent::default(),
            socket,
        }
    }

    pub fn hello(&mut self, kmf: SocketAddr) {
        self.socket
            .send_to(&self.agent.hello(&mut *self.module, true).unwrap(), kmf)
            .unwrap();
    }

    pub fn serve(&mut self) {
        let mut buffer = [0; 600];
        while let Ok((length, from)) = self.socket.recv_from(&mut buffer) {
            for response in self
                .agent
                .handle(&mut *self.module, &buffer[..length])
                .unwrap()
                .responses
            {
                self.socket.send_to(&response, from).unwrap();
            }
        }
    }
}

pub fn native() -> Box<dyn Scm> {
    Box::new(Radio::holding(&[]).module)
}

/// A facility's server that waits an hour before a retry, so that the simulator's speed does not
/// matter.
pub fn server(kmf: &Kmf) -> (Server<'_>, SocketAddr) {
    let socket = loopback();
    let address = socket.local_addr().unwrap();
    (Server::new(kmf, socket, Duration::from_secs(3600)), address)
}

pub fn run_until(
    server: &mut Server<'_>,
    stations: &mut [Station],
    mut done: impl FnMut(&[Event]) -> bool,
) {
    let mut events = Vec::new();
    for _ in 0..1000 {
        events.extend(server.step().unwrap().into_iter().map(|(_, event)| event));
        if done(&events) {
            return;
        }
        stations.iter_mut().for_each(Station::serve);
    }
    panic!("{events:?}");
}
