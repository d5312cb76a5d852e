//! The `scm_frames` harness under libFuzzer.
#![no_main]

use p25scm_fuzz::{scm_frames, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(scm_frames::seeds), |input: &[u8]| {
    scm_frames::run(input);
});
