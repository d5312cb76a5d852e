//! Carrying out commands that have passed their checks. Each can be repeated after a power cut.

use p25scm_p25::kmm::{InventoryType, KeyStatus, MessageId, Rsi, Status};
use p25scm_p25::{AlgId, KeyKind, KeysetId};
use p25scm_wire::command::Lifetime;

use crate::agent::outcome::Error;
use crate::agent::primitives::{Primitives, RsiUpdate};
use crate::{Body, Inventory, KeyHandle, KeyItem, Keys, Keyset, Mac, Revision, RsiChange};

/// The temporary TEK of a Warm-Start is in RAM, at SLN 0 of this keyset.
const WARM_START_KEYSET: KeysetId = KeysetId(16);

/// The most key IDs in an item of an inventory, and the most items in one response.
const IDS_PER_ITEM: usize = 100;
const ITEMS_PER_RESPONSE: usize = 2;

/// The responses to a command, or why it was refused whole.
pub(super) type Answer = Result<Vec<Body>, Status>;

/// The first failure among the items of the response to `command`.
pub(super) fn status_of(command: &Body, response: &Body) -> Status {
    // It lists only those that were done.
    if let (Body::Changeover(asked), Body::ChangeoverResponse(done)) = (command, response)
        && done.len() < asked.len()
    {
        return Status::NOT_DONE;
    }
    let failure = statuses(response)
        .into_iter()
        .find(|&status| status != Status::DONE);
    failure.unwrap_or(Status::DONE)
}

pub(super) fn statuses(response: &Body) -> Vec<Status> {
    match response {
        Body::RekeyAck(_, keys) | Body::DeleteKeyResponse(keys) => {
            keys.iter().map(|key| key.status).collect()
        }
        Body::DeleteKeysetResponse(items) | Body::ModifyKeysetResponse(items) => {
            items.iter().map(|item| item.1).collect()
        }
        Body::ChangeRsiResponse(items) => items.iter().map(|item| item.status).collect(),
        _ => Vec::new(),
    }
}

/// The KEK of a command that carries keys.
pub(super) fn kek_of(command: &Body) -> Option<KeyHandle> {
    match command {
        Body::Rekey(kek, _) | Body::ModifyKey(kek, _) => Some(*kek),
        _ => None,
    }
}

/// Whether `command` loads a KEK. Such a command may have replaced the KEK that wraps its own keys.
pub(super) fn brings_kek(command: &Body) -> bool {
    items(command).any(|(.., key)| key.kind == KeyKind::Kek)
}

fn keysets(command: &Body) -> &[Keyset] {
    match command {
        Body::Rekey(_, keysets) => keysets,
        Body::ModifyKey(_, keyset) => std::slice::from_ref(keyset),
        _ => &[],
    }
}

pub(super) fn items(command: &Body) -> impl Iterator<Item = (KeysetId, AlgId, &KeyItem)> {
    keysets(command)
        .iter()
        .flat_map(|Keyset { heading, keys }| {
            keys.iter().map(|key| (heading.id, heading.algid, key))
        })
}

fn update(change: &RsiChange) -> RsiUpdate {
    match (change.old, change.new) {
        (Rsi::NONE, new) => RsiUpdate::Add(new, change.number),
        (old, Rsi::NONE) => RsiUpdate::Delete(old),
        (old, new) => RsiUpdate::Change(old, new, change.number),
    }
}

pub(super) fn each<T, R>(
    items: &[T],
    work: impl FnMut(&T) -> Result<R, Error>,
) -> Result<Vec<R>, Error> {
    items.iter().map(work).collect()
}

/// What a retry of a message needs, and so must be changed last.
pub(super) struct RetryNeeds {
    /// The keys that protect the message.
    pub keys: Vec<KeyHandle>,
    pub destination: Rsi,
}

