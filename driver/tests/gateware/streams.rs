//! What the driver makes of misuse, a tamper and a reset while streams are open.

use std::time::Duration;

use p25scm_driver::keys::Event;
use p25scm_driver::p25::{Ckr, Frame, Layout, LowSpeedData, Position};
use p25scm_driver::wire::{Header, Opcode, Reason};
use p25scm_driver::{Batch, Direction, Error, KeyRef, Transport};
use p25scm_reference::Call;
use p25scm_testkit::gateware::Input;
use p25scm_testkit::gateware::{Pins, booted};
use p25scm_testkit::open;
use p25scm_testkit::voice::*;
use rand::Rng;

#[test]
fn voice_goes_on_while_a_stream_is_opened_and_a_damaged_number_opens_none() {
    let (mut module, rng) = (open(booted()), &mut rng(9));
    let mut twins = open_twins(&mut module, 2, rng);
    let key = KeyRef::Ckr(Ckr(twins[0].key.sln.0));
    (module.post_open(Direction::Encrypt, key, Layout::Phase1)).unwrap();
    assert_eq!(module.collect(Duration::from_millis(5)).unwrap(), None);
    run_and_check(&mut module, &mut twins, 4, rng);
    let other = module.open_receive(key, Layout::Phase1).unwrap();
    let stream = module.collect_open(Duration::ZERO).unwrap().unwrap();
    assert_eq!(module.collect_open(Duration::ZERO).unwrap(), None);
    let mut call = Call::new(
        &twins[0].key.key,
        Layout::Phase1,
        module.position(stream).unwrap(),
    );
    module.close(other).unwrap();
    let mut frames = [Frame::imbe([7; 11])];
    module.process(stream, &mut frames).unwrap();
    assert_eq!(frames, [call.apply(Frame::imbe([7; 11]))]);

    // Stream 5, with a flipped bit that makes it 1.
    let data = [!5, 0, 0, twins[0].key.sln.0, 1];
    let outcome = module.relay(Header::new(Opcode::OPEN_STREAM_CHECKED, 5), &data);
    assert!(matches!(
        outcome,
        Err(Error::Refused {
            reason: Reason::ARGUMENT,
            ..
        })
    ));
    run_and_check(&mut module, &mut twins, 8, rng);
}

#[test]
fn a_tamper_that_spoils_a_burst_is_still_reported() {
    let (mut module, rng) = (open(booted()), &mut rng(10));
    let stream = open_twins(&mut module, 1, rng)[0].stream;
    let pins = module.transport_mut();
    pins.set(Input::TamperN, false);
    pins.wait(Duration::from_micros(1)).unwrap();
    assert!(
        module
            .process(stream, &mut frames(stream.layout(), 1, rng))
            .is_err()
    );
    let event = module.next_event(Duration::MAX).unwrap();
    assert_eq!(event, Some(Event::RamZeroized));
}

#[test]
fn misuse_is_refused_and_moves_nothing() {
    let (mut module, rng) = (open(booted()), &mut rng(6));
    let mut twins = open_twins(&mut module, 2, rng);
    let (transmit, receive) = (twins[0].stream, twins[1].stream);
    let (full, half) = (frames(Layout::Phase1, 3, rng), frames(Layout::Nxdn, 3, rng));
    let start = position(Layout::Phase1, rng);

    let missing = module
        .open_transmit(KeyRef::Ckr(Ckr(9)), Layout::Phase1)
        .unwrap_err();
    assert_eq!(
        missing.to_string(),
        "the module has no traffic key with CKR 9"
    );
    assert!(matches!(
        module.seek(transmit, start),
        Err(Error::TransmitMi)
    ));
    assert!(matches!(
        module.seek(receive, Position { index: 18, ..start }),
        Err(Error::Layout(_))
    ));
    assert!(matches!(
        module.process(transmit, &mut half.clone()),
        Err(Error::Layout(_))
    ));
    let mut batch = Batch::new();
    let ticket = batch.ldu(transmit, &full, LowSpeedData([1, 2]));
    assert!(matches!(batch.output(ticket), Err(Error::NotRun)));
    module.run(&mut batch).unwrap();
    assert!(matches!(batch.output(ticket), Err(Error::Layout(_))));

    let waiting = module
        .open_receive(by_ckr(&twins[0].key), Layout::Phase1)
        .unwrap();
    assert!(matches!(
        module.process(waiting, &mut full.clone()),
        Err(Error::NoMi)
    ));
    module.close(waiting).unwrap();
    module
        .open_transmit(by_ckr(&twins[0].key), Layout::Phase1)
        .unwrap();
    assert!(matches!(
        module.process(waiting, &mut full.clone()),
        Err(Error::StreamEnded)
    ));
    run_and_check(&mut module, &mut twins, 8, rng);
}

#[test]
fn a_reset_at_any_moment_ends_every_stream_and_leaves_a_working_module() {
    let (mut simulator, rng) = (booted(), &mut rng(7));
    for _ in 0..3 {
        let mut module = open(&mut simulator);
        let mut twins = open_twins(&mut module, 3, rng);
        run_and_check(&mut module, &mut twins, 6, rng);

        // Fifteen frames of the AES-256 stream, and a reset while the engine is at them.
        let pins = module.transport_mut();
        pins.spi(&format!("3C00 2F02 {}", "00".repeat(166)));
        pins.wait(Duration::from_nanos(rng.random_range(0..30_000)))
            .unwrap();
        pins.set(Input::ResetN, false);
        pins.wait(Duration::from_micros(1)).unwrap();
        pins.set(Input::ResetN, true);
        let outcome = module.process(twins[0].stream, &mut frames(Layout::Phase1, 9, rng));
        assert!(
            matches!(outcome, Err(Error::Reset | Error::StreamEnded)),
            "{outcome:?}"
        );
    }
}
