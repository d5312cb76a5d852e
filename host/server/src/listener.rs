//! A socket file, and the thread that accepts on it.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use p25scm_driver::socket::message::{Buffer, Response};
use p25scm_telemetry::throttled;

use crate::port::{self, Terms};

/// The most clients on one socket. Each socket has its own limit, so that voice clients cannot
/// crowd out key management.
const MAX_CLIENTS: usize = 256;

/// The pause after a failure to accept, which lasts while the process is out of file descriptors.
const RETRY_PAUSE: Duration = Duration::from_millis(100);

pub struct Listener {
    path: PathBuf,
    closed: Arc<AtomicBool>,
}

impl Listener {
    pub fn start(path: &Path, mode: u32, terms: Terms) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        let socket = bind(&path, mode)?;
        let listener = Self {
            path,
            closed: Arc::default(),
        };
        let closed = listener.closed.clone();
        thread::Builder::new().spawn(move || accept(&socket, &Arc::new(terms), &closed))?;
        Ok(listener)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.closed.store(true, Ordering::SeqCst);
        // This wakes the thread.
        let _ = UnixStream::connect(&self.path);
        let _ = fs::remove_file(&self.path);
    }
}

fn accept(socket: &UnixListener, terms: &Arc<Terms>, closed: &AtomicBool) {
    for stream in socket.incoming() {
        match stream {
            _ if closed.load(Ordering::SeqCst) => return,
            Err(error) => {
                throttled!(error, %error, "cannot accept a client");
                thread::sleep(RETRY_PAUSE);
            }
            // Each client's thread holds one reference.
            Ok(stream) if Arc::strong_count(terms) > MAX_CLIENTS => {
                throttled!(
                    warn,
                    "turned a client away, because its socket has {MAX_CLIENTS} already"
                );
                let reason = format!("it has {MAX_CLIENTS} clients already");
                let _ = Buffer::default().send(&stream, &Response::Failure(&reason).encode());
            }
            Ok(stream) => {
                let terms = terms.clone();
                let _ = thread::Builder::new().spawn(move || port::serve(&stream, &terms));
            }
        }
    }
}

/// Creates the socket in a private folder and links it into place, so that nobody can connect
/// before it has its permissions.
fn bind(path: &Path, mode: u32) -> io::Result<UnixListener> {
    if let Ok(existing) = fs::symlink_metadata(path) {
        if !existing.file_type().is_socket() {
            return Err(io::Error::other("it exists, and is not a socket"));
        }
        match UnixStream::connect(path) {
            Ok(_) => return Err(io::Error::other("a server is listening there already")),
            Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path)?,
            Err(error) => return Err(error),
        }
    }
    let folder = tempfile::Builder::new()
        .prefix(".")
        .permissions(Permissions::from_mode(0o700))
        .tempdir_in(path.parent().unwrap_or(path))?;
    let private = folder.path().join("s");
    let socket = UnixListener::bind(&private)?;
    fs::set_permissions(&private, Permissions::from_mode(mode))?;
    fs::hard_link(&private, path).map(|()| socket)
}
