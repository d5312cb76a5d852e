//! Messages that must change nothing.

use p25scm_driver::p25::kmm::{KeyStatus, MessageId, Status};
use p25scm_driver::p25::{AlgId, KeyId};
use p25scm_otar::agent::{Outcome, Scm};
use p25scm_otar::*;
use p25scm_testkit::rekey::radio::*;

pub trait Flash: Scm {
    /// A number that changes with any write.
    fn mark(&self) -> u64;
}

pub fn flip_and_cut(radio: &mut Radio<impl Flash>, stride: usize) {
    radio.handle(&warm_start(1, 0xE000));
    let mark = radio.module.mark();
    for (good, is_clear) in [
        (command(2, rekey(1, &[(1, 11)])), false),
        (warm_start(2, 0xE001), true),
    ] {
        for bit in (8 * 14..8 * good.len()).step_by(stride) {
            let (mut bad, at) = (good.clone(), bit / 8 - 14);
            bad[bit / 8] ^= 0x80 >> (bit % 8);
            let handled = radio.handle(&bad);
            match (at, bit % 8) {
                // The length, an undefined response kind, or an undefined size of number.
                (1 | 2, _) | (3, 1 | 3) if is_clear => {
                    assert_eq!(handled, Outcome::Malformed.into())
                }
                (1 | 2, _) | (3, 1 | 3) => assert_eq!(
                    opened(&handled.responses[0]).0,
                    Body::UnableToDecrypt(TEK, Status::CANNOT_DECRYPT)
                ),
                (3, 0) => assert!(
                    matches!(handled.outcome, Outcome::Refused(_, Status::BAD_MAC))
                        && handled.responses.is_empty()
                ),
                (4..10, _) => assert!(
                    matches!(handled.outcome, Outcome::Misaddressed(..))
                        && handled.responses.is_empty()
                ),
                // A Warm-Start has to be unwrapped before its MAC can be checked.
                (13..63, _) if is_clear => assert!(
                    [Status::BAD_MAC, Status::CANNOT_DECRYPT, Status::NOT_DONE]
                        .contains(&nak(&handled))
                ),
                _ => assert_eq!(
                    nak(&handled),
                    Status::BAD_MAC,
                    "octet {at}, bit {}",
                    bit % 8
                ),
            }
            assert!(!handled.outcome.is_success());
        }
        for length in (0..good.len()).step_by(stride) {
            assert!(matches!(
                radio.handle(&good[..length]).outcome,
                Outcome::Malformed | Outcome::Undecryptable(..)
            ));
        }
    }
    assert_eq!((radio.module.mark(), radio.at(1)), (mark, None));
    // The first Warm-Start's key is still the only one. A sealed module does not lend it to the host.
    let info = run(&mut radio.module, &p25scm_driver::wire::command::GetInfo {}).unwrap();
    assert_eq!(info.ram_keys, u16::from(!info.otar_mode.is_sealed()));
    if !info.otar_mode.is_sealed() {
        assert_holds(&mut radio.module, KeyId(0xE000), &key(0xE000));
    }
    let next = sealed(
        handle(0xE000),
        Header::command(KMF, UNIT, 2),
        Body::Capabilities,
    );
    assert!(radio.handle(&next).outcome.is_success());
}

pub fn forge_and_misaddress(radio: &mut Radio<impl Flash>) {
    let (mark, header) = (radio.module.mark(), Header::command(KMF, UNIT, 1));
    let (zeroize, mut guess) = (
        Message {
            header,
            body: Body::Zeroize,
        },
        KeyRing::default(),
    );
    guess.add(TEK.kid, &key(666));
    let forged = seal(
        &zeroize,
        &mut guess,
        &Protection::mac_only(Mac::under(TEK, Revision::D)),
    )
    .unwrap();
    let other_revision = seal(
        &zeroize,
        &mut ring(TEK),
        &Protection::full(Mac::under(TEK, Revision::C)),
    )
    .unwrap();
    let under_kek = seal(
        &zeroize,
        &mut ring(KEK),
        &Protection::mac_only(Mac::under(KEK, Revision::D)),
    )
    .unwrap();
    for datagram in [
        forged,
        other_revision,
        under_kek,
        Datagram::clear(zeroize.bare().unwrap()).to_octets(),
    ] {
        let handled = radio.handle(&datagram);
        assert_eq!(
            (nak(&handled), opened(&handled.responses[0]).1),
            (Status::BAD_MAC, false)
        );
    }
    assert_eq!(
        nak(&radio.handle(&sealed(
            TEK,
            Header {
                number: None,
                ..header
            },
            Body::Zeroize
        ))),
        Status::BAD_MESSAGE_NUMBER
    );
    for (from, to) in [
        (KMF, rsi(1002)),
        (KMF, rsi(10_000_001)),
        (KMF, rsi(0xFF_FFFF)),
        (rsi(5), UNIT),
    ] {
        assert_eq!(
            radio.handle(&sealed(TEK, Header::command(from, to, 1), Body::Zeroize)),
            Outcome::Misaddressed(from, to).into()
        );
    }
    let unknown = radio.handle(&sealed(handle(666), header, Body::Zeroize));
    assert_eq!(
        opened(&unknown.responses[0]).0,
        Body::UnableToDecrypt(handle(666), Status::BAD_KEY_ID)
    );
    let checksummed = hex::decode(
        "0000800000000000000000000000 21000DA40003E998967F0001 00000000".replace(' ', ""),
    )
    .unwrap();
    assert_eq!(nak(&radio.handle(&checksummed)), Status::NOT_DONE);
    assert_eq!(radio.module.mark(), mark);
}

pub fn wrap_wrongly(radio: &mut Radio<impl Scm>) {
    let under = |wrapped| {
        vec![keyset(
            1,
            vec![KeyItem {
                wrapped,
                ..item(100, 5)
            }],
        )]
    };
    let commands = [
        Body::Rekey(KEK, under(wrap(&key(666), &key(5)).unwrap())),
        Body::Rekey(TEK, under(wrap(&key(TEK.kid.0), &key(5)).unwrap())),
        Body::Rekey(
            KeyHandle {
                algid: AlgId::CLEAR,
                kid: KeyId(0),
            },
            under(key(5).expose().into()),
        ),
        Body::Rekey(KEK, under(Vec::new())),
    ];
    for (number, command) in (1..).zip(commands) {
        let refused = KeyStatus {
            algid: KEK.algid,
            kid: KeyId(5),
            status: Status::CANNOT_DECRYPT,
        };
        assert_eq!(
            radio.ask(number, command),
            Body::RekeyAck(MessageId::REKEY, vec![refused])
        );
        assert_eq!(radio.at(100), Some(TEK.kid.0));
    }
}
