//! What a unit lacks, found by comparing what it has confirmed with what it should hold.

use p25scm_p25::{Ckr, KeysetId};

use crate::error::Result;
use crate::keys::KeyRow;
use crate::units::{Unit, Zeroize};
use crate::{Kmf, Role};

/// In the order in which it is sent.
#[derive(Default, PartialEq)]
pub(crate) struct Plan {
    pub zeroize: bool,
    pub ukek: Option<KeyRow>,
    pub delete: Vec<KeyRow>,
    pub load: Vec<KeyRow>,
    pub changeover: Option<KeysetId>,
}

impl Plan {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl Kmf {
    pub(crate) fn plan(&self, unit: &Unit) -> Result<Plan> {
        let mut plan = Plan {
            zeroize: unit.zeroize == Some(Zeroize::Ordered),
            ..Plan::default()
        };
        if plan.zeroize || unit.barred().is_some() {
            return Ok(plan);
        }
        let ckrs = self.ckrs_of(unit.row)?;
        plan.ukek = unit.next_ukek;
        let sql = "SELECT tek, sln FROM holdings JOIN keys ON id = tek WHERE holdings.unit = ? AND state != 'gone'";
        for (tek, ckr) in self.rows(sql, [unit.row], |row| <(KeyRow, u16)>::try_from(row))? {
            // An old key of a CKR that stays is overwritten instead.
            if !ckrs.contains(&Ckr(ckr)) {
                plan.delete.push(tek);
            }
        }
        for ckr in &ckrs {
            let sql = "SELECT id FROM keys WHERE current AND sln = ?1
                       AND NOT EXISTS (SELECT 1 FROM holdings WHERE holdings.unit = ?2 AND tek = id AND state = 'held')";
            plan.load
                .extend(self.column::<KeyRow>(sql, (ckr.0, unit.row))?);
        }
        let active = self.keyset(Role::Active)?;
        plan.changeover = (!ckrs.is_empty() && unit.keyset != Some(active)).then_some(active);
        Ok(plan)
    }
}
