//! The life cycle, and which command is served when.

use p25scm_p25::{Algorithm, Ckr};
use p25scm_wire::burst::StreamId;
use p25scm_wire::command::{
    Authenticate, BackOff, CloseStream, Command, Decrypt, DecryptInit, Direction, Encrypt,
    EncryptInit, EncryptStarted, Esn, EsnState, GetInfo, GetStatus, Info, KeyRef, Kmm, OpenStream,
    Probe, Sid, SklMode, Status, StreamOpened, Verdict, WithSid,
};
use p25scm_wire::map::{BURST_QUEUE_BITS, REG_BURST, REG_CORE_KHZ, block_clocks, register};
use p25scm_wire::{AUTHENTICATION_WINDOW_MS, CipherStatus, Opcode, Reader, Reason, SelfTest};

use crate::block::BlockContexts;
use crate::context::wipe_round_keys;
use crate::hardware::{Deadline, Hardware};
use crate::keys::KeyTable;
use crate::mailbox::{Receiver, Sender};
use crate::random::Random;
use crate::streams::Streams;
use crate::{key_fill, self_test};

#[derive(Clone, Copy)]
enum State {
    /// The window has no end until the host has read `AA`.
    Authenticating(Option<Deadline>),
    Ready {
        skl: bool,
    },
    Error,
}

/// The firmware.
pub struct Module<'a, H> {
    receiver: Receiver<H>,
    core: Core<'a, H>,
}

/// All but the receiver, whose frame is borrowed while a command runs.
struct Core<'a, H> {
    hardware: H,
    sender: Sender<H>,
    state: State,
    self_test: SelfTest,
    events: CipherStatus,
    esn: Option<Esn>,
    keys: &'a mut KeyTable,
    random: Random<H>,
    blocks: BlockContexts<H>,
    streams: Streams<H>,
}

impl<'a, H: Hardware> Module<'a, H> {
    /// Wipes the gateware's contexts, runs the self tests and reports them.
    pub fn start(hardware: H, keys: &'a mut KeyTable) -> Self {
        let mut core = Core {
            hardware,
            sender: Sender::new(hardware),
            state: State::Error,
            self_test: SelfTest::PASSED,
            events: CipherStatus::default(),
            esn: None,
            keys,
            random: Random::new(hardware),
            blocks: BlockContexts::new(hardware),
            streams: Streams::new(hardware),
        };
        core.test_and_announce();
        Self {
            receiver: Receiver::new(hardware),
            core,
        }
    }

    /// Serves at most one command, and does what is due. Call it for ever.
    pub fn poll(&mut self) {
        let Self { receiver, core } = self;
        if let Some((opcode, data)) = receiver.poll() {
            match data.map_or_else(
                |reason| Some(Err(reason)),
                |data| core.dispatch(opcode, data),
            ) {
                Some(Ok(())) => {}
                Some(Err(reason)) => core.refuse(opcode, reason),
                None => {
                    core.refuse(opcode, Reason::COMMAND);
                    receiver.mute();
                }
            }
            receiver.wipe();
        }
        core.random.gather();
        core.watch_window();
        let ready = matches!(core.state, State::Ready { .. });
        core.hardware.write(register(REG_BURST), ready.into());
    }
}

