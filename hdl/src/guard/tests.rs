//! The guard alone.

use super::*;
use crate::bench::tick;

/// A slow clock keeps the tests short: the pin is ignored for 2,560 clocks, and must then be low for 20.
const CORE_KHZ: u64 = 2560;

fn run(guard: &mut Guard, clocks: usize) {
    (0..clocks).for_each(|_| tick(guard, |guard| &mut guard.clock));
}

fn configured() -> Guard {
    let mut guard = Guard::default();
    guard.core_khz.next = CORE_KHZ.into();
    guard.tamper_n.next = true;
    guard
}

fn protect(guard: &mut Guard) {
    (guard.cpu.protect.next, guard.cpu.value.next) = (true, 0xA0.into());
    run(guard, 1);
    guard.cpu.protect.next = false;
}

fn has(guard: &Guard, event: u8) -> bool {
    guard.cpu.events.val().get_bit(event.into())
}

#[test]
fn a_slow_pin_and_a_glitch_are_no_tamper_but_a_low_level_is() {
    let mut guard = configured();
    let low_for = |guard: &mut Guard, clocks| {
        guard.tamper_n.next = false;
        run(guard, clocks);
        guard.tamper_n.next = true;
        run(guard, 60);
        guard.tampered.val()
    };
    assert!(!low_for(&mut guard, 2540));
    assert!(!low_for(&mut guard, 19) && !guard.muted.val());
    protect(&mut guard);
    assert!(low_for(&mut guard, 22));
    assert!(guard.muted.val() && guard.urgent.val() && guard.restarting.val());
    assert_eq!(guard.code_pages.val(), 0xA0, "the firmware stays in RAM");

    guard.reset.next = true;
    run(&mut guard, 5);
    assert!(guard.tampered.val() && guard.urgent.val());
}

#[test]
fn a_hang_is_a_fault_and_a_second_fault_is_told_apart() {
    let mut guard = configured();
    let mut timer = 0;
    let mut pass_half_a_timeout = |guard: &mut Guard| {
        for _ in 0..2 {
            timer += u64::from(p25scm_wire::map::WATCHDOG_CLOCKS) / 4;
            guard.cpu.timer.next = timer.into();
            run(guard, 2);
        }
        has(guard, EVENT_FAULT_AT)
    };
    assert!(
        (0..4).all(|_| !pass_half_a_timeout(&mut guard)),
        "no code is protected"
    );
    protect(&mut guard);
    for _ in 0..3 {
        assert!(!pass_half_a_timeout(&mut guard) && !pass_half_a_timeout(&mut guard));
        guard.cpu.feed.next = true;
        run(&mut guard, 1);
        guard.cpu.feed.next = false;
    }
    assert_eq!(
        [(); 3].map(|()| pass_half_a_timeout(&mut guard)),
        [false, false, true]
    );
    assert!(guard.wiping.val() && !has(&guard, EVENT_PROTECTED_AT));
    assert!(!has(&guard, EVENT_FAULT_AGAIN_AT));

    protect(&mut guard);
    guard.cpu_halted.next = true;
    run(&mut guard, 1);
    assert!(has(&guard, EVENT_FAULT_AGAIN_AT));
}
