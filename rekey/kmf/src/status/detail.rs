//! All that is known of one unit, or of one CKR's keys. Keys are given only by their IDs.

use std::net::SocketAddr;

use p25scm_p25::{AlgId, Ckr, KeyId, KeysetId, Sln};

use super::UnitStatus;
use crate::error::{Error, Result};
use crate::keys::KeyRow;
use crate::names::{counted, list};
use crate::plan::Plan;
use crate::units::Unit;
use crate::{Kmf, ListedKey, Role};

/// A stored key, without its value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyInfo {
    /// The key's name, such as `Dispatch JAN 27` or `FW UKEK 0042`.
    pub name: String,
    /// The key's ID.
    pub kid: KeyId,
    /// The key's algorithm.
    pub algid: AlgId,
    /// The key's keyset.
    pub keyset: KeysetId,
    /// The key's storage location number (SLN). The SLN of a TEK is its CKR.
    pub sln: Sln,
    /// Whether a TEK is the active or the inactive key of its CKR. None for any other key.
    pub role: Option<Role>,
    /// The key is a TEK that came from elsewhere.
    pub imported: bool,
    /// A lost unit may hold this TEK, or may know a key that this UKEK has wrapped.
    pub compromised: bool,
    /// When the key was stored. None if that was before the database had format 3.
    pub created: Option<i64>,
    /// When this TEK left its CKR, with the same exception.
    pub retired: Option<i64>,
    /// When its value was erased from the database.
    pub destroyed: Option<i64>,
}

impl KeyInfo {
    /// The state of a TEK in words, such as `active, imported, compromised`.
    pub fn state(&self) -> String {
        let stage = match (self.role, self.destroyed) {
            (Some(Role::Active), _) => "active",
            (Some(Role::Inactive), _) => "inactive",
            (None, None) => "retired",
            (None, Some(_)) => "destroyed",
        };
        let marks = [
            self.imported.then_some("imported"),
            self.compromised.then_some("compromised"),
        ];
        list([stage].into_iter().chain(marks.into_iter().flatten()))
    }
}

/// A key that a unit holds or is due.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnitKey {
    /// The key.
    pub key: KeyInfo,
    /// The unit has confirmed that it holds the key.
    pub confirmed: bool,
}

/// A TEK, and how far it has spread.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeySpread {
    /// The key.
    pub key: KeyInfo,
    /// How many units have confirmed that they hold the key.
    pub held_by: usize,
    /// How many units should hold the key. Zero for a retired key.
    pub due_to: usize,
}

/// All that is known of a unit, apart from its entries in the audit log.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnitDetail {
    /// What a list shows of the unit.
    pub status: UnitStatus,
    /// The CKRs that it has by its own assignment, and not only through a group.
    pub own_ckrs: Vec<Ckr>,
    /// The unit's one or two UKEKs.
    pub ukeks: Vec<KeyInfo>,
    /// The UKEKs that are to replace those over the air.
    pub next_ukeks: Vec<KeyInfo>,
    /// The TEKs that the unit holds, may hold, or is due, by CKR.
    pub keys: Vec<UnitKey>,
    /// The keyset that the unit has confirmed as active.
    pub keyset: Option<KeysetId>,
    /// What the unit is due, in words, in the order in which that is sent.
    pub due: Vec<String>,
    /// Why that has not happened yet, and what would help.
    pub waiting_for: Option<String>,
    /// The address from which the unit last proved itself.
    pub address: Option<SocketAddr>,
    /// The unit's keys are wrapped so that each serves only in its own role.
    pub bound_wraps: bool,
    /// The unit must sign the requests that have no MAC.
    pub must_sign: bool,
    /// When the unit last gave a whole inventory.
    pub inventoried: Option<i64>,
    /// The keys that the unit listed in its last inventory.
    pub inventory: Vec<ListedKey>,
    /// When the unit was retired.
    pub retired: Option<i64>,
}

impl Kmf {
    /// All that is known of one unit, which may be retired.
    pub fn unit_detail(&self, name: &str) -> Result<UnitDetail> {
        self.reading(|| {
            let unit = self.any_unit_named(name)?;
            let plan = self.plan(&unit)?;
            let infos = |rows: [Option<KeyRow>; 2]| {
                rows.into_iter()
                    .flatten()
                    .map(|row| self.key_info(row))
                    .collect::<Result<_>>()
            };
            Ok(UnitDetail {
                own_ckrs: self.own_ckrs(unit.row)?,
                ukeks: infos([Some(unit.ukek), unit.des_ukek])?,
                next_ukeks: infos([unit.next_ukek, unit.next_des_ukek])?,
                keys: self.keys_of(&unit, &plan)?,
                keyset: unit.keyset,
                due: plan.in_words(),
                waiting_for: self.waiting_for(&unit, &plan)?,
                address: unit.proven_address(),
                bound_wraps: unit.bound_wraps,
                must_sign: unit.public_key.is_some(),
                inventoried: self
                    .value("SELECT inventoried FROM units WHERE id = ?", [unit.row])?,
                inventory: self.listed_keys(unit.row)?,
                retired: unit.retired,
                status: self.status_of(unit)?,
            })
        })
    }

