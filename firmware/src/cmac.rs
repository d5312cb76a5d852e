//! CMAC (SP 800-38B) of whole blocks, on the gateware's AES-256.

use zeroize::Zeroize;

use crate::Hardware;
use crate::context::{Block, Context};

pub struct Cmac<H> {
    context: Context<H>,
    subkey: Block,
}

impl<H: Hardware> Cmac<H> {
    /// Gives `context` the key.
    pub fn new(context: Context<H>, key: &[u8]) -> Self {
        context.set_key(key);
        let mut subkey = Block::default();
        context.encrypt(&mut subkey);
        double(&mut subkey);
        Self { context, subkey }
    }

    /// Takes a block that is not the last into `state`, which starts as zero.
    pub fn absorb(&self, state: &mut Block, block: &Block) {
        xor(state, block);
        self.context.encrypt(state);
    }

    /// Takes the last block, and leaves the tag in `state`.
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
