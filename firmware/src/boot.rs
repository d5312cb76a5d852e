//! The boot ROM's work: the first answer to a tamper, and finding and checking a firmware image.

use p25scm_wire::image::{Checksum, FLASH_OFFSET, MAGIC, MAX_WORDS, other_slot};

use crate::flash::Flash;
use crate::{Hardware, store};

/// Breaks off whatever the flash is doing, and marks the key store as tampered with. If a tamper
/// erases the stored keys, they cannot be recovered once this returns.
pub fn mark_tamper(hardware: impl Hardware) {
    let flash = Flash(hardware);
    flash.wake(true);
    store::mark_tamper(flash);
}

/// Wakes the flash, and passes `keep` each word of the newest sound image with its index. Returns
/// the address of that image's slot.
pub fn load(hardware: impl Hardware, mut keep: impl FnMut(u32, u32)) -> Option<u32> {
    let flash = Flash(hardware);
    flash.wake(false);
    let version = |slot| flash.word(slot + 4);
    let mut slot = FLASH_OFFSET;
    if version(other_slot(slot)) > version(slot) {
        slot = other_slot(slot);
    }
    for _ in 0..2 {
        if flash.word(slot) == MAGIC && check(flash, slot, &mut keep) {
            return Some(slot);
        }
        slot = other_slot(slot);
    }
    None
}

/// Whether the image at `slot` matches its checksum. Its magic word is not looked at.
pub(crate) fn is_sound(flash: Flash<impl Hardware>, slot: u32) -> bool {
    check(flash, slot, |_, _| {})
}

#[inline(always)]
fn check(flash: Flash<impl Hardware>, slot: u32, mut keep: impl FnMut(u32, u32)) -> bool {
    let mut header = [0; 4];
    flash.read(slot + 4, &mut header);
    let [version, words, first, second] = header;
    if !(1..=MAX_WORDS).contains(&words) {
        return false;
    }
    let mut sum = Checksum::default().with(version);
    flash.seek(slot + 4 + size_of_val(&header) as u32);
    for index in 0..words {
        let word = flash.next_word();
        keep(index, word);
        sum = sum.with(word);
    }
    flash.end();
    sum == Checksum(first, second)
}
