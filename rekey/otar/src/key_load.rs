//! Keys and keysets as Rekey, Modify-Key and Warm-Start carry them.

use p25scm_p25::kmm::{self, Flaw, Form, Heading, KeyLoad};
use p25scm_p25::{AlgId, KeyId, KeyKind, KeyName, KeysetId, Sln};

use crate::fields::{Field, Input, Output};
use crate::{Error, KeyHandle};

/// One wrapped key, or the order to erase one.
#[derive(Clone, PartialEq, Eq)]
pub struct KeyItem {
    /// Whether the key is a traffic key or a key encryption key (KEK).
    pub kind: KeyKind,
    /// Erase whatever is at the SLN.
    pub erase: bool,
    /// The key's place in its keyset.
    pub sln: Sln,
    /// The key ID that is sent on the air.
    pub kid: KeyId,
    /// The key, wrapped under its KEK. The wrapped keys of one keyset must all have the same
    /// length.
    pub wrapped: Vec<u8>,
    /// The key's name.
    pub name: KeyName,
}

/// Does not show the key, since a careless sender may have left it clear.
impl std::fmt::Debug for KeyItem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "KeyItem({:?} {} at SLN {})",
            self.kind, self.kid, self.sln
        )
    }
}

impl KeyItem {
    /// An unnamed key to store, of the kind that belongs at `sln`.
    pub fn new(sln: Sln, kid: KeyId, wrapped: Vec<u8>) -> Self {
        Self {
            kind: KeyKind::at(sln),
            erase: false,
            sln,
            kid,
            wrapped,
            name: KeyName::default(),
        }
    }

    fn borrowed(&self) -> kmm::KeyItem<'_> {
        kmm::KeyItem {
            kind: self.kind,
            erase: self.erase,
            sln: self.sln,
            kid: self.kid,
            key: &self.wrapped,
            name: self.name.octets(),
        }
    }

    fn owned(item: kmm::KeyItem<'_>) -> Self {
        Self {
            kind: item.kind,
            erase: item.erase,
            sln: item.sln,
            kid: item.kid,
            wrapped: item.key.to_vec(),
            name: KeyName::from_octets(item.name).unwrap_or_default(),
        }
    }
}

/// When a keyset is meant to become active, in UTC. The module has no clock, and does not act on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Activation([u8; 5]);

impl Activation {
    /// Makes a time from its year, month, day, hour, minute and second. Returns `None` if any is
    /// out of range.
    pub fn new([year, month, day, hour, minute, second]: [u16; 6]) -> Option<Self> {
        let valid = (2000..2100).contains(&year)
            && (1..=12).contains(&month)
            && (1..=31).contains(&day)
            && hour < 24
            && minute.max(second) < 60;
        valid.then(|| {
            let [a, b] = (month << 12 | day << 7 | (year - 2000)).to_be_bytes();
            let [c, d] = (hour << 11 | minute << 5 | second >> 1).to_be_bytes();
            Self([a, b, c, d, (second as u8 & 1) << 7])
        })
    }

    /// The year, month, day, hour, minute and second, which a sender may have left out of range.
    pub fn parts(self) -> [u16; 6] {
        let [a, b, c, d, e] = self.0;
        let (date, time) = (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]));
        let second = (time & 0x1F) << 1 | u16::from(e >> 7);
        let (year, month, day) = (2000 + (date & 0x7F), date >> 12, date >> 7 & 0x1F);
        [year, month, day, time >> 11, time >> 5 & 0x3F, second]
    }
}

/// Shows the time in the form `2027-01-01T00:00:00Z`.
impl std::fmt::Display for Activation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [year, month, day, hour, minute, second] = self.parts();
        write!(
            f,
            "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z"
        )
    }
}

/// The fields that describe a keyset in a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeysetHeading {
    /// The keyset's number.
    pub id: KeysetId,
    /// The algorithm of the keyset's keys.
    pub algid: AlgId,
    /// Whether the keyset's keys are traffic keys or KEKs.
    pub kind: KeyKind,
    /// When the keyset should become active.
    pub activation: Option<Activation>,
    /// The keyset's name.
    pub name: KeyName,
}

impl KeysetHeading {
    /// An unnamed keyset, of the kind that its number implies.
    pub fn new(id: KeysetId, algid: AlgId) -> Self {
        let kind = KeyKind::in_keyset(id);
        Self {
            id,
            algid,
            kind,
            activation: None,
            name: KeyName::default(),
        }
    }

    fn borrowed(&self) -> Heading<'_> {
        Heading {
            id: self.id,
            algid: self.algid,
            kind: self.kind,
            activation: self.activation.as_ref().map(|time| &time.0),
            name: self.name.octets(),
        }
    }

    fn owned(heading: Heading<'_>) -> Self {
        Self {
            id: heading.id,
            algid: heading.algid,
            kind: heading.kind,
            activation: heading.activation.copied().map(Activation),
            name: KeyName::from_octets(heading.name).unwrap_or_default(),
        }
    }
}

impl Field for KeysetHeading {
    fn write(&self, out: &mut Output) {
        self.borrowed().write(out);
    }

    fn read(input: &mut Input<'_>) -> Result<Self, Error> {
        Ok(Self::owned(Heading::take(&mut input.0).ok_or(Flaw::Short)?))
    }
}

/// Keys for one keyset.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Keyset {
    /// The keyset's description. Modify-Key carries only its number and algorithm.
    pub heading: KeysetHeading,
    /// The keyset's keys.
    pub keys: Vec<KeyItem>,
}

/// Writes a body that carries keys. Only a Rekey may have other than one keyset.
pub(crate) fn write_keys(out: &mut Output, form: Form, kek: KeyHandle, keysets: &[Keyset]) {
    let count = out.narrow(keysets.len());
    form.write_start(out, kek, count);
    for Keyset { heading, keys } in keysets {
        let key_octets = out.narrow(keys.first().map_or(0, |key| key.wrapped.len()));
        let count = out.narrow(keys.len());
        form.write_keyset(out, &heading.borrowed(), key_octets, count);
        keys.iter().for_each(|key| key.borrowed().write(out));
    }
}

/// The KEK and the keysets of a body that carries keys.
pub(crate) fn read_keys(form: Form, body: &[u8]) -> Result<(KeyHandle, Vec<Keyset>), Error> {
    let load = KeyLoad::parse(form, body).ok_or(Error::Malformed(
        "it does not hold the keys that it announces",
    ))?;
    let kek = load.kek;
    let keysets = load.map(|items| Keyset {
        heading: KeysetHeading::owned(items.heading),
        keys: items.map(KeyItem::owned).collect(),
    });
    Ok((kek, keysets.collect()))
}
