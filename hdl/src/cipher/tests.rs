//! Each core alone, on a model of its context, against the RustCrypto ciphers.

use aes::cipher::{BlockDecrypt, BlockEncrypt, KeyInit, generic_array::GenericArray};
use p25scm_wire::map::KEY_CHANGE_CLOCKS;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rust_hdl::prelude::*;

use super::{Aes, CipherPort, Des};
use crate::bench::{settle, tick};

trait Core: Block {
    fn pins(&mut self) -> (&mut Signal<In, Clock>, &mut CipherPort);
    /// Tells the core whether its key is that of the last job, and gives the clocks that this adds.
    fn set_same_key(&mut self, _same: bool) -> usize {
        0
    }
}

impl Core for Aes {
    fn pins(&mut self) -> (&mut Signal<In, Clock>, &mut CipherPort) {
        (&mut self.clock, &mut self.port)
    }

    fn set_same_key(&mut self, same: bool) -> usize {
        self.same_key.next = same;
        if same { 0 } else { KEY_CHANGE_CLOCKS.into() }
    }
}

impl Core for Des {
    fn pins(&mut self) -> (&mut Signal<In, Clock>, &mut CipherPort) {
        (&mut self.clock, &mut self.port)
    }
}

/// Runs one job in place, and returns the clocks that it took.
fn run(core: &mut impl Core, key: &[u8; 32], block: &mut [u8; 16], decrypt: bool) -> usize {
    core.pins().1.decrypt.next = decrypt;
    for clocks in 1..1000 {
        core.pins().1.start.next = clocks == 1;
        settle(core);
        let port = core.pins().1;
        let (at, done) = (4 * port.word.val().index(), port.done.val());
        if port.write.val() {
            assert!(!port.in_key.val(), "the core writes to its key");
            block[at..at + 4].copy_from_slice(&port.write_data.val().to_u32().to_le_bytes());
        }
        let area: &[u8] = if port.in_key.val() { key } else { block };
        let word = u32::from_le_bytes(area[at..at + 4].try_into().unwrap());
        tick(core, |core| core.pins().0);
        core.pins().1.read_data.next = word.to_bits();
        if done {
            return clocks;
        }
    }
    panic!("the core never finishes");
}

/// `clocks` is what encryption and decryption take, whatever the key and the data.
fn agrees_with<C: KeyInit + BlockEncrypt + BlockDecrypt>(mut core: impl Core, clocks: [usize; 2]) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut key = [0; 32];
    let (yes, no) = (true, false);
    for (decrypt, same_key) in [(no, no), (no, yes), (yes, no), (no, yes), (yes, yes)] {
        if !same_key {
            key = rng.random();
        }
        let key_change = core.set_same_key(same_key);
        let mut block: [u8; 16] = rng.random();
        let reference = C::new_from_slice(&key[..C::key_size()]).unwrap();
        let mut expected = GenericArray::clone_from_slice(&block[..C::block_size()]);
        match decrypt {
            false => reference.encrypt_block(&mut expected),
            true => reference.decrypt_block(&mut expected),
        }
        let taken = run(&mut core, &key, &mut block, decrypt);
        assert_eq!(block[..C::block_size()], expected[..], "decrypt: {decrypt}");
        assert_eq!(taken, clocks[usize::from(decrypt)] + key_change);
    }
}

#[test]
fn aes128() {
    agrees_with::<aes::Aes128>(Aes::default(), [45, 309]);
}

#[test]
fn aes256() {
    let mut core = Aes::default();
    core.long_key.next = true;
    agrees_with::<aes::Aes256>(core, [super::AES256_CLOCKS as usize, 437]);
}

#[test]
fn des() {
    agrees_with::<des::Des>(Des::default(), [36, 401]);
}
