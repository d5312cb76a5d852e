//! The `nmea` harness under libFuzzer.
#![no_main]

use p25scm_fuzz::{nmea, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(nmea::seeds), |input: &[u8]| {
    nmea::run(input);
});
