//! What a program sees of a tamper, which locks the module and wipes its copy of the ESN.

use std::io;
use std::time::Duration;

use p25scm_driver::keys::Event;
use p25scm_driver::wire::checked::{self, Sequence};
use p25scm_driver::wire::{Header, Opcode, Reason};
use p25scm_driver::{Error, Esn, Link, Module, Opener, Transport};
use p25scm_testkit::gateware::{Input, Pins, Simulator, booted};
use p25scm_testkit::wires::errand::{self, BEFORE};
use p25scm_testkit::wires::{Fault, Faulty};
use p25scm_testkit::{ESN, fips_key, open};

const MOMENT: Duration = Duration::from_millis(2);
const PATIENCE: Duration = Duration::from_secs(1);

fn pulse(pins: &mut Simulator) {
    for level in [false, true] {
        pins.set(Input::TamperN, level);
        pins.wait(MOMENT).unwrap();
    }
}

#[test]
fn a_program_gets_the_event_and_carries_on_with_its_options() {
    let opener = Opener::new(booted()).take_over().timeout_erases();
    let mut module = opener.with_esn(&Esn::new(&ESN)).unwrap();
    module.load_keys(&[fips_key()]).unwrap();
    pulse(module.transport_mut());
    assert_eq!(module.info().unwrap().keys, 1);
    let events = std::iter::from_fn(|| module.next_event(Duration::ZERO).unwrap());
    assert!(events.eq([Event::RamZeroized]));
    let custody = module.custody().unwrap();
    assert_eq!((custody.tampers, custody.is_guarded), (1, false));

    // A program that waits for a keyloader sends no command of its own.
    module.set_kvl_mode(true).unwrap();
    pulse(module.transport_mut());
    let event = module.next_event(PATIENCE).unwrap();
    assert_eq!(event, Some(Event::RamZeroized));
    assert_eq!(module.next_event(MOMENT).unwrap(), None);
    // Info, under the sequence number 0, sent without the driver.
    let pins = module.transport_mut();
    let mut words = [0; checked::MAX_WORDS];
    let info = Header::new(Opcode::INFO, 0);
    let (header, data) = checked::wrap(Opcode::CHECKED, Sequence::NONE, info, &mut words).unwrap();
    pins.words(&[&[header.0], data].concat());
    pins.wait_for_reply(PATIENCE).unwrap();
    assert_eq!(pins.words(&[0; 40])[3] >> 8, 0xA0, "the module is locked");
    assert!(module.info().unwrap().kvl_mode);
}

#[test]
fn the_esn_is_not_sent_while_the_pin_is_low() {
    let mut module = open(Faulty::new(booted(), None));
    module.load_keys(&[fips_key()]).unwrap();
    let link = module.transport_mut();
    link.wires.set(Input::TamperN, false);
    link.wait(MOMENT).unwrap();
    link.sent.clear();
    let outcome = module.info();
    assert!(matches!(outcome, Err(Error::Refused { reason, .. }) if reason == Reason::TAMPER));
    let link = module.transport_mut();
    let outcome = Module::open(&mut *link, &Esn::new(&ESN)).map(drop);
    assert!(matches!(outcome, Err(Error::TamperActive)));
    assert!(!link.sent.concat().windows(4).any(|four| four == &ESN[..4]));

    link.wires.set(Input::TamperN, true);
    link.wait(MOMENT).unwrap();
    assert_eq!(open(link).info().unwrap().keys, 1);
}

#[test]
fn an_event_that_the_link_damages_is_still_reported() {
    let mut module = open(Faulty::new(booted(), None));
    let link = module.transport_mut();
    pulse(&mut link.wires);
    link.wait_for_reply(PATIENCE).unwrap();
    link.fault = Some((Fault::FlipMiso, link.bits() + 17));
    let event = module.next_event(PATIENCE).unwrap();
    assert_eq!(event, Some(Event::RamZeroized));
    assert_eq!(module.transport().struck, 1);
}

/// Opens the case just after the first frame of keys has gone out.
struct Intruder {
    pins: Simulator,
    key_frames: usize,
}

impl Transport for Intruder {
    fn link(&self) -> Link {
        self.pins.link()
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        self.pins.exchange(mosi, miso)?;
        if mosi.len() > 100 && mosi[4] == Opcode::KEY_FILL.0 {
            self.key_frames += 1;
            if self.key_frames == 1 {
                self.pins.wait(MOMENT)?;
                pulse(&mut self.pins);
            }
        }
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.pins.wait(time)
    }

    fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
        self.pins.wait_for_reply(timeout)
    }

    fn now(&self) -> Duration {
        self.pins.now()
    }
}

#[test]
fn a_key_load_that_a_tamper_interrupts_fails_and_is_not_repeated() {
    let (pins, key_frames) = (booted(), 0);
    let opener = Opener::new(Intruder { pins, key_frames }).tamper_erases_all();
    let mut module = opener.with_esn(&Esn::new(&ESN)).unwrap();
    let outcome = module.load_keys(&BEFORE.map(errand::key));
    assert!(
        matches!(outcome, Err(Error::Tampered(Opcode::KEY_FILL))),
        "{outcome:?}"
    );
    assert_eq!(module.next_event(PATIENCE).unwrap(), Some(Event::Zeroized));
    assert_eq!(module.info().unwrap().keys, 0);
    // Whoever has opened the case may be listening.
    assert_eq!(module.transport().key_frames, 1);
}
