//! Which commands a correct MAC authorizes. Later firmware applies the same rules itself, to single
//! items.

use p25scm_p25::{Algorithm, KeyKind};

use super::commands::items;
use crate::agent::Rules;
use crate::agent::outcome::Error;
use crate::agent::primitives::Primitives;
use crate::{Body, KeyHandle, Mac};

impl Primitives<'_> {
    /// Whether `mac` authorizes `command`. `outer` is the key of the message's outer encryption.
    pub(super) fn may_order(
        &mut self,
        rules: Rules<'_>,
        command: &Body,
        mac: &Mac,
        outer: Option<KeyHandle>,
    ) -> Result<bool, Error> {
        let is_warm_start = matches!(command, Body::WarmStart(..));
        if outer.is_some_and(|outer| outer != mac.key) && !rules.allowed.mixed_keys {
            return Ok(false);
        }
        // The lists leave out keys in RAM, which is where a Warm-Start's key is.
        if rules.settings.session_only
            && !is_warm_start
            && self.keys(None)?.iter().any(|held| held.key == mac.key)
        {
            return Ok(false);
        }
        match mac.format {
            Some(format) => Ok(format.is_derived() || rules.allowed.dedicated_mac),
            None => Ok(rules.allowed.des_mac || !self.endangers_aes(command)?),
        }
    }

    /// Whether the module holds an AES KEK, and `command` could erase, displace or cut off an AES key.
    fn endangers_aes(&mut self, command: &Body) -> Result<bool, Error> {
        let is_aes = |key: &KeyHandle| key.algid != Algorithm::Des.id();
        let held = self.keys(None)?;
        if !(held.iter()).any(|held| KeyKind::at(held.sln) == KeyKind::Kek && is_aes(&held.key)) {
            return Ok(false);
        }
        for (keyset, _, key) in items(command) {
            if self.key_at(keyset, key)?.as_ref().is_some_and(is_aes) {
                return Ok(true);
            }
        }
        Ok(match command {
            Body::DeleteKey(keys) => keys.iter().any(is_aes),
            Body::Zeroize | Body::ChangeRsi(_) | Body::Changeover(_) | Body::DeleteKeyset(_) => {
                true
            }
            _ => false,
        })
    }
}
