//! Logging in to a hub, and staying logged in. This file has no socket and no clock.

use std::fmt;
use std::time::{Duration, Instant};

use sha2::{Digest, Sha256};

use super::{Datagram, Function, StreamId};
use crate::HubConfig;

/// A restarted hub is noticed only when it refuses a datagram, so pings are frequent.
const PING_INTERVAL: Duration = Duration::from_secs(2);
/// A hub that is silent for this long has gone.
const SILENCE_LIMIT: Duration = Duration::from_secs(9);
/// A step of the login that has no answer after this long starts the login again.
const STEP_LIMIT: Duration = Duration::from_secs(2);
/// The first pause before a new login. It lets the refusals of voice that was under way arrive.
const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);

/// The reason that a hub gives for refusing a peer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refusal(pub u16);

impl Refusal {
    /// The password is wrong, or the hub does not know the peer.
    pub const UNAUTHORIZED: Self = Self(3);
    /// The hub's access list bars the peer, which must not try again.
    pub const BARRED: Self = Self(7);
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            1 => "P25 is turned off there",
            2 => "it could not read a datagram",
            3 => "the gateway is not authorized; if this goes on, check the password",
            4 => "it expected another step of the login",
            5 => "it does not accept the gateway's settings",
            6 => "it has reset the connection",
            7 => "its access list bars this peer ID; correct that, and restart the gateway",
            8 => "it has no room for another peer",
            9 => "another peer has this peer ID",
            other => return write!(f, "it gave the unknown reason {other}"),
        })
    }
}

/// Whether the peer is logged in, and otherwise why it is not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LoginState {
    /// The first login has not ended yet.
    Starting,
    /// The peer is logged in.
    In,
    /// The hub does not answer.
    Unanswered,
    /// The hub said that it was shutting down.
    Closed,
    /// The hub refused the peer.
    Refused(Refusal),
}

impl fmt::Display for LoginState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Starting => f.write_str("not logged in yet"),
            Self::In => f.write_str("logged in"),
            Self::Unanswered => f.write_str("the hub does not answer"),
            Self::Closed => f.write_str("the hub has shut down"),
            Self::Refused(refusal) => write!(f, "the hub refused the gateway: {refusal}"),
        }
    }
}

/// The answer to a hub's challenge `salt`.
pub fn proof(salt: &[u8], password: &[u8]) -> [u8; 32] {
    (Sha256::new_with_prefix(salt).chain_update(password))
        .finalize()
        .into()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
    Pausing,
    SentLogin,
    SentProof,
    SentSettings,
    In { heard: Instant },
    Barred,
}

/// A peer's side of its connection to one hub. Each method returns the datagram to send, if any.
pub struct Login<'a> {
    config: &'a HubConfig,
    state: LoginState,
    step: Step,
    /// When [`Login::poll`] next has something to do.
    due: Instant,
    pause: Duration,
    stream: StreamId,
}

impl<'a> Login<'a> {
    /// Prepares a login, whose datagrams carry the ID `stream`. The first [`poll`](Self::poll)
    /// starts it.
    pub fn new(config: &'a HubConfig, stream: StreamId, now: Instant) -> Self {
        Self {
            config,
            state: LoginState::Starting,
            step: Step::Pausing,
            due: now,
            pause: SHORTEST_PAUSE,
            stream,
        }
    }

    /// Whether the peer is logged in.
    pub fn state(&self) -> LoginState {
        self.state
    }

    /// Starts a login, pings the hub or gives the hub up, if the time for that has come.
    pub fn poll(&mut self, now: Instant) -> Option<Vec<u8>> {
        match self.step {
            _ if now < self.due => None,
            Step::Barred => None,
            Step::Pausing => {
                (self.step, self.due) = (Step::SentLogin, now + STEP_LIMIT);
                let id = self.config.peer_id.0.to_be_bytes();
                Some(self.datagram(Function::LOGIN, 0, &[b"RPTL", &id]))
            }
            Step::In { heard } if now < heard + SILENCE_LIMIT => {
                self.due = now + PING_INTERVAL;
                Some(self.datagram(Function::PING, Datagram::UNCOUNTED, &[&[0]]))
            }
            _ => {
                (self.state, self.step) = (LoginState::Unanswered, Step::Pausing);
                self.poll(now)
            }
        }
    }

    /// Takes note of any datagram from the hub.
    pub fn receive(&mut self, datagram: &Datagram, now: Instant) -> Option<Vec<u8>> {
        let is = |function: Function| datagram.function.0 == function.0;
        if is(Function::ACK) {
            return self.take_next_step(datagram.message, now);
        } else if is(Function::NAK) {
            let reason = datagram.message.get(10..).and_then(<[u8]>::first_chunk);
            let refusal = Refusal(reason.map_or(0, |&octets| u16::from_be_bytes(octets)));
            self.fail(LoginState::Refused(refusal), now);
        } else if is(Function::CLOSING) {
            self.fail(LoginState::Closed, now);
        } else if let Step::In { heard } = &mut self.step {
            (*heard, self.pause) = (now, SHORTEST_PAUSE);
        }
        None
    }

