//! Each message, each response kind, retries and power cuts.

use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::kmm::{InventoryType, KeyStatus, MessageId, Rsi, Status};
use p25scm_driver::p25::{Algorithm, KeyId, KeyName, KeyRecord, KeysetId, Sln};
use p25scm_otar::agent::{Outcome, RsiUpdate};
use p25scm_otar::*;
use p25scm_testkit::rekey::radio::*;

const GROUP: Rsi = rsi(10_000_001);

fn status(kid: u16, status: Status) -> KeyStatus {
    KeyStatus {
        algid: KEK.algid,
        kid: KeyId(kid),
        status,
    }
}

#[test]
fn every_command_is_carried_out_and_answered() {
    for kind in Kind::ALL {
        let (mut radio, done, [one, two, three]) =
            (Radio::of(kind), Status::DONE, [1, 2, 3].map(KeysetId));
        let named = KeysetHeading {
            name: KeyName::new("June").unwrap(),
            ..KeysetHeading::new(two, KEK.algid)
        };
        let list = |what, items| (Body::Inventory(what), Body::InventoryResponse(what, items));
        let erase = KeyItem {
            erase: true,
            ..item(2, 12)
        };
        let exchanges = [
            (
                rekey(1, &[(1, 11), (2, 12)]),
                Body::RekeyAck(MessageId::REKEY, vec![status(11, done), status(12, done)]),
            ),
            (
                Body::ModifyKey(KEK, keyset(2, vec![item(1, 21)])),
                Body::RekeyAck(MessageId::MODIFY_KEY, vec![status(21, done)]),
            ),
            (
                Body::ModifyKey(KEK, keyset(1, vec![erase])),
                Body::RekeyAck(MessageId::MODIFY_KEY, vec![status(12, done)]),
            ),
            (
                rekey(3, &[(1, 31)]),
                Body::RekeyAck(MessageId::REKEY, vec![status(31, done)]),
            ),
            (
                Body::ModifyKeyset(vec![named]),
                Body::ModifyKeysetResponse(vec![(two, done)]),
            ),
            list(
                InventoryType::INACTIVE_KEYSETS,
                Inventory::Keysets(vec![two, three]),
            ),
            (
                Body::DeleteKeyset(vec![three, three]),
                Body::DeleteKeysetResponse(vec![(three, done), (three, Status::NO_SUCH_ITEM)]),
            ),
            (
                Body::Changeover(vec![(one, two)]),
                Body::ChangeoverResponse(vec![(one, two)]),
            ),
            list(
                InventoryType::ACTIVE_KEYSETS,
                Inventory::Keysets(vec![two, KeysetId(255)]),
            ),
            (
                Body::DeleteKey(vec![handle(11), handle(12)]),
                Body::DeleteKeyResponse(vec![status(11, done), status(12, Status::NO_SUCH_ITEM)]),
            ),
            list(
                InventoryType::INACTIVE_KEY_IDS,
                Inventory::KeyIds(vec![((one, KEK.algid), vec![TEK.kid])]),
            ),
            (
                Body::ChangeRsi(vec![RsiChange {
                    old: Rsi::NONE,
                    new: GROUP,
                    number: 40,
                }]),
                Body::ChangeRsiResponse(vec![RsiStatus {
                    old: Rsi::NONE,
                    new: GROUP,
                    status: done,
                }]),
            ),
            list(
                InventoryType::RSI_ITEMS,
                Inventory::Rsis(vec![(UNIT, 12), (GROUP, 40)]),
            ),
        ];
        for (number, (command, response)) in (1..).zip(exchanges) {
            assert_eq!(radio.ask(number, command), response);
        }
        assert_eq!((radio.at(1), radio.at(2)), (Some(21), None));
        assert_eq!(radio.primitives().keyset_info(two).unwrap(), Some(named));
        assert!(
            matches!(radio.ask(20, Body::Capabilities), Body::CapabilitiesResponse(_, _, messages) if messages.len() == 29)
        );
        assert_eq!(
            nak(&radio.handle(&command(21, Body::Changeover(vec![(two, three)])))),
            Status::NO_SUCH_ITEM
        );
        assert_eq!(
            nak(&radio.handle(&command(22, Body::ZeroizeResponse))),
            Status::BAD_MESSAGE_ID
        );
        assert_eq!(radio.ask(23, Body::Zeroize), Body::ZeroizeResponse);
        assert_eq!(radio.primitives().keys(None).unwrap(), []);
    }
}

