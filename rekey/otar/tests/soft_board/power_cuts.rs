//! A power cut in each write of a command, and then its retry.

use std::path::Path;

use p25scm_driver::p25::kmm::{KeyStatus, MessageId, Rsi, Status};
use p25scm_driver::p25::{KeyId, KeysetId};
use p25scm_driver::{Error, wire};
use p25scm_otar::agent::{Agent, Outcome, Scm, Settings};
use p25scm_otar::*;
use p25scm_testkit::rekey::radio::*;
use rand::SeedableRng;

/// A module that stops answering once its flash has had more than so many writes.
struct Failing<'a>(&'a mut Native, usize);

impl Scm for Failing<'_> {
    fn transact(&mut self, header: wire::Header, data: &[u16]) -> Result<Vec<u16>, Error> {
        let reply = self.0.transact(header, data);
        match self.0.0.board.0.borrow().flash.journal.len() > self.1 {
            true => Err(Error::NoAnswer(header.opcode())),
            false => reply,
        }
    }
}

fn agent(journal: Option<&Path>) -> Agent {
    let mut settings = Settings::default();
    settings.journal = journal.map(Into::into);
    Agent::new(settings)
}

/// Only the agent for firmware 0.1.1 ever gets a journal.
fn cut_everywhere(datagram: &[u8], legacy_needs_journal: bool, check: impl Fn(&mut Radio)) {
    for kind in Kind::ALL {
        cut_each_write(
            Radio::of(kind),
            datagram,
            legacy_needs_journal && kind == Kind::Legacy,
            &check,
        );
    }
}

/// The response and the module must be as if there had been no cut. The last cut comes after the
/// last write, and only loses the response.
fn cut_each_write(
    mut radio: Radio,
    datagram: &[u8],
    has_journal: bool,
    check: impl Fn(&mut Radio),
) {
    let start = radio.module.0.cells();
    let begin = |radio: &mut Radio, journal: Option<&Path>| {
        radio.module.0.restart(start.clone());
        radio.agent = agent(journal);
        assert!(radio.handle(&warm_start(4, 0xE000)).outcome.is_success());
        (radio.module.0.cells(), radio.writes())
    };
    let state = |radio: &mut Radio| {
        let mut module = radio.primitives();
        (module.keys(None).unwrap(), module.addresses().unwrap())
    };
    let (_, before) = begin(&mut radio, None);
    let expected = (
        opened(&radio.handle(datagram).responses[0]),
        state(&mut radio),
    );
    let (writes, mut rng) = (
        radio.writes() - before,
        rand::rngs::SmallRng::seed_from_u64(1),
    );
    assert!(writes > 2);

    for cut in 0..=writes {
        let folder = tempfile::tempdir().unwrap();
        let journal = has_journal.then(|| folder.path().join("journal"));
        let (mut cells, before) = begin(&mut radio, journal.as_deref());
        let first = radio
            .agent
            .handle(&mut Failing(&mut radio.module, before + cut), datagram);
        assert_eq!(first.is_ok(), cut == writes);
        let changes = radio
            .module
            .0
            .board
            .0
            .borrow_mut()
            .flash
            .journal
            .split_off(before);
        changes[..cut].iter().for_each(|change| cells.apply(change));
        changes
            .get(cut)
            .inspect(|change| cells.tear(change, &mut rng));

        radio.module.0.restart(cells);
        radio.agent = agent(journal.as_deref());
        let retry = radio.handle(datagram);
        assert!(retry.outcome.is_success(), "write {cut}: {}", retry.outcome);
        assert_eq!(
            (opened(&retry.responses[0]), state(&mut radio)),
            expected,
            "write {cut}"
        );
        check(&mut radio);
    }
}

fn with_kek(teks: Vec<KeyItem>) -> Body {
    Body::Rekey(
        KEK,
        vec![keyset(255, vec![item(0xF001, 9)]), keyset(1, teks)],
    )
}

