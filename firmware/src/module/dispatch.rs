//! Which command is served when, and by what.

use p25scm_p25::Algorithm;
use p25scm_wire::burst::{MAX_RUN, StreamId};
use p25scm_wire::command::{
    BeatShift, CloseStream, Esn, Info, KvlMode, Lifetime, OpenAirStreamChecked, SetClockRate,
    SklMode, Version,
};
use p25scm_wire::map::{
    BURST_QUEUE_BITS, KEY_CHANGE_CLOCKS, REG_BEAT_SHIFT, REG_CORE_KHZ, block_clocks, register,
};
use p25scm_wire::{Header, Opcode, Reader, Reason, SelfTest, Writer};

use super::{Core, State};
use crate::flash::Flash;
use crate::kmm::Source;
use crate::store::RecordId;
use crate::{Hardware, keys, otar};

/// A KWD-AE31 of type K, with no options, room for 1,024 keys, and any CKR.
const MODEL: [u8; 12] = *b"SAE31\x0F\xFF\xFF\x04\x00\xFF\xFF";

// Sets of states.
const WINDOW: u8 = 1 << 0;
const READY: u8 = 1 << 1;
const SKL: u8 = 1 << 2;
const KVL: u8 = 1 << 3;
const ERROR: u8 = 1 << 4;
const RUNNING: u8 = READY | SKL;
const AUTHENTICATED: u8 = RUNNING | KVL;
/// Not a state: the command is served only in a checked frame.
const CHECKED: u8 = 1 << 6;
/// Not a state: the command has no data.
const BARE: u8 = 1 << 7;

/// Every command, with the states that serve it.
const COMMANDS: &[(Opcode, u8)] = &[
    (Opcode::ENCRYPT_SID, RUNNING),
    (Opcode::DECRYPT_SID, RUNNING),
    (Opcode::ENCRYPT, RUNNING),
    (Opcode::DECRYPT, RUNNING),
    (Opcode::OPEN_STREAM, RUNNING),
    (Opcode::OPEN_STREAM_CHECKED, RUNNING),
    (Opcode::CLOSE_STREAM, AUTHENTICATED),
    (Opcode::ENCRYPT_INIT, RUNNING),
    (Opcode::DECRYPT_INIT, RUNNING),
    (Opcode::ENCRYPT_INIT_SID, RUNNING),
    (Opcode::DECRYPT_INIT_SID, RUNNING),
    (Opcode::STATUS, WINDOW | AUTHENTICATED | ERROR),
    (Opcode::STATUS_SID, AUTHENTICATED | ERROR),
    (Opcode::AUTHENTICATE_1, WINDOW),
    (Opcode::AUTHENTICATE_2, WINDOW),
    (Opcode::PROBE, WINDOW | AUTHENTICATED),
    (Opcode::OPEN, WINDOW | AUTHENTICATED | CHECKED),
    (
        Opcode::CUSTODY,
        WINDOW | AUTHENTICATED | ERROR | CHECKED | BARE,
    ),
    (Opcode::BACK_OFF, WINDOW | BARE),
    (Opcode::VERSION, WINDOW | AUTHENTICATED | BARE),
    (Opcode::MODEL, WINDOW | AUTHENTICATED | BARE),
    (Opcode::INFO, AUTHENTICATED | BARE),
    (Opcode::ESN, AUTHENTICATED | BARE),
    (Opcode::FLASH_ID, AUTHENTICATED | BARE),
    (Opcode::SLEEP, AUTHENTICATED | BARE),
    (Opcode::CLOCK_RATE, AUTHENTICATED),
    (Opcode::BEAT_SHIFT, AUTHENTICATED),
    (Opcode::SELF_TEST, RUNNING | BARE),
    (Opcode::NOISE, RUNNING | CHECKED | BARE),
    // A blank module whose flash is write-protected gets no further than the error state.
    (Opcode::TEST_FLASH, RUNNING | ERROR | CHECKED | BARE),
    (Opcode::ZEROIZE, AUTHENTICATED),
    (Opcode::LIST_KEYS, AUTHENTICATED),
    (Opcode::KEY_CHECK, RUNNING | CHECKED),
    (Opcode::DROP_TEMPORARY_KEYS, AUTHENTICATED | BARE),
    (Opcode::SET_POLICY, RUNNING),
    (Opcode::SET_OTAR_MODE, RUNNING | CHECKED),
    (Opcode::KVL_MODE, AUTHENTICATED),
    (Opcode::LINE_STATUS, AUTHENTICATED | BARE),
    (Opcode::SKL_MODE, RUNNING),
    (Opcode::KEY_FILL, SKL),
    (Opcode::OTAR, RUNNING),
    (Opcode::AM_CALCULATE, RUNNING),
    (Opcode::SUID_REPORT, AUTHENTICATED),
    (Opcode::SET_UPDATE_KEY, RUNNING),
    (Opcode::LOCK_UPDATE_KEY, RUNNING),
    (Opcode::FIRMWARE_UPDATE, RUNNING),
];

