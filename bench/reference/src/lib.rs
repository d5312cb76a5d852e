//! Voice encryption in software, on the `aes` and `des` crates, to compare the gateware with.
//!
//! It shares no table and no arithmetic with the gateware or the driver.

use aes::cipher::{BlockDecrypt, BlockEncrypt, KeyInit};
use p25scm_p25::{Air, Algorithm, Frame, Key, Layout, LowSpeedData, Mi, Position};

/// A block cipher under one key.
pub struct Cipher(Keyed);

enum Keyed {
    Des(des::Des),
    Aes128(Box<aes::Aes128>),
    Aes256(Box<aes::Aes256>),
}

impl Cipher {
    /// Expands the key.
    pub fn new(key: &Key) -> Self {
        let octets = key.expose();
        Self(match key.algorithm() {
            Algorithm::Des => Keyed::Des(KeyInit::new(octets.into())),
            Algorithm::Aes128 => Keyed::Aes128(Box::new(KeyInit::new(octets.into()))),
            Algorithm::Aes256 => Keyed::Aes256(Box::new(KeyInit::new(octets.into()))),
        })
    }

    /// # Panics
    /// If `block` is not one block.
    pub fn encrypt(&self, block: &mut [u8]) {
        match &self.0 {
            Keyed::Des(cipher) => cipher.encrypt_block(block.into()),
            Keyed::Aes128(cipher) => cipher.encrypt_block(block.into()),
            Keyed::Aes256(cipher) => cipher.encrypt_block(block.into()),
        }
    }

    /// # Panics
    /// If `block` is not one block.
    pub fn decrypt(&self, block: &mut [u8]) {
        match &self.0 {
            Keyed::Des(cipher) => cipher.decrypt_block(block.into()),
            Keyed::Aes128(cipher) => cipher.decrypt_block(block.into()),
            Keyed::Aes256(cipher) => cipher.decrypt_block(block.into()),
        }
    }

    /// Fills `keystream` with OFB's output from `mi`, from the first block on.
    pub fn ofb(&self, mi: Mi, keystream: &mut [u8]) {
        let iv = u128::from(mi.get()) << 64 | u128::from(next_mi(mi).get());
        self.ofb_from(iv, keystream);
    }

    fn ofb_from(&self, iv: u128, keystream: &mut [u8]) {
        let mut iv = iv.to_be_bytes();
        let block = &mut iv[..self.block_octets()];
        for chunk in keystream.chunks_mut(block.len()) {
            self.encrypt(block);
            chunk.copy_from_slice(&block[..chunk.len()]);
        }
    }

    fn block_octets(&self) -> usize {
        if matches!(self.0, Keyed::Des(_)) {
            8
        } else {
            16
        }
    }
}

/// 64 steps of x^64 + x^62 + x^46 + x^38 + x^27 + x^15 + 1.
fn next_mi(mi: Mi) -> Mi {
    let step = |r: u64, _| r << 1 | (r >> 63 ^ r >> 61 ^ r >> 45 ^ r >> 37 ^ r >> 26 ^ r >> 14) & 1;
    Mi::new((0..64).fold(mi.get(), step)).unwrap_or(mi)
}

/// The 32 bits of a DMR MI, and the next 96 bits of x^32 + x^22 + x^2 + x + 1.
fn dmr_iv(mi: Mi) -> u128 {
    let step = |r: u128, _| r << 1 | (r >> 31 ^ r >> 21 ^ r >> 1 ^ r) & 1;
    (0..96).fold(u128::from(mi.get() >> 32), step)
}

/// One call. Encrypting and decrypting are the same.
pub struct Call {
    cipher: Cipher,
    layout: Layout,
    is_dmr: bool,
    position: Position,
    /// The dropped block, and all that a superframe uses.
    keystream: [u8; 232],
}

impl Call {
    /// Starts a call whose next frame is at `position`.
    pub fn new(key: &Key, layout: Layout, position: Position) -> Self {
        Self::on_air(key, layout.into(), position)
    }

    /// A call on any air interface, whose next frame is at `position`.
    pub fn on_air(key: &Key, air: Air, position: Position) -> Self {
        let mut call = Self {
            cipher: Cipher::new(key),
            layout: air.layout(),
            is_dmr: air == Air::Dmr,
            position,
            keystream: [0; 232],
        };
        call.make_keystream();
        call
    }

    /// The place of its next frame.
    pub fn position(&self) -> Position {
        self.position
    }

    /// Encrypts or decrypts the next frame.
    pub fn apply(&mut self, frame: Frame) -> Frame {
        let mut octets = [0; 11];
        let octets = &mut octets[..frame.octets().len()];
        octets.copy_from_slice(frame.octets());
        self.add(self.first_bit(), octets);
        self.skip(1);
        Frame::new(frame.vocoder(), octets).unwrap_or(frame)
    }

    /// Encrypts or decrypts the low speed data ahead of the next frame, the ninth of an LDU.
    pub fn apply_low_speed_data(&self, mut data: LowSpeedData) -> LowSpeedData {
        self.add(self.first_bit().saturating_sub(16), &mut data.0);
        data
    }

    /// Passes over lost frames.
    pub fn skip(&mut self, frames: u32) {
        let period = if self.layout == Layout::Nxdn { 32 } else { 18 };
        for _ in 0..frames {
            self.position.index += 1;
            if self.position.index >= period {
                let mi = self.position.mi;
                self.position = Position::start(match self.is_dmr {
                    true => Mi::dmr((dmr_iv(mi) >> 64) as u32).unwrap_or(mi),
                    false => next_mi(mi),
                });
                self.make_keystream();
            }
        }
    }

    fn make_keystream(&mut self) {
        let mi = self.position.mi;
        match self.is_dmr {
            true => self.cipher.ofb_from(dmr_iv(mi), &mut self.keystream),
            false => self.cipher.ofb(mi, &mut self.keystream),
        }
    }

    fn first_bit(&self) -> usize {
        let n = usize::from(self.position.index);
        8 * self.cipher.block_octets()
            + match self.layout {
                Layout::Phase1 => {
                    let (ldu, frame) = (n / 9, n % 9);
                    8 * (11 + 101 * ldu + 11 * frame + if frame == 8 { 2 } else { 0 })
                }
                Layout::Phase2 => 56 * n,
                Layout::Nxdn => 49 * n,
            }
    }

    fn add(&self, first_bit: usize, octets: &mut [u8]) {
        for (octet, pair) in octets
            .iter_mut()
            .zip(self.keystream[first_bit / 8..].windows(2))
        {
            *octet ^= (u16::from_be_bytes([pair[0], pair[1]]) >> (8 - first_bit % 8)) as u8;
        }
    }
}
