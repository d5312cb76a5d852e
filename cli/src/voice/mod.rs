//! `p25scm encrypt`, `p25scm decrypt` and `p25scm info`.

mod device;
mod folder;
mod info;
mod outcome;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use p25scm_driver::KeyRef;
use p25scm_driver::p25::{Air, AlgId, Ckr, KeyId, KeyRecord, Mi, MiError};
use p25scm_files::parse;
use p25scm_files::voice::{self, DecryptOptions, EncryptOptions, Sink, Source, Spool};

use self::device::{Device, Stoppable, with_module};
pub use self::info::Info;
use crate::admin::key_file::KeyFileOptions;
use crate::code::Code;
use crate::device::Connection;
use crate::progress::Progress;
use crate::report::{Report, note};
use crate::{pipe, wait};

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Mbe,
    Imb,
    Amb,
}

impl From<Format> for voice::Format {
    fn from(format: Format) -> Self {
        match format {
            Format::Mbe => Self::Mbe,
            Format::Imb => Self::Imb,
            Format::Amb => Self::Amb,
        }
    }
}

/// What a job on one recording works with.
struct Job<'a, 'm, 'o> {
    input: Source<'a>,
    output: Sink<'o>,
    device: &'a mut Device<'m>,
    progress: &'a dyn Fn(u64, u64),
}

#[derive(Args)]
struct Files {
    /// The recording, whose extension gives its format, or - for standard input in any format. `decrypt` also takes a folder of recordings
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file or folder for the result. With -, the result goes to standard output and the report to standard error
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The format of standard output [default: mbe], or of the files in an output folder [default: that of each input]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Replace an output file that exists
    #[arg(long)]
    force: bool,
    /// Save what can be saved, with a warning. From a file that is cut short, keep the frames
    /// before the cut. If a key is missing, keep the frames under the other keys
    #[arg(long)]
    keep_going: bool,
    /// The air interface of an .amb file, which does not state it: phase2 (the default), nxdn or
    /// dmr
    #[arg(long, value_parser = parse::air)]
    layout: Option<Air>,
    /// Load the keys of this file into the module's RAM, for this run only
    #[arg(long, value_name = "FILE")]
    keys: Option<PathBuf>,
    #[command(flatten)]
    key_file: KeyFileOptions,
}

#[derive(Args)]
pub struct Encrypt {
    #[command(flatten)]
    files: Files,
    /// The common key reference (CKR) of the key to encrypt with, which is its storage location
    /// number (SLN) in the active keyset
    #[arg(long, value_parser = parse::number::<u16>, required_unless_present = "kid", conflicts_with_all = ["algid", "kid"])]
    ckr: Option<u16>,
    /// The key's cipher, as an algorithm ID in hex or a name such as aes256. Give --algid and --kid
    /// in place of --ckr
    #[arg(long, value_parser = parse::algid, requires = "kid")]
    algid: Option<AlgId>,
    /// The key ID, in hex
    #[arg(long, value_parser = parse::key_id, requires = "algid")]
    kid: Option<KeyId>,
}

#[derive(Args)]
pub struct Decrypt {
    #[command(flatten)]
    files: Files,
    /// The cipher, if the file lacks it, as an algorithm ID in hex or a name such as aes256.
    /// `clear` or 80 says that the call is not encrypted
    #[arg(long, value_parser = parse::algid)]
    algid: Option<AlgId>,
    /// The key ID in hex, if the file lacks it
    #[arg(long, value_parser = parse::key_id)]
    kid: Option<KeyId>,
    /// The message indicator (MI) of the first frame, if the file lacks it: 16 or 18 hex digits, or 8 for DMR
    #[arg(long, value_parser = given_mi)]
    mi: Option<GivenMi>,
    /// How many frames were sent under the first MI before the first frame in the file
    #[arg(long, default_value_t = 0, value_name = "N")]
    first_index: u8,
    /// Assume that no frame is missing, and ignore the frames' times. Use this for files that
    /// release 0.1.1 has encrypted. A recording that has lost frames comes out as noise
    #[arg(long)]
    consecutive: bool,
    /// Fail, and write nothing, if the decrypted frames do not look like speech
    #[arg(long)]
    strict: bool,
    /// Keep running, and decrypt each recording that appears in the folder IN
    #[arg(long)]
    watch: bool,
    /// With --watch, treat a recording as finished once it has not changed for this long. A
    /// complete .mbe needs no wait
    #[arg(long, value_name = "SECONDS", value_parser = wait::seconds, default_value = "5", requires = "watch")]
    settle: Duration,
    /// With --watch, stop after this many seconds
    #[arg(long, value_parser = wait::seconds, requires = "watch")]
    seconds: Option<Duration>,
}

#[derive(Clone, Copy)]
struct GivenMi {
    mi: Mi,
    is_short: bool,
}

