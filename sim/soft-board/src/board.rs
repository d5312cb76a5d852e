//! The register map in software, on the `aes` and `des` crates.

use std::cell::RefCell;
use std::collections::VecDeque;

use aes::cipher::{BlockDecrypt, BlockEncrypt, KeyInit};
use p25scm_firmware::{Hardware, Memory};
use p25scm_p25::Mi;
use p25scm_wire::map::*;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use typed_arena::Arena;

use crate::flash::{Cells, Flash};

pub const CORE_KHZ: u32 = 24_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// A job with these low three bits gives a wrong result.
    Cipher(u32),
    MiRegister,
    Noise,
}

pub struct State {
    pub flash: Flash,
    pub contexts: Vec<[u8; 64]>,
    pub commands: VecDeque<u32>,
    pub replies: VecDeque<u16>,
    pub clocks: u32,
    pub events: u32,
    pub fault: Option<Fault>,
    /// What the three-wire register will read as, and what was written to it.
    pub from_keyloader: VecDeque<u32>,
    pub to_keyloader: Vec<u8>,
    /// The RAM at `KEPT`, which survives a tamper.
    pub kept: Vec<u32>,
    from_flash: u8,
    noise: SmallRng,
}

/// A board in software. It also owns the RAM of each start of the firmware, which borrows that RAM
/// for as long as the board lives.
pub struct Board(pub RefCell<State>, pub(crate) Arena<Memory>);

impl Board {
    pub fn new(cells: Cells, seed: u64) -> Self {
        let state = State {
            flash: Flash::new(cells),
            contexts: vec![[0xA5; 64]; CONTEXT_COUNT as usize],
            commands: VecDeque::new(),
            replies: VecDeque::new(),
            clocks: 0,
            events: 0,
            fault: None,
            from_keyloader: VecDeque::new(),
            to_keyloader: Vec::new(),
            kept: vec![0xA5A5_A5A5; KEPT_OCTETS as usize / 4],
            from_flash: 0,
            noise: SmallRng::seed_from_u64(seed),
        };
        Self(RefCell::new(state), Arena::with_capacity(1))
    }
}

impl State {
    fn word(&mut self, address: u32) -> &mut [u8; 4] {
        let offset = (address - CONTEXTS) as usize;
        &mut self.contexts[offset / 64].as_chunks_mut().0[offset % 64 / 4]
    }

    fn run_job(&mut self, address: u32, job: u32) {
        let (key, rest) = self.contexts[(address - JOBS) as usize / 64].split_at_mut(32);
        let (iv, block) = rest.split_at_mut(16);
        if job & 1 << JOB_STEP_MI_AT != 0 {
            iv.copy_within(8.., 0);
            let mi = Mi::new(u64::from_be_bytes(iv[..8].try_into().unwrap()));
            iv[8..].copy_from_slice(&mi.map_or(0, |mi| mi.next().get()).to_be_bytes());
            iv[15] ^= u8::from(self.fault == Some(Fault::MiRegister));
            return;
        }
        if job & 1 << JOB_FROM_IV_AT != 0 {
            block.copy_from_slice(iv);
        }
        let decrypt = job & 1 << JOB_DECRYPT_AT != 0;
        match job as u8 & 3 {
            CIPHER_DES => apply::<des::Des>(&key[..8], decrypt, &mut block[..8]),
            CIPHER_AES128 => apply::<aes::Aes128>(&key[..16], decrypt, block),
            _ => apply::<aes::Aes256>(key, decrypt, block),
        }
        block[0] ^= u8::from(self.fault == Some(Fault::Cipher(job & 7)));
    }
}

pub fn apply<C: KeyInit + BlockEncrypt + BlockDecrypt>(
    key: &[u8],
    decrypt: bool,
    block: &mut [u8],
) {
    let cipher = C::new_from_slice(key).unwrap();
    match decrypt {
        true => cipher.decrypt_block(block.into()),
        false => cipher.encrypt_block(block.into()),
    }
}

impl Hardware for &Board {
    fn read(self, address: u32) -> u32 {
        let mut state = self.0.borrow_mut();
        if address < CONTEXTS {
            return state.kept[(address - KEPT) as usize / 4];
        } else if address < JOBS {
            return u32::from_le_bytes(*state.word(address));
        }
        match ((address - REGISTERS) / 4) as u8 {
            REG_FLASH => state.from_flash.into(),
            REG_COMMAND => state.commands.pop_front().unwrap_or(0),
            REG_REPLY => state.replies.len() as u32,
            REG_TIMER => {
                state.clocks = state.clocks.wrapping_add(64);
                state.clocks
            }
            REG_CORE_KHZ => CORE_KHZ,
            REG_ENTROPY if state.fault == Some(Fault::Noise) => 1 << ENTROPY_ALARM_AT,
            REG_ENTROPY => 1 << ENTROPY_VALID_AT | u32::from(state.noise.random::<u8>()),
            REG_EVENTS => state.events,
            // This board has no burst path, so it stands for gateware without DMR.
            REG_FEATURES => 0,
            REG_KFD => state.from_keyloader.pop_front().unwrap_or(0),
            other => panic!("register {other} cannot be read"),
        }
    }

    fn write(self, address: u32, value: u32) {
        let mut state = self.0.borrow_mut();
        match address {
            KEPT..CONTEXTS => state.kept[(address - KEPT) as usize / 4] = value,
            CONTEXTS..JOBS => *state.word(address) = value.to_le_bytes(),
            JOBS..REGISTERS => state.run_job(address, value),
            DESCRIPTORS.. => {}
            _ => match ((address - REGISTERS) / 4) as u8 {
                REG_FLASH => state.from_flash = state.flash.exchange(value as u8),
                REG_FLASH_SELECT if value == 0 => state.flash.deselect(),
                REG_REPLY => state.replies.push_back(value as u16),
                REG_EVENTS => state.events &= !value,
                REG_KFD => state.to_keyloader.push(value as u8),
                _ => {}
            },
        }
    }
}
