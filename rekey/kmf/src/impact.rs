//! What any change would do to the radios, found by rehearsing the change.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use p25scm_p25::Ckr;

use crate::error::{Error, Result};
use crate::keys::{KeyRow, UnitRow};
use crate::names::counted;
use crate::{Kmf, Role};

/// What a change does to one CKR. Only units that may be sent keys are counted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CkrImpact {
    /// The CKR.
    pub ckr: Ckr,
    /// The CKR's name.
    pub name: String,
    /// The CKR gets a new active key, so units that have been rekeyed cannot talk with the others.
    pub new_active_key: bool,
    /// The CKR gets a new inactive key.
    pub new_inactive_key: bool,
    /// How many units have the CKR afterwards.
    pub units: usize,
    /// How many units gain the CKR.
    pub gained: usize,
    /// How many units lose the CKR, and erase its keys.
    pub lost: usize,
}

impl fmt::Display for CkrImpact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let radios = |count| counted(count, "radio");
        let keys = match (self.new_active_key, self.new_inactive_key) {
            (true, true) => Some("both keys are"),
            (true, false) => Some("the active key is"),
            (false, true) => Some("the inactive key is"),
            (false, false) => None,
        };
        let parts = [
            keys.map(|keys| format!("{keys} replaced in {}", radios(self.units))),
            (self.gained > 0).then(|| format!("its keys are sent to {}", radios(self.gained))),
            (self.lost > 0).then(|| format!("its keys are erased from {}", radios(self.lost))),
        ];
        let parts = Vec::from_iter(parts.into_iter().flatten());
        write!(f, "CKR {} ({}): {}", self.ckr, self.name, parts.join("; "))
    }
}

/// What a change does to the radios.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Impact {
    /// The CKRs that the change touches, in order.
    pub ckrs: Vec<CkrImpact>,
    /// How many units get or erase a key.
    pub units: usize,
}

impl Impact {
    /// Whether some radios get a new active key, and so cannot talk with the others for a while.
    pub fn splits_talkgroups(&self) -> bool {
        (self.ckrs.iter()).any(|ckr| ckr.new_active_key && ckr.units > 1)
    }

    /// Whether any radio loses a CKR, and so erases that CKR's keys.
    pub fn erases_keys(&self) -> bool {
        self.ckrs.iter().any(|ckr| ckr.lost > 0)
    }
}

#[derive(Default)]
struct CkrState {
    name: String,
    /// The active key, and then the inactive key.
    keys: Option<[KeyRow; 2]>,
    /// The units that are sent the CKR's keys, in order.
    units: Vec<UnitRow>,
}

impl Kmf {
    /// Runs `change` as a dry run. Returns its result, and what it would do to the radios.
    pub fn preview<T, E: From<Error>>(
        &self,
        change: impl FnOnce() -> Result<T, E>,
    ) -> Result<(T, Impact), E> {
        self.rehearse(|| self.with_impact(change))
    }

    /// Runs `change` for good. Returns its result, and what it does to the radios.
    pub fn with_impact<T, E: From<Error>>(
        &self,
        change: impl FnOnce() -> Result<T, E>,
    ) -> Result<(T, Impact), E> {
        self.atomically(|| {
            let before = self.ckr_states()?;
            let value = change()?;
            Ok((value, compare(&before, &self.ckr_states()?)))
        })
    }

    fn ckr_states(&self) -> Result<BTreeMap<u16, CkrState>> {
        self.reading(|| {
            let mut states = BTreeMap::new();
            for (number, name) in
                self.rows("SELECT number, name FROM ckrs", [], |row| row.try_into())?
            {
                let ckr = Ckr(number);
                let keys = Some([
                    self.tek_row(ckr, Role::Active)?,
                    self.tek_row(ckr, Role::Inactive)?,
                ]);
                let units = self.served_units_with(&[ckr])?;
                states.insert(number, CkrState { name, keys, units });
            }
            Ok(states)
        })
    }
}

fn compare(before: &BTreeMap<u16, CkrState>, after: &BTreeMap<u16, CkrState>) -> Impact {
    let (absent, mut touched, mut ckrs) = (CkrState::default(), BTreeSet::new(), Vec::new());
    for &number in BTreeSet::from_iter(before.keys().chain(after.keys())) {
        let [old, new] = [before, after].map(|states| states.get(&number).unwrap_or(&absent));
        let only_in = |one: &CkrState, other: &CkrState| {
            Vec::from_iter(
                one.units
                    .iter()
                    .copied()
                    .filter(|unit| other.units.binary_search(unit).is_err()),
            )
        };
        let (gained, lost) = (only_in(new, old), only_in(old, new));
        let is_new = |at: usize| {
            old.keys
                .zip(new.keys)
                .is_some_and(|(old, new)| !old.contains(&new[at]))
        };
        let has_new_key = is_new(0) || is_new(1);
        if !has_new_key && gained.is_empty() && lost.is_empty() {
            continue;
        }
        ckrs.push(CkrImpact {
            ckr: Ckr(number),
            name: new.keys.map_or(&old.name, |_| &new.name).clone(),
            new_active_key: is_new(0),
            new_inactive_key: is_new(1),
            units: new.units.len(),
            gained: gained.len(),
            lost: lost.len(),
        });
        touched.extend(if has_new_key {
            new.units.clone()
        } else {
            gained
        });
        touched.extend(lost);
    }
    let units = touched.len();
    Impact { ckrs, units }
}
