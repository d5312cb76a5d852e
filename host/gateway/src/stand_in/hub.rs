//! A hub on loopback that logs peers in, and relays their calls as dvmfne does.

use std::collections::HashMap;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::dvm::{Datagram, Function, Packet, PeerId, PresharedKey, Refusal, StreamId, proof};

const TICK: Duration = Duration::from_millis(10);
/// The hub's own ID, which is that of dvmfne's example settings.
const HUB_ID: PeerId = PeerId(9_000_100);

/// A running stand-in hub. It stops when it is dropped.
pub struct StandInHub {
    shared: Arc<Shared>,
    address: SocketAddr,
    packets: Receiver<Packet>,
    thread: Option<JoinHandle<()>>,
}

struct Shared {
    socket: UdpSocket,
    password: Vec<u8>,
    stop: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    peers: HashMap<SocketAddr, (PeerId, Stage)>,
    functions: Vec<Function>,
    preshared_key: Option<PresharedKey>,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Challenged([u8; 4]),
    Proven,
    In,
}

impl StandInHub {
    /// Starts a hub on this port of loopback, or on a free port if `port` is 0.
    pub fn start(port: u16, password: &[u8]) -> io::Result<Self> {
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, port))?;
        socket.set_read_timeout(Some(TICK))?;
        let (address, (sender, packets)) = (socket.local_addr()?, mpsc::channel());
        let shared = Arc::new(Shared {
            socket,
            password: password.into(),
            stop: AtomicBool::new(false),
            state: Mutex::default(),
        });
        let served = shared.clone();
        let thread = Some(thread::Builder::new().spawn(move || served.serve(&sender))?);
        Ok(Self {
            shared,
            address,
            packets,
            thread,
        })
    }

    /// The address that peers log in to.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Makes the hub wrap its datagrams, and ignore those that are not wrapped.
    pub fn require(&self, key: PresharedKey) {
        self.shared.state().preshared_key = Some(key);
    }

    /// The address of each peer that is logged in.
    pub fn peers(&self) -> Vec<SocketAddr> {
        self.shared
            .state()
            .members()
            .map(|(address, _)| address)
            .collect()
    }

    /// Waits until `count` peers are logged in, and returns whether that happened within
    /// `patience`.
    pub fn await_peers(&self, count: usize, patience: Duration) -> bool {
        let deadline = Instant::now() + patience;
        while self.peers().len() != count && Instant::now() < deadline {
            thread::sleep(TICK);
        }
        self.peers().len() == count
    }

    /// Forgets every peer without telling them, as a hub does that has crashed and started again.
    pub fn forget_peers(&self) {
        self.shared.state().peers.clear();
    }

    /// Each function that any peer has ever used.
    pub fn functions(&self) -> Vec<Function> {
        self.shared.state().functions.clone()
    }

    /// Sends a packet to every peer that is logged in.
    pub fn send(&self, packet: &Packet) {
        let state = self.shared.state();
        for (address, id) in state.members() {
            self.shared.transmit(&state, &packet.encode(id), address);
        }
    }

    /// Sends any octets to every peer that is logged in.
    pub fn send_octets(&self, datagram: &[u8]) {
        let state = self.shared.state();
        for (address, _) in state.members() {
            self.shared.transmit(&state, datagram, address);
        }
    }

    /// The next packet that a peer has sent. None if none comes within `patience`.
    pub fn receive(&self, patience: Duration) -> Option<Packet> {
        self.packets.recv_timeout(patience).ok()
    }
}

impl Drop for StandInHub {
    fn drop(&mut self) {
        self.shared.stop.store(true, Ordering::Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl State {
    fn members(&self) -> impl Iterator<Item = (SocketAddr, PeerId)> {
        let members = self.peers.iter().filter(|(_, peer)| peer.1 == Stage::In);
        members.map(|(&address, &(id, _))| (address, id))
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn transmit(&self, state: &State, datagram: &[u8], to: SocketAddr) {
        let wrapped = state.preshared_key.as_ref().map(|key| key.wrap(datagram));
        let _ = self
            .socket
            .send_to(wrapped.as_deref().unwrap_or(datagram), to);
    }

    fn serve(&self, packets: &Sender<Packet>) {
        let mut buffer = [0; 2048];
        while !self.stop.load(Ordering::Relaxed) {
            let Ok((length, sender)) = self.socket.recv_from(&mut buffer) else {
                continue;
            };
            let mut state = self.state();
            let octets = match &state.preshared_key {
                Some(key) => key.unwrap(&mut buffer[..length]),
                None => Ok(&buffer[..length]),
            };
            if let Ok(datagram) = octets.and_then(Datagram::parse)
                && let Some((function, message)) =
                    self.answer(&mut state, &datagram, sender, packets)
            {
                let answer = Datagram {
                    sequence: Datagram::UNCOUNTED,
                    origin: HUB_ID,
                    function,
                    message: &message,
                    ..datagram
                };
                self.transmit(&state, &answer.encode(), sender);
            }
        }
    }

    fn answer(
        &self,
        state: &mut State,
        datagram: &Datagram,
        sender: SocketAddr,
        packets: &Sender<Packet>,
    ) -> Option<(Function, Vec<u8>)> {
        if !state.functions.contains(&datagram.function) {
            state.functions.push(datagram.function);
        }
        let id = datagram.peer.0.to_be_bytes();
        let (stage, rest) = match (
            datagram.function,
            state.peers.get(&sender).map(|peer| peer.1),
        ) {
            (Function::LOGIN, _) => {
                let salt = StreamId::random().0.to_be_bytes();
                (Stage::Challenged(salt), [&salt[..], &[0; 4]].concat())
            }
            (Function::PROOF, Some(Stage::Challenged(salt)))
                if datagram.message.get(8..) == Some(&proof(&salt, &self.password)) =>
            {
                (Stage::Proven, vec![0; 4])
            }
            (Function::SETTINGS, Some(Stage::Proven)) => (Stage::In, vec![0; 5]),
            (Function::PING, Some(Stage::In)) => return Some((Function::PONG, vec![0; 14])),
            (Function::LEAVE, _) => {
                state.peers.remove(&sender);
                return None;
            }
            (_, Some(Stage::In)) => {
                let packet = Packet::from_datagram(datagram).ok()??;
                for (address, id) in state.members().filter(|member| member.0 != sender) {
                    self.transmit(state, &packet.encode(id), address);
                }
                let _ = packets.send(packet);
                return None;
            }
            _ => {
                let reason = Refusal::UNAUTHORIZED.0.to_be_bytes();
                return Some((Function::NAK, [&[0; 6][..], &id, &reason].concat()));
            }
        };
        state.peers.insert(sender, (datagram.peer, stage));
        Some((Function::ACK, [&id[..], &[0; 2], &rest].concat()))
    }
}
