//! `p25scm decrypt DIR -o DIR`, once or with `--watch`.

use std::ffi::OsStr;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use p25scm_files::voice::{self, DecryptOptions, Folders, Speech, Watch};
use serde_json::Value;

use super::Decrypt;
use super::device::{Device, Stoppable, with_module};
use super::outcome::{Counts, counts, printable, show_count, show_counts, warnings};
use crate::code::Code;
use crate::device::Connection;
use crate::progress::Progress;
use crate::report::{Report, error_object, note};
use crate::{interrupt, pipe};

const POLL: Duration = Duration::from_millis(500);

/// A report lists this many files of each kind, and only counts the rest.
const MAX_LISTED: usize = 1000;

pub fn run(command: &Decrypt, connection: &Connection, options: &DecryptOptions) -> Result<Report> {
    let files = &command.files;
    ensure!(
        !pipe::is_dash(&files.input) && !pipe::is_dash(&files.output) && !files.input.is_file(),
        Code::Usage.error("--watch needs a folder as IN, and a folder as IN needs a folder as OUT")
    );
    let keys = files.read_keys()?;
    let folders = Folders::new(&files.input, &files.output, files.format.map(Into::into))?;
    let watch = command
        .watch
        .then(|| Watch::new(folders.clone(), command.settle))
        .transpose()?;
    let mut tally = Tally {
        is_watch: command.watch,
        ..Tally::default()
    };
    let (link, ()) = with_module(connection, keys, |device| match watch {
        Some(watch) => {
            note(format_args!(
                "Watching {} for recordings.",
                files.input.display()
            ));
            keep_watch(watch, command.seconds, options, device, &mut tally)
        }
        None => go_through(&folders, options, device, &mut tally),
    })?;
    Ok(tally.report(Report::on(link), &pipe::output_name(&files.output)))
}

fn go_through(
    folders: &Folders,
    options: &DecryptOptions,
    device: &mut Device<'_>,
    tally: &mut Tally,
) -> Result<()> {
    for name in Progress::new("Decrypting").over(folders.recordings()?.into_iter()) {
        interrupt::check()?;
        if !options.overwrite && folders.has_output(&name) {
            tally.skipped += 1;
        } else if tally
            .add(
                &name,
                folders.decrypt(&name, options, &mut Stoppable(device)),
            )
            .is_break()
        {
            break;
        }
    }
    Ok(interrupt::check()?)
}

fn keep_watch(
    mut watch: Watch,
    seconds: Option<Duration>,
    options: &DecryptOptions,
    device: &mut Device<'_>,
    tally: &mut Tally,
) -> Result<()> {
    let end = seconds.map(|seconds| Instant::now() + seconds);
    loop {
        watch.poll(
            Instant::now(),
            options,
            &mut Stoppable(device),
            |name, outcome| tally.add(name, outcome),
        )?;
        if tally.fatal.is_some() {
            return Ok(());
        }
        // An idle watch must not keep one of the module's streams.
        device.close()?;
        if interrupt::check().is_err() || end.is_some_and(|end| Instant::now() >= end) {
            interrupt::accept();
            return Ok(());
        }
        thread::sleep(POLL);
    }
}

/// What became of the recordings so far.
#[derive(Default)]
struct Tally {
    is_watch: bool,
    decrypted: u64,
    skipped: u64,
    failed: u64,
    frames: u64,
    ciphered: u64,
    counts: Counts,
    speech: Speech,
    unlikely: Vec<String>,
    failures: Vec<Value>,
    first_code: Option<Code>,
    /// A failure that every further recording would meet too.
    fatal: Option<Code>,
}

impl Tally {
    /// Counts the outcome of one recording. Returns `Break` if the work cannot go on.
    fn add(
        &mut self,
        name: &OsStr,
        outcome: Result<(PathBuf, voice::Report), voice::Error>,
    ) -> ControlFlow<()> {
        let name = name.to_string_lossy();
        match outcome {
            Ok((_, job)) => self.add_done(&name, &job),
            Err(_) if interrupt::check().is_err() => {}
            Err(error) => self.add_failure(&name, error),
        }
        match self.fatal.is_some() || interrupt::check().is_err() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }

    fn add_done(&mut self, name: &str, job: &voice::Report) {
        if self.is_watch {
            let (ciphered, frames, speech) = (job.ciphered, job.frames, job.speech);
            self.say(
                "done",
                name,
                &format!("decrypted {ciphered} of {frames} frames; speech is {speech}"),
            );
        }
        warnings(job)
            .iter()
            .for_each(|warning| self.say("warning", name, warning));
        self.decrypted += 1;
        self.frames += job.frames;
        self.ciphered += job.ciphered;
        self.counts
            .iter_mut()
            .zip(counts(job))
            .for_each(|(sum, count)| *sum += count);
        self.speech = self.speech.and(job.speech);
        if job.speech == Speech::Unlikely && self.unlikely.len() < MAX_LISTED {
            self.unlikely.push(name.into());
        }
    }

    fn add_failure(&mut self, name: &str, error: voice::Error) {
        let was_reset = matches!(&error, voice::Error::Device { cause, .. }
            if matches!(cause.downcast_ref(), Some(p25scm_driver::Error::Reset)));
        let error = anyhow::Error::from(error);
        let code = Code::of(&error);
        self.say("error", name, &format!("{error:#} [{}]", code.name()));
        self.failed += 1;
        self.first_code.get_or_insert(code);
        if self.failures.len() < MAX_LISTED {
            let mut failure = error_object(&error);
            failure["file"] = name.into();
            self.failures.push(failure);
        }
        let is_fatal = match code {
            Code::Unreachable | Code::Link | Code::Tamper | Code::ModuleFault | Code::WrongEsn => {
                true
            }
            Code::NoSpace => !self.is_watch,
            _ => was_reset,
        };
        self.fatal = is_fatal.then_some(code);
    }

    /// Prints a line about a recording. A watch runs for weeks, so its lines have the time.
    fn say(&self, kind: &str, name: &str, text: &str) {
        let time = self
            .is_watch
            .then(|| format!("{:.0} ", jiff::Timestamp::now()));
        note(printable(&format!(
            "{}{kind}: {name}: {text}",
            time.unwrap_or_default()
        )));
    }

    fn report(self, mut report: Report, output: &str) -> Report {
        let Self {
            decrypted,
            skipped,
            failed,
            ..
        } = self;
        let files = decrypted + skipped + failed;
        report.line(format_args!(
            "Decrypted {decrypted} of {files} recordings into {output}"
        ));
        report.field("files", files).field("decrypted", decrypted);
        show_count(
            "skipped",
            "Recordings skipped, since their output exists",
            skipped,
            &mut report,
        );
        show_count("failed", "Recordings that failed", failed, &mut report);
        report
            .field("frames", self.frames)
            .field("ciphered", self.ciphered);
        show_counts(self.counts, &mut report);
        report.field("speech", self.speech.to_string());
        report
            .field("unlikely", self.unlikely)
            .field("failures", self.failures);

        // A watch has told of each failure as it came, and ends well unless the module has failed.
        if let Some(code) = self.fatal.or(self.first_code.filter(|_| !self.is_watch)) {
            let message = match self.fatal {
                Some(_) => {
                    "the work was stopped, because the next recordings would fail in the same way"
                        .into()
                }
                None => format!("{failed} of {files} recordings failed"),
            };
            note(format_args!("error: {message}"));
            report.fail_with(code).field("error", message);
        }
        report
    }
}
