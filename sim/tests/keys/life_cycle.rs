//! Self tests, authentication and tamper.

use std::time::Duration;

use p25scm_driver::keys::{Event, Lifetime};
use p25scm_driver::p25::{Frame, Layout};
use p25scm_driver::wire::image;
use p25scm_driver::{Error, Esn, Module, Opener, Transport};
use p25scm_sim::{Config, FIRMWARE, Input, Output, Simulator};
use p25scm_testkit::siv;

use crate::support::*;

/// The firmware with a bit flipped in each of `constants`, under a checksum that hides it.
fn with_faults(constants: &[&str]) -> Vec<u8> {
    let mut code = FIRMWARE[4 * image::HEADER_WORDS..].to_vec();
    for constant in constants.iter().map(|constant| octets(constant)) {
        let at = code
            .windows(constant.len())
            .position(|window| window == constant);
        code[at.expect("the firmware has that constant")] ^= 2;
    }
    let code: Vec<_> = code
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(u32::from_le_bytes)
        .collect();
    image::header(&code)
        .into_iter()
        .chain(code)
        .flat_map(u32::to_le_bytes)
        .collect()
}

#[test]
fn each_self_test_can_fail() {
    let mut damaged = FIRMWARE.to_vec();
    damaged[1000] ^= 1;
    for (firmware, status) in [
        (damaged, "0002"),
        // The DES key; SHA-256's first round constant; the DRBG's seed.
        (
            with_faults(&["0123456789ABCDEF", "982F8A42 91443771", "DF5D73FAA468"]),
            "0894",
        ),
        // The AES-256 ciphertext; the expanded MI; the CMAC key.
        (
            with_faults(&["8EA2B7CA5167", "6FE2802AA403", "603DEB1015CA"]),
            "0168",
        ),
    ] {
        let mut config = Config::seeded(1);
        config.firmware = Some(firmware);
        let pins = &mut Simulator::new(&config).unwrap();
        assert_eq!(pins.reply(), format!("AA01 {status}"));
        if status != "0002" {
            pins.script(&[
                ("0101 1234", "FF01 0101"),
                ("1000", "FF01 1001"),
                ("1B01 0003", &format!("9B03 {status} 0000 0003")),
            ]);
        }
    }
}

#[test]
fn another_esn_erases_the_keys_and_the_driver_never_sends_one() {
    let pins = &mut booted();
    open(&mut *pins).load_keys(&[record(1, 1)]).unwrap();
    pins.cycle_power().unwrap();
    let before = pins.flash().to_vec();
    let stranger = Module::open(&mut *pins, &Esn::new(&[1; 32]));
    assert!(matches!(stranger, Err(Error::WrongEsn)));
    pins.wait(ms(50)).unwrap();
    assert!(pins.flash() == before);

    while pins.reply() != "AA01 0000" {}
    pins.wait(ms(50)).unwrap();
    pins.spi("0101 5A5A");
    while pins.reply() != "8101 FFFF" {}
    assert_eq!(pins.reply(), "AB00");
    assert_eq!(pins.ask("0202 0001 0000"), "FF01 0205");
    assert_eq!(
        siv::committed(&pins.flash()[STORE][siv::RECORDS..]).count(),
        0
    );

    pins.cycle_power().unwrap();
    assert_eq!(pins.reply(), "AA01 0000");
    assert_eq!(
        pins.ask("1201 5A5A"),
        "9201 0000",
        "it has adopted that ESN"
    );
}