#[test]
fn a_group_has_its_own_numbers_and_each_response_kind_is_kept() {
    for kind in [Kind::Open, Kind::Legacy] {
        let mut radio = Radio::of(kind);
        radio
            .primitives()
            .set_rsi(RsiUpdate::Add(GROUP, 65_534))
            .unwrap();
        let mut send = |number, response, kid| {
            radio.handle(&sealed(
                TEK,
                Header {
                    response,
                    ..Header::command(KMF, GROUP, number)
                },
                rekey(1, &[(kid, kid)]),
            ))
        };
        assert!(send(65_535, ResponseKind::None, 1).responses.is_empty());
        let (later, now) = (
            send(0, ResponseKind::Delayed, 2),
            send(1, ResponseKind::Immediate, 3),
        );
        let verdict = Verdict {
            id: MessageId::REKEY,
            number: 0,
            status: Status::DONE,
        };
        assert_eq!(
            (later.delayed, opened(&later.responses[0])),
            (true, (Body::DelayedAck(verdict), true))
        );
        assert!(!now.delayed && matches!(opened(&now.responses[0]), (Body::RekeyAck(..), true)));
        assert_eq!([1, 2, 3].map(|ckr| radio.at(ckr)), [1, 2, 3].map(Some));
        let addresses = radio.primitives().addresses().unwrap();
        assert_eq!(
            (addresses.individual, addresses.group),
            ((UNIT, 0), Some((GROUP, 1)))
        );
    }
}

#[test]
fn a_changeover_that_fails_in_part_is_no_success() {
    for kind in Kind::ALL {
        let mut radio = Radio::of(kind);
        radio.ask(1, rekey(2, &[(1, 21)]));
        let pairs = [(1, 2), (17, 18)].map(|(old, new)| (KeysetId(old), KeysetId(new)));
        let header = Header {
            response: ResponseKind::Delayed,
            ..Header::command(KMF, UNIT, 2)
        };
        let handled = radio.handle(&sealed(TEK, header, Body::Changeover(pairs.into())));
        assert!(!handled.outcome.is_success());
        let response = opened(&handled.responses[0]).0;
        assert!(
            matches!(response, Body::DelayedAck(verdict) if verdict.status == Status::NOT_DONE)
        );
    }
}

#[test]
fn a_new_individual_rsi_keeps_the_number_that_came_with_it() {
    for kind in Kind::ALL {
        let mut radio = Radio::of(kind);
        radio.ask(
            1,
            Body::ChangeRsi(vec![RsiChange {
                old: UNIT,
                new: rsi(7),
                number: 900,
            }]),
        );
        assert_eq!(
            radio.primitives().addresses().unwrap().individual,
            (rsi(7), 900)
        );
    }
}

#[test]
fn requests_say_what_the_module_holds() {
    for kind in [Kind::Open, Kind::Legacy] {
        let hello = |mut radio: Radio| opened(&radio.agent.hello(&mut radio.module, true).unwrap());
        assert_eq!(
            hello(Radio::of(kind)),
            (Body::Hello(HelloKind::REKEY), true)
        );
        assert_eq!(
            hello(Radio::holding(&[record(0xF001, 1)])),
            (Body::Hello(HelloKind::REKEY), false)
        );
        assert_eq!(
            hello(Radio::holding(&[])),
            (Body::Hello(HelloKind::REKEY_WITHOUT_KEK), false)
        );
        let Radio { mut module, agent } = Radio::of(kind);
        assert_eq!(
            opened(&agent.register(&mut module).unwrap()).0,
            Body::Registration(KMF, true)
        );
        assert_eq!(
            opened(&agent.deregister(&mut module).unwrap()).0,
            Body::Deregistration(KMF)
        );
    }
}

#[test]
fn messages_of_512_octets_work_under_aes_and_des() {
    for kind in [Kind::Open, Kind::Legacy] {
        for key in [TEK, KeyHandle::new(Algorithm::Des, KeyId(99))] {
            let mut radio = Radio::of(kind);
            load(
                &mut radio.module,
                &KeyRecord::new(Sln(99), KeyId(99), key_of(Algorithm::Des, 99)),
            );
            let handled = radio.handle(&longest(key, 1));
            assert!(handled.outcome.is_success() && opened(&handled.responses[0]).1);
            assert!((1..=10).all(|ckr| radio.at(ckr) == Some(ckr)));
        }
    }
}

#[test]
fn a_retry_is_answered_again_and_a_replay_changes_nothing() {
    for kind in Kind::ALL {
        let (mut radio, old, new) = (
            Radio::of(kind),
            command(1, rekey(1, &[(1, 11)])),
            command(2, rekey(1, &[(1, 12)])),
        );
        radio.handle(&old);
        let first = radio.handle(&new);
        assert_eq!(radio.handle(&new).responses, first.responses);
        assert_eq!(
            nak(&radio.handle(&command(2, rekey(1, &[(1, 13)])))),
            Status::BAD_MESSAGE_NUMBER
        );
        radio.restart();
        let writes = radio.writes();
        assert_eq!(nak(&radio.handle(&old)), Status::BAD_MESSAGE_NUMBER);
        assert_eq!(
            opened(&radio.handle(&new).responses[0]),
            opened(&first.responses[0])
        );
        assert_eq!((radio.at(1), radio.writes()), (Some(12), writes));

        // The host of a sealed module can change a key only by erasing it.
        let changed = Some(14).filter(|_| kind != Kind::Sealed);
        match changed {
            Some(kid) => load(&mut radio.module, &record(1, kid)),
            None => {
                _ = radio
                    .primitives()
                    .delete_key(handle(12), Lifetime::Stored)
                    .unwrap()
            }
        }
        assert_eq!(nak(&radio.handle(&new)), Status::BAD_MESSAGE_NUMBER);
        assert_eq!(
            nak(&radio.handle(&command(1003, Body::Zeroize))),
            Status::BAD_MESSAGE_NUMBER
        );
        assert_eq!(radio.at(1), changed);
        assert_eq!(radio.ask(1002, Body::Zeroize), Body::ZeroizeResponse);
    }
}

