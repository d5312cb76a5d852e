//! Waiting for a datagram, as both ends of OTAR do.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};

/// Receives a datagram as [`UdpSocket::recv_from`] does. Returns `None` if the wait ends without
/// one.
pub fn receive(socket: &UdpSocket, buffer: &mut [u8]) -> io::Result<Option<(usize, SocketAddr)>> {
    use ErrorKind::{Interrupted, TimedOut, WouldBlock};
    match socket.recv_from(buffer) {
        Err(error) if matches!(error.kind(), WouldBlock | TimedOut | Interrupted) => Ok(None),
        other => other.map(Some),
    }
}
