//! Counts the restores of each facility, outside the database.
//!
//! A backup cannot know how often it has been restored, and is never written to. So each restore
//! leaves a count in a small text file, in every folder that the next restore is likely to look in.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use p25scm_draft::Draft;

/// The name of the file that counts restores. Each line is a facility's identity and its count.
pub const RESTORE_LEDGER: &str = "p25scm-restores.txt";

const MAX_OCTETS: u64 = 1 << 20;

/// The highest count of `facility` in any of the folders.
pub(crate) fn count(folders: &[&Path], facility: &str) -> u32 {
    let lines = folders.iter().flat_map(|folder| lines(folder));
    let counts = lines.filter_map(|line| count_in(&line, facility));
    counts.max().unwrap_or(0)
}

pub(crate) fn store(folder: &Path, facility: &str, count: u32) -> io::Result<()> {
    let mut lines = lines(folder);
    lines.retain(|line| count_in(line, facility).is_none());
    lines.push(format!("{facility}: {count}\n"));
    Draft::with_default_permissions(&folder.join(RESTORE_LEDGER))?
        .with(lines.join("\n").as_bytes())?
        .replace()
}

fn lines(folder: &Path) -> Vec<String> {
    let mut octets = Vec::new();
    // Most folders have no ledger.
    let file = File::open(folder.join(RESTORE_LEDGER));
    drop(file.and_then(|file| file.take(MAX_OCTETS).read_to_end(&mut octets)));
    let text = String::from_utf8_lossy(&octets);
    text.trim_start_matches('\u{FEFF}')
        .lines()
        .map(String::from)
        .collect()
}

fn count_in(line: &str, facility: &str) -> Option<u32> {
    let count = line.trim().strip_prefix(facility)?.strip_prefix(':')?;
    count.trim().parse().ok()
}
