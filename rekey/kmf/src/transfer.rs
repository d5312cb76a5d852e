//! Keys from one facility to another, under a transport key that both hold.

use p25scm_p25::{AlgId, Ckr, Key, KeyId};
use zeroize::Zeroizing;

use crate::audit::Entry;
use crate::error::{Error, Result};
use crate::names::list;
use crate::vault::Vault;
use crate::{Kmf, OperatorRole, Role};

/// Starts a key transfer file, and names its version.
pub const TRANSFER_MAGIC: &[u8] = b"p25scm key transfer 1\n";

/// CKR (2), active (1), ALGID (1), key ID (2), and the key filled to 32 octets.
const ITEM_OCTETS: usize = 6 + Key::MAX_OCTETS;

impl Kmf {
    /// A file with the keys of each of `ckrs`. An inactive one that has had its period is left out:
    /// the other facility would take it for the next.
    pub fn export_keys(&self, ckrs: &[Ckr], transport_key: &Key) -> Result<Vec<u8>> {
        let vault = transport(transport_key)?;
        self.change(OperatorRole::Officer, || {
            let mut keys = Vec::new();
            for &ckr in ckrs {
                self.ckr_algorithm(ckr)?;
                keys.push((ckr, Role::Active));
                keys.extend((!self.is_spent(ckr)?).then_some((ckr, Role::Inactive)));
            }
            let mut items = Zeroizing::new(vec![0; keys.len() * ITEM_OCTETS]);
            for (item, (ckr, role)) in items.chunks_mut(ITEM_OCTETS).zip(keys) {
                let (algid, tek) = (self.ckr_algorithm(ckr)?.id(), self.tek(ckr, role)?);
                let ([a, b], [c, d]) = (ckr.0.to_be_bytes(), tek.place.kid.0.to_be_bytes());
                item[..6].copy_from_slice(&[a, b, u8::from(role == Role::Active), algid.0, c, d]);
                item[6..][..tek.key.expose().len()].copy_from_slice(tek.key.expose());
            }
            let event = format!("keys of CKRs {} exported under a transport key", list(ckrs));
            self.record(Entry::new("keys.sent", event).with_ckrs(ckrs))?;
            Ok([TRANSFER_MAGIC, &vault.seal(TRANSFER_MAGIC, &items)?].concat())
        })
    }

    /// Puts the keys of such a file into the CKRs of the same numbers, which must exist. Returns
    /// how many were new.
    pub fn import_keys(&self, file: &[u8], transport_key: &Key) -> Result<usize> {
        let invalid = |text: &str| Error::Invalid(text.into());
        let sealed = file
            .strip_prefix(TRANSFER_MAGIC)
            .ok_or(invalid("it is no key transfer file of this version"))?;
        let items = transport(transport_key)?.open(TRANSFER_MAGIC, sealed);
        let items = items.ok_or(invalid(
            "the transport key is wrong, or the file is damaged",
        ))?;
        self.change(OperatorRole::Officer, || {
            let mut new = 0;
            for [a, b, active, algid, c, d, key @ ..] in items.as_chunks::<ITEM_OCTETS>().0 {
                let key = AlgId(*algid)
                    .algorithm()
                    .and_then(|cipher| Key::new(cipher, &key[..cipher.key_octets()]).ok());
                let key = key.ok_or(invalid("the file holds a key of an unknown kind"))?;
                let (ckr, kid) = (
                    Ckr(u16::from_be_bytes([*a, *b])),
                    KeyId(u16::from_be_bytes([*c, *d])),
                );
                let role = if *active == 0 {
                    Role::Inactive
                } else {
                    Role::Active
                };
                new += usize::from(self.import_key(ckr, role, kid, &key)?);
            }
            Ok(new)
        })
    }
}

fn transport(key: &Key) -> Result<Vault> {
    Vault::with_key(key.expose()).ok_or(Error::Invalid("a transport key must be AES-256".into()))
}
