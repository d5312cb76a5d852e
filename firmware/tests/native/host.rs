//! A host for the native firmware, and what it can see of the keys.

use std::cell::RefMut;
use std::collections::BTreeMap;

use p25scm_p25::kmm::{Builder, KeyItem, Message, MessageId, ModifyKey, Status};
use p25scm_p25::{Algorithm, Ckr, KeyId, KeyKind, KeysetId, Sln};
use p25scm_wire::checked::{self, Sequence};
use p25scm_wire::command::*;
use p25scm_wire::map::{COMMAND_TAG_AT, COMMAND_VALID_AT, TAG_FIRST_HEADER};
use p25scm_wire::{FirmwareVersion, Header, MAX_DATA_WORDS, Opcode, Reader, Reason, Writer, image};

use p25scm_native::Cpu;
use p25scm_native::board::{self, Board, CORE_KHZ, State};
use p25scm_native::flash::Cells;

pub const ESN: [u8; 32] = [0x5A; 32];

/// The ROM's part is run natively too, so the code can be anything.
pub fn firmware(minor: u8, words: u32) -> Vec<u8> {
    let code: Vec<_> = (0..words)
        .map(|n| n.wrapping_mul(0x9E37_79B9) ^ u32::from(minor))
        .collect();
    let header = image::versioned_header(FirmwareVersion::new([0, minor, 0]), &code);
    header
        .into_iter()
        .chain(code)
        .flat_map(u32::to_le_bytes)
        .collect()
}

pub fn blank() -> Cells {
    Cells::with_firmware(&firmware(1, 8))
}

/// An AES-256 key that its ID stands for.
pub fn key(kid: u16) -> [u8; 32] {
    let mut key = [kid.to_be_bytes(); 16];
    key.iter_mut()
        .zip(0..)
        .for_each(|(pair, n)| pair[0] ^= 16 * n + 1);
    key.as_flattened().try_into().unwrap()
}

pub fn name(kid: u16) -> String {
    format!("Key {kid}")
}

/// `request` in a checked frame, header and all.
pub fn envelope<C: Command>(sequence: Sequence, request: &C) -> Vec<u16> {
    let mut words = [0; checked::MAX_WORDS];
    let mut out = Writer::new(&mut words[checked::LEAD_WORDS..]);
    out.put(request);
    let inside = C::header(out.words().len());
    let (header, data) = checked::wrap(Opcode::CHECKED, sequence, inside, &mut words).unwrap();
    [&[header.0], data].concat()
}

fn parse<C: Command>(header: Header, data: &[u16]) -> Result<C::Reply, Reason> {
    if header.opcode() == Opcode::INVALID {
        return Err(Reason(data[0] as u8));
    }
    assert_eq!(header.opcode(), C::OPCODE.reply());
    Ok(Reader::whole(data).unwrap())
}

/// Each key's ID, by keyset and SLN.
pub type Held = BTreeMap<(u8, u16), u16>;

pub struct Host<'a> {
    board: &'a Board,
    cpu: Cpu<'a>,
    pub restarted: bool,
}

