//! Modify-Key as a keyloader sends it: keys of one algorithm for one keyset.

use super::key_load::{Form, Heading, KeyItem, KeyLoad, KeysetItems};
use super::{Builder, HEADER_OCTETS, KeyHandle, MAX_OCTETS, MessageId};
use crate::{AlgId, KeyId, KeysetId};

/// The body of a Modify-Key command.
#[non_exhaustive]
pub struct ModifyKey<'a> {
    /// The algorithm of the KEK that wraps the keys, or [`AlgId::CLEAR`].
    pub kek_algid: AlgId,
    /// The key ID of the KEK that wraps the keys.
    pub kek_kid: KeyId,
    /// The keyset that the keys are loaded into.
    pub keyset: KeysetId,
    /// The algorithm of the keys.
    pub algid: AlgId,
    /// How many keys there are.
    pub count: u8,
    items: KeysetItems<'a>,
}

impl<'a> ModifyKey<'a> {
    /// Reads the body of a Modify-Key. Returns `None` unless it holds exactly the items that it
    /// announces.
    pub fn parse(body: &'a [u8]) -> Option<Self> {
        let mut load = KeyLoad::parse(Form::KeyFill, body)?;
        let items = load.next()?;
        Some(Self {
            kek_algid: load.kek.algid,
            kek_kid: load.kek.kid,
            keyset: items.heading.id,
            algid: items.heading.algid,
            count: items.clone().count() as u8,
            items,
        })
    }

    /// The keys, in order.
    pub fn items(&self) -> impl Iterator<Item = KeyItem<'a>> + use<'a> {
        self.items.clone()
    }

    /// Writes a command with as many of `items` as fit, in the clear. Their keys must have one
    /// length. Returns the length of the message and the count of items in it.
    pub fn write(
        buffer: &mut [u8; MAX_OCTETS],
        keyset: KeysetId,
        algid: AlgId,
        items: &[KeyItem<'_>],
    ) -> (usize, usize) {
        let mut length = HEADER_OCTETS + 9;
        let fits = |item: &&KeyItem<'_>| {
            length += 5 + item.key.len() + item.name.len();
            length <= MAX_OCTETS
        };
        let count = items.iter().take_while(fits).count();
        let key_octets = items.first().map_or(0, |item| item.key.len() as u8);
        let out = &mut Builder::command(buffer, MessageId::MODIFY_KEY);
        Form::KeyFill.write_start(out, KeyHandle::CLEAR, 1);
        Form::KeyFill.write_keyset(out, &Heading::new(keyset, algid), key_octets, count as u8);
        items[..count].iter().for_each(|item| item.write(out));
        (out.finish(), count)
    }
}
