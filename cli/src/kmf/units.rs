//! `p25scm kmf unit`.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, Subcommand};
use p25scm_driver::p25::kmm::Rsi;
use p25scm_driver::p25::{Ckr, KeysetId};
use p25scm_files::units::{self, text_cell};
use p25scm_kmf::{Kmf, NewUnit, Provisioning};
use zeroize::Zeroizing;

use super::files::{Output, kek};
use super::{ckr, date, done, list, numbers, oversight};
use crate::confirm::{Consent, FirmConsent};
use crate::otar::{input, rsi};
use crate::pipe::{is_dash, output_name};
use crate::progress::Progress;
use crate::report::{Report, note};

#[derive(Subcommand)]
pub enum Command {
    /// Add a unit
    Add {
        /// Up to 35 characters
        name: String,
        /// Its individual RSI
        #[arg(long, value_parser = rsi)]
        rsi: Rsi,
        /// Its serial number
        #[arg(long)]
        serial: String,
        #[command(flatten)]
        kek: Kek,
    },
    /// Add all the units of a CSV file, or none: name, rsi, serial, and perhaps ckrs and group
    Import {
        /// The file, or - for standard input
        file: PathBuf,
        /// A key file with the shop key that they all hold [default: generated UKEKs]
        #[arg(long, value_name = "KEYFILE")]
        shop_key: Option<PathBuf>,
    },
    /// Write the units as CSV, without keys
    Export {
        /// The file, or - for standard output
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// List the units
    List,
    /// Give a unit CKRs
    Assign(Ckrs),
    /// Take CKRs from a unit, and have their keys deleted there
    Unassign {
        #[command(flatten)]
        ckrs: Ckrs,
        #[command(flatten)]
        consent: Consent,
    },
    /// Write a unit's UKEK, in the clear, as a key file for `keys load`
    ExportUkek {
        /// The unit
        name: String,
        /// A new file, or - for standard output
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Replace a unit's UKEK over the air
    ReplaceUkek {
        /// The unit
        name: String,
    },
    /// Start a unit afresh with a KEK from a keyloader, as after a zeroize
    Provision {
        /// The unit
        name: String,
        #[command(flatten)]
        kek: Kek,
        #[command(flatten)]
        consent: Consent,
    },
    /// Send a unit all its keys again
    Rekey {
        /// The unit
        name: String,
    },
    /// Order a unit to erase every key, its UKEK too. Only a keyloader can bring it back
    Zeroize {
        /// The unit
        name: String,
        #[command(flatten)]
        consent: FirmConsent,
    },
    /// Give a unit no more keys
    Lockout {
        /// The unit
        name: String,
    },
    /// Remove a lockout
    Unlock {
        /// The unit
        name: String,
    },
    /// Lock a unit out, and replace every key that it held
    Lost {
        /// The unit
        name: String,
        #[command(flatten)]
        consent: Consent,
    },
    /// Record that a unit was inhibited. Nothing is sent
    Inhibit {
        /// The unit
        name: String,
    },
    /// Record that it was enabled again. Nothing is sent
    Enable {
        /// The unit
        name: String,
    },
    /// Require a unit to sign the requests that it cannot give a MAC
    RequireSignature {
        /// The unit
        name: String,
        /// Its public key in PEM
        #[arg(required_unless_present = "off")]
        public_key: Option<PathBuf>,
        /// Lift the requirement
        #[arg(long, conflicts_with = "public_key")]
        off: bool,
    },
}

#[derive(Args)]
pub struct Ckrs {
    /// The unit or the group
    pub name: String,
    /// The CKRs
    #[arg(required = true, value_name = "CKR", value_parser = ckr)]
    pub ckrs: Vec<Ckr>,
}

impl Ckrs {
    pub fn confirm_loss(&self, consent: &Consent) -> Result<()> {
        let (name, ckrs) = (&self.name, list(&self.ckrs));
        consent.ask(format_args!(
            "This has {name} erase the keys of CKRs {ckrs}"
        ))
    }
}

#[derive(Args)]
pub struct Kek {
    /// A key file with its own KEK [default: a generated one, for `unit export-ukek`]
    #[arg(long, value_name = "KEYFILE")]
    ukek: Option<PathBuf>,
    /// A key file with a KEK that many units hold. The first rekey replaces it
    #[arg(long, value_name = "KEYFILE", conflicts_with = "ukek")]
    shop_key: Option<PathBuf>,
}

impl Kek {
    fn with(&self, work: impl FnOnce(Provisioning<'_>) -> Result<()>) -> Result<()> {
        match (&self.ukek, &self.shop_key) {
            (Some(path), _) => work(Provisioning::Ukek(&kek(path)?)),
            (_, Some(path)) => work(Provisioning::ShopKey(&kek(path)?)),
            _ => work(Provisioning::Generated),
        }
    }
}

impl Command {
    fn confirm(&self, kmf: &Kmf) -> Result<()> {
        let known = |name| kmf.unit_status(name).map(|unit| unit.name);
        match self {
            Self::Zeroize { name, consent } => {
                consent.ask(format_args!("This has {} erase every key", known(name)?))
            }
            Self::Lost { name, consent } => consent.ask(format_args!(
                "This replaces every key that {} held, and locks out any unit that shares its KEK",
                known(name)?
            )),
            Self::Provision { name, consent, .. } => {
                consent.ask(format_args!("This replaces the UKEK of {}", known(name)?))
            }
            Self::Unassign { ckrs, consent } => ckrs.confirm_loss(consent),
            _ => Ok(()),
        }
    }

    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        self.confirm(kmf)?;
        let (name, outcome, state) = match self {
            Self::Import { file, shop_key } => {
                return import(
                    kmf,
                    file,
                    Kek {
                        ukek: None,
                        shop_key: shop_key.clone(),
                    },
                );
            }
            Self::Export { output } => return export(kmf, output),
            Self::List => return Ok(oversight::table(&kmf.units()?)),
            Self::ExportUkek { name, output } => return export_ukek(kmf, name, output),
            Self::Lost { name, .. } => return lost(kmf, name),
            Self::Add {
                name,
                rsi,
                serial,
                kek,
            } => {
                kek.with(|kek| {
                    Ok(kmf.add_unit(
                        NewUnit {
                            name,
                            rsi: *rsi,
                            serial,
                        },
                        kek,
                    )?)
                })?;
                (name, Ok(()), "is added")
            }
            Self::Provision { name, kek, .. } => {
                kek.with(|kek| Ok(kmf.reprovision(name, kek)?))?;
                (
                    name,
                    Ok(()),
                    "starts afresh; a keyloader must give it that KEK",
                )
            }
            Self::Assign(Ckrs { name, ckrs }) => {
                (name, kmf.assign(name, ckrs), "is assigned those CKRs")
            }
            Self::Unassign {
                ckrs: Ckrs { name, ckrs },
                ..
            } => (
                name,
                kmf.unassign(name, ckrs),
                "has those CKRs only if a group gives them",
            ),
            Self::ReplaceUkek { name } => (name, kmf.replace_ukek(name), "is due a new UKEK"),
            Self::Rekey { name } => (name, kmf.request_rekey(name), "is due a full rekey"),
            Self::Zeroize { name, .. } => (
                name,
                kmf.zeroize(name),
                "is due a zeroize, by `serve` or `forward`",
            ),
            Self::Lockout { name } => (
                name,
                kmf.set_lockout(name, true),
                "is locked out. It keeps its keys; `unit lost` replaces them",
            ),
            Self::Unlock { name } => (name, kmf.set_lockout(name, false), "is not locked out"),
            Self::Inhibit { name } => (
                name,
                kmf.set_inhibited(name, true),
                "is recorded as inhibited; nothing was sent",
            ),
            Self::Enable { name } => (
                name,
                kmf.set_inhibited(name, false),
                "is recorded as enabled; nothing was sent",
            ),
            Self::RequireSignature {
                name,
                public_key,
                off,
            } => {
                let pem = public_key.as_deref().map(input::pem).transpose()?;
                let state = if *off {
                    "need not sign its requests"
                } else {
                    "must sign the requests that have no MAC"
                };
                (
                    name,
                    kmf.require_signature(name, pem.as_deref().map(String::as_str)),
                    state,
                )
            }
        };
        outcome?;
        Ok(done(format!("Unit \"{}\" {state}.", name.trim())))
    }
}

fn import(kmf: &Kmf, path: &Path, kek: Kek) -> Result<Report> {
    let list = units::read(input::open(path)?).with_context(|| path.display().to_string())?;
    ensure!(
        !list.units.is_empty(),
        "{} has a heading, and no units",
        path.display()
    );
    if list.guessed_code_page {
        note(
            "warning: the file is not Unicode, and was read as Windows-1252; check names that are not ASCII",
        );
    }
    if !list.ignored_columns.is_empty() {
        note(format_args!(
            "warning: these columns are not read: {:?}",
            list.ignored_columns
        ));
    }
    kek.with(|kek| {
        kmf.atomically(|| {
            for unit in Progress::new("Importing").over(list.units.iter()) {
                let (name, rsi, serial) = (&unit.name, unit.rsi, &unit.serial);
                (kmf.add_unit(NewUnit { name, rsi, serial }, kek))
                    .and_then(|()| {
                        if unit.ckrs.is_empty() {
                            Ok(())
                        } else {
                            kmf.assign(name, &unit.ckrs)
                        }
                    })
                    .and_then(|()| {
                        unit.group
                            .as_ref()
                            .map_or(Ok(()), |group| kmf.join(group, name))
                    })
                    .with_context(|| {
                        format!(
                            "nothing was imported from {}: line {}",
                            path.display(),
                            unit.line
                        )
                    })?;
            }
            Ok(())
        })
    })?;
    let mut report = done(format!("Units imported: {}.", list.units.len()));
    report.field("imported", list.units.len());
    Ok(report)
}

fn export(kmf: &Kmf, path: &Path) -> Result<Report> {
    // Without the byte order mark, Excel takes UTF-8 for a code page.
    const HEADING: &str = "\u{FEFF}name,rsi,serial,ckrs,standing,heard\r\n";
    let (output, mut csv) = (
        Output::new(path, HEADING.as_bytes())?,
        String::from(HEADING),
    );
    let units = kmf.units()?;
    for unit in &units {
        let (name, serial, heard) = (
            text_cell(&unit.name),
            text_cell(&unit.serial),
            unit.heard.map(date).unwrap_or_default(),
        );
        write!(
            csv,
            "{name},{},{serial},{},{},{heard}\r\n",
            unit.rsi,
            list(&unit.ckrs),
            unit.standing
        )?;
    }
    output.write(csv.as_bytes())?;
    Ok(done(format!(
        "Units written to {}: {}.",
        output_name(path),
        units.len()
    )))
}

fn export_ukek(kmf: &Kmf, name: &str, path: &Path) -> Result<Report> {
    ensure!(
        is_dash(path) || !path.exists(),
        "{} exists already, and may hold another key",
        path.display()
    );
    let (output, ukek) = (Output::new(path, b"")?, kmf.export_ukek(name)?);
    let (keyset, algid) = (
        ukek.keyset.unwrap_or(KeysetId::default_for(ukek.sln)),
        ukek.key.algorithm().id(),
    );
    let mut csv = Zeroizing::new(String::with_capacity(256));
    write!(
        csv,
        "keyset,sln,type,algid,kid,key,name\n{keyset},{},kek,0x{:02X},{},0x",
        ukek.sln, algid.0, ukek.kid
    )?;
    ukek.key
        .expose()
        .iter()
        .try_for_each(|octet| write!(csv, "{octet:02X}"))?;
    csv.push_str(",UKEK\n");
    output.write(csv.as_bytes())?;
    Ok(done(format!(
        "Wrote {}. It holds a clear key: delete it once the unit has it.",
        output_name(path)
    )))
}

fn lost(kmf: &Kmf, name: &str) -> Result<Report> {
    let loss = kmf.report_lost(name)?;
    let replaced = if loss.replaced.is_empty() {
        "none".into()
    } else {
        list(&loss.replaced)
    };
    let mut report = done(format!(
        "Unit \"{}\" is locked out. CKRs with new keys: {replaced}.",
        name.trim()
    ));
    if !loss.imported.is_empty() {
        note(format_args!(
            "warning: the keys of CKRs {} were imported; whoever shares them must replace them too",
            list(&loss.imported)
        ));
    }
    if !loss.locked_out.is_empty() {
        report.line(format_args!(
            "Units that share its KEK are locked out too, until `unit provision` and `unit unlock`: {}.",
            oversight::some_of(&loss.locked_out)
        ));
    }
    if loss.on_shop_key > 0 {
        note(format_args!(
            "warning: it had a shop key; units that still rely on it, and need `unit provision`: {}",
            loss.on_shop_key
        ));
    }
    (report.field("replaced", numbers(&loss.replaced))).field("locked_out", loss.locked_out);
    Ok(report)
}
