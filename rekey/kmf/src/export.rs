//! Clear keys for a keyloader or a recorder. The caller puts them into a container.

use p25scm_p25::{Ckr, KeyId, KeyRecord, KeysetId, Sln};

use crate::audit::Entry;
use crate::error::{Result, require};
use crate::names::list;
use crate::units::Unit;
use crate::{Kmf, OperatorRole, RetiredKeys, Role};

/// The last SLN of a traffic key in the first crypto group.
const LAST_SLN: u16 = 4095;

/// Keys that belong together, such as one unit's UKEKs. It becomes a group of a container.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeyGroup {
    /// The name of the unit or the CKR.
    pub name: String,
    /// The keys, in the clear.
    pub keys: Vec<KeyRecord>,
}

impl Kmf {
    /// The KEK that a keyloader must give the unit, in the clear. For a unit with two, this is the
    /// AES one; [`export_ukeks`](Self::export_ukeks) gives both.
    pub fn export_ukek(&self, name: &str) -> Result<KeyRecord> {
        self.change(OperatorRole::Officer, || {
            let unit = self.unit_named(name)?;
            let ukek = self.key(unit.ukek)?;
            self.record_ukek_export(&unit, &[ukek.place.kid], "in the clear")?;
            Ok(ukek.to_record())
        })
    }

    /// The UKEKs that a keyloader must give each of `units`, as a group under the unit's name.
    ///
    /// `how` ends each entry of the audit log, and tells where the keys go: `to radios.ekc`. Call
    /// this within [`atomically`](Self::atomically), and write the file there too, so that a
    /// failure leaves no entry.
    pub fn export_ukeks(&self, units: &[impl AsRef<str>], how: &str) -> Result<Vec<KeyGroup>> {
        let export = |name: &str| {
            let unit = self.unit_named(name)?;
            // With room for all, it never moves them and so leaves no copy.
            let mut keys = Vec::with_capacity(2);
            for ukek in [Some(unit.ukek), unit.des_ukek].into_iter().flatten() {
                keys.push(self.key(ukek)?.to_record());
            }
            self.record_ukek_export(&unit, &Vec::from_iter(keys.iter().map(|key| key.kid)), how)?;
            let name = unit.name;
            Ok(KeyGroup { name, keys })
        };
        self.change(OperatorRole::Officer, || {
            units.iter().map(|name| export(name.as_ref())).collect()
        })
    }

    /// Both keys of each CKR, in their keysets, as a group under the CKR's name. This is for
    /// equipment without OTAR. `how` is as for [`export_ukeks`](Self::export_ukeks).
    pub fn export_teks(&self, ckrs: &[Ckr], how: &str) -> Result<Vec<KeyGroup>> {
        self.change(OperatorRole::Officer, || {
            let (mut groups, mut done) = (Vec::new(), Vec::new());
            for &ckr in ckrs {
                self.ckr_algorithm(ckr)?;
                if done.contains(&ckr) {
                    continue;
                }
                let mut keys = Vec::with_capacity(2);
                for role in Role::BOTH {
                    keys.push(self.tek(ckr, role)?.to_record());
                }
                let name = self.ckr_name(ckr)?.unwrap_or_default();
                groups.push(KeyGroup { name, keys });
                done.push(ckr);
            }
            self.record_tek_export("keys", &groups, &done, how)?;
            Ok(groups)
        })
    }

    /// Keys that are no longer in use, for decrypting old recordings, in a group for each CKR.
    ///
    /// An inactive key that has had its period is among them. A CKR's former keys all had the same
    /// two places, so each gets an SLN of its own in keyset 1, from 4095 downwards. A recorder finds
    /// a key by its ID. `how` is as for [`export_ukeks`](Self::export_ukeks).
    pub fn export_retired_teks(&self, which: &RetiredKeys, how: &str) -> Result<Vec<KeyGroup>> {
        self.change(OperatorRole::Officer, || {
            let mut teks = Vec::new();
            for tek in self.retired_teks(which, true)? {
                teks.push((self.place(tek)?.0.sln.0, tek));
            }
            require!(!teks.is_empty(), "no retired key matches");
            require!(
                teks.len() <= LAST_SLN.into(),
                "{} retired keys match, and a file holds {LAST_SLN}; choose fewer CKRs or a shorter time",
                teks.len()
            );
            teks.sort_unstable();
            let (mut groups, mut ckrs, mut slns) = (Vec::new(), Vec::new(), (1..=LAST_SLN).rev());
            for teks in teks.chunk_by(|one, other| one.0 == other.0) {
                let (ckr, mut keys) = (Ckr(teks[0].0), Vec::with_capacity(teks.len()));
                for (&(_, tek), sln) in teks.iter().zip(&mut slns) {
                    keys.push(KeyRecord {
                        keyset: Some(KeysetId(1)),
                        sln: Sln(sln),
                        ..self.key(tek)?.to_record()
                    });
                }
                let name = format!("CKR {ckr} retired");
                groups.push(KeyGroup { name, keys });
                ckrs.push(ckr);
            }
            self.record_tek_export("retired keys", &groups, &ckrs, how)?;
            Ok(groups)
        })
    }

    fn record_ukek_export(&self, unit: &Unit, kids: &[KeyId], how: &str) -> Result<()> {
        let event = format!("{unit}: UKEK {} exported {}", list(kids), one_line(how));
        let entry = Entry::new("unit.ukek_exported", event).of(unit);
        self.record(entry.with_kids("kids", kids).with("how", how))
    }

    fn record_tek_export(
        &self,
        what: &str,
        groups: &[KeyGroup],
        ckrs: &[Ckr],
        how: &str,
    ) -> Result<()> {
        let kids = Vec::from_iter(
            groups
                .iter()
                .flat_map(|group| &group.keys)
                .map(|key| key.kid),
        );
        let event = format!("{what} of CKRs {} exported {}", list(ckrs), one_line(how));
        let entry = Entry::new("keys.exported", event).with_ckrs(ckrs);
        self.record(entry.with_kids("kids", &kids).with("how", how))
    }
}

/// A file's name may hold anything.
fn one_line(text: &str) -> String {
    text.replace(char::is_control, "?")
}
