//! The root: the record that all others depend on. It is not encrypted, so that a zeroize needs no
//! ESN. Each of the store's first two sectors has a copy, so that no single fault can destroy it.

use core::mem::offset_of;

use bytemuck::{Pod, Zeroable};
use p25scm_wire::command::{ClearKeyPolicy, OtarMode};
use p25scm_wire::image::Checksum;

use super::seal::Salt;
use super::slot::{BODY_WORDS, Body, Marks, PER_SECTOR, Slot};
use crate::Hardware;
use crate::flash::Flash;

pub const COPIES: usize = 2;

const MAGIC: u32 = u32::from_le_bytes(*b"KEYS");
const FORMAT: u8 = 1;

/// The boot ROM writes this into the word behind a root when there has been a tamper.
const TAMPER_MARK: u32 = u32::from_le_bytes(*b"TAMP");

/// Slots that are kept blank for a zeroize, which must not wait for an erase.
const SPARE_SLOTS: usize = 4;

/// Values of [`Root::sweep`].
pub const SWEEP_NOTHING: u8 = 0;
pub const SWEEP_KEYS: u8 = 1;
pub const SWEEP_ALL: u8 = 2;

/// Values of [`Root::on_tamper`].
pub const TAMPER_KEEPS: u8 = 0;
/// A tamper erases the stored keys until Authenticate (`01`) clears the setting. Authenticate
/// (`12`) sets this value on a store that is not guarded.
pub const TAMPER_ERASES_FOR_NOW: u8 = 1;
/// A tamper erases the stored keys, and so does clearing this setting.
pub const TAMPER_ERASES: u8 = 2;

/// Later formats must keep `magic`, `format`, `generation` and `checksum` where they are. Firmware
/// before 0.2.0 has zeros in the fields from `is_guarded` on, and carries them over unread.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Root {
    magic: u32,
    format: u8,
    pub policy: u8,
    /// What a tamper does to the stored keys.
    pub on_tamper: u8,
    /// Which records can no longer be decrypted, and may not have been wiped yet.
    pub sweep: u8,
    generation: u32,
    pub owner_salt: Salt,
    /// The salt for the keys' encryption. A zeroize destroys this salt, and with it every key.
    pub key_salt: Salt,
    pub verifier: [u8; 32],
    /// Not zero once no update key may be set. The lock survives a change of ESN.
    pub update_key_locked: u32,
    /// Not zero if the end of the authentication window erases nothing.
    pub is_guarded: u8,
    /// Not zero once a settings record has been stored, so that its loss is noticed.
    pub has_settings: u8,
    /// This field and the next each hold the code of an `Erasure`.
    pub stored_keys_erased: u8,
    pub ram_keys_erased: u8,
    pub tampers: u16,
    /// The code of an `OtarMode`.
    pub otar_mode: u8,
    reserved: u8,
    checksum: [u32; 2],
}

/// What the two sectors hold.
pub struct Found {
    /// The newest usable copy. It is blank if there is none.
    pub root: Root,
    pub sector: usize,
    /// The boot ROM has marked the root since it was written.
    pub is_marked: bool,
    /// Each sector has this root, and nothing else.
    pub is_in_order: bool,
    /// Committed copies that fail their checksum.
    pub damaged: u16,
}

impl Root {
    /// Reads both sectors, and changes nothing.
    pub fn find(flash: Flash<impl Hardware>) -> Found {
        let mut found = Found {
            root: Self::zeroed(),
            sector: 0,
            is_marked: false,
            is_in_order: false,
            damaged: 0,
        };
        let (mut copies, mut used) = (0, 0);
        for number in 0..COPIES * PER_SECTOR {
            let slot = Slot::new(flash, number);
            let marks = slot.marks();
            used += usize::from(marks != Marks::BLANK && marks != Marks::WIPED);
            if marks != Marks::COMMITTED {
                continue;
            }
            let (root, is_marked) = (Self::read(slot), slot.tail() == TAMPER_MARK);
            // The ROM spoils the checksum when it destroys the salt.
            let is_voided = is_marked && !root.is_blank() && root.on_tamper != TAMPER_KEEPS;
            let is_sound = root.is_sound();
            if !is_sound && !is_voided {
                found.damaged += 1;
            } else if root.generation > found.root.generation {
                (found.root, found.sector, copies) = (root, number / PER_SECTOR, 1);
                found.is_marked = is_marked;
            } else if root.generation == found.root.generation {
                copies += 1;
                found.is_marked |= is_marked;
                if is_sound {
                    found.root = root;
                }
            }
        }
        found.is_in_order = (copies, used) == (COPIES, COPIES);
        found
    }

