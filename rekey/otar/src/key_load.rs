//! Keys and keysets as Rekey, Modify-Key and Warm-Start carry them.

use p25scm_p25::kmm::format::{ERASE, KEK, NAME_LENGTH};
use p25scm_p25::{AlgId, KeyId, KeyKind, KeyName, KeysetId, Sln};

use crate::fields::{Field, Input, Output};
use crate::{Error, KeyHandle};

const HAS_RESERVED: u8 = 0x40;
const HAS_ACTIVATION: u8 = 0x20;
const HAS_MI: u8 = 0x40;

/// One wrapped key, or the order to erase one.
#[derive(Clone, PartialEq, Eq)]
pub struct KeyItem {
    /// Its use.
    pub kind: KeyKind,
    /// Erase whatever is at the SLN.
    pub erase: bool,
    /// Its place.
    pub sln: Sln,
    /// Its name on the air.
    pub kid: KeyId,
    /// The key under its KEK. Those of one keyset must have one length.
    pub wrapped: Vec<u8>,
    /// Its label.
    pub name: KeyName,
}

/// A careless sender may have left the key clear.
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

    pub(crate) fn write(&self, out: &mut Output) {
        let format = format_octet(self.kind, &self.name) | if self.erase { ERASE } else { 0 };
        out.put(&format).put(&self.sln).put(&self.kid);
        out.octets(&self.wrapped).octets(self.name.octets());
    }

    pub(crate) fn read(input: &mut Input<'_>, key_octets: u8) -> Result<Self, Error> {
        let format: u8 = input.get()?;
        Ok(Self {
            kind: kind_of(format),
            erase: format & ERASE != 0,
            sln: input.get()?,
            kid: input.get()?,
            wrapped: input.take(key_octets.into())?.to_vec(),
            name: read_name(input, format)?,
        })
    }
}

/// When a keyset is meant to become active, in UTC. The module has no clock, and does not act on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Activation([u8; 5]);

impl Activation {
    /// From year, month, day, hour, minute and second. None if one is out of range.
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
}

/// What a keyset is called, and what it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeysetHeading {
    /// Its number.
    pub id: KeysetId,
    /// The algorithm of its keys.
    pub algid: AlgId,
    /// Their use.
    pub kind: KeyKind,
    /// When it should become active.
    pub activation: Option<Activation>,
    /// Its label.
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
}

impl Field for KeysetHeading {
    fn write(&self, out: &mut Output) {
        let format =
            format_octet(self.kind, &self.name) | self.activation.map_or(0, |_| HAS_ACTIVATION);
        out.put(&format).put(&self.id).put(&self.algid);
        if let Some(activation) = self.activation {
            out.put(&activation.0);
        }
        out.octets(self.name.octets());
    }

    fn read(input: &mut Input<'_>) -> Result<Self, Error> {
        let (format, id, algid): (u8, _, _) = (input.get()?, input.get()?, input.get()?);
        input.take(if format & HAS_RESERVED == 0 { 0 } else { 3 })?;
        let activation = (format & HAS_ACTIVATION != 0).then(|| input.get().map(Activation));
        Ok(Self {
            id,
            algid,
            kind: kind_of(format),
            activation: activation.transpose()?,
            name: read_name(input, format)?,
        })
    }
}

/// Keys for one keyset.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Keyset {
    /// The keyset. Modify-Key carries only its number and algorithm.
    pub heading: KeysetHeading,
    /// Its keys.
    pub keys: Vec<KeyItem>,
}

impl Keyset {
    pub(crate) fn write_keys(&self, out: &mut Output) {
        out.count(self.keys.first().map_or(0, |key| key.wrapped.len()))
            .count(self.keys.len());
        self.keys.iter().for_each(|key| key.write(out));
    }

    pub(crate) fn read_keys(input: &mut Input<'_>, heading: KeysetHeading) -> Result<Self, Error> {
        let [key_octets, count] = input.get()?;
        let keys = input.repeat(count.into(), |input| KeyItem::read(input, key_octets))?;
        Ok(Self { heading, keys })
    }
}

impl Field for Keyset {
    fn write(&self, out: &mut Output) {
        self.write_keys(out.put(&self.heading));
    }

    fn read(input: &mut Input<'_>) -> Result<Self, Error> {
        let heading = input.get()?;
        Self::read_keys(input, heading)
    }
}

/// The decryption block, which names the KEK. Key wrapping needs no MI, so one is passed over.
pub(crate) fn read_kek(input: &mut Input<'_>) -> Result<KeyHandle, Error> {
    let (format, kek): (u8, _) = input.get()?;
    input.take(if format & HAS_MI == 0 { 0 } else { 9 })?;
    Ok(kek)
}

pub(crate) fn write_kek<'a>(out: &'a mut Output, kek: &KeyHandle) -> &'a mut Output {
    out.put(&0u8).put(kek)
}

pub(crate) fn format_octet(kind: KeyKind, name: &KeyName) -> u8 {
    name.octets().len() as u8 | if kind == KeyKind::Kek { KEK } else { 0 }
}

pub(crate) fn kind_of(format: u8) -> KeyKind {
    if format & KEK == 0 {
        KeyKind::Tek
    } else {
        KeyKind::Kek
    }
}

pub(crate) fn read_name(input: &mut Input<'_>, format: u8) -> Result<KeyName, Error> {
    let name = input.take((format & NAME_LENGTH).into())?;
    Ok(KeyName::from_octets(name).unwrap_or_default())
}
