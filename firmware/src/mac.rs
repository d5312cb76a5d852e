//! The message authentication codes (MACs) of key management messages: CBC-MAC and CMAC under a
//! traffic key, or under a key derived from a traffic key.

use p25scm_p25::Algorithm;
use p25scm_p25::kmm::{Header, Mac, MacFormat};
use zeroize::Zeroize;

use crate::cmac::Cmac;
use crate::context::{Block, Context, Job, Owner, wipe_round_keys};
use crate::store::Record;
use crate::{Hardware, sha256};

/// Whether there is a MAC of this `format` under a key of this `algorithm`.
pub fn suits(algorithm: Algorithm, format: Option<MacFormat>) -> bool {
    match format {
        Some(format) => algorithm != Algorithm::Des && format.0 & !MacFormat::DERIVED_CMAC.0 == 0,
        None => algorithm == Algorithm::Des,
    }
}

/// The MAC of the two `covered` parts of a message, in the first [`Mac::octets`] of a block. None if
/// the format is unknown, or does not suit the key.
pub fn calculate<H: Hardware>(
    hardware: H,
    key: &Record,
    mac: &Mac,
    covered: &[&[u8]; 2],
) -> Option<Block> {
    let algorithm = Some(key.algorithm()).filter(|&algorithm| suits(algorithm, mac.format))?;
    let format = mac.format.unwrap_or(MacFormat::DEDICATED_CBC);
    let (scratch, mut key) = (Context::of(hardware, Owner::Scratch), key.copy_as(key.id));
    let key = key.key_mut();
    if format == MacFormat::DERIVED_CMAC {
        derive(key, mac.revision.label(), Header::octets_of(covered[0])?);
    } else if format == MacFormat::DERIVED_CBC {
        wrap_itself(scratch, algorithm, key, covered[0].len() + covered[1].len());
    }
    let is_cmac = format.0 & MacFormat::DEDICATED_CMAC.0 != 0;
    let tag = Cmac::new(scratch, algorithm, key).of(covered, is_cmac);
    wipe_round_keys(hardware);
    Some(tag)
}

/// Derives a CBC-MAC's key by wrapping `key` under itself. This is RFC 3394 with the message's
/// length as the starting value, and without the check value in the result.
fn wrap_itself(
    scratch: Context<impl Hardware>,
    algorithm: Algorithm,
    key: &mut [u8],
    length: usize,
) {
    scratch.set_key(key);
    let (mut block, mut step) = ([(length as u64).to_be_bytes(), [0; 8]], 0);
    for _ in 0..6 {
        for half in key.as_chunks_mut().0 {
            block[1] = *half;
            scratch.apply(algorithm, Job::Encrypt, block.as_flattened_mut());
            step += 1;
            (block[0][7], *half) = (block[0][7] ^ step, block[1]);
        }
    }
}

/// The counter mode of SP 800-108 on HMAC-SHA-256, in place.
fn derive(key: &mut [u8], label: &[u8], header: &[u8]) {
    let mut pad = [0x36; 64];
    xor(&mut pad, key);
    let inner = sha256::digest(&[&pad, label, header, &(8 * key.len() as u16).to_be_bytes()]);
    pad.fill(0x5C);
    xor(&mut pad, key);
    key.fill(0);
    xor(key, &sha256::digest(&[&pad, &inner]));
    pad.zeroize();
}

pub fn xor(octets: &mut [u8], other: &[u8]) {
    octets.iter_mut().zip(other).for_each(|(a, b)| *a ^= b);
}
