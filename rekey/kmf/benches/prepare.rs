//! Prepares a rekey for 10,000 and for 100,000 units, each in a process of its own, and checks the
//! targets: under 60 s and 200 MB, growing in proportion.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use p25scm_kmf::{Kmf, NewUnit, Provisioning, Setup};
use p25scm_p25::kmm::Rsi;
use p25scm_p25::{Algorithm, Ckr};

const PASSWORD: &str = "benchmark";
const CKRS: [Ckr; 3] = [Ckr(1), Ckr(2), Ckr(3)];

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    if let Some(path) = std::env::var_os("P25SCM_BENCH_DB") {
        return prepare(path.as_ref());
    }
    let (small, (seconds, megabytes)) = (measure(10_000)?.0, measure(100_000)?);
    let growth = seconds / small;
    println!("Ten times the units took {growth:.1} times as long.");
    if seconds >= 60.0 || megabytes >= 200.0 || growth > 15.0 {
        return Err("a target was missed".into());
    }
    Ok(())
}

/// Seconds, and the peak of resident megabytes.
fn measure(units: u32) -> Result<(f64, f64)> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("kmf.db");
    let kmf = Kmf::create(&path, PASSWORD, Setup::new(Rsi::DEFAULT_KMF))?;
    kmf.atomically(|| {
        kmf.add_group("All")?;
        CKRS.iter()
            .try_for_each(|&ckr| kmf.add_ckr(ckr, &format!("CKR {ckr}"), Algorithm::Aes256))?;
        for number in 1..=units {
            let (name, rsi) = (
                format!("Unit {number}"),
                Rsi::new(number).unwrap_or(Rsi::NONE),
            );
            kmf.add_unit(
                NewUnit {
                    name: &name,
                    rsi,
                    serial: &name,
                },
                Provisioning::Generated,
            )?;
            kmf.join("All", &name)?;
        }
        kmf.assign_group("All", &CKRS)
    })?;
    let began = Instant::now();
    let output = Command::new(std::env::current_exe()?)
        .env("P25SCM_BENCH_DB", &path)
        .output()?;
    let (seconds, text) = (
        began.elapsed().as_secs_f64(),
        String::from_utf8(output.stdout)?,
    );
    let (prepared, kib) = text
        .trim()
        .split_once(' ')
        .ok_or(String::from_utf8(output.stderr)?)?;
    assert_eq!(prepared.parse::<u32>()?, units);
    let megabytes = kib.parse::<f64>()? * 1024.0 / 1e6;
    println!("{units:7} units of 6 keys: {seconds:5.1} s, {megabytes:4.0} MB");
    Ok((seconds, megabytes))
}

/// Opening the database counts too, with Argon2's 64 MiB.
fn prepare(path: &Path) -> Result<()> {
    let kmf = Kmf::open(path, PASSWORD)?;
    CKRS.iter().try_for_each(|&ckr| kmf.replace_keys(ckr))?;
    let prepared = kmf.prepare_all()?;
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    println!(
        "{prepared} {}",
        peak.ok_or("the peak of memory is not known")?
    );
    Ok(())
}
