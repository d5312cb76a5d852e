//! A key management message (KMM): header, body, and a MAC or signature trailer.

use p25scm_p25::kmm::format::SIGNED;
use p25scm_p25::kmm::{Builder, MAX_OCTETS, MessageId, Parts};
use subtle::ConstantTimeEq;

use crate::fields::Output;
use crate::signature::{Signer, TrustedKeys};
use crate::{Body, Error, Header, Keys, Mac, Proof, Revision};

/// A message to send.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    /// The addresses and the message number.
    pub header: Header,
    /// What the message says.
    pub body: Body,
}

impl Message {
    /// Encodes the message without a MAC or a signature.
    pub fn bare(&self) -> Result<Vec<u8>, Error> {
        self.with_trailer(0, 0, &[], |_| Ok(Vec::new()))
    }

    /// Encodes the message with a MAC.
    pub fn with_mac<K: Keys>(&self, keys: &mut K, mac: &Mac) -> Result<Vec<u8>, K::Error> {
        self.with_mac_type(keys, mac, mac.flags())
    }

    pub(crate) fn with_mac_type<K: Keys>(
        &self,
        keys: &mut K,
        mac: &Mac,
        flags: u8,
    ) -> Result<Vec<u8>, K::Error> {
        let mut tail = Output::default();
        mac.write_tail(&mut tail);
        self.with_trailer(flags, mac.octets(), &tail.finish()?, |covered| {
            keys.mac(mac, covered)
        })
    }

    /// Encodes the message with a signature.
    pub fn signed(&self, signer: &Signer) -> Result<Vec<u8>, Error> {
        let (curve, [high, low]) = (signer.curve(), signer.kid().0.to_be_bytes());
        let tail = [curve.signature_octets(), curve as u8, high, low];
        self.with_trailer(SIGNED, tail[0].into(), &tail, |covered| {
            Ok(signer.sign(covered))
        })
    }

    /// Encodes the message with a tag, which is a MAC or a signature. The tag covers everything but
    /// itself, and goes ahead of `tail`.
    fn with_trailer<E: From<Error>>(
        &self,
        flags: u8,
        tag_octets: usize,
        tail: &[u8],
        tag: impl FnOnce(&[u8]) -> Result<Vec<u8>, E>,
    ) -> Result<Vec<u8>, E> {
        let mut body = Output::default();
        self.body.write(&mut body);
        let (body, mut buffer) = (body.finish()?, [0; MAX_OCTETS]);
        let mut out = Builder::new(&mut buffer, self.body.id(), &self.header);
        if body.len() + tag_octets + tail.len() > out.room() {
            return Err(Error::TooLong.into());
        }
        let tag = tag(out.put(&body).put(tail).covered(flags, tag_octets))?;
        out.insert_tag(&tag, tail.len());
        let length = out.finish();
        Ok(buffer[..length].to_vec())
    }
}

/// A KMM whose header can be read. Nothing in it is authentic until one of the checks has passed.
#[non_exhaustive]
pub struct Received<'a> {
    /// The kind of message.
    pub id: MessageId,
    /// The addresses and the message number.
    pub header: Header,
    /// How the trailer authenticates the message.
    pub proof: Proof,
    pub(crate) parts: Parts<'a>,
}

impl<'a> Received<'a> {
    /// Reads the header, and finds the trailer.
    pub fn parse(kmm: &'a [u8]) -> Result<Self, Error> {
        let parts = Parts::parse(kmm)?;
        Ok(Self {
            id: parts.id,
            header: parts.header,
            proof: parts.proof,
            parts,
        })
    }

    #[cfg(feature = "agent")]
    pub(crate) fn octets(&self) -> Vec<u8> {
        let [start, tail] = self.parts.covered;
        [start, self.parts.tag, tail].concat()
    }

    /// Reads the body.
    pub fn body(&self) -> Result<Body, Error> {
        Body::read(self.id, self.parts.body)
    }

    /// How the message says that its MAC was made.
    pub fn mac(&self, revision: Revision) -> Option<Mac> {
        self.proof.mac(revision)
    }

    /// Whether the message's MAC is the one that `mac` gives.
    pub fn has_mac<K: Keys>(&self, keys: &mut K, mac: &Mac) -> Result<bool, K::Error> {
        let expected = keys.mac(mac, &self.parts.covered.concat())?;
        Ok(expected.ct_eq(self.parts.tag).into())
    }

    /// Whether one of the `trusted` keys has signed the message.
    pub fn is_signed_by(&self, trusted: &TrustedKeys) -> bool {
        let Parts { covered, tag, .. } = self.parts;
        matches!(self.proof, Proof::Signature(kid) if trusted.get(&kid).is_some_and(|key| {
            covered[1].get(1) == Some(&(key.curve() as u8)) && key.verifies(&covered.concat(), tag)
        }))
    }
}