/// Starts the firmware on `board`. Its `AA` is not read.
pub fn power_up<R>(board: &Board, job: impl FnOnce(&mut Host<'_>) -> R) -> R {
    job(&mut Host {
        board,
        cpu: Cpu::boot(board),
        restarted: false,
    })
}

/// Starts it on `cells` and authenticates. Returns what the flash holds after `job`.
pub fn session(cells: Cells, job: impl FnOnce(&mut Host<'_>)) -> Cells {
    let board = Board::new(cells, 1);
    power_up(&board, |host| {
        assert_eq!(host.log_in(&ESN), Verdict::Accepted);
        job(host);
    });
    board.0.into_inner().flash.cells
}

impl Host<'_> {
    pub fn board(&self) -> RefMut<'_, State> {
        self.board.0.borrow_mut()
    }

    pub fn poll(&mut self) {
        self.cpu.poll();
        self.restarted |= self.cpu.is_updated;
    }

    pub fn wait_ms(&mut self, ms: u32) {
        self.poll();
        self.board().clocks += ms * CORE_KHZ;
        self.poll();
    }

    /// The oldest reply, with its header.
    pub fn reply(&mut self) -> Option<Vec<u16>> {
        let replies = &mut self.board().replies;
        let count = Header(*replies.front()?).count();
        Some(replies.drain(..=count).collect())
    }

    pub fn send(&mut self, header: Header, data: &[u16]) {
        let first = u32::from(header.0) | u32::from(TAG_FIRST_HEADER) << COMMAND_TAG_AT;
        let words = [first]
            .into_iter()
            .chain(data.iter().copied().map(u32::from));
        self.board()
            .commands
            .extend(words.map(|word| word | 1 << COMMAND_VALID_AT));
        self.poll();
    }

    pub fn try_command<C: Command>(&mut self, request: &C) -> Result<C::Reply, Reason> {
        let mut buffer = [0; MAX_DATA_WORDS];
        let mut out = Writer::new(&mut buffer);
        out.put(request);
        self.send(C::header(out.words().len()), out.words());
        let reply = self.reply().expect("a reply");
        parse::<C>(Header(reply[0]), &reply[1..])
    }

    pub fn try_checked<C: Command>(&mut self, request: &C) -> Result<C::Reply, Reason> {
        let frame = envelope(Sequence::NONE, request);
        self.send(Header(frame[0]), &frame[1..]);
        let reply = self.reply().expect("a reply");
        let inside = checked::unwrap(Header(reply[0]), &reply[1..]).expect("an envelope");
        parse::<C>(inside.header, inside.data)
    }

    pub fn command<C: Command>(&mut self, request: &C) -> C::Reply {
        self.try_command(request).unwrap()
    }

    pub fn log_in(&mut self, esn: &[u8; 32]) -> Verdict {
        assert_eq!(self.reply().unwrap(), [0xAA01, 0]);
        let verdict = self.command(&Authenticate(Esn::new(esn)));
        assert_eq!(self.reply().unwrap(), [0xAB00]);
        self.command(&SklMode::On);
        verdict
    }

    pub fn info(&mut self) -> Info {
        self.command(&GetInfo {})
    }

    pub fn ask(&mut self, id: MessageId, body: &[u8]) -> Kmm {
        self.command(&Kmm::build(|buffer| {
            Builder::command(buffer, id).put(body).finish()
        }))
    }

    /// Loads the key with this ID, or erases the slot.
    pub fn modify(
        &mut self,
        lifetime: Lifetime,
        (keyset, sln): (u8, u16),
        kid: Option<u16>,
    ) -> Status {
        let (erase, kid) = (kid.is_none(), kid.unwrap_or(0));
        let (key, name) = (key(kid), name(kid));
        let item = KeyItem {
            kind: KeyKind::at(Sln(sln)),
            erase,
            sln: Sln(sln),
            kid: KeyId(kid),
            key: &key,
            name: name.as_bytes(),
        };
        let algid = Algorithm::Aes256.id();
        let message =
            Kmm::build(|buffer| ModifyKey::write(buffer, KeysetId(keyset), algid, &[item]).0);
        let response = self.command(&KeyFill { lifetime, message });
        Message::parse(response.octets()).unwrap().status()
    }

    pub fn load(&mut self, place: (u8, u16), kid: u16) {
        assert_eq!(
            self.modify(Lifetime::Stored, place, Some(kid)),
            Status::DONE
        );
    }

    /// The ID of the key that `name` finds, which must encrypt as the `aes` crate does under it.
    pub fn used_by(&mut self, name: KeyRef) -> Result<u16, Reason> {
        let kid = self
            .try_command(&EncryptInit {
                key: name,
                mode: Mode::Ecb,
            })?
            .kid
            .0;
        let mut expected = [0; 16];
        let block = Block::new(&expected).unwrap();
        board::apply::<aes::Aes256>(&key(kid), false, &mut expected);
        assert_eq!(self.command(&Encrypt { block }).octets(), expected);
        Ok(kid)
    }

    pub fn at_ckr(&mut self, ckr: u16) -> Result<u16, Reason> {
        self.used_by(KeyRef::Ckr(Ckr(ckr)))
    }

    /// The stored keys. Each is checked for its name and its value.
    pub fn held(&mut self) -> Held {
        let mut held = Held::new();
        loop {
            let (keyset, sln) = held.last_key_value().map_or((0, 0), |(place, _)| *place);
            let page = self.command(&ListKeys {
                in_ram: false,
                keyset: KeysetId(keyset),
                sln: Sln(sln),
            });
            if page.iter().next().is_none() {
                assert_eq!(usize::from(self.info().keys), held.len());
                return held;
            }
            for key in page.iter() {
                assert_eq!(key.name.as_str(), name(key.kid.0));
                assert_eq!(
                    self.used_by(KeyRef::Id(key.algorithm, key.kid)),
                    Ok(key.kid.0)
                );
                held.insert((key.keyset.0, key.sln.0), key.kid.0);
            }
        }
    }
}
