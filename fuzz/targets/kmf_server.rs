//! The `kmf_server` harness under libFuzzer.
#![no_main]

use p25scm_fuzz::{kmf_server, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(kmf_server::seeds), |input: &[u8]| {
    kmf_server::run(input);
});
