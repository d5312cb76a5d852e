//! Loading and erasing keys, and changing keysets, as a software keyloader.

use p25scm_p25::kmm::{
    self, Builder, InventoryType, KeyItem, Message, MessageId, ModifyKey, Nak, RekeyAck,
};
use p25scm_p25::{AlgId, Algorithm, KeyId, KeyKind, KeyRecord, KeysetId, Sln};
use p25scm_wire::command::{ClearKeyPolicy, Info, KeyFill, Kmm, Lifetime};
use p25scm_wire::{Opcode, Reason};

use crate::sharing::{Keysets, Request};
use crate::{Error, Module, Transport};

const BAD_REPLY: Error = Error::BadReply(Opcode::KEY_FILL);

/// An item of a Modify-Key, with what its message says of it. No keyset means the active one.
type Change<'a> = (Option<KeysetId>, AlgId, KeyItem<'a>);

impl<T: Transport> Module<T> {
    /// Stores clear keys in the flash. Each replaces any key at the same keyset and SLN, which ends
    /// the streams under the old key.
    pub fn load_keys(&mut self, keys: &[KeyRecord]) -> Result<(), Error> {
        self.load_keys_for(Lifetime::Stored, keys)
    }

    /// Loads clear keys for as long as `lifetime` says. Keys in RAM leave the stored ones as they are.
    pub fn load_keys_for(&mut self, lifetime: Lifetime, keys: &[KeyRecord]) -> Result<(), Error> {
        if self.info_if_open()?.policy != ClearKeyPolicy::Anywhere {
            return Err(Error::ClearKeysRefused);
        }
        let changes = (keys.iter()).map(|key| (key.keyset, key.key.algorithm().id(), item_of(key)));
        self.in_skl_mode(|module| module.modify(lifetime, changes.collect()))
    }

    /// Loads [temporary](Lifetime::Temporary) keys for this program alone. Behind a server, other
    /// clients can neither use these keys nor lose the use of their own.
    /// [`drop_temporary_keys`](Self::drop_temporary_keys) erases them.
    pub fn load_private_keys(&mut self, keys: &[KeyRecord]) -> Result<(), Error> {
        self.ask_server::<()>(Request::KeepKeysPrivate)?;
        self.load_keys_for(Lifetime::Temporary, keys)
    }

    /// Erases the key at the keyset and SLN of each of `keys`, and ends the streams under those
    /// keys.
    pub fn erase_keys(&mut self, keys: &[KeyRecord]) -> Result<(), Error> {
        self.erase_slots(keys.iter().map(|key| (key.keyset, key.sln)))
    }

    /// Erases the key at each keyset and SLN in `slots`, and ends the streams under those keys. A
    /// keyset of `None` means the active keyset. An empty slot is an error.
    pub fn erase_slots(
        &mut self,
        slots: impl IntoIterator<Item = (Option<KeysetId>, Sln)>,
    ) -> Result<(), Error> {
        let changes = slots.into_iter().map(|(keyset, sln)| {
            // The dummy key that keyloaders send.
            let item = KeyItem {
                kind: KeyKind::at(sln),
                erase: true,
                sln,
                kid: KeyId(0xFFFF),
                key: &[0xFF; 8],
                name: &[],
            };
            (keyset, Algorithm::Des.id(), item)
        });
        self.in_skl_mode(|module| module.modify(Lifetime::Stored, changes.collect()))
    }

    /// The active keyset of each crypto group that has stored keys.
    pub fn active_keysets(&mut self) -> Result<Vec<KeysetId>, Error> {
        if let Some(keysets) = self.ask_server::<Keysets>(Request::ActiveKeysets)? {
            return Ok(keysets.iter().collect());
        }
        self.in_skl_mode(Self::ask_active_keysets)
    }

    /// Makes `keyset` the active keyset of its crypto group, and returns the keyset that was active
    /// before. Open streams keep their keys.
    pub fn changeover(&mut self, keyset: KeysetId) -> Result<KeysetId, Error> {
        self.info_if_open()?;
        self.in_skl_mode(|module| {
            let active = module.ask_active_keysets()?;
            let old = of_group(&active, keyset.crypto_group()).unwrap_or(keyset);
            let response =
                module.command(&message(MessageId::CHANGEOVER, &[1, old.0, keyset.0]))?;
            let message = Message::parse(response.octets()).ok_or(BAD_REPLY)?;
            match Nak::parse(&message) {
                Some(status) => Err(Error::ChangeoverRefused { keyset, status }),
                None if message.id == MessageId::CHANGEOVER_RESPONSE => Ok(old),
                None => Err(BAD_REPLY),
            }
        })
    }

