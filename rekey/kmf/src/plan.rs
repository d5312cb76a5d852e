//! What a unit lacks, found by comparing what it has confirmed with what it should hold.

use p25scm_p25::{AlgId, Ckr, KeysetId};

use crate::error::Result;
use crate::keys::KeyRow;
use crate::units::{Unit, Zeroize};
use crate::{Kmf, Role};

/// A TEK that a unit lacks.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub row: KeyRow,
    pub algid: AlgId,
    pub keyset: KeysetId,
}

/// What a unit is due, in the order in which that is sent.
#[derive(Default)]
pub(crate) struct Plan {
    pub zeroize: bool,
    pub ukek: Option<KeyRow>,
    pub des_ukek: Option<KeyRow>,
    pub delete: Vec<KeyRow>,
    /// The keys to send, in the order of their CKRs.
    pub load: Vec<Load>,
    pub changeover: Option<KeysetId>,
    pub inventory: bool,
    /// The unit has CKRs and may be sent their keys, whether or not it lacks any.
    pub has_ckrs: bool,
}

impl Plan {
    pub fn is_empty(&self) -> bool {
        !(self.zeroize || self.inventory)
            && (self.ukek, self.des_ukek, self.changeover) == (None, None, None)
            && self.delete.is_empty()
            && self.load.is_empty()
    }
}

impl Kmf {
    pub(crate) fn plan(&self, unit: &Unit) -> Result<Plan> {
        let mut plan = Plan::default();
        if unit.barred().is_some() {
            return Ok(plan);
        }
        plan.zeroize = unit.zeroize == Some(Zeroize::Pending);
        if plan.zeroize {
            return Ok(plan);
        }
        let ckrs = self.ckrs_of(unit.row)?;
        (plan.ukek, plan.des_ukek) = (unit.next_ukek, unit.next_des_ukek);
        (plan.inventory, plan.has_ckrs) = (unit.wants_inventory, !ckrs.is_empty());
        let sql = "SELECT tek, sln FROM holdings JOIN keys ON id = tek WHERE holdings.unit = ? AND state != 'gone'";
        for (tek, ckr) in self.rows(sql, [unit.row], |row| <(KeyRow, u16)>::try_from(row))? {
            // An old key of a CKR that stays is overwritten instead.
            if !ckrs.contains(&Ckr(ckr)) {
                plan.delete.push(tek);
            }
        }
        for ckr in &ckrs {
            let sql = "SELECT id, algid, keyset FROM keys INDEXED BY current_teks WHERE current AND sln = ?1
                       AND NOT EXISTS (SELECT 1 FROM holdings WHERE holdings.unit = ?2 AND tek = id AND state = 'held')";
            plan.load.extend(self.rows(sql, (ckr.0, unit.row), |row| {
                Ok(Load {
                    row: row.get(0)?,
                    algid: AlgId(row.get(1)?),
                    keyset: KeysetId(row.get(2)?),
                })
            })?);
        }
        let active = self.keyset(Role::Active)?;
        plan.changeover = (plan.has_ckrs && unit.keyset != Some(active)).then_some(active);
        Ok(plan)
    }
}
