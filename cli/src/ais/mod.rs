//! `p25scm ais`.

mod encode;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::{Args, Subcommand, ValueEnum};
use p25scm_driver::p25::KeyKind;
use p25scm_files::lines::lines;
use p25scm_otar::agent::{self, Agent, Outcome};
use p25scm_otar::ais::{self, Broadcast, Settings, nmea};
use p25scm_otar::{Body, KeyRing, Received, Revision};
use serde_json::{Value, json};

use crate::admin::key_file::KeyFileOptions;
use crate::code::Code;
use crate::device::Connection;
use crate::otar::{Results, input, journal};
use crate::progress::Progress;
use crate::report::{Report, note};

/// The most rekey commands in a log. Other traffic is not counted, since it is not kept.
const MAX_COMMANDS: usize = 100_000;

#[derive(Args)]
pub struct Ais {
    #[command(subcommand)]
    command: Command,
    /// The command's checksum. The one that the US Coast Guard uses is not public, so both ends
    /// must agree on this
    #[arg(long, global = true, default_value = "x25")]
    crc: Crc,
    /// The command's cipher mode. The one that the US Coast Guard uses is not public, so both ends
    /// must agree on this
    #[arg(long, global = true, default_value = "ofb")]
    mode: Mode,
}

#[derive(Clone, Copy, ValueEnum)]
enum Crc {
    X25,
    CcittFalse,
    Xmodem,
    Ignore,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    Ofb,
    Ecb,
    Cbc,
}

#[derive(Subcommand)]
enum Command {
    /// Print a rekey command as NMEA sentences (!AIVDM)
    Encode(encode::Encode),
    /// List the rekey commands in an AIS receiver's log, without showing any key
    Decode {
        /// The log of NMEA sentences, or - for standard input
        file: PathBuf,
        /// A key file with the traffic key (TEK) and the MAC key, to decrypt and check the commands
        #[arg(long, value_name = "FILE")]
        keys: Option<PathBuf>,
        #[command(flatten)]
        key_file: KeyFileOptions,
    },
    /// Have the module carry out the rekey commands in a log, and print its responses as hex
    /// datagrams
    Apply {
        /// The log of NMEA sentences, or - for standard input
        file: PathBuf,
    },
}

impl Ais {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let mut settings = Settings::default();
        settings.checksum = match self.crc {
            Crc::X25 => ais::Checksum::X25,
            Crc::CcittFalse => ais::Checksum::CcittFalse,
            Crc::Xmodem => ais::Checksum::Xmodem,
            Crc::Ignore => ais::Checksum::Ignore,
        };
        settings.mode = match self.mode {
            Mode::Ofb => ais::Mode::Ofb,
            Mode::Ecb => ais::Mode::Ecb,
            Mode::Cbc => ais::Mode::Cbc,
        };
        match &self.command {
            Command::Encode(encode) => encode.run(settings),
            Command::Decode {
                file,
                keys,
                key_file,
            } => {
                let records = keys.as_ref().map(|path| key_file.read(path)).transpose()?;
                let mut ring = records.map(|records| {
                    let mut ring = KeyRing::default();
                    records
                        .iter()
                        .filter(|record| record.kind == KeyKind::Tek)
                        .for_each(|record| _ = ring.add(record.kid, &record.key));
                    ring
                });
                Ok(decode(&read(file, settings)?, ring.as_mut()))
            }
            Command::Apply { file } => apply(&read(file, settings)?, connection),
        }
    }
}

/// The rekey commands, each with its last line.
fn read(path: &Path, settings: Settings) -> Result<Vec<(usize, Broadcast)>> {
    let (mut reader, mut commands) = (nmea::Reader::default(), Vec::new());
    for line in lines(input::open(path)?) {
        let (number, line) = line.with_context(|| path.display().to_string())?;
        for message in reader.push(&line) {
            match Broadcast::decode(&message, settings) {
                Ok(command) => commands.extend(command.map(|command| (number, command))),
                Err(error) => note(format_args!("warning: line {number}: {error}")),
            }
        }
        ensure!(
            commands.len() <= MAX_COMMANDS,
            "{} has more than {MAX_COMMANDS} rekey commands",
            path.display()
        );
    }
    if reader.damaged() > 0 {
        note(format_args!(
            "warning: damaged sentences and incomplete messages passed over: {}",
            reader.damaged()
        ));
    }
    ensure!(
        !commands.is_empty(),
        "{} has no sound rekey command among its {} AIS sentences; if a checksum was wrong, try another --crc",
        path.display(),
        reader.sentences()
    );
    Ok(commands)
}

