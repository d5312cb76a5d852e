//! The `driver_replies` harness under libFuzzer.
#![no_main]

use p25scm_fuzz::{driver_replies, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(driver_replies::seeds), |input: &[u8]| {
    driver_replies::run(input);
});
