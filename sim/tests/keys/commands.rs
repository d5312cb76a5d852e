//! The commands outside the voice path, with the words of the interface document.

use p25scm_driver::keys::{Lifetime, Mechanism, ReportedSuid};
use p25scm_driver::p25::{Algorithm, Frame, KeyId, KeysetId, Layout, Suid};
use p25scm_driver::{Error, Esn, KeyRef, Module, Opener, Transport};
use p25scm_sim::{FIRMWARE, Input, Output, Simulator};

use crate::support::*;

#[test]
fn identity_clock_and_sleep() {
    let pins = &mut booted();
    assert_eq!(pins.reply(), "AA01 0000");
    assert!(pins.now() < ms(250), "{:?}", pins.now());
    let sum = u32::from_le_bytes(FIRMWARE[16..20].try_into().unwrap());
    let version = format!("9005 4134 2E32 2E30 2020 {:04X}", (sum ^ sum >> 16) as u16);
    pins.script(&[
        ("1000", &version),
        ("1400", "9406 5341 4533 310F FFFF 0400 FFFF"),
    ]);
    for command in [
        "0699",
        "0801 0001",
        "0A00",
        "0B00",
        "0C00",
        "0D00",
        "0E01 0001",
        "0F01 0001",
        "1600",
        "2500",
        "2D01 0000",
    ] {
        assert_eq!(
            pins.ask(command),
            format!("FF01 {}01", &command[..2]),
            "not yet authenticated"
        );
    }
    assert_eq!(
        (pins.ask("0101 1234"), pins.reply()),
        ("8101 0000".into(), "AB00".into())
    );

    pins.script(&[
        ("0B00", &format!("8B10{}", " 0000".repeat(16))),
        ("0C00", "8C08 5349 4D46 4C41 5348 FFFF FFFF FFFF FFFF"),
        ("0E01 0000", "8E00"),
        ("0E01 000A", "8E00"),
        ("0E01 000B", "FF01 0E02"),
        ("0F01 0002", "FF01 0F02"),
        ("0801 0002", "FF01 0802"),
        ("2D01 0001", "FF01 2D02"),
        ("1001 0000", "FF01 1003"),
        ("0600", "FF01 0603"),
        (&format!("0641 {}", "0001".repeat(65)), "FF01 0603"),
        ("0602 0001 0000", "FF01 0605"),
        ("2500", "A501 0000"),
        // There is no update key, which is no reason to stop working.
        ("0A00", "8A00"),
        ("0900", "8902 0200 0000"),
    ]);
    for (command, level) in [("0F01 0001", true), ("0F01 0000", false)] {
        assert_eq!(
            (pins.ask(command), pins.get(Output::BeatShift)),
            ("8F00".into(), level)
        );
    }

    let mut module = take_over(pins);
    module.load_keys(&[record(1, 0)]).unwrap();
    let stream = module.open_transmit(ckr(1), Layout::Phase1).unwrap();
    let pins = module.transport_mut();
    pins.pulse(Input::WakeupN);
    pins.script(&[
        ("0D00", "8D00"),
        ("0202 0001 0000", "FF01 0201"),
        ("0900", "FF01 0901"),
    ]);
    assert!(
        module.process(stream, &mut [Frame::imbe([0; 11])]).is_err(),
        "the burst path has stopped"
    );
    let pins = module.transport_mut();
    assert!(matches!(
        Module::open(&mut **pins, &Esn::new(&ESN)),
        Err(Error::Asleep)
    ));
    pins.wait(ms(2)).unwrap();
    while !pins.get(Output::ReqN) {
        assert!(
            pins.reply().contains("FF01"),
            "an earlier pulse does not wake it"
        );
    }
    pins.pulse(Input::WakeupN);
    assert_eq!(pins.reply(), "AB00");
    assert!(decrypts(&mut open(pins), ckr(1), &counting(0)));
}

/// The driver sends only whole ESNs, and the module has a short one.
fn take_over(pins: &mut Simulator) -> Module<&mut Simulator> {
    let esn = Esn::new(&ESN);
    Opener::new(pins).take_over().with_esn(&esn).unwrap()
}

