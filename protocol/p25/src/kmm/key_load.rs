//! The bodies that carry keys: Rekey, Modify-Key and Warm-Start.

use super::format::{ERASE, HAS_ACTIVATION, HAS_MI, HAS_RESERVED, KEK, NAME_LENGTH};
use super::{KeyHandle, MessageId, Sink};
use crate::{AlgId, KeyId, KeyKind, KeysetId, Sln};

/// The kind of message that carries keys. The four kinds lay out the same fields in different ways.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Modify-Key from a keyloader (3.9.2.17 of TIA-102.AACD), which has one more format octet.
    KeyFill,
    /// Modify-Key over the air: keys of one algorithm for one keyset.
    ModifyKey,
    /// Rekey: any number of keysets, each with a heading.
    Rekey,
    /// Warm-Start: one temporary key, which belongs to no keyset.
    WarmStart,
}

impl Form {
    /// The form of an over-the-air message. None if that kind of message carries no keys.
    pub const fn of(id: MessageId) -> Option<Self> {
        match id {
            MessageId::MODIFY_KEY => Some(Self::ModifyKey),
            MessageId::REKEY => Some(Self::Rekey),
            MessageId::WARM_START => Some(Self::WarmStart),
            _ => None,
        }
    }

    /// Writes the start of a body: the KEK, and for a Rekey the count of keysets that follow.
    pub fn write_start(self, out: &mut impl Sink, kek: KeyHandle, keysets: u8) {
        out.append(&[0, 0][..1 + usize::from(self == Self::KeyFill)]);
        out.append(&kek.to_octets());
        if self == Self::Rekey {
            out.append(&[keysets]);
        }
    }

    /// Writes what goes ahead of a keyset's `count` items, whose keys have `key_octets` each.
    pub fn write_keyset(
        self,
        out: &mut impl Sink,
        heading: &Heading<'_>,
        key_octets: u8,
        count: u8,
    ) {
        match self {
            Self::WarmStart => return out.append(&[key_octets, heading.algid.0]),
            Self::Rekey => heading.write(out),
            Self::KeyFill | Self::ModifyKey => out.append(&[heading.id.0, heading.algid.0]),
        }
        out.append(&[key_octets, count]);
    }
}

/// One key to load or erase. It has no `Debug`, since `key` may be clear.
#[derive(Clone, Copy)]
pub struct KeyItem<'a> {
    /// What the key is for.
    pub kind: KeyKind,
    /// Erase whatever is at the SLN. If this is set, the key and its ID are ignored.
    pub erase: bool,
    /// The key's place in its keyset.
    pub sln: Sln,
    /// The key ID that is sent on the air.
    pub kid: KeyId,
    /// The key, clear or wrapped.
    pub key: &'a [u8],
    /// The key's name, up to 31 octets.
    pub name: &'a [u8],
}

impl<'a> KeyItem<'a> {
    /// Writes the item. A name that is too long is cut.
    pub fn write(&self, out: &mut impl Sink) {
        let name = &self.name[..self.name.len().min(NAME_LENGTH.into())];
        let format = format_of(self.kind, name) | if self.erase { ERASE } else { 0 };
        let ([s1, s0], [k1, k0]) = (self.sln.0.to_be_bytes(), self.kid.0.to_be_bytes());
        out.append(&[format, s1, s0, k1, k0]);
        out.append(self.key);
        out.append(name);
    }

    fn take(rest: &mut &'a [u8], key_octets: u8) -> Option<Self> {
        let &[format, s1, s0, k1, k0] = take_array(rest)?;
        Some(Self {
            kind: kind_of(format),
            erase: format & ERASE != 0,
            sln: Sln(u16::from_be_bytes([s1, s0])),
            kid: KeyId(u16::from_be_bytes([k1, k0])),
            key: take(rest, key_octets)?,
            name: take(rest, format & NAME_LENGTH)?,
        })
    }
}

/// The fields that describe a keyset in a message.
#[derive(Clone, Copy, Debug)]
pub struct Heading<'a> {
    /// The keyset's number.
    pub id: KeysetId,
    /// The algorithm of the keyset's keys.
    pub algid: AlgId,
    /// Whether the keyset's keys are TEKs or KEKs.
    pub kind: KeyKind,
    /// The date and time at which the keyset should become active.
    pub activation: Option<&'a [u8; 5]>,
    /// The keyset's name, up to 31 octets.
    pub name: &'a [u8],
}

impl<'a> Heading<'a> {
    /// An unnamed keyset, of the kind that its number implies.
    pub fn new(id: KeysetId, algid: AlgId) -> Self {
        Self {
            id,
            algid,
            kind: KeyKind::in_keyset(id),
            activation: None,
            name: &[],
        }
    }

