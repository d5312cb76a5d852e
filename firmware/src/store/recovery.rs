//! What to do when neither copy of the root passes its checksum.
//!
//! The root holds the salts from which every key is derived, so a store without a root must never be
//! taken for a blank one.

use bytemuck::Zeroable;
use p25scm_wire::command::Esn;

use super::record::Record;
use super::root::{COPIES, Root, SWEEP_NOTHING};
use super::seal::{self, Label, Seal};
use super::slot::{BODY_WORDS, Marks, PER_SECTOR, SECTORS, Slot};
use crate::Hardware;
use crate::flash::Flash;

/// The most words in which two copies may differ and still be merged. Each such word doubles the
/// work.
const MAX_DIFFERING_WORDS: usize = 8;

pub enum Recovery {
    /// Nothing has ever been committed to the store.
    Blank,
    /// The root, and the sector that had it.
    Repaired(Root, usize),
    Damaged,
}

pub fn attempt(flash: Flash<impl Hardware>) -> Recovery {
    let mut copies = [None; COPIES];
    for number in 0..COPIES * PER_SECTOR {
        let slot = Slot::new(flash, number);
        let marks = slot.marks();
        if !marks.may_be_committed() {
            continue;
        }
        let root = Root::read(slot);
        if root.is_sound() {
            // Only its marks are damaged.
            return Recovery::Repaired(root, number / PER_SECTOR);
        } else if marks == Marks::COMMITTED || !root.is_blank() {
            copies[number / PER_SECTOR] = Some(root);
        }
    }
    let merged = match copies {
        [None, None] if !has_records(flash) => return Recovery::Blank,
        [Some(first), Some(second)] => merge(first, second),
        _ => None,
    };
    // A merge invents no bit, so it is tried first.
    let repaired = merged.or_else(|| copies.into_iter().flatten().find_map(flip_one_bit));
    let sector = usize::from(copies[0].is_none());
    repaired.map_or(Recovery::Damaged, |root| Recovery::Repaired(root, sector))
}

/// Whether some stored key opens under a repaired `root`, or there is none to try.
pub fn fits_keys(flash: Flash<impl Hardware>, root: &Root, esn: &Esn) -> bool {
    if root.sweep != SWEEP_NOTHING {
        // A zeroize was under way, and has left no salt.
        return root.key_salt == [0; _];
    }
    let seal = Seal::new(flash.0, Label::Keys, root.otar_mode, &root.key_salt, esn);
    let (mut record, mut has_keys, mut fits) = (Record::none(), false, false);
    for sector in COPIES..SECTORS {
        for (slot, marks) in Slot::used_in(flash, sector) {
            if marks == Marks::COMMITTED && !fits {
                slot.read(record.body());
                has_keys |= !record.id.is_setting();
                fits = seal.open(record.body());
            }
        }
    }
    seal::wipe_contexts(flash.0, Label::Keys);
    fits || !has_keys
}

/// Merges two damaged copies, by trying each word from either copy until the checksum is right.
fn merge(mut first: Root, mut second: Root) -> Option<Root> {
    let (first, second) = (first.body(), second.body());
    let differing = || (0..BODY_WORDS).filter(|&at| first[at] != second[at]);
    let count = Some(differing().count()).filter(|&count| count <= MAX_DIFFERING_WORDS)?;
    (0..1u32 << count).find_map(|choice| {
        let mut root = Root::zeroed();
        *root.body() = *first;
        for (bit, at) in differing().enumerate() {
            if choice >> bit & 1 == 1 {
                root.body()[at] = second[at];
            }
        }
        root.is_sound().then_some(root)
    })
}

/// Repairs one flipped bit by trying each. The checksum's two sums distinguish every single flipped
/// bit from every other.
fn flip_one_bit(damaged: Root) -> Option<Root> {
    (0..32 * BODY_WORDS).find_map(|bit| {
        let mut root = damaged;
        root.body()[bit / 32] ^= 1 << (bit % 32);
        root.is_sound().then_some(root)
    })
}

fn has_records(flash: Flash<impl Hardware>) -> bool {
    (COPIES..SECTORS)
        .any(|sector| Slot::used_in(flash, sector).any(|(_, marks)| marks == Marks::COMMITTED))
}
