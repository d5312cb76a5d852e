//! The facility's signature, on the notices that it has no MAC key for.

use p25scm_otar::signature::Signer;
use p25scm_p25::KeyId;
use rusqlite::params;

use crate::audit::Entry;
use crate::error::{Error, Result};
use crate::{Kmf, OperatorRole};

pub(crate) const SIGNING_KEY_LABEL: &[u8] = b"signing key";

impl Kmf {
    /// Has the server sign every message that has no MAC: No-Service, and the responses to a
    /// registration and a deregistration.
    ///
    /// `key` is the ID under which radios trust the public key, and a P-256 or P-384 private key
    /// in PEM. The private key is stored under the master key. None stops the signing.
    pub fn set_signing_key(&self, key: Option<(KeyId, &str)>) -> Result<()> {
        self.change(OperatorRole::Officer, || {
            let entry = match key {
                Some((kid, pem)) => {
                    Signer::from_pem(kid, pem)?;
                    let event = format!("notices are signed with key {kid}");
                    Entry::new("facility.signing", event).with("kid", kid.0)
                }
                None if self.signing_key_id()?.is_none() => return Ok(()),
                None => Entry::new("facility.signing_off", "notices are no longer signed"),
            };
            let sealed = key.map(|(_, pem)| self.seal(SIGNING_KEY_LABEL, pem.as_bytes()));
            self.execute(
                "UPDATE facility SET signing_kid = ?, signing_key = ?",
                params![key.map(|(kid, _)| kid.0), sealed.transpose()?],
            )?;
            self.record(entry)
        })
    }

    /// The ID of the key with which the facility signs, if it signs.
    pub fn signing_key_id(&self) -> Result<Option<KeyId>> {
        let kid: Option<u16> = self.value("SELECT signing_kid FROM facility", [])?;
        Ok(kid.map(KeyId))
    }

    pub(crate) fn signer(&self) -> Result<Option<Signer>> {
        let Some(kid) = self.signing_key_id()? else {
            return Ok(None);
        };
        let sealed: Vec<u8> = self.value("SELECT coalesce(signing_key, x'') FROM facility", [])?;
        let pem = self.unseal(SIGNING_KEY_LABEL, &sealed)?;
        let pem = str::from_utf8(&pem).map_err(|_| Error::Damaged)?;
        Ok(Some(Signer::from_pem(kid, pem)?))
    }
}
