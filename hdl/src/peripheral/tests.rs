//! The small devices alone.

use rust_hdl::prelude::*;

use super::{Entropy, Filter};
use crate::bench::tick;

/// Feeds the block samples, and leaves out the clocks in which it would only wait.
/// Returns the number of the sample that raises the alarm, counted from 1.
fn alarm_at(samples: impl IntoIterator<Item = bool>) -> Option<usize> {
    let mut entropy = Entropy::default();
    let clock = |entropy: &mut Entropy| tick(entropy, |entropy| &mut entropy.clock);
    entropy.reset.next = true;
    clock(&mut entropy);
    entropy.reset.next = false;
    samples.into_iter().enumerate().find_map(|(n, sample)| {
        entropy.noise.next = sample;
        for time in [0, 0, 512 * n + 511, 0] {
            entropy.clocks.next = time.to_bits();
            clock(&mut entropy);
        }
        assert!(
            n >= 1024 || !entropy.valid.val(),
            "start-up samples are given out"
        );
        entropy.alarm.val().then_some(n + 1)
    })
}

#[test]
fn the_repetition_count_fails_at_81() {
    let run = |length| {
        [true, false]
            .into_iter()
            .chain(std::iter::repeat_n(true, length))
            .chain([false])
    };
    assert_eq!(alarm_at(run(80)), None);
    assert_eq!(alarm_at(run(81)), Some(83));
}

#[test]
fn the_adaptive_proportion_fails_at_824_in_a_window() {
    // Ones are spread evenly, so that no run is long.
    let window = |ones: usize| (0..1024).map(move |n| n * ones % 1024 < ones);
    assert_eq!(alarm_at(window(823).chain(window(823))), None);
    assert!(alarm_at(window(512).chain(window(824))).is_some_and(|n| n > 2040));
}

#[test]
fn a_pin_must_be_low_for_eight_clocks() {
    for (low_clocks, seen) in [(7, false), (8, true)] {
        let mut filter = Filter::default();
        let asserted = |clock| {
            filter.pin_n.next = clock >= low_clocks;
            tick(&mut filter, |filter| &mut filter.clock);
            filter.asserted.val()
        };
        assert_eq!((0..20).any(asserted), seen);
    }
}
