//! Runs the boot ROM once for each core clock, so that `Simulator::started` need not.

use std::path::PathBuf;
use std::{env, fs, io};

use p25scm_model::Rig;

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    for core_hz in [24_000_000, 50_000_000] {
        let snapshot = Rig::snapshot_at_jump(core_hz)?;
        fs::write(out.join(format!("{core_hz}.snapshot")), snapshot)?;
    }
    Ok(())
}
