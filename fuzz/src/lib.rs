//! A harness for each parser. `docs/fuzzing.md` lists their invariants.
//!
//! Each has `run`, which panics if an invariant fails and otherwise counts what was accepted, and
//! `seeds`, which makes valid inputs.
#![allow(missing_docs, reason = "only tests use it")]

pub mod driver_replies;
pub mod gateway;
pub mod key_files;
pub mod key_fill;
pub mod key_transfer;
pub mod kmf_server;
pub mod nmea;
pub mod otar_agent;
pub mod otar_module;
pub mod scm_frames;
#[cfg(feature = "sim")]
pub mod serve_clients;
pub mod voice_files;

mod container;
mod input;
mod keys;
mod rig;
mod scripted;
mod sender;

use std::path::Path;

use p25scm_kmf::{Error, Kmf};
use tempfile::TempDir;

/// Puts the seeds into the folder `P25SCM_FUZZ_CORPUS`, if that is set.
pub fn write_seeds(seeds: fn() -> Vec<Vec<u8>>) {
    if let Some(folder) = std::env::var_os("P25SCM_FUZZ_CORPUS") {
        for (number, seed) in seeds().iter().enumerate() {
            std::fs::write(Path::new(&folder).join(format!("seed-{number}")), seed).unwrap();
        }
    }
}

/// In RAM where that is possible, since the product syncs what it writes.
fn scratch() -> TempDir {
    (tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir())).unwrap()
}

/// Runs `work`, and undoes what it has done to the records.
fn roll_back(kmf: &Kmf, work: impl FnOnce() -> usize) -> usize {
    let mut count = 0;
    let undone = kmf.atomically(|| {
        count = work();
        Err::<(), _>(Error::Damaged)
    });
    assert!(matches!(undone, Err(Error::Damaged)));
    count
}
