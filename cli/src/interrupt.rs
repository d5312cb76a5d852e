//! Lets a command clean up before Ctrl-C or SIGTERM ends it.

use std::io::{self, Read};
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

/// The signal that has come, or zero.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// A command that has not ended this long after a signal is stuck, and is ended where it stands.
const PATIENCE: Duration = Duration::from_secs(10);

/// Makes a signal only fail [`check`] from now on. The signal then ends the program after its
/// report.
pub fn hold() -> io::Result<()> {
    let (mut alarm, trigger) = UnixStream::pair()?;
    for signal in [SIGINT, SIGTERM] {
        flag::register_usize(signal, SIGNAL.clone(), signal as usize)?;
        low_level::pipe::register(signal, trigger.try_clone()?)?;
    }
    let watchdog = move || {
        let _ = alarm.read_exact(&mut [0]);
        thread::sleep(PATIENCE);
        deliver();
    };
    thread::Builder::new().spawn(watchdog).map(drop)
}

/// Fails once a signal has come.
pub fn check() -> io::Result<()> {
    match SIGNAL.load(Ordering::Relaxed) {
        0 => Ok(()),
        _ => Err(io::Error::new(
            io::ErrorKind::Interrupted,
            "a signal has stopped the work",
        )),
    }
}

/// Forgets the signal, for a command whose usual end is a signal. The program then ends with the
/// command's own status.
pub fn accept() {
    SIGNAL.store(0, Ordering::Relaxed);
}

/// Ends the program by the signal that was held, if one has come, so that a shell sees the cause.
pub fn deliver() {
    if let signal @ 1.. = SIGNAL.load(Ordering::Relaxed) {
        let _ = low_level::emulate_default_handler(signal as i32);
    }
}
