//! Sessions on the three-wire pins. "Issue" numbers are those of KFDtool and of its KFDshield fork.

use p25scm_driver::Module;
use p25scm_driver::keys::{ClearKeyPolicy, Event};
use p25scm_sim::Simulator;

use crate::keyloader::{Keyloader, frame};
use crate::support::*;

/// The message IDs and statuses that the host has been told.
fn reports(module: &mut Module<Simulator>) -> Vec<(u8, u8)> {
    let events = std::iter::from_fn(|| module.next_event(ms(1)).unwrap());
    let report = |event| match event {
        Event::KeyFill(report) => (report.message.0, report.status.0),
        other => panic!("{other:?}"),
    };
    events.map(report).collect()
}

fn batch(slns: std::ops::RangeInclusive<u8>) -> Vec<u8> {
    let item = |n: u8| {
        format!(
            "00 00{n:02X} 01{n:02X} {}",
            hex::encode(counting(8 * n).expose())
        )
    };
    frame(
        0,
        &kmm(&format!(
            "13 0000800000 01 84 20 {:02X} {}",
            slns.len(),
            slns.map(item).collect::<String>()
        )),
    )
}

/// The longest frame, at both ends of the tolerance (the fork's issues 5, 17 and 24).
#[test]
fn whole_sessions_from_a_fast_and_a_slow_keyloader() {
    assert_eq!(
        frame(0, &kmm("21")),
        octets("C2 0010 00 FFFFFF 21 0007 80 FFFFFF FFFFFF 74 D7")
    );
    let module = &mut open(booted());
    module.set_policy(ClearKeyPolicy::WireOnly).unwrap();
    module.set_kvl_mode(true).unwrap();
    for (percent, slns) in [(-3, 1..=13), (3, 14..=26)] {
        let mut keyloader = Keyloader::new(module.transport_mut(), percent);
        // C0 lags the signature (the fork's pull request 27), and so do the next characters.
        keyloader.gap = ms(60);
        keyloader.signature();
        assert_eq!(keyloader.exchange(&[0xC0]), [0xD0]);
        let request = batch(slns.clone());
        assert_eq!(request.len(), 509);
        keyloader.send(&request[..2]);
        keyloader.gap = keyloader.bit;
        let statuses: String = slns.map(|n| format!("8401{n:02X}00")).collect();
        assert_eq!(
            gist(&keyloader.exchange(&request[2..])),
            octets(&format!("1D 13 0D {statuses}"))
        );
        keyloader.close();
    }
    // The reports wait behind each other, and the answer to 08 is not taken for one.
    module.set_kvl_mode(false).unwrap();
    assert_eq!(reports(module), [(0x13, 0); 2]);
    assert!((1..=26).all(|n| decrypts(module, ckr(n.into()), &counting(8 * n))));
}

/// KFDtool's issues 20 and 48.
#[test]
fn a_session_that_goes_wrong_changes_nothing_and_the_next_one_works() {
    let module = &mut open(booted());
    module.load_keys(&[record(1, 1)]).unwrap();
    module.set_policy(ClearKeyPolicy::Nowhere).unwrap();
    assert!(!module.line_status().unwrap().sense);
    let (flash, zeroize) = (module.transport().flash().to_vec(), frame(0, &kmm("21")));
    let silent_after = |keyloader: &mut Keyloader<'_>, octets: &[u8]| {
        keyloader.send(octets);
        assert_eq!(keyloader.receive(ms(15)), None);
    };

    let keyloader = &mut Keyloader::new(module.transport_mut(), 0);
    keyloader.signature();
    silent_after(keyloader, &[0xC0]);
    assert_eq!(keyloader.pins.ask("0801 0001"), "8800");
    silent_after(keyloader, &[0xC0]);

    keyloader.open();
    silent_after(keyloader, &[&zeroize[..18], &[!zeroize[18]]].concat());
    silent_after(keyloader, &[0xC1]);
    keyloader.open();
    silent_after(keyloader, &[0xC2, 0x02, 0x07]);
    keyloader.open();
    keyloader.character(0xC1, false);
    silent_after(keyloader, &[]);
    keyloader.open();
    keyloader.send(&zeroize[..10]);
    // It gives up while the module is answering, too.
    keyloader.open();
    keyloader.send(&frame(0, &kmm("0D FE")));
    assert_eq!(keyloader.receive(ms(15)), Some(0xC2));

    keyloader.open();
    assert_eq!(
        gist(&keyloader.exchange(&frame(2, &kmm("21")))),
        octets("27 00 00 00 0000 06")
    );
    assert_eq!(
        gist(&keyloader.exchange(&batch(2..=2))),
        octets("1D 13 01 84 0102 01")
    );
    assert!(keyloader.pins.flash() == flash);
    assert_eq!(gist(&keyloader.exchange(&zeroize)), [0x22]);
    keyloader.close();

    assert_eq!(module.transport_mut().reply(), "8802 000D 0000");
    assert_eq!(reports(module), [(0, 6), (0x13, 1), (0x21, 0)]);
    let line = module.line_status().unwrap();
    assert!(line.sense && !line.data_low);
    assert_eq!(
        [
            line.signatures,
            line.sessions,
            line.messages,
            line.bad_frames,
            line.bad_characters
        ],
        [6, 6, 4, 2, 1]
    );
    assert_eq!(module.info().unwrap().keys, 0);
}
