//! The commands that start and run ciphers.

use p25scm_p25::{Air, Algorithm, Ckr, Mi};
use p25scm_wire::command::{
    Block, DecryptInit, Direction, EncryptInit, EncryptStarted, KeyRef, Mode, OpenAirStream, Sid,
    Status, StreamOpened,
};
use p25scm_wire::{Opcode, Reader, Reason, Writer};

use super::Core;
use crate::Hardware;
use crate::hardware::has_dmr;
use crate::store::Record;

impl<H: Hardware> Core<'_, H> {
    pub(super) fn open_stream(&mut self, request: OpenAirStream) -> Result<StreamOpened, Reason> {
        let mut key = Record::none();
        self.keys.traffic_key(request.key, &mut key)?;
        let is_dmr = request.air == Air::Dmr;
        if is_dmr && !has_dmr(self.hardware) {
            return Err(Reason::MODE);
        }
        if is_dmr && key.algorithm() == Algorithm::Des {
            return Err(Reason::ALGID);
        }
        let mi = match request.direction {
            Direction::Encrypt => {
                let bits = u64::MAX << if is_dmr { 32 } else { 0 };
                Some(Mi::new(self.random.mi()?.get() & bits).ok_or(Reason::RNG)?)
            }
            Direction::Decrypt => None,
        };
        self.keys
            .in_use
            .streams
            .open(request.stream, request.air, &key, mi);
        let mut reply = StreamOpened {
            algorithm: key.algorithm(),
            kid: key.kid(),
            ckr: Ckr(key.id.sln().0),
            mi,
            check: 0,
        };
        reply.check = reply.air_checksum(&request);
        Ok(reply)
    }

    /// Refuses ECB in a sealed module. With ECB, a host could wrap a key of its own, or work out a
    /// MAC.
    fn check_mode(&self, mode: Mode) -> Result<(), Reason> {
        match mode == Mode::Ecb && self.keys.store.is_sealed() {
            true => Err(Reason::SEALED),
            false => Ok(()),
        }
    }

    /// Serves the block commands (`02` to `05`) and Status (`09`), and their forms that end in a
    /// SID.
    pub(super) fn block_command(
        &mut self,
        opcode: Opcode,
        data: &[u16],
        out: &mut Writer<'_>,
    ) -> Result<(), Reason> {
        let (number, data) = match opcode.0 >= Opcode::ENCRYPT_INIT_SID.0 {
            true => {
                (data.split_last().map(|(sid, rest)| (Some(*sid), rest))).ok_or(Reason::LENGTH)?
            }
            false => (None, data),
        };
        // A fault in the rest of the command outranks this one.
        let sid = number
            .map(|number| Sid::new(number).ok_or(Reason::SID))
            .transpose();
        match opcode {
            Opcode::ENCRYPT_INIT | Opcode::ENCRYPT_INIT_SID => {
                let EncryptInit { key: name, mode } = Reader::whole(data)?;
                let (sid, mut key) = (sid?, Record::none());
                self.check_mode(mode)?;
                self.keys.traffic_key(name, &mut key)?;
                let (algorithm, kid, iv) = (key.algorithm(), key.kid(), self.random.mi()?);
                self.keys
                    .in_use
                    .blocks
                    .start(sid, Direction::Encrypt, &key, mode, iv);
                out.put(&EncryptStarted { algorithm, kid, iv });
            }
            Opcode::DECRYPT_INIT | Opcode::DECRYPT_INIT_SID => {
                let DecryptInit {
                    algorithm,
                    kid,
                    mode,
                    iv,
                } = Reader::whole(data)?;
                let (sid, mut key) = (sid?, Record::none());
                self.check_mode(mode)?;
                self.keys
                    .traffic_key(KeyRef::Id(algorithm, kid), &mut key)?;
                if mode == Mode::Ecb && key.is_forward_only() {
                    return Err(Reason::MODE);
                }
                self.keys
                    .in_use
                    .blocks
                    .start(sid, Direction::Decrypt, &key, mode, iv);
                out.put(&key.id.sln());
            }
            Opcode::STATUS | Opcode::STATUS_SID => {
                Reader::whole::<()>(data)?;
                out.put(&Status {
                    self_test: self.self_test,
                    cipher: self.keys.in_use.blocks.status(sid?, self.events),
                });
            }
            _ => {
                let direction = match opcode {
                    Opcode::ENCRYPT | Opcode::ENCRYPT_SID => Direction::Encrypt,
                    _ => Direction::Decrypt,
                };
                let mut block: Block = Reader::whole(data)?;
                let is_sealed = self.keys.store.is_sealed();
                (self.keys.in_use.blocks).apply(sid?, direction, &mut block, is_sealed)?;
                out.put(&block);
            }
        }
        out.put(&number);
        Ok(())
    }
}
