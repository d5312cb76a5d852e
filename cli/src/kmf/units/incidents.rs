//! The `p25scm kmf unit` commands that order something of a unit, or stop its keys.

use anyhow::Result;
use clap::{Args, Subcommand};
use p25scm_kmf::{Error, Kmf, Standing, UnitFilter, counted};

use super::{Named, stored_name, unit_is};
use crate::confirm::FirmConsent;
use crate::kmf::done;
use crate::kmf::review::DryRun;
use crate::report::{Report, note};

#[derive(Subcommand)]
pub enum Command {
    /// Send a unit, or a whole group, all its keys again
    Rekey(Chosen),
    /// Have units list their keys, to find keys that this facility never sent
    Inventory(Chosen),
    /// Order a unit to erase every key, its UKEK too. Only a keyloader can bring it back
    Zeroize {
        /// The unit
        name: String,
        #[command(flatten)]
        consent: FirmConsent,
    },
    /// Withdraw a zeroize that the unit has not confirmed
    CancelZeroize(Named),
    /// Give a unit no more keys
    Lockout(Named),
    /// Remove a lockout
    Unlock(Named),
    /// Record that a unit was inhibited by its vendor's means. Nothing is sent
    Inhibit(Named),
    /// Record that an inhibited unit was enabled again. Nothing is sent
    Enable(Named),
}

#[derive(Args)]
pub struct Chosen {
    /// The unit
    #[arg(required_unless_present_any = ["group", "all"])]
    name: Option<String>,
    /// Every unit of this group that may be sent keys
    #[arg(long, conflicts_with_all = ["name", "all"])]
    group: Option<String>,
    /// Every unit that may be sent keys
    #[arg(long, conflicts_with = "name")]
    all: bool,
    #[command(flatten)]
    rehearsal: DryRun,
}

impl Chosen {
    /// `what` is what each unit is then due.
    fn order(
        &self,
        kmf: &Kmf,
        what: &str,
        order: impl Fn(&str) -> Result<(), Error>,
    ) -> Result<Report> {
        let order_all = || {
            if let Some(name) = &self.name {
                return order(name).map(|()| 1);
            }
            let mut filter = UnitFilter::default();
            filter.group = self.group.clone();
            kmf.order_each(&filter, &order)
        };
        let (count, mut report);
        if self.rehearsal.dry_run {
            count = kmf.rehearse(order_all)?;
            report = self
                .rehearsal
                .tell(&[format!(
                    "This orders {what} of {}.",
                    counted(count, "radio")
                )])
                .unwrap_or_default();
        } else {
            count = kmf.atomically(order_all)?;
            report = match &self.name {
                Some(name) => unit_is(kmf, name, format_args!("is due {what}"))?,
                None => done(format!("Units that are due {what}: {count}.")),
            };
        }
        report.field("units", count);
        Ok(report)
    }
}

impl Command {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        let (name, state) = match self {
            Self::Rekey(units) => {
                return units.order(kmf, "a full rekey", |name| kmf.request_rekey(name));
            }
            Self::Inventory(units) => {
                return units.order(kmf, "an inventory", |name| kmf.request_inventory(name));
            }
            Self::Zeroize { name, consent } => {
                consent.ask(format_args!(
                    "This has {} erase every key",
                    stored_name(kmf, name)?
                ))?;
                kmf.zeroize(name)?;
                (name, "is due a zeroize, by `serve` or `forward`")
            }
            Self::CancelZeroize(Named { name }) => {
                if kmf.cancel_zeroize(name)? {
                    note(
                        "warning: the zeroize had already been sent or written to a file. Delete that file; if the radio has had it, `unit show` will say so",
                    );
                }
                (name, "is no longer due a zeroize")
            }
            Self::Lockout(Named { name }) => {
                kmf.set_lockout(name, true)?;
                (
                    name,
                    "is locked out. It keeps its keys; `unit lost` replaces them",
                )
            }
            Self::Unlock(Named { name }) => {
                let was_locked_out = kmf.unit_status(name)?.standing == Standing::LockedOut;
                kmf.set_lockout(name, false)?;
                (
                    name,
                    if was_locked_out {
                        "is no longer locked out"
                    } else {
                        "was not locked out, so nothing has changed"
                    },
                )
            }
            Self::Inhibit(Named { name }) => {
                kmf.set_inhibited(name, true)?;
                (name, "is recorded as inhibited; nothing was sent")
            }
            Self::Enable(Named { name }) => {
                kmf.set_inhibited(name, false)?;
                (name, "is recorded as enabled; nothing was sent")
            }
        };
        unit_is(kmf, name, state)
    }
}
