//! A random value that each start of the module mixes into its random number generator, and then
//! replaces. Even if the noise source gave the same samples after every power-up, no message
//! indicator (MI) would repeat.
//!
//! The seed takes one slot after another of two sectors, so each sector is erased once in 64 starts.

use p25scm_wire::Reason;
use zeroize::Zeroizing;

use super::slot::{Body, Marks, PER_SECTOR, SECTORS, Slot};
use crate::Hardware;
use crate::flash::Flash;
use crate::random::{Random, SEED_OCTETS};

/// The two sectors that follow the key store.
const FIRST_SECTOR: usize = SECTORS;
const SLOTS: usize = 2 * PER_SECTOR;

/// Mixes the stored seed into `random`, and replaces the seed. Call this before generating any
/// value that must not repeat.
///
/// A flash that cannot be written is not an error here. The generator then relies on the noise
/// alone.
pub fn renew<H: Hardware>(flash: Flash<H>, random: &mut Random<H>) -> Result<(), Reason> {
    let slot = |at: usize| Slot::new(flash, FIRST_SECTOR * PER_SECTOR + at % SLOTS);
    let mut body = Zeroizing::new(Body::default());
    // A power cut can leave two seeds. Both are used, and both are wiped.
    let (mut held, mut next) = ([false; SLOTS], 0);
    for sector in 0..SLOTS / PER_SECTOR {
        for (at, (old, marks)) in Slot::used_in(flash, FIRST_SECTOR + sector).enumerate() {
            if marks == Marks::COMMITTED {
                old.read(&mut *body);
                random.mix(seed_in(&body));
                held[sector * PER_SECTOR + at] = true;
                next = sector * PER_SECTOR + at + 1;
            }
        }
    }

    random.fill(bytemuck::bytes_of_mut(&mut *body))?;
    if slot(next).marks() != Marks::BLANK || !slot(next).write(&body) {
        // The sector that has the last seed stays until the new one is committed.
        next = next.next_multiple_of(PER_SECTOR) % SLOTS;
        slot(next).erase_sector();
        held[next..][..PER_SECTOR].fill(false);
        if !slot(next).write(&body) {
            return Ok(());
        }
    }
    for at in (0..SLOTS).filter(|&at| held[at]) {
        slot(at).wipe();
    }
    Ok(())
}

/// The seed, which is the second half of the body. If the noise repeated, the first half would
/// equal the value that mixing adds the seed to, and the sum would be zero.
fn seed_in(body: &Body) -> &[u8; SEED_OCTETS] {
    let [_, seed] = bytemuck::cast_ref::<_, [[u8; SEED_OCTETS]; 2]>(body);
    seed
}
