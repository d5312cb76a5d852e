//! The `p25scm kmf unit` commands that make and change a unit's record.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::BoolishValueParser;
use clap::{ArgGroup, Args, Subcommand};
use p25scm_driver::p25::kmm::Rsi;
use p25scm_kmf::{Departure, Kmf, NewUnit, Provisioning};

use super::ukeks::Kek;
use super::{Ckrs, name_in_service, stored_name, unit_is};
use crate::confirm::{Consent, FirmConsent};
use crate::kmf::review::Review;
use crate::kmf::{done, named, numbers};
use crate::otar::{input, rsi};
use crate::report::{Report, note};

#[derive(Subcommand)]
pub enum Command {
    /// Add a unit
    Add(Add),
    /// Give a unit another name
    Rename {
        /// The unit
        name: String,
        /// The unit's new name
        new_name: String,
    },
    /// Change a unit's notes or options, or correct a mistyped RSI or serial number
    Set(Set),
    /// Put a spare radio in a unit's place, with the same name, RSI and CKRs, and a new UKEK
    Swap {
        /// The unit
        name: String,
        /// The spare's serial number
        #[arg(long)]
        serial: String,
        #[command(flatten)]
        kek: Kek,
        #[command(flatten)]
        consent: Consent,
    },
    /// Take a unit out of service for good. Its RSI becomes free, and its history is kept
    Retire {
        /// The unit
        name: String,
        #[command(flatten)]
        consent: FirmConsent,
    },
    /// Give a unit CKRs
    Assign(Ckrs),
    /// Take CKRs from a unit, and have their keys deleted there
    Unassign {
        #[command(flatten)]
        ckrs: Ckrs,
        #[command(flatten)]
        review: Review,
    },
    /// Require a unit to sign the requests that it cannot give a MAC
    RequireSignature {
        /// The unit
        name: String,
        /// A file with the unit's public key, in PEM
        #[arg(required_unless_present = "off")]
        public_key: Option<PathBuf>,
        /// Lift the requirement
        #[arg(long, conflicts_with = "public_key")]
        off: bool,
    },
}

#[derive(Args)]
pub struct Add {
    /// The unit's name, of up to 35 characters
    name: String,
    /// The radio's individual radio set identifier (RSI)
    #[arg(long, value_parser = rsi)]
    rsi: Rsi,
    /// The radio's serial number
    #[arg(long)]
    serial: String,
    #[command(flatten)]
    kek: Kek,
    /// Also generate a DES UKEK, so that the unit can have both AES and DES CKRs
    #[arg(long)]
    with_des_ukek: bool,
    /// Bind each wrapped key to its role. Only for a p25scm module that was sealed with --bound-wraps
    #[arg(long, conflicts_with = "with_des_ukek")]
    bound_wraps: bool,
    /// Put the unit into this group. It may be given more than once
    #[arg(long)]
    group: Vec<String>,
    /// Notes on the unit, such as who carries it
    #[arg(long, value_name = "TEXT")]
    notes: Option<String>,
}

