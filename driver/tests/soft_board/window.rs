//! The authentication window, and stores whose root records are damaged.

use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use p25scm_driver::keys::Erasure;
use p25scm_driver::{Error, Esn, Link, Module, Opener, Transport};
use p25scm_native::flash::Cells;
use p25scm_testkit::wires::errand::{self, BEFORE};
use p25scm_testkit::wires::{Fault, Faulty, SoftWires, blank_flash};
use p25scm_testkit::{ESN, open, siv};

/// Longer than the window.
const SILENCE: Duration = Duration::from_secs(11);

fn guarded() -> Cells {
    let mut flash = blank_flash();
    SoftWires::powered(&mut flash, |wires| errand::prepare(wires));
    flash
}

/// As a store of version 0.1 is, until this driver has opened it.
fn unguarded() -> Cells {
    let mut flash = guarded();
    SoftWires::powered(&mut flash, |wires| {
        let opener = Opener::new(wires).timeout_erases();
        let mut module = opener.with_esn(&Esn::new(&ESN)).unwrap();
        assert!(!module.custody().unwrap().is_guarded);
    });
    flash
}

/// Another program reads the announcement, and nobody authenticates.
fn read_and_leave(wires: &mut SoftWires<'_>) {
    wires.exchange(&[0; 8], &mut [0; 8]).unwrap();
    wires.wait(SILENCE).unwrap();
    let outcome = Module::open(wires, &Esn::new(&ESN));
    assert!(matches!(outcome, Err(Error::EsnTimeout)));
}

#[test]
fn a_stray_read_locks_a_guarded_module_and_erases_nothing() {
    let mut flash = guarded();
    SoftWires::powered(&mut flash, read_and_leave);
    assert!(errand::holds(flash.store(), &BEFORE));
    SoftWires::powered(&mut flash, |wires| {
        let custody = open(wires).custody().unwrap();
        assert!(custody.is_guarded && custody.stored_keys_erased == Erasure::None);
    });
}

/// This also shows that the tests below would notice an open window.
#[test]
fn a_stray_read_erases_an_unguarded_store_and_the_module_says_why() {
    let mut flash = unguarded();
    SoftWires::powered(&mut flash, read_and_leave);
    assert!(errand::holds(flash.store(), &[]));
    SoftWires::powered(&mut flash, |wires| {
        let custody = open(wires).custody().unwrap();
        assert_eq!(custody.stored_keys_erased, Erasure::Timeout);
    });
}

