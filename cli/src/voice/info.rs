//! `p25scm info`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use p25scm_driver::p25::Air;
use p25scm_files::parse;
use p25scm_files::voice::{self, NeededKey, Source, Spool, cipher_name};
use serde_json::{Value, json};

use super::outcome::printable;
use crate::code::Code;
use crate::pipe;
use crate::report::{Report, error_object, note};

#[derive(Args)]
pub struct Info {
    /// A recording, a folder of recordings, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The air interface of an .amb file, which does not state it: phase2 (the default), nxdn or
    /// dmr
    #[arg(long, value_parser = parse::air)]
    layout: Option<Air>,
}

impl Info {
    pub fn run(&self) -> Result<Report> {
        let mut paths = Vec::new();
        for path in &self.files {
            match path.is_dir() && !pipe::is_dash(path) {
                true => paths.extend(
                    voice::recordings_in(path)?
                        .iter()
                        .map(|name| path.join(name)),
                ),
                false => paths.push(path.clone()),
            }
        }
        let (mut report, mut listed, mut failure) = (Report::default(), Vec::new(), None);
        for path in paths {
            let name = path.to_string_lossy();
            let mut object = match self.read(&path) {
                Ok(info) => {
                    lines(&name, &info)
                        .iter()
                        .for_each(|line| _ = report.line(printable(line)));
                    object(&info)
                }
                Err(error) => {
                    let message = format!("{error:#}");
                    let message = if message.starts_with(&*name) {
                        message
                    } else {
                        format!("{name}: {message}")
                    };
                    note(format_args!("error: {}", printable(&message)));
                    failure.get_or_insert((Code::of(&error), message));
                    error_object(&error)
                }
            };
            object["file"] = name.into();
            listed.push(object);
        }
        report.field("files", listed);
        if let Some((code, message)) = failure {
            report.fail_with(code).field("error", message);
        }
        Ok(report)
    }

    fn read(&self, path: &Path) -> Result<voice::Info> {
        let source = match pipe::is_dash(path) {
            true => Source::Pipe(Spool::new(pipe::open(path)?)?),
            false => Source::File(path),
        };
        let info = voice::info(source, self.layout)?;
        if self.layout.is_some_and(|given| given != info.header.air()) {
            let name = printable(&path.to_string_lossy());
            note(format_args!(
                "warning: {name}: --layout was not used, since only an .amb needs it"
            ));
        }
        Ok(info)
    }
}

fn seconds(info: &voice::Info) -> f64 {
    info.frames as f64 / 50.0
}

/// A file whose times count from zero has no date.
fn start(info: &voice::Info) -> Option<String> {
    let time = jiff::Timestamp::from_millisecond(info.start.filter(|&ms| ms > 1_000_000_000)?);
    time.ok().map(|time| format!("{time:.0}"))
}

fn lines(name: &str, info: &voice::Info) -> Vec<String> {
    let air = info.header.air();
    let mut lines = vec![format!(
        "{name}: {air}, {} frames, {:.2} s",
        info.frames,
        seconds(info)
    )];
    let call = ["from", "to"].map(|field| Some(format!("{field} {}", info.header.field(field)?)));
    let call = Vec::from_iter(
        call.into_iter()
            .chain([start(info).map(|time| format!("at {time}"))])
            .flatten(),
    );
    lines.extend((!call.is_empty()).then(|| format!("  Call {}", call.join(" "))));
    for &NeededKey {
        algid,
        kid,
        frames,
        is_supported,
        ..
    } in &info.keys
    {
        let (cipher, kid) = (
            cipher_name(air, algid),
            kid.map_or("unknown".into(), |kid| kid.to_string()),
        );
        let support = if is_supported {
            ""
        } else {
            "; that cipher is not supported"
        };
        let cipher = cipher.unwrap_or("unknown");
        lines.push(format!(
            "  Needs ALGID 0x{:02X} ({cipher}), key ID {kid}, for {frames} frames{support}",
            algid.0
        ));
    }
    lines.extend(
        info.first_mi
            .map(|mi| format!("  First MI: {}", air.show_mi(mi))),
    );
    for (count, meaning) in [
        (info.clear, "Clear frames"),
        (
            info.unplaced,
            "Frames whose key, MI or place the file does not give",
        ),
        (info.lost, "Frames missing from the recording"),
        (info.beyond_repair, "Frames with errors beyond repair"),
    ] {
        lines.extend((count > 0).then(|| format!("  {meaning}: {count}")));
    }
    lines.extend(
        info.is_cut_short
            .then(|| "  The file is cut short; --keep-going saves these frames".into()),
    );
    lines
}

fn object(info: &voice::Info) -> Value {
    let (header, air) = (&info.header, info.header.air());
    let key = |key: &NeededKey| {
        json!({
            "algid": key.algid.0,
            "kid": key.kid.map(|kid| kid.0),
            "cipher": cipher_name(air, key.algid),
            "supported": key.is_supported,
            "frames": key.frames,
        })
    };
    json!({
        "format": info.format.to_string().trim_start_matches('.'),
        "layout": parse::name_of_air(air),
        "from": header.field("from"),
        "to": header.field("to"),
        "start": start(info),
        "frames": info.frames,
        "seconds": seconds(info),
        "encrypted": if info.first_mi.is_some() || !info.keys.is_empty() { Some(true) } else { header.encrypted },
        "keys": Value::from_iter(info.keys.iter().map(key)),
        "mi": info.first_mi.map(|mi| air.show_mi(mi).to_string()),
        "clear": info.clear,
        "unplaced": info.unplaced,
        "lost": info.lost,
        "corrected_bits": info.corrected_bits,
        "beyond_repair": info.beyond_repair,
        "cut_short": info.is_cut_short,
    })
}
