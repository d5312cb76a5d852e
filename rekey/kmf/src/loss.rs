//! A lost radio: which keys it puts at risk, and replacing them.

use p25scm_p25::Ckr;
use rusqlite::params;

use crate::audit::Entry;
use crate::error::Result;
use crate::groups::UNITS_WITH_CKR;
use crate::keys::{KeyRow, UnitRow};
use crate::names::list;
use crate::periods::check_percent;
use crate::units::Unit;
use crate::{Kmf, OperatorRole, Role};

/// Over `keys` joined with `ckrs`: a compromised key in a CKR that the facility may replace.
///
/// An imported CKR keeps its imported keys. It also keeps a generated key that has never been
/// active, which only holds the place of the next import, and is renewed before it could be used.
pub(crate) const REPLACEABLE: &str = "current AND compromised
    AND (NOT ckrs.imported OR (NOT keys.imported AND activated IS NOT NULL))";

/// How to deal with a lost unit. The default replaces its generated keys at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LossOptions {
    /// Replace the keys in stages, so that the other units can talk throughout. Each stage waits
    /// until this percentage of the units is ready. Until the changeover, the lost unit can listen.
    pub staged: Option<u8>,
    /// Replace imported keys with generated ones too, which cuts off whoever shares them. Only an
    /// officer may choose this.
    pub replace_imported: bool,
}

/// What the loss of a unit led to, or would lead to.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The CKRs that got new keys, or that get them in stages.
    pub replaced: Vec<Ckr>,
    /// The CKRs whose imported keys were replaced. Whoever shares those keys must be told.
    pub imported: Vec<Ckr>,
    /// The units that share its KEK. It could read their new keys, so they are locked out too.
    pub locked_out: Vec<String>,
    /// How many others still rely on a KEK that it once had, such as a shop key.
    pub on_shop_key: usize,
    /// The imported CKRs that keep a key which the lost unit may hold. Their owner must send new ones.
    pub compromised: Vec<Ckr>,
    /// How many other units have one of the `replaced` CKRs, and so need new keys.
    pub units: usize,
    /// How many other units get a new UKEK over the air, because they shared a CKR with it.
    pub ukeks: usize,
}

impl Kmf {
    /// Locks a unit out, and at once replaces every generated key that it may have.
    pub fn report_lost(&self, name: &str) -> Result<Loss> {
        self.report_lost_with(name, LossOptions::default())
    }

    /// What [`report_lost_with`](Self::report_lost_with) would do. It changes nothing.
    pub fn preview_loss(&self, name: &str, options: LossOptions) -> Result<Loss> {
        self.rehearse(|| self.report_lost_with(name, options))
    }

    /// Locks a unit out, and replaces the keys that it puts at risk. The unit may be retired.
    pub fn report_lost_with(&self, name: &str, options: LossOptions) -> Result<Loss> {
        options.staged.map(check_percent).transpose()?;
        let needed = match options.replace_imported {
            true => OperatorRole::Officer,
            false => OperatorRole::Technician,
        };
        // The lockout stands even if the keys cannot be replaced.
        let unit = self.change(needed, || {
            let unit = self.any_unit_named(name)?;
            if let Some(entry) = self.lock_out(&unit, "locked out")? {
                self.record(entry)?;
            }
            Ok(unit)
        })?;
        self.change(needed, || {
            let mut loss = Loss::default();
            self.find_sharers(&unit, &mut loss)?;
            let held = self.mark_compromised(&unit, options, &mut loss)?;
            let replaced = list(&loss.replaced);
            let text = match options.staged {
                Some(_) => {
                    format!("reported lost; keys to be replaced in stages in CKRs [{replaced}]")
                }
                None => format!("reported lost; keys replaced in CKRs [{replaced}]"),
            };
            let entry = Entry::about(&unit, "unit.lost", text).with_ckrs(&loss.replaced);
            let compromised = Vec::from_iter(loss.compromised.iter().map(|ckr| ckr.0));
            self.record(
                entry
                    .with("staged", options.staged)
                    .with("compromised", compromised),
            )?;
            match options.staged {
                Some(_) if loss.replaced.is_empty() => {}
                Some(percent) => self.begin_stages(percent)?,
                None => self.replace_compromised(&loss.replaced, &Role::BOTH)?,
            }
            loss.units = self.served_units_with(&loss.replaced)?.len();
            loss.ukeks = self.expose_ukeks(&unit, &held)?;
            Ok(loss)
        })
    }

