//! The `gateway` harness under libFuzzer.
#![no_main]

use p25scm_fuzz::{gateway, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(gateway::seeds), |input: &[u8]| {
    gateway::run(input);
});