#[test]
fn zeroize_kvl_mode_and_keys_in_ram() {
    let module = &mut open(booted());
    let mut inactive = record(2, 0x22);
    (inactive.keyset, inactive.kid) = (Some(KeysetId(2)), KeyId(0x22));
    module
        .load_keys(&[
            inactive,
            record(1, 1),
            record(2, 2),
            record(3, 3),
            record(0xF001, 9),
        ])
        .unwrap();
    let flash = module.transport().flash().to_vec();

    // Keys in RAM hide stored ones, by CKR and by ID, and never touch them.
    let stored = module.open_transmit(ckr(1), Layout::Phase1).unwrap();
    let mut elsewhere = record(3, 0x73);
    elsewhere.keyset = Some(KeysetId(5));
    module
        .load_keys_for(Lifetime::Temporary, &[record(1, 0x71), elsewhere])
        .unwrap();
    module
        .load_keys_for(Lifetime::Ram, &[record(4, 0x74)])
        .unwrap();
    assert!(decrypts(module, ckr(1), &counting(0x71)) && decrypts(module, ckr(3), &counting(0x73)));
    assert!(decrypts(
        module,
        KeyRef::Id(Algorithm::Aes256, KeyId(1)),
        &counting(0x71)
    ));
    assert_eq!(module.list_keys().unwrap().len(), 8);
    let temporary = module.open_transmit(ckr(1), Layout::Phase1).unwrap();
    module.drop_temporary_keys().unwrap();
    let frames = &mut [Frame::imbe([0; 11])];
    assert!(matches!(
        module.process(temporary, frames),
        Err(Error::StreamEnded)
    ));
    module.process(stored, frames).unwrap();
    assert!(decrypts(module, ckr(1), &counting(1)) && decrypts(module, ckr(4), &counting(0x74)));
    assert!(module.transport().flash() == flash);

    let doomed = module.open_transmit(ckr(2), Layout::Phase1).unwrap();
    module.transport_mut().script(&[
        ("0603 0002 0004 0009", "8600"),
        ("0202 0002 0000", "FF01 0205"),
        ("0202 0004 0000", "FF01 0205"),
        ("0307 0084 0022 0000 0000 0000 0000 0001", "8301 0002"),
    ]);
    assert!(matches!(
        module.process(doomed, frames),
        Err(Error::StreamEnded)
    ));
    module.process(stored, frames).unwrap();

    let block = format!("0508{}", " 0000".repeat(8));
    module.transport_mut().script(&[
        ("0801 0001", "8800"),
        ("0202 0001 0000", "FF01 020C"),
        (&block, "FF01 050C"),
        ("0801 0000", "8800"),
        (&block, "FF01 050A"),
    ]);
    assert!(matches!(
        module.process(stored, frames),
        Err(Error::StreamEnded)
    ));

    // A host without req_n polls at once, and those zeros are not data.
    let pins = module.transport_mut();
    pins.spi("0699");
    while pins.spi("0000 0000")[2..] != [0x86, 0] {
        assert!(pins.now() < ms(2000));
    }
    assert_eq!(module.list_keys().unwrap(), []);
    module.load_keys(&[record(1, 5)]).unwrap();
    assert!(decrypts(module, ckr(1), &counting(5)));
}

#[test]
fn link_layer_authentication() {
    let module = &mut open(booted());
    let load =
        |target: &str, algid: &str| format!("28 00800000 {target} {algid} 10 {AUTHENTICATION_KEY}");
    let (active, named) = ("00 00000000000000", &format!("01 {SUID}"));
    let pins = module.transport_mut();
    pins.script(&[(CHALLENGES[0].0, "FF01 150D"), ("1301 0001", "9300")]);
    pins.fill(&[
        ("0D F7", "0E F7 00 00000000000000 0E"),
        (&load(active, "85"), "29 00 00000000000000 0E"),
        (&format!("2A {active}"), "2B 00000000000000 0000 0E"),
        // Until the host reports any SUID, the keyloader may name one.
        (&load("01 00001001000009", "85"), "29 01 00001001000009 00"),
    ]);
    pins.script(&[
        ("1603 0000 0000 0000", "FF01 1603"),
        ("1604 BEE0 0123 0004 5702", "FF01 1602"),
        ("1608 BEE0 0123 0004 5800 BEE0 0123 0004 5701", "9600"),
    ]);
    pins.fill(&[
        ("0D F7", &format!("0E F7 01 {SUID} 00")),
        (&load("01 BEE00124000999", "84"), "29 00 BEE00124000999 0E"),
        (&load("01 BEE00123000999", "84"), "29 00 BEE00123000999 0F"),
        (&load(named, "84"), &format!("29 00 {SUID} 09")),
        (
            &format!("28 00800000 {named} 85 02 0001"),
            &format!("29 00 {SUID} 01"),
        ),
        ("28 00", "16 28 03"),
        (&format!("2A {named}"), &format!("2B {SUID} 0000 01")),
        (&load(active, "85"), &format!("29 01 {SUID} 00")),
        ("0D F7", &format!("0E F7 03 {SUID} 00")),
        (
            "0D F8 000000 0002",
            &format!("0E F8 000002 02 BEE00123000458 00 {SUID} 03"),
        ),
        ("0D F8 000002 0002", "0E F8 000000 01 00001001000009 01"),
        ("0D FD 000000 004E", "0E FD 000000 0000"),
    ]);
    pins.script(&CHALLENGES);
    pins.script(&[
        (&CHALLENGES[1].0.replace(" 0001", " 0002"), "FF01 1508"),
        (&CHALLENGES[0].0.replace("000457", "010457"), "FF01 150D"),
        ("0203 0085 0457 0000", "FF01 020D"),
    ]);

    let suid = |subscriber| Suid::new(0xBEE00, 0x123, subscriber).unwrap();
    let (seed, challenge) = (octets("38AEC82933B17F80249D"), octets("6E784F75BD"));
    let answer = module.answer_challenge(
        suid(0x457),
        Mechanism::Network,
        seed.try_into().unwrap(),
        challenge.try_into().unwrap(),
    );
    assert_eq!(answer.unwrap(), [0xB3, 0xAD, 0x16, 0xE1]);
    let many: Vec<_> = (0x418..=0x458)
        .map(|n| ReportedSuid {
            suid: suid(n),
            active: n == 0x457,
        })
        .collect();
    assert!(module.report_suids(&many).is_err());
    module.report_suids(&many[..64]).unwrap();

    let pins = module.transport_mut();
    pins.fill(&[
        (&format!("2A {active}"), &format!("2B {SUID} 0001 00")),
        (&load(named, "85"), &format!("29 01 {SUID} 00")),
        ("2A 02 00000000000000", &format!("2B {SUID} 0002 00")),
        ("2A 02 00000000000000", &format!("2B {SUID} 0000 01")),
    ]);
    pins.script(&[(CHALLENGES[0].0, "FF01 150D")]);
}
