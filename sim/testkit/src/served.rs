//! A module behind a server's sockets, on a thread of the test.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use p25scm_driver::socket::Socket;
use p25scm_driver::{Module, Transport};
use p25scm_serve::{Access, Server, Settings};

use crate::open;

pub type Client = Module<Socket>;

/// A running server, which stops when it is dropped. No client counts as stalled, however slow the
/// machine is.
pub struct Served {
    /// The socket for voice.
    pub voice: PathBuf,
    /// The socket for key management.
    pub keys: PathBuf,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Served {
    /// Makes the sockets `scm` and `scm.keys` in `folder`.
    pub fn start<T: Transport>(
        folder: &Path,
        transport: impl FnOnce() -> T + Send + 'static,
    ) -> Self {
        Self::with(Settings::default(), folder, transport)
    }

    /// Starts a server as [`start`](Self::start) does, with the given settings.
    pub fn with<T: Transport>(
        settings: Settings,
        folder: &Path,
        transport: impl FnOnce() -> T + Send + 'static,
    ) -> Self {
        let (voice, keys) = (folder.join("scm"), folder.join("scm.keys"));
        let sockets = [
            (voice.clone(), Access::Voice),
            (keys.clone(), Access::KeyManagement),
        ];
        let stop = Arc::new(AtomicBool::new(false));
        let ((ready, wait), flag) = (mpsc::channel(), stop.clone());
        let thread = thread::spawn(move || {
            let mut module = open(transport());
            let mut server = Server::with_settings(module.transport().link(), None, settings);
            for (path, access) in sockets {
                server.listen(&path, 0o600, access).unwrap();
            }
            ready.send(()).unwrap();
            server.run(&mut module, &flag).unwrap();
        });
        wait.recv().expect("the module opens");
        Self {
            voice,
            keys,
            stop,
            thread: Some(thread),
        }
    }

    pub fn client(&self) -> Client {
        Module::open(Socket::connect(&self.voice).unwrap(), &Socket::esn()).unwrap()
    }

    pub fn manager(&self) -> Client {
        Module::open(Socket::connect(&self.keys).unwrap(), &Socket::esn()).unwrap()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        let outcome = self.thread.take().map(JoinHandle::join);
        assert!(thread::panicking() || matches!(outcome, Some(Ok(()))));
    }
}
