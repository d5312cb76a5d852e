//! Prepares a rekey for 10,000 and for 100,000 units, each in a process of its own, and checks the
//! targets: under 60 s and 200 MB, growing in proportion.

mod fleet;

use fleet::{CKRS, Cost, Result};
use p25scm_kmf::Kmf;

fn main() -> Result<()> {
    if fleet::serve(prepare)? {
        return Ok(());
    }
    let (small, large) = (measure(10_000)?, measure(100_000)?);
    let growth = large.cpu_seconds / small.cpu_seconds;
    println!("Ten times the units took {growth:.1} times as long.");
    if large.seconds >= 60.0 || large.megabytes >= 200.0 || growth > 15.0 {
        return Err("a target was missed".into());
    }
    Ok(())
}

fn measure(units: u32) -> Result<Cost> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("kmf.db");
    fleet::create(&path, units)?;
    let cost = fleet::measure(&path, "prepare", units as usize)?;
    println!(
        "{units:7} units of 6 keys: {:5.1} s, {:5.1} s of CPU, {:4.0} MB",
        cost.seconds, cost.cpu_seconds, cost.megabytes
    );
    Ok(cost)
}

fn prepare(kmf: &Kmf, _: &str) -> Result<usize> {
    CKRS.iter().try_for_each(|&ckr| kmf.replace_keys(ckr))?;
    Ok(kmf.prepare_all()?)
}
