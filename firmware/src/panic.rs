//! After a panic nothing in RAM can be trusted. So all of it is wiped, and the ROM loads the
//! firmware afresh, which finds a mark and enters the error state.

use p25scm_wire::map::{
    CONTEXT_COUNT, CONTEXT_WORDS, CONTEXTS, DESCRIPTORS, REG_BURST, STATE_CLOSED, register,
};

use crate::Hardware;
use crate::context::{Context, Owner, wipe_round_keys};

/// Context RAM outlasts the ROM, and is noise after a power cut.
const MARK: [u8; 16] = *b"firmware failure";

/// Stops voice, wipes every context and round key, and leaves the mark. It uses no static data.
/// Tells whether a restart is worth trying: it is not, if the last one has ended here too.
pub fn wipe_gateware(hardware: impl Hardware) -> bool {
    let is_first = !has_happened(hardware);
    hardware.write(register(REG_BURST), 0);
    // This waits for the record under way, which must not meet a key that is half wiped.
    hardware.write(DESCRIPTORS, STATE_CLOSED.into());
    (0..CONTEXT_COUNT * CONTEXT_WORDS).for_each(|word| hardware.write(CONTEXTS + 4 * word, 0));
    wipe_round_keys(hardware);
    Context::of(hardware, Owner::Panic).set_block(&MARK);
    is_first
}

#[inline(never)]
pub(crate) fn has_happened(hardware: impl Hardware) -> bool {
    let mut block = [0; 16];
    Context::of(hardware, Owner::Panic).block(&mut block);
    block == MARK
}

/// So that the next reset ends the error state.
pub(crate) fn forget(hardware: impl Hardware) {
    Context::of(hardware, Owner::Panic).wipe();
}
