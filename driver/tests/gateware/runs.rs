//! Single frames of many streams, which the driver sends in runs, and the filler that it predicts.

use p25scm_bench::random_key;
use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::{Algorithm, Frame, Position};
use p25scm_driver::{Batch, Direction, Error, Module, Ticket};
use p25scm_testkit::open;
use p25scm_testkit::voice::*;
use rand::Rng;

use crate::faulty::{Fault, Faulty, faulty};

/// Runs one batch in which each of `twins` sends a frame, `rounds` times over. Returns the number
/// of the twin and the error for each entry that failed. The other entries must be right.
fn run_rounds(
    module: &mut Module<Faulty>,
    twins: &mut [Twin],
    rounds: usize,
    rng: &mut impl Rng,
) -> Vec<(usize, Error)> {
    let (mut batch, mut expected) = (Batch::new(), Vec::<(usize, Ticket, Position, Frame)>::new());
    for number in (0..twins.len()).cycle().take(rounds * twins.len()) {
        let Twin { stream, call, .. } = &mut twins[number];
        let (input, position) = (frames(stream.layout(), 1, rng), call.position());
        let ticket = batch.frames(*stream, &input);
        expected.push((number, ticket, position, call.apply(input[0])));
    }
    module.run(&mut batch).unwrap();
    let check = |(number, ticket, position, frame)| {
        let output = batch.output(ticket).map_err(|error| (number, error))?;
        assert_eq!((output.position, output.frames), (position, &[frame][..]));
        Ok(())
    };
    (expected.into_iter().map(check))
        .filter_map(Result::err)
        .collect()
}

#[test]
fn runs_carry_every_layout_and_end_only_the_stream_whose_key_has_changed() {
    let (mut module, rng) = (open(faulty()), &mut rng(50));
    let mut twins = open_twins(&mut module, 18, rng);
    for rounds in [1, 2, 5, 9] {
        assert!(run_rounds(&mut module, &mut twins, rounds, rng).is_empty());
        // A stream that must skip first breaks a run.
        module.skip(twins[rounds].stream, 20).unwrap();
        twins[rounds].call.skip(20);
    }

    let before = module.transport().burst_octets;
    assert!(run_rounds(&mut module, &mut twins[..6], 50, rng).is_empty());
    let sent = module.transport().burst_octets - before;
    // A record of its own takes 14 octets for each frame, and a run of six takes 70 in all.
    assert!(sent < 300 * 13, "{sent} octets");

    for number in [2, 12, 13] {
        let mut key = twins[number].key.clone();
        key.key = random_key(Algorithm::Aes256, rng);
        module.load_keys_for(Lifetime::Ram, &[key]).unwrap();
    }
    let failures = run_rounds(&mut module, &mut twins, 16, rng);
    assert_eq!(failures.len(), 3 * 16);
    assert!((failures.iter()).all(|failure| matches!(failure, (2 | 12 | 13, Error::StreamEnded))));
    assert_eq!(module.damaged_transfers(), 0);
}

#[test]
fn damage_in_a_run_loses_only_transmit_frames() {
    let (mut module, rng) = (open(faulty()), &mut rng(51));
    let mut twins = open_twins(&mut module, 8, rng);
    let faults = [
        Fault::FlipMosi(4),
        Fault::FlipMosi(4096),
        Fault::FlipMiso,
        Fault::Cut,
    ];
    for fault in faults.into_iter().cycle().take(24) {
        module.transport_mut().fault = Some((fault, 1));
        for (number, error) in run_rounds(&mut module, &mut twins, 12, rng) {
            let transmits = twins[number].stream.direction() == Direction::Encrypt;
            assert!(transmits && matches!(error, Error::Lost), "{error}");
        }
        for twin in &mut twins {
            crate::damage::catch_up(twin, module.position(twin.stream).unwrap());
        }
    }
    assert!(module.damaged_transfers() >= 20);
}

/// The simulated module's times are the same on every machine. SCK at twice the core clock is the
/// most that the logic takes.
#[test]
fn the_filler_is_always_enough_for_the_last_result() {
    let (mut module, rng) = (open(faulty()), &mut rng(52));
    let mut twins = open_twins(&mut module, 18, rng);
    for sck_hz in [12_500_000, 24_000_000, 25_000_000, 48_000_000] {
        module.transport_mut().module.set_sck_hz(sck_hz);
        for turn in 0..120 {
            let before = module.transport().burst_selects;
            let first = rng.random_range(0..18);
            match turn % 12 {
                0 => run_and_check(&mut module, &mut twins, 1, rng),
                1 => assert!(run_rounds(&mut module, &mut twins[first..], 2, rng).is_empty()),
                _ => assert!(run_rounds(&mut module, &mut twins[first..=first], 1, rng).is_empty()),
            }
            let selects = module.transport().burst_selects - before;
            assert_eq!(selects, 1, "turn {turn} at {sck_hz} Hz");
        }
    }
}
