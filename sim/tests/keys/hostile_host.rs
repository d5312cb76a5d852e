//! A host that has the ESN and every command, and wants a key. `docs/security.md` lists the ways.

use std::time::Duration;

use p25scm_driver::keys::{ClearKeyPolicy, Lifetime, UpdateError};
use p25scm_driver::p25::{Frame, Layout};
use p25scm_driver::wire::command::UpdateKey;
use p25scm_driver::wire::{Header, Opcode};
use p25scm_driver::{Batch, Error, Module, Transport};
use p25scm_reference::Call;
use p25scm_sim::{Input, Output, Simulator};

use crate::key_fill::{wrap, wrapped};
use crate::keyloader::{Keyloader, frame};
use crate::support::*;

/// The first octet of the owner's KEK, whose SLN and key ID are F001.
const KEK: u8 = 0x60;
const IV: &str = "1234567890ABCDEF";

/// In SKL mode.
fn with_kek() -> Module<Simulator> {
    let mut module = open(booted());
    module.load_keys(&[record(0xF001, KEK)]).unwrap();
    module.transport_mut().script(&[("1301 0001", "9300")]);
    module
}

/// Whether the AES-256 TEK `kid` decrypts in ECB, which is what unwrapping takes.
fn inverts(pins: &mut Simulator, kid: u16) -> bool {
    let single = pins.ask(&format!("0307 0084 {kid:04X} 0001 {IV}"));
    let with_sid = pins.ask(&format!("1808 0084 {kid:04X} 0001 {IV} 0000"));
    match (&single[..], &with_sid[..]) {
        ("FF01 0308", "FF01 1808") => false,
        _ if single.starts_with("83") && with_sid.starts_with("98") => true,
        other => panic!("{other:?}"),
    }
}

/// The status of OTAR's Set-Key of an AES-256 key under the owner's KEK. Its key ID is its SLN.
fn set_key(pins: &mut Simulator, sln: u16, key: u8) -> String {
    let (keyset, format) = if sln > 0xF000 {
        ("FF", "80")
    } else {
        ("02", "00")
    };
    let key = wrap(KEK, counting(key).expose());
    let request = format!("0200 {keyset}28 {sln:04X} {format}84 {sln:04X} 0084 F001 {key}");
    pins.ask(&format!("601B {request}"))[7..].into()
}

#[test]
fn a_wrapped_kek_is_not_taken_as_a_tek_or_else_unwraps_nothing() {
    let mut module = with_kek();
    let pins = module.transport_mut();
    assert_eq!(set_key(pins, 0xF002, 1), "00");
    for _ in ["while it is held", "once it is erased"] {
        assert_eq!(set_key(pins, 1, 1), "04");
        pins.fill(&[(&wrapped("F001", KEK, 1, 1), "1D 13 01 84 0001 01")]);
        pins.script(&[("0601 F002", "8600")]);
    }

    // The module cannot know that these two were meant for KEKs.
    assert_eq!(set_key(pins, 2, 2), "00");
    pins.fill(&[(&wrapped("F001", KEK, 3, 3), "1D 13 01 84 0003 00")]);
    assert_eq!(set_key(pins, 0xF002, 2), "04");
    pins.cycle_power().unwrap();
    let mut module = open(pins);
    assert!(!inverts(module.transport_mut(), 2) && !inverts(module.transport_mut(), 3));
    assert!(decrypts(&mut module, ckr(2), &counting(2)));

    // A keyloader is believed.
    module.set_kvl_mode(true).unwrap();
    let mut keyloader = Keyloader::new(module.transport_mut(), 0);
    keyloader.open();
    keyloader.exchange(&frame(0, &kmm(&wrapped("F001", KEK, 4, 4))));
    module.set_kvl_mode(false).unwrap();
    assert!(inverts(module.transport_mut(), 4));
}

#[test]
fn a_tek_with_the_value_of_a_kek_unwraps_nothing() {
    let mut module = with_kek();
    let teks = [record(1, KEK), record(2, 2), record(3, 3)];
    module.load_keys(&teks).unwrap();
    (module.load_keys_for(Lifetime::Ram, &[record(4, 2)])).unwrap();
    let which = |pins: &mut Simulator| [1, 3, 4, 2].map(|kid| inverts(pins, kid));
    assert_eq!(which(module.transport_mut()), [false, true, true, true]);

    // The KEK comes second, while a context is ready to decrypt. Erasing it frees nothing.
    module.load_keys(&[record(0xF002, 2)]).unwrap();
    module.transport_mut().script(&[
        (&format!("0508 {IV}{IV}"), "FF01 050A"),
        ("0602 F001 F002", "8600"),
    ]);
    assert_eq!(which(module.transport_mut()), [false, true, false, false]);
    for tek in teks {
        assert!(decrypts(&mut module, ckr(tek.sln.0), &tek.key));
    }
}

