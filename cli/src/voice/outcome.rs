//! What `encrypt` and `decrypt` say of a recording that they have done.

use std::path::Path;

use p25scm_files::voice::{self, Speech};

use crate::pipe;
use crate::report::Report;

/// The numbers of [`counts`]: each with its field in `--json`, and its line for people.
const COUNTS: [(&str, &str); 5] = [
    ("clear", "Clear frames, passed through"),
    (
        "withheld",
        "Frames left out, since their key or their place in the keystream is unknown",
    ),
    ("lost", "Frames missing from the recording"),
    ("corrected_bits", "Bit errors corrected"),
    ("beyond_repair", "Frames with errors beyond repair"),
];

pub type Counts = [u64; COUNTS.len()];

pub fn counts(job: &voice::Report) -> Counts {
    [
        job.clear,
        job.withheld,
        job.lost,
        job.corrected_bits,
        job.beyond_repair,
    ]
}

pub fn show_counts(counts: Counts, report: &mut Report) {
    for ((name, meaning), count) in COUNTS.into_iter().zip(counts) {
        show_count(name, meaning, count, report);
    }
}

/// Adds a count to the JSON, and to the text unless it is zero.
pub fn show_count(name: &str, meaning: &str, count: u64, report: &mut Report) {
    report.field(name, count);
    if count > 0 {
        report.line(format_args!("{meaning}: {count}"));
    }
}

pub fn describe(job: &voice::Report, verb: &str, output: &Path, report: &mut Report) {
    let (air, output) = (job.air, pipe::output_name(output));
    report.line(format_args!(
        "{verb} {} of {} {air} frames into {output}",
        job.ciphered, job.frames
    ));
    let mi = job.first.map(|first| air.show_mi(first.mi).to_string());
    if let Some((first, mi)) = job.first.zip(mi.as_ref()) {
        report.line(format_args!(
            "ALGID {}, key ID {}, first MI {mi}",
            first.algorithm.id(),
            first.kid
        ));
    }
    report
        .field("algid", job.first.map(|first| first.algorithm.id().0))
        .field("kid", job.first.map(|first| first.kid.0))
        .field("mi", mi)
        .field("frames", job.frames)
        .field("ciphered", job.ciphered);
    show_counts(counts(job), report);
    report
        .field("cut_short", job.is_cut_short)
        .field("unused_options", unused_options(job))
        .field("warnings", warnings(job));
}

/// What the user must know of a job that has succeeded.
pub fn warnings(job: &voice::Report) -> Vec<String> {
    let mut warnings = Vec::new();
    if job.speech == Speech::Unlikely {
        warnings.push("the decrypted frames do not look like speech, so the key or the MI is probably wrong; --strict makes this an error".into());
    }
    if job.is_cut_short {
        warnings.push(format!(
            "the file is cut short or damaged after frame {}; the frames up to there were saved",
            job.frames
        ));
    }
    if let Some((algid, kid)) = job.missing_key {
        let kid = kid
            .map(|kid| format!(" and key ID {kid}"))
            .unwrap_or_default();
        warnings.push(format!(
            "{} frames were left out because the module lacks their key; the first of them has ALGID {algid}{kid}",
            job.keyless
        ));
    }
    if let unused @ [_, ..] = &unused_options(job)[..] {
        let verb = if unused.len() == 1 { "was" } else { "were" };
        let reason = match job.ciphered == 0 && job.clear > 0 {
            true => "the recording is marked as clear",
            false => "options only fill in what the recording lacks",
        };
        warnings.push(format!(
            "{} {verb} not used, since {reason}",
            unused.join(", ")
        ));
    }
    warnings
}

fn unused_options(job: &voice::Report) -> Vec<&'static str> {
    let unused = job.unused;
    let options = [
        (unused.algid, "--algid"),
        (unused.kid, "--kid"),
        (unused.mi, "--mi"),
        (unused.first_index, "--first-index"),
        (unused.layout, "--layout"),
    ];
    options
        .into_iter()
        .filter_map(|(is_unused, name)| is_unused.then_some(name))
        .collect()
}

/// Replaces the control characters in `text`, which comes from a file or a file's name and must not
/// drive the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{FFFD}")
}