#[test]
fn a_rekey_that_keeps_its_tek_needs_no_journal() {
    let datagram = command(5, with_kek(vec![item(1, 11), item(2, 12)]));
    cut_everywhere(&datagram, false, |radio| {
        assert_eq!((radio.at(1), radio.at(2)), (Some(11), Some(12)));
        let keks = radio.primitives().keys(Some(KeysetId(255))).unwrap();
        assert_eq!(keks[0].key, handle(9));
    });
}

#[test]
fn a_rekey_may_replace_the_keys_that_it_came_under() {
    let datagram = command(5, with_kek(vec![item(100, 7), item(1, 8)]));
    cut_everywhere(&datagram, true, |radio| {
        assert_eq!((radio.at(100), radio.at(1)), (Some(7), Some(8)));
    });
    let same_id = KeyItem {
        kid: TEK.kid,
        ..item(100, 7)
    };
    let datagram = command(5, Body::Rekey(KEK, vec![keyset(1, vec![same_id])]));
    cut_everywhere(&datagram, true, |radio| {
        assert_holds(&mut radio.module, TEK.kid, &key(7))
    });
}

#[test]
fn a_rekey_outlasts_the_key_of_its_warm_start() {
    let datagram = sealed(
        handle(0xE000),
        Header::command(KMF, UNIT, 5),
        rekey(1, &[(1, 11)]),
    );
    cut_everywhere(&datagram, true, |radio| assert_eq!(radio.at(1), Some(11)));
}

#[test]
fn a_command_may_erase_its_keys_or_move_its_address() {
    let erasures = [
        Body::DeleteKey(vec![TEK, KEK]),
        Body::DeleteKeyset(vec![KeysetId(1)]),
        Body::Zeroize,
    ];
    for body in erasures {
        cut_everywhere(&command(5, body), true, |radio| {
            assert_eq!(radio.at(100), None)
        });
    }
    let change = RsiChange {
        old: UNIT,
        new: rsi(7),
        number: 900,
    };
    let group = RsiChange {
        old: Rsi::NONE,
        new: rsi(10_000_001),
        number: 40,
    };
    for changes in [vec![change], vec![change, group]] {
        let group = changes.get(1).map(|group| (group.new, 40));
        cut_everywhere(&command(5, Body::ChangeRsi(changes)), true, |radio| {
            let held = radio.primitives().addresses().unwrap();
            assert_eq!((held.individual, held.group), ((rsi(7), 900), group));
        });
    }
}

#[test]
fn deleting_its_own_key_and_an_absent_one_is_answered_alike_each_time() {
    for kind in Kind::ALL {
        let (done, absent) = (Status::DONE, Status::NO_SUCH_ITEM);
        let status = |key: KeyHandle, status| KeyStatus {
            algid: key.algid,
            kid: key.kid,
            status,
        };
        let ([one, two], warm) = ([1, 2].map(KeysetId), handle(0xE000));
        for (body, response) in [
            (
                Body::DeleteKey(vec![TEK, handle(7), warm]),
                Body::DeleteKeyResponse(vec![
                    status(TEK, done),
                    status(handle(7), absent),
                    status(warm, done),
                ]),
            ),
            (
                Body::DeleteKeyset(vec![one, two]),
                Body::DeleteKeysetResponse(vec![(one, done), (two, absent)]),
            ),
        ] {
            let (folder, mut radio) = (tempfile::tempdir().unwrap(), Radio::of(kind));
            radio.handle(&warm_start(1, warm.kid.0));
            let datagram = command(2, body);
            for _ in 0..2 {
                radio.agent = agent(Some(&folder.path().join("journal")));
                let handled = radio.handle(&datagram);
                assert_eq!(opened(&handled.responses[0]), (response.clone(), true));
            }
            assert_eq!(radio.at(100), None);
        }
    }
}

