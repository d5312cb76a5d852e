//! Loading and erasing keys, as a software keyloader.

use p25scm_p25::kmm::{self, Builder, KeyItem, Message, MessageId, ModifyKey, Nak, RekeyAck};
use p25scm_p25::{AlgId, KeyRecord, KeysetId};
use p25scm_wire::Opcode;
use p25scm_wire::command::{Kmm, SklMode};

use crate::{Error, Module, Transport};

const BAD_REPLY: Error = Error::BadReply(Opcode::KEY_FILL);

impl<T: Transport> Module<T> {
    /// Loads clear keys, each in place of any in its slot. That ends the streams under the old key.
    pub fn load_keys(&mut self, keys: &[KeyRecord]) -> Result<(), Error> {
        self.modify_keys(keys, false)
    }

    /// Erases whatever is in the slots of `keys`, and ends the streams under it.
    pub fn erase_keys(&mut self, keys: &[KeyRecord]) -> Result<(), Error> {
        self.modify_keys(keys, true)
    }

    fn modify_keys(&mut self, keys: &[KeyRecord], erase: bool) -> Result<(), Error> {
        self.command(&SklMode::On)?;
        let outcome = self.send_keys(keys, erase);
        let left = self.command(&SklMode::Off);
        outcome.and(left)
    }

    fn send_keys(&mut self, keys: &[KeyRecord], erase: bool) -> Result<(), Error> {
        let active = self.active_keysets()?;
        let destination = |key: &KeyRecord| {
            let group = Some(key.sln.crypto_group());
            let active = active
                .iter()
                .copied()
                .find(|keyset| keyset.crypto_group() == group);
            let keyset = key
                .keyset
                .or(active)
                .unwrap_or(KeysetId::default_for(key.sln));
            (keyset, key.key.algorithm().id())
        };
        for run in keys.chunk_by(|a, b| destination(a) == destination(b)) {
            let items: Vec<_> = run.iter().map(|key| item(key, erase)).collect();
            let (keyset, algid) = destination(&run[0]);
            let mut rest = items.as_slice();
            while !rest.is_empty() {
                rest = &rest[self.send_some(keyset, algid, rest)?..];
            }
        }
        Ok(())
    }

    /// Sends as many of `items` as fit in a message, and returns their count.
    fn send_some(
        &mut self,
        keyset: KeysetId,
        algid: AlgId,
        items: &[KeyItem<'_>],
    ) -> Result<usize, Error> {
        let mut count = 0;
        let request = Kmm::build(|buffer| {
            let length;
            (length, count) = ModifyKey::write(buffer, keyset, algid, items);
            length
        });
        let response = self.command(&request)?;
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

    fn active_keysets(&mut self) -> Result<Vec<KeysetId>, Error> {
        let response = self.command(&Kmm::build(|buffer| {
            Builder::command(buffer, MessageId::INVENTORY_COMMAND)
                .put(&kmm::ActiveKeysets::REQUEST)
                .finish()
        }))?;
        let message = Message::parse(response.octets()).ok_or(BAD_REPLY)?;
        Ok(kmm::ActiveKeysets::parse(&message)
            .ok_or(BAD_REPLY)?
            .collect())
    }
}

fn item(key: &KeyRecord, erase: bool) -> KeyItem<'_> {
    let octets = key.key.expose();
    KeyItem {
        kind: key.kind,
        erase,
        sln: key.sln,
        kid: key.kid,
        key: if erase {
            &[0xFF; 32][..octets.len()]
        } else {
            octets
        },
        name: key.name.as_str().as_bytes(),
    }
}
