//! The CPU's memory and its address decoder.
//!
//! A fetch, and a load from RAM, are answered at once. Anything else is done a clock later, from
//! registers, which keeps the CPU's adder out of the paths of the arbiters and of the bounds check.
//!
//! Once `code_pages` is set, those pages of RAM cannot be written, and the others cannot be run.

use p25scm_wire::map::{
    CODE_PAGE_OCTETS, CONTEXTS, DESCRIPTORS, JOBS, MI_WORD, RAM, RAM_OCTETS, REGISTERS, ROM,
    ROM_OCTETS, TABLE_OCTETS, TABLES,
};
use rust_hdl::prelude::*;

use super::BusTarget;
use crate::names::names;
use crate::peripheral::RegisterUser;
use crate::primitive::WordRam;
use crate::stream::{ContextUser, DescriptorUser};

const RAM_WORDS: usize = RAM_OCTETS as usize / 4;

// Regions by the top two address bits, devices by the top three, and pages by the eight below a region.
const ROM_REGION: u32 = ROM >> 16;
const RAM_REGION: u32 = RAM >> 16;
const PAGE_AT: u8 = CODE_PAGE_OCTETS.ilog2() as u8;
const ROM_END_PAGE: u32 = ROM_OCTETS >> PAGE_AT;
const TABLES_FIRST_PAGE: u32 = TABLES >> PAGE_AT;
const TABLES_END_PAGE: u32 = (TABLES + TABLE_OCTETS) >> PAGE_AT;
const CONTEXTS_DEVICE: u32 = CONTEXTS >> 15;
const JOBS_DEVICE: u32 = JOBS >> 15;
const REGISTERS_DEVICE: u32 = REGISTERS >> 15;
const DESCRIPTORS_DEVICE: u32 = DESCRIPTORS >> 15;

names!(Names: ROM_REGION, RAM_REGION, PAGE_AT, ROM_END_PAGE, TABLES_FIRST_PAGE, TABLES_END_PAGE,
    CONTEXTS_DEVICE, JOBS_DEVICE, REGISTERS_DEVICE, DESCRIPTORS_DEVICE, MI_WORD);

#[derive(LogicBlock)]
pub struct Bus {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub code_pages: Signal<In, Bits<8>>,
    pub cpu: BusTarget,
    pub contexts: ContextUser,
    pub descriptors: DescriptorUser,
    pub registers: RegisterUser,
    rom: SyncROM<Bits<32>, 8>,
    ram: WordRam<14, RAM_WORDS>,
    /// The top bits of the last clock's address, or of the load or store that is waiting.
    device: DFF<Bits<3>>,
    page: DFF<Bits<8>>,
    waiting: DFF<Bit>,
    lanes: DFF<Bits<4>>,
    context_read: DFF<Bit>,
    writing: Signal<Local, Bit>,
    in_rom: Signal<Local, Bit>,
    in_ram: Signal<Local, Bit>,
    in_code: Signal<Local, Bit>,
    in_tables: Signal<Local, Bit>,
    memory_done: Signal<Local, Bit>,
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
            code_pages: Signal::default(),
            cpu: BusTarget::default(),
            contexts: ContextUser::default(),
            descriptors: DescriptorUser::default(),
            registers: RegisterUser::default(),
            rom: filled.map(|word| word.to_bits()).into(),
            ram: WordRam::default(),
            device: DFF::default(),
            waiting: DFF::default(),
            page: DFF::default(),
            lanes: DFF::default(),
            context_read: DFF::default(),
            writing: Signal::default(),
            in_rom: Signal::default(),
            in_ram: Signal::default(),
            in_code: Signal::default(),
            in_tables: Signal::default(),
            memory_done: Signal::default(),
            context_done: Signal::default(),
            names: Names,
        }
    }
}

