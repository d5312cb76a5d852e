//! The `otar_module` harness under libFuzzer.
#![no_main]

use p25scm_fuzz::{otar_module, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(otar_module::seeds), |input: &[u8]| {
    otar_module::run(input);
});
