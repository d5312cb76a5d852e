//! Listing and erasing keys, and the rules for loading them.

use p25scm_p25::{Algorithm, Ckr, KeyId, KeyName, KeysetId, Sln};

use super::List;
use crate::words::{coded, message};
use crate::{Reader, Reason, Wire, Writer};

/// Erases the keys at these CKRs, of which there must be at least one.
pub type Zeroize = List<Ckr, 64>;

message! {
    /// Erases every key. It is sent as [`Header::ZEROIZE_ALL`](crate::Header::ZEROIZE_ALL).
    ZeroizeAll {}
}

/// How long a key lasts.
///
/// A key in RAM hides a stored one with its CKR or its IDs, and never changes the flash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lifetime {
    /// In the flash, until it is erased.
    Stored = 0,
    /// In RAM, until a reset or a tamper.
    Ram = 1,
    /// In RAM, and also until [`DropTemporaryKeys`].
    Temporary = 2,
}

coded!(Lifetime, ARGUMENT, { Lifetime::Stored => 0, Lifetime::Ram => 1, Lifetime::Temporary => 2, });

message! {
    /// Erases the keys of [`Lifetime::Temporary`].
    DropTemporaryKeys {}
}

/// Who may load keys that are not wrapped, from the loosest to the strictest. As a command it sets
/// the policy: **a looser one than the module has erases every key.**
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
    /// Asks for the keys that come after a place, in the order of keyset and SLN.
    ListKeys words [3] {
        /// Those in RAM, not the stored ones.
        in_ram: bool,
        /// The keyset of the last key seen; 0 at first.
        keyset: KeysetId,
        /// Its SLN.
        sln: Sln,
    }
}

message! {
    /// All that can be known of a key.
    KeyInfo {
        /// Its keyset.
        keyset: KeysetId,
        /// Its place there, which also tells a TEK from a KEK.
        sln: Sln,
        /// Its cipher.
        algorithm: Algorithm,
        /// Its name on the air.
        kid: KeyId,
        /// How long it lasts.
        lifetime: Lifetime,
        /// Its label. Keys in RAM have none.
        name: KeyName,
    }
}

/// The answer to [`ListKeys`]. An empty one ends the list.
pub type KeyPage = List<KeyInfo, 11>;
