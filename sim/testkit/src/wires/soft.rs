//! The wires to the firmware on the software board, through a model of the gateware's framer and
//! queues (`hdl/src/link`). Commands take no time, waiting costs next to nothing, and bursts are
//! ignored.

use std::cell::Cell;
use std::io;
use std::time::Duration;

use p25scm_driver::wire::map::{
    COMMAND_TAG_AT, COMMAND_VALID_AT, IDLE_ABANDON_AT, MAILBOX_BITS, REG_IDLE, TAG_DATA,
    TAG_DROPPED, TAG_FIRST_HEADER, TAG_HEADER, register,
};
use p25scm_driver::wire::{DATA_LOAD, Header, burst, image};
use p25scm_driver::{Link, Transport};
use p25scm_firmware::{Hardware, Memory, Module, boot};
use p25scm_native::board::{Board, CORE_KHZ};
use p25scm_native::flash::Cells;

use super::{Wires, bit, flip};

/// While the host waits, the firmware's main loop runs once in this time.
const TICK: Duration = Duration::from_millis(5);

const SCK_HZ: u32 = 25_000_000;
const GAP: Duration = Duration::from_micros(20);

/// A flash with an empty key store, and an image that passes the boot ROM's check.
pub fn blank_flash() -> Cells {
    let words = image::header(&[0]).into_iter().chain([0]);
    Cells::with_firmware(&Vec::from_iter(words.flat_map(u32::to_le_bytes)))
}

/// A powered module.
pub struct SoftWires<'a> {
    registers: Registers<'a>,
    firmware: Module<'a, Registers<'a>>,
    /// Words left of the reply that the host is reading.
    unread: usize,
    now: Duration,
}

/// The software board, and the one register that belongs to the framer.
#[derive(Clone, Copy)]
struct Registers<'a> {
    board: &'a Board,
    /// Data words that the framer still expects.
    remaining: &'a Cell<usize>,
}

impl Hardware for Registers<'_> {
    fn read(self, address: u32) -> u32 {
        self.board.read(address)
    }

    fn write(self, address: u32, value: u32) {
        if address == register(REG_IDLE) && value >> IDLE_ABANDON_AT & 1 == 1 {
            self.remaining.set(0);
        }
        self.board.write(address, value);
    }
}

/// What a select is for.
#[derive(Clone, Copy, PartialEq)]
enum Select {
    Fresh,
    Command,
    Load,
    Ignored,
}

impl SoftWires<'_> {
    /// Powers a module up with `flash`, lends it to `job`, and cuts the power. `flash` then holds
    /// what the module has written.
    pub fn powered<R>(flash: &mut Cells, job: impl FnOnce(&mut SoftWires<'_>) -> R) -> R {
        let (board, remaining) = (&Board::new(flash.clone(), 1), &Cell::new(0));
        let (registers, mut memory) = (Registers { board, remaining }, Box::new(Memory::EMPTY));
        let slot = boot::load(board, |_, _| {}).expect("an image boots");
        let outcome = job(&mut SoftWires {
            registers,
            firmware: Module::start(registers, slot, &mut memory),
            unread: 0,
            now: Duration::ZERO,
        });
        std::mem::swap(flash, &mut board.0.borrow_mut().flash.cells);
        outcome
    }

    /// Programs and erases of the flash since the power came.
    pub fn flash_writes(&self) -> usize {
        self.registers.board.0.borrow().flash.journal.len()
    }

    fn head(&self) -> Option<u16> {
        self.registers.board.0.borrow().replies.front().copied()
    }

    /// Takes a word of a reply out of the queue, and returns whether it was the reply's last.
    fn take_head(&mut self) -> bool {
        let Some(word) = self.registers.board.0.borrow_mut().replies.pop_front() else {
            return true;
        };
        self.unread = (self.unread.checked_sub(1)).unwrap_or(Header(word).count());
        self.unread == 0
    }

    /// The framer's step for a whole word from the host.
    fn frame(&mut self, select: Select, word: u16) -> Select {
        let (remaining, is_first) = (self.registers.remaining, select == Select::Fresh);
        match select {
            Select::Load if self.take_head() => return Select::Ignored,
            Select::Load | Select::Ignored => return select,
            _ if remaining.get() > 0 => {
                remaining.set(remaining.get() - 1);
                self.queue(TAG_DATA, word);
            }
            _ if word == DATA_LOAD && is_first => return Select::Load,
            _ if word == DATA_LOAD => {}
            _ if is_first && word >> 8 == burst::CONTINUE >> 8 => return Select::Ignored,
            _ => {
                remaining.set(Header(word).count());
                self.queue([TAG_HEADER, TAG_FIRST_HEADER][usize::from(is_first)], word);
            }
        }
        Select::Command
    }

    fn queue(&self, tag: u8, word: u16) {
        let commands = &mut self.registers.board.0.borrow_mut().commands;
        assert!(
            commands.len() + 1 < 1 << MAILBOX_BITS,
            "a full command queue is not modelled"
        );
        commands
            .push_back(1 << COMMAND_VALID_AT | u32::from(tag) << COMMAND_TAG_AT | u32::from(word));
    }

    /// Lets `time` pass, and runs the firmware until it takes no more words.
    fn run(&mut self, time: Duration) {
        let state = &self.registers.board.0;
        self.now += time;
        let clocks = (time * CORE_KHZ).as_millis() as u32;
        let before = state.borrow().clocks;
        state.borrow_mut().clocks = before.wrapping_add(clocks);
        loop {
            let queued = state.borrow().commands.len();
            assert!(
                self.firmware.poll().is_continue(),
                "a restart is not modelled"
            );
            if [0, queued].contains(&state.borrow().commands.len()) {
                return;
            }
        }
    }
}

impl Wires for SoftWires<'_> {
    fn clock(&mut self, mosi: &[u8], miso: &mut [u8], bits: usize) {
        let mut select = Select::Fresh;
        for start in (0..bits).step_by(16) {
            // The second word is staged before the first has told what the select is for.
            let shows_reply = start == 16 || select == Select::Load;
            let answer = self.head().filter(|_| shows_reply).unwrap_or(0);
            let (at, answer) = (start / 8, answer.to_be_bytes());
            if start + 16 <= bits {
                miso[at..at + 2].copy_from_slice(&answer);
                select = self.frame(select, u16::from_be_bytes([mosi[at], mosi[at + 1]]));
                continue;
            }
            for number in start..bits {
                if bit(&answer, number - start) != bit(miso, number) {
                    flip(miso, number);
                }
            }
            self.registers.remaining.set(0);
            self.queue(TAG_DROPPED, 0);
        }
        self.run(GAP + Duration::from_secs(bits as u64) / SCK_HZ);
    }
}

impl Transport for SoftWires<'_> {
    fn link(&self) -> Link {
        Link::new(SCK_HZ, 4096).simulated(GAP)
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        self.clock(mosi, miso, 8 * mosi.len());
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        let end = self.now + time;
        while self.now < end {
            self.run(TICK.min(end - self.now));
        }
        Ok(())
    }

    fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
        let end = self.now + timeout;
        while self.now < end && self.head().is_none() {
            self.run(TICK.min(end - self.now));
        }
        Ok(())
    }

    fn now(&self) -> Duration {
        self.now
    }
}
