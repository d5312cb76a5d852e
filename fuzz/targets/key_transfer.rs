//! The `key_transfer` harness under libFuzzer.
#![no_main]

use p25scm_fuzz::{key_transfer, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(key_transfer::seeds), |input: &[u8]| {
    key_transfer::run(input);
});
