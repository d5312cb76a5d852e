//! The stored seed, on a board whose noise is the same after every power-up.

use std::collections::{BTreeMap, HashSet};

use p25scm_native::board::Board;
use p25scm_native::flash::{Cells, Change};
use p25scm_p25::{Ckr, Mi};
use p25scm_wire::command::{EncryptInit, KeyRef, Mode};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::host::{ESN, blank, power_up, session};

/// The first MI after a start, and what the start has written.
fn start(cells: &Cells) -> (Mi, Vec<Change>) {
    let board = Board::new(cells.clone(), 1);
    let mi = power_up(&board, |host| {
        host.log_in(&ESN);
        let (key, mode) = (KeyRef::Ckr(Ckr(1)), Mode::Ofb);
        host.command(&EncryptInit { key, mode }).iv
    });
    (mi, board.0.into_inner().flash.journal)
}

#[test]
fn no_mi_repeats_and_a_sector_is_erased_once_in_64_starts() {
    let mut cells = session(blank(), |host| host.load((1, 1), 1));
    assert_eq!(start(&cells).0, start(&cells).0, "the noise must repeat");
    let (mut mis, mut erases) = (HashSet::new(), BTreeMap::new());
    for _ in 0..640 {
        let (mi, journal) = start(&cells);
        assert!(mis.insert(mi.get()));
        for change in journal {
            cells.apply(&change);
            *erases.entry(change.address & !0xFFF).or_insert(0) += usize::from(change.is_erase);
        }
    }
    assert_eq!(Vec::from_iter(erases), [(0x3F_0000, 10), (0x3F_1000, 9)]);
}

#[test]
fn no_mi_repeats_after_power_cuts() {
    let mut cells = session(blank(), |host| host.load((1, 1), 1));
    let (mut mis, mut rng) = (HashSet::new(), SmallRng::seed_from_u64(1));
    for _ in 0..3000 {
        let (mi, journal) = start(&cells);
        let done = rng.random_range(0..2 * journal.len()).min(journal.len());
        journal[..done]
            .iter()
            .for_each(|change| cells.apply(change));
        match journal.get(done) {
            // The host has had no MI yet.
            Some(change) => cells.tear(change, &mut rng),
            None => assert!(mis.insert(mi.get())),
        }
    }
}
