//! The cipher contexts in RAM, and the units that work on them: AES, DES and the MI register.
//! The firmware's tables follow the contexts in the same RAM.
//!
//! The CPU and the burst engine take turns, a word or a job at a time, and the CPU goes first.
//! [`ContextPort`] has the timing.

use p25scm_wire::map::{
    BLOCK_WORD, CIPHER_AES256, CIPHER_DES, CONTEXT_RAM_WORDS, CONTEXT_WORDS, JOB_DECRYPT_AT,
    JOB_DMR_AT, JOB_FROM_IV_AT, JOB_STEP_MI_AT, KEY_WORD, MI_WORD, SPARE_CONTEXT,
};
use rust_hdl::prelude::*;

use super::mi::MiRegister;
use super::shortcuts::{Shortcuts, SpareUse};
use crate::cipher::{Aes, Des};
use crate::names::names;
use crate::primitive::WordRam;

// One flip-flop holds both flags.
const _: () = assert!(JOB_DMR_AT == JOB_DECRYPT_AT);

const RAM_WORDS: usize = CONTEXT_RAM_WORDS as usize;
const SPARE_ADDRESS: u32 = SPARE_CONTEXT as u32 * CONTEXT_WORDS;

names!(Names: BLOCK_WORD, CIPHER_AES256, CIPHER_DES, JOB_DECRYPT_AT, JOB_FROM_IV_AT, JOB_STEP_MI_AT, KEY_WORD, MI_WORD, SPARE_ADDRESS);

/// A user holds a read or a write steady until `granted`, and a job until `job_done`. `read_data`
/// follows a clock after the grant.
#[derive(LogicInterface, Default)]
#[join = "ContextUser"]
pub struct ContextPort {
    pub request: Signal<In, Bit>,
    /// Run `job`, instead of reading or writing `word`.
    pub run: Signal<In, Bit>,
    pub job: Signal<In, Bits<5>>,
    pub context: Signal<In, Bits<10>>,
    pub word: Signal<In, Bits<4>>,
    /// A bit for each octet to write.
    pub write: Signal<In, Bits<4>>,
    pub write_data: Signal<In, Bits<32>>,
    pub read_data: Signal<Out, Bits<32>>,
    pub granted: Signal<Out, Bit>,
    pub job_done: Signal<Out, Bit>,
}

#[derive(LogicInterface, Default)]
#[join = "ContextPort"]
pub struct ContextUser {
    pub request: Signal<Out, Bit>,
    pub run: Signal<Out, Bit>,
    pub job: Signal<Out, Bits<5>>,
    pub context: Signal<Out, Bits<10>>,
    pub word: Signal<Out, Bits<4>>,
    pub write: Signal<Out, Bits<4>>,
    pub write_data: Signal<Out, Bits<32>>,
    pub read_data: Signal<In, Bits<32>>,
    pub granted: Signal<In, Bit>,
    pub job_done: Signal<In, Bit>,
}

#[derive(LogicState, Clone, Copy, Debug, PartialEq)]
enum Unit {
    None,
    Aes,
    Des,
    Mi,
    /// Copies the block of the spare context, in place of running a cipher.
    Copier,
}

#[derive(LogicBlock, Default)]
pub struct Contexts {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    /// Writes zero at `wipe_at`, wipes the round keys, and grants nothing. It must rise under `reset`.
    pub wiping: Signal<In, Bit>,
    pub wipe_at: Signal<In, Bits<14>>,
    pub cpu: ContextPort,
    pub burst: ContextPort,
    pub spare: Signal<In, SpareUse>,
    ram: WordRam<14, RAM_WORDS>,
    aes: Aes,
    des: Des,
    mi: MiRegister,
    shortcuts: Shortcuts,
    running: DFF<Unit>,
    start: DFF<Bit>,
    cpu_owns_job: DFF<Bit>,
    long_key: DFF<Bit>,
    decrypt: DFF<Bit>,
    from_iv: DFF<Bit>,
    /// A copy reads a word while this is even, and writes that word in the next clock.
    copy_clock: DFF<Bits<3>>,
    /// A DES block has only two words. The spare context's other two may be another stream's.
    short_block: DFF<Bit>,
    copy_ends: Signal<Local, Bit>,
    in_spare: Signal<Local, Bit>,
    idle: Signal<Local, Bit>,
    cpu_turn: Signal<Local, Bit>,
    job: Signal<Local, Bits<5>>,
    wants_job: Signal<Local, Bit>,
    job_done: Signal<Local, Bit>,
    job_writes: Signal<Local, Bit>,
    in_key: Signal<Local, Bit>,
    chosen: Signal<Local, Bits<10>>,
    word: Signal<Local, Bits<4>>,
    written: Signal<Local, Bits<32>>,
    names: Names,
}

