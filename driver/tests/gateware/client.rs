//! A client on a module of its own, through a reset and a tamper.

use std::time::Duration;

use p25scm_driver::keys::Event;
use p25scm_driver::p25::{Air, Ckr, Frame};
use p25scm_driver::{Client, Direction, Error, KeyRef, Transport};
use p25scm_reference::Call;
use p25scm_testkit::gateware::{Input, Simulator, booted};
use p25scm_testkit::{fips_key, open};

const KEY: KeyRef = KeyRef::Ckr(Ckr(1));

fn pulse(client: &mut Client<Simulator>, pin: Input) {
    let pins = client.module().unwrap().transport_mut();
    pins.set(pin, false);
    pins.wait(Duration::from_micros(20)).unwrap();
    pins.set(pin, true);
}

fn assert_encrypts(client: &mut Client<Simulator>) {
    let stream = client
        .open_stream(Direction::Encrypt, KEY, Air::Dmr)
        .unwrap();
    let mut frames = [Frame::ambe([0; 7])];
    let start = client.process(stream, &mut frames).unwrap();
    let mut software = Call::on_air(&fips_key().key, Air::Dmr, start);
    assert_eq!(frames, [software.apply(Frame::ambe([0; 7]))]);
}

#[test]
#[ignore = "slow"]
fn a_reset_and_a_tamper_end_the_streams_and_the_client_goes_on() {
    let mut module = open(booted());
    module.load_keys(&[fips_key()]).unwrap();
    let mut client = Client::new(module);
    assert_eq!(client.usage().unwrap(), None);
    let old = client
        .open_stream(Direction::Encrypt, KEY, Air::Phase1)
        .unwrap();

    pulse(&mut client, Input::ResetN);
    assert_encrypts(&mut client);
    let ended = client.process(old, &mut [Frame::imbe([0; 11])]);
    assert!(matches!(ended, Err(Error::StreamEnded)));
    for expected in [Some(Event::Disconnected), Some(Event::Reconnected), None] {
        assert_eq!(client.next_event(Duration::ZERO).unwrap(), expected);
    }

    pulse(&mut client, Input::TamperN);
    assert_eq!(
        client.next_event(Duration::MAX).unwrap(),
        Some(Event::RamZeroized)
    );
    assert_encrypts(&mut client);
    assert_eq!(client.ckrs().unwrap()[0].kid, fips_key().kid);
}
