//! A running, authenticated module.

use p25scm_driver::Error;
use p25scm_wire::map::{COMMAND_TAG_AT, COMMAND_VALID_AT, TAG_FIRST_HEADER};
use p25scm_wire::{Header, Opcode, Reason, image};

use crate::Cpu;
use crate::board::Board;
use crate::flash::Cells;

/// A running, authenticated module. The board is leaked, since the firmware borrows it.
pub struct Radio {
    pub board: &'static Board,
    cpu: Cpu<'static>,
}

impl Radio {
    /// Starts a blank module, whose noise comes from `seed`.
    pub fn new(seed: u64) -> Self {
        let image: Vec<_> = image::header(&[0])
            .into_iter()
            .chain([0])
            .flat_map(u32::to_le_bytes)
            .collect();
        Self::boot(Box::leak(Box::new(Board::new(
            Cells::with_firmware(&image),
            seed,
        ))))
    }

    /// A copy of what the module's flash holds.
    pub fn cells(&self) -> Cells {
        self.board.0.borrow().flash.cells.clone()
    }

    /// Cuts the power, and starts again with `cells` in the flash.
    pub fn restart(&mut self, cells: Cells) {
        self.board.0.swap(&Board::new(cells, 0).0);
        *self = Self::boot(self.board);
    }

    /// Restarts as [`restart`](Self::restart) does, for a host whose ESN is `word` sixteen times
    /// over.
    pub fn restart_with_esn(&mut self, cells: Cells, word: u16) {
        self.board.0.swap(&Board::new(cells, 0).0);
        self.cpu = Cpu::boot(self.board);
        (self.transact(Header::new(Opcode::AUTHENTICATE_1, 16), &[word; 16])).expect("it answers");
    }

    /// Has the module carry out one frame, and returns the data of the reply.
    pub fn transact(&mut self, header: Header, data: &[u16]) -> Result<Vec<u16>, Error> {
        let first = u32::from(header.0) | u32::from(TAG_FIRST_HEADER) << COMMAND_TAG_AT;
        let words = [first]
            .into_iter()
            .chain(data.iter().map(|&word| word.into()));
        self.board.0.borrow_mut().replies.clear();
        (self.board.0.borrow_mut().commands).extend(words.map(|word| word | 1 << COMMAND_VALID_AT));
        self.cpu.poll();
        let (opcode, mut state) = (header.opcode(), self.board.0.borrow_mut());
        let reply = Header(state.replies.pop_front().ok_or(Error::NoAnswer(opcode))?);
        let data: Vec<_> = state.replies.drain(..reply.count()).collect();
        match reply.opcode() {
            Opcode::INVALID => Err(Error::Refused {
                opcode,
                reason: Reason(data[0] as u8),
            }),
            _ => Ok(data),
        }
    }

    fn boot(board: &'static Board) -> Self {
        let mut radio = Self {
            board,
            cpu: Cpu::boot(board),
        };
        let verdict = radio.transact(Header::new(Opcode::AUTHENTICATE_1, 16), &[0x5A5A; 16]);
        assert_eq!(verdict.expect("it authenticates"), [0]);
        radio
    }
}
