//! Firmware update: what is refused, and power cuts.

use p25scm_wire::command::{GetStatus, UpdateKey, UpdateStep};
use p25scm_wire::image::{self, FLASH_OFFSET, PAGE_OCTETS, other_slot};
use p25scm_wire::{FirmwareVersion, SelfTest};
use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::host::{Host, blank, firmware, session};
use p25scm_native::board::Board;
use p25scm_native::flash::Cells;

const KEY: [u8; 32] = [0x42; 32];

fn pages(minor: u8) -> Vec<u8> {
    let mut pages = firmware(minor, 500);
    pages.resize(pages.len().next_multiple_of(PAGE_OCTETS), 0xFF);
    pages
}

/// Sends `sent` under the tag of `signed`, and tells whether the module took it.
fn update(host: &mut Host<'_>, key: [u8; 32], signed: &[u8], sent: &[u8]) -> bool {
    let pages = sent.as_chunks().0.iter().copied().map(UpdateStep::Page);
    let finish = UpdateStep::Finish(image::tag(&UpdateKey::new(&key), signed));
    let mut steps = [UpdateStep::Begin].into_iter().chain(pages).chain([finish]);
    let taken = steps.all(|step| host.command(&step).is_some());
    assert_eq!(host.restarted, taken);
    taken
}

fn owned() -> Cells {
    session(blank(), |host| {
        host.command(&UpdateKey::new(&KEY));
        host.load((1, 1), 1);
    })
}

/// The minor version that starts on `cells`, which must have kept their key.
fn running(cells: Cells) -> u8 {
    let mut version = FirmwareVersion::default();
    session(cells, |host| {
        assert_eq!(host.at_ckr(1), Ok(1));
        version = host.info().firmware;
    });
    version.parts()[1]
}

#[test]
fn only_newer_whole_firmware_under_the_owner_s_key_is_taken() {
    session(blank(), |host| {
        assert!(!update(host, [0; 32], &pages(2), &pages(2)))
    });
    let (good, mut flipped) = (pages(5), pages(5));
    flipped[700] ^= 1;
    let mut padding = good.clone();
    *padding.last_mut().unwrap() = 0;
    let cut = &good[..good.len() - PAGE_OCTETS];
    let endless = [&good[..], &[0xFF; 1 << 16]].concat();
    for (key, signed, sent) in [
        ([0x43; 32], &good[..], &good[..]),
        (KEY, &good, &flipped),
        (KEY, &good, &padding),
        (KEY, &flipped, &flipped),
        (KEY, cut, cut),
        (KEY, &[], &[]),
        (KEY, &endless, &endless),
        (KEY, &pages(1), &pages(1)),
        (KEY, &pages(0), &pages(0)),
    ] {
        let cells = session(owned(), |host| {
            assert!(!update(host, key, signed, sent));
            assert_eq!(host.command(&GetStatus {}).self_test, SelfTest::UPDATE);
            assert_eq!(host.at_ckr(1), Ok(1));
        });
        assert_eq!(running(cells), 1);
    }
}

#[test]
fn damage_does_not_bring_back_an_older_version() {
    let cells = session(owned(), |host| {
        assert!(update(host, KEY, &pages(2), &pages(2)))
    });
    let mut cells = session(cells, |host| {
        assert!(!update(host, KEY, &pages(1), &pages(1)))
    });
    cells.at(other_slot(FLASH_OFFSET))[100] ^= 1;
    assert_eq!(
        p25scm_firmware::boot::load(&Board::new(cells, 0), |_, _| {}),
        None
    );
}

#[test]
fn a_power_cut_leaves_the_old_firmware_or_the_new() {
    let (mut cells, mut rng, mut cuts) = (owned(), SmallRng::seed_from_u64(0), 0);
    for new in 2..5 {
        let mut journal = Vec::new();
        session(cells.clone(), |host| {
            assert!(update(host, KEY, &pages(new), &pages(new)));
            journal = std::mem::take(&mut host.board().flash.journal);
        });
        for (index, change) in journal.iter().enumerate() {
            for _ in 0..20 {
                let mut torn = cells.clone();
                torn.tear(change, &mut rng);
                let version = running(torn.clone());
                assert!(version == new - 1 || version == new && index == journal.len() - 1);
                let again = session(torn, |host| {
                    assert_eq!(update(host, KEY, &pages(new), &pages(new)), version != new)
                });
                assert_eq!(running(again), new);
                cuts += 1;
            }
            cells.apply(change);
        }
        assert_eq!(running(cells.clone()), new);
    }
    println!("{cuts} cuts");
}
