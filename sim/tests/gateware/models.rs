//! The simulator's short cuts: the fast model, the snapshot and the duplicate.

use std::fs;
use std::time::Duration;

use p25scm_driver::keys::Event;
use p25scm_driver::p25::{Algorithm, Ckr, Frame, Key, KeyId, KeyRecord, Layout, Mi, Sln};
use p25scm_driver::{KeyRef, Transport};
use p25scm_sim::{Board, Config, FIRMWARE, Input, Output, Simulator};
use p25scm_testkit::gateware::{Pins, booted};
use p25scm_testkit::open;
use p25scm_wire::image::{FLASH_OFFSET, HEADER_WORDS, STORE_OFFSET};

fn key(sln: u16, algorithm: Algorithm) -> KeyRecord {
    let key = Key::new(algorithm, &[0x13; 32][..algorithm.key_octets()]).unwrap();
    KeyRecord::new(Sln(sln), KeyId(sln), key)
}

/// In lockstep, a difference between the two models is an error of the transport.
#[test]
#[ignore = "the plain model is slow"]
fn the_fast_model_keeps_step_with_the_plain_one() {
    let mut config = Config::seeded(1);
    config.lockstep = true;
    let mut module = open(Simulator::new(&config).unwrap());
    let keys = [key(1, Algorithm::Aes256), key(2, Algorithm::Des)];
    module.load_keys(&keys).unwrap();
    for ckr in [1, 2] {
        let stream = (module.open_transmit(KeyRef::Ckr(Ckr(ckr)), Layout::Phase1)).unwrap();
        let mut frames = [Frame::imbe([0; 11]); 40];
        module.process(stream, &mut frames).unwrap();
        assert_ne!(frames[39], Frame::imbe([0; 11]));
    }
    let pins = module.transport_mut();
    pins.set(Input::TamperN, false);
    pins.wait(Duration::from_micros(20)).unwrap();
    pins.set(Input::TamperN, true);
    let event = module.next_event(Duration::from_millis(20)).unwrap();
    assert_eq!(event, Some(Event::RamZeroized));

    // The comparison itself must be able to fail.
    let pins = module.transport_mut();
    pins.ram()[16_000] ^= 1;
    let error = pins.wait(Duration::from_micros(20)).unwrap_err();
    assert!(error.to_string().contains("bus__DOT__ram"), "{error}");
}

fn first_mi(simulator: Simulator) -> Mi {
    let mut module = open(simulator);
    (module.load_keys_for(
        p25scm_driver::keys::Lifetime::Ram,
        &[key(1, Algorithm::Aes256)],
    ))
    .unwrap();
    let stream = (module.open_transmit(KeyRef::Ckr(Ckr(1)), Layout::Phase1)).unwrap();
    module.position(stream).unwrap().mi
}

#[test]
fn only_a_seeded_module_repeats_its_random_numbers() {
    let started = || Simulator::started(&Config::default()).unwrap();
    assert_ne!(first_mi(started()), first_mi(started()));
    assert_eq!(first_mi(booted()), first_mi(booted()));

    let mut unseeded = started();
    assert!(unseeded.duplicate().is_none());
    unseeded.set_noise(p25scm_sim::Noise::Seeded(1)).unwrap();
    assert!(unseeded.duplicate().is_none());
}

#[test]
fn a_snapshot_is_from_before_the_firmware_runs_and_boots_at_the_same_clock() {
    for board in [Board::Icebreaker, Board::Ulx3s] {
        let mut config = Config::seeded(1);
        config.board = board;
        let (mut started, mut whole) = (
            Simulator::started(&config).unwrap(),
            Simulator::new(&config).unwrap(),
        );
        let code_words = FIRMWARE.len() / 4 - HEADER_WORDS;
        // The firmware's first act is to zero its stack, which lies just above its code.
        assert!(started.now() > Duration::from_millis(20));
        assert!(!started.ram()[code_words..][..256].contains(&0));
        whole.wait(started.now() - whole.now()).unwrap();
        assert!(whole.ram()[..code_words] == started.ram()[..code_words]);
        for module in [&mut started, &mut whole] {
            module.wait_for_reply(Duration::from_secs(1)).unwrap();
        }
        assert_eq!(started.now(), whole.now());
        assert_eq!(started.reply(), "AA01 0000");
    }
}

#[test]
fn other_firmware_in_either_slot_is_booted_and_not_the_snapshot() {
    let folder = tempfile::tempdir().unwrap();
    let mut config = Config::seeded(1);
    config.flash = Some(folder.path().join("flash.bin"));
    for at in [
        FLASH_OFFSET as usize + 1000,
        FLASH_OFFSET as usize + 0x1_0004,
    ] {
        Simulator::new(&config)
            .unwrap()
            .damage_flash(at, 1)
            .unwrap();
        let mut module = Simulator::started(&config).unwrap();
        assert!(module.now() < Duration::from_millis(1) && !module.get(Output::Halted));
        module.damage_flash(at, 1).unwrap();
    }
}

#[test]
fn a_cut_flash_file_is_reported_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut config) = (folder.path().join("flash.bin"), Config::seeded(1));
    config.flash = Some(path.clone());
    drop(Simulator::new(&config).unwrap());
    let whole = fs::read(&path).unwrap();
    for length in [1, 1 << 20, STORE_OFFSET as usize, whole.len() - 1] {
        fs::write(&path, &whole[..length]).unwrap();
        let error = Simulator::new(&config).err().unwrap().to_string();
        assert!(
            error.contains(&format!("cut short: it has {length} of")),
            "{error}"
        );
        assert_eq!(fs::metadata(&path).unwrap().len(), length as u64);
    }
    config.accept_cut_flash = true;
    assert!(Simulator::new(&config).unwrap().flash() == whole);

    // A board's image has a bitstream where the simulator leaves its stamp.
    config.accept_cut_flash = false;
    fs::write(&path, vec![0x7E; STORE_OFFSET as usize]).unwrap();
    assert!(Simulator::new(&config).is_ok());
}