#[test]
fn a_wrapped_key_is_not_cut_short_or_moved_to_another_cipher() {
    let mut module = with_kek();
    let whole = wrap(KEK, counting(1).expose());
    for (algid, octets) in [("81", 8), ("81", 16), ("85", 16), ("85", 24), ("84", 32)] {
        for key in [&whole[..2 * octets], &whole[whole.len() - 2 * octets..]] {
            let status = match (algid, octets) {
                ("81", _) => "09",
                ("85", 24) => "06",
                _ => "01",
            };
            module.transport_mut().fill(&[(
                &format!("13 0000 84 F001 01 {algid} {octets:02X} 01 00 0001 0001 {key}"),
                &format!("1D 13 01 {algid} 0001 {status}"),
            )]);
        }
    }
    assert_eq!(module.info().unwrap().keys, 1);

    // Nor does a command choose the cipher of a key that is held.
    module.load_keys(&[record(1, 1)]).unwrap();
    module.transport_mut().script(&[
        ("0203 0081 0001 0001", "FF01 020D"),
        (&format!("0307 0085 0001 0001 {IV}"), "FF01 030D"),
        ("6005 0103 8100 0001 0002 ABCD", "E001 8101"),
    ]);
}

#[test]
fn keks_and_authentication_keys_serve_no_cipher_or_mac_command() {
    let mut module = with_kek();
    let (pins, key) = (
        module.transport_mut(),
        wrap(KEK, &octets(AUTHENTICATION_KEY)),
    );
    pins.fill(&[
        (
            &format!("28 00 84 F001 01 {SUID} 85 18 {key}"),
            &format!("29 01 {SUID} 00"),
        ),
        (
            &format!("13 0000 84 F001 01 85 18 01 00 0001 0001 {key}"),
            "1D 13 01 85 0001 01",
        ),
    ]);
    pins.script(&[("0202 F001 0001", "FF01 0205")]);
    // An authentication key's record has the end of its SUID for a key ID.
    for (algid, kid) in [("84", "F001"), ("85", "0457")] {
        pins.script(&[
            (&format!("0203 00{algid} {kid} 0001"), "FF01 020D"),
            (&format!("0307 00{algid} {kid} 0001 {IV}"), "FF01 030D"),
            (&format!("2305 0001 0000 00{algid} {kid} 0000"), "FF01 230D"),
            (&format!("6005 0102 {algid}00 {kid} 0002 ABCD"), "E001 8101"),
        ]);
    }
}

#[test]
fn no_key_outlasts_a_looser_policy_or_a_new_signer_and_a_lock_outlasts_everything() {
    let (mut module, signer) = (with_kek(), UpdateKey::new(&[1; 32]));
    module.set_policy(ClearKeyPolicy::WireOnly).unwrap();
    module.set_policy(ClearKeyPolicy::Anywhere).unwrap();
    assert_eq!(module.info().unwrap().keys, 0);
    module.load_keys(&[record(1, 1)]).unwrap();
    module.set_update_key(&signer).unwrap();
    assert_eq!(module.info().unwrap().keys, 0);

    module.load_keys(&[record(1, 1)]).unwrap();
    module.transport_mut().script(&[("2F01 0000", "FF01 2F02")]);
    assert!(!module.info().unwrap().update_key_locked);
    module.lock_update_key().unwrap();
    assert!(matches!(
        module.set_update_key(&signer),
        Err(Error::Update(UpdateError::Locked))
    ));
    let (pins, own_key) = (module.transport_mut(), format!("2810 {}", "66".repeat(32)));
    pins.script(&[(&own_key, "FF01 2801"), ("0A00", "8A01 0000")]);
    assert!(inverts(pins, 1), "a refusal erases nothing");
    pins.script(&[("0699", "8600"), (&own_key, "FF01 2801")]);
    pins.cycle_power().unwrap();
    assert_eq!(pins.reply(), "AA01 0000");
    assert_eq!([pins.ask("0101 1234"), pins.reply()], ["8101 FFFF", "AB00"]);
    pins.script(&[(&own_key, "FF01 2801"), ("0A00", "8A00")]);
}

