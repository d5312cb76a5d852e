//! The module's OTAR commands, which the agent is built on.

use p25scm_driver::Error;
use p25scm_driver::p25::{Algorithm, KeyId, KeysetId, Sln};
use p25scm_driver::p25::{Mi, kmm::Status};
use p25scm_driver::wire::command::{DecryptInit, Lifetime, Mode};
use p25scm_driver::wire::{Header, Opcode, Reason};
use p25scm_otar::agent::Scm;
use p25scm_otar::{KeyItem, wrap};
use p25scm_testkit::rekey::radio::*;

use crate::checks::primitives::*;

/// A zeroize takes long to simulate, so the gateware has it only in the test of a module's life.
const ZEROIZE: &str = "
    0800 > 8800
    0900 > 8901
    0A00 > 8A01";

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
                    // The flipped bit has made it a request for a whole message.
                    Err(Error::Refused {
                        reason: Reason::LENGTH | Reason::ARGUMENT,
                        ..
                    }) => {
                        assert!(matches!(data[0] >> 8, 0x10 | 0x11));
                    }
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

#[test]
fn a_keyset_reports_its_keys_algorithm_and_is_deleted_from_ram_too() {
    use p25scm_driver::keys::Lifetime;
    use p25scm_driver::p25::{Algorithm, KeysetId};
    let (mut radio, one) = (Radio::provisioned(), KeysetId(1));
    let mut module = radio.primitives();
    let heading = p25scm_otar::KeysetHeading::new(one, Algorithm::Des.id());
    module.set_keyset_info(&heading).unwrap();
    assert_eq!(module.keyset_info(one).unwrap().unwrap().algid, TEK.algid);
    module
        .set_key(KEK, one, KEK.algid, &item(7, 7), Lifetime::Ram)
        .unwrap();
    assert_eq!(radio.at(7), Some(7));
    radio.primitives().delete_keyset(one).unwrap();
    assert_eq!(radio.at(7), None);
}
