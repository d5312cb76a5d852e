//! The US Coast Guard's rekey command for the Automatic Identification System (AIS), the data radio
//! of ships. It is AIS message 26, with designated area code (DAC) 366 and function identifier (FI)
//! 27.
//!
//! The command's checksum and cipher mode are not public, so both are [`Settings`].

pub mod nmea;

use aes::Aes128;
use aes::cipher::{BlockEncryptMut, KeyIvInit};
use crc::{CRC_16_IBM_3740, CRC_16_IBM_SDLC, CRC_16_XMODEM, Crc};
use p25scm_p25::kmm::format::TYPE_3_MAC;
use p25scm_p25::kmm::{AIS_OCTETS, Preamble};
use p25scm_p25::{Algorithm, Key, KeyId, KeyName, Mi, Sln};

use crate::cipher::{Cipher, iv, random_mi, xor};
use crate::{
    Activation, Body, Datagram, Encryption, Header, KeyHandle, KeyItem, KeyRing, Keys, Keyset,
    KeysetHeading, Mac, MacFormat, Message, Revision,
};

/// Octets in the message: 848 bits.
pub const OCTETS: usize = 106;

const MESSAGE_TYPE: u8 = 26;
/// Broadcast, with an application identifier.
const FLAGS: u8 = 0b01;
const APPLICATION: [u8; 2] = (366u16 << 6 | 27).to_be_bytes();
const PREAMBLE_AT: usize = 7;
const PAYLOAD_OCTETS: usize = 80;
const CHECKSUM_AT: usize = PREAMBLE_AT + Preamble::OCTETS + PAYLOAD_OCTETS;
const NAME_OCTETS: usize = 8;
const MAX_MMSI: u32 = 999_999_999;

/// Why a rekey command could not be made or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The message has the right type, DAC and FI, but the wrong length.
    #[error("the rekey command has {0} bits, not 848")]
    Length(usize),
    /// The message is damaged, or its sender uses another checksum.
    #[error(
        "the rekey command's checksum is wrong; it is damaged, or the CRC setting is not its sender's"
    )]
    Checksum,
    /// A field is not as the format demands.
    #[error("in an AIS rekey command, {0}")]
    Field(&'static str),
    /// The key management message inside the command could not be made or read.
    #[error(transparent)]
    Message(#[from] crate::Error),
}

/// The 16-bit checksum. It covers the binary data from the DAC to the end of the encrypted payload.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checksum {
    /// CRC-16/X-25, which the AIS link layer uses.
    #[default]
    X25,
    /// CRC-16/CCITT-FALSE.
    CcittFalse,
    /// CRC-16/XMODEM.
    Xmodem,
    /// The checksum is sent as zero, and is not checked. The MAC is still checked.
    Ignore,
}

impl Checksum {
    fn of(self, message: &[u8]) -> Option<[u8; 2]> {
        let algorithm = match self {
            Self::X25 => &CRC_16_IBM_SDLC,
            Self::CcittFalse => &CRC_16_IBM_3740,
            Self::Xmodem => &CRC_16_XMODEM,
            Self::Ignore => return None,
        };
        let covered = &message[PREAMBLE_AT - APPLICATION.len()..CHECKSUM_AT];
        Some(Crc::<u16>::new(algorithm).checksum(covered).to_be_bytes())
    }
}

/// The mode of the outer encryption.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Output feedback as in P25, with the first block of keystream dropped.
    #[default]
    Ofb,
    /// Electronic codebook: each block on its own. The message indicator (MI) is not used.
    Ecb,
    /// Cipher block chaining, from the IV that P25 makes of the MI.
    Cbc,
}

/// What both ends must agree on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The checksum.
    pub checksum: Checksum,
    /// The cipher mode.
    pub mode: Mode,
}

