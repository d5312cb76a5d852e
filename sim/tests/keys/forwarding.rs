//! Store and forward: a keyloader carries the facility's encrypted messages to a sealed module, and
//! takes the responses back.

use p25scm_driver::Error;
use p25scm_driver::keys::{Event, OtarMode, Sealing};
use p25scm_driver::p25::kmm::{MessageId, Status};
use p25scm_driver::wire::Reason;
use p25scm_otar::{Body, Datagram, Header, Mac, Message, Protection, ResponseKind, Revision, seal};
use p25scm_testkit::rekey::radio::{
    KEK, KMF, Radio, UNIT, clear_load, handle, opened, record, rekey, ring, sealed, warm_start,
};

use crate::keyloader::{Keyloader, frame};
use crate::support::{booted, gist, kmm, ms, octets, open};

const SESSION: u16 = 0xE000;

#[track_caller]
fn assert_acknowledges(response: &[u8], id: MessageId) {
    let (Body::RekeyAck(answered, keys), true) = opened(response) else {
        panic!("{response:02X?}")
    };
    assert!(answered == id && keys.iter().all(|key| key.status == Status::DONE));
}

#[test]
fn the_three_wire_port_provisions_a_sealed_module_and_forwards_a_rekey() {
    let mut module = open(booted());
    module.seal(&Sealing::default()).unwrap();
    module.set_kvl_mode(true).unwrap();
    let mut keyloader = Keyloader::new(module.transport_mut(), 0);
    keyloader.open();
    keyloader.exchange(&frame(0, clear_load(&record(0xF001, KEK.kid.0)).octets()));
    keyloader.exchange(&frame(0, &kmm("03 01 000001 0003E9 0000")));

    // A Warm-Start is not encrypted, so its frame has no preamble.
    let response = keyloader.exchange(&frame(0, &warm_start(1, SESSION)[14..]));
    assert_acknowledges(&response, MessageId::WARM_START);
    // A keyloader waits for a response, even if the facility has asked for none.
    let header = Header {
        response: ResponseKind::None,
        ..Header::command(KMF, UNIT, 2)
    };
    let datagram = sealed(handle(SESSION), header, rekey(1, &[(1, 11)]));
    assert_acknowledges(&keyloader.exchange(&frame(2, &datagram)), MessageId::REKEY);
    let mut forged = sealed(
        handle(SESSION),
        Header::command(KMF, UNIT, 3),
        Body::Zeroize,
    );
    forged[28] ^= 1;
    let refusal = keyloader.exchange(&frame(2, &forged));
    assert_eq!(refusal, octets("16 000B 00 98967F 0003E9 21 0003 04"));
    keyloader.close();

    let reports =
        std::iter::from_fn(|| module.next_event(ms(1)).unwrap()).map(|event| match event {
            Event::KeyFill(report) => (report.message.0, report.status.0),
            other => panic!("{other:?}"),
        });
    assert_eq!(
        Vec::from_iter(reports),
        [(0x13, 0), (0x03, 0), (0x20, 0), (0x1E, 0), (0x21, 4)]
    );
    module.set_kvl_mode(false).unwrap();
    assert_eq!(Radio::on(module).at(1), Some(11));
}

#[test]
fn the_udp_port_forwards_too_and_refuses_a_sealed_modules_host() {
    let (mut module, mut sealing) = (open(booted()), Sealing::default());
    (sealing.keks, sealing.rsi) = (vec![record(0xF001, KEK.kid.0)], Some(UNIT));
    module.seal(&sealing).unwrap();
    assert_eq!(module.info().unwrap().otar_mode, OtarMode::Sealed);
    let refused = module.load_keys(&[record(1, 666)]);
    assert!(matches!(
        refused,
        Err(Error::Refused {
            reason: Reason::SEALED,
            ..
        })
    ));

    // KFDtool puts the first active keyset into its loads, and must not be given that of the KEK.
    let mut ask = |datagram: &[u8]| module.key_fill_datagram(datagram).unwrap().unwrap();
    let clear = |kmm| Datagram::clear(kmm).to_octets();
    assert_eq!(
        gist(&ask(&clear(kmm("0D 02")))[14..]),
        octets("0E 02 0002 01 FF")
    );
    let too_long = kmm(&format!("13 {}", "00".repeat(594)));
    assert_eq!(gist(&ask(&clear(too_long))[14..]), octets("16 13 0000 01"));

    // KFDtool's variant has Motorola's manufacturer ID.
    let mut datagram = warm_start(1, SESSION);
    datagram[1] = 0x90;
    let response = ask(&datagram);
    assert_eq!(response[1], 0x90);
    assert_acknowledges(&response, MessageId::WARM_START);
    let message = Message {
        header: Header::command(KMF, UNIT, 2),
        body: rekey(1, &[(1, 11)]),
    };
    let protection = Protection::full(Mac::under(handle(SESSION), Revision::C));
    ask(&seal(&message, &mut ring(handle(SESSION)), &protection).unwrap());
    assert_eq!(module.active_keysets().unwrap().len(), 2);
    assert_eq!(Radio::on(module).at(1), Some(11));
}
