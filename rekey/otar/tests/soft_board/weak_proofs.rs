//! Messages whose MAC is good but proves too little, and the settings that accept them all the same.

use p25scm_driver::p25::kmm::{MessageId, Status};
use p25scm_driver::p25::{Algorithm, Ckr, KeyId, KeyRecord, KeysetId, Sln};
use p25scm_driver::wire::command::{
    Block, ClearKeyPolicy, Encrypt, EncryptInit, KeyRef, Lifetime, Mode,
};
use p25scm_otar::agent::{Agent, Outcome, Settings};
use p25scm_otar::*;
use p25scm_testkit::rekey::radio::*;

const OPEN: [Kind; 2] = [Kind::Open, Kind::Legacy];

fn agent(set: impl FnOnce(&mut Settings)) -> Agent {
    let mut settings = Settings::default();
    set(&mut settings);
    Agent::new(settings)
}

fn zeroize(number: u16) -> Message {
    Message {
        header: Header::command(KMF, UNIT, number),
        body: Body::Zeroize,
    }
}

/// Encrypts single blocks under [`TEK`], as any program that may use ECB can.
fn ecb(radio: &mut Radio, block: &[u8]) -> Vec<u8> {
    let (key, mode) = (KeyRef::Ckr(Ckr(100)), Mode::Ecb);
    run(&mut radio.module, &EncryptInit { key, mode }).unwrap();
    let block = Block::new(block).unwrap();
    run(&mut radio.module, &Encrypt { block })
        .unwrap()
        .octets()
        .to_vec()
}

#[test]
fn the_outer_key_must_be_the_macs_key() {
    for kind in OPEN {
        let (mut radio, mut keys) = (Radio::of(kind), ring(TEK));
        radio.handle(&warm_start(1, 0xE000));
        let protection = Protection {
            encryption: Some(keys.add(KeyId(0xE000), &key(0xE000))),
            ..Protection::mac_only(Mac::under(TEK, Revision::D))
        };
        let mixed = seal(&zeroize(2), &mut keys, &protection).unwrap();
        assert_eq!(
            (nak(&radio.handle(&mixed)), radio.at(100)),
            (Status::BAD_MAC, Some(TEK.kid.0))
        );
        radio.agent = agent(|settings| settings.allowed.mixed_keys = true);
        assert!(radio.handle(&mixed).outcome.is_success());
    }
}

#[test]
fn a_mac_that_was_worked_out_with_ecb_is_refused() {
    for kind in OPEN {
        let mut radio = Radio::of(kind);
        let start = hex::decode("210016A80003E998967F0001").unwrap();
        let (tail, mut state) = ([8, 0x84, 1, 0, 0], vec![0; 16]);
        for block in [&start[..], &tail].concat().chunks(16) {
            state.iter_mut().zip(block).for_each(|(a, b)| *a ^= b);
            state = ecb(&mut radio, &state);
        }
        let forged = Datagram::clear([&start, &state[..8], &tail].concat()).to_octets();
        assert_eq!(
            (nak(&radio.handle(&forged)), radio.at(100)),
            (Status::BAD_MAC, Some(TEK.kid.0))
        );
        radio.agent = agent(|settings| settings.allowed.dedicated_mac = true);
        assert_eq!(
            radio.handle(&forged).outcome,
            Outcome::Done(MessageId::ZEROIZE, Status::DONE)
        );
    }
}

#[test]
fn a_des_mac_commands_only_des_keys() {
    let des = |kid| KeyRecord::new(Sln(kid), KeyId(kid), key_of(Algorithm::Des, kid));
    let name = |kid| KeyHandle::new(Algorithm::Des, KeyId(kid));
    let under_des = |number, body| sealed(name(1), Header::command(KMF, UNIT, number), body);
    let erase = KeyItem {
        erase: true,
        ..item(0xF001, KEK.kid.0)
    };
    let commands = [
        Body::DeleteKey(vec![KEK]),
        Body::DeleteKeyset(vec![KeysetId(255)]),
        Body::ModifyKey(KEK, keyset(255, vec![erase])),
        rekey(1, &[(100, 5)]),
        Body::ChangeRsi(vec![RsiChange {
            old: UNIT,
            new: rsi(7),
            number: 0,
        }]),
        Body::Changeover(vec![(KeysetId(2), KeysetId(1))]),
        Body::Zeroize,
    ];
    for kind in OPEN {
        let mut radio = Radio::of(kind);
        [des(1), des(2)]
            .iter()
            .for_each(|key| load(&mut radio.module, key));
        let held = radio.primitives().keys(None).unwrap();
        for (number, command) in (1..).zip(commands.clone()) {
            let outcome = radio.handle(&under_des(number, command)).outcome;
            assert!(
                matches!(
                    outcome,
                    Outcome::Refused(_, Status::BAD_MAC) | Outcome::Done(_, Status::BAD_MAC)
                ),
                "{outcome}"
            );
            assert_eq!(radio.primitives().keys(None).unwrap(), held);
        }
        assert!(
            radio
                .handle(&under_des(10, Body::DeleteKey(vec![name(2)])))
                .outcome
                .is_success()
        );
        radio.agent = agent(|settings| settings.allowed.des_mac = true);
        assert!(
            radio
                .handle(&under_des(11, Body::DeleteKey(vec![KEK])))
                .outcome
                .is_success()
        );
        // A fleet that has no AES KEK needs no setting.
        radio.agent = Agent::default();
        assert!(
            radio
                .handle(&under_des(12, Body::Zeroize))
                .outcome
                .is_success()
        );
    }
}

