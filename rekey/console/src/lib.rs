//! The key management facility in a browser. `docs/kmf-console.md` is the manual.
//!
//! [`Console::start`] serves the pages from threads of its own. The rules of the fleet and the
//! rights of each role are in `p25scm-kmf`; this crate only presents them.
//!
//! | Module | Job |
//! |---|---|
//! | `http` | Connections, TLS, limits, and the checks that every request passes |
//! | `access` | Logins, sessions and form tokens |
//! | `routes` | The table of every page and action, with the role that each needs |
//! | `pages` | What operators read |
//! | `actions` | What operators do. Each action is a list of fields and one function |
//! | `action` | The steps that all actions share: the form, the review, and the change itself |
//! | `ui` | The frame of a page, and the parts that pages share |

mod access;
mod action;
mod actions;
mod http;
mod pages;
mod routes;
mod state;
mod ui;
mod visit;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use p25scm_kmf::Kmf;

pub use crate::http::Tls;
pub use crate::routes::paths;
use crate::state::State;

/// How to serve a console.
#[non_exhaustive]
pub struct Settings {
    /// The address and port to listen on. Any address but loopback needs `tls`.
    pub address: SocketAddr,
    /// The certificate and key with which to serve HTTPS.
    pub tls: Option<Tls>,
    /// A sentence that stands at the top of every page.
    pub banner: Option<String>,
    /// How long a session lasts after the operator last opened a page.
    pub idle_limit: Duration,
    /// How long a browser may take over a TLS handshake or the headers of a request. A form gets
    /// three times as long, and an upload eighteen times.
    pub browser_patience: Duration,
    /// How long a request waits for another process's lock on the database.
    pub lock_patience: Duration,
}

impl Settings {
    /// Plain HTTP on `address`, with the limits that the manual gives.
    pub fn new(address: SocketAddr) -> Self {
        Self {
            address,
            tls: None,
            banner: None,
            idle_limit: Duration::from_secs(30 * 60),
            browser_patience: Duration::from_secs(10),
            lock_patience: Duration::from_secs(5),
        }
    }
}

/// Why a console could not start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address is open to other machines, and there is no certificate.
    #[error("{0} is not a loopback address, so the console needs TLS there")]
    NeedsTls(SocketAddr),
    /// The certificate or its private key cannot be used, for the reason that the text gives.
    #[error("{0}")]
    Tls(String),
    /// The system refused the socket or a thread.
    #[error("cannot serve the console on {0}: {1}")]
    Listen(SocketAddr, io::Error),
    /// The facility failed.
    #[error(transparent)]
    Facility(#[from] p25scm_kmf::Error),
}

/// A console that is being served. It runs until the process ends.
#[derive(Debug)]
pub struct Console {
    address: SocketAddr,
    is_secure: bool,
}

impl Console {
    /// Starts to serve the facility that `kmf` has open. Each request gets a connection of its own
    /// to the database, so `kmf` stays free for rekeying. If `kmf` was opened as an operator, the
    /// console refuses any change to that account which would stop `kmf` from rekeying.
    pub fn start(kmf: &Kmf, mut settings: Settings) -> Result<Self, Error> {
        let (wanted, is_secure) = (settings.address, settings.tls.is_some());
        if !is_secure && !wanted.ip().is_loopback() {
            return Err(Error::NeedsTls(wanted));
        }
        let failed = |cause| Error::Listen(wanted, cause);
        let listener = TcpListener::bind(wanted).map_err(failed)?;
        let address = listener.local_addr().map_err(failed)?;
        settings.address = address;
        let server_operator = kmf.operator()?.map(|operator| operator.name);
        let state = Arc::new(State::new(kmf.opener()?, server_operator, settings));
        let serve = http::server(listener, state).map_err(failed)?;
        (thread::Builder::new().name("console".into()).spawn(serve)).map_err(failed)?;
        Ok(Self { address, is_secure })
    }

    /// The address that the console listens on, with the port that the system chose if it was 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Where a browser on this machine finds the console, such as `http://127.0.0.1:8414/`.
    pub fn url(&self) -> String {
        let scheme = if self.is_secure { "https" } else { "http" };
        let mut address = self.address;
        match address.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
            _ => {}
        }
        format!("{scheme}://{address}/")
    }

    /// A sentence that tells a user what to open in a browser.
    pub fn directions(&self) -> String {
        match self.address.ip().is_unspecified() {
            true => format!(
                "The console is at https://NAME:{}/, where NAME is this machine's name in the certificate",
                self.address.port()
            ),
            false => format!("The console is at {}", self.url()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_user_is_never_sent_to_the_address_that_means_every_address() {
        for (address, url, advice) in [
            (
                "0.0.0.0:8414",
                "https://127.0.0.1:8414/",
                "https://NAME:8414/, where",
            ),
            (
                "[::]:8414",
                "https://[::1]:8414/",
                "https://NAME:8414/, where",
            ),
            (
                "192.0.2.1:443",
                "https://192.0.2.1:443/",
                "https://192.0.2.1:443/",
            ),
        ] {
            let console = Console {
                address: address.parse().unwrap(),
                is_secure: true,
            };
            assert_eq!(console.url(), url);
            assert!(console.directions().contains(advice), "{address}");
        }
    }
}