/// The facility would drop the KEK that the radio still has.
#[test]
fn a_refused_kek_with_the_old_ones_id_is_never_confirmed() {
    for kind in Kind::ALL {
        let wrapped = wrap(&key(666), &key(5)).unwrap();
        let keys = vec![KeyItem {
            wrapped,
            ..item(0xF001, KEK.kid.0)
        }];
        for (kek, has_journal) in [(KEK, false), (KEK, true), (handle(0xBAD), true)] {
            let (folder, mut radio) = (tempfile::tempdir().unwrap(), Radio::of(kind));
            let journal = has_journal.then(|| folder.path().join("journal"));
            let datagram = command(1, Body::Rekey(kek, vec![keyset(255, keys.clone())]));
            for outcome in [
                Outcome::Done(MessageId::REKEY, Status::CANNOT_DECRYPT),
                Outcome::Refused(MessageId::REKEY, Status::BAD_MESSAGE_NUMBER),
            ] {
                radio.agent = agent(journal.as_deref());
                assert_eq!(radio.handle(&datagram).outcome, outcome);
            }
        }

        // Nor if the power fails as its number is stored.
        let datagram = command(1, Body::Rekey(KEK, vec![keyset(255, keys)]));
        for is_stored in [false, true] {
            let (folder, mut radio) = (tempfile::tempdir().unwrap(), Radio::of(kind));
            let (before, writes) = (radio.module.0.cells(), radio.writes());
            let mut agent = agent(Some(&folder.path().join("journal")));
            assert!((agent.handle(&mut Failing(&mut radio.module, writes), &datagram)).is_err());
            radio.module.0.restart(if is_stored {
                radio.module.0.cells()
            } else {
                before
            });
            let retry = agent.handle(&mut radio.module, &datagram).unwrap();
            assert!(!retry.outcome.is_success(), "{is_stored}");
        }
    }
}

#[test]
fn the_journal_lets_no_replay_through_and_holds_no_key() {
    for kind in [Kind::Open, Kind::Legacy] {
        let folder = tempfile::tempdir().unwrap();
        let (journal, mut radio) = (folder.path().join("journal"), Radio::of(kind));
        radio.agent = agent(Some(&journal));
        let clear = KeyItem {
            wrapped: key(5).expose().into(),
            ..item(1, 5)
        };
        let no_kek = KeyHandle {
            algid: p25scm_driver::p25::AlgId::CLEAR,
            kid: KeyId(0),
        };
        let careless = command(1, Body::Rekey(no_kek, vec![keyset(1, vec![clear])]));
        let writes = radio.writes();
        assert!(
            radio
                .agent
                .handle(&mut Failing(&mut radio.module, writes), &careless)
                .is_err()
        );
        assert!(!journal.exists());

        let zeroize = command(2, Body::Zeroize);
        assert!(radio.handle(&zeroize).outcome.is_success());
        load(&mut radio.module, &record(1, 11));
        for number in [2, 1] {
            let update = agent::RsiUpdate::Number(UNIT, number);
            assert_eq!(radio.primitives().set_rsi(update).unwrap(), Status::DONE);
            radio.agent = agent(Some(&journal));
            assert_eq!(
                radio.handle(&zeroize).outcome,
                Outcome::Undecryptable(TEK, Status::BAD_KEY_ID)
            );
            assert_eq!(radio.at(1), Some(11));
        }
    }
}

#[test]
fn a_journal_that_cannot_be_written_stops_no_command() {
    let folder = tempfile::tempdir().unwrap();
    let mut radio = Radio::of(Kind::Legacy);
    radio.agent = agent(Some(&folder.path().join("missing/journal")));
    let handled = radio.handle(&command(1, Body::Zeroize));
    assert_eq!(
        handled.outcome,
        Outcome::Done(MessageId::ZEROIZE, Status::DONE)
    );
    assert!(handled.warning.unwrap().contains("missing/journal"));
}

#[test]
fn a_changeover_under_a_warm_starts_key_outlasts_a_cut() {
    let pair = (KeysetId(1), KeysetId(2));
    for kind in [Kind::Open, Kind::Sealed] {
        let mut radio = Radio::of(kind);
        radio.ask(1, rekey(2, &[(100, 21)]));
        let datagram = sealed(
            handle(0xE000),
            Header::command(KMF, UNIT, 5),
            Body::Changeover(vec![pair]),
        );
        cut_each_write(radio, &datagram, false, |radio| {
            assert_eq!(radio.at(100), Some(21))
        });
    }
}

