//! Keeps the program's memory out of swap, where keys and the ESN would outlast the program.

use std::fs;
use std::sync::LazyLock;

use rustix::mm::{MlockAllFlags, mlockall};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Locks all memory of this process, now and later, if the process may lock any amount. Returns
/// whether the memory is locked. Only the first call does any work.
pub fn lock() -> bool {
    static IS_LOCKED: LazyLock<bool> = LazyLock::new(|| {
        // Under a finite limit, the lock would make later allocations fail. With the limit at zero,
        // the lock succeeds only for a process that is exempt from the limit, such as root's.
        let maximum = getrlimit(Resource::Memlock).maximum;
        let current = maximum.map(|_| 0);
        let flags = MlockAllFlags::CURRENT | MlockAllFlags::FUTURE | MlockAllFlags::ONFAULT;
        setrlimit(Resource::Memlock, Rlimit { current, maximum }).is_ok() && mlockall(flags).is_ok()
    });
    *IS_LOCKED
}

/// A warning for the user, if the computer has swap and this process could not lock its memory.
pub fn swap_warning() -> Option<&'static str> {
    // The first line of the file is a heading.
    let has_swap = fs::read_to_string("/proc/swaps").is_ok_and(|text| text.lines().count() > 1);
    (has_swap && !lock()).then_some(
        "this user may not lock memory, so keys and the ESN could be written to swap. Turn swap \
         off, or set memlock to unlimited in /etc/security/limits.conf",
    )
}
