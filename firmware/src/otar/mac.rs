//! Calc-MAC: CBC-MAC and CMAC under a TEK, or under a key derived from it.

use p25scm_p25::kmm::Status;
use p25scm_p25::{AlgId, Algorithm, KeyId};
use p25scm_wire::command::KeyRef;
use p25scm_wire::otar::{MAC_DES, MAC_ENHANCED, MAC_REVISION_C};
use zeroize::Zeroize;

use super::{INVALID, Otar, last_field};
use crate::cmac::double;
use crate::context::{Block, Context, Job, Owner, wipe_round_keys};
use crate::store::{Record, RecordId};
use crate::{Hardware, sha256};

// The MAC format.
const DERIVED: u8 = 0x40;
const CMAC: u8 = 0x01;

impl<H: Hardware> Otar<'_, '_, '_, H> {
    pub(super) fn calc_mac(&mut self, option: u8, request: &[u8]) -> Result<(), Status> {
        let (&[algid, format, k1, k0, l1, l0], rest) =
            request.split_first_chunk().ok_or(INVALID)?;
        let message = last_field(rest, u16::from_be_bytes([l1, l0]).into())?;
        let algorithm = AlgId(algid).algorithm().ok_or(INVALID)?;
        let (kind, format, tag_octets) = match (option & !MAC_REVISION_C, algorithm) {
            (MAC_DES, Algorithm::Des) => (MAC_DES, 0, 4),
            (MAC_ENHANCED, Algorithm::Aes128 | Algorithm::Aes256)
                if format & !(DERIVED | CMAC) == 0 =>
            {
                (MAC_ENHANCED, format, 8)
            }
            _ => return Err(INVALID),
        };
        // The header has a message number if its format octet says so.
        let header = message
            .get(3)
            .and_then(|flags| message.get(..if flags & 0x20 == 0 { 10 } else { 12 }));
        if message.is_empty() || (format == DERIVED | CMAC && header.is_none()) {
            return Err(INVALID);
        }
        let mut record = Record::new(RecordId::NONE);
        let name = KeyRef::Id(algorithm, KeyId(u16::from_be_bytes([k1, k0])));
        (self.keys.traffic_key(name, &mut record)).map_err(|_| Status::NO_SUCH_ITEM)?;

        let cipher = Cipher(Context::of(self.hardware, Owner::Scratch), algorithm);
        let key = &mut record.content[..algorithm.key_octets()];
        if format == DERIVED {
            cipher.wrap_itself(key, message.len() as u16);
        } else if format & DERIVED != 0 {
            derive(
                key,
                option & MAC_REVISION_C != 0,
                header.unwrap_or_default(),
            );
        }
        cipher.0.set_key(key);
        let tag = cipher.mac(message, format & CMAC != 0);
        wipe_round_keys(self.hardware);
        self.reply(&[kind, format])?;
        self.reply(&tag[..tag_octets])
    }
}

#[derive(Clone, Copy)]
struct Cipher<H>(Context<H>, Algorithm);

impl<H: Hardware> Cipher<H> {
    fn encrypt(self, block: &mut [u8]) {
        self.0.apply(self.1, Job::Encrypt, block);
    }

    /// RFC 3394 with the message's length as the starting value, whose result is dropped.
    fn wrap_itself(self, key: &mut [u8], length: u16) {
        self.0.set_key(key);
        let (mut block, mut step) = ([u64::from(length).to_be_bytes(), [0; 8]], 0);
        for _ in 0..6 {
            for half in key.as_chunks_mut().0 {
                block[1] = *half;
                self.encrypt(block.as_flattened_mut());
                step += 1;
                (block[0][7], *half) = (block[0][7] ^ step, block[1]);
            }
        }
    }

    /// CBC-MAC with zeros for padding, or CMAC. `message` is not empty.
    fn mac(self, message: &[u8], is_cmac: bool) -> [u8; 16] {
        let (size, mut tag, mut filled) = (self.1.block_octets(), [0; 16], 0);
        for octet in message {
            if filled == size {
                self.encrypt(&mut tag[..size]);
                filled = 0;
            }
            tag[filled % 16] ^= octet;
            filled += 1;
        }
        if is_cmac {
            let mut subkey = Block::default();
            self.encrypt(bytemuck::bytes_of_mut(&mut subkey));
            double(&mut subkey);
            if let Some(padding) = tag.get_mut(filled) {
                *padding ^= 0x80;
                double(&mut subkey);
            }
            xor(&mut tag, bytemuck::bytes_of(&subkey));
            subkey.zeroize();
        }
        self.encrypt(&mut tag[..size]);
        tag
    }
}

/// The counter mode of SP 800-108 on HMAC-SHA-256, in place.
fn derive(key: &mut [u8], revision_c: bool, header: &[u8]) {
    let label = &b"\0\0\0\x01OTAR MAC\0"[if revision_c { 0 } else { 3 }..];
    let mut pad = [0x36; 64];
    xor(&mut pad, key);
    let inner = sha256::digest(&[&pad, label, header, &(8 * key.len() as u16).to_be_bytes()]);
    pad.fill(0x5C);
    xor(&mut pad, key);
    key.fill(0);
    xor(key, &sha256::digest(&[&pad, &inner]));
    pad.zeroize();
}

fn xor(octets: &mut [u8], other: &[u8]) {
    octets.iter_mut().zip(other).for_each(|(a, b)| *a ^= b);
}