    fn modify(&mut self, lifetime: Lifetime, mut changes: Vec<Change<'_>>) -> Result<(), Error> {
        let active = self.ask_active_keysets()?;
        let destination = |(keyset, algid, item): &Change<'_>| {
            let active = of_group(&active, Some(item.sln.crypto_group()));
            (
                keyset.or(active).unwrap_or(KeysetId::default_for(item.sln)),
                *algid,
            )
        };
        // A crypto group's first keyset becomes its active one, and that should be the lowest.
        changes.sort_by_key(|change| destination(change).0.0);
        for run in changes.chunk_by(|a, b| destination(a) == destination(b)) {
            let items: Vec<_> = run.iter().map(|change| change.2).collect();
            let (keyset, algid) = destination(&run[0]);
            let mut rest = items.as_slice();
            while !rest.is_empty() {
                rest = &rest[self.send_some(lifetime, keyset, algid, rest)?..];
            }
        }
        Ok(())
    }

    /// Sends as many of `items` as fit in a message, and returns their count.
    fn send_some(
        &mut self,
        lifetime: Lifetime,
        keyset: KeysetId,
        algid: AlgId,
        items: &[KeyItem<'_>],
    ) -> Result<usize, Error> {
        let mut count = 0;
        let message = Kmm::build(|buffer| {
            let length;
            (length, count) = ModifyKey::write(buffer, keyset, algid, items);
            length
        });
        let response = self.command(&KeyFill { lifetime, message })?;
        let message = Message::parse(response.octets()).ok_or(BAD_REPLY)?;
        let refused = |item: &KeyItem<'_>, status| Error::KeyRefused {
            keyset,
            sln: item.sln,
            status,
        };
        if let Some(status) = Nak::parse(&message) {
            return Err(refused(&items[0], status));
        }
        let statuses = RekeyAck::parse(&message).filter(|statuses| statuses.len() == count);
        for (item, key) in items.iter().zip(statuses.ok_or(BAD_REPLY)?) {
            if key.status != kmm::Status::DONE {
                return Err(refused(item, key.status));
            }
        }
        Ok(count)
    }

    fn ask_active_keysets(&mut self) -> Result<Vec<KeysetId>, Error> {
        read_active_keysets(|request| self.command(request))
    }

    /// Returns the module's information, or an error if the module is sealed. A sealed module's own
    /// refusal would have a key fill status, which cannot name the cause.
    fn info_if_open(&mut self) -> Result<Info, Error> {
        let (opcode, reason) = (Opcode::KEY_FILL, Reason::SEALED);
        let info = Some(self.info()?).filter(|info| !info.otar_mode.is_sealed());
        info.ok_or(Error::Refused { opcode, reason })
    }
}

fn of_group(keysets: &[KeysetId], group: Option<u8>) -> Option<KeysetId> {
    (keysets.iter().copied()).find(|keyset| keyset.crypto_group() == group)
}

pub(super) fn item_of(key: &KeyRecord) -> KeyItem<'_> {
    KeyItem {
        kind: key.kind,
        erase: false,
        sln: key.sln,
        kid: key.kid,
        key: key.key.expose(),
        name: key.name.octets(),
    }
}

/// The active keyset of each crypto group that has stored keys. `ask` serves a key fill message.
pub fn read_active_keysets(
    mut ask: impl FnMut(&Kmm) -> Result<Kmm, Error>,
) -> Result<Vec<KeysetId>, Error> {
    let listed = inventory(InventoryType::ACTIVE_KEYSETS, &mut ask)?;
    let mut active = Vec::from_iter(counted_items(&listed)?.iter().copied().map(KeysetId));
    // For the sake of keyloaders, the module lists keyset 1 even if only other crypto groups have keys.
    if let [KeysetId(1), _, ..] = active[..]
        && let [_, _, _, first, ..] = inventory(InventoryType::KEYSET_TAGGING, ask)?[..]
        && KeysetId(first).crypto_group() != Some(0)
    {
        active.remove(0);
    }
    Ok(active)
}

/// The items of one octet each that follow an inventory's count.
fn counted_items(body: &[u8]) -> Result<&[u8], Error> {
    let (count, items) = body.split_first_chunk().ok_or(BAD_REPLY)?;
    (items.len() == usize::from(u16::from_be_bytes(*count)))
        .then_some(items)
        .ok_or(BAD_REPLY)
}

/// The body of an inventory, after its type.
pub(super) fn inventory(
    kind: InventoryType,
    ask: impl FnOnce(&Kmm) -> Result<Kmm, Error>,
) -> Result<Vec<u8>, Error> {
    let response = ask(&message(MessageId::INVENTORY_COMMAND, &[kind.0]))?;
    match Message::parse(response.octets()).map(|message| (message.id, message.body)) {
        Some((MessageId::INVENTORY_RESPONSE, [listed, items @ ..])) if *listed == kind.0 => {
            Ok(items.to_vec())
        }
        _ => Err(BAD_REPLY),
    }
}

pub(super) fn message(id: MessageId, body: &[u8]) -> Kmm {
    Kmm::build(|buffer| Builder::command(buffer, id).put(body).finish())
}