#[derive(Args)]
#[command(group = ArgGroup::new("changes").required(true).multiple(true))]
pub struct Set {
    /// The unit
    name: String,
    /// New notes on the unit; "" removes them
    #[arg(long, group = "changes", value_name = "TEXT")]
    notes: Option<String>,
    /// The RSI that the radio really has. Nothing is sent to the radio
    #[arg(long, group = "changes", value_parser = rsi)]
    rsi: Option<Rsi>,
    /// The serial number that the radio really has. For another radio, use `unit swap`
    #[arg(long, group = "changes")]
    serial: Option<String>,
    /// Whether each wrapped key is bound to its role, which must match how the module was sealed
    #[arg(long, group = "changes", value_name = "on|off", hide_possible_values = true, value_parser = BoolishValueParser::new())]
    bound_wraps: Option<bool>,
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        match self {
            Self::Add(add) => add.run(kmf),
            Self::Rename { name, new_name } => {
                let old = stored_name(kmf, name)?;
                kmf.rename_unit(name, new_name)?;
                Ok(done(format!(
                    "Unit \"{old}\" is now \"{}\".",
                    stored_name(kmf, new_name)?
                )))
            }
            Self::Set(set) => set.run(kmf),
            Self::Swap {
                name,
                serial,
                kek,
                consent,
            } => {
                let name = &name_in_service(kmf, name)?;
                consent.ask(format_args!(
                    "This retires the present radio of {name}, and gives the unit a new UKEK"
                ))?;
                let departure = kek
                    .read()?
                    .give(kmf, name, |kek| kmf.swap_unit(name, serial, kek))?;
                let mut report = unit_is(
                    kmf,
                    name,
                    format_args!("is now the radio {}", serial.trim()),
                )?;
                kek.advise(&mut report, name);
                Ok(departed(report, &departure))
            }
            Self::Retire { name, consent } => {
                let unit = kmf.unit_status(name)?;
                consent.ask(format_args!(
                    "This retires {} for good, and frees RSI {}",
                    unit.name, unit.rsi
                ))?;
                let departure = kmf.retire_unit(name)?;
                let report = done(format!(
                    "Unit \"{}\" is retired, and RSI {} is free.",
                    unit.name, unit.rsi
                ));
                Ok(departed(report, &departure))
            }
            Self::Assign(Ckrs { name, ckrs }) => {
                kmf.assign(name, ckrs)?;
                unit_is(kmf, name, format_args!("is assigned {}", named(ckrs)))
            }
            Self::Unassign {
                ckrs: Ckrs { name, ckrs },
                review,
            } => review.run(
                kmf,
                format_args!("This has {name} erase the keys of {}", named(ckrs)),
                || {
                    kmf.unassign(name, ckrs)?;
                    let mut report = unit_is(
                        kmf,
                        name,
                        format_args!("is not itself assigned {}", named(ckrs)),
                    )?;
                    let unit = kmf.unit_status(name)?;
                    for group in unit.groups {
                        let mut kept = kmf.group(&group)?.ckrs;
                        kept.retain(|ckr| ckrs.contains(ckr));
                        if !kept.is_empty() {
                            report.line(format_args!(
                                "It still has {}, through the group {group}.",
                                named(&kept)
                            ));
                        }
                    }
                    report.field("ckrs", numbers(&unit.ckrs));
                    Ok(report)
                },
            ),
            Self::RequireSignature {
                name,
                public_key,
                off,
            } => {
                let pem = public_key.as_deref().map(input::pem).transpose()?;
                kmf.require_signature(name, pem.as_deref().map(String::as_str))?;
                unit_is(
                    kmf,
                    name,
                    if *off {
                        "need not sign its requests"
                    } else {
                        "must sign the requests that have no MAC"
                    },
                )
            }
        }
    }
}

impl Add {
    fn run(&self, kmf: &Kmf) -> Result<Report> {
        let (name, rsi, serial, keks) = (&*self.name, self.rsi, &*self.serial, self.kek.read()?);
        kmf.atomically(|| {
            keks.give(kmf, name, |kek| {
                kmf.add_unit(NewUnit { name, rsi, serial }, kek)
            })?;
            if self.with_des_ukek {
                kmf.add_ukek(name, Provisioning::Generated)?;
            }
            kmf.set_bound_wraps(name, self.bound_wraps)?;
            kmf.set_notes(name, self.notes.as_deref().unwrap_or_default())?;
            self.group
                .iter()
                .try_for_each(|group| kmf.join(group, name))
        })?;
        unit_is(kmf, name, "is added")
    }
}

impl Set {
    fn run(&self, kmf: &Kmf) -> Result<Report> {
        let name = &name_in_service(kmf, &self.name)?;
        kmf.atomically(|| {
            (self.notes.as_ref()).map_or(Ok(()), |notes| kmf.set_notes(name, notes))?;
            self.rsi.map_or(Ok(()), |rsi| kmf.correct_rsi(name, rsi))?;
            (self.serial.as_ref()).map_or(Ok(()), |serial| kmf.correct_serial(name, serial))?;
            (self.bound_wraps).map_or(Ok(()), |bound| kmf.set_bound_wraps(name, bound))
        })?;
        unit_is(kmf, name, "is updated")
    }
}

fn departed(mut report: Report, departure: &Departure) -> Report {
    let Departure { serial, ckrs, .. } = departure;
    if !ckrs.is_empty() {
        note(format_args!(
            "warning: the radio {serial} may still hold the keys of {}. Zeroize it by hand; if it is missing, run `kmf unit lost \"serial:{serial}\"`",
            named(ckrs)
        ));
    }
    report.field("may_hold", numbers(ckrs));
    report
}
