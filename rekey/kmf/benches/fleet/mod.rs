//! A large fleet for the benchmarks, and work that is measured in a process of its own.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use p25scm_kmf::{Kmf, NewUnit, Provisioning, Setup};
use p25scm_p25::kmm::Rsi;
use p25scm_p25::{Algorithm, Ckr};

pub const PASSWORD: &str = "benchmark";
pub const CKRS: [Ckr; 3] = [Ckr(1), Ckr(2), Ckr(3)];
const GROUPS: u32 = 20;

pub type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Units `Unit 1` and so on, in the groups `Group 0` to `Group 19`, each with all of [`CKRS`].
pub fn create(path: &Path, units: u32) -> Result<Kmf> {
    let kmf = Kmf::create(path, PASSWORD, Setup::new(Rsi::DEFAULT_KMF))?;
    let group = |number: u32| format!("Group {}", number % GROUPS);
    kmf.atomically(|| {
        CKRS.iter()
            .try_for_each(|&ckr| kmf.add_ckr(ckr, &format!("CKR {ckr}"), Algorithm::Aes256))?;
        for number in 0..GROUPS {
            kmf.add_group(&group(number))?;
            kmf.assign_group(&group(number), &CKRS)?;
        }
        for number in 1..=units {
            let (name, serial) = (&*format!("Unit {number}"), &*format!("481CAB{number:06}"));
            let rsi = Rsi::new(number).unwrap_or(Rsi::NONE);
            kmf.add_unit(NewUnit { name, rsi, serial }, Provisioning::Generated)?;
            kmf.join(&group(number), name)?;
        }
        Ok::<_, p25scm_kmf::Error>(())
    })?;
    Ok(kmf)
}

/// What a job took, with the opening of the database and Argon2's 64 MiB.
pub struct Cost {
    pub seconds: f64,
    /// Time on a processor, which other work on the machine hardly changes.
    pub cpu_seconds: f64,
    pub megabytes: f64,
}

/// Runs this program again for `job`, which must count `expected`.
pub fn measure(path: &Path, job: &str, expected: usize) -> Result<Cost> {
    let (mut command, began) = (Command::new(std::env::current_exe()?), Instant::now());
    let output = command
        .env("P25SCM_BENCH_DB", path)
        .env("P25SCM_BENCH_JOB", job)
        .output()?;
    let (seconds, text) = (
        began.elapsed().as_secs_f64(),
        String::from_utf8(output.stdout)?,
    );
    let [count, kib, nanoseconds] = text.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err(String::from_utf8(output.stderr)?.into());
    };
    assert_eq!(count.parse::<usize>()?, expected, "{job}");
    Ok(Cost {
        seconds,
        cpu_seconds: nanoseconds.parse::<f64>()? / 1e9,
        megabytes: kib.parse::<f64>()? * 1024.0 / 1e6,
    })
}

/// If [`measure`] has started this process, has `work` do the job, and returns true.
pub fn serve(work: impl FnOnce(&Kmf, &str) -> Result<usize>) -> Result<bool> {
    let (Some(path), Ok(job)) = (
        std::env::var_os("P25SCM_BENCH_DB"),
        std::env::var("P25SCM_BENCH_JOB"),
    ) else {
        return Ok(false);
    };
    let count = work(&Kmf::open(path.as_ref(), PASSWORD)?, &job)?;
    let [status, schedule] =
        ["status", "schedstat"].map(|name| std::fs::read_to_string(format!("/proc/self/{name}")));
    let (status, schedule) = (status?, schedule?);
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    let (peak, cpu) = peak
        .zip(schedule.split(' ').next())
        .ok_or("the memory and time are not known")?;
    println!("{count} {peak} {cpu}");
    Ok(true)
}
