//! A tamper at any moment, and what is no tamper.

use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::Layout;
use p25scm_driver::wire::command::UpdateKey;
use p25scm_driver::wire::image::FLASH_OFFSET;
use p25scm_sim::{Input, Output, Simulator};
use p25scm_testkit::voice::rng;
use p25scm_testkit::{siv, stride};
use rand::Rng;

use crate::support::*;

/// From `docs/security.md`: by then the stored keys are void, and by then RAM has no secret either.
const FLASH_HOLD_UP: Duration = Duration::from_millis(5);
const RAM_HOLD_UP: Duration = Duration::from_millis(12);

/// Command `31` without options, and `32`.
const OPEN: &str = "3113 0000 0000 0000";
const CUSTODY: &str = "3200";

fn esn() -> String {
    hex::encode(ESN)
}

fn us(us: u64) -> Duration {
    Duration::from_micros(us)
}

/// A module on which a tamper erases all, with a stored key, a key in RAM and a stream under each.
fn armed() -> Simulator {
    let mut module = open(booted());
    module.set_update_key(&UpdateKey::new(&[7; 32])).unwrap();
    module.load_keys(&[record(1, 0xB0)]).unwrap();
    (module.load_keys_for(Lifetime::Ram, &[record(2, 0x50)])).unwrap();
    for number in [1, 2] {
        module.open_transmit(ckr(number), Layout::Phase1).unwrap();
    }
    let mut pins = module.transport_mut().duplicate().unwrap();
    let erase_on_tamper = format!("3113 0000 0001 0000 {}", esn());
    assert_eq!(pins.ask_checked(&erase_on_tamper), "B101 0000");
    assert!(has_secret(&pins));
    pins
}

fn has_secret(pins: &Simulator) -> bool {
    let keys = [0xB0, 0x50, 0x90].map(counting);
    let starts = keys.iter().map(|key| &key.expose()[..8]).chain([&ESN[..8]]);
    let starts: Vec<_> = starts.collect();
    pins.state().windows(8).any(|part| starts.contains(&part))
}

fn has_salt(pins: &Simulator, salt: &[u8]) -> bool {
    let roots = &pins.flash()[STORE][..siv::RECORDS];
    roots
        .windows(4)
        .any(|part| salt.chunks(4).any(|word| word == part))
}

/// Starts some work on an armed module, and tampers with a copy at each of `moments` within `span`.
/// Unless `P25SCM_EXHAUSTIVE` is set, it tries only a tenth as many.
fn a_tamper_leaves_no_key(
    seed: u64,
    span: Duration,
    moments: usize,
    work: impl Fn(&mut Simulator),
) {
    let moments = moments.div_ceil(stride(10));
    let (mut module, mut rng) = (armed(), rng(seed));
    let salt = siv::key_salt(&module.flash()[STORE]).to_vec();
    let mut times: Vec<_> = (0..moments).map(|_| span.mul_f64(rng.random())).collect();
    times.sort();
    work(&mut module);
    let began = module.now();
    for (number, time) in times.into_iter().enumerate() {
        module
            .wait((began + time).saturating_sub(module.now()))
            .unwrap();
        let pins = &mut module.duplicate().unwrap();
        assert!(has_salt(pins, &salt));
        pins.set(Input::TamperN, false);
        pins.wait(FLASH_HOLD_UP).unwrap();
        let mut cut = pins.duplicate().unwrap();
        cut.cycle_power().unwrap();
        assert!(!has_salt(&cut, &salt), "the salt is left at {time:?}");
        pins.wait(RAM_HOLD_UP - FLASH_HOLD_UP).unwrap();
        assert!(!has_secret(pins), "RAM has a secret at {time:?}");

        if number == moments / 2 {
            for pin in [Input::TamperN, Input::ResetN, Input::CsN] {
                cut.set(pin, true);
            }
            assert_eq!(cut.reply(), "AA01 0000");
            // Guarded, erase on tamper, one tamper, and that is why both kinds of key are gone.
            assert_eq!(
                cut.ask_checked(CUSTODY),
                "B209 0000 0000 0001 0001 0000 0001 0001 0001 0000"
            );
            assert_eq!(open(cut).info().unwrap().keys, 0);
        }
    }
}

#[test]
fn in_a_boot_from_power_up() {
    a_tamper_leaves_no_key(1, ms(130), 30, |pins| pins.cycle_power().unwrap());
}

#[test]
fn in_a_reset_and_the_boot_that_follows() {
    a_tamper_leaves_no_key(2, ms(130), 20, |pins| pins.pulse(Input::ResetN));
}

