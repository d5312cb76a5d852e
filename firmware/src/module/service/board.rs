//! The commands that show what only a real board can: raw noise, and how the flash behaves.

use p25scm_wire::command::{FlashTest, NoiseSamples};
use p25scm_wire::image::SPARE_OFFSET;
use p25scm_wire::map::{ENTROPY_ALARM_AT, ENTROPY_VALID_AT, REG_ENTROPY, register};
use p25scm_wire::{Reason, Writer};

use crate::Hardware;
use crate::flash::{Flash, SECTOR_OCTETS};

/// Writes consecutive samples of the noise source. The gateware gives out each sample only once, so
/// none of these can reach the random number generator.
pub fn noise(hardware: impl Hardware, out: &mut Writer<'_>) -> Result<(), Reason> {
    // An octet that has waited may not join the next one, so it is dropped.
    hardware.read(register(REG_ENTROPY));
    for _ in 0..NoiseSamples::OCTETS / 2 {
        // A marker bit leaves the word at the top once two octets are in.
        let mut word = 1;
        while word >> 16 == 0 {
            let noise = hardware.read(register(REG_ENTROPY));
            if noise >> ENTROPY_ALARM_AT & 1 == 1 {
                return Err(Reason::RNG);
            }
            if noise >> ENTROPY_VALID_AT & 1 == 1 {
                word = word << 8 | noise & 0xFF;
            }
        }
        out.put(&(word as u16));
    }
    Ok(())
}

/// Programs the first word of the spare sector, and erases the sector again.
pub fn test_flash(flash: Flash<impl Hardware>) -> FlashTest {
    let mut test = FlashTest::default();
    flash.identify(&mut test.id_and_status);
    // A power cut during an earlier test may have left the first word programmed.
    test.is_spare = (1..SECTOR_OCTETS / 4).all(|at| flash.word(SPARE_OFFSET + 4 * at) == u32::MAX);
    if test.is_spare {
        let start = flash.clocks();
        let is_programmed = flash.program_word(SPARE_OFFSET, 0);
        let middle = flash.clocks();
        flash.erase_sector(SPARE_OFFSET);
        test.erase_time = (flash.clocks().wrapping_sub(middle) / FlashTest::ERASE_UNIT) as u16;
        test.program_time = (middle.wrapping_sub(start) / FlashTest::PROGRAM_UNIT) as u16;
        test.is_writable = is_programmed & (flash.word(SPARE_OFFSET) == u32::MAX);
    }
    test
}