/// What a sender puts into a rekey command. Every key is AES-128.
pub struct Rekey<'a> {
    /// The sending station's maritime mobile service identity (MMSI).
    pub mmsi: u32,
    /// The header of the key management message, which must have a message number.
    pub header: Header,
    /// The new key's keyset. Its name is padded to 8 octets with spaces.
    pub keyset: KeysetHeading,
    /// When the keyset should become active.
    pub activation: Activation,
    /// The new key's place.
    pub sln: Sln,
    /// The new key's ID.
    pub kid: KeyId,
    /// The new key.
    pub key: &'a Key,
    /// The new key's name, which is padded to 8 octets with spaces.
    pub name: KeyName,
    /// The key encryption key that wraps the new key.
    pub kek: (KeyId, &'a Key),
    /// The dedicated MAC key.
    pub mac_key: (KeyId, &'a Key),
    /// The traffic key that encrypts the message.
    pub tek: (KeyId, &'a Key),
}

impl Rekey<'_> {
    /// Writes the AIS message, under a new random MI.
    pub fn encode(&self, settings: Settings) -> Result<[u8; OCTETS], Error> {
        self.message(settings, false)
    }

    /// Writes the AIS message that orders the receiver to erase the key at this keyset and SLN. The
    /// key itself is not sent.
    pub fn encode_erasure(&self, settings: Settings) -> Result<[u8; OCTETS], Error> {
        self.message(settings, true)
    }

    fn message(&self, settings: Settings, erase: bool) -> Result<[u8; OCTETS], Error> {
        if self.mmsi > MAX_MMSI {
            return Err(Error::Field("an MMSI has at most nine digits"));
        }
        let (mut payload, mi) = (self.kmm(erase)?, random_mi()?);
        payload.resize(PAYLOAD_OCTETS, 0);
        encrypt(self.tek.1, settings.mode, mi, &mut payload);
        let encryption = Encryption {
            key: KeyHandle::new(Algorithm::Aes128, self.tek.0),
            mi: Some(mi),
        };
        let datagram = Datagram {
            encryption: Some(encryption),
            ..Datagram::clear(payload)
        };
        let station = (self.mmsi << 2 | u32::from(FLAGS)).to_be_bytes();
        let start = [
            &[MESSAGE_TYPE << 2][..],
            &station,
            &APPLICATION,
            &datagram.to_octets(),
        ]
        .concat();
        let mut message = [0; OCTETS];
        message[..CHECKSUM_AT].copy_from_slice(&start);
        message[CHECKSUM_AT..][..2]
            .copy_from_slice(&settings.checksum.of(&start).unwrap_or_default());
        Ok(message)
    }

    fn kmm(&self, erase: bool) -> Result<Vec<u8>, Error> {
        let keys = [self.key, self.kek.1, self.mac_key.1, self.tek.1];
        if keys.iter().any(|key| key.algorithm() != Algorithm::Aes128) {
            return Err(Error::Field("every key must be AES-128"));
        } else if self.header.number.is_none() {
            return Err(Error::Field("the message must have a number"));
        }
        let mut wrapped = self.key.expose().to_vec();
        Cipher::new(self.kek.1).encrypt(&mut wrapped);
        if erase {
            wrapped.fill(0);
        }
        let keyset = Keyset {
            heading: KeysetHeading {
                algid: Algorithm::Aes128.id(),
                activation: Some(self.activation),
                name: fill(self.keyset.name)?,
                ..self.keyset
            },
            keys: vec![KeyItem {
                erase,
                name: fill(self.name)?,
                ..KeyItem::new(self.sln, self.kid, wrapped)
            }],
        };
        let body = Body::Rekey(KeyHandle::new(Algorithm::Aes128, self.kek.0), vec![keyset]);
        let mut ring = KeyRing::default();
        let key = ring.add(self.mac_key.0, self.mac_key.1);
        let mac = Mac {
            key,
            format: Some(MacFormat::DEDICATED_CBC),
            revision: Revision::default(),
        };
        Ok(Message {
            header: self.header,
            body,
        }
        .with_mac_type(&mut ring, &mac, TYPE_3_MAC)?)
    }
}

fn fill(name: KeyName) -> Result<KeyName, Error> {
    let mut octets = [b' '; NAME_OCTETS];
    let start = octets
        .get_mut(..name.octets().len())
        .ok_or(Error::Field("a name has at most 8 octets"))?;
    start.copy_from_slice(name.octets());
    Ok(KeyName::from_octets(&octets).unwrap_or_default())
}

/// Encrypts `payload` in place under `key`, which is an AES-128 key.
fn encrypt(key: &Key, mode: Mode, mi: Mi, payload: &mut [u8]) {
    let (cipher, blocks) = (Cipher::new(key), payload.chunks_exact_mut(16));
    match mode {
        Mode::Ofb => cipher.apply_keystream(mi, payload),
        Mode::Ecb => blocks.for_each(|block| cipher.encrypt(block)),
        Mode::Cbc => {
            let mut chain = cbc::Encryptor::<Aes128>::new(key.expose().into(), &iv(mi).into());
            blocks.for_each(|block| chain.encrypt_block_mut(block.into()));
        }
    }
}

/// A rekey command as it was received, still encrypted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Broadcast {
    /// The sending station's MMSI.
    pub mmsi: u32,
    /// The command's preamble and payload.
    pub datagram: Datagram,
    mode: Mode,
}

impl Broadcast {
    /// Reads a rekey command. Returns `None` if `message` is other AIS traffic.
    pub fn decode(message: &nmea::Payload, settings: Settings) -> Result<Option<Self>, Error> {
        let octets = &message.octets[..];
        let Some(&[kind, a, b, c, d, dac, fi]) = octets.first_chunk() else {
            return Ok(None);
        };
        if (kind >> 2, d & 0b11, [dac, fi]) != (MESSAGE_TYPE, FLAGS, APPLICATION) {
            return Ok(None);
        }
        // Some receivers leave the fill bits uncounted.
        if message.bits / 8 != OCTETS {
            return Err(Error::Length(message.bits));
        }
        if settings
            .checksum
            .of(octets)
            .is_some_and(|sum| sum != octets[CHECKSUM_AT..][..2])
        {
            return Err(Error::Checksum);
        }
        let datagram = Datagram::parse(&octets[PREAMBLE_AT..CHECKSUM_AT])?;
        if datagram
            .encryption
            .is_none_or(|outer| outer.key.algid != Algorithm::Aes128.id())
        {
            return Err(Error::Field("the payload must be under AES-128"));
        }
        Ok(Some(Self {
            mmsi: u32::from_be_bytes([a, b, c, d]) >> 2,
            datagram,
            mode: settings.mode,
        }))
    }

    #[cfg(feature = "agent")]
    pub(crate) fn is_in_ofb(&self) -> bool {
        self.mode == Mode::Ofb
    }

    /// Decrypts the key management message, and removes its padding.
    pub fn open<K: Keys>(&self, keys: &mut K) -> Result<Vec<u8>, K::Error> {
        let sealed = &self.datagram.payload;
        let mut kmm = sealed.clone();
        match (self.mode, self.datagram.encryption) {
            (Mode::Ecb, Some(Encryption { key, .. })) => keys.decrypt_blocks(key, &mut kmm)?,
            (Mode::Cbc, Some(Encryption { key, mi })) => {
                keys.decrypt_blocks(key, &mut kmm)?;
                xor(
                    &mut kmm,
                    &[&mi.map(iv).unwrap_or_default()[..], sealed].concat(),
                );
            }
            _ => kmm = self.datagram.open(keys)?,
        }
        kmm.truncate(AIS_OCTETS);
        Ok(kmm)
    }
}
