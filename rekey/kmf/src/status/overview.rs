//! The fleet at a glance.

use rusqlite::named_params;

use super::{Due, Standing, standing_sql};
use crate::error::Result;
use crate::keys::GroupRow;
use crate::{Calendar, Kmf, Readiness};

/// How many units have each standing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    by_standing: [usize; Standing::ALL.len()],
    locked_out_and_zeroized: usize,
}

impl Counts {
    /// The units with that standing. A unit that is locked out and zeroized counts under both.
    pub fn of(&self, standing: Standing) -> usize {
        let also = (standing == Standing::Zeroized).then_some(self.locked_out_and_zeroized);
        self.by_standing[standing as usize] + also.unwrap_or(0)
    }

    /// All units that are not retired.
    pub fn in_service(&self) -> usize {
        self.by_standing.iter().sum::<usize>() - self.of(Standing::Retired)
    }

    fn add(&mut self, tally: Tally) {
        if let Some(count) = self.by_standing.get_mut(tally.place) {
            *count += 1;
        }
        self.locked_out_and_zeroized +=
            usize::from(tally.is_zeroized && tally.place == Standing::LockedOut as usize);
    }
}

/// What is counted of one unit.
#[derive(Clone, Copy)]
struct Tally {
    place: usize,
    is_zeroized: bool,
}

/// The state of the whole facility.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overview {
    /// The facility's name, which may be empty.
    pub name: String,
    /// When the present crypto period began, and when it ends.
    pub period: (i64, i64),
    /// The settings of the crypto period.
    pub calendar: Calendar,
    /// How many units hold the keys of the next period.
    pub readiness: Readiness,
    /// How all the units stand.
    pub counts: Counts,
    /// How the units of each group stand, by the group's name.
    pub groups: Vec<(String, Counts)>,
    /// What [`Kmf::due`] gives, and the units that have never answered.
    pub due: Vec<Due>,
}

impl Kmf {
    /// Counts the fleet, and lists what needs doing. Its memory grows by a few octets for each unit.
    pub fn overview(&self) -> Result<Overview> {
        self.reading(|| {
            let sql = format!(
                "SELECT id, {}, zeroize IS 'done', heard IS NULL FROM units ORDER BY id",
                standing_sql()
            );
            let (mut counts, mut never_heard) = (Counts::default(), 0);
            let units = self.rows(
                &sql,
                named_params! { ":recently": self.recently() },
                |row| {
                    let (id, place, is_zeroized, is_unheard): (i64, _, _, bool) = row.try_into()?;
                    let tally = Tally { place, is_zeroized };
                    let waits =
                        [Standing::New as usize, Standing::Silent as usize].contains(&place);
                    never_heard += usize::from(waits && is_unheard);
                    counts.add(tally);
                    Ok((id, tally))
                },
            )?;
            let mut groups = Vec::new();
            let sql = "SELECT id, name FROM unit_groups ORDER BY name";
            for (group, name) in self.rows(sql, [], |row| <(GroupRow, String)>::try_from(row))? {
                let mut counts = Counts::default();
                for unit in
                    self.column::<i64>("SELECT unit FROM members WHERE unit_group = ?", [group])?
                {
                    if let Ok(at) = units.binary_search_by_key(&unit, |unit| unit.0) {
                        counts.add(units[at].1);
                    }
                }
                groups.push((name, counts));
            }
            let (mut due, calendar) = (self.due()?, self.calendar()?);
            due.extend((never_heard > 0).then_some(Due::FirstContact(never_heard)));
            Ok(Overview {
                name: self.name()?,
                period: self.period()?,
                calendar,
                readiness: self.readiness(calendar.ready_percent)?,
                counts,
                groups,
                due,
            })
        })
    }
}
