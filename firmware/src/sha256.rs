//! SHA-256, in one copy, so that the self test runs the code that derives keys.
//!
//! Only the compression function comes from the `sha2` crate, whose buffering is twice this size.

use zeroize::Zeroize;

static START: [u32; 8] = [
    0x6A09_E667,
    0xBB67_AE85,
    0x3C6E_F372,
    0xA54F_F53A,
    0x510E_527F,
    0x9B05_688C,
    0x1F83_D9AB,
    0x5BE0_CD19,
];

struct Hash {
    state: [u32; 8],
    block: [u8; 64],
    octets: usize,
}

impl Hash {
    #[inline(never)]
    fn push(&mut self, octet: u8) {
        self.block[self.octets % 64] = octet;
        self.octets += 1;
        if self.octets.is_multiple_of(64) {
            sha2::compress256(&mut self.state, core::slice::from_ref((&self.block).into()));
        }
    }
}

/// The digest of `parts`, one after the other. Together they must be shorter than 8 KiB.
#[inline(never)]
pub fn digest(parts: &[&[u8]]) -> [u8; 32] {
    let mut hash = Hash {
        state: START,
        block: [0; 64],
        octets: 0,
    };
    for part in parts {
        part.iter().for_each(|&octet| hash.push(octet));
    }
    let [high, low] = (8 * hash.octets as u16).to_be_bytes();
    hash.push(0x80);
    // The length has eight octets, of which the first six are zero.
    for _ in 0..56usize.wrapping_sub(hash.octets) % 64 + 6 {
        hash.push(0);
    }
    hash.push(high);
    hash.push(low);
    hash.block.zeroize();
    // An octet at a time, since the compiler would write out eight swaps of a word.
    let state = bytemuck::bytes_of(&hash.state);
    let mut digest = [0; 32];
    for (at, octet) in digest.iter_mut().enumerate() {
        *octet = state[at ^ if cfg!(target_endian = "little") { 3 } else { 0 }];
    }
    digest
}
