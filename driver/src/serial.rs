//! Numbers that distinguish a current handle from a stale one.

use std::sync::{Mutex, PoisonError};

/// A number that no other `Serial` in this process has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Serial(u64);

impl Serial {
    pub fn next() -> Self {
        // Many microcontrollers have no 64-bit atomics, and a 32-bit count could wrap.
        static LAST: Mutex<u64> = Mutex::new(0);
        let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
        *last += 1;
        Self(*last)
    }
}
