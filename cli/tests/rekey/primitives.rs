//! The fourteen commands as words, with every status.

use p25scm_driver::Error;
use p25scm_driver::p25::{Algorithm, KeyId, KeyRecord, KeysetId, Sln};
use p25scm_driver::p25::{Mi, kmm::Status};
use p25scm_driver::wire::command::{DecryptInit, Lifetime, Mode};
use p25scm_driver::wire::{Header, Opcode, Reason};
use p25scm_otar::agent::Scm;
use p25scm_otar::{KeyHandle, KeyItem, Keys, Mac, MacFormat, Revision, wrap};

use crate::support::*;

/// Requests and their confirmations, for a module with [`KEK`] alone. `W1` is key 1 under it.
const SCRIPT: &str = "
    0900 > 8900 0001 F001 8400 F5A0
    0A00 > 8A00 0100 FF01
    0B00 0100 > 8B01
    0C00 0100 > 8C01
    0300 0184 0241 4200 > 8301
    0600 0100 > 8601
    0500 8400 0001 > 8501
    0200 0100 0001 > 8201
    0102 8440 0001 0002 AAAA > 8101
    0200 0128 0001 0084 0001 0084 0BAD W1 > 8203
    0200 0128 0001 8084 0001 0084 F5A0 W1 > 8204
    0200 0028 0001 0084 0001 0084 F5A0 W1 > 8204
    0200 0128 0001 0083 0001 0084 F5A0 W1 > 8204
    0200 0128 0001 0084 0001 0284 F5A0 W1 > 8204
    0200 0128 0001 0384 0001 0084 F5A0 W1 > 8204
    0200 0128 0001 0384 0001 0084 F5A0 W1 4F6E 6500 > 8200
    0200 0228 0001 0084 0002 0084 F5A0 W2 > 8200
    02FF 0128 0003 0084 0003 0084 F5A0 W3 > 8200
    0900 > 8900 0003 0001 8400 0001 0001 8400 0002 F001 8400 F5A0
    0900 0002 > 8900 0003 F001 8400 F5A0
    0A00 > 8A00 0300 0101 0200 FF01
    0B00 0200 > 8B00 0284 0001 0001 8400 0002
    0C00 0100 > 8C00 0184 0000
    0300 0184 0341 4243 > 8300
    0300 0184 8341 4243 > 8304
    0C00 0100 > 8C00 0184 0341 4243
    0C00 FF00 > 8C00 FF84 8000
    0101 8100 0001 0002 AAAA > 8104
    0102 8442 0001 0002 AAAA > 8104
    0102 8440 0001 0004 AAAA > 8104
    0102 8440 F5A0 0002 AAAA > 8101
    05FF 8400 0001 > 8501
    05FF 8400 0003 > 8500 0003 0100
    0700 0103 0000 > 8701 0103
    0700 01FF 0000 > 8704 01FF
    0700 0102 0000 > 8700 0102
    0A00 > 8A00 0300 0100 0201 FF01
    0700 0201 0100 > 8700 0201
    0A00 > 8A00 0200 0101 FF01
    0500 8400 0001 > 8500 0001 0100
    0200 0128 0001 0084 0001 0084 F5A0 W1 > 8200
    0200 0100 0001 > 8200
    0200 0128 0001 0084 0001 0084 F5A0 W1 > 8200
    0600 0100 > 8600
    0400 0007 0000 03E9 0000 0000 > 8400
    0400 0008 0098 9680 0000 0000 > 8400
    0400 0000 0098 9681 0000 0000 > 8402
    0403 0009 0000 0005 0000 0000 > 8401
    0401 0000 0000 03E9 0000 0000 > 8404
    0409 0000 0000 03E9 0000 0000 > 8404
    0402 000A 0000 03E9 0000 03EA > 8400
    0403 000B 0098 9680 0000 0000 > 8400
    0404 0064 0000 0063 0000 0000 > 8400
    0D00 0098 9680 > 8D00 0064 0098 9680 000B
    0D00 0100 0000 > 8D00 0064 0000 03EA 000A 0000 0063
    0D00 0100 0001 > 8D00 0064 0000 03EA 000A 0000 0063 0100 0098 9680 000B
    0401 0000 0098 9680 0000 0000 > 8400
    0D00 0098 9680 > 8D01
    0E00 > 8E00 0300 8184 8500 051D 060B 0C0D 1F01 0203 0405 0607 0809 0A0B 0C0D 0E13 1415 1617 1D1E 2021 2223 2425 2627
    0800 0000 > 8804";

