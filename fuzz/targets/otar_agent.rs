//! The `otar_agent` harness under libFuzzer.
#![no_main]

use p25scm_fuzz::{otar_agent, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(otar_agent::seeds), |input: &[u8]| {
    otar_agent::run(input);
});
