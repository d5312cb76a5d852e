//! The gateway's settings.

mod file;
mod text;

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use p25scm_driver::p25::Ckr;
use zeroize::Zeroizing;

use crate::dvm::{PeerId, PresharedKey, Talkgroup};

/// One of the gateway's two networks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// The network that carries only encrypted voice.
    Secure,
    /// The trusted network, which carries clear voice.
    Clear,
}

impl Side {
    /// Both sides. A side's place here is `side as usize`.
    pub const BOTH: [Self; 2] = [Self::Secure, Self::Clear];

    /// The opposite side, on which a call leaves that arrived on this side.
    #[must_use]
    pub fn other(self) -> Self {
        match self {
            Self::Secure => Self::Clear,
            Self::Clear => Self::Secure,
        }
    }

    /// The side's name in the settings, the log and the metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Secure => "secure",
            Self::Clear => "clear",
        }
    }
}

/// All settings. [`Config::read`] reads and checks a file of them.
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// The hub of the secure side.
    pub secure: HubConfig,
    /// The hub of the clear side.
    pub clear: HubConfig,
    /// The talkgroups to join. No talkgroup may be in two bridges.
    pub bridges: Vec<Bridge>,
    /// How long an LDU that is on time waits for a missing one before it.
    pub reorder_wait: Duration,
}

impl Config {
    /// The settings for these hubs and bridges, with every other setting at its default.
    pub fn new(secure: HubConfig, clear: HubConfig, bridges: Vec<Bridge>) -> Self {
        Self {
            secure,
            clear,
            bridges,
            reorder_wait: Duration::from_millis(2),
        }
    }

    /// The hub of `side`.
    pub fn hub(&self, side: Side) -> &HubConfig {
        match side {
            Side::Secure => &self.secure,
            Side::Clear => &self.clear,
        }
    }

    /// Whether both sides have the same hub, as far as their addresses show.
    pub fn has_one_hub(&self) -> bool {
        let is_this_host = |at: &SocketAddr| at.ip().is_unspecified() || at.ip().is_loopback();
        let [secure, clear] = Side::BOTH.map(|side| self.hub(side).addresses().unwrap_or_default());
        let is_same = |a: &SocketAddr, b: &SocketAddr| {
            let any = a.ip().is_unspecified() || b.ip().is_unspecified();
            let same_host = a.ip().to_canonical() == b.ip().to_canonical();
            a.port() == b.port() && (same_host || (any && is_this_host(a) && is_this_host(b)))
        };
        self.secure.fne.eq_ignore_ascii_case(&self.clear.fne)
            || (secure.iter()).any(|a| clear.iter().any(|b| is_same(a, b)))
    }
}

/// How to log in to one hub.
#[derive(Clone)]
#[non_exhaustive]
pub struct HubConfig {
    /// The hub's host and port.
    pub fne: String,
    /// The gateway's ID on this hub.
    pub peer_id: PeerId,
    pub(crate) password: Zeroizing<Vec<u8>>,
    /// The name that the hub shows for the gateway. It needs no escaping in JSON.
    pub(crate) identity: String,
    /// The network's key for wrapping datagrams, if it has one.
    pub preshared_key: Option<PresharedKey>,
    /// Whether to ask for a channel before each call, as a trunked site needs.
    pub grant_demand: bool,
}

impl HubConfig {
    /// The settings for the hub at `fne`, with every other setting at its default.
    pub fn new(fne: &str, peer_id: PeerId, password: &[u8]) -> Self {
        Self {
            fne: fne.into(),
            peer_id,
            password: Zeroizing::new(password.into()),
            identity: "SCM".into(),
            preshared_key: None,
            grant_demand: false,
        }
    }

    /// Looks the hub up. IPv4 comes first, because dvmfne listens only there by default.
    pub(crate) fn addresses(&self) -> io::Result<Vec<SocketAddr>> {
        let mut addresses = Vec::from_iter(self.fne.to_socket_addrs()?);
        addresses.sort();
        Ok(addresses)
    }
}

/// A talkgroup on each side, joined in both directions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bridge {
    /// The talkgroup on the secure side.
    pub secure_talkgroup: Talkgroup,
    /// The talkgroup on the clear side.
    pub clear_talkgroup: Talkgroup,
    /// The common key reference of the key that encrypts calls to the secure side.
    pub ckr: Ckr,
    /// Whether a clear call on the secure talkgroup may pass to the clear side.
    pub allow_clear: bool,
}

impl Bridge {
    /// A bridge that drops clear calls on its secure talkgroup.
    pub fn new(secure_talkgroup: Talkgroup, clear_talkgroup: Talkgroup, ckr: Ckr) -> Self {
        Self {
            secure_talkgroup,
            clear_talkgroup,
            ckr,
            allow_clear: false,
        }
    }

    /// The bridge's talkgroup on `side`.
    pub fn talkgroup(&self, side: Side) -> Talkgroup {
        match side {
            Side::Secure => self.secure_talkgroup,
            Side::Clear => self.clear_talkgroup,
        }
    }
}

/// Why a file of settings was refused. The message never quotes a password.
#[derive(Debug, thiserror::Error)]
#[error("{}{}: {problem}", path.display(), line.map(|line| format!(", line {line}")).unwrap_or_default())]
#[non_exhaustive]
pub struct ConfigError {
    /// The path of the file of settings.
    pub path: PathBuf,
    /// The line of the wrong setting, counted from 1, or `None` if the problem is not in a single
    /// line.
    pub line: Option<usize>,
    /// What is wrong.
    pub problem: String,
}
