//! `p25scm encrypt` and `p25scm decrypt`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use indicatif::ProgressBar;
use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::{AlgId, Algorithm, Ckr, Frame, KeyId, Layout, Mi, Position};
use p25scm_driver::{KeyRef, Stream, Transport};
use p25scm_files::parse;
use p25scm_files::voice::{self, BoxedError, DecryptOptions, Decryptor, EncryptOptions, Encryptor};

use crate::admin::{self, key_file::KeyFileOptions};
use crate::device::{AnyModule, Connection};
use crate::report::{Report, note};

#[derive(Args)]
struct Files {
    /// The recording; its extension gives its format
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Where the result goes; likewise
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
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
        files.run(connection, "Encrypted", |call, progress| {
            let mut device = Transmitter { call, key };
            voice::encrypt_file(&files.input, &files.output, &options, &mut device, progress)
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
        files.run(connection, "Decrypted", |call, progress| {
            voice::decrypt_file(&files.input, &files.output, &options, call, progress)
        })
    }
}

impl Files {
    fn run(
        &self,
        connection: &Connection,
        verb: &str,
        job: impl FnOnce(&mut Call, &mut dyn FnMut(u64, u64)) -> Result<voice::Report, voice::Error>,
    ) -> Result<Report> {
        let keys = self
            .keys
            .as_deref()
            .map(|path| self.key_file.read(path))
            .transpose()?;
        let mut call = Call {
            module: admin::open(connection)?,
            stream: None,
        };
        if let Some(keys) = &keys {
            let loaded = call.module.load_keys_for(Lifetime::Temporary, keys);
            loaded.inspect_err(|_| drop(call.module.drop_temporary_keys()))?;
        }
        let bar = ProgressBar::no_length();
        let outcome = job(&mut call, &mut |done, total| {
            bar.set_length(total);
            bar.set_position(done);
        });
        bar.finish_and_clear();
        let closed = call.close();
        let removed = keys.map_or(Ok(()), |_| call.module.drop_temporary_keys());
        if let Err(error) = closed.and(removed) {
            note(format_args!(
                "warning: the module may still hold this run's keys: {error}"
            ));
        }

        let mut report = Report::on(call.module.transport().link());
        self.describe(&outcome?, verb, &mut report);
        Ok(report)
    }

    fn describe(&self, job: &voice::Report, verb: &str, report: &mut Report) {
        let (layout, output) = (job.layout, self.output.display());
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

/// A module with at most one stream open.
struct Call {
    module: AnyModule,
    stream: Option<Stream>,
}

impl Call {
    fn close(&mut self) -> Result<(), p25scm_driver::Error> {
        self.stream
            .take()
            .map_or(Ok(()), |stream| self.module.close(stream))
    }
}

impl Decryptor for Call {
    fn decrypt(
        &mut self,
        layout: Layout,
        algorithm: Algorithm,
        kid: KeyId,
        start: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        let stream = match self.stream {
            Some(open)
                if (open.layout(), open.algorithm(), open.kid()) == (layout, algorithm, kid) =>
            {
                open
            }
            _ => {
                self.close()?;
                *self.stream.insert(
                    self.module
                        .open_receive(KeyRef::Id(algorithm, kid), layout)?,
                )
            }
        };
        self.module.seek(stream, start)?;
        self.module.process(stream, frames)?;
        Ok(())
    }
}

struct Transmitter<'a> {
    call: &'a mut Call,
    key: KeyRef,
}

impl Encryptor for Transmitter<'_> {
    fn begin(&mut self, layout: Layout) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        self.call.close()?;
        let stream = *self
            .call
            .stream
            .insert(self.call.module.open_transmit(self.key, layout)?);
        Ok((
            stream.algorithm(),
            stream.kid(),
            self.call.module.position(stream)?.mi,
        ))
    }

    fn encrypt(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError> {
        let stream = self.call.stream.ok_or("no call has begun")?;
        self.call.module.process(stream, frames)?;
        Ok(())
    }
}
