//! A key management message (KMM): header, body, and a MAC or signature trailer.

use p25scm_p25::kmm::{MAX_OCTETS, MessageId, Rsi};
use p25scm_p25::{Algorithm, KeyId};
use subtle::ConstantTimeEq;

use crate::fields::{Input, Output};
use crate::format::{
    AIS_KMM_OCTETS, ENHANCED_MAC, MAC_BITS, MORE, NUMBER_BITS, NUMBERED, SIGNED, TYPE_3_MAC,
    header_octets,
};
use crate::signature::{Signer, TrustedKeys};
use crate::{Body, Error, KeyHandle, Keys, Mac, MacFormat, Revision};

/// When the sender wants its answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResponseKind {
    /// Never.
    None = 0,
    /// After a random time, so that a group does not answer at once.
    Delayed = 1,
    /// Now.
    Immediate = 2,
}

/// What every message begins with, apart from its kind and length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// Whom it is for.
    pub destination: Rsi,
    /// Its sender.
    pub source: Rsi,
    /// Its guard against replay.
    pub number: Option<u16>,
    /// When to answer.
    pub response: ResponseKind,
    /// More messages of this series follow.
    pub more: bool,
}

impl Header {
    /// For a numbered command that wants an immediate response.
    pub fn command(source: Rsi, destination: Rsi, number: u16) -> Self {
        Self {
            number: Some(number),
            response: ResponseKind::Immediate,
            ..Self::notice(source, destination)
        }
    }

    /// For a message without a number that wants no response.
    pub fn notice(source: Rsi, destination: Rsi) -> Self {
        Self {
            destination,
            source,
            number: None,
            response: ResponseKind::None,
            more: false,
        }
    }
}

/// A message to send.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    /// Its addresses and number.
    pub header: Header,
    /// What it says.
    pub body: Body,
}

impl Message {
    /// The KMM with no trailer.
    pub fn bare(&self) -> Result<Vec<u8>, Error> {
        self.start(0, 0)
    }

    /// The KMM with a MAC.
    pub fn with_mac<K: Keys>(&self, keys: &mut K, mac: &Mac) -> Result<Vec<u8>, K::Error> {
        self.with_mac_type(keys, mac, mac.format.map_or(TYPE_3_MAC, |_| ENHANCED_MAC))
    }

    pub(crate) fn with_mac_type<K: Keys>(
        &self,
        keys: &mut K,
        mac: &Mac,
        flags: u8,
    ) -> Result<Vec<u8>, K::Error> {
        let mut tail = Output::default();
        match mac.format {
            Some(format) => tail.count(mac.octets()).put(&mac.key).put(&format.0),
            None => tail.put(&mac.key),
        };
        self.with_trailer(flags, mac.octets(), &tail.finish()?, |covered| {
            keys.mac(mac, covered)
        })
    }

    /// The KMM with a signature.
    pub fn signed(&self, signer: &Signer) -> Result<Vec<u8>, Error> {
        let (curve, [high, low]) = (signer.curve(), signer.kid().0.to_be_bytes());
        let tail = [curve.signature_octets(), curve as u8, high, low];
        self.with_trailer(SIGNED, tail[0].into(), &tail, |covered| {
            Ok(signer.sign(covered))
        })
    }

    /// A MAC or a signature covers all but itself, and goes ahead of `tail`.
    fn with_trailer<E: From<Error>>(
        &self,
        flags: u8,
        tag_octets: usize,
        tail: &[u8],
        tag: impl FnOnce(&[u8]) -> Result<Vec<u8>, E>,
    ) -> Result<Vec<u8>, E> {
        let start = self.start(flags, tag_octets + tail.len())?;
        let tag = tag(&[&start, tail].concat())?;
        Ok([&start, &tag, tail].concat())
    }

    fn start(&self, flags: u8, trailer_octets: usize) -> Result<Vec<u8>, Error> {
        let Header {
            destination,
            source,
            number,
            response,
            more,
        } = self.header;
        let format =
            (response as u8) << 6 | number.map_or(0, |_| NUMBERED) | flags | u8::from(more);
        let mut out = Output::default();
        out.put(&self.body.id())
            .put(&[0, 0, format])
            .put(&destination)
            .put(&source);
        if let Some(number) = number {
            out.put(&number);
        }
        self.body.write(&mut out);
        let mut octets = out.finish()?;
        let length = octets.len() + trailer_octets;
        if length > MAX_OCTETS {
            return Err(Error::TooLong);
        }
        octets[1..3].copy_from_slice(&(length as u16 - 3).to_be_bytes());
        Ok(octets)
    }
}

/// What a message offers to show who sent it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Proof {
    /// Nothing.
    None,
    /// A MAC under this key; without a format, the DES MAC.
    Mac(KeyHandle, Option<MacFormat>),
    /// A signature under the public key with this ID.
    Signature(KeyId),
    /// The old checksum, whose algorithm is not public.
    Checksum,
    /// A trailer that cannot be read.
    Damaged,
}

