//! The host's guesses at what a command will do to the module, or has done already.
//!
//! Firmware 0.1.1 keeps no note of the last command, so after a restart only its lists of keys tell
//! whether a retry has been carried out.

use p25scm_p25::kmm::{KeyStatus, MessageId, Rsi, Status};

use super::commands::{brings_kek, each, items, kek_of};
use crate::agent::outcome::Error;
use crate::agent::primitives::Primitives;
use crate::{Body, KeyHandle};

/// The response to a command that changes something, if all of it succeeds.
pub(super) fn success(command: &Body) -> Option<Body> {
    let done = |algid, kid| KeyStatus {
        algid,
        kid,
        status: Status::DONE,
    };
    Some(match command {
        Body::Rekey(..) | Body::ModifyKey(..) => Body::RekeyAck(
            command.id(),
            items(command)
                .map(|(_, algid, key)| done(algid, key.kid))
                .collect(),
        ),
        Body::WarmStart(_, algid, key) => {
            Body::RekeyAck(MessageId::WARM_START, vec![done(*algid, key.kid)])
        }
        Body::DeleteKey(keys) => {
            Body::DeleteKeyResponse(keys.iter().map(|key| done(key.algid, key.kid)).collect())
        }
        Body::DeleteKeyset(keysets) => {
            Body::DeleteKeysetResponse(keysets.iter().map(|&id| (id, Status::DONE)).collect())
        }
        Body::ModifyKeyset(keysets) => Body::ModifyKeysetResponse(
            keysets
                .iter()
                .map(|keyset| (keyset.id, Status::DONE))
                .collect(),
        ),
        Body::ChangeRsi(items) => Body::ChangeRsiResponse(
            items
                .iter()
                .map(|item| item.with_status(Status::DONE))
                .collect(),
        ),
        Body::Changeover(pairs) => Body::ChangeoverResponse(pairs.clone()),
        Body::Zeroize => Body::ZeroizeResponse,
        _ => return None,
    })
}

/// Takes `item` off a list, as a deletion would.
fn strike<T: PartialEq>(held: &mut Vec<T>, item: T) -> Status {
    match held.extract_if(.., |held| *held == item).count() {
        0 => Status::NO_SUCH_ITEM,
        _ => Status::DONE,
    }
}

impl Primitives<'_> {
    /// Predicts the response to `command` as [`success`] does, but reports the items to delete that
    /// do not exist.
    pub(super) fn predict_response(&mut self, command: &Body) -> Result<Option<Body>, Error> {
        let mut response = success(command);
        match &mut response {
            Some(Body::DeleteKeyResponse(items)) => {
                let mut held = Vec::from_iter(self.keys(None)?.into_iter().map(|held| held.key));
                for &KeyStatus { algid, kid, .. } in &*items {
                    let key = KeyHandle { algid, kid };
                    if !held.contains(&key) && self.has_tek(key)? {
                        held.push(key);
                    }
                }
                for KeyStatus { algid, kid, status } in items {
                    let (algid, kid) = (*algid, *kid);
                    *status = strike(&mut held, KeyHandle { algid, kid });
                }
            }
            Some(Body::DeleteKeysetResponse(items)) => {
                let mut held = Vec::from_iter(self.keysets()?.into_iter().map(|held| held.0));
                for (id, status) in items {
                    *status = strike(&mut held, *id);
                }
            }
            _ => {}
        }
        Ok(response)
    }

    /// Whether `command` seems to have replaced its own KEK already. Only the IDs show that.
    pub(super) fn has_replaced_kek(&mut self, command: &Body) -> Result<bool, Error> {
        let Some(kek) = kek_of(command).filter(|_| brings_kek(command)) else {
            return Ok(false);
        };
        Ok(self.reflects(command)? && self.keys(None)?.iter().all(|held| held.key != kek))
    }

    /// Whether the module is in the state that `command` would leave. This changes nothing.
    pub(super) fn reflects(&mut self, command: &Body) -> Result<bool, Error> {
        let checks = match command {
            Body::Rekey(..) | Body::ModifyKey(..) => each(
                &items(command).collect::<Vec<_>>(),
                |&(keyset, algid, key)| {
                    let held = self.key_at(keyset, key)?;
                    Ok(held
                        == (!key.erase).then_some(KeyHandle {
                            algid,
                            kid: key.kid,
                        }))
                },
            )?,
            Body::DeleteKey(keys) => self
                .keys(None)?
                .iter()
                .map(|held| !keys.contains(&held.key))
                .collect(),
            Body::DeleteKeyset(ids) => self
                .keysets()?
                .iter()
                .map(|(id, _)| !ids.contains(id))
                .collect(),
            Body::ModifyKeyset(headings) => each(headings, |new| {
                Ok(self
                    .keyset_info(new.id)?
                    .is_some_and(|held| held.name == new.name))
            })?,
            Body::Changeover(pairs) => each(pairs, |&(_, new)| {
                Ok(self.keysets()?.contains(&(new, true)))
            })?,
            Body::ChangeRsi(changes) => {
                let addresses = self.addresses()?;
                let has = |rsi| {
                    addresses.individual.0 == rsi
                        || addresses.group.is_some_and(|group| group.0 == rsi)
                };
                changes
                    .iter()
                    .map(|change| {
                        if change.new == Rsi::NONE {
                            !has(change.old)
                        } else {
                            has(change.new)
                        }
                    })
                    .collect()
            }
            Body::Zeroize => vec![self.keysets()?.is_empty()],
            _ => vec![false],
        };
        Ok(!checks.contains(&false))
    }
}