#[test]
#[ignore = "takes minutes"]
fn the_window_opens_when_aa_is_read_and_ends_in_a_zeroize() {
    let pins = &mut booted();
    let unguarded = Opener::new(&mut *pins).timeout_erases();
    let mut module = unguarded.with_esn(&Esn::new(&ESN)).unwrap();
    module.load_keys(&[record(1, 1)]).unwrap();
    pins.cycle_power().unwrap();
    pins.wait(ms(400)).unwrap();
    assert_eq!(pins.reply(), "AA01 0000");
    let waited = pins
        .until(ms(10_100), |pins| !pins.get(Output::ReqN))
        .unwrap();
    assert!(waited.unwrap() >= ms(9_999));
    assert_eq!(pins.reply(), "8600");
    pins.script(&[("0900", "8902 0000 8000"), ("0101 1234", "FF01 0101")]);
    pins.pulse(Input::ResetN);
    assert_eq!(open(pins).info().unwrap().keys, 0);
}

#[test]
fn tamper() {
    let pins = &mut booted();
    let mut module = open(&mut *pins);
    module.load_keys(&[record(1, 1)]).unwrap();
    module
        .load_keys_for(Lifetime::Ram, &[record(2, 2)])
        .unwrap();
    let stream = module.open_transmit(ckr(1), Layout::Phase1).unwrap();

    // MISO is in the middle of a run of ones.
    let pins = &mut **module.transport_mut();
    pins.spi("0C00");
    pins.wait(ms(1)).unwrap();
    pins.set(Input::CsN, false);
    assert_eq!((0..13).map(|_| pins.shift(0).unwrap()).last(), Some(0xFF));
    assert!(pins.get(Output::Miso));
    pins.set(Input::TamperN, false);
    let silent = |pins: &Simulator| !pins.get(Output::Miso) && pins.get(Output::ReqN);
    assert!(
        pins.until(Duration::from_micros(1), silent)
            .unwrap()
            .is_some()
    );
    assert_eq!(pins.shift(0).unwrap(), 0);
    pins.wait(Duration::from_micros(10)).unwrap();
    pins.set(Input::CsN, true);
    pins.set(Input::TamperN, true);
    pins.wait(ms(10)).unwrap();
    pins.spi(&"0000".repeat(10));
    assert_eq!(module.next_event(ms(10)).unwrap(), Some(Event::RamZeroized));
    assert_eq!(module.status().unwrap().cipher.0, 1 << 14);
    assert!(module.process(stream, &mut [Frame::imbe([0; 11])]).is_err());
    assert!(
        decrypts(&mut module, ckr(1), &counting(1)) && !decrypts(&mut module, ckr(2), &counting(2))
    );

    // After 12 it takes the stored keys too, even from a module that sleeps.
    let pins = &mut **module.transport_mut();
    pins.cycle_power().unwrap();
    let mut module = Opener::new(&mut *pins)
        .tamper_erases_all()
        .with_esn(&Esn::new(&ESN))
        .unwrap();
    assert_eq!(module.transport_mut().ask("0D00"), "8D00");
    module.transport_mut().pulse(Input::TamperN);
    assert_eq!(module.transport_mut().reply(), "8600");
    assert_eq!(
        (
            module.status().unwrap().cipher.0,
            module.info().unwrap().keys
        ),
        (1 << 11, 0)
    );

    // And from one that was opened while it had no power.
    module.load_keys(&[record(1, 1)]).unwrap();
    pins.set(Input::TamperN, false);
    pins.cycle_power().unwrap();
    assert_eq!([pins.reply(), pins.reply()], ["AA01 0000", "8600"]);
    assert_eq!(siv::read(&pins.flash()[STORE], &ESN), []);
}

#[test]
fn what_follows_a_reset_in_the_same_select_is_no_command() {
    let pins = &mut booted();
    open(&mut *pins).load_keys(&[record(1, 1)]).unwrap();
    pins.set(Input::CsN, false);
    pins.pulse(Input::ResetN);
    pins.wait(ms(1)).unwrap();
    // As a command, this other ESN would erase the key.
    for octet in octets("0101 1234") {
        pins.shift(octet).unwrap();
    }
    pins.set(Input::CsN, true);
    assert_eq!(pins.reply(), "AA01 0000");
    assert_eq!(open(pins).info().unwrap().keys, 1);
}
