//! The limit on wrong passwords.

use std::collections::VecDeque;
use std::net::{IpAddr, Ipv6Addr};
use std::time::{Duration, Instant};

use p25scm_kmf::MAX_NAME_CHARACTERS;

/// How long a failed login counts.
const WINDOW: Duration = Duration::from_secs(120);
const PER_NAME: usize = 5;
const PER_ADDRESS: usize = 20;

/// The recent failed logins. Both limits are for one address, so that a stranger elsewhere cannot
/// lock an operator out in an emergency. Each failure took a password hash, which bounds the list.
#[derive(Default)]
pub struct Attempts(VecDeque<(Instant, IpAddr, String)>);

impl Attempts {
    /// How long `from` must wait before trying `name` again. None if it may try now.
    pub fn wait(&mut self, from: IpAddr, name: &str, now: Instant) -> Option<Duration> {
        self.0.retain(|(time, ..)| now < *time + WINDOW);
        let (from, name) = key(from, name);
        let of_address = || self.0.iter().rev().filter(|failure| failure.1 == from);
        let limiting = [
            of_address().nth(PER_ADDRESS - 1),
            of_address()
                .filter(|failure| failure.2 == name)
                .nth(PER_NAME - 1),
        ];
        (limiting
            .into_iter()
            .flatten()
            .map(|failure| failure.0 + WINDOW - now))
        .max()
    }

    pub fn note_failure(&mut self, from: IpAddr, name: &str, now: Instant) {
        let (from, name) = key(from, name);
        self.0.push_back((now, from, name));
    }
}

/// One IPv6 machine can use a whole /64, and a name matches whatever its case and spacing.
fn key(from: IpAddr, name: &str) -> (IpAddr, String) {
    let network = match from {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        IpAddr::V4(_) => from,
    };
    let letters = name.chars().filter(|letter| !letter.is_whitespace());
    (
        network,
        letters
            .take(MAX_NAME_CHARACTERS)
            .collect::<String>()
            .to_lowercase(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_bar_a_name_and_then_an_address_for_two_minutes() {
        let [here, neighbour, there] =
            ["2001:db8::1", "2001:db8::2", "2001:db8:1::1"].map(|text| text.parse().unwrap());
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
}
