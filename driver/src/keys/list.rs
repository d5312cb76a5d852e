//! Listing the keys, and the common key references (CKRs) that a transmitter can choose from.

use std::collections::BTreeMap;

use p25scm_p25::{Ckr, KeyKind, KeysetId, Sln};
use p25scm_wire::Opcode;
use p25scm_wire::command::{KeyInfo, KeyPage, Lifetime, ListKeys};

use crate::sharing::Request;
use crate::{Error, Module, Transport};

impl<T: Transport> Module<T> {
    /// Lists the stored keys in the order of keyset and SLN, and then the keys in RAM.
    pub fn list_keys(&mut self) -> Result<Vec<KeyInfo>, Error> {
        let mut keys = read_pages(false, |request| self.command(request))?;
        keys.extend(read_pages(true, |request| self.command(request))?);
        Ok(keys)
    }

    /// The traffic key that each CKR stands for now, in the order of the CKRs. The field `sln` of
    /// each key is its CKR. Unlike [`list_keys`](Self::list_keys), this works on a voice socket.
    pub fn list_ckrs(&mut self) -> Result<Vec<KeyInfo>, Error> {
        let mut keys: Vec<KeyInfo> = Vec::new();
        loop {
            let after = Ckr(keys.last().map_or(0, |key| key.sln.0));
            let Some(page) = self.ask_server::<KeyPage>(Request::CkrsAfter(after))? else {
                return Ok(ckrs_among(self.list_keys()?, &self.active_keysets()?));
            };
            match page.iter().last() {
                None => return Ok(keys),
                Some(last) if last.sln.0 <= after.0 => return Err(Error::BadReply(Opcode::SERVER)),
                Some(_) => keys.extend(page.iter()),
            }
        }
    }
}

/// Lists the keys in RAM, or the stored ones. `ask` has the module carry out one request.
#[doc(hidden)]
pub fn read_pages(
    in_ram: bool,
    mut ask: impl FnMut(&ListKeys) -> Result<KeyPage, Error>,
) -> Result<Vec<KeyInfo>, Error> {
    let (mut keys, mut keyset, mut sln) = (Vec::new(), KeysetId(0), Sln(0));
    loop {
        let page = ask(&ListKeys {
            in_ram,
            keyset,
            sln,
        })?;
        let Some(last) = page.iter().last() else {
            return Ok(keys);
        };
        if (last.keyset.0, last.sln.0) <= (keyset.0, sln.0) {
            return Err(Error::BadReply(Opcode::LIST_KEYS));
        }
        (keyset, sln) = (last.keyset, last.sln);
        keys.extend(page.iter());
    }
}

/// Picks the key of each CKR from `keys`, by the rule that the firmware follows when it opens a
/// stream. `active` has the active keysets.
#[doc(hidden)]
pub fn ckrs_among(keys: impl IntoIterator<Item = KeyInfo>, active: &[KeysetId]) -> Vec<KeyInfo> {
    let rank = |key: &KeyInfo| {
        let group = key.keyset.crypto_group();
        let has_active = active.iter().any(|keyset| keyset.crypto_group() == group);
        match (key.lifetime, active.contains(&key.keyset)) {
            (Lifetime::Stored, true) => Some(2),
            (Lifetime::Stored, false) => None,
            (_, true) => Some(0),
            (lifetime, false) => (lifetime == Lifetime::Temporary || !has_active).then_some(1),
        }
    };
    let mut best = BTreeMap::new();
    for key in keys {
        let is_traffic_key = key.sln != Sln(0) && KeyKind::at(key.sln) == KeyKind::Tek;
        if let Some(rank) = rank(&key).filter(|_| is_traffic_key) {
            let order = (rank, key.keyset.0);
            let held = best.entry(key.sln.0).or_insert((order, key));
            if order < held.0 {
                *held = (order, key);
            }
        }
    }
    best.into_values().map(|(_, key)| key).collect()
}
