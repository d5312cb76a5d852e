//! Finding and checking a firmware image: the boot ROM's work.

use p25scm_wire::image::{Checksum, FLASH_OFFSET, MAGIC, MAX_WORDS, other_slot};
use p25scm_wire::map::{REG_TIMER, register};

use crate::Hardware;
use crate::flash::{Flash, READ_STATUS, WAKE};

/// The slowest flash needs 30 us after [`WAKE`]; this is 40 us at the fastest core clock.
const WAKE_CLOCKS: u32 = 2048;
/// A reset can land in a block erase. This is 2.6 s at the fastest core clock.
const BUSY_CLOCKS: u32 = 1 << 27;

/// Wakes the flash, and passes `keep` each word of the newest sound image with its index. Returns
/// the address of that image's slot.
pub fn load(hardware: impl Hardware, mut keep: impl FnMut(u32, u32)) -> Option<u32> {
    let flash = Flash(hardware);
    let clocks = || hardware.read(register(REG_TIMER));
    flash.begin(WAKE);
    flash.end();
    let woken = clocks();
    while clocks().wrapping_sub(woken) < WAKE_CLOCKS {}
    flash.begin(READ_STATUS);
    while flash.exchange(0) & 1 == 1 && clocks() < BUSY_CLOCKS {}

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