/// The retry may never come, since a radio that is zeroized has usually been lost.
#[test]
fn a_zeroize_whose_number_is_stored_is_finished_at_the_next_start() {
    let mut radio = Radio::of(Kind::Sealed);
    radio.cut_after_each_write(
        |radio| _ = radio.handle(&command(1, Body::Zeroize)),
        |radio| {
            let is_accepted = radio.primitives().addresses().unwrap().individual.1 == 1;
            assert_eq!(radio.at(100).is_none(), is_accepted);
        },
    );
}

#[test]
fn no_copy_of_a_deleted_key_is_left() {
    let mut radio = Radio::of(Kind::Sealed);
    let datagram = command(1, Body::DeleteKey(vec![TEK]));
    // A record's ID is clear, and follows the slot's marks. Those of the copies are 06000001 to 06000003.
    let copies = |radio: &Radio| {
        let is_copy = |slot: &&[u8]| matches!(slot[4..8], [1..=3, 0, 0, 6]);
        radio
            .module
            .0
            .cells()
            .store()
            .chunks(128)
            .skip(64)
            .filter(is_copy)
            .count()
    };
    let mut seen = 0;
    radio.cut_after_each_write(
        |radio| _ = radio.handle(&datagram),
        |radio| {
            seen += copies(radio);
            // Once the number is stored, no retry is needed.
            let is_finished = radio.primitives().addresses().unwrap().individual.1 == 1;
            assert!(!is_finished || copies(radio) == 0);
            assert!(radio.handle(&datagram).outcome.is_success());
            assert_eq!(copies(radio), 0);
        },
    );
    assert!(seen > 0);
}

#[test]
fn a_flash_that_takes_no_write_is_an_error_and_draws_no_acknowledgment() {
    let mut radio = Radio::of(Kind::Sealed);
    radio.module.0.board.0.borrow_mut().flash.write_protected = true;
    let outcome = radio
        .agent
        .handle(&mut radio.module, &command(1, rekey(1, &[(1, 11)])));
    assert!(
        matches!(outcome, Err(agent::Error::Number(Status::MODULE_FAILURE))),
        "{outcome:?}"
    );
}

/// The host cuts the power, erases what the command needs, and hopes for the first try's answer.
#[test]
fn an_answer_that_a_later_try_has_disproved_is_not_given() {
    let mut radio = Radio::of(Kind::Sealed);
    radio.ask(1, rekey(2, &[(100, 21)]));
    let datagram = command(2, Body::Changeover(vec![(KeysetId(1), KeysetId(2))]));
    radio.cut_after_each_write(
        |radio| _ = radio.handle(&datagram),
        |radio| {
            radio.primitives().delete_keyset(KeysetId(2)).unwrap();
            assert!((0..2).all(|_| !radio.handle(&datagram).outcome.is_success()));
        },
    );
}

#[test]
fn a_rekey_is_not_confirmed_after_its_keys_were_voided() {
    let (mut radio, datagram) = (Radio::of(Kind::Sealed), command(1, rekey(1, &[(1, 11)])));
    radio.handle(&datagram);
    radio.cut_after_each_write(
        |radio| _ = radio.primitives().zeroize().unwrap(),
        |radio| {
            assert_eq!(
                radio.handle(&datagram).outcome.is_success(),
                radio.at(1).is_some()
            );
        },
    );
}

#[test]
fn keys_in_ram_are_not_copied_into_the_flash() {
    let mut radio = Radio::holding(&[]);
    run(&mut radio.module, &wire::command::SklMode::On).unwrap();
    for key in [record(100, TEK.kid.0), record(0xF001, KEK.kid.0)] {
        let (lifetime, message) = (wire::command::Lifetime::Ram, clear_load(&key));
        run(
            &mut radio.module,
            &wire::command::KeyFill { lifetime, message },
        )
        .unwrap();
    }
    radio.ask(1, rekey(1, &[(1, 11)]));
    let journal = &radio.module.0.board.0.borrow().flash.journal;
    let kinds = Vec::from_iter(
        journal
            .iter()
            .filter(|change| change.octets.len() >= 96)
            .map(|change| change.octets[3]),
    );
    assert!(kinds.contains(&1) && !kinds.contains(&6), "{kinds:?}");
}