fn given_mi(text: &str) -> Result<GivenMi> {
    match (text.parse(), Air::Dmr.parse_mi(text)) {
        (Ok(mi), _) => Ok(GivenMi {
            mi,
            is_short: false,
        }),
        (_, Ok(mi)) => Ok(GivenMi { mi, is_short: true }),
        (Err(MiError::Syntax), Err(MiError::Syntax)) => {
            anyhow::bail!("{}, or 8 for DMR", MiError::Syntax)
        }
        _ => Err(MiError::Zero.into()),
    }
}

impl Encrypt {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let key = match self.algid.zip(self.kid) {
            Some((algid, kid)) => {
                let unsupported =
                    || Code::Unsupported.error(format_args!("ALGID {algid} is not supported"));
                KeyRef::Id(parse::algorithm(algid).ok_or_else(unsupported)?, kid)
            }
            None => KeyRef::Ckr(Ckr(self.ckr.context("give --ckr")?)),
        };
        let files = &self.files;
        let mut options = EncryptOptions::default();
        // A DSD file has no end mark, so a cut costs it no more than its last, partial frame. Even
        // so, such a result replaces no file unless the user has asked for that.
        let is_dsd =
            voice::Format::of(&files.input).is_ok_and(|format| format != voice::Format::Mbe);
        let salvages = files.keep_going || (is_dsd && !files.output.exists());
        (options.air, options.overwrite, options.salvage_cut_file) =
            (files.layout, files.force, salvages);
        let (mut report, job) = files.run(connection, "Encrypting", |job| {
            let device = &mut job.device.transmitter(key);
            voice::encrypt(
                job.input,
                job.output,
                &options,
                &mut Stoppable(device),
                job.progress,
            )
        })?;
        outcome::describe(&job, "Encrypted", &files.output, &mut report);
        // DSD's formats have no room for the MI, so the report has its only copy.
        let format = voice::Format::of(&files.output)
            .ok()
            .or(files.format.map(Into::into));
        if format.is_some_and(|format| format != voice::Format::Mbe) {
            report.must_be_read();
        }
        Ok(report)
    }
}

impl Decrypt {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let (files, options) = (&self.files, self.options());
        if self.watch || files.input.is_dir() && !pipe::is_dash(&files.input) {
            return folder::run(self, connection, &options);
        }
        let (mut report, job) = files.run(connection, "Decrypting", |job| {
            voice::decrypt(
                job.input,
                job.output,
                &options,
                &mut Stoppable(job.device),
                job.progress,
            )
        })?;
        outcome::describe(&job, "Decrypted", &files.output, &mut report);
        report
            .field("speech", job.speech.to_string())
            .field("keyless", job.keyless);
        Ok(report)
    }

    fn options(&self) -> DecryptOptions {
        let (files, mut options) = (&self.files, DecryptOptions::default());
        (options.algid, options.kid) = (self.algid, self.kid);
        options.mi = self.mi.map(|given| given.mi);
        options.mi_is_short = self.mi.is_some_and(|given| given.is_short);
        (options.first_index, options.air) = (self.first_index, files.layout);
        (options.overwrite, options.strict) = (files.force, self.strict);
        (options.salvage_cut_file, options.skip_missing_keys) =
            (files.keep_going, files.keep_going);
        options.consecutive = self.consecutive;
        options
    }
}

impl Files {
    /// Runs a job on one recording.
    fn run(
        &self,
        connection: &Connection,
        doing: &'static str,
        work: impl FnOnce(Job<'_, '_, '_>) -> Result<voice::Report, voice::Error>,
    ) -> Result<(Report, voice::Report)> {
        let mut stdout = pipe::output(&self.output)?;
        ensure!(
            self.format.is_none() || stdout.is_some(),
            Code::Usage.error(
                "--format is only for `-o -` and for folders; a file's extension gives its format"
            )
        );
        let output = match &mut stdout {
            Some(pipe) => Sink::Pipe(pipe, self.format.unwrap_or(Format::Mbe).into()),
            None => voice::Format::of(&self.output).map(|_| Sink::File(&self.output))?,
        };
        let keys = self.read_keys()?;
        // A command ahead in the pipeline holds the module until its output has been read.
        let input = match pipe::is_dash(&self.input) {
            true => Source::Pipe(Spool::new(pipe::open(&self.input)?)?),
            false => Source::File(&self.input),
        };
        let (link, job) = with_module(connection, keys, |device| {
            let progress = Progress::new(doing);
            Ok(work(Job {
                input,
                output,
                device,
                progress: &|done, total| progress.set(done, total),
            })?)
        })?;
        for warning in outcome::warnings(&job) {
            note(format_args!("warning: {warning}"));
        }
        Ok((Report::on(link), job))
    }

    fn read_keys(&self) -> Result<Option<Vec<KeyRecord>>> {
        if self.keys.is_none() && self.key_file.is_given() {
            note("warning: --group and --password-file were not used, since they belong to --keys");
        }
        self.keys
            .as_deref()
            .map(|path| self.key_file.read(path))
            .transpose()
    }
}
