//! The life of a traffic encryption key (TEK): named and put into a CKR, retired, and destroyed.

use p25scm_otar::random_key;
use p25scm_p25::{Ckr, Key, KeyId, KeyName, Sln};
use rusqlite::params;

use crate::audit::Entry;
use crate::error::{Error, Result, require};
use crate::keys::{KeyRow, Place};
use crate::names::{checked_name, list, month_of, prefix};
use crate::{CKR_DISPLAY_CHARACTERS, Kmf, OperatorRole, Role};

/// Selects retired TEKs, which have left their CKRs. The default selects all of them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RetiredKeys {
    /// Only those of these CKRs, unless this is empty. A CKR may have been removed.
    pub ckrs: Vec<Ckr>,
    /// Only those that were retired at this time or later.
    pub since: Option<i64>,
    /// Only those that were retired before this time. A key that was retired before the database
    /// had format 3 counts as retired long ago.
    pub until: Option<i64>,
}

impl Kmf {
    /// Renames a TEK. Units that hold it learn the name when they are next sent the key.
    pub fn rename_key(&self, kid: KeyId, name: &str) -> Result<()> {
        let name = checked_name("key name", name)?;
        require!(
            name.len() <= KeyName::MAX_OCTETS,
            "a key's name may have {} octets",
            KeyName::MAX_OCTETS
        );
        self.change(OperatorRole::Officer, || {
            let tek = self.tek_with(kid)?;
            let tek = tek.ok_or_else(|| Error::Missing(format!("TEK with key ID {kid}")))?;
            let sql = "UPDATE keys SET name = ?1 WHERE id = ?2 AND name != ?1";
            if self.execute(sql, params![name, tek])? == 0 {
                return Ok(());
            }
            let entry = Entry::new("key.renamed", format!("key {kid} renamed to \"{name}\""));
            self.record(entry.with("kid", kid.0).with("name", &*name))
        })
    }

    /// Erases the values of retired TEKs from the database for good, and returns their IDs. The IDs
    /// and the history stay. Backups that were made earlier still hold the keys.
    pub fn destroy_retired_keys(&self, which: &RetiredKeys) -> Result<Vec<KeyId>> {
        self.change(OperatorRole::Officer, || {
            let mut kids = Vec::new();
            for tek in self.retired_teks(which, false)? {
                kids.push(self.place(tek)?.0.kid);
                self.destroy_key(tek)?;
            }
            if !kids.is_empty() {
                let event = format!("retired keys {} destroyed", list(&kids));
                self.record(Entry::new("keys.destroyed", event).with_kids("kids", &kids))?;
            }
            Ok(kids)
        })
    }

    /// The retired TEKs that are not destroyed, oldest first. `with_spent` adds each inactive key
    /// that has had its period, although that key is still in its CKR.
    pub(crate) fn retired_teks(
        &self,
        which: &RetiredKeys,
        with_spent: bool,
    ) -> Result<Vec<KeyRow>> {
        let sql = "SELECT id, sln FROM keys WHERE unit IS NULL AND destroyed IS NULL
                   AND (NOT current OR (?1 AND used AND keyset = ?2))
                   AND iif(current, ?3, coalesce(retired, 0)) BETWEEN ?4 AND ?5 ORDER BY id";
        let values = params![
            with_spent,
            self.keyset(Role::Inactive)?.0,
            self.period()?.0,
            which.since.unwrap_or(i64::MIN),
            which
                .until
                .map_or(i64::MAX, |until| until.saturating_sub(1)),
        ];
        let mut teks = self.rows(sql, values, |row| <(KeyRow, u16)>::try_from(row))?;
        teks.retain(|&(_, ckr)| which.ckrs.is_empty() || which.ckrs.contains(&Ckr(ckr)));
        Ok(teks.into_iter().map(|(tek, _)| tek).collect())
    }

    pub(crate) fn generate_tek(&self, ckr: Ckr, role: Role) -> Result<()> {
        let key = random_key(self.ckr_algorithm(ckr)?)?;
        self.install_tek(ckr, role, self.new_tek_id()?, &key, None)
    }

    /// `imported` is the name that a key from elsewhere came with, which may be empty.
    pub(crate) fn install_tek(
        &self,
        ckr: Ckr,
        role: Role,
        kid: KeyId,
        key: &Key,
        imported: Option<KeyName>,
    ) -> Result<()> {
        let (keyset, active) = (self.keyset(role)?, role == Role::Active);
        let name = match imported.as_ref().map(KeyName::as_str) {
            None | Some("") => self.tek_name(ckr, role)?,
            Some(given) => given.into(),
        };
        let place = Place {
            unit: None,
            keyset,
            sln: Sln(ckr.0),
            kid,
        };
        let row = self.store_key(place, key, &name)?;
        let was_compromised: Option<bool> = self.find(
            "UPDATE keys SET current = 0, retired = ? WHERE current AND sln = ? AND keyset = ?
             RETURNING compromised",
            params![self.now(), ckr.0, keyset.0],
        )?;
        if was_compromised.is_some() {
            self.drop_messages_for(ckr)?;
        }
        // In an imported CKR, a generated key only holds the place of one that is due.
        self.execute(
            "UPDATE keys SET current = 1, imported = ?1, activated = iif(?2, ?3, NULL),
                             used = ?2 OR (NOT ?1 AND (SELECT imported FROM ckrs WHERE number = sln))
             WHERE id = ?4",
            params![imported.is_some(), active, self.now(), row],
        )?;
        let role = if active { "active" } else { "inactive" };
        let (action, how) = imported.map_or(("key.generated", "generated"), |_| {
            ("key.imported", "imported")
        });
        let event = format!("CKR {ckr}: {role} key {kid} {how}, in keyset {keyset}");
        let entry = Entry::new(action, event)
            .with("ckr", ckr.0)
            .with("kid", kid.0);
        self.record(
            entry
                .with("role", role)
                .with("keyset", keyset.0)
                .with("name", name),
        )?;
        if was_compromised == Some(true) {
            self.renew_exposed_ukeks(None)?;
        }
        Ok(())
    }

    /// A name for a new TEK, such as `Dispatch JAN 27`: what radios show of the CKR, and the month
    /// in which the key is expected to become active. A further key of that month gets a number.
    fn tek_name(&self, ckr: Ckr, role: Role) -> Result<String> {
        let is_now = role == Role::Active || self.staged_percent()?.is_some();
        let from = if is_now {
            self.now()
        } else {
            self.period()?.1.max(self.now())
        };
        let ckr_name = self.ckr_name(ckr)?.unwrap_or_default();
        let name = format!(
            "{} {}",
            prefix(&ckr_name, CKR_DISPLAY_CHARACTERS),
            month_of(from)
        );
        let sql = "SELECT count(*) FROM keys WHERE unit IS NULL AND sln = ?1 AND substr(name, 1, length(?2)) = ?2";
        Ok(match self.value::<u32>(sql, params![ckr.0, name])? {
            0 => name,
            earlier => format!("{name} #{}", earlier + 1),
        })
    }
}
