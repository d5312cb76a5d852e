//! The key store in the simulated flash.

use std::time::Duration;

use p25scm_driver::keys::{ClearKeyPolicy, Update, UpdateKey};
use p25scm_driver::p25::{Algorithm, Key, KeyId, KeyName, KeysetId, Layout, kmm};
use p25scm_driver::wire::command::{Kmm, UpdateStep};
use p25scm_driver::wire::{FirmwareVersion, Reason, image};
use p25scm_driver::{Error, KeyRef, Transport};
use p25scm_sim::{Output, Simulator};
use p25scm_testkit::siv::{self, StoredKey};

use crate::support::*;

#[test]
fn format_1_opens() {
    let mut store = vec![0xFF; STORE.len()];
    for line in include_str!("format-1.txt")
        .lines()
        .filter(|line| !line.starts_with('#'))
    {
        let (address, content) = line.split_once(' ').unwrap();
        let (at, content) = (
            usize::from_str_radix(address, 16).unwrap() - STORE.start,
            octets(content),
        );
        store[at..][..content.len()].copy_from_slice(&content);
    }
    let module = &mut open(power_up_with(&store));
    let info = module.info().unwrap();
    assert_eq!(
        (info.damaged_records, info.policy),
        (0, ClearKeyPolicy::WireOnly)
    );
    let keys = module.list_keys().unwrap();
    let listed = keys.iter().map(|key| {
        format!(
            "{} {} {} {}",
            key.keyset,
            key.sln,
            key.kid,
            key.name.as_str()
        )
    });
    assert_eq!(
        listed.collect::<Vec<_>>(),
        [
            "1 1 0x0101 Old",
            "2 1 0x0201 Dispatch",
            "2 2 0x0202 Legacy",
            "2 3 0x0203 ",
            "255 61441 0x0050 Unique KEK"
        ]
    );
    let key = |algorithm, text| Key::new(algorithm, &octets(text)).unwrap();
    assert!(decrypts(
        module,
        KeyRef::Id(Algorithm::Aes256, KeyId(0x101)),
        &counting(0x10)
    ));
    assert!(decrypts(module, ckr(1), &counting(0x20)));
    assert!(decrypts(
        module,
        ckr(2),
        &key(Algorithm::Des, "133457799BBCDFF1")
    ));
    assert!(decrypts(
        module,
        ckr(3),
        &key(Algorithm::Aes128, "2B7E151628AED2A6ABF7158809CF4F3C")
    ));

    let pins = module.transport_mut();
    pins.script(&CHALLENGES);
    pins.script(&[("1301 0001", "9300")]);
    pins.fill(&[
        ("0D 0B", "0E 0B 0002 123456 0010 A00000 0020"),
        ("0D FF", "0E FF 000BAD"),
        ("0D FE", "0E FE 01F4"),
        (
            &crate::key_fill::wrapped("0050", 0x60, 4, 0),
            "1D 13 01 84 0004 00",
        ),
    ]);
    module.update_firmware(&small_update(), |_, _| {}).unwrap();
}

/// A program that stops the CPU, under the fixture's update key.
fn small_update() -> Update {
    const EBREAK: u32 = 0x0010_0073;
    let words = image::header(&[EBREAK]).into_iter().chain([EBREAK]);
    let image: Vec<_> = words.flat_map(u32::to_le_bytes).collect();
    Update::sign(
        &image,
        Some(FirmwareVersion::new([255, 0, 0])),
        &UpdateKey::new(&[0x42; 32]),
    )
    .unwrap()
}

#[test]
fn a_full_store() {
    let mut pins = booted();
    open(&mut pins);
    let place = |n: u16| (1 + (n / 512) as u8, 1 + n % 512);
    let mut store = pins.flash()[STORE].to_vec();
    let keys = (0..1023).rev().map(|n| StoredKey {
        keyset: place(n).0,
        sln: place(n).1,
        kid: n,
        key: counting(n as u8).expose().try_into().unwrap(),
        name: format!("Key {n}"),
    });
    siv::write(&mut store, &ESN, keys);

    let module = &mut open(power_up_with(&store));
    let mut last = record(512, 0xFF);
    (last.keyset, last.kid) = (Some(KeysetId(2)), KeyId(1023));
    last.name = KeyName::new("Key 1023").unwrap();
    module.load_keys(&[last]).unwrap();
    let refusal = module.load_keys(&[record(513, 0)]).unwrap_err();
    assert!(
        matches!(
            refusal,
            Error::KeyRefused {
                status: kmm::Status(5),
                ..
            }
        ),
        "{refusal}"
    );
    module.load_keys(&[record(1, 0x80)]).unwrap();
    assert!(decrypts(module, ckr(1), &counting(0x80)));
    assert!(decrypts(
        module,
        KeyRef::Id(Algorithm::Aes256, KeyId(1023)),
        &counting(0xFF)
    ));

    let kid = |n: u16| n.max(1);
    let listed = module.list_keys().unwrap();
    assert!(
        listed
            .iter()
            .map(|key| ((key.keyset.0, key.sln.0), key.kid.0))
            .eq((0..1024).map(|n| (place(n), kid(n))))
    );
    assert!(
        listed[1..]
            .iter()
            .all(|key| key.name.as_str() == format!("Key {}", key.kid.0))
    );

    // As KFDtool pages, as its fork does, and asking for more than fits (the fork's issue 42).
    for most in [78u16, 75, 0xFFFF] {
        let (mut marker, mut items, mut count) = ("000000".into(), Vec::new(), 0);
        while count == 0 || marker != "000000" {
            let request = Kmm::new(&kmm(&format!("0D FD {marker} {most:04X}"))).unwrap();
            let page = gist(module.key_fill(&request).unwrap().octets());
            assert!(page[6] <= most.min(78) as u8 && page.len() == 7 + 6 * usize::from(page[6]));
            (marker, count) = (hex::encode(&page[2..5]), count + 1);
            items.extend_from_slice(&page[7..]);
        }
        let expected = (0..1024).flat_map(|n| {
            octets(&format!(
                "{:02X}{:04X}84{:04X}",
                place(n).0,
                place(n).1,
                kid(n)
            ))
        });
        assert!(items.into_iter().eq(expected) && count == 14);
    }
}