fn decode(commands: &[(usize, Broadcast)], mut ring: Option<&mut KeyRing>) -> Report {
    let (mut report, mut listed) = (Report::default(), Vec::new());
    for (line, command) in commands {
        let Some(outer) = command.datagram.encryption else {
            continue;
        };
        let mi = format!("{:016X}00", outer.mi.map_or(0, |mi| mi.get()));
        report.line(format_args!(
            "Rekey command from MMSI {:09}, under the key {}, MI {mi}",
            command.mmsi, outer.key
        ));
        let mut fields = json!({ "line": line, "mmsi": command.mmsi, "algid": outer.key.algid.0, "kid": outer.key.kid.0, "mi": mi });
        match ring
            .as_deref_mut()
            .map(|ring| look_inside(command, ring, &mut report))
        {
            Some(Ok(rekey)) => fields["rekey"] = rekey,
            Some(Err(error)) => {
                let code = Code::of(&error);
                report.line(format_args!("  {error}")).fail_with(code);
                fields["code"] = code.name().into();
                fields["error"] = error.to_string().into();
            }
            None => {}
        }
        listed.push(fields);
    }
    report.field("commands", listed);
    report
}

fn look_inside(command: &Broadcast, ring: &mut KeyRing, report: &mut Report) -> Result<Value> {
    let kmm = command.open(ring)?;
    let message = Received::parse(&kmm)
        .context("it does not decrypt: the TEK or the cipher mode is wrong")?;
    let mac = message.mac(Revision::default()).context("it has no MAC")?;
    ensure!(message.has_mac(ring, &mac)?, "its MAC is wrong");
    let (Body::Rekey(kek, keysets), header) = (message.body()?, message.header) else {
        bail!("it holds no Rekey")
    };
    let number = header.number.context("it has no message number")?;
    report.line(format_args!(
        "  From RSI {} to RSI {}, number {number}, KEK {}; the MAC is good",
        header.source, header.destination, kek.kid
    ));
    let mut keys = Vec::new();
    for (heading, key) in keysets
        .iter()
        .flat_map(|keyset| keyset.keys.iter().map(|key| (keyset.heading, key)))
    {
        let (keyset_name, name) = (
            heading.name.as_str().trim_end(),
            key.name.as_str().trim_end(),
        );
        report.line(format_args!(
            "  Keyset {} {keyset_name:?}, SLN {}: key ID {} {name:?}",
            heading.id, key.sln, key.kid
        ));
        let activation = heading.activation.map(|time| time.to_string());
        if let Some(time) = &activation {
            report.line(format_args!(
                "  The keyset is meant to become active at {time}"
            ));
        }
        keys.push(json!({ "activation": activation, "erase": key.erase, "keyset": heading.id.0, "keyset_name": keyset_name, "sln": key.sln.0, "kid": key.kid.0, "name": name }));
    }
    Ok(
        json!({ "source": header.source.get(), "destination": header.destination.get(), "number": number, "kek": kek.kid.0, "keys": keys }),
    )
}

/// Applies the commands. A broadcast reaches every station, so it is a failure only if no command
/// is for this module.
fn apply(commands: &[(usize, Broadcast)], connection: &Connection) -> Result<Report> {
    let mut settings = agent::Settings::default();
    settings.journal = journal::path(connection);
    let (mut module, mut agent) = (connection.open()?, Agent::new(settings));
    let (mut results, mut ours) = (Results::new(&module), false);
    for &(line, ref command) in Progress::new("Applying").over(commands.iter()) {
        match agent.handle_ais(&mut module, command) {
            Ok(handled) if is_for_others(handled.outcome) => {
                note(format_args!("line {line}: {}", handled.outcome));
                continue;
            }
            Ok(handled) => results.add(line, &handled),
            // Later commands may be under another key.
            Err(error @ agent::Error::OnlyOfb(_)) => results.add_error(line, error),
            Err(error) => {
                results.add_error(line, error);
                return Ok(results.finish());
            }
        }
        ours = true;
    }
    ensure!(
        ours,
        "no rekey command is for this module, under a TEK that it holds and in this cipher mode"
    );
    Ok(results.finish())
}

fn is_for_others(outcome: Outcome) -> bool {
    matches!(
        outcome,
        Outcome::Misaddressed(..) | Outcome::Undecryptable(..)
    )
}
