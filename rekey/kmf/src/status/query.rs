//! Finding units: filters, and pages of the result.

use p25scm_p25::Ckr;
use rusqlite::ToSql;
use rusqlite::types::Value;

use super::{Standing, UnitStatus, standing_at, standing_sql};
use crate::Kmf;
use crate::error::{Error, Result};
use crate::groups::UNITS_WITH_CKR;
use crate::keys::UnitRow;
use crate::names::normal_name;
use crate::needs::{BEHIND, LACKS_NEXT_KEYS, UNSETTLED};
use crate::numbers::WORN_OUT;
use crate::units::parse_rsi;

/// Units that [`Kmf::each_unit`] reads at a time.
const UNITS_PER_READ: usize = 1000;

/// Selects units. A unit must pass every test that is set. The default selects all in service.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UnitFilter {
    /// A part of the name, the serial number or the notes, or the whole RSI.
    pub search: Option<String>,
    /// The name of a group that the unit is in.
    pub group: Option<String>,
    /// How the unit stands. Retired units are found only by asking for them here.
    /// [`Standing::Zeroized`] also finds a zeroized unit that is locked out.
    pub standing: Option<Standing>,
    /// A CKR that the unit gets.
    pub ckr: Option<Ckr>,
    /// Only units that have trouble.
    pub trouble: bool,
    /// Only units that a changeover, or a staged replacement of keys, would wait for.
    pub not_ready: bool,
}

/// A part of the units that a filter selects.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnitPage {
    /// The units of this page, in the order in which they were added.
    pub units: Vec<UnitStatus>,
    /// How many units the filter selects in all.
    pub total: usize,
}

/// A condition on `units`, and the values of its parameters.
struct Selection {
    condition: String,
    values: Vec<(&'static str, Value)>,
}

impl Selection {
    fn and(&mut self, condition: &str, values: impl IntoIterator<Item = (&'static str, Value)>) {
        self.condition += &format!(" AND ({condition})");
        self.values.extend(values);
    }

    fn parameters(&self) -> Vec<(&str, &dyn ToSql)> {
        Vec::from_iter(
            self.values
                .iter()
                .map(|(name, value)| (*name, value as &dyn ToSql)),
        )
    }
}

impl Kmf {
    /// Up to `limit` of the units that `filter` selects, after passing over `offset` of them.
    pub fn find_units(&self, filter: &UnitFilter, offset: usize, limit: usize) -> Result<UnitPage> {
        self.reading(|| {
            let selection = self.selection(filter)?;
            let units = Vec::from_iter(
                self.page(&selection, UnitRow(0), offset, limit)?
                    .into_iter()
                    .map(|unit| unit.1),
            );
            let total = match units.len() < limit && (offset == 0 || !units.is_empty()) {
                true => offset + units.len(),
                false => {
                    let sql = format!("SELECT count(*) FROM units WHERE {}", selection.condition);
                    self.value(&sql, &*selection.parameters())?
                }
            };
            Ok(UnitPage { units, total })
        })
    }

    /// Calls `visit` for every unit that `filter` selects, in order. It keeps few units in memory,
    /// and holds no lock while `visit` runs.
    pub fn each_unit<E: From<Error>>(
        &self,
        filter: &UnitFilter,
        mut visit: impl FnMut(UnitStatus) -> Result<(), E>,
    ) -> Result<(), E> {
        let (selection, mut after) = (self.selection(filter)?, UnitRow(0));
        loop {
            let page = self.reading(|| self.page(&selection, after, 0, UNITS_PER_READ))?;
            let Some(&(last, _)) = page.last() else {
                return Ok(());
            };
            after = last;
            page.into_iter().try_for_each(|(_, unit)| visit(unit))?;
        }
    }

    fn page(
        &self,
        selection: &Selection,
        after: UnitRow,
        offset: usize,
        limit: usize,
    ) -> Result<Vec<(UnitRow, UnitStatus)>> {
        let [offset, limit] = [offset, limit].map(|count| i64::try_from(count).unwrap_or(i64::MAX));
        let sql = format!(
            "SELECT id, {} FROM units WHERE id > :after AND {} ORDER BY id LIMIT :limit OFFSET :offset",
            standing_sql(),
            selection.condition
        );
        let mut values = selection.parameters();
        values.extend([
            (":after", &after as &dyn ToSql),
            (":limit", &limit),
            (":offset", &offset),
        ]);
        let rows = self.rows(&sql, &*values, |row| row.try_into())?;
        let describe =
            |(row, place)| Ok((row, self.describe(self.unit(row)?, standing_at(place)?)?));
        rows.into_iter().map(describe).collect()
    }

    fn selection(&self, filter: &UnitFilter) -> Result<Selection> {
        let standing = standing_sql();
        let mut selection = Selection {
            condition: match filter.standing {
                None => format!("{standing} != {}", Standing::Retired as u8),
                Some(Standing::Zeroized) => format!(
                    "{standing} != {} AND zeroize IS 'done'",
                    Standing::Retired as u8
                ),
                Some(wanted) => format!("{standing} = {}", wanted as u8),
            },
            values: vec![(":recently", self.recently().into())],
        };
        if let Some(text) = filter.search.as_deref().map(normal_name) {
            selection.and(
                "instr(lower(name || char(10) || serial || char(10) || notes), :text) OR rsi = :rsi",
                [(":text", text.to_ascii_lowercase().into()), (":rsi", parse_rsi(&text).into())],
            );
        }
        if let Some(group) = &filter.group {
            let group = (":group", self.group_named(group)?.0.0.into());
            selection.and(
                "id IN (SELECT unit FROM members WHERE unit_group = :group)",
                [group],
            );
        }
        if let Some(ckr) = filter.ckr {
            self.ckr_algorithm(ckr)?;
            let units = UNITS_WITH_CKR.replace("?1", ":ckr");
            selection.and(&format!("id IN ({units})"), [(":ckr", ckr.0.into())]);
        }
        if filter.trouble {
            let worn_out = format!(
                "needs & {BEHIND} AND number >= {WORN_OUT}
                 AND number - (SELECT first_number FROM keys WHERE keys.id = ukek) >= {WORN_OUT}"
            );
            selection.and(
                &format!("trouble IS NOT NULL OR lacks_ukek IS NOT NULL OR {worn_out}"),
                [],
            );
        }
        if filter.not_ready {
            selection.and(&format!("needs & {}", LACKS_NEXT_KEYS | UNSETTLED), []);
        }
        Ok(selection)
    }
}
