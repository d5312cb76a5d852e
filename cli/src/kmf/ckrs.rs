//! `p25scm kmf ckr`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Subcommand;
use p25scm_driver::p25::{Algorithm, Ckr, KeyId, KeyKind};
use p25scm_files::parse;
use p25scm_kmf::{CKR_DISPLAY_CHARACTERS, Kmf, Role, TRANSFER_MAGIC};
use serde_json::json;

use super::files::{Output, kek};
use super::{ckr, done};
use crate::admin::key_file::KeyFileOptions;
use crate::confirm::Consent;
use crate::otar::input;
use crate::pipe::output_name;
use crate::report::{Report, note};

const MAX_TRANSFER_OCTETS: usize = 1 << 20;

#[derive(Subcommand)]
pub enum Command {
    /// Add a CKR, with a generated active and inactive key
    Add {
        /// From 1 to 4095
        #[arg(value_parser = ckr)]
        ckr: Ckr,
        /// Radios show 8 characters
        #[arg(long)]
        name: String,
        /// The cipher: hex, or a name
        #[arg(long, value_parser = algorithm, default_value = "aes256")]
        algid: Algorithm,
    },
    /// List the CKRs, with the IDs of their keys
    List,
    /// Replace both keys of a CKR with generated ones, now
    Replace {
        /// The CKR
        #[arg(value_parser = ckr)]
        ckr: Ckr,
        #[command(flatten)]
        consent: Consent,
    },
    /// Make the TEKs of a key file the inactive keys of the CKRs that their SLNs name
    Import {
        /// The file, or - for standard input
        file: PathBuf,
        /// Make them the active keys instead
        #[arg(long)]
        active: bool,
        #[command(flatten)]
        consent: Consent,
    },
    /// Set the ID of the next generated key. Facilities that share keys should keep far apart
    NextKid {
        /// From 0001 to DFFF
        #[arg(value_parser = parse::key_id)]
        kid: KeyId,
    },
    /// Write the keys of CKRs for another facility
    Send {
        /// The CKRs
        #[arg(required = true, value_name = "CKR", value_parser = ckr)]
        ckrs: Vec<Ckr>,
        /// A key file with one AES-256 KEK, which both facilities have
        #[arg(long, value_name = "KEYFILE")]
        transport_key: PathBuf,
        /// The file, or - for standard output
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Take the keys that another facility has written, into the CKRs of the same numbers
    Take {
        /// The file, or - for standard input
        file: PathBuf,
        /// A key file with one AES-256 KEK, which both facilities have
        #[arg(long, value_name = "KEYFILE")]
        transport_key: PathBuf,
        #[command(flatten)]
        consent: Consent,
    },
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        match self {
            Self::Add { ckr, name, algid } => {
                kmf.add_ckr(*ckr, name, *algid)?;
                if name.trim().len() > CKR_DISPLAY_CHARACTERS {
                    note(format_args!(
                        "warning: radios show only the first {CKR_DISPLAY_CHARACTERS} characters of \"{name}\", or fewer if they are not ASCII"
                    ));
                }
                Ok(done(format!("CKR {ckr} is added.")))
            }
            Self::List => table(kmf),
            Self::NextKid { kid } => {
                kmf.set_next_key_id(*kid)?;
                Ok(done(format!("New keys get the free IDs from {kid} on.")))
            }
            Self::Replace { ckr, consent } => {
                consent.ask(format_args!("This erases both keys of CKR {ckr}"))?;
                kmf.replace_keys(*ckr)?;
                Ok(done(format!("CKR {ckr} has new keys.")))
            }
            Self::Import {
                file,
                active,
                consent,
            } => {
                let (records, role) = (
                    KeyFileOptions::default().read(file)?,
                    if *active {
                        Role::Active
                    } else {
                        Role::Inactive
                    },
                );
                consent.ask("This replaces a key of each CKR in the file")?;
                let mut slns = std::collections::HashSet::new();
                kmf.atomically(|| {
                    let mut new = 0;
                    for record in &records {
                        ensure!(record.kind == KeyKind::Tek, "key {} is a KEK", record.kid);
                        ensure!(
                            slns.insert(record.sln),
                            "the file has two keys for CKR {}; import one at a time",
                            record.sln
                        );
                        new += usize::from(kmf.import_key(
                            Ckr(record.sln.0),
                            role,
                            record.kid,
                            &record.key,
                        )?);
                    }
                    Ok(done(format!("New keys imported: {new}.")))
                })
            }
            Self::Send {
                ckrs,
                transport_key,
                output,
            } => {
                Output::new(output, TRANSFER_MAGIC)?
                    .write(&kmf.export_keys(ckrs, &kek(transport_key)?.key)?)?;
                Ok(done(format!("Wrote {}.", output_name(output))))
            }
            Self::Take {
                file,
                transport_key,
                consent,
            } => {
                consent.ask("This replaces the keys of each CKR in the file")?;
                let new = kmf.import_keys(
                    &input::whole(file, MAX_TRANSFER_OCTETS)?,
                    &kek(transport_key)?.key,
                );
                Ok(done(format!(
                    "New keys imported: {}.",
                    new.with_context(|| file.display().to_string())?
                )))
            }
        }
    }
}

fn table(kmf: &Kmf) -> Result<Report> {
    let (mut report, mut ckrs) = (Report::default(), Vec::new());
    report.line(" CKR  Algorithm  Active  Inactive  Keys       Name");
    for ckr in kmf.ckrs()? {
        let source = if ckr.imported {
            "imported"
        } else {
            "generated"
        };
        report.line(format_args!(
            "{:4}  {:9}  {}  {}    {source:9}  {}",
            ckr.ckr.0, ckr.algorithm, ckr.active, ckr.inactive, ckr.name
        ));
        ckrs.push(json!({
            "ckr": ckr.ckr.0, "name": ckr.name, "algid": ckr.algorithm.id().0,
            "active_kid": ckr.active.0, "inactive_kid": ckr.inactive.0, "imported": ckr.imported,
        }));
    }
    report.field("ckrs", ckrs);
    Ok(report)
}

fn algorithm(text: &str) -> Result<Algorithm> {
    parse::algid(text)?
        .algorithm()
        .context("the module has des, aes128 and aes256")
}
