//! The firmware on a software board, with the restarts that the gateware and the boot ROM give it.

use p25scm_firmware::{Memory, Module, boot};
use p25scm_wire::map::{
    COMMAND_TAG_AT, COMMAND_VALID_AT, EVENT_PROTECTED_AT, EVENT_TAMPER_AT, TAG_DROPPED,
};

use crate::board::Board;

pub struct Cpu<'a> {
    board: &'a Board,
    module: Module<'a, &'a Board>,
    /// The firmware has accepted an update, and serves nothing more.
    pub is_updated: bool,
}

impl<'a> Cpu<'a> {
    /// Runs the boot ROM and starts the firmware. The announcement (`AA`) is left unread.
    pub fn boot(board: &'a Board) -> Self {
        board.0.borrow_mut().events &= !(1 << EVENT_PROTECTED_AT);
        if is_tampered(board) {
            boot::mark_tamper(board);
        }
        let slot = boot::load(board, |_, _| {}).expect("an image boots");
        Self {
            board,
            module: start(board, slot),
            is_updated: false,
        }
    }

    /// Runs one turn of the firmware's main loop. A tamper that is pending on the board is handled
    /// first.
    pub fn poll(&mut self) {
        if is_tampered(self.board) {
            let mut state = self.board.0.borrow_mut();
            if !std::mem::take(&mut state.commands).is_empty() {
                let marker = u32::from(TAG_DROPPED) << COMMAND_TAG_AT | 1 << COMMAND_VALID_AT;
                state.commands.push_back(marker);
            }
            state.events |= 1 << EVENT_PROTECTED_AT;
            drop(state);
            boot::mark_tamper(self.board);
            self.module = start(self.board, 0);
        }
        self.is_updated |= self.module.poll().is_break();
    }
}

fn is_tampered(board: &Board) -> bool {
    board.0.borrow().events & 1 << EVENT_TAMPER_AT != 0
}

fn start(board: &Board, slot: u32) -> Module<'_, &Board> {
    board.0.borrow_mut().contexts.fill([0; _]);
    Module::start(board, slot, board.1.alloc(Memory::EMPTY))
}