    /// Reads a root. This tries twice, so that a glitch on the bus is not taken for damage.
    pub fn read(slot: Slot<impl Hardware>) -> Self {
        let mut root = Self::zeroed();
        for _ in 0..2 {
            slot.read(root.body());
            if root.is_sound() {
                break;
            }
        }
        root
    }

    pub fn is_sound(&self) -> bool {
        !self.is_blank() && self.checksum == self.sum()
    }

    pub fn is_blank(&self) -> bool {
        self.magic != MAGIC
    }

    /// Whether later firmware wrote this root. If so, nothing in the store is touched.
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

    pub fn otar_mode(&self) -> OtarMode {
        match self.otar_mode {
            0 => OtarMode::Open,
            1 => OtarMode::Sealed,
            2 => OtarMode::SessionOnly,
            _ => OtarMode::BoundWraps,
        }
    }

    /// Clears the keys' salt. Once the root is saved, no key can be recovered, even with the ESN.
    pub fn void(&mut self, sweep: u8) {
        (self.key_salt, self.sweep) = (Salt::default(), self.sweep.max(sweep));
    }

    /// Clears the causes of earlier erasures, for when the owner erases the keys on purpose.
    pub fn forget_erasures(&mut self) {
        (self.stored_keys_erased, self.ram_keys_erased) = (0, 0);
    }

    /// Writes both copies, starting in sector `first`, and wipes the older ones. The new root takes
    /// effect when its first copy is committed.
    pub fn save(&mut self, flash: Flash<impl Hardware>, first: usize) -> bool {
        if self.is_foreign() {
            return false;
        }
        let is_urgent = self.sweep != SWEEP_NOTHING;
        let spare = if is_urgent { 0 } else { SPARE_SLOTS };
        (self.magic, self.format) = (MAGIC, FORMAT);
        self.generation = self.generation.saturating_add(1);
        self.checksum = self.sum();
        let body = self.body();
        write_copy(flash, first, body, spare) && write_copy(flash, 1 - first, body, spare)
    }

    pub fn body(&mut self) -> &mut Body {
        bytemuck::cast_mut(self)
    }

    fn sum(&self) -> [u32; 2] {
        let words = bytemuck::cast_ref::<_, Body>(self)[..BODY_WORDS - 2].iter();
        let Checksum(first, second) = words.fold(Checksum::default(), |sum, &word| sum.with(word));
        [first, second]
    }
}

/// The boot ROM's answer to a tamper. It marks each root, and where a tamper erases the stored keys
/// it also zeroes their salt in place. That needs no blank slot, no erase and no firmware.
pub fn mark_tamper(flash: Flash<impl Hardware>) {
    const _: () = assert!(offset_of!(Root, format) == 4 && offset_of!(Root, on_tamper) == 6);
    let mut number = 0;
    while number < COPIES * PER_SECTOR {
        let slot = Slot::new(flash, number);
        let [marks, magic, flags] = slot.head();
        let [format, _, on_tamper, _] = flags.to_le_bytes();
        if magic == MAGIC && format <= FORMAT {
            slot.overwrite(size_of::<Root>(), TAMPER_MARK, 1);
            if on_tamper != TAMPER_KEEPS {
                slot.overwrite(offset_of!(Root, key_salt), 0, size_of::<Salt>() / 4);
            }
        }
        // A root is always written into the first blank slot of its sector.
        if Marks(marks) == Marks::BLANK {
            number |= PER_SECTOR - 1;
        }
        number += 1;
    }
}

fn write_copy(flash: Flash<impl Hardware>, sector: usize, body: &Body, spare: usize) -> bool {
    let slot = |at| Slot::new(flash, sector * PER_SECTOR + at);
    let free = (0..PER_SECTOR - spare).find(|&at| slot(at).marks() == Marks::BLANK);
    // A torn erase may have left an old tamper's mark behind a slot that looks blank.
    let written = free.filter(|&at| slot(at).tail() == u32::MAX && slot(at).write(body));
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
