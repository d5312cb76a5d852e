//! What the firmware keeps through the restart that a tamper causes.
//!
//! The interface document lets a host go on after a tamper without authenticating again, so the
//! firmware must find its state afterwards. A tamper can come between any two instructions. Each
//! value is therefore one word, or is written ahead of the word that makes it valid.

use p25scm_p25::Suid;
use p25scm_wire::command::{Esn, ReportedSuid};
use p25scm_wire::map::{KEPT, KEPT_OCTETS};
use p25scm_wire::{CipherStatus, Reader, SelfTest};
use zeroize::Zeroizing;

use super::State;
use crate::hardware::{Deadline, Hardware};
use crate::keys::SUIDS;
use crate::link_layer::Suids;

// Places, in words.
const STATE: u32 = 0;
const WINDOW_END: u32 = 1;
const STATUS: u32 = 2;
const SLOT: u32 = 3;
const ESN_WORDS: u32 = 4;
const ESN: u32 = 5;
const SUID_COUNT: u32 = ESN + Esn::OCTETS as u32 / 4;
const SUID_LIST: u32 = SUID_COUNT + 1;
const END: u32 = SUID_LIST + 2 * SUIDS as u32;
const _: () = assert!(4 * END <= KEPT_OCTETS);

#[derive(Clone, Copy)]
pub struct Kept<H>(pub H);

impl<H: Hardware> Kept<H> {
    /// Clears everything, for firmware that the boot ROM has just loaded from `slot`. Call this
    /// before the code is protected, so that a tamper in between leads to another load and never
    /// finds half-cleared state.
    pub fn reset(self, slot: u32) {
        (0..END).for_each(|at| self.write(at, 0));
        self.write(SLOT, slot);
    }

    /// Where in the flash the running firmware came from.
    pub fn slot(self) -> u32 {
        self.read(SLOT)
    }

    /// The saved state, or `None` until the firmware has announced itself.
    pub fn state(self) -> Option<State> {
        Some(match self.read(STATE) {
            0 => return None,
            1 => State::Authenticating(None),
            2 => State::Authenticating(Some(Deadline(self.read(WINDOW_END)))),
            3 => State::Locked,
            4 => State::Ready,
            5 => State::Skl,
            6 => State::Kvl,
            7 => State::Asleep,
            8 => State::Restarting,
            _ => State::Error,
        })
    }

    pub fn forget_state(self) {
        self.write(STATE, 0);
    }

    pub fn set_state(self, state: State) {
        let code = match state {
            State::Authenticating(None) => 1,
            State::Authenticating(Some(end)) => {
                self.write(WINDOW_END, end.0);
                2
            }
            State::Locked => 3,
            State::Ready => 4,
            State::Skl => 5,
            State::Kvl => 6,
            State::Asleep => 7,
            State::Restarting => 8,
            State::Error => 9,
        };
        self.write(STATE, code);
    }

    pub fn status(self) -> (SelfTest, CipherStatus) {
        let word = self.read(STATUS);
        (SelfTest(word as u16), CipherStatus((word >> 16) as u16))
    }

    pub fn set_status(self, self_test: SelfTest, events: CipherStatus) {
        self.write(STATUS, u32::from(events.0) << 16 | u32::from(self_test.0));
    }

    /// The ESN of a host that would not know to authenticate again.
    pub fn esn(self) -> Option<Esn> {
        let mut words = Zeroizing::new([0; Esn::OCTETS / 2]);
        for (pair, at) in words.as_chunks_mut().0.iter_mut().zip(ESN..) {
            let [a, b, c, d] = self.read(at).to_le_bytes();
            *pair = [[a, b], [c, d]].map(u16::from_be_bytes);
        }
        Reader::whole(words.get(..self.read(ESN_WORDS) as usize)?).ok()
    }

    pub fn set_esn(self, esn: Option<&Esn>) {
        let mut words = Zeroizing::new([0u32; Esn::OCTETS / 4]);
        let octets = esn.map_or(&[][..], Esn::expose);
        bytemuck::bytes_of_mut(&mut *words)[..octets.len()].copy_from_slice(octets);
        self.write(ESN_WORDS, 0);
        (ESN..)
            .zip(&*words)
            .for_each(|(at, &word)| self.write(at, word));
        self.write(ESN_WORDS, octets.len() as u32 / 2);
    }

    pub fn restore_suids(self, suids: &mut Suids) {
        for index in 0..self.read(SUID_COUNT).min(SUIDS as u32) {
            let words = [0, 1].map(|half| self.read(SUID_LIST + 2 * index + half));
            let [suid @ .., active] = bytemuck::cast::<_, [u8; 8]>(words);
            let (suid, active) = (Suid(suid), active != 0);
            // They fitted before.
            let _ = suids.add(ReportedSuid { suid, active });
        }
    }

    pub fn set_suids(self, suids: &Suids) {
        self.write(SUID_COUNT, 0);
        for (suid, at) in suids.all().iter().zip((SUID_LIST..).step_by(2)) {
            let mut octets = [u8::from(suids.active() == Some(suid)); 8];
            octets[..7].copy_from_slice(&suid.0);
            let [first, second] = bytemuck::cast(octets);
            self.write(at, first);
            self.write(at + 1, second);
        }
        self.write(SUID_COUNT, suids.all().len() as u32);
    }

    fn read(self, at: u32) -> u32 {
        self.0.read(KEPT + 4 * at)
    }

    fn write(self, at: u32, value: u32) {
        self.0.write(KEPT + 4 * at, value);
    }
}