fn rule(opcode: Opcode) -> u8 {
    let found = COMMANDS.iter().find(|rule| rule.0 == opcode);
    found.map_or(0, |rule| rule.1)
}

pub fn is_known(opcode: Opcode) -> bool {
    rule(opcode) != 0
}

impl<H: Hardware> Core<'_, H> {
    /// Carries out a command, or says why not.
    pub(super) fn serve(
        &mut self,
        header: Header,
        data: &mut [u16],
        is_checked: bool,
        out: &mut Writer<'_>,
    ) -> Result<(), Reason> {
        self.scrub |= header.opcode().carries_secrets();
        self.admit(header.opcode(), data, is_checked)?;
        self.execute(header, data, is_checked, out)
    }

    /// Does what must wait until a command's reply is queued.
    pub(super) fn follow_reply(&mut self, opcode: Opcode, outcome: Result<(), Reason>) {
        match (opcode, outcome) {
            (Opcode::AUTHENTICATE_1 | Opcode::AUTHENTICATE_2, Ok(())) => {
                self.sender.send(Opcode::IDLE, &[]);
            }
            (Opcode::BACK_OFF, Ok(())) => self.test_and_announce(),
            (_, Err(Reason::RNG)) => self.fail(SelfTest::RNG),
            _ => {}
        }
    }

    fn admit(&self, opcode: Opcode, data: &[u16], is_checked: bool) -> Result<(), Reason> {
        let rule = Some(rule(opcode)).filter(|rule| is_checked || rule & CHECKED == 0);
        let rule = rule.ok_or(Reason::COMMAND)?;
        let state = match self.state {
            State::Authenticating(_) | State::Locked => WINDOW,
            State::Ready => READY,
            State::Skl => SKL,
            State::Kvl => KVL,
            State::Error => ERROR,
            State::Asleep | State::Restarting => 0,
        };
        // Whatever uses or loads a key is among the commands that the three-wire port stops. The
        // document's authentication is not refused, since its time-out would erase the keys.
        let needs_keys = rule & KVL == 0 && rule & RUNNING != 0 || opcode == Opcode::OPEN;
        match (rule & state, self.state) {
            (0, State::Kvl) if rule & READY != 0 => Err(Reason::BUSY),
            (0, State::Locked) if rule != 0 && self.tamper_active => Err(Reason::TAMPER),
            (0, State::Locked) if rule != 0 => Err(Reason::LOCKED),
            (0, _) => Err(Reason::COMMAND),
            _ if needs_keys && self.tamper_active => Err(Reason::TAMPER),
            _ if rule & BARE != 0 && !data.is_empty() => Err(Reason::LENGTH),
            _ => Ok(()),
        }
    }

    fn execute(
        &mut self,
        header: Header,
        data: &mut [u16],
        is_checked: bool,
        out: &mut Writer<'_>,
    ) -> Result<(), Reason> {
        match header.opcode() {
            opcode @ (Opcode::AUTHENTICATE_1 | Opcode::AUTHENTICATE_2) => {
                let tamper_erases_all = opcode == Opcode::AUTHENTICATE_2;
                out.put(&self.authenticate(Reader::whole(data)?, tamper_erases_all)?);
            }
            Opcode::PROBE => out.put(&self.probe(&Reader::whole(data)?, is_checked)?),
            Opcode::OPEN => out.put(&self.open(Reader::whole(data)?)?),
            Opcode::CUSTODY => {
                let mut custody = self.keys.store.custody();
                custody.tamper_active = self.tamper_active;
                custody.settings_lost = self.keys.settings_lost;
                out.put(&custody);
            }
            Opcode::BACK_OFF => {}
            Opcode::VERSION => out.put(&self.version()),
            Opcode::MODEL => out.put(&MODEL),
            Opcode::INFO => out.put(&self.info()),
            Opcode::ESN => (0..Esn::OCTETS / 2).for_each(|_| out.put(&0u16)),
            Opcode::FLASH_ID => {
                let mut id = [0xFF; 16];
                Flash(self.hardware).unique_id(&mut id[..8]);
                out.put(&id);
            }
            Opcode::SLEEP => self.sleep(),
            Opcode::CLOCK_RATE => {
                if Reader::whole::<SetClockRate>(data)?.code > SetClockRate::MAX_CODE {
                    return Err(Reason::ARGUMENT);
                }
            }
            Opcode::BEAT_SHIFT => {
                let BeatShift { on } = Reader::whole(data)?;
                self.hardware.write(register(REG_BEAT_SHIFT), on.into());
            }
            Opcode::KVL_MODE => match (Reader::whole(data)?, self.state) {
                (KvlMode { on: true }, State::Ready | State::Skl) => {
                    self.stop(State::Kvl);
                    self.port.open();
                }
                (KvlMode { on: false }, State::Kvl) => self.enter(State::Ready),
                _ => {}
            },
            Opcode::LINE_STATUS => {
                if !matches!(self.state, State::Kvl) {
                    self.port.sample();
                }
                out.put(&self.port.status);
            }
            Opcode::SKL_MODE => self.enter(match Reader::whole(data)? {
                SklMode::On => State::Skl,
                SklMode::Off => State::Ready,
            }),
            Opcode::KEY_FILL => self.serve_host_keyloader(data, out)?,
            Opcode::SET_OTAR_MODE => self.set_otar_mode(data, out)?,
            Opcode::OTAR => {
                self.scrub = true;
                otar::serve(self.hardware, &mut self.commands(Source::Air), data, out)?;
            }
            Opcode::ZEROIZE => self.zeroize(header, data)?,
            Opcode::DROP_TEMPORARY_KEYS => {
                self.keys.erase_ram(Some(Lifetime::Temporary));
                self.scrub = true;
            }
            Opcode::SET_POLICY => self.set_policy(Reader::whole(data)?)?,
            opcode @ (Opcode::SELF_TEST
            | Opcode::NOISE
            | Opcode::TEST_FLASH
            | Opcode::LIST_KEYS
            | Opcode::KEY_CHECK
            | Opcode::SET_UPDATE_KEY
            | Opcode::LOCK_UPDATE_KEY
            | Opcode::FIRMWARE_UPDATE
            | Opcode::SUID_REPORT
            | Opcode::AM_CALCULATE) => self.service(opcode, data, out)?,
            Opcode::OPEN_STREAM => out.put(&self.open_stream(Reader::whole(data)?)?),
            Opcode::OPEN_STREAM_CHECKED => {
                let OpenAirStreamChecked(request) = Reader::whole(data)?;
                out.put(&self.open_stream(request)?);
            }
            Opcode::CLOSE_STREAM => {
                let CloseStream { stream } = Reader::whole(data)?;
                self.keys.in_use.streams.close(stream);
            }
            other => self.block_command(other, data, out)?,
        }
        Ok(())
    }

    fn version(&self) -> Version {
        let [_, minor, patch] = self.slots.version().parts();
        let digit = |part: u8| if part < 10 { b'0' + part } else { b'+' };
        Version {
            text: [
                b'A',
                b'4',
                b'.',
                digit(minor),
                b'.',
                digit(patch),
                b' ',
                b' ',
            ],
            checksum: self.slots.checksum(),
        }
    }

    fn info(&self) -> Info {
        let count = |kind| self.keys.index_of(kind).from(kind).len() as u16;
        let mut info = Info::default();
        info.core_khz = self.hardware.read(register(REG_CORE_KHZ)) as u16;
        info.streams = StreamId::COUNT as u16;
        info.queue_words = (1 << BURST_QUEUE_BITS) - 1;
        info.des_clocks = block_clocks(Algorithm::Des);
        info.aes128_clocks = block_clocks(Algorithm::Aes128);
        info.aes256_clocks = block_clocks(Algorithm::Aes256);
        info.keys = count(RecordId::STORED_KEYS);
        info.key_capacity = keys::CAPACITY as u16;
        info.ram_keys = count(RecordId::RAM_KEYS);
        info.ram_key_capacity = keys::RAM_CAPACITY as u16;
        info.authentication_keys = count(RecordId::AUTHENTICATION_KEYS);
        info.damaged_records = self.keys.store.damaged();
        info.policy = self.keys.store.policy();
        info.has_update_key = count(RecordId::UPDATE_KEY) > 0;
        info.update_key_locked = self.keys.store.is_update_key_locked();
        info.checks_stream_numbers = true;
        info.checks_frames = true;
        info.dmr = crate::hardware::has_dmr(self.hardware);
        info.rising_miso = crate::hardware::has_rising_miso(self.hardware);
        info.tests_board = true;
        info.serves_otar = true;
        info.otar_mode = self.keys.store.otar_mode();
        info.run_streams = MAX_RUN.into();
        info.keystream_ahead = true;
        info.key_change_clocks = KEY_CHANGE_CLOCKS;
        info.kvl_mode = matches!(self.state, State::Kvl);
        info.firmware = self.slots.version();
        info
    }
}