    /// Takes a heading from the start of `rest`. None if `rest` ends too soon.
    pub fn take(rest: &mut &'a [u8]) -> Option<Self> {
        let &[format, id, algid] = take_array(rest)?;
        take(rest, if format & HAS_RESERVED == 0 { 0 } else { 3 })?;
        let activation = take(rest, if format & HAS_ACTIVATION == 0 { 0 } else { 5 })?;
        Some(Self {
            id: KeysetId(id),
            algid: AlgId(algid),
            kind: kind_of(format),
            activation: activation.first_chunk(),
            name: take(rest, format & NAME_LENGTH)?,
        })
    }

    /// Writes the heading as Rekey and Modify-Keyset-Attributes have it.
    pub fn write(&self, out: &mut impl Sink) {
        let name = &self.name[..self.name.len().min(NAME_LENGTH.into())];
        let format = format_of(self.kind, name) | self.activation.map_or(0, |_| HAS_ACTIVATION);
        out.append(&[format, self.id.0, self.algid.0]);
        out.append(self.activation.map_or(&[], |time| time));
        out.append(name);
    }
}

/// The keys for one keyset. As an iterator, it gives them in order.
#[derive(Clone)]
pub struct KeysetItems<'a> {
    /// The keyset's description. Messages other than Rekey give only its number and algorithm.
    pub heading: Heading<'a>,
    key_octets: u8,
    items: &'a [u8],
}

impl<'a> Iterator for KeysetItems<'a> {
    type Item = KeyItem<'a>;

    fn next(&mut self) -> Option<KeyItem<'a>> {
        KeyItem::take(&mut self.items, self.key_octets)
    }
}

/// A body that carries keys. As an iterator, it gives each keyset in order.
#[derive(Clone)]
pub struct KeyLoad<'a> {
    /// The KEK that wraps the keys. Its ALGID is [`AlgId::CLEAR`] if the keys are not wrapped.
    pub kek: KeyHandle,
    form: Form,
    rest: &'a [u8],
}

impl<'a> KeyLoad<'a> {
    /// Reads a body of the given form. Returns `None` unless `body` holds exactly the keysets and
    /// the items that it announces.
    pub fn parse(form: Form, mut body: &'a [u8]) -> Option<Self> {
        let rest = &mut body;
        let kek = take_kek(rest, form == Form::KeyFill)?;
        let keysets = match form {
            Form::Rekey => take_array::<1>(rest)?[0],
            _ => 1,
        };
        let load = Self { kek, form, rest };
        let mut walk = load.clone();
        (0..keysets).try_for_each(|_| walk.next().map(drop))?;
        walk.rest.is_empty().then_some(load)
    }
}

impl<'a> Iterator for KeyLoad<'a> {
    type Item = KeysetItems<'a>;

    fn next(&mut self) -> Option<KeysetItems<'a>> {
        let rest = &mut self.rest;
        let heading = if self.form == Form::Rekey {
            Heading::take(rest)?
        } else {
            let &[id, algid] = take_array(rest)?;
            Heading::new(KeysetId(id), AlgId(algid))
        };
        // A Warm-Start has its key's length where the others have the keyset's number.
        let [key_octets, count] = match self.form {
            Form::WarmStart => [heading.id.0, 1],
            _ => *take_array(rest)?,
        };
        let items = *rest;
        (0..count).try_for_each(|_| KeyItem::take(rest, key_octets).map(drop))?;
        Some(KeysetItems {
            heading,
            key_octets,
            items: items.get(..items.len() - rest.len())?,
        })
    }
}

/// The format octet of a key or a keyset that has this kind and name.
pub fn format_of(kind: KeyKind, name: &[u8]) -> u8 {
    name.len() as u8 | if kind == KeyKind::Kek { KEK } else { 0 }
}

/// The kind that the format octet of a key or a keyset states.
pub fn kind_of(format: u8) -> KeyKind {
    if format & KEK == 0 {
        KeyKind::Tek
    } else {
        KeyKind::Kek
    }
}

/// Takes the block that names a KEK. Key wrapping needs no MI, so any MI is skipped.
pub(super) fn take_kek(rest: &mut &[u8], has_extended_format: bool) -> Option<KeyHandle> {
    let format = *take(rest, 1 + u8::from(has_extended_format))?.first()?;
    let kek = KeyHandle::from_octets(*take_array(rest)?);
    take(rest, if format & HAS_MI == 0 { 0 } else { 9 })?;
    Some(kek)
}

// Never inlined, since the firmware has little room.
#[inline(never)]
fn take<'a>(rest: &mut &'a [u8], count: u8) -> Option<&'a [u8]> {
    let (taken, left) = rest.split_at_checked(count.into())?;
    *rest = left;
    Some(taken)
}

fn take_array<'a, const N: usize>(rest: &mut &'a [u8]) -> Option<&'a [u8; N]> {
    take(rest, N as u8)?.first_chunk()
}
