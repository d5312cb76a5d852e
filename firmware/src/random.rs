//! Random numbers: CTR_DRBG of SP 800-90A (AES-256, no derivation function), seeded from the
//! noise source through CBC-MAC, a vetted conditioner of SP 800-90B.

use p25scm_p25::{Algorithm, Mi};
use p25scm_wire::Reason;
use p25scm_wire::map::{ENTROPY_ALARM_AT, ENTROPY_VALID_AT, REG_ENTROPY, register};
use zeroize::{Zeroize, Zeroizing};

use crate::Hardware;
use crate::context::{Context, Job, Owner};

/// A key and a block.
pub const SEED_OCTETS: usize = 48;

/// At half a bit a sample, four blocks of noise hold twice the entropy of the block made of them.
const NOISE_BLOCKS_PER_MAC: usize = 4;
const NOISE_BLOCKS_PER_SEED: usize = NOISE_BLOCKS_PER_MAC * SEED_OCTETS / 16;

/// Its key lives in a context, where not even the firmware can read it.
pub struct Drbg<H> {
    context: Context<H>,
    counter: Zeroizing<[u8; 16]>,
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
        let mut state = Zeroizing::new([0; SEED_OCTETS]);
        self.keystream(&mut *state);
        state.iter_mut().zip(provided).for_each(|(a, b)| *a ^= b);
        let (key, counter) = state.split_at(32);
        self.context.set_key(key);
        self.counter.copy_from_slice(counter);
    }

    pub fn generate(&mut self, output: &mut [u8]) {
        self.keystream(output);
        self.update(&[0; SEED_OCTETS]);
    }

    fn keystream(&mut self, output: &mut [u8]) {
        for chunk in output.chunks_mut(16) {
            let mut carry = true;
            for octet in self.counter.iter_mut().rev() {
                (*octet, carry) = octet.overflowing_add(carry.into());
            }
            let mut block = self.counter.clone();
            self.context
                .apply(Algorithm::Aes256, Job::Encrypt, &mut *block);
            chunk.copy_from_slice(&block[..chunk.len()]);
        }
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
