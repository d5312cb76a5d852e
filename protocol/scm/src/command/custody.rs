//! The commands that open a module so that no accident erases its keys, and that ask what has
//! happened to the keys.
//!
//! These commands are served only inside a [checked frame](crate::checked).

use p25scm_p25::{KeysetId, Sln};

use super::Esn;
use crate::words::{coded, message};
use crate::{Reader, Reason, Wire, Writer};

/// What a tamper does to the stored keys from now on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnTamper {
    /// The module keeps the setting that it has.
    #[default]
    Unchanged,
    /// A tamper erases the stored keys, until the setting is loosened with [`Keep`](Self::Keep).
    Erase,
    /// A tamper erases only the keys in RAM. **If the setting was to erase, this erases every key.**
    Keep,
}

coded!(OnTamper, ARGUMENT, { OnTamper::Unchanged => 0, OnTamper::Erase => 1, OnTamper::Keep => 2, });

/// The choices that go with [`Open`]. The default erases nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct OpenOptions {
    /// Open a module that has another ESN or damaged roots. **That erases its keys and settings.**
    pub take_over: bool,
    /// What a tamper does to the stored keys.
    pub on_tamper: OnTamper,
    /// Leave the store unguarded: when the authentication window runs out, every key is erased.
    pub timeout_erases: bool,
}

/// Open (`31`): authenticates the host, and guards the key store.
///
/// A module that is already open serves this command too, and applies the options if the ESN is its
/// own. After this command, a tamper also wipes the ESN from RAM. The module then refuses commands
/// with [`Reason::LOCKED`] until the host opens it again.
#[derive(Clone, Debug)]
pub struct Open {
    /// The host's choices.
    pub options: OpenOptions,
    /// The host's secret, which must have full length.
    pub esn: Esn,
}

impl Wire for Open {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.options.take_over);
        out.put(&self.options.on_tamper);
        out.put(&self.options.timeout_erases);
        out.put(&self.esn);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        // A wrong guess costs nothing here, so a short ESN could be found by trying.
        input.expect(&[3 + Esn::OCTETS / 2])?;
        let options = OpenOptions {
            take_over: input.get()?,
            on_tamper: input.get()?,
            timeout_erases: input.get()?,
        };
        let esn = input.get()?;
        Ok(Self { options, esn })
    }
}

/// The answer to [`Open`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Opened {
    /// The ESN is the module's own, or the module was blank and has adopted it.
    Accepted,
    /// The module has erased its keys and settings, as the options allowed, and adopted the ESN.
    TakenOver,
    /// The module has another ESN, or its roots are damaged. Nothing has changed.
    Refused,
}

coded!(Opened, ARGUMENT, { Opened::Accepted => 0, Opened::TakenOver => 1, Opened::Refused => 2, });

/// Why the module erased keys when nobody had asked it to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Erasure {
    /// The module has not erased keys by itself.
    #[default]
    None = 0,
    /// The tamper pin went low.
    Tamper = 1,
    /// The authentication window of an unguarded store ran out.
    Timeout = 2,
    /// A host sent Authenticate (`01` or `12`) with an ESN that is not the module's.
    OtherEsn = 3,
    /// The firmware met a fault, or hung.
    Fault = 4,
    /// Later firmware has given a cause that this version does not know.
    Unknown = 0xFF,
}

impl From<u8> for Erasure {
    fn from(code: u8) -> Self {
        match code {
            0 => Self::None,
            1 => Self::Tamper,
            2 => Self::Timeout,
            3 => Self::OtherEsn,
            4 => Self::Fault,
            _ => Self::Unknown,
        }
    }
}

impl Wire for Erasure {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&(*self as u16));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        Ok(u8::try_from(input.get::<u16>()?).map_or(Self::Unknown, Self::from))
    }
}

message! {
    /// Custody (`32`): asks for the [`Custody`]. The module serves this command in every state but
    /// sleep, and changes nothing.
    GetCustody {}
}