impl<H: Hardware> Core<'_, H> {
    /// None for an unknown opcode.
    fn dispatch(&mut self, opcode: Opcode, data: &[u16]) -> Option<Result<(), Reason>> {
        use Direction::{Decrypt as Rx, Encrypt as Tx};
        let (window, ready, skl) = match self.state {
            State::Authenticating(_) => (true, false, false),
            State::Ready { skl } => (false, true, skl),
            State::Error => (false, false, false),
        };
        macro_rules! serve {
            ($when:expr, $type:ty, $handler:expr) => {
                self.serve::<$type>($when, opcode, data, $handler)
            };
        }
        Some(match opcode {
            Opcode::STATUS => serve!(true, GetStatus, |m, _| Ok(m.status(None))),
            Opcode::STATUS_SID => serve!(!window, WithSid<GetStatus>, |m, WithSid(_, sid)| {
                Ok(WithSid(m.status(Some(sid)), sid))
            }),
            Opcode::PROBE => serve!(window || ready, Probe, |m, Probe(esn)| m.probe(&esn)),
            Opcode::BACK_OFF => {
                serve!(window, BackOff, |_, _| Ok(())).map(|()| self.test_and_announce())
            }
            // The two differ only in what tamper erases.
            Opcode::AUTHENTICATE_1 | Opcode::AUTHENTICATE_2 => {
                serve!(window, Authenticate, |m, Authenticate(esn)| Ok(
                    m.authenticate(esn)
                ))
                .map(|()| self.sender.send(Opcode::IDLE, &()))
            }
            Opcode::INFO => serve!(ready, GetInfo, |m, _| Ok(m.info())),
            Opcode::SKL_MODE => serve!(ready, SklMode, |m, mode| {
                m.state = State::Ready {
                    skl: mode == SklMode::On,
                };
                Ok(())
            }),
            Opcode::KEY_FILL => serve!(skl, Kmm, |m, request| Ok(m.key_fill(&request))),
            Opcode::OPEN_STREAM => serve!(ready, OpenStream, Self::open_stream),
            Opcode::CLOSE_STREAM => serve!(ready, CloseStream, |m, CloseStream { stream }| {
                m.streams.close(stream);
                Ok(())
            }),
            Opcode::ENCRYPT_INIT => {
                serve!(ready, EncryptInit, |m, init| m.start_encrypt(None, init))
            }
            Opcode::DECRYPT_INIT => {
                serve!(ready, DecryptInit, |m, init| m.start_decrypt(None, init))
            }
            Opcode::ENCRYPT => serve!(ready, Encrypt, |m, c| m.blocks.apply(None, Tx, c.block)),
            Opcode::DECRYPT => serve!(ready, Decrypt, |m, c| m.blocks.apply(None, Rx, c.block)),
            Opcode::ENCRYPT_INIT_SID => {
                serve!(ready, WithSid<EncryptInit>, |m, WithSid(c, sid)| {
                    Ok(WithSid(m.start_encrypt(Some(sid), c)?, sid))
                })
            }
            Opcode::DECRYPT_INIT_SID => {
                serve!(ready, WithSid<DecryptInit>, |m, WithSid(c, sid)| {
                    Ok(WithSid(m.start_decrypt(Some(sid), c)?, sid))
                })
            }
            Opcode::ENCRYPT_SID => serve!(ready, WithSid<Encrypt>, |m, WithSid(c, sid)| {
                Ok(WithSid(m.blocks.apply(Some(sid), Tx, c.block)?, sid))
            }),
            Opcode::DECRYPT_SID => serve!(ready, WithSid<Decrypt>, |m, WithSid(c, sid)| {
                Ok(WithSid(m.blocks.apply(Some(sid), Rx, c.block)?, sid))
            }),
            _ => return None,
        })
    }

    fn serve<C: Command>(
        &mut self,
        served: bool,
        opcode: Opcode,
        data: &[u16],
        handler: impl FnOnce(&mut Self, C) -> Result<C::Reply, Reason>,
    ) -> Result<(), Reason> {
        if !served {
            return Err(Reason::COMMAND);
        }
        let reply = handler(self, Reader::whole(data)?)?;
        self.sender.send(opcode.reply(), &reply);
        Ok(())
    }

    fn refuse(&mut self, opcode: Opcode, reason: Reason) {
        self.sender.refuse(opcode, reason);
        if reason == Reason::RNG {
            self.self_test.insert(SelfTest::RNG);
            self.end_all_streams();
            self.state = State::Error;
        }
    }

    fn test_and_announce(&mut self) {
        self.self_test = self_test::run(self.hardware);
        if !self.random.start() {
            self.self_test.insert(SelfTest::RNG);
        }
        self.state = match self.self_test {
            SelfTest::PASSED => State::Authenticating(None),
            _ => State::Error,
        };
        self.sender.send(Opcode::SELF_TEST_DONE, &self.self_test);
        self.sender.mark();
    }

    fn watch_window(&mut self) {
        match self.state {
            State::Authenticating(None) if self.sender.marked_were_read() => {
                let end = Deadline::after_ms(self.hardware, AUTHENTICATION_WINDOW_MS);
                self.state = State::Authenticating(Some(end));
            }
            State::Authenticating(Some(end)) if end.has_passed(self.hardware) => {
                self.erase_all_keys();
                self.events = CipherStatus::ESN_TIMEOUT;
                self.state = State::Error;
                self.sender.send(Opcode::ZEROIZED, &());
            }
            _ => {}
        }
    }

    fn probe(&self, esn: &Esn) -> Result<EsnState, Reason> {
        // A wrong guess costs nothing here, so a short ESN could be found by trying them all.
        if !esn.is_full_length() {
            return Err(Reason::LENGTH);
        }
        Ok(match &self.esn {
            None => EsnState::Blank,
            Some(own) if own == esn => EsnState::Same,
            Some(_) => EsnState::Different,
        })
    }

    fn authenticate(&mut self, esn: Esn) -> Verdict {
        let matches = self.esn.as_ref().is_none_or(|own| *own == esn);
        self.esn = Some(esn);
        self.state = State::Ready { skl: false };
        if matches {
            return Verdict::Accepted;
        }
        self.erase_all_keys();
        Verdict::Erased
    }

    fn status(&self, sid: Option<Sid>) -> Status {
        Status {
            self_test: self.self_test,
            cipher: self.blocks.status(sid, self.events),
        }
    }

    fn info(&self) -> Info {
        let mut info = Info::default();
        info.core_khz = self.hardware.read(register(REG_CORE_KHZ)) as u16;
        info.streams = StreamId::COUNT as u16;
        info.queue_words = (1 << BURST_QUEUE_BITS) - 1;
        info.des_clocks = block_clocks(Algorithm::Des);
        info.aes128_clocks = block_clocks(Algorithm::Aes128);
        info.aes256_clocks = block_clocks(Algorithm::Aes256);
        info.keys = self.keys.count() as u16;
        info.key_capacity = KeyTable::CAPACITY as u16;
        info
    }

    fn key_fill(&mut self, request: &Kmm) -> Kmm {
        key_fill::serve(request, self.keys, |slot| {
            self.streams.end(Some(slot));
            self.blocks.end(Some(slot));
            wipe_round_keys(self.hardware);
        })
    }

    fn erase_all_keys(&mut self) {
        self.end_all_streams();
        self.keys.erase_all();
    }

    fn end_all_streams(&mut self) {
        self.streams.end(None);
        self.blocks.end(None);
        wipe_round_keys(self.hardware);
    }

    fn open_stream(&mut self, request: OpenStream) -> Result<StreamOpened, Reason> {
        let key = self.keys.traffic_key(request.key)?;
        let mi = match request.direction {
            Direction::Encrypt => Some(self.random.mi()?),
            Direction::Decrypt => None,
        };
        self.streams.open(request.stream, request.layout, key, mi);
        let mut reply = StreamOpened {
            algorithm: key.algorithm,
            kid: key.kid,
            ckr: key.slot.ckr(),
            mi,
            check: 0,
        };
        reply.check = reply.checksum(&request);
        Ok(reply)
    }

    fn start_encrypt(
        &mut self,
        sid: Option<Sid>,
        init: EncryptInit,
    ) -> Result<EncryptStarted, Reason> {
        let key = self.keys.traffic_key(init.key)?;
        let iv = self.random.mi()?;
        self.blocks
            .start(sid, Direction::Encrypt, key, init.mode, iv);
        Ok(EncryptStarted {
            algorithm: key.algorithm,
            kid: key.kid,
            iv,
        })
    }

    fn start_decrypt(&mut self, sid: Option<Sid>, init: DecryptInit) -> Result<Ckr, Reason> {
        let key = self
            .keys
            .traffic_key(KeyRef::Id(init.algorithm, init.kid))?;
        self.blocks
            .start(sid, Direction::Decrypt, key, init.mode, init.iv);
        Ok(key.slot.ckr())
    }
}
