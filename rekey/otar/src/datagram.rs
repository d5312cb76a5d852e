//! A key management message (KMM) as it travels over IP: a clear preamble, and the KMM under outer
//! encryption.

use p25scm_p25::Mi;
use p25scm_p25::kmm::{Flaw, MAX_DATAGRAM_OCTETS, Preamble};

use crate::cipher::random_mi;
use crate::signature::Signer;
use crate::{Error, KeyHandle, Keys, Mac, Message};

/// The outer encryption of a datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encryption {
    /// The traffic key that encrypts the message.
    pub key: KeyHandle,
    /// The message indicator, or `None` if it was all zeros, which is not allowed.
    pub mi: Option<Mi>,
}

/// A preamble, and what follows it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Datagram {
    /// The manufacturer ID; 0 or 1 for a standard message.
    pub manufacturer: u8,
    /// The outer encryption, or `None` if the payload is clear.
    pub encryption: Option<Encryption>,
    /// The KMM, perhaps encrypted.
    pub payload: Vec<u8>,
}

impl Datagram {
    /// Makes a datagram without outer encryption.
    pub fn clear(kmm: Vec<u8>) -> Self {
        Self {
            manufacturer: 0,
            encryption: None,
            payload: kmm,
        }
    }

    /// Makes a datagram that is encrypted under `key` and a new random message indicator.
    pub fn encrypted<K: Keys>(
        mut kmm: Vec<u8>,
        keys: &mut K,
        key: KeyHandle,
    ) -> Result<Self, K::Error> {
        let mi = random_mi()?;
        keys.apply_keystream(key, mi, &mut kmm)?;
        Ok(Self {
            encryption: Some(Encryption { key, mi: Some(mi) }),
            ..Self::clear(kmm)
        })
    }

    /// Splits a datagram into its preamble and its payload.
    pub fn parse(octets: &[u8]) -> Result<Self, Error> {
        if octets.len() > MAX_DATAGRAM_OCTETS {
            return Err(Error::TooLong);
        }
        let (preamble, payload) = octets.split_first_chunk().ok_or(Flaw::Short)?;
        let preamble = Preamble::from_octets(preamble)
            .ok_or(Error::Malformed("its preamble is not of version 0"))?;
        let (key, mi) = (preamble.key, preamble.mi);
        Ok(Self {
            manufacturer: preamble.manufacturer,
            encryption: preamble.is_encrypted().then_some(Encryption { key, mi }),
            payload: payload.to_vec(),
        })
    }

    /// The octets to send.
    pub fn to_octets(&self) -> Vec<u8> {
        let preamble = Preamble {
            manufacturer: self.manufacturer,
            key: self.encryption.map_or(KeyHandle::CLEAR, |outer| outer.key),
            mi: self.encryption.and_then(|outer| outer.mi),
        };
        [&preamble.to_octets()[..], &self.payload].concat()
    }

    /// Returns the KMM, after removing any outer encryption.
    pub fn open<K: Keys>(&self, keys: &mut K) -> Result<Vec<u8>, K::Error> {
        let mut kmm = self.payload.clone();
        if let Some(Encryption { key, mi }) = self.encryption {
            keys.apply_keystream(
                key,
                mi.ok_or(Error::Malformed("its MI is all zeros"))?,
                &mut kmm,
            )?;
        }
        Ok(kmm)
    }
}

/// How to protect a message. The default is no protection.
#[derive(Clone, Copy, Default)]
pub struct Protection<'a> {
    /// How to make the message's MAC.
    pub mac: Option<Mac>,
    /// The key that signs the message, unless the message has a MAC.
    pub signer: Option<&'a Signer>,
    /// The TEK for outer encryption.
    pub encryption: Option<KeyHandle>,
}

impl Protection<'_> {
    /// A MAC, and outer encryption under the same key.
    pub fn full(mac: Mac) -> Self {
        Self {
            encryption: Some(mac.key),
            ..Self::mac_only(mac)
        }
    }

    /// A MAC alone, as a Warm-Start has.
    pub fn mac_only(mac: Mac) -> Self {
        Self {
            mac: Some(mac),
            ..Self::default()
        }
    }
}

/// Protects `message`, and returns the datagram that carries it.
pub fn seal<K: Keys>(
    message: &Message,
    keys: &mut K,
    protection: &Protection<'_>,
) -> Result<Vec<u8>, K::Error> {
    let kmm = match (&protection.mac, protection.signer) {
        (Some(mac), _) => message.with_mac(keys, mac)?,
        (None, Some(signer)) => message.signed(signer)?,
        (None, None) => message.bare()?,
    };
    let datagram = match protection.encryption {
        Some(key) => Datagram::encrypted(kmm, keys, key)?,
        None => Datagram::clear(kmm),
    };
    Ok(datagram.to_octets())
}
