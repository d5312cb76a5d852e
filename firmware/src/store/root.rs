//! The record that all others depend on. It is clear, so that a zeroize needs no ESN, and each of
//! the store's first two sectors has a copy, so that no one fault can take it.

use bytemuck::{Pod, Zeroable};
use p25scm_wire::command::ClearKeyPolicy;
use p25scm_wire::image::Checksum;

use super::seal::Salt;
use super::slot::{BODY_WORDS, Body, Marks, PER_SECTOR, Slot};
use crate::Hardware;
use crate::flash::Flash;

pub const COPIES: usize = 2;

const MAGIC: u32 = u32::from_le_bytes(*b"KEYS");
const FORMAT: u8 = 1;

/// Slots that are kept blank for a zeroize, which must not wait for an erase.
const SPARE_SLOTS: usize = 4;

/// Values of [`Root::sweep`].
pub const SWEEP_NOTHING: u8 = 0;
pub const SWEEP_KEYS: u8 = 1;
pub const SWEEP_ALL: u8 = 2;

/// Later formats must keep `magic`, `format`, `generation` and `checksum` where they are.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Root {
    magic: u32,
    format: u8,
    pub policy: u8,
    /// Not zero if the host last authenticated with `12`.
    pub tamper_erases_all: u8,
    /// Which records are void, and may not have been wiped yet.
    pub sweep: u8,
    generation: u32,
    pub owner_salt: Salt,
    /// A zeroize destroys it, and with it every key.
    pub key_salt: Salt,
    pub verifier: [u8; 32],
    /// Not zero once no update key may be set. It outlasts a change of ESN.
    pub update_key_locked: u32,
    reserved: [u32; 2],
    checksum: [u32; 2],
}

impl Root {
    /// Reads the newest sound copy, and writes both anew if they are not in order. Also counts the
    /// damaged ones.
    pub fn load(flash: Flash<impl Hardware>) -> (Self, u16) {
        let mut newest = Self::zeroed();
        let (mut found_in, mut copies, mut used, mut damaged) = (0, 0, 0, 0);
        for number in 0..COPIES * PER_SECTOR {
            let slot = Slot::new(flash, number);
            let marks = slot.marks();
            used += usize::from(marks != Marks::BLANK && marks != Marks::WIPED);
            if marks != Marks::COMMITTED {
                continue;
            }
            let mut root = Self::zeroed();
            slot.read(root.body());
            if root.magic != MAGIC || root.checksum != root.sum() {
                damaged += 1;
            } else if root.generation > newest.generation {
                (newest, found_in, copies) = (root, number / PER_SECTOR, 1);
            } else if root.generation == newest.generation {
                copies += 1;
            }
        }
        if !newest.is_blank() && (copies, used) != (COPIES, COPIES) {
            // The sector that has the root must be the last to be erased.
            newest.save_from(flash, 1 - found_in, SPARE_SLOTS);
        }
        (newest, damaged)
    }

    pub fn is_blank(&self) -> bool {
        self.magic != MAGIC
    }

    /// Whether later firmware wrote it. Then nothing in the store is touched.
    pub fn is_foreign(&self) -> bool {
        self.format > FORMAT
    }

    pub fn policy(&self) -> ClearKeyPolicy {
        match self.policy {
            0 => ClearKeyPolicy::Anywhere,
            1 => ClearKeyPolicy::WireOnly,
            _ => ClearKeyPolicy::Nowhere,
        }
    }

    /// Writes both copies and wipes the older ones. It takes effect when the first is committed.
    pub fn save(&mut self, flash: Flash<impl Hardware>) -> bool {
        let urgent = self.sweep != SWEEP_NOTHING;
        self.save_from(flash, 0, if urgent { 0 } else { SPARE_SLOTS })
    }

    #[inline(never)]
    fn save_from(&mut self, flash: Flash<impl Hardware>, first: usize, spare: usize) -> bool {
        if self.is_foreign() {
            return false;
        }
        (self.magic, self.format) = (MAGIC, FORMAT);
        self.generation += 1;
        self.checksum = self.sum();
        let body = self.body();
        write_copy(flash, first, body, spare) && write_copy(flash, 1 - first, body, spare)
    }

    #[inline(never)]
    fn sum(&self) -> [u32; 2] {
        let words = bytemuck::cast_ref::<_, Body>(self)[..BODY_WORDS - 2].iter();
        let Checksum(first, second) = words.fold(Checksum::default(), |sum, &word| sum.with(word));
        [first, second]
    }

    fn body(&mut self) -> &mut Body {
        bytemuck::cast_mut(self)
    }
}

#[inline(never)]
fn write_copy(flash: Flash<impl Hardware>, sector: usize, body: &Body, spare: usize) -> bool {
    let slot = |at| Slot::new(flash, sector * PER_SECTOR + at);
    let free = (0..PER_SECTOR - spare).find(|&at| slot(at).marks() == Marks::BLANK);
    let written = free.filter(|&at| slot(at).write(body));
    // Even before an erase: a root in which one was torn would pass for damage.
    let wiped = (0..PER_SECTOR).all(|at| {
        Some(at) == written
            || matches!(slot(at).marks(), Marks::BLANK | Marks::WIPED)
            || slot(at).wipe()
    });
    if written.is_some() {
        return wiped;
    }
    slot(0).erase_sector();
    slot(0).write(body)
}
