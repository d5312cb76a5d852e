//! The CPU's memory and its address decoder.
//!
//! ROM and RAM answer at once. Anything else is asked a clock later, from registers, which keeps
//! the CPU's adder out of the arbiters' paths.

use p25scm_wire::map::{
    CONTEXTS, DESCRIPTORS, JOBS, MI_WORD, RAM, RAM_OCTETS, REGISTERS, ROM, ROM_OCTETS,
};
use rust_hdl::prelude::*;

use super::BusTarget;
use crate::names::names;
use crate::peripheral::RegisterUser;
use crate::primitive::WordRam;
use crate::stream::{ContextUser, DescriptorUser};

const RAM_WORDS: usize = RAM_OCTETS as usize / 4;

// Regions by the top two address bits, and devices by the top three.
const ROM_REGION: u32 = ROM >> 16;
const RAM_REGION: u32 = RAM >> 16;
const CONTEXTS_DEVICE: u32 = CONTEXTS >> 15;
const JOBS_DEVICE: u32 = JOBS >> 15;
const REGISTERS_DEVICE: u32 = REGISTERS >> 15;
const DESCRIPTORS_DEVICE: u32 = DESCRIPTORS >> 15;

names!(Names: ROM_REGION, RAM_REGION, CONTEXTS_DEVICE, JOBS_DEVICE, REGISTERS_DEVICE, DESCRIPTORS_DEVICE, MI_WORD);

#[derive(LogicBlock)]
pub struct Bus {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub cpu: BusTarget,
    pub contexts: ContextUser,
    pub descriptors: DescriptorUser,
    pub registers: RegisterUser,
    rom: SyncROM<Bits<32>, 8>,
    ram: WordRam<14, RAM_WORDS>,
    /// The top bits of the last clock's address, or of the load or store that is waiting.
    device: DFF<Bits<3>>,
    waiting: DFF<Bit>,
    writing: DFF<Bit>,
    context_read: DFF<Bit>,
    context_done: Signal<Local, Bit>,
    names: Names,
}

impl Bus {
    /// # Panics
    /// If `rom` does not fit.
    pub fn new(rom: &[u32]) -> Self {
        let words = ROM_OCTETS as usize / 4;
        assert!(rom.len() <= words, "the boot ROM has {} words", rom.len());
        let filled = rom.iter().chain(std::iter::repeat(&0)).take(words);
        Self {
            clock: Signal::default(),
            reset: Signal::default(),
            cpu: BusTarget::default(),
            contexts: ContextUser::default(),
            descriptors: DescriptorUser::default(),
            registers: RegisterUser::default(),
            rom: filled.map(|word| word.to_bits()).into(),
            ram: WordRam::default(),
            device: DFF::default(),
            waiting: DFF::default(),
            writing: DFF::default(),
            context_read: DFF::default(),
            context_done: Signal::default(),
            names: Names,
        }
    }
}

impl Logic for Bus {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, rom, ram);
        dff_setup!(self, clock, device, waiting, writing, context_read);
        self.device.d.next = self.cpu.address.val().get_bits::<3>(15);
        self.writing.d.next = self.cpu.write.val().any();

        self.rom.address.next = self.cpu.address.val().get_bits::<8>(2);
        self.ram.address.next = self.cpu.address.val().get_bits::<14>(2);
        self.ram.write_data.next = self.cpu.write_data.val();
        self.ram.write.next = 0.into();
        if self.cpu.address.val().get_bits::<2>(16) == RAM_REGION.to_bits() {
            self.ram.write.next = self.cpu.write.val();
        }

        self.contexts.run.next = self.device.q.val() == JOBS_DEVICE.to_bits();
        self.contexts.request.next = self.waiting.q.val()
            && (self.contexts.run.val() || (self.device.q.val() == CONTEXTS_DEVICE.to_bits()));
        self.contexts.job.next = self.cpu.write_data.val().get_bits::<5>(0);
        self.contexts.context.next = self.cpu.address.val().get_bits::<9>(6);
        self.contexts.word.next = self.cpu.address.val().get_bits::<4>(2);
        self.contexts.write_data.next = self.cpu.write_data.val();
        self.contexts.write.next = 0.into();
        if self.writing.q.val() && !self.contexts.run.val() {
            self.contexts.write.next = 0xF.into();
        }
        self.context_done.next = self.waiting.q.val()
            && (self.device.q.val() == CONTEXTS_DEVICE.to_bits())
            && self.contexts.granted.val();
        // Keys are write only.
        self.context_read.d.next = self.context_done.val()
            && (self.cpu.address.val().get_bits::<4>(2) >= MI_WORD.to_bits());

        self.descriptors.request.next =
            self.waiting.q.val() && (self.device.q.val() == DESCRIPTORS_DEVICE.to_bits());
        self.descriptors.stream.next = self.cpu.address.val().get_bits::<8>(2);
        self.descriptors.word.next = self.cpu.write_data.val().get_bits::<16>(0);

        self.registers.request.next =
            self.waiting.q.val() && (self.device.q.val() == REGISTERS_DEVICE.to_bits());
        self.registers.index.next = self.cpu.address.val().get_bits::<4>(2);
        self.registers.write.next = self.writing.q.val();
        self.registers.write_data.next = self.cpu.write_data.val();

        self.cpu.ready.next = !self.cpu.address.val().get_bit(17)
            || self.context_done.val()
            || self.contexts.job_done.val()
            || self.descriptors.done.val()
            || self.registers.done.val();
        self.waiting.d.next = self.cpu.access.val() && !self.cpu.ready.val() && !self.reset.val();

        self.cpu.read_data.next = self.registers.read_data.val();
        if self.device.q.val().get_bits::<2>(1) == ROM_REGION.to_bits() {
            self.cpu.read_data.next = self.cpu.read_data.val() | self.rom.data.val();
        }
        if self.device.q.val().get_bits::<2>(1) == RAM_REGION.to_bits() {
            self.cpu.read_data.next = self.cpu.read_data.val() | self.ram.read_data.val();
        }
        if self.context_read.q.val() {
            self.cpu.read_data.next = self.cpu.read_data.val() | self.contexts.read_data.val();
        }
    }
}
