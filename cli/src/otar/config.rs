//! `p25scm otar config`.

use anyhow::{Result, ensure};
use clap::Args;
use p25scm_driver::Transport;
use p25scm_driver::p25::kmm::{Rsi, Status};
use p25scm_files::parse;
use p25scm_otar::agent::{Primitives, RsiUpdate};

use super::rsi;
use crate::device::Connection;
use crate::report::{Report, note};

#[derive(Args)]
pub struct Config {
    /// Set the module's own address, its individual radio set identifier (RSI)
    #[arg(long, value_parser = rsi)]
    rsi: Option<Rsi>,
    /// Set the last message number of the individual RSI [default: unchanged, or 0 with a new RSI]
    #[arg(long, value_parser = parse::number::<u16>)]
    number: Option<u16>,
    /// Set the module's group RSI, or remove it with 0
    #[arg(long, value_parser = rsi)]
    group_rsi: Option<Rsi>,
    /// Set the RSI of the module's key management facility (KMF)
    #[arg(long, value_parser = rsi)]
    kmf_rsi: Option<Rsi>,
    /// Set the message number period (MNP): how far a message number may be ahead of the last.
    /// 65535 lets every replayed message through
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    period: Option<u16>,
}

impl Config {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let mut module = connection.open()?;
        let mut report = Report::on(module.transport().link());
        let is_sealed = module.info()?.otar_mode.is_sealed();
        let mut module = Primitives(&mut module);
        let old = module.addresses()?;
        let (rsi, kmf) = (
            self.rsi.unwrap_or(old.individual.0),
            self.kmf_rsi.unwrap_or(old.kmf),
        );
        ensure!(
            rsi.is_individual(),
            "an individual RSI is from 1 to 9999998"
        );
        ensure!(kmf.is_facility(), "a KMF's RSI is from 1 to 16777214");
        let group = match (old.group.map(|group| group.0), self.group_rsi) {
            (_, Some(new)) if new != Rsi::NONE && !new.is_group() => {
                anyhow::bail!("a group RSI is from 10000000 to 16777214")
            }
            (Some(old), Some(new)) if old != new => Some(RsiUpdate::Change(old, new, 0)),
            (None, Some(new)) if new != Rsi::NONE => Some(RsiUpdate::Add(new, 0)),
            _ => None,
        };
        // Writing back what was read could undo a number that another client has just stored.
        let facility = (self.kmf_rsi.is_some() || self.period.is_some())
            .then(|| RsiUpdate::Kmf(kmf, self.period.unwrap_or(old.period)));
        let individual = (self.number.is_some() || rsi != old.individual.0)
            .then(|| RsiUpdate::Add(rsi, self.number.unwrap_or(0)));
        for update in [facility, individual, group].into_iter().flatten() {
            let status = module.set_rsi(update)?;
            ensure!(
                status == Status::DONE,
                "the module refused the change: {status}"
            );
        }
        let new = module.addresses()?;
        if new.period > u16::MAX / 2 && !is_sealed {
            note(format_args!(
                "warning: with a period of {}, recorded commands can count as new ones; use a --period below 32768",
                new.period
            ));
        }
        let unset = if new.are_unset() && !is_sealed {
            " (unset: the first authentic command sets it)"
        } else {
            ""
        };
        report
            .line(format_args!(
                "RSI:        {}, last message number {}{unset}",
                new.individual.0, new.individual.1
            ))
            .line(
                new.group
                    .map_or("Group RSI:  none".into(), |(rsi, number)| {
                        format!("Group RSI:  {rsi}, last message number {number}")
                    }),
            )
            .line(format_args!(
                "KMF RSI:    {}\nPeriod:     {}",
                new.kmf, new.period
            ))
            .field("rsi", new.individual.0.get())
            .field("number", new.individual.1)
            .field("group_rsi", new.group.map(|group| group.0.get()))
            .field("group_number", new.group.map(|group| group.1))
            .field("kmf_rsi", new.kmf.get())
            .field("period", new.period);
        Ok(report)
    }
}
