//! How far the fleet has recovered from the loss of a unit.

use p25scm_p25::Ckr;
use serde_json::Value;

use crate::error::Result;
use crate::needs::BEHIND;
use crate::{AuditEntry, AuditFilter, Kmf, Role, Stage, UnitStatus};

/// The most units that a [`Recovery`] names.
const UNITS_NAMED: usize = 10;

/// How the fleet stands after a unit was reported lost.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    /// The audit log's entry for the latest report of the loss.
    pub report: AuditEntry,
    /// The CKRs whose keys were replaced, or are being replaced, because of the loss.
    pub ckrs: Vec<Ckr>,
    /// The imported CKRs that the loss compromised, and that still await new keys.
    pub compromised: Vec<Ckr>,
    /// The keys were to be replaced in stages.
    pub is_staged: bool,
    /// What the staged replacement is waiting for. None once that is over.
    pub stage: Option<Stage>,
    /// No generated key that a lost unit may hold is active any longer.
    pub has_changed_over: bool,
    /// A backup has been made since the report, and since the last of the stages.
    pub is_backed_up: bool,
    /// How many other units are sent the keys of `ckrs`.
    pub units: usize,
    /// How many of those units have confirmed everything that they are due.
    pub current: usize,
    /// The first few units that the stage, or else the rekey, is waiting for.
    pub awaited: Vec<UnitStatus>,
}

impl Kmf {
    /// How far the keys of a lost unit have been replaced. None if the unit was never reported lost.
    pub fn recovery(&self, name: &str) -> Result<Option<Recovery>> {
        self.reading(|| {
            let filter = AuditFilter {
                unit: Some(name.into()),
                ..AuditFilter::default()
            };
            let mut history = self.find_audit(&filter, u32::MAX)?;
            // An unlock or a swap ends an earlier loss.
            let ends = ["unit.unlocked", "unit.swapped"];
            let end = history.iter().rposition(|entry| ends.contains(&&*entry.action));
            history.drain(..end.unwrap_or(0));
            history.retain(|entry| entry.action == "unit.lost");
            // A second report lists only the keys that the first had not yet replaced.
            let (ckrs, mut compromised) = (ckrs_in(&history, "ckrs"), ckrs_in(&history, "compromised"));
            let Some(report) = history.pop() else {
                return Ok(None);
            };
            let still_compromised = self.compromised_ckrs()?;
            compromised.retain(|ckr| still_compromised.contains(ckr));
            let is_staged = report.details.get("staged").is_some_and(Value::is_number);
            let stage = self.stage()?.filter(|_| is_staged && !ckrs.is_empty());
            let sql = "SELECT action FROM audit WHERE id > ? AND action IN ('facility.backup', 'loss.replaced')
                       ORDER BY id DESC LIMIT 1";
            let latest: Option<String> = self.find(sql, [report.number])?;
            let units = self.served_units_with(&ckrs)?;
            let mut behind = self.units_that_need(BEHIND)?;
            behind.retain(|unit| units.binary_search(unit).is_ok());
            let current = units.len() - behind.len();
            let awaited = stage.map_or(Ok(behind), |stage| self.units_that_need(stage.need()))?;
            let awaited = awaited.into_iter().take(UNITS_NAMED);
            Ok(Some(Recovery {
                report,
                ckrs,
                compromised,
                is_staged,
                stage,
                has_changed_over: self.replaceable_ckrs(Role::Active)?.is_empty(),
                is_backed_up: stage.is_none() && latest.as_deref() == Some("facility.backup"),
                units: units.len(),
                current,
                awaited: (awaited.map(|unit| self.status_of(self.unit(unit)?))).collect::<Result<_>>()?,
            }))
        })
    }
}

/// The CKRs that any of `entries` lists in `field`, in order.
fn ckrs_in(entries: &[AuditEntry], field: &str) -> Vec<Ckr> {
    let lists = entries
        .iter()
        .filter_map(|entry| entry.details.get(field)?.as_array());
    let mut numbers = Vec::from_iter(
        lists
            .flatten()
            .filter_map(|number| u16::try_from(number.as_u64()?).ok()),
    );
    numbers.sort_unstable();
    numbers.dedup();
    numbers.into_iter().map(Ckr).collect()
}
