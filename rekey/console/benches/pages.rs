//! Fetches pages from a console with 100,000 units, over HTTP on loopback. Every fetch of the
//! overview and of a search must take under 300 ms.

#[allow(dead_code, reason = "the facility's own benchmarks use the rest")]
#[path = "../../kmf/benches/fleet/mod.rs"]
mod fleet;

use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use fleet::{PASSWORD, Result};
use p25scm_console::{Console, Settings};
use p25scm_kmf::OperatorRole;
use p25scm_testkit::web::Visitor;

const TARGET: Duration = Duration::from_millis(300);
const FETCHES: u32 = 9;

/// Each page, what it must say, and whether it has the target.
const PAGES: [(&str, &str, bool); 9] = [
    ("/", "100,000", true),
    ("/radios?q=unit+9999", "1 to 11 of 11 radios", true),
    ("/radios?q=unit", "1 to 50 of 100,000 radios", true),
    ("/radios?q=nothing", "No radio matches", true),
    (
        "/radios?q=481CAB&group=Group+7&state=new&page=100",
        "4,951 to 5,000 of 5,000 radios",
        true,
    ),
    ("/radio/99999", "481CAB099999", false),
    ("/group/Group%207", "of 5,000 radios", false),
    ("/ckrs", "0 of 100,000", false),
    ("/audit", "From entry", false),
];

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let kmf = fleet::create(&folder.path().join("kmf.db"), 100_000)?;
    // That gives each unit its holdings, its messages and a further entry of the audit log.
    kmf.prepare_all()?;
    kmf.add_operator("bench", OperatorRole::Officer, PASSWORD)?;
    let console = Console::start(&kmf, Settings::new((Ipv4Addr::LOCALHOST, 0).into()))?;
    let (mut visitor, mut missed) = (
        Visitor::signed_in(console.address(), "bench", PASSWORD),
        false,
    );
    println!(
        "{:52} {:>9} {:>9} {:>9}",
        "Page", "median", "slowest", "mean CPU"
    );
    for (path, words, has_target) in PAGES {
        let cpu_before = cpu_time()?;
        let mut times = Vec::from_iter((0..FETCHES).map(|_| {
            let began = Instant::now();
            visitor.get(path).says(words);
            began.elapsed()
        }));
        times.sort();
        let (median, slowest) = (times[times.len() / 2], times[times.len() - 1]);
        let figures = [
            median,
            slowest,
            cpu_time()?.saturating_sub(cpu_before) / FETCHES,
        ];
        println!(
            "{path:52} {}",
            figures
                .map(|time| format!("{:6} ms", time.as_millis()))
                .join(" ")
        );
        missed |= has_target && slowest >= TARGET;
    }
    match missed {
        true => Err("a target was missed".into()),
        false => Ok(()),
    }
}

/// The time that this process has had on a processor, which other work on the machine hardly changes.
fn cpu_time() -> Result<Duration> {
    let stat = std::fs::read_to_string("/proc/self/stat")?;
    // After the program's name, the 12th and 13th fields are the user and system times, in 10 ms.
    let fields = stat.rsplit(") ").next().unwrap_or_default().split(' ');
    let ticks: std::result::Result<u64, _> = fields.skip(11).take(2).map(str::parse::<u64>).sum();
    Ok(Duration::from_millis(10 * ticks?))
}
