//! What the store holds.

use bytemuck::{Pod, Zeroable};
use p25scm_p25::kmm::KeyHandle;
use p25scm_p25::{AlgId, Algorithm, Key, KeyId, KeyName, KeysetId, Sln};
use zeroize::Zeroize;

use super::slot::Body;
use crate::context::Block;

const FORWARD_ONLY: u8 = 0x80;

/// The ID of a record: its kind in the top octet, and then its number. Records sort in that order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct RecordId(pub u32);

impl RecordId {
    pub const NONE: Self = Self(0);
    /// TEKs and KEKs, numbered by keyset and SLN.
    pub const STORED_KEYS: Self = Self(0x01 << 24);
    pub const AUTHENTICATION_KEYS: Self = Self(0x02 << 24);
    /// Keys in RAM, numbered as the stored keys are.
    pub const RAM_KEYS: Self = Self(0x03 << 24);
    /// The names of keysets, numbered by keyset.
    pub const KEYSET_NAMES: Self = Self(0x04 << 24);
    /// Short hashes of the KEKs that the host has seen wrapped.
    pub const FORMER_KEKS: Self = Self(0x05 << 24);
    /// The key of the last Warm-Start, which only the OTAR endpoint uses.
    pub const SESSION: Self = Self(0x06 << 24);
    /// The first of the copies of the keys that protect an unfinished OTAR command.
    pub const UNFINISHED: Self = Self(Self::SESSION.0 + 1);
    pub const SETTINGS: Self = Self(0x80 << 24);
    pub const UPDATE_KEY: Self = Self(0x81 << 24);
    /// The first piece of the answer to the last OTAR command.
    pub const RECEIPT: Self = Self(0x82 << 24);

    /// The kind of record for TEKs and KEKs: in RAM if `in_ram`, and otherwise in the flash.
    pub fn keys(in_ram: bool) -> Self {
        if in_ram {
            Self::RAM_KEYS
        } else {
            Self::STORED_KEYS
        }
    }

    /// The ID of the record of this kind at `keyset` and `sln`.
    pub fn at(self, keyset: KeysetId, sln: Sln) -> Self {
        Self(self.0 | u32::from(keyset.0) << 16 | u32::from(sln.0))
    }

    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }

    pub fn kind(self) -> Self {
        Self(self.0 & 0xFF << 24)
    }

    pub fn keyset(self) -> KeysetId {
        KeysetId((self.0 >> 16) as u8)
    }

    pub fn sln(self) -> Sln {
        Sln(self.0 as u16)
    }

    /// Whether the record survives a zeroize. A set bit marks such records, since an interrupted
    /// wipe can only clear bits.
    pub fn is_setting(self) -> bool {
        self >= Self::SETTINGS
    }
}

/// A slot's body. The first 16 octets stay clear, and the last 64 are encrypted.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Fields {
    pub id: RecordId,
    kid: u16,
    algid: u8,
    /// The length of the name, and the flag [`FORWARD_ONLY`].
    name_octets: u8,
    /// For a piece of an OTAR answer, the command that it belongs to. Otherwise zeros.
    pub digest: [u32; 2],
    tag: Block,
    /// A key and its name, 32 octets each; or settings.
    pub content: [u8; 64],
}

/// A record in RAM. Dropping wipes it.
pub struct Record(Fields);

// Records are everywhere, so making, copying and wiping one is never inlined.
impl Record {
    /// An empty record, with the ID [`RecordId::NONE`].
    #[inline(never)]
    pub fn none() -> Self {
        Self(Fields::zeroed())
    }

    #[inline(never)]
    pub fn new(id: RecordId) -> Self {
        Self(Fields {
            id,
            ..Fields::zeroed()
        })
    }

    #[inline(never)]
    pub fn copy_as(&self, id: RecordId) -> Self {
        Self(Fields { id, ..self.0 })
    }

    /// Makes this a record of a key. `key` and `name` must fit.
    pub fn set_key(&mut self, algorithm: Algorithm, kid: KeyId, key: &[u8], name: &[u8]) {
        (self.algid, self.kid, self.name_octets) = (algorithm.id().0, kid.0, name.len() as u8);
        self.content = [0; _];
        self.content[..key.len()].copy_from_slice(key);
        self.content[Key::MAX_OCTETS..][..name.len()].copy_from_slice(name);
    }

    /// The key's algorithm. The result is meaningless unless the record holds a key.
    pub fn algorithm(&self) -> Algorithm {
        AlgId(self.algid).algorithm().unwrap_or(Algorithm::Aes256)
    }

    /// Whether the key may also be a KEK, and so must not decrypt a block for the host.
    pub fn is_forward_only(&self) -> bool {
        self.name_octets & FORWARD_ONLY != 0
    }

    /// Marks the key as forward only, if `forward_only`. Call this after
    /// [`set_key`](Self::set_key).
    pub fn restrict(&mut self, forward_only: bool) {
        self.name_octets |= if forward_only { FORWARD_ONLY } else { 0 };
    }

    pub fn kid(&self) -> KeyId {
        KeyId(self.kid)
    }

    pub fn key(&self) -> &[u8] {
        &self.content[..self.algorithm().key_octets()]
    }

    pub fn key_mut(&mut self) -> &mut [u8] {
        let octets = self.algorithm().key_octets();
        &mut self.content[..octets]
    }

    pub fn handle(&self) -> KeyHandle {
        KeyHandle::new(self.algorithm(), self.kid())
    }

    pub fn key_words(&self) -> &[u32] {
        bytemuck::cast_slice(self.key())
    }

    pub fn name(&self) -> &[u8] {
        &self.content[Key::MAX_OCTETS..][..usize::from(self.name_octets) & KeyName::MAX_OCTETS]
    }

    pub(super) fn body(&mut self) -> &mut Body {
        bytemuck::cast_mut(&mut self.0)
    }
}

impl core::ops::Deref for Record {
    type Target = Fields;

    fn deref(&self) -> &Fields {
        &self.0
    }
}

impl core::ops::DerefMut for Record {
    fn deref_mut(&mut self) -> &mut Fields {
        &mut self.0
    }
}

impl Drop for Record {
    #[inline(never)]
    fn drop(&mut self) {
        self.body().zeroize();
    }
}