impl Primitives<'_> {
    /// Whether the module has this traffic key. Unlike the module's lists, this finds a key in RAM
    /// too.
    pub(super) fn has_tek(&mut self, key: KeyHandle) -> Result<bool, Error> {
        match self.mac(&Mac::under(key, Revision::D), &[0; 12]) {
            Err(Error::Message(_)) => Ok(false),
            other => other.map(|_| true),
        }
    }

    pub(super) fn carry_out(
        &mut self,
        command: &Body,
        retry_needs: &RetryNeeds,
    ) -> Result<Answer, Error> {
        let guards = &retry_needs.keys;
        let response = match command {
            Body::Rekey(kek, _) | Body::ModifyKey(kek, _) => self.rekey(command, *kek, guards)?,
            Body::WarmStart(kek, algid, key) => {
                let status = self.load_temporary(*kek, *algid, key, WARM_START_KEYSET)?;
                Body::RekeyAck(
                    MessageId::WARM_START,
                    vec![KeyStatus {
                        algid: *algid,
                        kid: key.kid,
                        status,
                    }],
                )
            }
            Body::DeleteKey(keys) => {
                let statuses = in_safe_order(
                    keys,
                    |key| guards.contains(key),
                    |&key| self.delete_key(key, Lifetime::Stored),
                )?;
                let with_key = |(key, status): (&KeyHandle, _)| KeyStatus {
                    algid: key.algid,
                    kid: key.kid,
                    status,
                };
                Body::DeleteKeyResponse(keys.iter().zip(statuses).map(with_key).collect())
            }
            Body::DeleteKeyset(ids) => {
                Body::DeleteKeysetResponse(each(ids, |&id| Ok((id, self.delete_keyset(id)?)))?)
            }
            Body::ModifyKeyset(headings) => {
                Body::ModifyKeysetResponse(each(headings, |heading| {
                    Ok((heading.id, self.set_keyset_info(heading)?))
                })?)
            }
            Body::ChangeRsi(changes) => {
                let may_move = |change: &RsiChange| {
                    (change.old.is_individual() || change.new.is_individual())
                        == retry_needs.destination.is_individual()
                };
                let statuses =
                    in_safe_order(changes, may_move, |change| self.set_rsi(update(change)))?;
                let with_rsis = |(change, status): (&RsiChange, _)| change.with_status(status);
                Body::ChangeRsiResponse(changes.iter().zip(statuses).map(with_rsis).collect())
            }
            Body::Changeover(pairs) => {
                let statuses = each(pairs, |&(old, new)| self.changeover(old, new, false))?;
                let done: Vec<_> = pairs
                    .iter()
                    .zip(&statuses)
                    .filter(|pair| *pair.1 == Status::DONE)
                    .map(|pair| *pair.0)
                    .collect();
                match statuses.first() {
                    Some(&status) if done.is_empty() => return Ok(Err(status)),
                    _ => Body::ChangeoverResponse(done),
                }
            }
            Body::Zeroize => match self.zeroize()? {
                Status::DONE => Body::ZeroizeResponse,
                _ => return Ok(Err(Status::MODULE_FAILURE)),
            },
            Body::Capabilities => {
                let (algorithms, services, messages) = self.capabilities()?;
                Body::CapabilitiesResponse(algorithms, services, messages)
            }
            Body::Inventory(kind) => return self.inventory(*kind),
            _ => return Ok(Err(Status::BAD_MESSAGE_ID)),
        };
        Ok(Ok(vec![response]))
    }

    pub(super) fn load_temporary(
        &mut self,
        kek: KeyHandle,
        algid: AlgId,
        key: &KeyItem,
        keyset: KeysetId,
    ) -> Result<Status, Error> {
        let key = KeyItem::new(p25scm_p25::Sln(0), key.kid, key.wrapped.clone());
        self.set_key(kek, keyset, algid, &key, Lifetime::Temporary)
    }

    pub(super) fn key_at(
        &mut self,
        keyset: KeysetId,
        key: &KeyItem,
    ) -> Result<Option<KeyHandle>, Error> {
        Ok(self
            .keys(Some(keyset))?
            .into_iter()
            .find(|held| held.sln == key.sln)
            .map(|held| held.key))
    }

    fn rekey(
        &mut self,
        command: &Body,
        kek: KeyHandle,
        guards: &[KeyHandle],
    ) -> Result<Body, Error> {
        let items = each(
            &items(command).collect::<Vec<_>>(),
            |&(keyset, algid, key)| Ok((keyset, algid, key, self.key_at(keyset, key)?)),
        )?;
        // The KEK has to outlast every item under it, and so goes last of all.
        let rank = |item: &(_, _, _, Option<KeyHandle>)| {
            (
                item.3 == Some(kek),
                item.3.is_some_and(|old| guards.contains(&old)),
            )
        };
        let statuses = in_safe_order(&items, rank, |&(keyset, algid, key, _)| {
            self.set_key(kek, keyset, algid, key, Lifetime::Stored)
        })?;
        if statuses.contains(&Status::DONE) {
            for Keyset { heading, .. } in keysets(command)
                .iter()
                .filter(|keyset| !keyset.heading.name.octets().is_empty())
            {
                // The acknowledgment has no place for a name that found no room.
                self.set_keyset_info(heading)?;
            }
        }
        let with_key = |(&(_, algid, key, _), status): (&(_, _, &KeyItem, _), _)| KeyStatus {
            algid,
            kid: key.kid,
            status,
        };
        Ok(Body::RekeyAck(
            command.id(),
            items.iter().zip(statuses).map(with_key).collect(),
        ))
    }

    fn inventory(&mut self, kind: InventoryType) -> Result<Answer, Error> {
        let active = matches!(
            kind,
            InventoryType::ACTIVE_KEYSETS | InventoryType::ACTIVE_KEY_IDS
        );
        let keysets: Vec<_> = self
            .keysets()?
            .into_iter()
            .filter(|keyset| keyset.1 == active)
            .map(|keyset| keyset.0)
            .collect();
        let parts = match kind {
            InventoryType::ACTIVE_KEYSETS | InventoryType::INACTIVE_KEYSETS => {
                vec![Inventory::Keysets(keysets)]
            }
            InventoryType::ACTIVE_KEY_IDS | InventoryType::INACTIVE_KEY_IDS => {
                let mut items = Vec::new();
                for keyset in keysets {
                    let mut keys = self.keys(Some(keyset))?;
                    keys.sort_by_key(|held| held.key.algid.0);
                    for keys in keys
                        .chunk_by(|a, b| a.key.algid == b.key.algid)
                        .flat_map(|keys| keys.chunks(IDS_PER_ITEM))
                    {
                        items.push((
                            (keyset, keys[0].key.algid),
                            keys.iter().map(|held| held.key.kid).collect(),
                        ));
                    }
                }
                let parts = items
                    .chunks(ITEMS_PER_RESPONSE)
                    .chain(items.is_empty().then_some(&[][..]));
                parts.map(|part| Inventory::KeyIds(part.to_vec())).collect()
            }
            InventoryType::RSI_ITEMS => {
                let addresses = self.addresses()?;
                vec![Inventory::Rsis(
                    [addresses.individual]
                        .into_iter()
                        .chain(addresses.group)
                        .collect(),
                )]
            }
            _ => return Ok(Err(Status::NOT_DONE)),
        };
        Ok(Ok(parts
            .into_iter()
            .map(|part| Body::InventoryResponse(kind, part))
            .collect()))
    }
}

/// Works through `items` in the order of `rank`, so that the items after which a retry could not be
/// read come last. The statuses are in the order of `items`.
fn in_safe_order<T, R: Ord>(
    items: &[T],
    rank: impl Fn(&T) -> R,
    mut work: impl FnMut(&T) -> Result<Status, Error>,
) -> Result<Vec<Status>, Error> {
    let (mut order, mut statuses) = (
        Vec::from_iter(0..items.len()),
        vec![Status::NOT_DONE; items.len()],
    );
    order.sort_by_key(|&at| rank(&items[at]));
    for at in order {
        statuses[at] = work(&items[at])?;
    }
    Ok(statuses)
}
