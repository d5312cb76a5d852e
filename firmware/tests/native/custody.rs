//! The guarded store, damaged roots, and what the module says of its erasures.

use p25scm_native::board::Board;
use p25scm_native::flash::Cells;
use p25scm_p25::kmm::MessageId;
use p25scm_testkit::siv;
use p25scm_wire::command::*;
use p25scm_wire::map::EVENT_TAMPER_AT;
use p25scm_wire::{CipherStatus, Reason};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::host::{ESN, Host, blank, power_up, session};

fn open(host: &mut Host<'_>, esn: &[u8; 32], choose: impl FnOnce(&mut OpenOptions)) -> Opened {
    let (mut options, esn) = (OpenOptions::default(), Esn::new(esn));
    choose(&mut options);
    host.try_checked(&Open { options, esn }).unwrap()
}

fn custody(host: &mut Host<'_>) -> Custody {
    host.try_checked(&GetCustody {}).unwrap()
}

/// Powers up on `cells`, reads `AA`, and returns what the flash holds after `job`.
fn boot(cells: Cells, job: impl FnOnce(&mut Host<'_>)) -> Cells {
    let board = Board::new(cells, 1);
    power_up(&board, |host| {
        assert_eq!(host.reply().unwrap(), [0xAA01, 0]);
        job(host);
    });
    board.0.into_inner().flash.cells
}

/// One key, in a store that our own command has opened with these options.
fn opened(choose: impl FnOnce(&mut OpenOptions)) -> Cells {
    let cells = session(blank(), |host| host.load((1, 1), 1));
    boot(cells, |host| {
        assert_eq!(open(host, &ESN, choose), Opened::Accepted)
    })
}

fn keys_and_cause(cells: Cells) -> (usize, Erasure) {
    let mut found = None;
    session(cells, |host| {
        found = Some((host.held().len(), custody(host).stored_keys_erased))
    });
    found.unwrap()
}

fn tamper(host: &mut Host<'_>) -> Vec<u16> {
    host.board().events |= 1 << EVENT_TAMPER_AT;
    host.poll();
    host.reply().unwrap()
}

fn roots(cells: &Cells) -> [usize; 2] {
    let slots = siv::committed(&cells.store()[..siv::RECORDS]).map(|(at, _)| at);
    slots.collect::<Vec<_>>().try_into().unwrap()
}

#[test]
fn the_end_of_the_window_erases_only_an_unguarded_store() {
    let by_document = session(blank(), |host| host.load((1, 1), 1));
    let still_guarded = session(opened(|_| {}), |_| {});
    let unguarded = boot(opened(|_| {}), |host| {
        _ = open(host, &ESN, |it| it.timeout_erases = true)
    });
    for (cells, erases) in [
        (by_document, true),
        (still_guarded, false),
        (unguarded, true),
    ] {
        let after = boot(cells.clone(), |host| {
            host.wait_ms(10_001);
            assert_eq!(host.reply(), erases.then(|| vec![0x8600]));
            assert_eq!(
                host.command(&GetStatus {}).cipher,
                CipherStatus::ESN_TIMEOUT
            );
            let late = host.try_command(&Authenticate(Esn::new(&ESN)));
            assert_eq!(late, Err(Reason::COMMAND));
        });
        assert_eq!(after == cells, !erases);
        let expected = if erases {
            (0, Erasure::Timeout)
        } else {
            (1, Erasure::None)
        };
        assert_eq!(keys_and_cause(after), expected);
    }
}

#[test]
fn erase_on_tamper_stays_set_until_loosening_it_erases_the_keys() {
    let mut cells = opened(|it| it.on_tamper = OnTamper::Erase);
    cells = boot(cells, |host| {
        _ = open(host, &ESN, |it| it.timeout_erases = true)
    });
    cells = session(cells, |host| assert!(custody(host).tamper_erases_all));
    let tampered = boot(cells.clone(), |host| assert_eq!(tamper(host), [0x8600]));
    assert_eq!(keys_and_cause(tampered), (0, Erasure::Tamper));

    let loosened = session(cells, |host| {
        host.modify(Lifetime::Ram, (1, 2), Some(2));
        open(host, &ESN, |it| it.on_tamper = OnTamper::Keep);
        assert_eq!((host.info().keys, host.info().ram_keys), (0, 0));
        host.load((1, 3), 3);
        assert_eq!(tamper(host), [0x8700]);
    });
    assert_eq!(keys_and_cause(loosened), (1, Erasure::None));
}

#[test]
fn another_esn_erases_only_by_the_document_s_command_or_a_take_over() {
    let cells = opened(|_| {});
    let refused = boot(cells.clone(), |host| {
        assert_eq!(open(host, &[1; 32], |_| {}), Opened::Refused)
    });
    assert!(refused == cells);
    session(cells.clone(), |host| {
        assert_eq!(
            open(host, &[1; 32], |it| it.take_over = true),
            Opened::TakenOver
        );
        assert_eq!(
            (host.info().keys, custody(host).stored_keys_erased),
            (0, Erasure::None)
        );
    });
    boot(cells, |host| {
        host.command(&Authenticate(Esn::new(&[1; 32])));
        host.reply();
        assert_eq!(custody(host).stored_keys_erased, Erasure::OtherEsn);
        host.command(&ZeroizeAll {});
        assert_eq!(custody(host).stored_keys_erased, Erasure::None);
    });
}

#[test]
fn each_tamper_counts_once_wherever_the_power_goes() {
    let (before, mut rng) = (
        opened(|it| it.on_tamper = OnTamper::Erase),
        SmallRng::seed_from_u64(1),
    );
    let board = Board::new(before.clone(), 1);
    power_up(&board, |host| {
        host.reply();
        tamper(host);
    });
    let mut cells = before;
    for (number, change) in board.0.borrow().flash.journal.iter().enumerate() {
        let mut torn = cells.clone();
        torn.tear(change, &mut rng);
        cells.apply(change);
        // Nothing can record a tamper until its first mark is whole.
        for cells in [Some(cells.clone()), (number > 0).then_some(torn)]
            .into_iter()
            .flatten()
        {
            session(cells, |host| {
                assert_eq!((host.info().keys, custody(host).tampers), (0, 1))
            });
        }
    }
}

#[test]
fn a_flipped_bit_in_each_root_costs_nothing() {
    let (sound, mut rng) = (opened(|_| {}), SmallRng::seed_from_u64(2));
    let [first, second] = roots(&sound);
    // The marks, the body, and the word for a tamper's mark.
    let bits = 8 * (4 + 96 + 4);
    for bit in 0..bits {
        for other in [bit, rng.random_range(0..bits)] {
            let mut cells = sound.clone();
            cells.store_mut()[first + bit / 8] ^= 1 << (bit % 8);
            cells.store_mut()[second + other / 8] ^= 1 << (other % 8);
            session(cells, |host| {
                assert_eq!(host.at_ckr(1), Ok(1), "bits {bit} and {other}");
                assert!(custody(host).is_guarded);
            });
        }
    }
}

#[test]
fn damage_that_passes_for_one_flipped_bit_is_not_repaired_wrongly() {
    let mut cells = opened(|_| {});
    let salt = roots(&cells).map(|at| at + siv::KEY_SALT.start);
    // Where a bit follows the pattern 1001 or 0110 through the salt's four words, flipping it in the
    // first three changes both sums as flipping it in the fourth would.
    let bit_of =
        |word: usize, bit: usize| cells.store()[salt[0] + 4 * word + bit / 8] >> (bit % 8) & 1;
    let column = |bit| [0, 1, 2, 3].map(|word| bit_of(word, bit));
    let bit = (0..32)
        .find(|&bit| [[1, 0, 0, 1], [0, 1, 1, 0]].contains(&column(bit)))
        .unwrap();
    for at in salt.into_iter().flat_map(|at| [at, at + 4, at + 8]) {
        cells.store_mut()[at + bit / 8] ^= 1 << (bit % 8);
    }
    let after = boot(cells.clone(), |host| {
        assert!(!custody(host).roots_damaged, "the checksum must be fooled");
        assert_eq!(open(host, &ESN, |_| {}), Opened::Refused);
        assert!(custody(host).roots_damaged);
    });
    assert!(after == cells);
}

#[test]
fn a_flash_that_cannot_be_repaired_still_gives_its_keys() {
    let mut cells = opened(|_| {});
    let [first, _] = roots(&cells);
    cells.store_mut()[first + 20] ^= 1;
    let board = Board::new(cells, 1);
    board.0.borrow_mut().flash.write_protected = true;
    power_up(&board, |host| {
        host.log_in(&ESN);
        assert_eq!((host.at_ckr(1), host.info().damaged_records), (Ok(1), 1));
    });
}

#[test]
fn roots_that_are_damaged_in_different_words_are_merged() {
    let mut cells = opened(|_| {});
    let [first, second] = roots(&cells);
    cells.store_mut()[first + 16..][..12].fill(0);
    cells.store_mut()[second + 40..][..12].fill(0xFF);
    let repaired = session(cells, |host| {
        assert_eq!((host.at_ckr(1), host.info().damaged_records), (Ok(1), 2))
    });
    session(repaired, |host| assert_eq!(host.info().damaged_records, 0));
}

#[test]
fn roots_beyond_repair_are_left_alone_until_a_take_over() {
    let sound = session(blank(), |host| host.load((1, 1), 1));
    let (mut spoilt, mut erased) = (sound.clone(), sound.clone());
    for at in roots(&sound) {
        spoilt.store_mut()[at + 32..][..8].fill(0x33);
    }
    erased.store_mut()[..siv::RECORDS].fill(0xFF);
    for cells in [spoilt, erased] {
        let after = boot(cells.clone(), |host| {
            assert!(custody(host).roots_damaged && !custody(host).is_blank);
            let by_document = host.try_command(&Authenticate(Esn::new(&ESN)));
            assert_eq!(by_document, Err(Reason::CIPHER));
            assert_eq!(host.command(&Probe(Esn::new(&ESN))), EsnState::Different);
            assert_eq!(open(host, &ESN, |_| {}), Opened::Refused);
            host.wait_ms(10_001);
        });
        assert!(after == cells);
        boot(cells, |host| {
            assert_eq!(
                open(host, &ESN, |it| it.take_over = true),
                Opened::TakenOver
            );
            assert!(!custody(host).roots_damaged);
        });
    }
}

#[test]
fn a_lost_settings_record_is_reported_until_one_is_stored_again() {
    let set_period = |host: &mut Host<'_>| _ = host.ask(MessageId::LOAD_CONFIG, &[0, 0, 9, 0, 5]);
    let mut cells = session(blank(), |host| {
        host.load((1, 1), 1);
        assert!(!custody(host).settings_lost);
        set_period(host);
    });
    let records = siv::committed(&cells.store()[siv::RECORDS..]).map(|(at, _)| siv::RECORDS + at);
    let is_settings = |&at: &usize| cells.store()[at + 7] == 0x80;
    let at = records.filter(is_settings).last().unwrap();
    cells.store_mut()[at..][..siv::SLOT].fill(0);
    session(cells, |host| {
        assert!(custody(host).settings_lost && host.at_ckr(1) == Ok(1));
        set_period(host);
        assert!(!custody(host).settings_lost);
    });
}

#[test]
fn an_absent_host_costs_even_an_unguarded_store_nothing() {
    let cells = session(blank(), |host| host.load((1, 1), 1));
    power_up(&Board::new(cells, 1), |host| {
        host.wait_ms(20_000);
        host.log_in(&ESN);
        assert_eq!(host.at_ckr(1), Ok(1));
    });
}

#[test]
fn a_power_cut_anywhere_in_an_authentication_loses_no_key() {
    let mut rng = SmallRng::seed_from_u64(3);
    for by_document in [true, false] {
        let mut cells = session(blank(), |host| host.load((1, 1), 1));
        let board = Board::new(cells.clone(), 1);
        power_up(&board, |host| {
            host.reply();
            match by_document {
                true => _ = host.command(&AuthenticateStrictly(Esn::new(&ESN))),
                false => _ = open(host, &ESN, |it| it.on_tamper = OnTamper::Erase),
            }
        });
        for change in &board.0.borrow().flash.journal {
            for _ in 0..8 {
                let mut torn = cells.clone();
                torn.tear(change, &mut rng);
                assert_eq!(keys_and_cause(torn), (1, Erasure::None));
            }
            cells.apply(change);
        }
    }
}
