//! `p25scm kmf ckr show` and `destroy-retired`: the keys that a CKR has had.

use anyhow::{Result, ensure};
use clap::Args;
use p25scm_driver::p25::Ckr;
use p25scm_kmf::{KeyInfo, Kmf, RetiredKeys, counted, format_time};
use serde_json::{Value, json};

use super::review::DryRun;
use super::{ckr, columns, done, time};
use crate::code::Code;
use crate::confirm::{ask, was_typed};
use crate::report::Report;

#[derive(Args)]
pub struct Destroy {
    /// Only the retired keys of these CKRs [default: those of every CKR]
    #[arg(value_name = "CKR", value_delimiter = ',', value_parser = ckr)]
    ckrs: Vec<Ckr>,
    /// Only keys that were retired before this date
    #[arg(long, value_name = "DATE", value_parser = time::start)]
    before: Option<i64>,
    /// Confirm it: there is no way back. Without this, a command that was typed asks
    #[arg(long)]
    yes: bool,
    #[command(flatten)]
    rehearsal: DryRun,
}

impl Destroy {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        let mut which = RetiredKeys::default();
        (which.ckrs, which.until) = (self.ckrs.clone(), self.before);
        let mut kids = kmf.rehearse(|| kmf.destroy_retired_keys(&which))?;
        let ids = Vec::from_iter(kids.iter().map(ToString::to_string)).join(" ");
        let lines = [format!("Retired keys to destroy: {}. {ids}", kids.len())
            .trim_end()
            .into()];
        let mut report = match self.rehearsal.tell(&lines) {
            Some(report) => report,
            None => {
                if !self.yes {
                    ensure!(
                        was_typed(),
                        Code::NotConfirmed
                            .error("destroying keys cannot be undone, so it needs --yes")
                    );
                    ask(format_args!(
                        "This destroys {} for good",
                        counted(kids.len(), "key")
                    ))?;
                }
                kids = kmf.destroy_retired_keys(&which)?;
                done(format!(
                    "Keys destroyed: {}. Earlier backups and exports still hold them.",
                    kids.len()
                ))
            }
        };
        report.field("kids", Vec::from_iter(kids.iter().map(|kid| kid.0)));
        Ok(report)
    }
}

pub fn show(kmf: &Kmf, ckr: Ckr) -> Result<Report> {
    let (mut report, mut rows, mut keys) = (Report::default(), Vec::new(), Vec::new());
    for spread in kmf.ckr_keys(ckr)? {
        let (key, mut fields) = (&spread.key, key_fields(&spread.key));
        let held = key.role.map_or(spread.held_by.to_string(), |_| {
            format!("{} of {}", spread.held_by, spread.due_to)
        });
        let retired = key.retired.map(format_time).unwrap_or_default();
        rows.push([
            key.kid.to_string(),
            key.name.clone(),
            key.keyset.to_string(),
            key.state(),
            held,
            retired,
        ]);
        (fields["held_by"], fields["due_to"]) = (spread.held_by.into(), spread.due_to.into());
        fields["state"] = key.state().into();
        keys.push(fields);
    }
    columns(
        &mut report,
        ["Key ID", "Name", "Keyset", "State", "Held by", "Retired"],
        &rows,
    );
    report.field("ckr", ckr.0).field("keys", keys);
    Ok(report)
}

pub fn key_fields(key: &KeyInfo) -> Value {
    json!({
        "kid": key.kid.0, "name": key.name, "algid": key.algid.0, "keyset": key.keyset.0, "sln": key.sln.0,
        "imported": key.imported, "compromised": key.compromised, "created": key.created.map(format_time),
        "retired": key.retired.map(format_time), "destroyed": key.destroyed.map(format_time),
    })
}
