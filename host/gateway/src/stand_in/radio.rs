//! A radio that talks, and one that listens.

use p25scm_driver::p25::{Frame, KeyRecord, Layout, LowSpeedData, Mi, Position};
use p25scm_reference::Call;

use crate::dvm::{
    Body, Datagram, Encryption, Ldu, Message, Packet, PeerId, ServiceOptions, Signalling, StreamId,
    Talkgroup, UnitId,
};

/// The repeater that every talker is on.
const REPEATER: PeerId = PeerId(9_000_123);

/// Makes the packets of one call, as a repeater sends them: only the first LDU has a header.
///
/// Each frame of its voice states the talker and its own place, so a [`Listener`] can check it.
pub struct Talker {
    template: Packet,
    key: Option<(KeyRecord, Mi)>,
    /// The key from the next superframe on, if that is another.
    next_key: Option<(KeyRecord, Mi)>,
    index: u16,
}

impl Talker {
    /// A call from `source` that is encrypted under `key`, or clear if there is none.
    pub fn new(source: UnitId, talkgroup: Talkgroup, key: Option<&KeyRecord>) -> Self {
        let message = Message {
            source,
            talkgroup,
            system: [0; 5],
            body: Body::Terminator,
        };
        Self {
            template: Packet {
                origin: REPEATER,
                stream: StreamId::random(),
                sequence: Datagram::UNCOUNTED,
                message,
            },
            key: key.map(with_new_mi),
            next_key: None,
            index: 0,
        }
    }

    /// Changes to `key` and to a new MI. The next LDU2 announces them.
    pub fn change_key(&mut self, key: &KeyRecord) {
        self.next_key = Some(with_new_mi(key));
    }

    /// The call's next LDU.
    pub fn ldu(&mut self) -> Packet {
        let (index, is_ldu2) = (self.index, self.index % 2 == 1);
        self.index += 1;
        let mut ldu = speech(self.template.message.source, index);
        if let Some((key, mi)) = &mut self.key {
            apply(key, *mi, &mut ldu);
            *mi = if is_ldu2 { mi.next() } else { *mi };
        }
        if is_ldu2 && self.next_key.is_some() {
            self.key = self.next_key.take();
        }
        let encryption = (self.key.as_ref()).map_or(Encryption::Clear, |(key, mi)| {
            Encryption::Keyed(key.key.algorithm().id(), key.kid, *mi)
        });
        ldu.signalling = match is_ldu2 {
            true => Signalling::Ldu2 {
                next: Some(encryption),
            },
            false => Signalling::Ldu1 {
                options: Some(ServiceOptions::USUAL.with_encrypted(self.key.is_some())),
                header: (index == 0).then_some(encryption),
            },
        };
        let mut packet = self.template;
        (packet.sequence, packet.message.body) = (index, Body::Ldu(ldu));
        packet
    }

    /// The packet that ends the call.
    pub fn terminator(&self) -> Packet {
        self.template
    }

    /// The next `ldus` LDUs, and then the terminator.
    pub fn call(&mut self, ldus: usize) -> Vec<Packet> {
        let mut packets = Vec::from_iter((0..ldus).map(|_| self.ldu()));
        packets.push(self.terminator());
        packets
    }
}

fn with_new_mi(key: &KeyRecord) -> (KeyRecord, Mi) {
    let mi = std::iter::repeat_with(rand::random).find_map(Mi::new);
    (key.clone(), mi.expect("the search never ends without one"))
}

/// The clear content of the LDU at `index` of a call from `source`.
fn speech(source: UnitId, index: u16) -> Ldu {
    let ([high, low], [a, b, c, d]) = (index.to_be_bytes(), source.0.to_be_bytes());
    let frame = |n| Frame::imbe([high, low, n as u8, a, b, c, d, b'P', b'2', b'5', !low]);
    Ldu {
        frames: std::array::from_fn(frame),
        low_speed_data: LowSpeedData([0xD5, low]),
        signalling: match index % 2 {
            0 => Signalling::Ldu1 {
                options: None,
                header: None,
            },
            _ => Signalling::Ldu2 { next: None },
        },
    }
}

/// Encrypts or decrypts an LDU of the superframe that has this MI.
fn apply(key: &KeyRecord, mi: Mi, ldu: &mut Ldu) {
    let index = Layout::LDU_FRAMES * u8::from(ldu.is_ldu2());
    let mut call = Call::new(&key.key, Layout::Phase1, Position { mi, index });
    for (n, frame) in ldu.frames.iter_mut().enumerate() {
        if n == 8 {
            ldu.low_speed_data = call.apply_low_speed_data(ldu.low_speed_data);
        }
        *frame = call.apply(*frame);
    }
}

/// Checks the LDUs that the gateway made of a [`Talker`]'s calls.
pub struct Listener<'a> {
    /// The keys of a listener on the secure side. A listener without keys takes only clear voice.
    keys: &'a [KeyRecord],
}

impl<'a> Listener<'a> {
    /// A listener on the secure side, which takes only voice that is encrypted under these keys.
    pub fn secure(keys: &'a [KeyRecord]) -> Self {
        Self { keys }
    }

    /// A listener on the clear side, which takes only clear voice.
    pub fn clear() -> Self {
        Self { keys: &[] }
    }

    /// The LDU's place in the talker's call, or what is wrong with its signalling or its voice.
    pub fn hear(&self, source: UnitId, mut ldu: Ldu) -> Result<u16, &'static str> {
        let is_secure = !self.keys.is_empty();
        let encryption = match ldu.signalling {
            Signalling::Ldu1 { options, .. }
                if options.map(ServiceOptions::is_encrypted) != Some(is_secure) =>
            {
                return Err("the service options are wrong");
            }
            Signalling::Ldu1 { header, .. } => header,
            Signalling::Ldu2 { next } => next.map(Encryption::previous),
        };
        match encryption.ok_or("the header or the encryption sync is missing")? {
            Encryption::Clear if is_secure => return Err("the voice is not encrypted"),
            Encryption::Clear => {}
            Encryption::Keyed(algid, kid, mi) => {
                let is_it = |key: &&KeyRecord| (key.key.algorithm().id(), key.kid) == (algid, kid);
                apply(
                    self.keys.iter().find(is_it).ok_or("the key is unknown")?,
                    mi,
                    &mut ldu,
                );
            }
        }
        let first = ldu.frames[0].octets();
        let index = u16::from_be_bytes([first[0], first[1]]);
        let spoken = speech(source, index);
        // Encrypted low speed data is zero once in 65,536 times, and then stays zero.
        let data_is_right = ldu.low_speed_data == spoken.low_speed_data
            || (!is_secure && ldu.low_speed_data == LowSpeedData::default());
        let is_right =
            ldu.frames == spoken.frames && ldu.is_ldu2() == spoken.is_ldu2() && data_is_right;
        is_right.then_some(index).ok_or("the voice is wrong")
    }
}