#[test]
fn a_rekey_may_replace_the_keys_that_protect_it() {
    for kind in Kind::ALL {
        let mut radio = Radio::of(kind);
        let datagram = command(
            1,
            Body::Rekey(
                KEK,
                vec![
                    keyset(255, vec![item(0xF001, 9)]),
                    keyset(1, vec![item(100, 7), item(1, 8)]),
                ],
            ),
        );
        for outcome in [
            Outcome::Done(MessageId::REKEY, Status::DONE),
            Outcome::Repeated(MessageId::REKEY),
        ] {
            let handled = radio.handle(&datagram);
            assert_eq!(
                (handled.outcome, opened(&handled.responses[0]).1),
                (outcome, true)
            );
        }
        assert_eq!((radio.at(100), radio.at(1)), (Some(7), Some(8)));
    }
}

#[test]
fn a_hello_that_asks_for_keys_wants_an_answer() {
    for kind in Kind::ALL {
        let Radio { mut module, agent } = Radio::of(kind);
        for (wants_keys, format) in [(true, 0x88), (false, 0x08)] {
            let hello = agent.hello(&mut module, wants_keys).unwrap();
            assert_eq!(
                (hello[14 + 3], opened(&hello).1),
                (format, true),
                "{kind:?}"
            );
        }
    }
}

/// dvmfne's notices have two spare octets, and it drops an Unable-to-Decrypt of fewer than seven.
#[test]
fn the_lengths_of_notices_suit_dvmfne() {
    let octets = |text: &str| hex::decode(text.replace(' ', "")).unwrap();
    for kind in Kind::ALL {
        let mut radio = Radio::of(kind);
        for (kmm, id) in [
            ("17 0009 80 0003E9 98967F 0000", MessageId::NO_SERVICE),
            (
                "26 000A 80 0003E9 98967F 00 0000",
                MessageId::REGISTRATION_RESPONSE,
            ),
        ] {
            let handled = radio.handle(&Datagram::clear(octets(kmm)).to_octets());
            assert_eq!(handled, Outcome::Notice(id, Status::DONE).into());
        }
        let unknown = sealed(handle(0x29A), Header::command(KMF, UNIT, 1), Body::Zeroize);
        let response = &radio.handle(&unknown).responses[0][14..];
        assert_eq!(
            response,
            octets("27 000E 00 98967F 0003E9 0000 84 029A 08 00")
        );
    }
}

#[test]
fn dvmfnes_rsi_can_be_a_modules_facility() {
    let (mut radio, fne) = (Radio::provisioned(), rsi(0xFF_FFFC));
    assert_eq!(
        radio
            .primitives()
            .set_rsi(RsiUpdate::Kmf(fne, 1000))
            .unwrap(),
        Status::DONE
    );
    let handled = radio.handle(&sealed(
        TEK,
        Header::command(fne, UNIT, 1),
        rekey(1, &[(1, 11)]),
    ));
    assert!(handled.outcome.is_success() && radio.at(1) == Some(11));
}

/// The agent for firmware 0.1.1 makes the same lists in its own way.
#[test]
fn a_long_inventory_comes_in_parts() {
    let [own, legacy] = [Kind::Open, Kind::Legacy].map(|kind| {
        let mut radio = Radio::of(kind);
        for sln in 101..=330 {
            let algorithm = if sln % 50 == 0 {
                Algorithm::Des
            } else {
                Algorithm::Aes256
            };
            load(
                &mut radio.module,
                &KeyRecord::new(Sln(sln), KeyId(sln + 1000), key_of(algorithm, sln)),
            );
        }
        let handled = radio.handle(&command(1, Body::Inventory(InventoryType::ACTIVE_KEY_IDS)));
        let part = |response: &Vec<u8>| {
            let kmm = Datagram::parse(response)
                .unwrap()
                .open(&mut ring(TEK))
                .unwrap();
            (opened(response), Received::parse(&kmm).unwrap().header.more)
        };
        Vec::from_iter(handled.responses.iter().map(part))
    });
    assert_eq!(
        Vec::from_iter(own.iter().map(|part| part.1)),
        [true, true, false]
    );
    assert_eq!(own, legacy);
}

#[test]
fn a_retry_under_a_new_mi_is_answered_again() {
    for kind in Kind::ALL {
        let mut radio = Radio::of(kind);
        let [first, second] = [(); 2].map(|()| command(1, rekey(1, &[(1, 11)])));
        assert_ne!(first, second);
        let answer = opened(&radio.handle(&first).responses[0]);
        radio.restart();
        let again = radio.handle(&second);
        assert_eq!(
            (again.outcome, opened(&again.responses[0])),
            (Outcome::Repeated(MessageId::REKEY), answer)
        );
    }
}