/// Calls `attempt` with 0, 1, 2 and so on until it succeeds. After each failure the keys of an
/// unguarded store must outlast the window. Returns the count of failures.
fn keys_outlast_every_failure(attempt: impl Fn(&mut SoftWires<'_>, usize) -> bool) -> usize {
    let before = unguarded();
    let fails = |&number: &usize| {
        let mut flash = before.clone();
        let has_succeeded = SoftWires::powered(&mut flash, |wires| {
            let has_succeeded = attempt(wires, number);
            wires.wait(SILENCE).unwrap();
            has_succeeded
        });
        assert!(errand::holds(flash.store(), &BEFORE), "failure {number}");
        !has_succeeded
    };
    (0..).take_while(fails).count()
}

/// A disk with room for so many lines.
struct FullDisk(usize);

impl Write for FullDisk {
    fn write(&mut self, octets: &[u8]) -> io::Result<usize> {
        Ok(octets.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0 = self.0.checked_sub(1).ok_or(io::ErrorKind::StorageFull)?;
        Ok(())
    }
}

#[test]
fn a_trace_that_fails_at_any_select_leaves_the_window_shut() {
    for plain_frames_only in [false, true] {
        let failures = keys_outlast_every_failure(|wires, lines| {
            let mut link = Faulty::new(wires, None);
            link.plain_frames_only = plain_frames_only;
            let opener = Opener::new(link).trace(FullDisk(lines));
            match opener.with_esn(&Esn::new(&ESN)) {
                Err(Error::Trace(_)) => false,
                outcome => outcome.map(|_| true).unwrap(),
            }
        });
        assert!(failures > 10, "{failures}");
    }
}

/// A transport whose select number `left` goes out, and then ends in `mishap`.
struct Failing<T> {
    transport: T,
    left: Option<usize>,
    mishap: fn() -> io::Result<()>,
}

impl<T: Transport> Transport for Failing<T> {
    fn link(&self) -> Link {
        self.transport.link()
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        self.transport.exchange(mosi, miso)?;
        let is_due = self.left == Some(0);
        self.left = self.left.and_then(|left| left.checked_sub(1));
        if is_due { (self.mishap)() } else { Ok(()) }
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.transport.wait(time)
    }

    fn now(&self) -> Duration {
        self.transport.now()
    }
}

#[test]
fn a_transfer_that_fails_or_panics_at_any_select_leaves_the_window_shut() {
    let mishaps: [fn() -> io::Result<()>; 2] = [
        || Err(io::ErrorKind::TimedOut.into()),
        || panic::resume_unwind(Box::new(())),
    ];
    for mishap in mishaps {
        let failures = keys_outlast_every_failure(|transport, select| {
            let left = Some(select);
            let link = Failing {
                transport,
                left,
                mishap,
            };
            let attempt = || Module::open(link, &Esn::new(&ESN)).is_ok();
            panic::catch_unwind(AssertUnwindSafe(attempt)).unwrap_or(false)
        });
        assert!(failures > 10, "{failures}");
    }
}

#[test]
fn a_wrong_esn_and_any_fault_leave_the_window_shut() {
    let attempt = |wires: &mut SoftWires<'_>, fault| {
        let mut link = Faulty::new(wires, fault);
        let outcome = Module::open(&mut link, &Esn::new(&[1; 32])).map(drop);
        assert!(matches!(outcome, Err(Error::WrongEsn)), "{fault:?}");
        link.fault.is_some()
    };
    for fault in Fault::ALL {
        // The last fault is past the end of the attempt, which includes its back-off.
        let faults = keys_outlast_every_failure(|wires, n| attempt(wires, Some((fault, 5 * n))));
        assert!(faults > 200, "{faults}");
    }
}

/// Flips a bit in so many `words` of each copy of the root.
fn with_damaged_roots(words: usize) -> Cells {
    let mut flash = guarded();
    let roots = siv::committed(&flash.store()[..siv::RECORDS]).map(|(at, _)| at);
    for at in Vec::from_iter(roots) {
        (0..words).for_each(|word| {
            flash.store_mut()[at + siv::KEY_SALT.start + 4 * word] ^= 1 << (3 * word)
        });
    }
    flash
}

#[test]
fn one_bad_bit_in_each_root_costs_no_key() {
    let mut flash = with_damaged_roots(1);
    let keys = SoftWires::powered(&mut flash, |wires| open(wires).list_keys().unwrap());
    assert_eq!(keys.len(), BEFORE.len());
    assert!(errand::holds(flash.store(), &BEFORE));
}

#[test]
fn roots_beyond_repair_are_left_alone_until_a_take_over() {
    let (mut flash, folder) = (with_damaged_roots(3), tempfile::tempdir().unwrap());
    let (before, esn_file) = (flash.clone(), folder.path().join("esn"));
    SoftWires::powered(&mut flash, |wires| {
        let outcome = Module::open(&mut *wires, &Esn::new(&ESN)).map(drop);
        assert!(matches!(outcome, Err(Error::RootsDamaged)));
        let outcome = Opener::new(&mut *wires).with_esn_file(&esn_file).map(drop);
        assert!(matches!(outcome, Err(Error::RootsDamaged)));
        wires.wait(SILENCE).unwrap();
    });
    assert!(flash == before && !esn_file.exists());

    SoftWires::powered(&mut flash, |wires| {
        let opener = Opener::new(wires).take_over();
        let mut module = opener.with_esn(&Esn::new(&ESN)).unwrap();
        assert!(!module.custody().unwrap().roots_damaged);
    });
    assert!(errand::holds(flash.store(), &[]));
}

#[test]
fn erase_on_tamper_stays_until_it_is_loosened_and_that_erases_the_keys() {
    let (mut flash, esn) = (guarded(), Esn::new(&ESN));
    SoftWires::powered(&mut flash, |wires| {
        // Loosening what is not set erases nothing.
        let opener = Opener::new(wires).tamper_keeps_stored_keys();
        let module = opener.with_esn(&esn).unwrap();
        module.reopen().tamper_erases_all().with_esn(&esn).unwrap();
    });
    SoftWires::powered(&mut flash, |wires| {
        assert!(open(wires).custody().unwrap().tamper_erases_all);
    });
    assert!(errand::holds(flash.store(), &BEFORE));
    SoftWires::powered(&mut flash, |wires| {
        let opener = Opener::new(wires).tamper_keeps_stored_keys();
        let custody = opener.with_esn(&esn).unwrap().custody().unwrap();
        assert!(!custody.tamper_erases_all);
    });
    assert!(errand::holds(flash.store(), &[]));
}

/// A module that serves nothing for 4 s after its announcement, as one does that must finish erasing
/// a slow flash.
struct SlowToStart<W> {
    wires: W,
    busy_until: Option<Duration>,
}

impl<W: Transport> Transport for SlowToStart<W> {
    fn link(&self) -> Link {
        self.wires.link()
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        if self.busy_until.is_some_and(|end| self.now() < end) {
            miso.fill(0);
            return Ok(());
        }
        // Until the announcement has been read, the firmware gets no command either.
        if self.busy_until.is_none() && !mosi.starts_with(&[0, 0]) {
            return Ok(());
        }
        self.wires.exchange(mosi, miso)?;
        if self.busy_until.is_none() && miso.contains(&0xAA) {
            self.busy_until = Some(self.now() + Duration::from_secs(4));
        }
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.wires.wait(time.max(Duration::from_millis(5)))
    }

    fn now(&self) -> Duration {
        self.wires.now()
    }
}

#[test]
fn a_module_that_is_busy_after_its_announcement_is_waited_for() {
    SoftWires::powered(&mut guarded(), |wires| {
        let busy_until = None;
        let module = open(SlowToStart { wires, busy_until });
        assert!(module.transport().now() > Duration::from_secs(4));
    });
}
