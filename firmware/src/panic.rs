//! What follows a fault: a panic, an instruction or access that the CPU refuses, or a hang.
//!
//! 1. The gateware wipes the contexts, the tables and the queues, and restarts the CPU.
//! 2. The boot ROM wipes the CPU's registers and RAM, and loads the firmware afresh.
//! 3. The firmware finds the fault's event, and stays in the error state until a reset.
//!
//! If the firmware faults again before it has started, the ROM wipes RAM and halts.

use p25scm_wire::map::{
    CONTEXT_COUNT, CONTEXT_WORDS, CONTEXTS, DESCRIPTORS, EVENT_FAULT_AT, REG_BURST, STATE_CLOSED,
    register,
};

use crate::Hardware;
use crate::context::wipe_round_keys;
use crate::hardware::Events;

/// Stops voice, and wipes every context and round key from software. This uses no static data.
/// Returns whether a restart is worth trying, which it is not if a fault is already pending.
#[deprecated(since = "0.2.0", note = "the gateware wipes itself when the CPU halts")]
pub fn wipe_gateware(hardware: impl Hardware) -> bool {
    hardware.write(register(REG_BURST), 0);
    // This waits for the record under way, which must not meet a key that is half wiped.
    hardware.write(DESCRIPTORS, STATE_CLOSED.into());
    (0..CONTEXT_COUNT * CONTEXT_WORDS).for_each(|word| hardware.write(CONTEXTS + 4 * word, 0));
    wipe_round_keys(hardware);
    !Events::read(hardware).has(EVENT_FAULT_AT)
}
