//! The key encryption keys (KEKs) that a key file gives a unit.

use p25scm_p25::{Algorithm, KeyKind, KeyRecord};

use super::Provisioning;
use crate::Kmf;
use crate::error::{Error, Result};

/// One KEK, or an AES and a DES one. The default has none, and stands for a generated UKEK.
#[derive(Debug, Default)]
pub struct Keks {
    records: Option<(KeyRecord, Option<KeyRecord>)>,
    are_shop_keys: bool,
}

impl Keks {
    /// Picks the KEKs from the keys of a file. `are_shop_keys` means that many units hold them.
    pub fn among(keys: &[KeyRecord], are_shop_keys: bool) -> Result<Self> {
        let is_des = |record: &KeyRecord| record.key.algorithm() == Algorithm::Des;
        let mut keks = Vec::from_iter(keys.iter().filter(|record| record.kind == KeyKind::Kek));
        keks.sort_by_key(|kek| is_des(kek));
        let records = match keks[..] {
            [kek] => (kek.clone(), None),
            [aes, des] if !is_des(aes) && is_des(des) => (aes.clone(), Some(des.clone())),
            _ => {
                return Err(Error::Invalid(format!(
                    "the file must hold one KEK, with an SLN from 61440 to 65535, and holds {}",
                    keks.len()
                )));
            }
        };
        Ok(Self {
            records: Some(records),
            are_shop_keys,
        })
    }

    /// The only KEK, or the AES one of two.
    pub fn first(&self) -> Provisioning<'_> {
        (self.records.as_ref()).map_or(Provisioning::Generated, |(first, _)| {
            self.provisioning(first)
        })
    }

    /// The DES KEK of a file that has an AES one too.
    pub fn second(&self) -> Option<Provisioning<'_>> {
        Some(self.provisioning(self.records.as_ref()?.1.as_ref()?))
    }

    /// Has `provision` give the unit `name` the first KEK, and then gives that unit the second.
    pub fn give<T>(
        &self,
        kmf: &Kmf,
        name: &str,
        provision: impl FnOnce(Provisioning<'_>) -> Result<T>,
    ) -> Result<T> {
        kmf.atomically(|| {
            let value = provision(self.first())?;
            (self.second()).map_or(Ok(()), |des| kmf.set_des_ukek(name, des))?;
            Ok(value)
        })
    }

    fn provisioning<'a>(&self, record: &'a KeyRecord) -> Provisioning<'a> {
        match self.are_shop_keys {
            true => Provisioning::ShopKey(record),
            false => Provisioning::Ukek(record),
        }
    }
}
