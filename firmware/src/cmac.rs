//! CMAC (SP 800-38B) on the gateware's ciphers, and the plain CBC-MAC that it is built on.

use p25scm_p25::Algorithm;
use p25scm_wire::map::cipher_code;
use zeroize::Zeroize;

use crate::Hardware;
use crate::context::{Block, Context};

pub struct Cmac<H> {
    context: Context<H>,
    cipher: u8,
    block_octets: u8,
    subkey: Block,
}

impl<H: Hardware> Cmac<H> {
    /// Loads `key` into `context`. With DES, only the CBC-MAC is available.
    pub fn new(context: Context<H>, algorithm: Algorithm, key: &[u8]) -> Self {
        context.set_key(key);
        let (cipher, mut subkey) = (cipher_code(algorithm), Block::default());
        context.encrypt_with(cipher, &mut subkey);
        double(&mut subkey);
        Self {
            context,
            cipher,
            block_octets: algorithm.block_octets() as u8,
            subkey,
        }
    }

    /// The CMAC of `parts`, one after the other. Without `is_cmac`, their CBC-MAC, padded with
    /// zeros.
    pub fn of(&self, parts: &[&[u8]], is_cmac: bool) -> Block {
        let (mut state, mut filled) = (Block::default(), 0);
        for part in parts {
            for octet in *part {
                if filled == self.block_octets.into() {
                    self.context.encrypt_with(self.cipher, &mut state);
                    filled = 0;
                }
                bytemuck::bytes_of_mut(&mut state)[filled % 16] ^= octet;
                filled += 1;
            }
        }
        let mut subkey = Block::default();
        if is_cmac {
            subkey = self.subkey;
            if let Some(padding) = bytemuck::bytes_of_mut(&mut state).get_mut(filled) {
                *padding ^= 0x80;
                double(&mut subkey);
            }
        }
        self.absorb(&mut state, &subkey);
        subkey.zeroize();
        state
    }

    /// Adds a whole block, other than the last, to `state`, which starts as zero.
    pub fn absorb(&self, state: &mut Block, block: &Block) {
        xor(state, block);
        self.context.encrypt_with(self.cipher, state);
    }

    /// Adds the last block, and leaves the tag in `state`.
    pub fn finish(&self, state: &mut Block, block: &Block) {
        xor(state, &self.subkey);
        self.absorb(state, block);
    }

    /// Wipes the last tag from the context.
    pub fn forget(&self) {
        self.context.forget_block();
    }
}

impl<H> Drop for Cmac<H> {
    fn drop(&mut self) {
        self.subkey.zeroize();
    }
}

pub fn xor(block: &mut Block, other: &Block) {
    let ([a, b, c, d], [e, f, g, h]) = (*block, *other);
    *block = [a ^ e, b ^ f, c ^ g, d ^ h];
}

/// Multiplies by x in GF(2^128).
pub fn double(block: &mut Block) {
    let octets: &mut [u8; 16] = bytemuck::cast_mut(block);
    let mut carry = 0;
    for octet in octets.iter_mut().rev() {
        (*octet, carry) = (*octet << 1 | carry, *octet >> 7);
    }
    octets[15] ^= 0x87 & carry.wrapping_neg();
}
