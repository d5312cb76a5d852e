//! Makes the library calls of `unit show`, `unit list` and `status` on 100,000 units, each in a
//! process of its own. A unit or a page must take under half a second, and every job under 100 MB.

mod fleet;

use fleet::Result;
use p25scm_kmf::{AuditFilter, Error, Kmf, Standing, UnitFilter};

const UNITS: usize = 100_000;
const PAGE: usize = 50;

/// Each job, what it must count, and whether it must take under half a second.
const JOBS: [(&str, usize, bool); 7] = [
    ("open the database", 0, false),
    ("unit show", 9, true),
    ("unit list, a page by group and state", PAGE, true),
    ("unit list, a state that no unit has", 0, true),
    ("unit list, a search", 11, true),
    ("overview", UNITS, false),
    ("status --json", UNITS, false),
];

fn main() -> Result<()> {
    if fleet::serve(run)? {
        return Ok(());
    }
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("kmf.db");
    // That gives each unit its holdings, its messages and a further entry of the audit log.
    fleet::create(&path, UNITS as u32)?.prepare_all()?;
    let mut missed = false;
    for (job, count, is_timed) in JOBS {
        let cost = fleet::measure(&path, job, count)?;
        println!(
            "{job:38} {:5.2} s, {:5.2} s of CPU, {:3.0} MB",
            cost.seconds, cost.cpu_seconds, cost.megabytes
        );
        missed |= (is_timed && cost.seconds >= 0.5) || cost.megabytes >= 100.0;
    }
    match missed {
        true => Err("a target was missed".into()),
        false => Ok(()),
    }
}

fn run(kmf: &Kmf, job: &str) -> Result<usize> {
    let mut filter = UnitFilter::default();
    match JOBS.iter().position(|known| known.0 == job) {
        Some(1) => {
            let mut history = AuditFilter::default();
            history.unit = Some("481CAB099999".into());
            return Ok(
                kmf.unit_detail("481CAB099999")?.keys.len() + kmf.find_audit(&history, 10)?.len()
            );
        }
        Some(2) => (filter.group, filter.standing) = (Some("Group 7".into()), Some(Standing::New)),
        Some(3) => filter.standing = Some(Standing::Inhibited),
        Some(4) => filter.search = Some("unit 9999".into()),
        Some(5) => return Ok(kmf.overview()?.counts.in_service()),
        Some(6) => {
            let mut count = kmf.overview()?.counts.in_service() - UNITS + kmf.damage()?.len();
            kmf.each_unit(&filter, |_| {
                count += 1;
                Ok::<_, Error>(())
            })?;
            return Ok(count);
        }
        _ => return Ok(0),
    }
    Ok(kmf.find_units(&filter, 0, PAGE)?.units.len())
}