impl Logic for Contexts {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, ram, aes, des, mi, shortcuts);
        dff_setup!(
            self,
            clock,
            running,
            start,
            cpu_owns_job,
            long_key,
            decrypt,
            from_iv,
            copy_clock,
            short_block
        );
        self.aes.reset.next = self.reset.val();
        self.aes.wipe.next = self.wiping.val();
        self.aes.long_key.next = self.long_key.q.val();
        self.aes.same_key.next = self.shortcuts.same_key.val();
        self.aes.port.start.next = self.start.q.val() && (self.running.q.val() == Unit::Aes);
        self.aes.port.decrypt.next = self.decrypt.q.val();
        self.aes.port.read_data.next = self.ram.read_data.val();
        self.des.reset.next = self.reset.val();
        self.des.port.start.next = self.start.q.val() && (self.running.q.val() == Unit::Des);
        self.des.port.decrypt.next = self.decrypt.q.val();
        self.des.port.read_data.next = self.ram.read_data.val();
        self.mi.reset.next = self.reset.val();
        self.mi.start.next = self.start.q.val() && (self.running.q.val() == Unit::Mi);
        self.mi.dmr.next = self.decrypt.q.val();
        self.mi.read_data.next = self.ram.read_data.val();
        self.cpu.read_data.next = self.ram.read_data.val();
        self.burst.read_data.next = self.ram.read_data.val();

        // These share no signal with the logic below, or Verilator would see a loop in the users.
        self.cpu.granted.next = (self.running.q.val() == Unit::None) && !self.wiping.val();
        self.burst.granted.next =
            (self.running.q.val() == Unit::None) && !self.wiping.val() && !self.cpu.request.val();
        self.copy_ends.next = self.copy_clock.q.val().all()
            || (self.short_block.q.val() && (self.copy_clock.q.val() == 3));
        self.job_done.next = self.aes.port.done.val()
            || self.des.port.done.val()
            || self.mi.done.val()
            || self.copy_ends.val();
        self.cpu.job_done.next = self.job_done.val() && self.cpu_owns_job.q.val();
        self.burst.job_done.next = self.job_done.val() && !self.cpu_owns_job.q.val();

        self.idle.next = self.running.q.val() == Unit::None;
        self.job_writes.next = self.aes.port.write.val()
            || self.des.port.write.val()
            || self.mi.write.val()
            || self.copy_clock.q.val().get_bit(0);
        if self.idle.val() {
            self.cpu_turn.next = self.cpu.request.val();
        } else {
            self.cpu_turn.next = self.cpu_owns_job.q.val();
        }

        if self.cpu_turn.val() {
            self.job.next = self.cpu.job.val();
            self.chosen.next = self.cpu.context.val();
            self.word.next = self.cpu.word.val();
            self.ram.write.next = self.cpu.write.val();
            self.written.next = self.cpu.write_data.val();
            self.wants_job.next = self.cpu.run.val();
        } else {
            self.job.next = self.burst.job.val();
            self.chosen.next = self.burst.context.val();
            self.word.next = self.burst.word.val();
            self.ram.write.next = self.burst.write.val();
            self.written.next = self.burst.write_data.val();
            self.wants_job.next = self.burst.request.val() && self.burst.run.val();
        }

        self.shortcuts.reset.next = self.reset.val() || self.wiping.val();
        self.shortcuts.spare.next = self.spare.val();
        self.shortcuts.cpu_writes.next =
            self.idle.val() && self.cpu.request.val() && self.cpu.write.val().any();
        self.shortcuts.word.next = self.cpu.word.val();
        self.shortcuts.burst_job_done.next = self.job_done.val() && !self.cpu_owns_job.q.val();
        self.shortcuts.chosen.next = self.chosen.val();
        self.shortcuts.cipher.next = self.job.val().get_bits::<2>(0);
        self.shortcuts.aes_starts.next = self.start.q.val() && (self.running.q.val() == Unit::Aes);

        self.in_spare.next = false;
        self.copy_clock.d.next = 0.into();
        self.start.d.next = self.idle.val() && self.wants_job.val();
        if self.running.q.val() == Unit::Aes {
            self.in_key.next = self.aes.port.in_key.val();
        } else {
            self.in_key.next = self.des.port.in_key.val();
        }
        if self.idle.val() {
            self.cpu_owns_job.d.next = self.cpu_turn.val();
            self.long_key.d.next = self.job.val().get_bits::<2>(0) == CIPHER_AES256.to_bits();
            self.short_block.d.next = self.job.val().get_bits::<2>(0) == CIPHER_DES.to_bits();
            self.decrypt.d.next = self.job.val().get_bit(JOB_DECRYPT_AT.into());
            self.from_iv.d.next = self.job.val().get_bit(JOB_FROM_IV_AT.into());
            if !self.wants_job.val() {
                self.running.d.next = Unit::None;
            } else if self.job.val().get_bit(JOB_STEP_MI_AT.into()) {
                self.running.d.next = Unit::Mi;
            } else if self.shortcuts.has_spare.val() && !self.cpu_turn.val() {
                self.running.d.next = Unit::Copier;
            } else if self.job.val().get_bits::<2>(0) == CIPHER_DES.to_bits() {
                self.running.d.next = Unit::Des;
            } else {
                self.running.d.next = Unit::Aes;
            }
        } else {
            self.ram.write.next = 0.into();
            if self.job_writes.val() {
                self.ram.write.next = 0xF.into();
            }
            if self.running.q.val() == Unit::Aes {
                self.word.next = bit_cast::<4, 3>(self.aes.port.word.val());
                self.written.next = self.aes.port.write_data.val();
            } else {
                self.word.next = bit_cast::<4, 3>(self.des.port.word.val());
                self.written.next = 0.into();
            }
            self.in_spare.next =
                self.job_writes.val() && self.spare.val().fill && !self.cpu_owns_job.q.val();
            if self.running.q.val() == Unit::Copier {
                self.copy_clock.d.next = self.copy_clock.q.val() + 1;
                self.in_spare.next = !self.job_writes.val();
                self.word.next = bit_cast::<4, 2>(self.copy_clock.q.val().get_bits::<2>(1))
                    | BLOCK_WORD.to_bits();
                self.written.next = self.ram.read_data.val();
            } else if self.running.q.val() == Unit::Mi {
                self.word.next = self.mi.word.val();
            } else if self.in_key.val() {
                self.word.next = self.word.val() | KEY_WORD.to_bits();
            } else if self.from_iv.q.val() && !self.job_writes.val() {
                self.word.next = self.word.val() | MI_WORD.to_bits();
            } else {
                self.word.next = self.word.val() | BLOCK_WORD.to_bits();
            }
        }
        self.ram.address.next =
            (bit_cast::<14, 10>(self.chosen.val()) << 4) | bit_cast::<14, 4>(self.word.val());
        if self.in_spare.val() {
            self.ram.address.next = bit_cast::<14, 4>(self.word.val()) | SPARE_ADDRESS.to_bits();
        }
        // These two are zero between their jobs, which saves a multiplexer.
        self.ram.write_data.next =
            self.written.val() | self.des.port.write_data.val() | self.mi.write_data.val();
        if self.wiping.val() {
            self.ram.address.next = self.wipe_at.val();
            self.ram.write.next = 0xF.into();
            self.ram.write_data.next = 0.into();
        }

        if self.aes.port.done.val()
            || self.des.port.done.val()
            || self.mi.done.val()
            || self.copy_ends.val()
            || self.reset.val()
            || self.wiping.val()
        {
            self.running.d.next = Unit::None;
            self.start.d.next = false;
            self.copy_clock.d.next = 0.into();
        }
    }
}
