//! `p25scm kmf unit lost`.

use anyhow::Result;
use clap::Args;
use p25scm_kmf::{Kmf, Loss, LossOptions, counted};

use super::stored_name;
use crate::kmf::review::Review;
use crate::kmf::status::some_of;
use crate::kmf::{done, list, named, numbers, percent};
use crate::report::Report;

#[derive(Args)]
pub struct Lost {
    /// The unit's name, RSI or serial number
    name: String,
    /// Keep the fleet talking: send new inactive keys, and change over once the radios have them.
    /// Until then the lost radio can listen
    #[arg(long)]
    staged: bool,
    /// With --staged: the percentage of the radios that each stage waits for
    #[arg(long, value_name = "PERCENT", requires = "staged", default_value_t = 100, value_parser = percent)]
    ready: u8,
    /// Replace the keys at once, as is done without --staged. Radios that have been rekeyed cannot
    /// talk with those that have not
    #[arg(long, conflicts_with = "staged")]
    now: bool,
    /// Replace imported keys with generated ones too. That cuts the fleet off from their other users
    #[arg(long)]
    replace_imported: bool,
    #[command(flatten)]
    review: Review,
}

impl Lost {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        let mut options = LossOptions::default();
        (options.staged, options.replace_imported) =
            (self.staged.then_some(self.ready), self.replace_imported);
        let (name, mut loss) = (
            stored_name(kmf, &self.name)?,
            kmf.preview_loss(&self.name, options)?,
        );
        let exception = if loss.compromised.is_empty() {
            ""
        } else {
            ", except the imported ones"
        };
        let question = format!(
            "This replaces every key that {name} held{exception}, and rekeys {}",
            counted(loss.units, "radio")
        );
        let mut report = match self
            .review
            .confirm(&self.describe(&name, &loss), question)?
        {
            Some(report) => report,
            None => {
                loss = kmf.report_lost_with(&self.name, options)?;
                outcome(kmf, &name, &loss)?
            }
        };
        report
            .field("replaced", numbers(&loss.replaced))
            .field("locked_out", loss.locked_out);
        report
            .field("compromised", numbers(&loss.compromised))
            .field("replaced_imported", numbers(&loss.imported));
        report
            .field("units", loss.units)
            .field("ukeks", loss.ukeks)
            .field("staged", self.staged);
        Ok(report)
    }

    fn describe(&self, name: &str, loss: &Loss) -> Vec<String> {
        let (ckrs, radios) = (named(&loss.replaced), counted(loss.units, "other radio"));
        let keys = match (loss.replaced.is_empty(), self.staged) {
            (true, _) => "No key will be replaced, because it holds no present key that this facility has generated.".into(),
            (false, true) => format!(
                "The keys of {ckrs} will be replaced in stages, in {radios}. The whole fleet changes over once {}% of it is ready, and until then the lost radio can listen.",
                self.ready
            ),
            (false, false) => format!(
                "The keys of {ckrs} will be replaced at once, in {radios}. That splits the talkgroups: a radio that has been rekeyed cannot talk with one that has not. --staged avoids the split."
            ),
        };
        let lines = [
            Some(format!("Unit \"{name}\" will be locked out.")),
            Some(keys),
            (loss.ukeks > 0).then(|| format!("{} will get a new UKEK over the air.", counted(loss.ukeks, "radio"))),
            (!loss.compromised.is_empty()).then(|| format!(
                "warning: the imported keys of {} are compromised, and will be left alone. Tell their owner, and import new ones; or use --replace-imported.",
                named(&loss.compromised)
            )),
            (!loss.imported.is_empty()).then(|| format!(
                "warning: the keys of {} were imported; whoever shares them is cut off, and must replace them too.",
                named(&loss.imported)
            )),
            (!loss.locked_out.is_empty()).then(|| format!(
                "warning: units that share its KEK will be locked out too: {}.",
                some_of(&loss.locked_out, loss.locked_out.len())
            )),
            (loss.on_shop_key > 0).then(|| format!(
                "warning: it had a shop key; units that still rely on it, and need `unit provision`: {}.",
                loss.on_shop_key
            )),
        ];
        lines.into_iter().flatten().collect()
    }
}

fn outcome(kmf: &Kmf, name: &str, loss: &Loss) -> Result<Report> {
    let replaced = if loss.replaced.is_empty() {
        "none".into()
    } else {
        list(&loss.replaced)
    };
    let mut report = done(format!(
        "Unit \"{name}\" is locked out. CKRs with new keys: {replaced}."
    ));
    if let Some(stage) = kmf.stage()? {
        report.line(format_args!("Due: {stage}"));
    }
    if !loss.locked_out.is_empty() {
        report.line(format_args!(
            "Units that share its KEK are locked out too, until `unit provision` and `unit unlock`: {}.",
            some_of(&loss.locked_out, loss.locked_out.len())
        ));
    }
    Ok(report)
}
