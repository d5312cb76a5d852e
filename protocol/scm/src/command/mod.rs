//! The commands, each tied to its opcode and its reply.

mod block;
mod board;
mod custody;
mod info;
mod key_fill;
mod keys;
mod link_layer;
mod list;
mod sealing;
mod session;
mod stream;
mod update;

pub use block::{
    Block, Decrypt, DecryptInit, Direction, Encrypt, EncryptInit, EncryptStarted, KeyRef, Mode,
    Sid, WithSid,
};
pub use board::{BeatShift, FlashTest, GetNoise, NoiseSamples, SetClockRate, Sleep, TestFlash};
pub use custody::{
    Custody, Erasure, GetCustody, GetKeyCheck, KeyCheck, OnTamper, Open, OpenOptions, Opened,
};
pub use info::{GetEsn, GetFlashId, GetInfo, GetModel, GetVersion, Info, Version};
pub use key_fill::{GetLineStatus, KeyFill, KeyFillReport, Kmm, KvlMode, LineStatus, SklMode};
pub use keys::{
    ClearKeyPolicy, DropTemporaryKeys, KeyInfo, KeyPage, Lifetime, ListKeys, Zeroize, ZeroizeAll,
};
pub use link_layer::{AmCalculate, Mechanism, ReportedSuid, SuidReport};
pub use list::List;
pub use sealing::{OtarMode, SetOtarMode};
pub use session::{
    Authenticate, AuthenticateStrictly, BackOff, Esn, EsnState, GetStatus, Probe, RunSelfTest,
    Status, Verdict,
};
pub use stream::{
    CloseStream, OpenAirStream, OpenAirStreamChecked, OpenStream, OpenStreamChecked, StreamOpened,
};
pub use update::{LockUpdateKey, UpdateKey, UpdateStep};

use crate::{Header, Opcode, SelfTest, Wire};

/// A request to which the module sends one reply.
pub trait Command: Wire {
    /// The command's opcode. The reply has the same opcode with the top bit set.
    const OPCODE: Opcode;
    /// The data of the reply.
    type Reply: Wire;

    /// The header that goes ahead of `count` data words.
    fn header(count: usize) -> Header {
        Header::new(Self::OPCODE, count)
    }
}

impl Command for ZeroizeAll {
    const OPCODE: Opcode = Opcode::ZEROIZE;
    type Reply = ();

    fn header(_: usize) -> Header {
        Header::ZEROIZE_ALL
    }
}

macro_rules! commands {
    ($($opcode:ident: $request:ty => $reply:ty,)*) => {$(
        impl Command for $request {
            const OPCODE: Opcode = Opcode::$opcode;
            type Reply = $reply;
        }
    )*};
}

commands! {
    AUTHENTICATE_1: Authenticate => Verdict,
    ENCRYPT_INIT: EncryptInit => EncryptStarted,
    DECRYPT_INIT: DecryptInit => p25scm_p25::Ckr,
    ENCRYPT: Encrypt => Block,
    DECRYPT: Decrypt => Block,
    ZEROIZE: Zeroize => (),
    KVL_MODE: KvlMode => (),
    STATUS: GetStatus => Status,
    FIRMWARE_UPDATE: UpdateStep => Option<u16>,
    ESN: GetEsn => [u8; 32],
    FLASH_ID: GetFlashId => [u8; 16],
    SLEEP: Sleep => (),
    CLOCK_RATE: SetClockRate => (),
    BEAT_SHIFT: BeatShift => (),
    VERSION: GetVersion => Version,
    AUTHENTICATE_2: AuthenticateStrictly => Verdict,
    SKL_MODE: SklMode => (),
    MODEL: GetModel => [u8; 12],
    AM_CALCULATE: AmCalculate => [u8; 4],
    SUID_REPORT: SuidReport => (),
    ENCRYPT_INIT_SID: WithSid<EncryptInit> => WithSid<EncryptStarted>,
    DECRYPT_INIT_SID: WithSid<DecryptInit> => WithSid<p25scm_p25::Ckr>,
    ENCRYPT_SID: WithSid<Encrypt> => WithSid<Block>,
    DECRYPT_SID: WithSid<Decrypt> => WithSid<Block>,
    STATUS_SID: WithSid<GetStatus> => WithSid<Status>,
    INFO: GetInfo => Info,
    PROBE: Probe => EsnState,
    BACK_OFF: BackOff => (),
    OPEN_STREAM: OpenStream => StreamOpened,
    OPEN_STREAM: OpenAirStream => StreamOpened,
    CLOSE_STREAM: CloseStream => (),
    SELF_TEST: RunSelfTest => SelfTest,
    DROP_TEMPORARY_KEYS: DropTemporaryKeys => (),
    SET_UPDATE_KEY: UpdateKey => (),
    LINE_STATUS: GetLineStatus => LineStatus,
    LIST_KEYS: ListKeys => KeyPage,
    SET_POLICY: ClearKeyPolicy => (),
    LOCK_UPDATE_KEY: LockUpdateKey => (),
    OPEN_STREAM_CHECKED: OpenStreamChecked => StreamOpened,
    OPEN_STREAM_CHECKED: OpenAirStreamChecked => StreamOpened,
    OPEN: Open => Opened,
    CUSTODY: GetCustody => Custody,
    KEY_CHECK: GetKeyCheck => KeyCheck,
    SET_OTAR_MODE: SetOtarMode => p25scm_p25::kmm::Status,
    TEST_FLASH: TestFlash => FlashTest,
    NOISE: GetNoise => NoiseSamples,
    KEY_FILL: Kmm => Kmm,
    KEY_FILL: KeyFill => Kmm,
}
