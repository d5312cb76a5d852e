//! The gateware's cipher contexts, and who uses which.

use p25scm_p25::{Algorithm, Mi};
use p25scm_wire::burst::StreamId;
use p25scm_wire::map::{
    BLOCK_WORD, CIPHER_AES256, CONTEXT_WORDS, CONTEXTS, JOB_DECRYPT_AT, JOB_DMR_AT, JOB_FROM_IV_AT,
    JOB_STEP_MI_AT, JOBS, KEY_WORD, MI_WORD, NEXT_DMR_MI_WORD, NEXT_MI_WORD, SPARE_CONTEXT,
    cipher_code,
};

use crate::Hardware;

/// An AES block as the gateware holds it. This CPU is slow to make words of octets.
pub type Block = [u32; 4];

/// The use of a context.
#[derive(Clone, Copy)]
pub enum Owner {
    Stream(StreamId),
    Scratch,
    Drbg,
    Conditioner,
    /// Where the burst engine makes keystream ahead, for any stream.
    Spare,
    /// One of the four that hold the store's keys.
    Store(usize),
    /// One of the block commands' contexts.
    Block(usize),
}

/// What a cipher does with a context's block.
#[derive(Clone, Copy)]
pub enum Job {
    Encrypt,
    Decrypt,
    /// Put the encrypted IV there.
    EncryptIv,
}

/// A key, an IV and a block.
#[derive(Clone, Copy)]
pub struct Context<H> {
    hardware: H,
    offset: u32,
}

impl<H: Hardware> Context<H> {
    pub fn of(hardware: H, owner: Owner) -> Self {
        let number = match owner {
            Owner::Stream(stream) => stream.0.into(),
            Owner::Scratch => StreamId::COUNT,
            Owner::Drbg => StreamId::COUNT + 1,
            Owner::Conditioner => StreamId::COUNT + 2,
            Owner::Spare => SPARE_CONTEXT.into(),
            Owner::Store(index) => StreamId::COUNT + 4 + index,
            Owner::Block(index) => StreamId::COUNT + 8 + index,
        };
        Self {
            hardware,
            offset: number as u32 * CONTEXT_WORDS * 4,
        }
    }

    pub fn set_key(self, key: &[u8]) {
        self.write(KEY_WORD, key);
    }

    /// As [`set_key`](Self::set_key), and several times as fast.
    pub fn set_key_words(self, key: &[u32]) {
        let first = CONTEXTS + self.offset + 4 * u32::from(KEY_WORD);
        for (index, &word) in key.iter().enumerate() {
            self.hardware.write(first + 4 * index as u32, word);
        }
    }

    /// Sets the IV: `mi`, and for AES the MI after it.
    pub fn set_mi(self, mi: Mi) {
        self.start_at(mi, false);
    }

    /// As [`set_mi`](Self::set_mi), by DMR's rule if `is_dmr`.
    pub fn start_at(self, mi: Mi, is_dmr: bool) {
        let word = if is_dmr {
            NEXT_DMR_MI_WORD
        } else {
            NEXT_MI_WORD
        };
        self.write(word, &mi.get().to_be_bytes());
        let job = 1 << JOB_STEP_MI_AT | u32::from(is_dmr) << JOB_DMR_AT;
        self.hardware.write(JOBS + self.offset, job);
    }

    pub fn iv(self) -> [u8; 16] {
        let mut iv = [0; 16];
        self.read(MI_WORD, &mut iv);
        iv
    }

    pub fn run(self, algorithm: Algorithm, job: Job) {
        let flag = match job {
            Job::Encrypt => 0,
            Job::Decrypt => 1 << JOB_DECRYPT_AT,
            Job::EncryptIv => 1 << JOB_FROM_IV_AT,
        };
        let job = u32::from(cipher_code(algorithm)) | flag;
        self.hardware.write(JOBS + self.offset, job);
    }

    pub fn block(self, block: &mut [u8]) {
        self.read(BLOCK_WORD, block);
    }

    pub fn set_block(self, block: &[u8]) {
        self.write(BLOCK_WORD, block);
    }

    pub fn forget_block(self) {
        let first = CONTEXTS + self.offset + 4 * u32::from(BLOCK_WORD);
        (0..4).for_each(|word| self.hardware.write(first + 4 * word, 0));
    }

    /// Encrypts or decrypts `block` in place.
    pub fn apply(self, algorithm: Algorithm, job: Job, block: &mut [u8]) {
        self.set_block(block);
        self.run(algorithm, job);
        self.block(block);
    }

    /// [`apply`](Self::apply) for AES-256 encryption, and several times as fast.
    pub fn encrypt(self, block: &mut Block) {
        self.encrypt_with(CIPHER_AES256, block);
    }

    /// As [`encrypt`](Self::encrypt), with the cipher that has this code. DES takes the first half.
    pub fn encrypt_with(self, cipher: u8, block: &mut Block) {
        let first = CONTEXTS + self.offset + 4 * u32::from(BLOCK_WORD);
        // Written out, since on this CPU a loop costs more than what it repeats.
        let (hardware, [a, b, c, d]) = (self.hardware, *block);
        hardware.write(first, a);
        hardware.write(first + 4, b);
        hardware.write(first + 8, c);
        hardware.write(first + 12, d);
        hardware.write(JOBS + self.offset, cipher.into());
        *block = [
            hardware.read(first),
            hardware.read(first + 4),
            hardware.read(first + 8),
            hardware.read(first + 12),
        ];
    }

    pub fn wipe(self) {
        for word in 0..CONTEXT_WORDS {
            self.hardware.write(CONTEXTS + self.offset + 4 * word, 0);
        }
    }

    fn write(self, first: u8, octets: &[u8]) {
        let mut address = CONTEXTS + self.offset + 4 * u32::from(first);
        for word in octets.as_chunks().0 {
            self.hardware.write(address, u32::from_le_bytes(*word));
            address += 4;
        }
    }

    fn read(self, first: u8, octets: &mut [u8]) {
        let mut address = CONTEXTS + self.offset + 4 * u32::from(first);
        for word in octets.as_chunks_mut().0 {
            *word = self.hardware.read(address).to_le_bytes();
            address += 4;
        }
    }
}

/// The AES core keeps the round keys of its last job, so this gives it one under a zero key.
pub fn wipe_round_keys(hardware: impl Hardware) {
    let scratch = Context::of(hardware, Owner::Scratch);
    scratch.wipe();
    scratch.run(Algorithm::Aes256, Job::Encrypt);
}
