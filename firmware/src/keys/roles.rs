//! Loading a wrapped key without letting the host choose its role.
//!
//! The wrapped form does not say whether it is a TEK or a KEK, and the host may send it again. So
//! a value keeps the role that it first had, and no key that came wrapped ever decrypts a block for
//! the host, which is what unwrapping takes.

use p25scm_p25::kmm::Status;
use p25scm_p25::{AlgId, Algorithm, Key, KeyId, KeyKind};
use p25scm_wire::command::Lifetime;

use super::{Keys, failure};
use crate::store::{Record, RecordId};
use crate::{Hardware, same, sha256};

/// A wrapped TEK or KEK, and its place.
pub struct Load<'a> {
    /// As a stored key, whatever its lifetime.
    pub id: RecordId,
    pub algorithm: Algorithm,
    pub kid: KeyId,
    pub kek: (AlgId, KeyId),
    pub wrapped: &'a [u8],
    pub name: &'a [u8],
    pub lifetime: Lifetime,
}

impl<H: Hardware> Keys<'_, H> {
    #[inline(never)]
    pub fn load_wrapped(&mut self, load: &Load<'_>) -> Result<(), Status> {
        let mut record = Record::new(load.id);
        record.set_key(load.algorithm, load.kid, &[], load.name);
        record.set_came_wrapped(true);
        let key = &mut record.content[..load.algorithm.key_octets()];
        self.unwrap(load.kek, load.algorithm, load.wrapped, key)?;
        Key::new(load.algorithm, key).map_err(|_| Status::NOT_DONE)?;
        if self.has_other_role(&record, load.kek.1) || self.is_former_kek(&record)? {
            return Err(Status::NOT_DONE);
        }
        self.put(&mut record, load.lifetime)
    }

    /// The standard's DES example wraps a key under itself. Only who knows that KEK can do so.
    fn has_other_role(&mut self, new: &Record, kek: KeyId) -> bool {
        let mut held = Record::new(RecordId::NONE);
        for kind in [RecordId::RAM_KEYS, RecordId::STORED_KEYS] {
            // From the end, where the KEKs are, so that a TEK is done after a few.
            for at in (0..self.index_of(kind).from(kind).len()).rev() {
                let Some(&entry) = self.index_of(kind).from(kind).get(at) else {
                    continue;
                };
                if is_kek(entry.id) == is_kek(new.id) {
                    if is_kek(new.id) { continue } else { break }
                }
                let wraps_itself =
                    is_kek(entry.id) && entry.kid() == kek && new.algorithm() == Algorithm::Des;
                if !wraps_itself
                    && self.read(entry, &mut held).is_ok()
                    && same(held.key(), new.key())
                {
                    return true;
                }
            }
        }
        false
    }

    /// Remembers the last 16 KEKs by four octets of a hash, so that deleting one frees nothing.
    fn is_former_kek(&mut self, new: &Record) -> Result<bool, Status> {
        let digest = sha256::digest(&[b"KEK", new.key()]);
        let mut list = Record::new(RecordId::FORMER_KEKS);
        self.store.get(&mut list);
        let mut print = u32::from_le_bytes([digest[0], digest[1], digest[2], digest[3]]);
        let prints: &mut [u32] = bytemuck::cast_slice_mut(&mut list.content);
        let known = prints.contains(&print);
        if is_kek(new.id) && !known {
            prints
                .iter_mut()
                .for_each(|place| core::mem::swap(place, &mut print));
            self.store.log.put(&mut list).map_err(failure)?;
        }
        Ok(known && !is_kek(new.id))
    }
}

fn is_kek(id: RecordId) -> bool {
    KeyKind::at(id.sln()) == KeyKind::Kek
}