#[test]
fn while_reset_is_held() {
    a_tamper_leaves_no_key(3, ms(2), 15, |pins| pins.set(Input::ResetN, false));
}

#[test]
fn in_a_self_test() {
    a_tamper_leaves_no_key(4, ms(70), 35, |pins| _ = pins.spi("2500"));
}

#[test]
fn in_a_key_load() {
    a_tamper_leaves_no_key(5, ms(8), 35, |pins| {
        pins.script(&[("1301 0001", "9300")]);
        let key = hex::encode(counting(0x90).expose());
        let load = kmm(&format!("13 0000 80 0000 01 84 20 01 00 0003 0003 {key}"));
        let (words, octets) = (1 + load.len() / 2, load.len());
        pins.spi(&format!("4{words:03X} {octets:04X} {}", hex::encode(load)));
    });
}

#[test]
fn in_the_erase_of_an_update() {
    a_tamper_leaves_no_key(6, ms(140), 35, |pins| {
        pins.spi("0A00");
        pins.wait(ms(1)).unwrap();
        assert!(pins.get(Output::Busy));
    });
}

#[test]
fn in_a_burst_whose_select_stays_low() {
    a_tamper_leaves_no_key(7, us(30), 30, |pins| {
        pins.set(Input::CsN, false);
        let records = format!("2100 {}", "00".repeat(12)).repeat(20);
        for octet in octets(&format!("3C00 {records}")) {
            pins.shift(octet).unwrap();
        }
    });
}

#[test]
fn with_a_cpu_that_has_halted_for_want_of_firmware() {
    a_tamper_leaves_no_key(8, ms(1), 1, |pins| {
        let magic = FLASH_OFFSET as usize;
        pins.damage_flash(magic, 1).unwrap();
        pins.pulse(Input::ResetN);
        assert!(
            pins.until(ms(5), |pins| pins.get(Output::Halted))
                .unwrap()
                .is_some()
        );
        pins.damage_flash(magic, 1).unwrap();
    });
}

#[test]
fn a_pin_that_rises_late_or_has_glitches_erases_nothing() {
    let pins = &mut armed();
    pins.set(Input::TamperN, false);
    pins.cycle_power().unwrap();
    pins.wait(us(950)).unwrap();
    for _ in 0..50 {
        pins.set(Input::TamperN, true);
        pins.wait(us(100)).unwrap();
        pins.set(Input::TamperN, false);
        pins.wait(us(7)).unwrap();
    }
    pins.set(Input::TamperN, true);
    assert_eq!(pins.reply(), "AA01 0000");
    pins.script(&[("0900", "8902 0000 0000")]);
    assert_eq!(open(pins).info().unwrap().keys, 1);
}

/// The document's host stays authenticated, and ours must open the module again.
#[test]
fn no_key_works_while_the_pin_is_low() {
    let mut module = open(booted());
    module.load_keys(&[record(1, 0xB0)]).unwrap();
    let pins = module.transport_mut();
    let (start, open) = ("0202 0001 0001", format!("{OPEN} {}", esn()));
    assert_eq!(pins.ask_checked(&open), "B101 0000");
    pins.set(Input::TamperN, false);
    assert_eq!(pins.reply(), "8700");
    assert_eq!(pins.ask_checked(start), "FF01 0210");
    assert!(!has_secret(pins));
    assert_eq!(pins.ask_checked(&open), "FF01 3110");
    pins.set(Input::TamperN, true);
    pins.wait(us(20)).unwrap();
    assert_eq!(pins.ask_checked(start), "FF01 0211");

    assert_eq!(pins.ask(&format!("0110 {}", esn())), "8101 0000");
    assert_eq!(pins.reply(), "AB00");
    pins.set(Input::TamperN, false);
    assert_eq!(pins.reply(), "8700");
    pins.script(&[
        (start, "FF01 0210"),
        ("1301 0001", "FF01 1310"),
        ("0900", "8902 0000 4000"),
    ]);
    pins.set(Input::TamperN, true);
    pins.wait(us(20)).unwrap();
    assert!(pins.ask(start).starts_with("8206 0084 0001"));
    assert_eq!(
        pins.ask_checked(CUSTODY),
        "B209 0000 0000 0001 0000 0000 0002 0000 0001 0000"
    );
}

#[test]
fn a_command_that_a_tamper_breaks_off_is_refused() {
    let mut module = open(booted());
    let pins = module.transport_mut();
    pins.spi("2500");
    pins.wait(ms(1)).unwrap();
    pins.pulse(Input::TamperN);
    assert_eq!([pins.reply(), pins.reply()], ["8700", "FF01 0004"]);
}
