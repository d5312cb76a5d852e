//! Loading a key so that the host cannot use its value in another role.
//!
//! Unwrapping needs the inverse cipher, which the host can run under a traffic key (TEK). So a TEK
//! that might also be a key encryption key (KEK) is *forward only*: the module does not run the
//! inverse cipher under it. This applies to any TEK with the value of a KEK, and to any TEK that
//! the host has loaded wrapped. A wrapped key does not name its role, so the host may have chosen
//! the role.

use p25scm_p25::kmm::{self, Status};
use p25scm_p25::{Algorithm, KeyId, KeyKind};
use p25scm_wire::command::Lifetime;

use super::{Keys, failure};
use crate::store::{Entry, Record, RecordId};
use crate::{Hardware, same, sha256};

/// A key as a message has it, and its place.
pub struct Load<'a> {
    /// Where the key goes. A TEK or KEK has the ID of a stored key here, whatever its lifetime.
    pub id: RecordId,
    pub algorithm: Algorithm,
    pub kid: KeyId,
    /// The KEK that wraps `key`, or `None` if `key` is clear. A KEK that was not found has the ID
    /// [`RecordId::NONE`].
    pub kek: Option<&'a Record>,
    /// The role that the wrap must have been made for, if wraps are bound.
    pub bound_to: Option<kmm::Role>,
    pub key: &'a [u8],
    pub name: &'a [u8],
    pub lifetime: Lifetime,
    pub from_host: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Traffic,
    Wrapping,
    Authentication,
}

fn role(id: RecordId) -> Role {
    match KeyKind::at(id.sln()) {
        _ if id.kind() == RecordId::AUTHENTICATION_KEYS => Role::Authentication,
        KeyKind::Kek => Role::Wrapping,
        _ => Role::Traffic,
    }
}

impl<H: Hardware> Keys<'_, H> {
    /// Unwraps and loads a key. The caller must have checked the policy on clear keys.
    pub fn load(&mut self, load: &Load<'_>) -> Result<(), Status> {
        let mut record = Record::new(load.id);
        self.unwrap(load, &mut record)?;
        let kek_of_host = load.kek.filter(|_| load.from_host).map(Record::kid);
        let host_chose_role = kek_of_host.is_some();
        record.restrict(host_chose_role);
        self.keep_roles_apart(&mut record, kek_of_host)?;
        if host_chose_role && self.is_former_kek(&record)? {
            return Err(Status::NOT_DONE);
        }
        match role(load.id) {
            Role::Authentication => self.store.log.put(&mut record).map_err(failure),
            _ => self.put(&mut record, load.lifetime),
        }
    }

    /// Looks for a key in another role that has the same value as `new`. If there is one, and the
    /// host has loaded `new` wrapped under `kek`, the load is refused. Otherwise the owner has
    /// chosen to use one value twice, and the TEK becomes forward only.
    fn keep_roles_apart(&mut self, new: &mut Record, kek: Option<KeyId>) -> Result<(), Status> {
        let (mut held, ours) = (Record::none(), role(new.id));
        for kind in [
            RecordId::RAM_KEYS,
            RecordId::STORED_KEYS,
            RecordId::AUTHENTICATION_KEYS,
        ] {
            // From the end, where the KEKs are, so that a TEK is done after a few.
            for at in (0..self.index_of(kind).from(kind).len()).rev() {
                let Some(&entry) = self.index_of(kind).from(kind).get(at) else {
                    continue;
                };
                let theirs = role(entry.id);
                if theirs == ours && ours != Role::Wrapping {
                    break;
                }
                if theirs == ours
                    || entry.algorithm() != new.algorithm()
                    || self.read(entry, &mut held).is_err()
                    || !same(held.key(), new.key())
                {
                    continue;
                }
                // The standard's DES example wraps a key under itself. That takes knowing the key.
                let wraps_itself = (theirs, kek, new.algorithm())
                    == (Role::Wrapping, Some(entry.kid()), Algorithm::Des);
                if kek.is_some() && !wraps_itself {
                    return Err(Status::NOT_DONE);
                }
                new.restrict(theirs == Role::Wrapping);
                if (ours, theirs) == (Role::Wrapping, Role::Traffic) {
                    self.make_forward_only(entry, &mut held)?;
                }
            }
        }
        Ok(())
    }

    fn make_forward_only(&mut self, entry: Entry, tek: &mut Record) -> Result<(), Status> {
        self.in_use.blocks.end(Some(entry.id));
        tek.restrict(true);
        tek.id = RecordId::STORED_KEYS.at(entry.id.keyset(), entry.id.sln());
        self.put(tek, self.lifetime(entry))
    }

    /// Whether `new` has the value of a former KEK. The last 16 KEKs are remembered by four octets
    /// of a hash, so that deleting a KEK does not let its value into another role.
    fn is_former_kek(&mut self, new: &Record) -> Result<bool, Status> {
        let digest = sha256::digest(&[b"KEK", new.key()]);
        let mut list = Record::new(RecordId::FORMER_KEKS);
        self.store.get(&mut list);
        let mut print = u32::from_le_bytes([digest[0], digest[1], digest[2], digest[3]]);
        let prints: &mut [u32] = bytemuck::cast_slice_mut(&mut list.content);
        let known = prints.contains(&print);
        let is_kek = role(new.id) == Role::Wrapping;
        if is_kek && !known {
            prints
                .iter_mut()
                .for_each(|place| core::mem::swap(place, &mut print));
            self.store.log.put(&mut list).map_err(failure)?;
        }
        Ok(known && !is_kek)
    }
}
