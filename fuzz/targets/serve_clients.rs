//! The `serve_clients` harness under libFuzzer.
#![no_main]

use p25scm_fuzz::{serve_clients, write_seeds};

libfuzzer_sys::fuzz_target!(init: write_seeds(serve_clients::seeds), |input: &[u8]| {
    serve_clients::run(input);
});
