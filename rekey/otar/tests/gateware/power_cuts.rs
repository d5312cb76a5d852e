//! A power cut in the middle of a rekey, and then the rekey's retry.

use std::io;
use std::time::Duration;

use p25scm_driver::{Link, Transport};
use p25scm_otar::Body;
use p25scm_testkit::gateware::Simulator;
use p25scm_testkit::gateware::booted;
use p25scm_testkit::open;
use p25scm_testkit::rekey::radio::*;

/// A module whose power fails at a given time.
struct Doomed<'a>(&'a mut Simulator, Duration);

impl Transport for Doomed<'_> {
    fn link(&self) -> Link {
        self.0.link()
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        match self.0.now() < self.1 {
            true => self.0.exchange(mosi, miso),
            false => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.0.wait(time)
    }

    fn now(&self) -> Duration {
        self.0.now()
    }
}

#[test]
fn the_gateware_finishes_a_rekey_that_a_power_cut_broke_off() {
    cut_rekeys(false);
}

#[test]
fn the_gateware_does_so_when_it_is_sealed() {
    cut_rekeys(true);
}

/// The cuts are spread over the time of a rekey. `make soak` makes more.
fn cut_rekeys(is_sealed: bool) {
    let cuts: u16 = std::env::var("P25SCM_OTAR_CUTS").map_or(2, |n| n.parse().unwrap());
    let keys = |round: u16| [1, 2, 3, 4].map(|ckr| (ckr, 0x1000 + 10 * round + ckr));
    let datagram = |round: u16| command(1 + round, rekey(1, &keys(round)));
    let pins = &mut booted();
    let mut radio = Radio::on(open(Doomed(pins, Duration::MAX)));
    radio = if is_sealed {
        radio.provision_sealed()
    } else {
        radio.provision()
    };
    let began = radio.module.transport().now();
    assert!(radio.handle(&datagram(0)).outcome.is_success());
    let (whole, mut half_done) = (radio.module.transport().now() - began, 0);

    for round in 1..=cuts {
        let link = radio.module.transport_mut();
        link.1 = link.now() + whole * round.into() / (cuts + 1).into();
        assert!((radio.agent.handle(&mut radio.module, &datagram(round))).is_err());
        drop(radio);
        pins.cycle_power().unwrap();
        radio = Radio::on(open(Doomed(pins, Duration::MAX)));

        // Each CKR has its old key or its new one.
        let is_new = keys(round).map(|(ckr, kid)| {
            let held = radio.at(ckr).unwrap();
            assert!([kid, kid - 10].contains(&held));
            held == kid
        });
        half_done += usize::from(is_new.contains(&true) && is_new.contains(&false));
        let retry = radio.handle(&datagram(round));
        assert!(retry.outcome.is_success(), "{}", retry.outcome);
        assert!(matches!(
            opened(&retry.responses[0]),
            (Body::RekeyAck(..), true)
        ));
        assert!((keys(round).iter()).all(|&(ckr, kid)| radio.at(ckr) == Some(kid)));
    }
    assert!(half_done > 0);
}
