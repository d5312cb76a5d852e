//! Who a client is, for the log.

use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::request::ClientId;

#[derive(Clone, Copy)]
pub struct Peer {
    pub id: ClientId,
    /// The user and the process at the other end of the socket, if the kernel tells them.
    pub uid: Option<u32>,
    pub pid: Option<i32>,
}

impl Peer {
    /// Gives a new client its number.
    pub fn of(stream: &UnixStream) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = ClientId(NEXT_ID.fetch_add(1, Ordering::Relaxed));
        let (uid, pid) = credentials(stream).unzip();
        Self { id, uid, pid }
    }
}

/// The client's user and process. The process ID is zero for a client outside the server's
/// container, which `rustix` cannot represent.
#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "the standard library has no stable way to ask")]
fn credentials(stream: &UnixStream) -> Option<(u32, i32)> {
    use std::os::fd::AsRawFd;

    let mut peer = libc::ucred {
        pid: 0,
        uid: 0,
        gid: 0,
    };
    let mut length = size_of_val(&peer) as libc::socklen_t;
    let (socket, answer) = (stream.as_raw_fd(), (&raw mut peer).cast());
    // SAFETY: `answer` leads to `length` writable octets, and any octets are a valid `ucred`.
    let status = unsafe {
        libc::getsockopt(
            socket,
            libc::SOL_SOCKET,
            libc::SO_PEERCRED,
            answer,
            &mut length,
        )
    };
    (status == 0).then_some((peer.uid, peer.pid))
}

#[cfg(not(target_os = "linux"))]
fn credentials(_: &UnixStream) -> Option<(u32, i32)> {
    None
}