impl Logic for Bus {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, rom, ram);
        dff_setup!(self, clock, device, page, waiting, lanes, context_read);
        self.device.d.next = self.cpu.address.val().get_bits::<3>(15);
        self.page.d.next = self.cpu.address.val().get_bits::<8>(PAGE_AT.into());
        self.lanes.d.next = self.cpu.write.val();
        self.writing.next = self.lanes.q.val().any();
        self.in_rom.next = (self.device.q.val().get_bits::<2>(1) == ROM_REGION.to_bits())
            && (self.page.q.val() < ROM_END_PAGE.to_bits());
        self.in_tables.next = (self.device.q.val().get_bits::<2>(1) == ROM_REGION.to_bits())
            && (self.page.q.val() >= TABLES_FIRST_PAGE.to_bits())
            && (self.page.q.val() < TABLES_END_PAGE.to_bits());
        self.in_ram.next = self.device.q.val().get_bits::<2>(1) == RAM_REGION.to_bits();
        self.in_code.next = self.page.q.val() < self.code_pages.val();
        self.cpu.executable.next = self.in_rom.val()
            || (self.in_ram.val() && (self.in_code.val() || !self.code_pages.val().any()));

        // Only a store waits for the RAM.
        self.memory_done.next = self.waiting.q.val()
            && ((self.in_ram.val() && !self.in_code.val())
                || (self.in_rom.val() && !self.writing.val()));
        self.cpu.refused.next = self.waiting.q.val()
            && !self.device.q.val().get_bit(2)
            && !self.in_tables.val()
            && !self.memory_done.val();
        self.rom.address.next = self.cpu.address.val().get_bits::<8>(2);
        self.ram.address.next = self.cpu.address.val().get_bits::<14>(2);
        self.ram.write_data.next = self.cpu.write_data.val();
        self.ram.write.next = 0.into();
        if self.waiting.q.val() && self.in_ram.val() && !self.in_code.val() {
            self.ram.write.next = self.lanes.q.val();
        }

        // The tables have the same addresses here as in the context RAM.
        self.contexts.run.next = self.device.q.val() == JOBS_DEVICE.to_bits();
        self.contexts.request.next = self.waiting.q.val()
            && (self.contexts.run.val()
                || self.in_tables.val()
                || (self.device.q.val() == CONTEXTS_DEVICE.to_bits()));
        self.contexts.job.next = self.cpu.write_data.val().get_bits::<5>(0);
        self.contexts.context.next = self.cpu.address.val().get_bits::<10>(6);
        if self.device.q.val().get_bit(2) {
            self.contexts.context.next = self.contexts.context.val().replace_bit(9, false);
        }
        self.contexts.word.next = self.cpu.address.val().get_bits::<4>(2);
        self.contexts.write_data.next = self.cpu.write_data.val();
        self.contexts.write.next = 0.into();
        if !self.contexts.run.val() {
            self.contexts.write.next = self.lanes.q.val();
        }
        self.context_done.next =
            self.contexts.request.val() && !self.contexts.run.val() && self.contexts.granted.val();
        // Keys are write only.
        self.context_read.d.next = self.context_done.val()
            && (self.in_tables.val()
                || (self.cpu.address.val().get_bits::<4>(2) >= MI_WORD.to_bits()));

        self.descriptors.request.next =
            self.waiting.q.val() && (self.device.q.val() == DESCRIPTORS_DEVICE.to_bits());
        self.descriptors.stream.next = self.cpu.address.val().get_bits::<8>(2);
        self.descriptors.word.next = self.cpu.write_data.val().get_bits::<16>(0);

        self.registers.request.next =
            self.waiting.q.val() && (self.device.q.val() == REGISTERS_DEVICE.to_bits());
        self.registers.index.next = self.cpu.address.val().get_bits::<4>(2);
        self.registers.write.next = self.writing.val();
        self.registers.write_data.next = self.cpu.write_data.val();

        self.cpu.ready.next = ((self.cpu.address.val().get_bits::<2>(16) == RAM_REGION.to_bits())
            && !self.cpu.write.val().any())
            || self.memory_done.val()
            || self.context_done.val()
            || self.contexts.job_done.val()
            || self.descriptors.done.val()
            || self.registers.done.val();
        self.waiting.d.next = self.cpu.access.val()
            && !self.cpu.ready.val()
            && !self.cpu.refused.val()
            && !self.reset.val();

        self.cpu.fetched.next = self.rom.data.val();
        if self.device.q.val().get_bit(1) {
            self.cpu.fetched.next = self.ram.read_data.val();
        }
        self.cpu.read_data.next = self.registers.read_data.val();
        if self.in_rom.val() || self.in_ram.val() {
            self.cpu.read_data.next = self.cpu.read_data.val() | self.cpu.fetched.val();
        }
        if self.context_read.q.val() {
            self.cpu.read_data.next = self.cpu.read_data.val() | self.contexts.read_data.val();
        }
    }
}
