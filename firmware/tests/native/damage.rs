//! A flash that fails, and one that wears.

use p25scm_p25::kmm::{MessageId, Status};
use p25scm_testkit::siv;
use p25scm_wire::Reason;
use p25scm_wire::command::{ClearKeyPolicy, Lifetime, UpdateKey, ZeroizeAll};
use p25scm_wire::image::STORE_OFFSET;

use crate::host::{ESN, Held, blank, session};

#[test]
fn a_flipped_bit_is_reported_and_costs_at_most_its_record() {
    let keys = Held::from([((1, 1), 11), ((1, 2), 12), ((2, 1), 21)]);
    let cells = session(blank(), |host| {
        host.command(&UpdateKey::new(&[7; 32]));
        host.load((1, 2), 10);
        keys.iter().for_each(|(&place, &kid)| host.load(place, kid));
        host.ask(MessageId::CHANGEOVER, &[1, 1, 2]);
    });
    let records = siv::read(cells.store(), &ESN);
    // Every slot that has been written, and the blank one after each run of them.
    let is_used = |slot: usize| cells.store()[slot * siv::SLOT] != 0xFF;
    let slots = (0..cells.store().len() / siv::SLOT)
        .filter(|&slot| is_used(slot) || is_used(slot.max(1) - 1));
    for at in slots.map(|slot| slot * siv::SLOT) {
        let is_live = siv::committed(cells.store()).any(|(live, _)| live == at);
        let victim = records
            .iter()
            .find(|(record, _)| *record == at)
            .map(|(_, key)| (key.keyset, key.sln));
        for bit in (0..8 * 100).step_by(if is_live { 1 } else { 13 }) {
            let mut cells = cells.clone();
            cells.store_mut()[at + bit / 8] ^= 1 << (bit % 8);
            let in_content = is_live && bit >= 32;
            let mut expected = keys.clone();
            expected.retain(|place, _| !(in_content && victim == Some(*place)));
            let cells = session(cells, |host| {
                assert_eq!(
                    host.info().damaged_records,
                    u16::from(in_content),
                    "bit {bit} at {at}"
                );
                assert_eq!(host.held(), expected, "bit {bit} at {at}");
                host.load((1, 3), 13);
            });
            expected.insert((1, 3), 13);
            session(cells, |host| {
                assert_eq!((host.held(), host.info().damaged_records), (expected, 0))
            });
        }
    }
}

#[test]
fn a_damaged_key_is_wiped_by_an_erase_that_cannot_find_it() {
    let mut cells = session(blank(), |host| host.load((1, 1), 1));
    let at = siv::read(cells.store(), &ESN)[0].0;
    cells.store_mut()[at + 99] ^= 1;
    let cells = session(cells, |host| {
        assert_eq!(
            host.modify(Lifetime::Stored, (1, 1), None),
            Status::NO_SUCH_ITEM
        );
    });
    assert_eq!(cells.store()[at..at + 100], [0; 100]);
}

#[test]
fn a_flash_that_takes_no_writes_acknowledges_nothing() {
    let cells = session(blank(), |host| host.load((1, 1), 1));
    let cells = session(cells, |host| {
        host.board().flash.write_protected = true;
        for (sln, kid) in [(2, Some(2)), (1, Some(3)), (1, None)] {
            assert_eq!(
                host.modify(Lifetime::Stored, (1, sln), kid),
                Status::MODULE_FAILURE
            );
        }
        assert_eq!(
            host.try_command(&ClearKeyPolicy::Nowhere),
            Err(Reason::CIPHER)
        );
        assert_eq!(host.try_command(&ZeroizeAll {}), Err(Reason::CIPHER));
        assert_eq!(host.at_ckr(1), Err(Reason::CKR));
    });
    session(cells, |host| {
        assert_eq!(host.held(), Held::from([((1, 1), 1)]))
    });
}

#[test]
fn wear_goes_round_the_free_sectors_of_a_full_store() {
    let mut erases = [0; 80];
    let cells = session(blank(), |host| {
        (1..=1024).for_each(|sln| host.load((1, sln), sln));
        assert_eq!(
            host.modify(Lifetime::Stored, (2, 1), Some(0)),
            Status::OUT_OF_MEMORY
        );
        host.board().flash.journal.clear();
        (2000..22_000).for_each(|kid| host.load((1, 1), kid));
        for change in host
            .board()
            .flash
            .journal
            .iter()
            .filter(|change| change.is_erase)
        {
            erases[(change.address - STORE_OFFSET) as usize / siv::SECTOR] += 1;
        }
    });
    // 625 sectors' worth of records, over the 46 sectors that the other keys leave.
    assert!(erases.iter().all(|&count| count <= 15), "{erases:?}");
    session(cells, |host| {
        assert_eq!((host.held().len(), host.at_ckr(1)), (1024, Ok(21_999)))
    });
}

#[test]
fn a_full_ram_and_a_full_store_never_overwrite_each_other() {
    session(blank(), |host| {
        let mut load = |lifetime, keyset, sln| host.modify(lifetime, (keyset, sln), Some(sln));
        assert!((1..=384).all(|sln| load(Lifetime::Stored, 1, sln) == Status::DONE));
        assert!((2001..=2256).all(|sln| load(Lifetime::Ram, 1, sln) == Status::DONE));
        assert_eq!(load(Lifetime::Ram, 1, 2257), Status::OUT_OF_MEMORY);
        (385..=1024).for_each(|sln| host.load((1, sln), sln));
        for subscriber in 1..=65 {
            let body = [
                &[
                    0, 0x80, 0, 0, 1, 0xBE, 0xE0, 1, 0x23, subscriber, 0, 1, 0x85, 16,
                ],
                &[subscriber; 16][..],
            ];
            let response = host.ask(MessageId::LOAD_AUTHENTICATION_KEY, &body.concat());
            assert_eq!(
                response.octets().last(),
                Some(if subscriber <= 64 { &0 } else { &5 })
            );
        }
        assert_eq!(
            host.modify(Lifetime::Ram, (1, 2257), Some(1)),
            Status::OUT_OF_MEMORY
        );
        assert!((2001..=2256).all(|sln| host.at_ckr(sln) == Ok(sln)));
        assert_eq!(
            (host.held().len(), host.info().ram_key_capacity),
            (1024, 256)
        );
    });
}