/// A KMM whose header is sound. Nothing in it is authentic until one of the checks has passed.
#[non_exhaustive]
pub struct Received<'a> {
    /// Its kind.
    pub id: MessageId,
    /// Its addresses and number.
    pub header: Header,
    /// Its trailer.
    pub proof: Proof,
    /// Header and body.
    start: &'a [u8],
    tag: &'a [u8],
    tail: &'a [u8],
}

impl<'a> Received<'a> {
    /// Reads the header, and finds the trailer.
    pub fn parse(kmm: &'a [u8]) -> Result<Self, Error> {
        let mut input = Input(kmm);
        let (id, length, format): (_, u16, u8) = (input.get()?, input.get()?, input.get()?);
        if usize::from(length) + 3 != kmm.len() || kmm.len() > MAX_OCTETS {
            return Err(Error::Malformed("its length field is wrong"));
        }
        let kinds = [
            ResponseKind::None,
            ResponseKind::Delayed,
            ResponseKind::Immediate,
        ];
        let header = Header {
            destination: input.get()?,
            source: input.get()?,
            number: match format & NUMBER_BITS {
                0 => None,
                NUMBERED => Some(input.get()?),
                _ => return Err(Error::Malformed("its message number has an undefined size")),
            },
            response: *(kinds.get(usize::from(format >> 6)))
                .ok_or(Error::Malformed("its response kind is undefined"))?,
            more: format & MORE != 0,
        };
        let (proof, tag_octets, tail_octets) = Some(trailer(format, input.0))
            .filter(|(_, tag, tail)| tag + tail <= input.0.len())
            .unwrap_or((Proof::Damaged, 0, 0));
        let (start, rest) = kmm.split_at(kmm.len() - tag_octets - tail_octets);
        let (tag, tail) = rest.split_at(tag_octets);
        Ok(Self {
            id,
            header,
            proof,
            start,
            tag,
            tail,
        })
    }

    #[cfg(feature = "agent")]
    pub(crate) fn octets(&self) -> Vec<u8> {
        [self.start, self.tag, self.tail].concat()
    }

    /// Reads the body.
    pub fn body(&self) -> Result<Body, Error> {
        Body::read(self.id, &self.start[header_octets(self.start[3])..])
    }

    /// How its MAC says that it was made.
    pub fn mac(&self, revision: Revision) -> Option<Mac> {
        let Proof::Mac(key, format) = self.proof else {
            return None;
        };
        Some(Mac {
            key,
            format,
            revision,
        })
    }

    /// Whether its MAC is what `mac` gives.
    pub fn has_mac<K: Keys>(&self, keys: &mut K, mac: &Mac) -> Result<bool, K::Error> {
        Ok(keys
            .mac(mac, &[self.start, self.tail].concat())?
            .ct_eq(self.tag)
            .into())
    }

    /// Whether one of `trusted` signed it.
    pub fn is_signed_by(&self, trusted: &TrustedKeys) -> bool {
        matches!(self.proof, Proof::Signature(kid) if trusted.get(&kid).is_some_and(|key| {
            self.tail[1] == key.curve() as u8 && key.verifies(&[self.start, self.tail].concat(), self.tag)
        }))
    }
}

/// The proof at the end of `rest`, the length of its tag, and of what follows that.
fn trailer(format: u8, rest: &[u8]) -> (Proof, usize, usize) {
    let kid = |high, low| KeyId(u16::from_be_bytes([high, low]));
    let key = |algid, high, low| KeyHandle {
        algid: p25scm_p25::AlgId(algid),
        kid: kid(high, low),
    };
    let (des, aes128) = (Algorithm::Des.id().0, Algorithm::Aes128.id().0);
    match (format & (MAC_BITS | SIGNED), rest) {
        (0, _) => (Proof::None, 0, 0),
        (SIGNED, &[.., length, _, high, low]) => {
            (Proof::Signature(kid(high, low)), length.into(), 4)
        }
        (ENHANCED_MAC, &[.., 8, algid, high, low, format]) => (
            Proof::Mac(key(algid, high, low), Some(MacFormat(format))),
            8,
            5,
        ),
        // The AIS rekey command names this type and carries the enhanced trailer. A DES trailer
        // can look the same by chance, so then the length decides.
        (TYPE_3_MAC, &[.., 8, algid, high, low, 0])
            if algid == aes128 && (high != des || rest.len() == AIS_KMM_OCTETS - 12) =>
        {
            (
                Proof::Mac(key(algid, high, low), Some(MacFormat::DEDICATED_CBC)),
                8,
                5,
            )
        }
        (TYPE_3_MAC, &[.., algid, high, low]) if algid == des => {
            (Proof::Mac(key(algid, high, low), None), 4, 3)
        }
        (0x04, _) => (Proof::Checksum, 4, 0),
        _ => (Proof::Damaged, 0, 0),
    }
}
