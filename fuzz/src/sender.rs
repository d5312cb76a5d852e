//! Turns a step into an OTAR datagram, so that mutated messages get past the MAC and the cipher.

use p25scm_otar::{
    Body, Datagram, Encryption, Header, KeyHandle, KeyRing, Keys, Mac, Message, Received, Revision,
};
use p25scm_p25::Mi;

use crate::input::{step, with_true_length};

/// The step is a whole datagram. Otherwise it is a KMM, whose length is made true.
pub const RAW: u8 = 1;
/// The message gets a correct MAC, if the key that it names is known.
pub const AUTHENTIC: u8 = 2;
/// The message is encrypted under the key of its MAC.
pub const ENCRYPTED: u8 = 4;

/// The datagram, and whether it has a true MAC. The fuzzer sees what the code compares, so it can
/// copy a true message that an earlier step made.
pub fn datagram(control: u8, data: &[u8], ring: &mut KeyRing) -> (Vec<u8>, bool) {
    if control & RAW != 0 {
        let kmm = Datagram::parse(data).ok().and_then(|it| it.open(ring).ok());
        return (data.to_vec(), kmm.is_some_and(|kmm| is_true(&kmm, ring)));
    }
    let mut datagram = Datagram::clear(with_true_length(data));
    let kmm = &mut datagram.payload;
    let Some((mac, at)) = mac_of(kmm) else {
        return (datagram.to_octets(), false);
    };
    if let Some(tag) = true_tag(kmm, ring).filter(|_| control & AUTHENTIC != 0) {
        kmm[at].copy_from_slice(&tag);
    }
    let has_mac = is_true(kmm, ring);
    let (key, mi) = (mac.key, Mi::new(0x0123_4567_89AB_CDEF));
    if control & ENCRYPTED != 0 && ring.apply_keystream(key, mi.unwrap(), kmm).is_ok() {
        datagram.encryption = Some(Encryption { key, mi });
    }
    (datagram.to_octets(), has_mac)
}

fn true_tag(kmm: &[u8], ring: &mut KeyRing) -> Option<Vec<u8>> {
    let (mac, at) = mac_of(kmm)?;
    ring.mac(&mac, &[&kmm[..at.start], &kmm[at.end..]].concat())
        .ok()
}

fn is_true(kmm: &[u8], ring: &mut KeyRing) -> bool {
    (mac_of(kmm).zip(true_tag(kmm, ring))).is_some_and(|((_, at), tag)| kmm[at] == tag)
}

fn mac_of(kmm: &[u8]) -> Option<(Mac, std::ops::Range<usize>)> {
    let mac = Received::parse(kmm).ok()?.mac(Revision::D)?;
    let (tag, tail) = if mac.format.is_some() { (8, 5) } else { (4, 3) };
    Some((mac, kmm.len() - tail - tag..kmm.len() - tail))
}

/// The step for a message. Its MAC is left as zeros, so no input is authentic by itself.
pub fn seed(header: Header, body: Body, key: KeyHandle) -> Vec<u8> {
    let outer = if matches!(body, Body::WarmStart(..)) {
        0
    } else {
        ENCRYPTED
    };
    let mut ring = KeyRing::default();
    ring.add(key.kid, &crate::keys::key(key));
    let mac = Mac::under(key, Revision::D);
    let mut kmm = Message { header, body }.with_mac(&mut ring, &mac).unwrap();
    let at = mac_of(&kmm).unwrap().1;
    kmm[at].fill(0);
    step(AUTHENTIC | outer, kmm)
}

/// A message that can be read is written so that it reads the same.
pub fn check_round_trip(kmm: &[u8]) {
    let Ok(received) = Received::parse(kmm) else {
        return;
    };
    let Ok(body) = received.body() else { return };
    let message = Message {
        header: received.header,
        body,
    };
    let written = message.bare().unwrap();
    let again = Received::parse(&written).unwrap();
    assert_eq!(
        (again.header, again.body().unwrap()),
        (message.header, message.body)
    );
}

/// The key that the MAC of an input's first step names.
pub fn key_of(input: &[u8]) -> Option<KeyHandle> {
    let (_, kmm) = crate::input::steps(input).next()?;
    Some(mac_of(kmm)?.0.key)
}
