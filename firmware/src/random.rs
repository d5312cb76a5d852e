//! Random numbers: CTR_DRBG of SP 800-90A (AES-256, no derivation function), seeded from the
//! noise source through CBC-MAC, a vetted conditioner of SP 800-90B.

use p25scm_p25::{Algorithm, Mi};
use p25scm_wire::Reason;
use p25scm_wire::map::{ENTROPY_ALARM_AT, ENTROPY_VALID_AT, REG_ENTROPY, register};
use zeroize::{Zeroize, Zeroizing};

use crate::Hardware;
use crate::cmac::xor;
use crate::context::{Block, Context, Job, Owner};

/// A key and a block.
pub const SEED_OCTETS: usize = 48;

/// At half a bit a sample, four blocks of noise hold twice the entropy of the block made of them.
const NOISE_BLOCKS_PER_MAC: usize = 4;
const NOISE_BLOCKS_PER_SEED: usize = NOISE_BLOCKS_PER_MAC * SEED_OCTETS / 16;

/// The deterministic random bit generator (DRBG). Its key is in a context, where not even the firmware can read it.
pub struct Drbg<H> {
    context: Context<H>,
    counter: Zeroizing<Block>,
}

impl<H: Hardware> Drbg<H> {
    /// Instantiation is this, and then [`update`](Self::update) with the seed.
    pub fn unseeded(context: Context<H>) -> Self {
        context.wipe();
        Self {
            context,
            counter: Zeroizing::default(),
        }
    }

    pub fn update(&mut self, provided: &[u8; SEED_OCTETS]) {
        let provided = Zeroizing::new(bytemuck::cast::<_, [Block; 3]>(*provided));
        self.renew(&mut Zeroizing::default(), &*provided);
    }

    pub fn generate(&mut self, output: &mut [u8]) {
        let mut blocks = Zeroizing::new([Block::default(); 3]);
        for chunk in output.chunks_mut(16) {
            self.next_block(&mut blocks[0]);
            chunk.copy_from_slice(&bytemuck::bytes_of(&blocks[0])[..chunk.len()]);
        }
        self.renew(&mut blocks, &[]);
    }

    /// Makes the next key and counter in `state`. It works on whole words, since a transmit stream
    /// must open within 2 ms.
    fn renew(&mut self, state: &mut [Block; 3], provided: &[Block]) {
        state.iter_mut().for_each(|block| self.next_block(block));
        (state.iter_mut().zip(provided)).for_each(|(block, provided)| xor(block, provided));
        let [key @ .., counter] = state;
        self.context.set_key_words(key.as_flattened());
        *self.counter = *counter;
    }

    fn next_block(&mut self, block: &mut Block) {
        let mut carry = 1;
        for octet in bytemuck::bytes_of_mut(&mut *self.counter).iter_mut().rev() {
            carry += u32::from(*octet);
            (*octet, carry) = (carry as u8, carry >> 8);
        }
        *block = *self.counter;
        self.context.encrypt(block);
    }
}

/// The DRBG. Each draw also conditions one block of noise, and every twelve blocks reseed it. So
/// idle firmware never uses the AES core, and never delays a frame.
pub struct Random<H> {
    hardware: H,
    drbg: Drbg<H>,
    seed: [u8; SEED_OCTETS],
    /// Blocks of noise that have been conditioned into `seed`, and octets of the next one.
    blocks: usize,
    octets: usize,
    seeded: bool,
    failed: bool,
}

impl<H: Hardware> Random<H> {
    pub fn new(hardware: H) -> Self {
        // The conditioner's key need not be secret.
        Context::of(hardware, Owner::Conditioner).wipe();
        Self {
            hardware,
            drbg: Drbg::unseeded(Context::of(hardware, Owner::Drbg)),
            seed: [0; SEED_OCTETS],
            blocks: 0,
            octets: 0,
            seeded: false,
            failed: false,
        }
    }

    /// Waits for the first seed, and tells whether the noise passed its health tests.
    pub fn start(&mut self) -> bool {
        while !self.seeded && !self.failed {
            self.gather();
            self.condition();
        }
        !self.failed
    }

    /// Takes in whatever noise there is.
    pub fn gather(&mut self) {
        let noise = self.hardware.read(register(REG_ENTROPY));
        self.failed |= noise >> ENTROPY_ALARM_AT & 1 == 1;
        let octets = self.octets;
        if let (Some(octet), 1) = (self.mac().get_mut(octets), noise >> ENTROPY_VALID_AT & 1) {
            *octet ^= noise as u8;
            self.octets += 1;
        }
    }

    /// The part of the seed that is being made.
    fn mac(&mut self) -> &mut [u8] {
        let macs = self.seed.as_chunks_mut::<16>().0;
        (macs.get_mut(self.blocks / NOISE_BLOCKS_PER_MAC)).map_or(&mut [], |mac| mac)
    }

    fn condition(&mut self) {
        let conditioner = Context::of(self.hardware, Owner::Conditioner);
        if self.blocks == NOISE_BLOCKS_PER_SEED {
            self.drbg.update(&self.seed);
            self.seed.zeroize();
            conditioner.wipe();
            (self.blocks, self.seeded) = (0, true);
        } else if self.octets == 16 {
            conditioner.apply(Algorithm::Aes256, Job::Encrypt, self.mac());
            (self.blocks, self.octets) = (self.blocks + 1, 0);
        }
    }

    pub fn fill(&mut self, output: &mut [u8]) -> Result<(), Reason> {
        if self.failed || !self.seeded {
            return Err(Reason::RNG);
        }
        self.condition();
        self.drbg.generate(output);
        Ok(())
    }

    /// Adds `input` to the generator's state.
    pub fn mix(&mut self, input: &[u8; SEED_OCTETS]) {
        self.drbg.update(input);
    }

    pub fn mi(&mut self) -> Result<Mi, Reason> {
        let mut octets = [0; 8];
        self.fill(&mut octets)?;
        // Zero is far likelier to be a fault than a draw.
        Mi::new(u64::from_be_bytes(octets)).ok_or(Reason::RNG)
    }
}
