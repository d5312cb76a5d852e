//! Set-Key, Delete-Key, and the lists of keys.

use p25scm_p25::kmm::format::{KEK, NAME_LENGTH};
use p25scm_p25::kmm::{KeyHandle, Status};
use p25scm_p25::{AlgId, KeyId, KeyKind, KeysetId, Sln};
use p25scm_wire::command::Lifetime;
use p25scm_wire::otar::{KEYS_PER_PAGE, RAM_ONLY};

use super::{INVALID, Otar, last_field};
use crate::Hardware;
use crate::keys::{Load, failure};
use crate::store::{Record, RecordId};

impl<H: Hardware> Otar<'_, '_, '_, H> {
    /// Serves Set-Key. SLN 0 is allowed, since Warm-Start and the standard's own Rekey example use
    /// it.
    pub(super) fn set_key(&mut self, option: u8, request: &[u8]) -> Result<(), Status> {
        let (&[keyset, length, s1, s0], rest) = request.split_first_chunk().ok_or(INVALID)?;
        let (keyset, sln) = (KeysetId(keyset), Sln(u16::from_be_bytes([s1, s0])));
        if keyset.crypto_group() != Some(sln.crypto_group()) || !matches!(option, 0 | RAM_ONLY) {
            return Err(INVALID);
        }
        if length == 0 {
            last_field(rest, 0)?;
            let found = self.keys.erase(keyset, sln, option == 0).map_err(failure)?;
            return found.then_some(()).ok_or(Status::NO_SUCH_ITEM);
        }
        let (&[format, algid, k1, k0, temporary, kek_algid, e1, e0], rest) =
            rest.split_first_chunk().ok_or(INVALID)?;
        let (key, name) = rest.split_at_checked(length.into()).ok_or(INVALID)?;
        let lifetime = match (temporary, option) {
            (0, 0) => Lifetime::Stored,
            (0, _) => Lifetime::Ram,
            (1, _) => Lifetime::Temporary,
            _ => return Err(INVALID),
        };
        if (format & KEK != 0) != (KeyKind::at(sln) == KeyKind::Kek) {
            return Err(INVALID);
        }
        if AlgId(kek_algid) == AlgId::CLEAR {
            return Err(Status::CANNOT_DECRYPT);
        }
        let mut kek = Record::none();
        let entry =
            (self.keys).by_handle(KeyKind::Kek, KeyHandle::from_octets([kek_algid, e1, e0]));
        self.keys.fetch(entry, &mut kek);
        self.keys.load(&Load {
            id: RecordId::STORED_KEYS.at(keyset, sln),
            algorithm: AlgId(algid).algorithm().ok_or(INVALID)?,
            kid: KeyId(u16::from_be_bytes([k1, k0])),
            kek: Some(&kek),
            bound_to: None,
            key,
            name: last_field(name, usize::from(format & NAME_LENGTH))?,
            lifetime,
            from_host: true,
        })
    }

    /// Erases every key with these IDs, and reports the place of the first.
    pub(super) fn delete_key(&mut self, option: u8, request: &[u8]) -> Result<(), Status> {
        let (&[algid, _, k1, k0], 0 | RAM_ONLY) = (request, option) else {
            return Err(INVALID);
        };
        let first =
            (self.keys).erase_by_id(KeyHandle::from_octets([algid, k1, k0]), option == 0)?;
        self.out.put(&first.sln().0);
        self.reply(&[first.keyset().0])
    }

    /// Lists keys, and gives the count of all of them. A request may end in a word that says how
    /// many keys to skip.
    pub(super) fn list_keys(&mut self, keyset: Option<u8>, request: &[u8]) -> Result<(), Status> {
        let skip = match *request {
            [] => 0,
            [high, low] => u16::from_be_bytes([high, low]).into(),
            _ => return Err(INVALID),
        };
        let mut keys = self.keys.stored(RecordId::STORED_KEYS);
        if let Some(keyset) = keyset {
            keys = self.keys.in_keyset(keyset);
            self.out.octets(&[
                keyset,
                keys.first().ok_or(Status::NO_SUCH_ITEM)?.algorithm().id().0,
            ]);
        } else if keys.is_empty() {
            return Err(Status::NO_SUCH_ITEM);
        }
        self.out.put(&(keys.len() as u16));
        for key in keys
            .get(skip..)
            .unwrap_or_default()
            .iter()
            .take(KEYS_PER_PAGE)
        {
            self.out.put(&key.id.sln().0);
            self.out.put(&(u16::from(key.algorithm().id().0) << 8));
            self.out.put(&key.kid().0);
        }
        Ok(())
    }
}