/// Frames under a key that has lost some of its words would give away the rest, word by word.
#[test]
fn no_frame_meets_a_key_that_is_half_wiped() {
    let (mut module, key) = (open(booted()), record(1, 1));
    let mut good = 0;
    for delay in 0..60 {
        (module.load_keys_for(Lifetime::Ram, std::slice::from_ref(&key))).unwrap();
        let stream = module.open_transmit(ckr(1), Layout::Phase1).unwrap();
        let mut call = Call::new(&key.key, Layout::Phase1, module.position(stream).unwrap());
        let (opcode, data) = match delay % 3 {
            0 => (Opcode::CLOSE_STREAM, &[0][..]),
            1 => (Opcode::ZEROIZE, &[1][..]),
            _ => (Opcode::KVL_MODE, &[1][..]),
        };
        module.post(Header::new(opcode, 1), data).unwrap();
        (module
            .transport_mut()
            .wait(Duration::from_nanos(250 * delay)))
        .unwrap();
        let (zeros, mut is_open) = ([Frame::imbe([0; 11]); 2], true);
        while is_open {
            let mut batch = Batch::new();
            let tickets = [(); 30].map(|()| batch.frames(stream, &zeros));
            module.run(&mut batch).unwrap();
            for ticket in tickets {
                match batch.output(ticket) {
                    Ok(output) => assert_eq!(output.frames, zeros.map(|zero| call.apply(zero))),
                    Err(Error::StreamEnded) => is_open = false,
                    Err(error) => panic!("{error}"),
                }
                good += usize::from(is_open);
            }
        }
        module.close(stream).unwrap();
        module.set_kvl_mode(false).unwrap();
    }
    assert!(good > 120, "frames must be under way when it comes: {good}");
}

#[test]
fn the_line_status_shows_a_short_but_no_bit_of_a_character() {
    let mut module = open(booted());
    for kvl_mode in [true, false] {
        module.set_kvl_mode(kvl_mode).unwrap();
        module.transport_mut().set(Input::KfdData, false);
        let start = module.transport().now();
        while !module.line_status().unwrap().data_low {
            assert!(module.transport().now() - start < ms(15));
        }
        // A character of zeros and its tail take 3.5 ms.
        assert!(module.transport().now() - start > ms(8));
        Keyloader::new(module.transport_mut(), 0).hold(true, ms(2));
        assert!(!module.line_status().unwrap().data_low);
    }
}

/// Every opcode with lengths and words that name the keys, but for those that erase or stop.
#[test]
fn no_reply_holds_any_part_of_a_key_or_of_the_esn() {
    let mut module = with_kek();
    module.load_keys(&[record(1, 0x90)]).unwrap();
    let pins = module.transport_mut();
    let mut miso = Vec::new();
    let mut send = |pins: &mut Simulator, command: &str| {
        miso.extend(pins.spi(command));
        let waited = pins.until(ms(200), |pins| !pins.get(Output::ReqN)).unwrap();
        assert!(waited.is_some(), "{command} has no reply");
        miso.extend(pins.spi(&"0000".repeat(260)));
    };
    pins.script(&[("1301 0001", "9300")]);
    for opcode in (0x01..=0x39u8).filter(|opcode| ![0x06, 0x08, 0x0D, 0x13].contains(opcode)) {
        for data in [
            "00",
            "01 0001",
            "02 0001 0001",
            "03 0000 0000 0000",
            "03 0084 F001 0001",
        ] {
            let command = format!("{opcode:02X}{data}");
            // The commands from 31 on are served only in an envelope.
            send(
                pins,
                &if opcode > 0x30 {
                    in_envelope(&command)
                } else {
                    command
                },
            );
        }
    }
    send(pins, &in_envelope("3303 0000 0001 0001"));
    send(pins, &in_envelope("3303 0000 00FF F001"));
    for request in 0x09..=0x0E {
        for data in [
            "01 ??00",
            "02 ??00 0100",
            "02 ??00 FF00",
            "03 ??00 0100 0001",
        ] {
            send(
                pins,
                &format!("60{}", data.replace("??", &format!("{request:02X}"))),
            );
        }
    }
    let inventory = kmm("0D FD 000000 004E");
    send(pins, &format!("4009 0010 {}", hex::encode(inventory)));
    pins.pulse(Input::TamperN);
    send(pins, "0900");

    let holds = |secret: &[u8]| {
        secret
            .windows(4)
            .any(|part| miso.windows(4).any(|w| w == part))
    };
    assert!(holds(&octets("FF F001 84 F001")), "the inventory must show");
    for secret in [counting(KEK).expose(), counting(0x90).expose(), &ESN] {
        assert!(!holds(secret));
    }
}