/// A zeroize takes long to simulate, so the gateware has it only in the test of a module's life.
const ZEROIZE: &str = "
    0800 > 8800
    0900 > 8901
    0A00 > 8A01";

fn words(text: &str) -> Vec<u16> {
    let octets = |word: &str| {
        word.strip_prefix('W').map_or_else(
            || hex::decode(word).unwrap(),
            |kid| item(0, kid.parse().unwrap()).wrapped,
        )
    };
    let octets: Vec<_> = text.split_whitespace().flat_map(octets).collect();
    octets
        .as_chunks()
        .0
        .iter()
        .map(|&pair| u16::from_be_bytes(pair))
        .collect()
}

/// It leaves only [`KEK`].
pub fn run_script(module: &mut dyn Scm) {
    load(module, &record(0xF001, KEK.kid.0));
    exchange(module, SCRIPT);
}

fn exchange(module: &mut dyn Scm, script: &str) {
    for (request, expected) in script.lines().filter_map(|line| line.split_once('>')) {
        let data = words(request);
        assert_eq!(
            module
                .transact(Header(0x6000 | data.len() as u16), &data)
                .unwrap(),
            words(expected),
            "{request}"
        );
    }
}

/// Every kind of MAC, against the RustCrypto crates.
pub fn compare_macs(module: &mut dyn Scm, lengths: &[usize]) {
    for (algorithm, sln) in Algorithm::ALL.into_iter().zip(50..) {
        load(
            module,
            &KeyRecord::new(Sln(sln), KeyId(sln), key_of(algorithm, sln)),
        );
        let key = KeyHandle::new(algorithm, KeyId(sln));
        let aes = [
            (0x00, Revision::D),
            (0x01, Revision::D),
            (0x40, Revision::D),
            (0x41, Revision::D),
            (0x41, Revision::C),
        ];
        for &(format, revision) in &aes[..if algorithm == Algorithm::Des { 1 } else { 5 }] {
            let mac = Mac {
                key,
                revision,
                format: (algorithm != Algorithm::Des).then_some(MacFormat(format)),
            };
            for &length in lengths {
                let message: Vec<_> = (0..length).map(|at| (at * 7 + length * 11) as u8).collect();
                let found = p25scm_otar::agent::Primitives(module)
                    .mac(&mac, &message)
                    .unwrap();
                assert_eq!(
                    found,
                    ring(key).mac(&mac, &message).unwrap(),
                    "{mac:?}, {length} octets"
                );
            }
        }
    }
}

#[test]
fn macs_of_every_length_match_software() {
    compare_macs(
        &mut Radio::holding(&[]).module,
        &Vec::from_iter((12..80).chain(500..=508)),
    );
}

#[test]
fn every_request_draws_its_confirmation() {
    let mut radio = Radio::holding(&[]);
    run_script(&mut radio.module);
    exchange(&mut radio.module, ZEROIZE);
}

#[test]
fn a_full_store_is_out_of_memory_and_lists_in_pages() {
    let mut radio = Radio::holding(&[record(0xF001, KEK.kid.0)]);
    let mut set = |sln| {
        radio
            .primitives()
            .set_key(
                KEK,
                KeysetId(1),
                KEK.algid,
                &item(sln, sln),
                Lifetime::Stored,
            )
            .unwrap()
    };
    assert!((1..1024).all(|sln| set(sln) == Status::DONE));
    assert_eq!(set(1024), Status::OUT_OF_MEMORY);
    let listed = radio.primitives().keys(Some(KeysetId(1))).unwrap();
    assert!(listed.iter().map(|key| key.key.kid.0).eq(1..1024));
    assert!(radio.handle(&warm_start(1, 0xE000)).outcome.is_success());
    let inventory =
        p25scm_otar::Body::Inventory(p25scm_driver::p25::kmm::InventoryType::ACTIVE_KEY_IDS);
    let handled = radio.handle(&sealed(
        handle(0xE000),
        p25scm_otar::Header::command(KMF, UNIT, 2),
        inventory,
    ));
    let count = |response: &Vec<u8>| match opened(response).0 {
        p25scm_otar::Body::InventoryResponse(_, p25scm_otar::Inventory::KeyIds(items)) => {
            items.iter().map(|item| item.1.len()).sum::<usize>()
        }
        other => panic!("{other:?}"),
    };
    assert_eq!(handled.responses.iter().map(count).sum::<usize>(), 1024);
}

