//! The natively built firmware, started afresh for each input. Unlike a `Radio`, it frees its memory.

use std::cell::RefMut;
use std::sync::LazyLock;

use p25scm_driver::Error;
use p25scm_native::Cpu;
use p25scm_native::Radio;
use p25scm_native::board::{Board, CORE_KHZ, State};
use p25scm_native::flash::Cells;
use p25scm_otar::agent::{Primitives, RsiUpdate, Scm};
use p25scm_p25::kmm::{KeyItem, Message, ModifyKey, Rsi, Status};
use p25scm_p25::{KeyRecord, KeysetId};
use p25scm_wire::command::{Authenticate, Command, Esn, GetInfo, Kmm, SklMode, Verdict};
use p25scm_wire::map::{COMMAND_TAG_AT, COMMAND_VALID_AT, TAG_DATA, TAG_FIRST_HEADER};
use p25scm_wire::{Header, Opcode, Reader, Reason};

use crate::input::{encode, octets};
use crate::keys::{self, assert_no_key};

pub const UNIT: Rsi = Rsi::new(1001).unwrap();
pub const GROUP: Rsi = Rsi::new(10_000_001).unwrap();

/// The ESN of a `Radio`.
pub fn esn() -> Esn {
    Esn::new(&[0x5A; 32])
}

/// A flash with the keys of [`keys::PAIRS`], and the RSIs [`UNIT`] and [`GROUP`].
pub fn provisioned() -> Cells {
    static CELLS: LazyLock<Cells> = LazyLock::new(|| {
        Rig::with(Radio::new(1).cells(), |rig| {
            rig.authenticate();
            rig.command(&SklMode::On);
            for name in keys::held() {
                let response = rig.command(&clear_load(&keys::record(name)));
                let status = Message::parse(response.octets()).unwrap().status();
                assert_eq!(status, Status::DONE);
            }
            for rsi in [UNIT, GROUP] {
                let status = Primitives(rig).set_rsi(RsiUpdate::Add(rsi, 0));
                assert_eq!(status.unwrap(), Status::DONE);
            }
            rig.board().flash.cells.clone()
        })
    });
    CELLS.clone()
}

/// A keyloader's message for one key.
pub fn clear_load(record: &KeyRecord) -> Kmm {
    let item = KeyItem {
        kind: record.kind,
        erase: false,
        sln: record.sln,
        kid: record.kid,
        key: record.key.expose(),
        name: b"Name",
    };
    let keyset = record.keyset.unwrap_or(KeysetId::default_for(record.sln));
    Kmm::build(|buffer| ModifyKey::write(buffer, keyset, record.key.algorithm().id(), &[item]).0)
}

pub struct Rig<'a> {
    board: &'a Board,
    firmware: Cpu<'a>,
    /// The firmware has accepted an update, and serves nothing more.
    pub restarting: bool,
}

impl Rig<'_> {
    /// Starts it, and leaves its first reply unread.
    pub fn with<R>(cells: Cells, job: impl FnOnce(&mut Rig<'_>) -> R) -> R {
        let board = Board::new(cells, 0);
        job(&mut Rig {
            board: &board,
            firmware: Cpu::boot(&board),
            restarting: false,
        })
    }

    pub fn board(&self) -> RefMut<'_, State> {
        self.board.0.borrow_mut()
    }

    /// Programs and erases of its flash so far.
    pub fn writes(&self) -> usize {
        self.board().flash.journal.len()
    }

    pub fn queue(&mut self, tag: u8, word: u16) {
        let entry = u32::from(word) | u32::from(tag) << COMMAND_TAG_AT | 1 << COMMAND_VALID_AT;
        self.board().commands.push_back(entry);
    }

    pub fn queue_frame(&mut self, header: Header, data: &[u16]) {
        self.queue(TAG_FIRST_HEADER, header.0);
        data.iter().for_each(|&word| self.queue(TAG_DATA, word));
    }

    /// One turn of its main loop. What it says must be whole frames, without a key.
    pub fn poll(&mut self) -> Vec<(Header, Vec<u16>)> {
        self.firmware.poll();
        self.restarting |= self.firmware.is_updated;
        let (queue, mut replies) = (&mut self.board().replies, Vec::new());
        while let Some(header) = queue.pop_front().map(Header) {
            assert!(header.count() <= queue.len(), "a reply is cut");
            let data = Vec::from_iter(queue.drain(..header.count()));
            assert_no_key(&octets(&data));
            replies.push((header, data));
        }
        replies
    }

    pub fn wait_ms(&mut self, time: u32) {
        let mut board = self.board();
        board.clocks = board.clocks.wrapping_add(time * CORE_KHZ);
    }

    pub fn command<C: Command>(&mut self, request: &C) -> C::Reply {
        let data = encode(request);
        Reader::whole(&self.transact(C::header(data.len()), &data).unwrap()).unwrap()
    }

    pub fn authenticate(&mut self) -> Verdict {
        self.command(&Authenticate(esn()))
    }

    /// What was written has no clear key, and leaves a module that starts with a sound store.
    pub fn check_flash(&self) {
        let flash = &self.board().flash;
        let programs = flash.journal.iter().filter(|change| !change.is_erase);
        programs.for_each(|change| assert_no_key(&change.octets));
        if !flash.journal.is_empty() {
            Rig::with(flash.cells.clone(), |rig| {
                rig.authenticate();
                assert_eq!(rig.command(&GetInfo {}).damaged_records, 0);
            });
        }
    }
}

impl Scm for Rig<'_> {
    fn transact(&mut self, header: Header, data: &[u16]) -> Result<Vec<u16>, Error> {
        self.board().replies.clear();
        self.queue_frame(header, data);
        let (opcode, (reply, data)) = (header.opcode(), self.poll().remove(0));
        if reply.opcode() == Opcode::INVALID {
            let reason = Reason(data[0] as u8);
            return Err(Error::Refused { opcode, reason });
        }
        assert_eq!(reply.opcode(), opcode.reply());
        Ok(data)
    }
}
