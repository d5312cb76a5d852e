//! Listing and erasing keys, and the rules for loading them.

use p25scm_p25::{Algorithm, Ckr, KeyId, KeyName, KeysetId, Sln};

use super::List;
use crate::words::{coded, message};
use crate::{Reader, Reason, Wire, Writer};

/// Erase keys (`06`): erases the keys at these common key references (CKRs), of which there must be
/// at least one.
pub type Zeroize = List<Ckr, 64>;

message! {
    /// Erases every key. This command is sent as
    /// [`Header::ZEROIZE_ALL`](crate::Header::ZEROIZE_ALL).
    ZeroizeAll {}
}

/// How long a key lasts.
///
/// A key in RAM takes precedence over a stored key with the same CKR or the same IDs, and never
/// changes the flash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lifetime {
    /// The key stays in the flash until it is erased.
    Stored = 0,
    /// The key stays in RAM until a reset or a tamper.
    Ram = 1,
    /// The key stays in RAM until a reset, a tamper or [`DropTemporaryKeys`].
    Temporary = 2,
}

coded!(Lifetime, ARGUMENT, { Lifetime::Stored => 0, Lifetime::Ram => 1, Lifetime::Temporary => 2, });

message! {
    /// Erase the temporary keys (`27`), which are those of [`Lifetime::Temporary`].
    DropTemporaryKeys {}
}

/// Who may load keys that are not wrapped, from the loosest rule to the strictest.
///
/// As a command, this is Set the policy (`2D`). **Setting a looser policy than the module has
/// erases every key.**
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum ClearKeyPolicy {
    /// The host and the three-wire port.
    #[default]
    Anywhere = 0,
    /// Only the three-wire port.
    WireOnly = 1,
    /// Nobody.
    Nowhere = 2,
}

// No single flipped bit turns a policy into another.
coded!(ClearKeyPolicy, ARGUMENT, {
    ClearKeyPolicy::Anywhere => 0,
    ClearKeyPolicy::WireOnly => 0x00FF,
    ClearKeyPolicy::Nowhere => 0xFFFF,
});

impl Wire for KeysetId {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&u16::from(self.0));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        (u8::try_from(input.get::<u16>()?).map(Self)).map_err(|_| Reason::ARGUMENT)
    }
}

impl Wire for KeyName {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&(self.octets().len() as u16));
        out.octets(self.octets());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let mut buffer = [0; Self::MAX_OCTETS];
        let length = usize::from(input.get::<u16>()?);
        let name = buffer.get_mut(..length).ok_or(Reason::LENGTH)?;
        input.octets(name)?;
        Self::from_octets(name).ok_or(Reason::LENGTH)
    }
}

message! {
    /// List keys (`2C`): asks for the keys that follow a given key, in the order of keyset and SLN.
    ListKeys words [3] {
        /// True to list the keys in RAM, and false to list the stored keys.
        in_ram: bool,
        /// The keyset of the last key seen, or 0 for the first page.
        keyset: KeysetId,
        /// The SLN of the last key seen, or 0 for the first page.
        sln: Sln,
    }
}

message! {
    /// What the module reveals about a key, which is everything but the key itself.
    KeyInfo {
        /// The key's keyset.
        keyset: KeysetId,
        /// The key's place in its keyset. The SLN also shows whether the key is a TEK or a KEK.
        sln: Sln,
        /// The key's cipher.
        algorithm: Algorithm,
        /// The key ID that is sent on the air.
        kid: KeyId,
        /// How long the key lasts.
        lifetime: Lifetime,
        /// The key's name. Keys in RAM have none.
        name: KeyName,
    }
}

/// The answer to [`ListKeys`]. An empty page ends the list.
pub type KeyPage = List<KeyInfo, 11>;