/// How the key store is protected, and what has happened to it. Later versions may append words,
/// which are ignored here.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Custody {
    /// No host has opened the module yet.
    pub is_blank: bool,
    /// The store is not blank, but neither copy of its root can be read or repaired. The module
    /// leaves the flash alone, and only a take-over opens it.
    pub roots_damaged: bool,
    /// Running out of the authentication window locks the module until a reset, and erases nothing.
    pub is_guarded: bool,
    /// A tamper erases the stored keys, and not only those in RAM.
    pub tamper_erases_all: bool,
    /// The tamper pin is low now, so no key works.
    pub tamper_active: bool,
    /// Tampers since the module was first opened. The count stops at 65,535.
    pub tampers: u16,
    /// Why the module last erased its stored keys by itself. Erasing every key on purpose clears
    /// this field.
    pub stored_keys_erased: Erasure,
    /// Why the module last erased the keys in RAM by itself. Erasing every key on purpose clears
    /// this field.
    pub ram_keys_erased: Erasure,
    /// The record of the RSIs, message numbers and active keysets was once stored, and is gone. The
    /// module uses the defaults. This is known only once the module is open.
    pub settings_lost: bool,
}

impl Wire for Custody {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.is_blank);
        out.put(&self.roots_damaged);
        out.put(&self.is_guarded);
        out.put(&self.tamper_erases_all);
        out.put(&self.tamper_active);
        out.put(&self.tampers);
        out.put(&self.stored_keys_erased);
        out.put(&self.ram_keys_erased);
        out.put(&self.settings_lost);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let custody = Self {
            is_blank: input.get()?,
            roots_damaged: input.get()?,
            is_guarded: input.get()?,
            tamper_erases_all: input.get()?,
            tamper_active: input.get()?,
            tampers: input.get()?,
            stored_keys_erased: input.get()?,
            ram_keys_erased: input.get()?,
            settings_lost: input.get()?,
        };
        while input.get::<u16>().is_ok() {}
        Ok(custody)
    }
}

message! {
    /// Key check (`33`): asks for the [`KeyCheck`] of one key. If there is no such key, the module
    /// refuses with [`Reason::NO_KEY`].
    GetKeyCheck words [3] {
        /// The key is in RAM, and not in the flash.
        in_ram: bool,
        /// The key's keyset.
        keyset: KeysetId,
        /// The key's storage location number.
        sln: Sln,
    }
}

/// A key's check value as ANSI X9.24 defines it, by which two copies of a key can be compared.
///
/// For AES it is the first five octets of the CMAC of a block of zeros. For DES it is the first
/// three octets of the encryption of a block of zeros. On the wire, the count of octets goes ahead
/// of three words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyCheck {
    length: u8,
    octets: [u8; 6],
}

impl KeyCheck {
    /// The check value of an AES key, from the CMAC of a block of zeros under that key.
    pub fn of_aes(&[a, b, c, d, e, ..]: &[u8; 16]) -> Self {
        let octets = [a, b, c, d, e, 0];
        Self { length: 5, octets }
    }

    /// The check value of a DES key, from the encryption of a block of zeros under that key.
    pub fn of_des(&[a, b, c, ..]: &[u8; 8]) -> Self {
        let octets = [a, b, c, 0, 0, 0];
        Self { length: 3, octets }
    }

    /// The check value: five octets for AES, or three for DES.
    pub fn octets(&self) -> &[u8] {
        &self.octets[..usize::from(self.length)]
    }
}

/// Shows the check value in upper-case hex.
impl core::fmt::Display for KeyCheck {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        (self.octets().iter()).try_for_each(|octet| write!(f, "{octet:02X}"))
    }
}

impl Wire for KeyCheck {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&u16::from(self.length));
        out.put(&self.octets);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let length @ 1..=6 = input.get::<u16>()? else {
            return Err(Reason::ARGUMENT);
        };
        let (length, octets) = (length as u8, input.get()?);
        Ok(Self { length, octets })
    }
}
