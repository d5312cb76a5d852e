//! Each harness on its seeds, and on mutations of them that are the same in every run.

use std::panic::catch_unwind;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn mutate(input: &mut Vec<u8>, other: &[u8], rng: &mut impl Rng) {
    let at = rng.random_range(0..input.len());
    let end = (at + rng.random_range(1..=8)).min(input.len());
    match rng.random_range(0..8) {
        0..=2 => input[at] ^= 1 << rng.random_range(0..8),
        3 => {
            input[at] = *[0, 1, 0x7F, 0x80, 0xFF, b'9', b',', b'"', b'\n']
                .choose(rng)
                .unwrap()
        }
        4 => drop(input.drain(at.max(1).min(end)..end)),
        5 => drop(input.splice(at..at, input[at..end].to_vec())),
        6 => input.truncate(end),
        _ => input.extend(other),
    }
}

fn check(run: fn(&[u8]) -> usize, seeds: &[Vec<u8>], cases: usize) {
    let run = |input: &[u8]| {
        catch_unwind(|| run(input)).unwrap_or_else(|_| panic!("input {}", hex::encode(input)))
    };
    let counts = Vec::from_iter(seeds.iter().map(|seed| run(seed)));
    assert!(!counts.contains(&0), "a seed is refused: {counts:?}");

    let (mut rng, mut harmed) = (ChaCha8Rng::seed_from_u64(25), 0);
    for (seed, &count) in seeds.iter().zip(&counts).cycle().take(cases) {
        let mut input = seed.clone();
        for _ in 0..rng.random_range(1..=3) {
            mutate(&mut input, seeds.choose(&mut rng).unwrap(), &mut rng);
        }
        harmed += usize::from(run(&input) < count);
    }
    // Otherwise the mutations reach only one side of the parser.
    let both = cases / 20..cases * 19 / 20;
    assert!(both.contains(&harmed), "{harmed} of {cases} were refused");
}

macro_rules! targets {
    ($($(#[$condition:meta])? $target:ident: $cases:literal,)*) => {$(
        $(#[$condition])?
        #[test]
        fn $target() {
            check(p25scm_fuzz::$target::run, &p25scm_fuzz::$target::seeds(), $cases);
        }
    )*};
}

targets! {
    scm_frames: 400,
    key_fill: 300,
    otar_agent: 300,
    otar_module: 200,
    kmf_server: 400,
    driver_replies: 1000,
    nmea: 2000,
    key_files: 1500,
    voice_files: 400,
    #[cfg(feature = "sim")]
    serve_clients: 100,
    key_transfer: 300,
    gateway: 1000,
}