    /// Ends the connection for the reason `state`, and plans the next login.
    pub fn fail(&mut self, state: LoginState, now: Instant) {
        match self.step {
            Step::Barred => {}
            _ if state == LoginState::Refused(Refusal::BARRED) => {
                (self.state, self.step) = (state, Step::Barred);
            }
            Step::Pausing => {}
            _ => {
                (self.state, self.step, self.due) = (state, Step::Pausing, now + self.pause);
                self.pause = (2 * self.pause).min(LONGEST_PAUSE);
            }
        }
    }

    /// Tells the hub that the peer is leaving.
    pub fn leave(self) -> Option<Vec<u8>> {
        (self.state == LoginState::In)
            .then(|| self.datagram(Function::LEAVE, Datagram::UNCOUNTED, &[&[0]]))
    }

    fn take_next_step(&mut self, answer: &[u8], now: Instant) -> Option<Vec<u8>> {
        let (step, datagram) = match self.step {
            Step::SentLogin => {
                let id = self.config.peer_id.0.to_be_bytes();
                let proof = proof(answer.get(6..10)?, &self.config.password);
                let datagram = self.datagram(Function::PROOF, 1, &[b"RPTK", &id, &proof]);
                (Step::SentProof, datagram)
            }
            Step::SentProof => {
                let json = format!(r#"{{"identity":"{}"}}"#, self.config.identity);
                let parts = [b"RPTC", &[0; 4], json.as_bytes()];
                let datagram = self.datagram(Function::SETTINGS, Datagram::UNCOUNTED, &parts);
                (Step::SentSettings, datagram)
            }
            Step::SentSettings => {
                (self.state, self.step) = (LoginState::In, Step::In { heard: now });
                self.due = now + PING_INTERVAL;
                return None;
            }
            _ => return None,
        };
        (self.step, self.due) = (step, now + STEP_LIMIT);
        Some(datagram)
    }

    fn datagram(&self, function: Function, sequence: u16, parts: &[&[u8]]) -> Vec<u8> {
        Datagram {
            sequence,
            origin: self.config.peer_id,
            function,
            stream: self.stream,
            peer: self.config.peer_id,
            message: &parts.concat(),
        }
        .encode()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dvm::PeerId;

    fn config() -> HubConfig {
        HubConfig::new("127.0.0.1:62031", PeerId(9_000_001), b"RPT1234")
    }

    /// Replays a login that dvmfne accepted, and compares each of the peer's datagrams.
    fn logged_in(config: &HubConfig, now: Instant) -> Login<'_> {
        let mut login = Login::new(config, StreamId(1), now);
        let mut sent = login.poll(now);
        for line in include_str!("../../tests/dvm-login.hex").lines() {
            let octets = hex::decode(&line[2..]).unwrap();
            assert_eq!(login.state(), LoginState::Starting);
            match &line[..1] {
                ">" => assert_eq!(sent.take().unwrap(), octets),
                _ => sent = login.receive(&Datagram::parse(&octets).unwrap(), now),
            }
        }
        assert_eq!((login.state(), sent), (LoginState::In, None));
        login
    }

    /// The function of each datagram that the peer sends in so many seconds without an answer.
    fn sent_within(login: &mut Login, start: Instant, seconds: u64) -> Vec<u8> {
        let times = (0..=seconds).map(|second| start + Duration::from_secs(second));
        times.filter_map(|now| Some(login.poll(now)?[18])).collect()
    }

    #[test]
    fn the_login_is_the_captured_one_and_a_silent_hub_gets_a_new_one() {
        let (config, now) = (config(), Instant::now());
        let mut login = logged_in(&config, now);
        let sent = sent_within(&mut login, now, 12);
        assert_eq!(sent, [0x74, 0x74, 0x74, 0x74, 0x60, 0x60]);
        assert_eq!(login.state(), LoginState::Unanswered);
    }

    #[test]
    fn every_refusal_leads_to_a_new_login_unless_the_peer_is_barred() {
        let (config, now) = (config(), Instant::now());
        for reason in 0..=10 {
            let mut login = logged_in(&config, now);
            let message = [&[0; 11][..], &[reason]].concat();
            let refusal = login.datagram(Function::NAK, 0, &[&message]);
            login.receive(&Datagram::parse(&refusal).unwrap(), now);
            assert_eq!(login.state(), LoginState::Refused(Refusal(reason.into())));
            let logins = sent_within(&mut login, now, 60);
            assert_eq!(logins.first(), (reason != 7).then_some(&0x60));
        }
    }
}
