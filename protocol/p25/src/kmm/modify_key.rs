//! Modify-Key (3.9.2.17 of TIA-102.AACD): keys of one algorithm for one keyset.

use super::format::{ERASE, KEK, NAME_LENGTH};
use super::{Builder, HEADER_OCTETS, MAX_OCTETS, MessageId, skip_mi};
use crate::{AlgId, KeyId, KeyKind, KeysetId, Sln};

/// One key to load or erase. It has no `Debug`, since `key` may be clear.
#[derive(Clone, Copy)]
pub struct KeyItem<'a> {
    /// Its use.
    pub kind: KeyKind,
    /// Erase whatever is at the SLN; the key and its IDs mean nothing then.
    pub erase: bool,
    /// Its place.
    pub sln: Sln,
    /// Its name on the air.
    pub kid: KeyId,
    /// The key, clear or wrapped.
    pub key: &'a [u8],
    /// Its label, up to 31 octets.
    pub name: &'a [u8],
}

impl<'a> KeyItem<'a> {
    fn take(rest: &mut &'a [u8], key_octets: usize) -> Option<Self> {
        let (&[format, s1, s0, k1, k0], tail) = rest.split_first_chunk()?;
        let (key, tail) = tail.split_at_checked(key_octets)?;
        let (name, tail) = tail.split_at_checked((format & NAME_LENGTH).into())?;
        *rest = tail;
        Some(Self {
            kind: if format & KEK == 0 {
                KeyKind::Tek
            } else {
                KeyKind::Kek
            },
            erase: format & ERASE != 0,
            sln: Sln(u16::from_be_bytes([s1, s0])),
            kid: KeyId(u16::from_be_bytes([k1, k0])),
            key,
            name,
        })
    }
}

/// The body of a Modify-Key command.
#[non_exhaustive]
pub struct ModifyKey<'a> {
    /// The algorithm of the KEK that wraps the keys, or [`AlgId::CLEAR`].
    pub kek_algid: AlgId,
    /// That KEK's ID.
    pub kek_kid: KeyId,
    /// Where the keys go.
    pub keyset: KeysetId,
    /// Their algorithm.
    pub algid: AlgId,
    /// How many there are.
    pub count: u8,
    key_octets: usize,
    items: &'a [u8],
}

impl<'a> ModifyKey<'a> {
    /// None unless the body holds exactly the items that it announces.
    pub fn parse(body: &'a [u8]) -> Option<Self> {
        let (&[format, _extended, kek_algid, high, low], rest) = body.split_first_chunk()?;
        let rest = skip_mi(format, rest)?;
        let (&[keyset, algid, key_octets, count], items) = rest.split_first_chunk()?;
        let mut rest = items;
        (0..count).try_for_each(|_| KeyItem::take(&mut rest, key_octets.into()).map(drop))?;
        rest.is_empty().then_some(Self {
            kek_algid: AlgId(kek_algid),
            kek_kid: KeyId(u16::from_be_bytes([high, low])),
            keyset: KeysetId(keyset),
            algid: AlgId(algid),
            count,
            key_octets: key_octets.into(),
            items,
        })
    }

    /// The keys, in order.
    pub fn items(&self) -> impl Iterator<Item = KeyItem<'a>> + use<'a> {
        let (mut rest, key_octets) = (self.items, self.key_octets);
        core::iter::from_fn(move || KeyItem::take(&mut rest, key_octets))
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
        let mut out = Builder::command(buffer, MessageId::MODIFY_KEY);
        out.put(&[
            0,
            0,
            AlgId::CLEAR.0,
            0,
            0,
            keyset.0,
            algid.0,
            key_octets,
            count as u8,
        ]);
        for item in &items[..count] {
            let name = &item.name[..item.name.len().min(NAME_LENGTH.into())];
            let kind = if item.kind == KeyKind::Kek { KEK } else { 0 };
            out.put(&[kind | if item.erase { ERASE } else { 0 } | name.len() as u8]);
            out.put(&item.sln.0.to_be_bytes())
                .put(&item.kid.0.to_be_bytes());
            out.put(item.key).put(name);
        }
        (out.finish(), count)
    }
}
