//! The `p25scm kmf unit` commands about a unit's unique key encryption key (UKEK).

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, Subcommand};
use p25scm_driver::p25::KeysetId;
use p25scm_kmf::{Keks, Kmf};
use zeroize::Zeroizing;

use super::{Named, stored_name, unit_is};
use crate::confirm::Consent;
use crate::kmf::done;
use crate::kmf::files::{Output, keks};
use crate::pipe::output_name;
use crate::report::Report;

#[derive(Subcommand)]
pub enum Command {
    /// Write a unit's UKEK, in the clear, as a key file for `keys load`. `kmf export` writes a container
    ExportUkek {
        /// The unit
        name: String,
        /// A new file, or - for standard output
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Replace a unit's UKEK over the air
    ReplaceUkek(Named),
    /// Start a unit afresh with a UKEK from a keyloader, as after a zeroize or a repair
    Provision {
        /// The unit
        name: String,
        #[command(flatten)]
        kek: Kek,
        #[command(flatten)]
        consent: Consent,
    },
    /// Give a unit a second UKEK, DES beside AES or the reverse, so that it can have CKRs of both
    AddUkek {
        /// The unit
        name: String,
        #[command(flatten)]
        kek: Kek,
    },
    /// Have a unit erase the DES UKEK that it has beside its AES one
    RemoveDesUkek(Named),
}

#[derive(Args)]
pub struct Kek {
    /// A key file with the unit's own KEK, or with an AES and a DES one [default: a generated UKEK]
    #[arg(long, value_name = "KEYFILE")]
    pub ukek: Option<PathBuf>,
    /// A key file with a KEK that many units hold. The first rekey replaces it
    #[arg(long, value_name = "KEYFILE", conflicts_with = "ukek")]
    pub shop_key: Option<PathBuf>,
}

impl Kek {
    pub fn read(&self) -> Result<Keks> {
        let path = self.ukek.as_deref().or(self.shop_key.as_deref());
        path.map_or(Ok(Keks::default()), |path| {
            keks(path, self.shop_key.is_some())
        })
    }

    /// Adds the next step to the report of a unit that has been given a KEK.
    pub fn advise(&self, report: &mut Report, name: &str) {
        match self.ukek.as_ref().or(self.shop_key.as_ref()) {
            Some(path) => report.line(format_args!("Next: load the KEK of {} into the radio with a keyloader.", path.display())),
            None => report.line(format_args!(
                "Next: write its new UKEK with `kmf export --ukeks --unit {name:?} -o FILE.ekc`, and load that into the radio with a keyloader."
            )),
        };
    }
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        match self {
            Self::ExportUkek { name, output } => export(kmf, name, output),
            Self::ReplaceUkek(Named { name }) => {
                kmf.replace_ukek(name)?;
                unit_is(kmf, name, "is due a new UKEK")
            }
            Self::Provision { name, kek, consent } => {
                let stored = stored_name(kmf, name)?;
                consent.ask(format_args!("This replaces the UKEK of {stored}"))?;
                kek.read()?
                    .give(kmf, name, |kek| kmf.reprovision(name, kek))?;
                let mut report = unit_is(kmf, name, "starts afresh, with a new UKEK")?;
                kek.advise(&mut report, &stored);
                Ok(report)
            }
            Self::AddUkek { name, kek } => {
                kek.read()?.give(kmf, name, |kek| kmf.add_ukek(name, kek))?;
                let mut report = unit_is(
                    kmf,
                    name,
                    "has an AES and a DES UKEK, and its messages are under the AES one",
                )?;
                kek.advise(&mut report, &stored_name(kmf, name)?);
                Ok(report)
            }
            Self::RemoveDesUkek(Named { name }) => {
                kmf.remove_des_ukek(name)?;
                unit_is(kmf, name, "is due to erase its DES UKEK")
            }
        }
    }
}

fn export(kmf: &Kmf, name: &str, path: &Path) -> Result<Report> {
    let output = Output::key_file(path)?;
    let filled = kmf.atomically(|| {
        // With room for all, it never moves and so leaves no copy.
        let mut csv = Zeroizing::new(String::with_capacity(1024));
        csv.push_str("keyset,sln,type,algid,kid,key,name\n");
        let groups = kmf.export_ukeks(&[name], "in the clear")?;
        for ukek in groups.iter().flat_map(|group| &group.keys) {
            let (keyset, algid) = (
                ukek.keyset.unwrap_or(KeysetId::default_for(ukek.sln)),
                ukek.key.algorithm().id(),
            );
            write!(
                csv,
                "{keyset},{},kek,0x{:02X},{},0x",
                ukek.sln, algid.0, ukek.kid
            )?;
            (ukek.key.expose().iter()).try_for_each(|octet| write!(csv, "{octet:02X}"))?;
            // A name can begin as a spreadsheet's formula does, and then it is left out.
            let name = ukek.name.as_str();
            let is_plain =
                name.starts_with(char::is_alphabetic) && !name.contains([',', ';', '"', '|']);
            writeln!(csv, ",{}", if is_plain { name } else { "UKEK" })?;
        }
        output.fill(csv.as_bytes())
    })?;
    filled.finish()?;
    Ok(done(format!(
        "Wrote {}. It holds a clear key: delete it once the unit has it.",
        output_name(path)
    )))
}