    /// Marks each present key that the unit may hold as compromised. Returns the CKRs of the keys
    /// that were not marked already.
    fn mark_compromised(
        &self,
        unit: &Unit,
        options: LossOptions,
        loss: &mut Loss,
    ) -> Result<Vec<Ckr>> {
        let held = "current AND id IN (SELECT tek FROM holdings WHERE holdings.unit = ?)";
        let ckrs_where = |condition: &str| {
            let sql = format!(
                "SELECT DISTINCT sln FROM keys JOIN ckrs ON number = sln WHERE {held} AND {condition} ORDER BY sln"
            );
            self.ckr_column(&sql, [unit.row])
        };
        let at_risk = ckrs_where("NOT compromised")?;
        self.execute(
            &format!("UPDATE keys SET compromised = 1 WHERE {held}"),
            [unit.row],
        )?;
        if options.replace_imported {
            loss.imported = ckrs_where("ckrs.imported")?;
            for ckr in &loss.imported {
                self.execute("UPDATE ckrs SET imported = 0 WHERE number = ?", [ckr.0])?;
            }
        }
        loss.replaced = ckrs_where(REPLACEABLE)?;
        loss.compromised = ckrs_where(&format!("NOT ({REPLACEABLE})"))?;
        Ok(at_risk)
    }

    /// Generates a key in place of each replaceable one in `ckrs` that has one of `roles`.
    pub(crate) fn replace_compromised(&self, ckrs: &[Ckr], roles: &[Role]) -> Result<()> {
        for &ckr in ckrs {
            for &role in roles {
                let sql = format!(
                    "SELECT {REPLACEABLE} FROM keys JOIN ckrs ON number = sln WHERE id = ?"
                );
                if self.value(&sql, [self.tek_row(ckr, role)?])? {
                    self.generate_tek(ckr, role)?;
                }
            }
        }
        Ok(())
    }

    /// Whoever has a TEK and has recorded it wrapped under another unit's UKEK can forge a
    /// Warm-Start for that unit, for as long as the UKEK lasts. Bound wraps prevent that. Returns
    /// how many units get a new UKEK.
    fn expose_ukeks(&self, lost: &Unit, ckrs: &[Ckr]) -> Result<usize> {
        let mut sharers = Vec::new();
        for ckr in ckrs {
            let sql = format!(
                "{UNITS_WITH_CKR} UNION SELECT unit FROM holdings
                 WHERE tek IN (SELECT id FROM keys WHERE current AND sln = ?1)"
            );
            sharers.extend(self.column::<UnitRow>(&sql, [ckr.0])?);
        }
        sharers.sort_unstable();
        sharers.dedup();
        let mut count = 0;
        for row in sharers {
            let unit = self.unit(row)?;
            if row == lost.row
                || unit.bound_wraps
                || unit.zeroize.is_some()
                || unit.retired.is_some()
            {
                continue;
            }
            // A new UKEK that is on its way may have wrapped those TEKs already.
            let sql = "UPDATE keys SET compromised = 1 WHERE id = ?1 AND (?2 OR first_number < ?3)";
            for ukek in unit.ukeks() {
                let is_in_use = ukek == unit.ukek || Some(ukek) == unit.des_ukek;
                self.execute(sql, params![ukek, is_in_use, unit.number])?;
            }
            self.renew_compromised_ukeks(&unit)?;
            count += usize::from(!unit.locked_out);
        }
        Ok(count)
    }

