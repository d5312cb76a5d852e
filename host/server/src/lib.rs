//! Shares one module among processes, over Unix sockets. `docs/serve.md` is the manual.
//!
//! 1. Open the real [`Module`], and make a [`Server`] for its link.
//! 2. Call [`Server::listen`] for each socket, with the [`Access`] that its clients get.
//! 3. Call [`Server::run`]. If that reports a reset, open the module again and call `run` again.
//!
//! Each client has a virtual module, which it drives with the ordinary driver. The work is split as
//! in the real module. A *port*, on the client's own thread, does the gateware's part: it parses
//! the client's transfers and queues the answers. The *hub* does the firmware's part for all
//! clients, on the real module. The hub never touches a socket, so no client can make it wait.
//!
//! The server logs through the `tracing` crate.

mod access;
mod hub;
mod key_command;
mod listener;
mod monitor;
mod peer;
mod port;
mod request;
mod settings;
mod statistics;

use std::io;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use p25scm_driver::{Error, Link, Module, Transport};

pub use access::Access;
use hub::Hub;
use listener::Listener;
use port::Terms;
use request::Notice;
pub use settings::Settings;
pub use statistics::Statistics;

/// A server: its sockets, and the clients on them. Dropping the server removes the sockets.
pub struct Server {
    hub: Hub,
    notices: Sender<Notice>,
    listeners: Vec<Listener>,
    link: Link,
    stall_timeout: Option<Duration>,
}

impl Server {
    /// Makes a server for a module behind `link`. A client that is silent for `stall_timeout` loses
    /// its streams.
    pub fn new(link: Link, stall_timeout: Option<Duration>) -> Self {
        Self::with_settings(link, stall_timeout, Settings::default())
    }

    /// Makes a server as [`new`](Self::new) does, with the given settings.
    pub fn with_settings(link: Link, stall_timeout: Option<Duration>, settings: Settings) -> Self {
        let (notices, receiver) = mpsc::channel();
        Self {
            hub: Hub::new(receiver, settings),
            notices,
            listeners: Vec::new(),
            link,
            stall_timeout: stall_timeout.filter(|timeout| !timeout.is_zero()),
        }
    }

    /// Creates a socket at `path`, which has the permissions `mode` from the start. A socket that a
    /// dead server has left is replaced, and any other file at `path` is an error.
    pub fn listen(&mut self, path: &Path, mode: u32, access: Access) -> io::Result<()> {
        let terms = Terms {
            access,
            link: self.link,
            stall_timeout: self.stall_timeout,
            hub: self.notices.clone(),
        };
        self.listeners.push(Listener::start(path, mode, terms)?);
        Ok(())
    }

    /// Serves clients until `stop` is set, and then closes their streams and sessions.
    ///
    /// A failure of the link is reported to the clients that it affects. The only error here is
    /// [`Error::Reset`]: open the module again at once, and call this again. The clients stay
    /// connected, and are told of the reset.
    pub fn run(
        &mut self,
        module: &mut Module<impl Transport>,
        stop: &AtomicBool,
    ) -> Result<(), Error> {
        self.hub.run(module, stop)
    }

    /// What the server has done so far.
    pub fn statistics(&self) -> Statistics {
        self.hub.statistics()
    }
}
