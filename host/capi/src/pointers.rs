//! Checking the pointers that C hands over.
#![allow(unsafe_code, reason = "C hands over raw pointers")]

use std::mem::MaybeUninit;

use crate::module::Module;
use crate::status::Failure;

/// # Safety
/// `module` is open or NULL.
pub(crate) unsafe fn opened<'a>(module: *const Module) -> Result<&'a Module, Failure> {
    // SAFETY: as above.
    unsafe { module.as_ref() }.ok_or_else(|| null("module"))
}

/// # Safety
/// `at` is writable or NULL. It need not be initialised.
pub(crate) unsafe fn out<'a, T>(at: *mut T, name: &str) -> Result<&'a mut MaybeUninit<T>, Failure> {
    // SAFETY: as above.
    unsafe { at.cast::<MaybeUninit<T>>().as_mut() }.ok_or_else(|| null(name))
}

pub(crate) fn null(name: &str) -> Failure {
    Failure::argument(format!("{name} is NULL"))
}
