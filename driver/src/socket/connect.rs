//! Connecting to a server without waiting for ever.

use std::io;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

/// Connects to the socket `path`. No later read or write waits longer than `timeout` either.
///
/// A server that hangs accepts nobody, so its queue of new connections fills up. Linux then makes
/// `connect` wait, for no longer than the socket's time-out for sending.
#[cfg(target_os = "linux")]
pub fn connect(path: &Path, timeout: Duration) -> io::Result<UnixStream> {
    use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType, socket_with};

    let socket = socket_with(
        AddressFamily::UNIX,
        SocketType::STREAM,
        SocketFlags::CLOEXEC,
        None,
    )?;
    let (stream, address) = (UnixStream::from(socket), SocketAddrUnix::new(path)?);
    set_timeout(&stream, timeout)?;
    rustix::io::retry_on_intr(|| rustix::net::connect(&stream, &address))?;
    Ok(stream)
}

/// Connects to the socket `path`. No later read or write waits longer than `timeout`.
#[cfg(not(target_os = "linux"))]
pub fn connect(path: &Path, timeout: Duration) -> io::Result<UnixStream> {
    let stream = UnixStream::connect(path)?;
    set_timeout(&stream, timeout).map(|()| stream)
}

pub fn set_timeout(stream: &UnixStream, timeout: Duration) -> io::Result<()> {
    // To the kernel, zero would mean no limit.
    let timeout = Some(timeout.max(Duration::from_micros(1)));
    stream.set_read_timeout(timeout)?;
    stream.set_write_timeout(timeout)
}
