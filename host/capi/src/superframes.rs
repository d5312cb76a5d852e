//! The functions that C calls to step a message indicator (MI). They need no module.
#![allow(unsafe_code, reason = "C hands over raw pointers")]

use p25scm_driver::Error;
use p25scm_driver::p25::{self, Air};

use crate::pointers::null;
use crate::status::{Status, guard};
use crate::types::{self, Position};

/// Moves `position` to the start of the next superframe, whose MI an LDU2 announces. This is for
/// P25 and NXDN. For DMR, use p25scm_step_superframes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_next_superframe(position: *mut Position) -> Status {
    guard(|| {
        // SAFETY: the caller gives a position, or NULL.
        let position = unsafe { position.as_mut() }.ok_or_else(|| null("position"))?;
        *position = p25::Position::start(position.check()?.mi.next()).into();
        Ok(())
    })
}

/// Moves `position` to the start of the superframe that lies `count` superframes later in a call
/// with `layout`. A negative `count` steps the MI back: a receiver that has missed the header takes
/// the MI that the first LDU2 announces, and steps by -1 to decrypt the superframe that it has
/// buffered.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_step_superframes(
    layout: u32,
    position: *mut Position,
    count: i16,
) -> Status {
    guard(|| {
        // SAFETY: the caller gives a position, or NULL.
        let position = unsafe { position.as_mut() }.ok_or_else(|| null("position"))?;
        let (air, mi) = (types::air(layout)?, position.check()?.mi);
        if !air.takes_mi(mi) {
            return Err(Error::DmrMi.into());
        }
        let step = if count < 0 {
            Air::previous_mi
        } else {
            Air::next_mi
        };
        let mi = (0..count.unsigned_abs()).fold(mi, |mi, _| step(air, mi));
        *position = p25::Position::start(mi).into();
        Ok(())
    })
}
