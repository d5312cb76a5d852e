//! `p25scm kmf ckr`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, Subcommand};
use p25scm_driver::p25::{Algorithm, Ckr, KeyId};
use p25scm_files::parse;
use p25scm_kmf::{CKR_DISPLAY_CHARACTERS, Kmf, Role, TRANSFER_MAGIC};
use serde_json::json;

use super::files::{Output, kek};
use super::keys::{Destroy, show};
use super::review::Review;
use super::{ckr, done};
use crate::admin::key_file::KeyFileOptions;
use crate::otar::input;
use crate::pipe::output_name;
use crate::report::{Report, note};

const MAX_TRANSFER_OCTETS: usize = 1 << 20;

#[derive(Subcommand)]
pub enum Command {
    /// Add a CKR, with a generated active and inactive key
    Add {
        /// The CKR's number, from 1 to 4095
        #[arg(value_parser = ckr)]
        ckr: Ckr,
        /// The CKR's name, of which radios show 8 characters
        #[arg(long)]
        name: String,
        /// The cipher: an ALGID in hex, or a name
        #[arg(long, value_parser = algorithm, default_value = "aes256")]
        algid: Algorithm,
    },
    /// List the CKRs, with the IDs of their keys
    List,
    /// List every key that a CKR has had, and how many units hold each
    Show {
        /// The CKR
        #[arg(value_parser = ckr)]
        ckr: Ckr,
    },
    /// Give a CKR another name
    Rename {
        /// The CKR
        #[arg(value_parser = ckr)]
        ckr: Ckr,
        /// The CKR's new name
        name: String,
    },
    /// Give one traffic key another name
    RenameKey {
        /// The key's ID
        #[arg(value_parser = parse::key_id)]
        kid: KeyId,
        /// The key's new name, such as "AST JAN 27"
        name: String,
    },
    /// Remove a CKR, and have every unit erase its keys
    Remove(Reviewed),
    /// Replace both keys of a CKR with generated ones, now
    Replace(Reviewed),
    /// Make the traffic keys of a key file the inactive keys of the CKRs that their SLNs name
    Import {
        /// The file, or - for standard input
        file: PathBuf,
        /// Make them the active keys instead
        #[arg(long)]
        active: bool,
        #[command(flatten)]
        review: Review,
    },
    /// Erase retired keys from the database for good. Recordings under them can then not be decrypted
    DestroyRetired(Destroy),
    /// Set the ID of the next generated key. Facilities that share keys should keep far apart
    NextKid {
        /// The key ID, in hex from 0001 to DFFF
        #[arg(value_parser = parse::key_id)]
        kid: KeyId,
    },
    /// Write the keys of CKRs for another facility
    Send {
        /// The CKRs
        #[arg(required = true, value_name = "CKR", value_delimiter = ',', value_parser = ckr)]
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
        review: Review,
    },
}

#[derive(Args)]
pub struct Reviewed {
    /// The CKR
    #[arg(value_parser = ckr)]
    ckr: Ckr,
    #[command(flatten)]
    review: Review,
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        match self {
            Self::Add { ckr, name, algid } => {
                kmf.add_ckr(*ckr, name, *algid)?;
                warn_if_long(name);
                Ok(done(format!("CKR {ckr} is added.")))
            }
            Self::List => table(kmf),
            Self::Show { ckr } => show(kmf, *ckr),
            Self::Rename { ckr, name } => {
                kmf.rename_ckr(*ckr, name)?;
                warn_if_long(name);
                Ok(done(format!(
                    "CKR {ckr} is renamed. Its present keys keep their names."
                )))
            }
            Self::RenameKey { kid, name } => {
                kmf.rename_key(*kid, name)?;
                Ok(done(format!(
                    "Key {kid} is renamed. Radios learn the name when they are next sent the key."
                )))
            }
            Self::NextKid { kid } => {
                kmf.set_next_key_id(*kid)?;
                Ok(done(format!("New keys get the free IDs from {kid} on.")))
            }
            Self::Remove(Reviewed { ckr, review }) => {
                let message = format!(
                    "CKR {ckr} is removed. Its keys are retired, and units are due to erase them."
                );
                review.change(
                    kmf,
                    format_args!("This removes CKR {ckr}"),
                    || kmf.remove_ckr(*ckr),
                    &message,
                )
            }
            Self::Replace(Reviewed { ckr, review }) => {
                let message = format!("CKR {ckr} has new keys.");
                review.change(
                    kmf,
                    format_args!("This erases both keys of CKR {ckr}"),
                    || kmf.replace_keys(*ckr),
                    &message,
                )
            }
            Self::Import {
                file,
                active,
                review,
            } => {
                let records = KeyFileOptions::default().read(file)?;
                let role = if *active {
                    Role::Active
                } else {
                    Role::Inactive
                };
                review.run(kmf, "This replaces a key of each CKR in the file", || {
                    Ok(done(format!(
                        "New keys imported: {}.",
                        kmf.import_records(&records, role)?
                    )))
                })
            }
            Self::DestroyRetired(destroy) => destroy.run(kmf),
            Self::Send {
                ckrs,
                transport_key,
                output,
            } => {
                let (file, key) = (Output::new(output, TRANSFER_MAGIC)?, kek(transport_key)?);
                kmf.atomically(|| file.fill(&kmf.export_keys(ckrs, &key.key)?))?
                    .finish()?;
                Ok(done(format!("Wrote {}.", output_name(output))))
            }
            Self::Take {
                file,
                transport_key,
                review,
            } => {
                let (octets, key) = (
                    input::whole(file, MAX_TRANSFER_OCTETS)?,
                    kek(transport_key)?,
                );
                review.run(
                    kmf,
                    "This replaces the keys of each CKR in the file",
                    || {
                        let new = kmf
                            .import_keys(&octets, &key.key)
                            .with_context(|| file.display().to_string())?;
                        Ok(done(format!("New keys imported: {new}.")))
                    },
                )
            }
        }
    }
}

fn warn_if_long(name: &str) {
    if name.trim().len() > CKR_DISPLAY_CHARACTERS {
        note(format_args!(
            "warning: radios show only the first {CKR_DISPLAY_CHARACTERS} characters of \"{name}\", or fewer if they are not ASCII"
        ));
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
        let warning = if ckr.compromised {
            "  (compromised)"
        } else {
            ""
        };
        report.line(format_args!(
            "{:4}  {:9}  {}  {}    {source:9}  {}{warning}",
            ckr.ckr.0, ckr.algorithm, ckr.active, ckr.inactive, ckr.name
        ));
        ckrs.push(json!({
            "ckr": ckr.ckr.0, "name": ckr.name, "algid": ckr.algorithm.id().0,
            "active_kid": ckr.active.0, "inactive_kid": ckr.inactive.0, "imported": ckr.imported,
            "active_name": ckr.active_name, "inactive_name": ckr.inactive_name, "compromised": ckr.compromised,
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
