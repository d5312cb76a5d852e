//! What both ends do with their sockets.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};

/// As [`UdpSocket::recv_from`], but None if the wait has ended without a datagram.
pub fn receive(socket: &UdpSocket, buffer: &mut [u8]) -> io::Result<Option<(usize, SocketAddr)>> {
    use ErrorKind::{Interrupted, TimedOut, WouldBlock};
    match socket.recv_from(buffer) {
        Err(error) if matches!(error.kind(), WouldBlock | TimedOut | Interrupted) => Ok(None),
        other => other.map(Some),
    }
}