    /// Every TEK that a CKR has had, newest first. The CKR may have been removed.
    pub fn ckr_keys(&self, ckr: Ckr) -> Result<Vec<KeySpread>> {
        self.reading(|| {
            let sql = "SELECT id FROM keys WHERE unit IS NULL AND sln = ? ORDER BY id DESC";
            let (teks, units) = (
                self.column::<KeyRow>(sql, [ckr.0])?,
                self.served_units_with(&[ckr])?,
            );
            if teks.is_empty() {
                return Err(Error::Missing(format!("CKR {ckr}")));
            }
            let spread = |tek| {
                let key = self.key_info(tek)?;
                Ok(KeySpread {
                    held_by: self.value(
                        "SELECT count(*) FROM holdings WHERE tek = ? AND state = 'held'",
                        [tek],
                    )?,
                    due_to: key.role.map_or(0, |_| units.len()),
                    key,
                })
            };
            teks.into_iter().map(spread).collect()
        })
    }

    fn keys_of(&self, unit: &Unit, plan: &Plan) -> Result<Vec<UnitKey>> {
        let sql = "SELECT tek, state = 'held' FROM holdings WHERE unit = ? AND state != 'gone'";
        let mut rows = self.rows(sql, [unit.row], |row| <(KeyRow, bool)>::try_from(row))?;
        rows.extend(plan.load.iter().map(|tek| (tek.row, false)));
        rows.sort_unstable();
        rows.dedup();
        let mut keys = Vec::new();
        for (row, confirmed) in rows {
            let key = self.key_info(row)?;
            keys.push(UnitKey { key, confirmed });
        }
        keys.sort_by_key(|held| (held.key.sln.0, held.key.keyset.0));
        Ok(keys)
    }

    fn waiting_for(&self, unit: &Unit, plan: &Plan) -> Result<Option<String>> {
        if let Some(barred) = unit.barred() {
            return Ok(Some(format!(
                "nothing is sent to it, because it is {barred}"
            )));
        }
        let has_messages = !self.pending(unit.row)?.is_empty();
        Ok((!plan.is_empty()).then(|| match (unit.proven_address(), unit.heard) {
            (Some(address), _) if has_messages => {
                format!("it has not answered at {address}; the radio may be off, or out of range")
            }
            (Some(_), _) => "`kmf serve` has not sent it anything yet; check that the server runs".into(),
            (None, None) => "it has never answered; give the radio its RSI and its UKEK, and then have it \
                register with `kmf serve`, or use `kmf forward`"
                .into(),
            (None, Some(_)) if has_messages => {
                "its address is not known; apply its file from `kmf forward`, and give the answers to `kmf receive`".into()
            }
            (None, Some(_)) => {
                "its address is not known; have it register with `kmf serve`, or use `kmf forward`".into()
            }
        }))
    }

    fn key_info(&self, row: KeyRow) -> Result<KeyInfo> {
        let ((place, algid), active) = (self.place(row)?, self.keyset(Role::Active)?);
        let role = if place.keyset == active {
            Role::Active
        } else {
            Role::Inactive
        };
        let sql = "SELECT name, current, imported, compromised, created, retired, destroyed FROM keys WHERE id = ?";
        let info = self.row(sql, [row], |row| {
            Ok(KeyInfo {
                name: row.get(0)?,
                kid: place.kid,
                algid,
                keyset: place.keyset,
                sln: place.sln,
                role: row.get::<_, bool>(1)?.then_some(role),
                imported: row.get(2)?,
                compromised: row.get(3)?,
                created: row.get(4)?,
                retired: row.get(5)?,
                destroyed: row.get(6)?,
            })
        })?;
        info.ok_or(Error::Damaged)
    }
}

impl Plan {
    fn in_words(&self) -> Vec<String> {
        let (deletions, loads) = (self.delete.len(), self.load.len());
        let steps = [
            self.zeroize.then(|| "a zeroize".into()),
            self.ukek.map(|_| "a new UKEK".into()),
            self.des_ukek.map(|_| "a new DES UKEK".into()),
            (deletions > 0).then(|| format!("the deletion of {}", counted(deletions, "key"))),
            (loads > 0).then(|| counted(loads, "TEK")),
            self.changeover
                .map(|keyset| format!("a changeover to keyset {keyset}")),
            self.inventory.then(|| "an inventory".into()),
        ];
        steps.into_iter().flatten().collect()
    }
}