#[test]
fn commands_can_be_confined_to_the_key_of_a_warm_start() {
    for kind in Kind::ALL {
        let mut radio = Radio::of(kind);
        radio.agent = agent(|settings| settings.session_only = true);
        assert_eq!(
            nak(&radio.handle(&command(1, Body::Zeroize))),
            Status::BAD_MAC
        );
        assert!(radio.handle(&warm_start(1, 0xE000)).outcome.is_success());
        let ordered = sealed(handle(0xE000), Header::command(KMF, UNIT, 2), Body::Zeroize);
        assert!(radio.handle(&ordered).outcome.is_success());
    }
}

#[test]
fn ckr_0_does_not_reach_the_key_of_a_warm_start() {
    for kind in Kind::ALL {
        let mut radio = Radio::of(kind);
        radio.handle(&warm_start(1, 0xE000));
        assert_eq!(radio.at(0), None);
        // The standard's example of a Rekey stores a key there.
        radio.ask(2, rekey(1, &[(0, 5)]));
        assert!(kind != Kind::Sealed || radio.at(0) == Some(5));
    }
}

#[test]
fn the_key_of_a_warm_start_goes_with_its_kek() {
    let mut radio = Radio::provisioned();
    radio.handle(&warm_start(1, 0xE000));
    radio.restart();
    let ask = |radio: &mut Radio, number| {
        let header = Header::command(KMF, UNIT, number);
        radio
            .handle(&sealed(handle(0xE000), header, Body::Capabilities))
            .outcome
    };
    assert!(ask(&mut radio, 2).is_success());
    load(&mut radio.module, &record(0xF001, 9));
    assert_eq!(
        ask(&mut radio, 3),
        Outcome::Undecryptable(handle(0xE000), Status::BAD_KEY_ID)
    );
}

/// This is why the manual says that the policy only prevents mistakes. A sealed module refuses the
/// first step, as `checks::hostile_host` shows.
#[test]
fn one_wrapped_tek_lets_the_host_of_an_open_module_past_any_policy() {
    let mut radio = Radio::provisioned();
    run(&mut radio.module, &ClearKeyPolicy::Nowhere).unwrap();
    let set_key = |radio: &mut Radio, kek, keyset, item: &KeyItem| {
        let status =
            radio
                .primitives()
                .set_key(kek, KeysetId(keyset), KEK.algid, item, Lifetime::Stored);
        assert_eq!(status.unwrap(), Status::DONE);
    };
    set_key(&mut radio, KEK, 1, &item(100, 5));
    // RFC 3394, with the module as the cipher.
    let (mut check, mut halves) = (0xA6A6_A6A6_A6A6_A6A6_u64, key(666).expose().to_vec());
    for step in 1..=24 {
        let half = &mut halves[8 * ((step - 1) % 4)..][..8];
        let block = ecb(&mut radio, &[&check.to_be_bytes(), &*half].concat());
        check = u64::from_be_bytes(block[..8].try_into().unwrap()) ^ step as u64;
        half.copy_from_slice(&block[8..]);
    }
    radio
        .primitives()
        .delete_key(handle(5), Lifetime::Stored)
        .unwrap();
    set_key(&mut radio, KEK, 255, &item(0xF002, 5));
    let own = KeyItem::new(
        Sln(1),
        KeyId(666),
        [&check.to_be_bytes(), &halves[..]].concat(),
    );
    set_key(&mut radio, handle(5), 1, &own);
    assert_eq!(radio.at(1), Some(666));
}

/// Cuts a recorded Rekey, and turns its header into that of a signed No-Service. One of the Rekey's
/// octets is then the signature's length, which decides whether the body is short enough for a notice.
#[test]
fn refusals_tell_nothing_of_an_encrypted_message() {
    for kind in [Kind::Open, Kind::Sealed] {
        let mut radio = Radio::of(kind);
        let mut forged = command(1, rekey(1, &[(1, 11), (2, 12)]));
        let (old, new) = (forged.len() as u8 - 17, 70);
        forged.truncate(17 + usize::from(new));
        let flips = [
            MessageId::REKEY.0 ^ MessageId::NO_SERVICE.0,
            0,
            old ^ new,
            0x08 ^ 0x02,
        ];
        (forged[14..].iter_mut().zip(flips)).for_each(|(octet, flip)| *octet ^= flip);
        for guess in 0..=u8::MAX {
            let mut forged = forged.clone();
            forged[17 + usize::from(new) - 4] ^= guess;
            assert_eq!(nak(&radio.handle(&forged)), Status::BAD_MAC);
        }
    }
}
