//! Raw noise, the test of the flash, and a flash that is slow to wake.

use std::time::Duration;

use p25scm_driver::{Error, Opener, Transport};
use p25scm_sim::Noise;
use p25scm_testkit::gateware::{Pins, booted, power_up};
use p25scm_testkit::{ESN, fips_key, open};
use p25scm_wire::command::{Esn, FlashTest};
use p25scm_wire::image::SPARE_OFFSET;
use p25scm_wire::map::NOISE_SAMPLE_CLOCKS;
use p25scm_wire::{Opcode, Reason};

#[test]
fn noise_is_raw_and_has_no_gaps() {
    let mut module = open(booted());
    // No conditioner would let this bias through.
    (module.transport_mut().set_noise(Noise::Biased(0.7))).unwrap();
    let start = module.transport().now();
    let octets = module.noise().unwrap().octets;
    let ones: u32 = octets.iter().map(|octet| octet.count_ones()).sum();
    assert!((1350..1520).contains(&ones), "{ones} of 2,048");

    // Losing one sample in each octet would add 256 to the time, and repeating one would take 256 off.
    let clocks = (module.transport().now() - start).as_secs_f64() * 24e6;
    let samples = clocks / f64::from(NOISE_SAMPLE_CLOCKS);
    assert!((2048.0..2048.0 + 256.0).contains(&samples), "{samples}");
}

#[test]
fn noise_needs_authentication_and_a_healthy_source() {
    let mut pins = booted();
    pins.reply();
    let refusal = pins.ask("3A04 0000 3600 68BF B2DD");
    assert!(refusal.contains("FF01 3601"), "{refusal}");

    let mut module = open(pins);
    (module.transport_mut().set_noise(Noise::Biased(1.0))).unwrap();
    let refusal = module.noise().unwrap_err();
    let Error::Refused { opcode, reason } = refusal else {
        panic!("{refusal}");
    };
    assert_eq!((opcode, reason), (Opcode::NOISE, Reason::RNG));
}

#[test]
fn the_flash_test_gives_the_models_times_and_changes_nothing() {
    let mut module = open(booted());
    module.load_keys(&[fips_key()]).unwrap();
    let before = module.transport().flash().to_vec();
    let test = module.test_flash().unwrap();
    assert!(test.is_spare && test.is_writable);
    assert_eq!(test.id_and_status, [0xEF, 0x40, 0x16, 0]);
    let micros = |time: u16, unit: u32| u32::from(time) * unit / 24;
    let program = micros(test.program_time, FlashTest::PROGRAM_UNIT);
    let erase = micros(test.erase_time, FlashTest::ERASE_UNIT);
    assert!((400..600).contains(&program), "{program}");
    assert!((44_800..45_400).contains(&erase), "{erase}");
    assert!(module.transport().flash() == before);

    // Someone else's data is left alone.
    let last = SPARE_OFFSET as usize + 4095;
    module.transport_mut().damage_flash(last, 1).unwrap();
    assert!(!module.test_flash().unwrap().is_spare);
    assert_eq!(module.transport().flash()[last], 0xFE);
}

#[test]
fn a_write_protected_flash_can_be_tested_though_the_module_cannot_be_opened() {
    let mut pins = booted();
    pins.protect_flash(true);
    assert!(Opener::new(&mut pins).with_esn(&Esn::new(&ESN)).is_err());
    let test = Opener::new(&mut pins).test_flash().unwrap();
    assert!(test.is_spare && !test.is_writable);
    assert_eq!(test.id_and_status[3] & 0x1C, 0x1C);
}

#[test]
fn the_boot_rom_wakes_a_flash_that_has_missed_the_first_commands() {
    let mut pins = power_up();
    pins.miss_flash_wakes(3);
    pins.wait_for_reply(Duration::from_millis(500)).unwrap();
    assert_eq!(pins.reply(), "AA01 0000");
}
