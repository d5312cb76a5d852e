//! The limit on wrong passwords.

use std::collections::VecDeque;
use std::net::IpAddr;
use std::time::{Duration, Instant};

use p25scm_kmf::MAX_NAME_CHARACTERS;
use sha2::{Digest, Sha256};

use crate::http::network_of;

/// How long a wrong password counts.
const WINDOW: Duration = Duration::from_secs(120);
const PER_NAME: usize = 5;
const PER_SOURCE: usize = 20;

/// Beyond so many browsers of one operator, the one that signed in longest ago is forgotten.
const BROWSERS_PER_NAME: usize = 8;

/// The hash of the cookie that marks a browser.
type Mark = [u8; 32];

/// Whose allowance a wrong password uses up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Network(IpAddr),
    /// A browser in which the operator has signed in before. Everyone on the server's machine, or
    /// behind a tunnel, shares one address, and could otherwise lock the others out.
    Browser(Mark),
}

/// The recent wrong passwords. Both limits are for one [`Source`], so that a stranger cannot lock
/// an operator out in an emergency.
#[derive(Default)]
pub struct Attempts {
    /// Each failure took a password hash, which bounds the list.
    failures: VecDeque<(Instant, Source, String)>,
    /// The browsers that have signed in, each with the operator's name.
    browsers: Vec<(Mark, String)>,
}

impl Attempts {
    /// A browser's `cookie` counts only for the names that have signed in with it. So an operator
    /// gains no guesses at the passwords of others.
    pub fn source(&self, from: IpAddr, cookie: Option<&str>, name: &str) -> Source {
        let known = cookie.map(|cookie| (mark(cookie), folded(name)));
        match known.filter(|known| self.browsers.contains(known)) {
            Some((mark, _)) => Source::Browser(mark),
            None => Source::Network(network_of(from)),
        }
    }

    /// How long `source` must wait before trying `name` again. None if it may try now.
    pub fn wait(&mut self, source: Source, name: &str, now: Instant) -> Option<Duration> {
        self.failures.retain(|(time, ..)| now < *time + WINDOW);
        let name = folded(name);
        let of_source = || {
            self.failures
                .iter()
                .rev()
                .filter(|failure| failure.1 == source)
        };
        let limiting = [
            of_source().nth(PER_SOURCE - 1),
            of_source()
                .filter(|failure| failure.2 == name)
                .nth(PER_NAME - 1),
        ];
        (limiting
            .into_iter()
            .flatten()
            .map(|failure| failure.0 + WINDOW - now))
        .max()
    }

    pub fn note_failure(&mut self, source: Source, name: &str, now: Instant) {
        self.failures.push_back((now, source, folded(name)));
    }

    /// Whether any operator has signed in from the browser with `cookie`.
    pub fn knows(&self, cookie: &str) -> bool {
        let mark = mark(cookie);
        self.browsers.iter().any(|browser| browser.0 == mark)
    }

    /// Notes that `name` has signed in from the browser with `cookie`.
    pub fn note_browser(&mut self, cookie: &str, name: &str) {
        let browser = (mark(cookie), folded(name));
        self.browsers.retain(|other| *other != browser);
        let theirs =
            Vec::from_iter((0..self.browsers.len()).filter(|&at| self.browsers[at].1 == browser.1));
        if theirs.len() >= BROWSERS_PER_NAME {
            self.browsers.remove(theirs[0]);
        }
        self.browsers.push(browser);
    }
}

fn mark(cookie: &str) -> Mark {
    Sha256::digest(cookie).into()
}

/// A name matches whatever its case and spacing.
fn folded(name: &str) -> String {
    let letters = name.chars().filter(|letter| !letter.is_whitespace());
    String::from_iter(letters.take(MAX_NAME_CHARACTERS)).to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stranger(address: &str) -> Source {
        Attempts::default().source(address.parse().unwrap(), None, "dana")
    }

    #[test]
    fn failures_bar_a_name_and_then_an_address_for_two_minutes() {
        let [here, neighbour, there] =
            ["2001:db8::1", "2001:db8::2", "2001:db8:1::1"].map(stranger);
        let (mut attempts, start) = (Attempts::default(), Instant::now());
        for _ in 0..5 {
            assert_eq!(attempts.wait(here, "dana", start), None);
            attempts.note_failure(here, "dana", start);
        }
        let later = start + Duration::from_secs(20);
        assert_eq!(
            attempts.wait(neighbour, " DANA", later),
            Some(Duration::from_secs(100))
        );
        assert_eq!(attempts.wait(there, "dana", later), None);
        for number in 0..15 {
            assert_eq!(attempts.wait(here, "lee", later), None);
            attempts.note_failure(here, &number.to_string(), later);
        }
        assert!(attempts.wait(here, "lee", later).is_some());
        assert_eq!(attempts.wait(here, "dana", start + WINDOW), None);
    }

    #[test]
    fn all_loopback_addresses_count_as_one() {
        for address in ["127.0.0.2", "127.255.3.4", "::1", "::ffff:127.0.0.9"] {
            assert_eq!(stranger(address), stranger("127.0.0.1"));
        }
        assert_ne!(stranger("::ffff:192.0.2.1"), stranger("::ffff:192.0.2.2"));
    }

    #[test]
    fn only_an_operators_latest_browsers_have_allowances_and_only_for_that_name() {
        let mut attempts = Attempts::default();
        for cookie in 0..9 {
            attempts.note_browser(&cookie.to_string(), "Dana");
        }
        let source = |cookie, name| attempts.source([127, 0, 0, 1].into(), Some(cookie), name);
        assert_ne!(source("1", "dana"), source("8", "dana"));
        for (cookie, name) in [("0", "dana"), ("made up", "dana"), ("8", "lee")] {
            assert_eq!(source(cookie, name), stranger("127.0.0.1"));
        }
    }
}
