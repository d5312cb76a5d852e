//! The `key_fill` harness under libFuzzer.
#![no_main]

use p25scm_fuzz::{key_fill, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(key_fill::seeds), |input: &[u8]| {
    key_fill::run(input);
});