    /// Replaces each UKEK that has wrapped a compromised TEK, once its unit is sent no such TEK any
    /// more. With `only`, it looks at that unit alone.
    pub(crate) fn renew_exposed_ukeks(&self, only: Option<UnitRow>) -> Result<()> {
        let sql = "SELECT DISTINCT unit FROM keys INDEXED BY compromised_keys JOIN units ON units.id = unit
                   WHERE compromised AND unit BETWEEN coalesce(?1, 0) AND coalesce(?1, 1 << 62)
                   AND units.retired IS NULL AND (zeroize IS NULL OR zeroize = 'cancelled')
                   AND ((keys.id = ukek AND next_ukek IS NULL) OR (keys.id = des_ukek AND next_des_ukek IS NULL))";
        let units = self.column::<UnitRow>(sql, [only])?;
        if units.is_empty() {
            return Ok(());
        }
        let still_sent = self.compromised_ckrs()?;
        for row in units {
            if !self
                .ckrs_of(row)?
                .iter()
                .any(|ckr| still_sent.contains(ckr))
            {
                self.renew_compromised_ukeks(&self.unit(row)?)?;
            }
        }
        Ok(())
    }

    fn renew_compromised_ukeks(&self, unit: &Unit) -> Result<()> {
        let mut renewed = false;
        for pair in [
            (Some(unit.ukek), unit.next_ukek),
            (unit.des_ukek, unit.next_des_ukek),
        ] {
            if let (Some(ukek), None) = pair
                && self.value("SELECT compromised FROM keys WHERE id = ?", [ukek])?
            {
                self.add_next_ukek(unit, ukek)?;
                renewed = true;
            }
        }
        if !renewed {
            return Ok(());
        }
        let text = "is due a new UKEK, since its UKEK has wrapped a key that a lost unit may hold";
        self.record(Entry::about(unit, "unit.ukek_due", text).with("cause", "lost unit"))
    }

    /// The CKRs that have a key which a lost unit may hold, in order.
    pub fn compromised_ckrs(&self) -> Result<Vec<Ckr>> {
        let sql = "SELECT DISTINCT sln FROM keys INDEXED BY current_teks WHERE current AND compromised ORDER BY sln";
        self.ckr_column(sql, [])
    }

    /// Locks out the units that have a KEK of `lost`, and counts those that have a former one.
    fn find_sharers(&self, lost: &Unit, loss: &mut Loss) -> Result<()> {
        let mut rows = self.column("SELECT id FROM keys WHERE unit = ?", [lost.row])?;
        rows.extend(lost.ukeks());
        // With room for all, it never moves them and so leaves no copy.
        let mut keks = Vec::with_capacity(rows.len());
        for row in rows {
            keks.extend(self.intact_key(row)?);
        }
        let sql = "SELECT id, ukek, des_ukek FROM units WHERE NOT locked_out AND retired IS NULL ORDER BY id";
        let units = self.rows(sql, [], |row| {
            <(UnitRow, KeyRow, Option<KeyRow>)>::try_from(row)
        })?;
        for (row, ukek, des_ukek) in units {
            let mut shared = Vec::new();
            for ukek in [Some(ukek), des_ukek].into_iter().flatten() {
                if let Some(ukek) = self.intact_key(ukek)? {
                    shared.extend(
                        keks.iter()
                            .filter(|kek| kek.has_value(&ukek.key))
                            .map(|kek| kek.row),
                    );
                }
            }
            if shared
                .iter()
                .any(|&kek| kek == lost.ukek || Some(kek) == lost.des_ukek)
            {
                let unit = self.unit(row)?;
                let text = format!("locked out, since it shares its KEK with {lost}");
                if let Some(entry) = self.lock_out(&unit, &text)? {
                    self.record(entry.with("shares_kek_with", &*lost.name))?;
                }
                loss.locked_out.push(unit.name);
            } else if !shared.is_empty() {
                loss.on_shop_key += 1;
            }
        }
        Ok(())
    }
}