#[test]
fn no_request_panics_the_firmware() {
    let mut radio = Radio::provisioned();
    for request in SCRIPT
        .lines()
        .filter_map(|line| Some(words(line.split_once('>')?.0)))
    {
        for (length, bit) in
            (1..=request.len()).flat_map(|length| (0..16).map(move |bit| (length, bit)))
        {
            let mut data = request[..length].to_vec();
            data[length - 1] ^= 1 << bit;
            for data in [&data, &[&data, &request[length..]].concat()] {
                match radio
                    .module
                    .transact(Header::new(Opcode::OTAR, data.len()), data)
                {
                    Ok(reply) => assert_eq!(reply[0] >> 8, data[0] >> 8 | 0x80),
                    Err(error) => assert!(matches!(
                        error,
                        Error::Refused {
                            reason: Reason::COMMAND,
                            ..
                        }
                    )),
                }
            }
        }
    }
}

#[test]
fn a_wrapped_key_keeps_its_role() {
    let mut radio = Radio::provisioned();
    let set = |radio: &mut Radio, sln, kid| {
        let key = KeyItem {
            kid: KeyId(sln),
            ..item(sln, kid)
        };
        [Lifetime::Ram, Lifetime::Stored].map(|lifetime| {
            radio
                .primitives()
                .set_key(
                    KEK,
                    KeysetId::default_for(Sln(sln)),
                    KEK.algid,
                    &key,
                    lifetime,
                )
                .unwrap()
        })
    };
    assert_eq!(set(&mut radio, 0xF002, 7), [Status::DONE; 2]);
    assert_eq!(set(&mut radio, 2, 7), [Status::NOT_DONE; 2]);
    assert_eq!(
        radio
            .primitives()
            .delete_key(handle(0xF002), Lifetime::Stored)
            .unwrap(),
        Status::DONE
    );
    radio.restart();
    assert_eq!(set(&mut radio, 2, 7), [Status::NOT_DONE; 2]);
    assert_eq!(set(&mut radio, 3, 8), [Status::DONE; 2]);
    assert_eq!(set(&mut radio, 0xF003, 8), [Status::NOT_DONE; 2]);
}

/// The host takes a new KEK for a TEK before the module has ever seen it.
#[test]
fn a_key_that_came_wrapped_decrypts_no_block() {
    let mut radio = Radio::provisioned();
    let start = |radio: &mut Radio, kid, mode| {
        run(
            &mut radio.module,
            &DecryptInit {
                algorithm: Algorithm::Aes256,
                kid: KeyId(kid),
                mode,
                iv: Mi::new(1).unwrap(),
            },
        )
    };
    for (kid, lifetime) in [
        (1, Lifetime::Ram),
        (2, Lifetime::Temporary),
        (3, Lifetime::Stored),
    ] {
        assert_eq!(
            radio
                .primitives()
                .set_key(KEK, KeysetId(1), KEK.algid, &item(kid, kid), lifetime)
                .unwrap(),
            Status::DONE
        );
        assert!(matches!(
            start(&mut radio, kid, Mode::Ecb),
            Err(Error::Refused {
                reason: Reason::MODE,
                ..
            })
        ));
    }
    radio.restart();
    assert!(matches!(
        start(&mut radio, 3, Mode::Ecb),
        Err(Error::Refused {
            reason: Reason::MODE,
            ..
        })
    ));
    assert!(
        start(&mut radio, 3, Mode::Ofb).is_ok() && start(&mut radio, TEK.kid.0, Mode::Ecb).is_ok()
    );
}

#[test]
fn a_wrapped_key_cannot_be_cut_or_moved_to_a_weaker_cipher() {
    let (mut radio, wrapped) = (
        Radio::provisioned(),
        wrap(&key(KEK.kid.0), &key(1)).unwrap(),
    );
    for (algorithm, length) in [
        (Algorithm::Des, 8),
        (Algorithm::Des, 16),
        (Algorithm::Aes128, 16),
        (Algorithm::Aes128, 24),
        (Algorithm::Aes256, 32),
    ] {
        let key = KeyItem::new(Sln(1), KeyId(1), wrapped[..length].to_vec());
        assert_ne!(
            radio
                .primitives()
                .set_key(KEK, KeysetId(1), algorithm.id(), &key, Lifetime::Stored)
                .unwrap(),
            Status::DONE
        );
    }
    assert_eq!(radio.primitives().keys(None).unwrap().len(), 2);
}