#[test]
fn damage_is_reported_and_costs_one_record() {
    let pins = &mut booted();
    let module = &mut open(&mut *pins);
    module
        .load_keys(&[record(1, 1), record(2, 2), record(3, 3)])
        .unwrap();
    let records = siv::read(&module.transport().flash()[STORE], &ESN);
    let at = |sln| STORE.start + records.iter().find(|(_, key)| key.sln == sln).unwrap().0;
    module
        .transport_mut()
        .damage_flash(at(2) + 40, 0x10)
        .unwrap();
    let refusal = module.open_receive(ckr(2), Layout::Phase1);
    assert!(matches!(
        refusal,
        Err(Error::Refused {
            reason: Reason(0x0B),
            ..
        })
    ));
    module.transport_mut().damage_flash(0x38_1000, 1).unwrap();
    assert_eq!(module.self_test().unwrap().0, 1 << 1);
    pins.damage_flash(0x38_1000, 1).unwrap();

    pins.cycle_power().unwrap();
    let module = &mut open(pins);
    assert_eq!(module.info().unwrap().damaged_records, 1);
    assert_eq!(
        [1, 2, 3].map(|n| decrypts(module, ckr(n), &counting(n as u8))),
        [true, false, true]
    );
    module.erase_keys(&[record(3, 0)]).unwrap();
    assert_eq!(module.info().unwrap().damaged_records, 0);
    for sln in [2, 3] {
        assert_eq!(module.transport().flash()[at(sln)..][..100], [0; 100]);
    }
}

/// Cuts the power `delay` after the flash first changes.
fn cut_power(pins: &mut Simulator, delay: Duration) {
    let before = pins.flash()[0x38_0000..].to_vec();
    while pins.flash()[0x38_0000..] == before && pins.get(Output::ReqN) {
        pins.wait(Duration::from_micros(100)).unwrap();
    }
    pins.wait(delay).unwrap();
    pins.cycle_power().unwrap();
}

/// The natively built firmware is cut at every operation. This is a sample.
#[test]
fn power_cuts() {
    let pins = &mut booted();
    let mut module = open(&mut *pins);
    module.set_update_key(&UpdateKey::new(&[0x42; 32])).unwrap();
    module.load_keys(&[record(1, 0), record(2, 0xEE)]).unwrap();
    let (mut held, mut outcomes) = (0, Vec::new());
    for (new, delay) in (1..).zip([300, 1000, 1800, 2500, 5000]) {
        let request = kmm(&format!(
            "13 0000800000 01 84 20 01 00 0001 0001 {}",
            hex::encode(counting(new).expose())
        ));
        pins.script(&[("1301 0001", "9300")]);
        pins.spi(&format!("401D 0038 {}", hex::encode(request)));
        cut_power(pins, Duration::from_micros(delay));
        let module = &mut open(&mut *pins);
        outcomes.push(decrypts(module, ckr(1), &counting(new)));
        held = if outcomes.ends_with(&[true]) {
            new
        } else {
            held
        };
        assert!(
            decrypts(module, ckr(1), &counting(held)) && decrypts(module, ckr(2), &counting(0xEE))
        );
        assert_eq!(module.info().unwrap().damaged_records, 0);
        assert_eq!(siv::read(&pins.flash()[STORE], &ESN).len(), 2);
    }
    assert!(!outcomes[0] && outcomes[4], "{outcomes:?}");

    // An update that lacks only its last step.
    let mut module = open(&mut *pins);
    let page = small_update().to_octets()[..256].try_into().unwrap();
    assert_eq!(
        [UpdateStep::Begin, UpdateStep::Page(page)].map(|step| module.command(&step).unwrap()),
        [Some(0), Some(1)]
    );
    pins.cycle_power().unwrap();
    assert_eq!(
        open(&mut *pins).info().unwrap().firmware,
        FirmwareVersion::BUILT
    );

    // A zeroize that has only just begun finishes before anyone authenticates.
    pins.spi("0699");
    cut_power(pins, Duration::from_micros(1700));
    assert_eq!(
        siv::committed(&pins.flash()[STORE][siv::RECORDS..]).count(),
        3
    );
    assert_eq!(pins.reply(), "AA01 0000");
    pins.script(&[("0900", "8902 0000 0000")]);
    assert_eq!(
        siv::committed(&pins.flash()[STORE][siv::RECORDS..]).count(),
        1,
        "the update key"
    );
    assert_eq!(open(pins).info().unwrap().keys, 0);
}
