//! The `voice_files` harness under libFuzzer.
#![no_main]

use p25scm_fuzz::{voice_files, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(voice_files::seeds), |input: &[u8]| {
    voice_files::run(input);
});
