//! `p25scm encrypt` and `p25scm decrypt`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use p25scm_driver::p25::{AlgId, Ckr, KeyId, Layout, Mi};
use p25scm_driver::{KeyRef, Transport};
use p25scm_files::parse;
use p25scm_files::voice::{self, DecryptOptions, EncryptOptions, OnModule, Sink, Source, Spool};

use crate::admin::{self, key_file::KeyFileOptions};
use crate::device::{AnyTransport, Connection};
use crate::pipe;
use crate::progress::Progress;
use crate::report::{Report, note};

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Mbe,
    Imb,
    Amb,
}

/// What a job works with.
struct Job<'a, 'm> {
    input: Source<'a>,
    output: Sink<'a>,
    device: &'a mut OnModule<'m, AnyTransport>,
    progress: &'a dyn Fn(u64, u64),
}

#[derive(Args)]
struct Files {
    /// The recording; its extension gives its format. - is standard input, in any format
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Where the result goes. - is standard output, and the report then goes to standard error
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The format of standard output [default: mbe]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// Replace OUT if it exists
    #[arg(long)]
    force: bool,
    /// What an .amb holds: phase2 (the default) or nxdn
    #[arg(long, value_parser = parse::layout)]
    layout: Option<Layout>,
    /// Load the keys of this file into RAM, for this run only
    #[arg(long, value_name = "FILE")]
    keys: Option<PathBuf>,
    #[command(flatten)]
    key_file: KeyFileOptions,
}

#[derive(Args)]
pub struct Encrypt {
    #[command(flatten)]
    files: Files,
    /// The key's SLN in its active keyset
    #[arg(long, value_parser = parse::number::<u16>, required_unless_present = "kid", conflicts_with_all = ["algid", "kid"])]
    ckr: Option<u16>,
    /// With --kid, names the key instead: hex, or a name such as aes256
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
    /// The cipher, if the file lacks it: hex, or a name such as aes256
    #[arg(long, value_parser = parse::algid)]
    algid: Option<AlgId>,
    /// The key ID, if the file lacks it: hex
    #[arg(long, value_parser = parse::key_id)]
    kid: Option<KeyId>,
    /// The MI of the first frame, if the file lacks it: 16 or 18 hex digits
    #[arg(long)]
    mi: Option<Mi>,
    /// Frames under that MI ahead of the first in the file
    #[arg(long, default_value_t = 0, value_name = "N")]
    first_index: u8,
}

impl Encrypt {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let key = match self.algid.zip(self.kid) {
            Some((algid, kid)) => {
                let algorithm = algid
                    .algorithm()
                    .with_context(|| format!("ALGID {algid} is not supported"))?;
                KeyRef::Id(algorithm, kid)
            }
            None => KeyRef::Ckr(Ckr(self.ckr.context("give --ckr")?)),
        };
        let files = &self.files;
        let mut options = EncryptOptions::default();
        (options.layout, options.overwrite) = (files.layout, files.force);
        files.run(connection, ["Encrypting", "Encrypted"], |job| {
            let device = &mut job.device.transmitter(key);
            voice::encrypt(job.input, job.output, &options, device, job.progress)
        })
    }
}

impl Decrypt {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let files = &self.files;
        let mut options = DecryptOptions::default();
        (options.algid, options.kid, options.mi) = (self.algid, self.kid, self.mi);
        (options.first_index, options.layout, options.overwrite) =
            (self.first_index, files.layout, files.force);
        files.run(connection, ["Decrypting", "Decrypted"], |job| {
            voice::decrypt(job.input, job.output, &options, job.device, job.progress)
        })
    }
}

impl Files {
    fn run(
        &self,
        connection: &Connection,
        [doing, done]: [&'static str; 2],
        work: impl FnOnce(Job<'_, '_>) -> Result<voice::Report, voice::Error>,
    ) -> Result<Report> {
        let mut stdout = pipe::output(&self.output)?;
        ensure!(
            self.format.is_none() || stdout.is_some(),
            "--format is only for `-o -`; a file's extension gives its format"
        );
        let format = match self.format {
            None | Some(Format::Mbe) => voice::Format::Mbe,
            Some(Format::Imb) => voice::Format::Imb,
            Some(Format::Amb) => voice::Format::Amb,
        };
        let keys = (self.keys.as_deref().map(|path| self.key_file.read(path))).transpose()?;
        // A command ahead in the pipeline holds the module until its output has been read.
        let input = match pipe::is_dash(&self.input) {
            true => Source::Pipe(Spool::new(pipe::open(&self.input)?)?),
            false => Source::File(&self.input),
        };
        let mut module = admin::open(connection)?;
        let progress = Progress::new(doing);
        if let Some(keys) = &keys {
            let loaded = module.load_private_keys(keys);
            loaded.inspect_err(|_| drop(module.drop_temporary_keys()))?;
        }
        let mut device = OnModule::new(&mut module);
        let outcome = work(Job {
            input,
            output: (stdout.as_mut())
                .map_or(Sink::File(&self.output), |pipe| Sink::Pipe(pipe, format)),
            device: &mut device,
            progress: &|done, total| progress.set(done, total),
        });
        let closed = device.close();
        let removed = keys.map_or(Ok(()), |_| module.drop_temporary_keys());
        if let Err(error) = closed.and(removed) {
            note(format_args!(
                "warning: the module may still hold this run's keys: {error}"
            ));
        }

        let mut report = Report::on(module.transport().link());
        self.describe(&outcome?, done, &mut report);
        Ok(report)
    }

    fn describe(&self, job: &voice::Report, verb: &str, report: &mut Report) {
        let (layout, output) = (job.layout, pipe::output_name(&self.output));
        report.line(format_args!(
            "{verb} {} of {} {layout} frames into {output}",
            job.ciphered, job.frames
        ));
        let mi = job.first.map(|first| layout.show_mi(first.mi).to_string());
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
        for (name, count, meaning) in [
            ("clear", job.clear, "Clear frames, passed through"),
            (
                "withheld",
                job.withheld,
                "Frames left out, since their MI is unknown",
            ),
            ("lost", job.lost, "Frames missing from the recording"),
            ("corrected_bits", job.corrected_bits, "Bit errors corrected"),
            (
                "beyond_repair",
                job.beyond_repair,
                "Frames with errors beyond repair",
            ),
        ] {
            report.field(name, count);
            if count > 0 {
                report.line(format_args!("{meaning}: {count}"));
            }
        }
    }
}
