//! Asking a unit which keys it holds, and comparing its answer with the records.

use p25scm_p25::kmm::InventoryType;
use p25scm_p25::{AlgId, KeyId, KeysetId};
use rusqlite::params;

use crate::Kmf;
use crate::audit::Entry;
use crate::error::Result;
use crate::keys::UnitRow;
use crate::names::list;
use crate::series::session_kid;
use crate::units::Unit;

/// A key that a unit listed in its last inventory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListedKey {
    /// The keyset in which the unit has the key.
    pub keyset: KeysetId,
    /// The key's algorithm.
    pub algid: AlgId,
    /// The key's ID.
    pub kid: KeyId,
    /// The facility never gave the unit this key, so it came from a keyloader or from someone else.
    pub unknown: bool,
}

impl Kmf {
    /// Has a unit list its keys, with its next messages. Keys that the facility never sent it then
    /// show in its [`UnitDetail`](crate::UnitDetail), and keys that it has lost are sent again.
    pub fn request_inventory(&self, name: &str) -> Result<()> {
        self.change_unit(name, |unit| {
            unit.require_not_barred()?;
            let entry = Entry::about(unit, "unit.inventory_due", "is due an inventory");
            Ok(self
                .set_column(unit, "wants_inventory", true)?
                .then_some(entry))
        })
        .map(drop)
    }

    /// Takes one part of an answer. The list of inactive keys is asked for last.
    pub(crate) fn take_inventory(
        &self,
        unit: &Unit,
        kind: InventoryType,
        items: &[((KeysetId, AlgId), Vec<KeyId>)],
        has_more: bool,
    ) -> Result<()> {
        for ((keyset, algid), kids) in items {
            for kid in kids.iter().filter(|&&kid| kid != session_kid(unit.row)) {
                self.execute(
                    "INSERT OR REPLACE INTO inventory VALUES (?1, ?2, ?3, ?4, NOT EXISTS (
                         SELECT 1 FROM keys WHERE id IN (SELECT tek FROM holdings WHERE unit = ?1
                                                         UNION ALL SELECT id FROM keys WHERE unit = ?1)
                         AND (keyset, algid, +kid) = (?2, ?3, ?4)))",
                    params![unit.row, keyset.0, algid.0, kid.0],
                )?;
            }
        }
        match kind == InventoryType::INACTIVE_KEY_IDS && !has_more {
            true => self.finish_inventory(unit),
            false => Ok(()),
        }
    }

    fn finish_inventory(&self, unit: &Unit) -> Result<()> {
        let missing = self.rows(
            "UPDATE holdings SET state = 'maybe' WHERE unit = ?1 AND state = 'held'
             AND NOT EXISTS (SELECT 1 FROM keys JOIN inventory USING (keyset, algid, kid)
                             WHERE id = tek AND inventory.unit = ?1)
             RETURNING (SELECT kid FROM keys WHERE id = tek)",
            [unit.row],
            |row| row.get(0).map(KeyId),
        )?;
        let sql = "UPDATE units SET wants_inventory = 0, inventoried = ? WHERE id = ?";
        self.execute(sql, params![self.now(), unit.row])?;
        let listed = self.listed_keys(unit.row)?;
        let unknown = Vec::from_iter(listed.iter().filter(|key| key.unknown).map(|key| key.kid));
        let text = format!(
            "listed {} keys; never sent by this facility [{}]; missing [{}]",
            listed.len(),
            list(&unknown),
            list(&missing)
        );
        let entry = Entry::about(unit, "unit.inventory", text).with("keys", listed.len());
        self.record(
            entry
                .with_kids("unknown", &unknown)
                .with_kids("missing", &missing),
        )
    }

    pub(crate) fn listed_keys(&self, unit: UnitRow) -> Result<Vec<ListedKey>> {
        let sql = "SELECT keyset, algid, kid, unknown FROM inventory WHERE unit = ?";
        self.rows(sql, [unit], |row| {
            Ok(ListedKey {
                keyset: KeysetId(row.get(0)?),
                algid: AlgId(row.get(1)?),
                kid: KeyId(row.get(2)?),
                unknown: row.get(3)?,
            })
        })
    }
}
