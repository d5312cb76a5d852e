//! The commands, each tied to its opcode and its reply.

mod block;
mod key_fill;
mod session;
mod stream;

pub use block::{
    Block, Decrypt, DecryptInit, Direction, Encrypt, EncryptInit, EncryptStarted, KeyRef, Mode,
    Sid, WithSid,
};
pub use key_fill::{Kmm, SklMode};
pub use session::{
    Authenticate, BackOff, Esn, EsnState, GetInfo, GetStatus, Info, Probe, Status, Verdict,
};
pub use stream::{CloseStream, OpenStream, StreamOpened};

use crate::{Opcode, Wire};

/// A request that draws one reply.
pub trait Command: Wire {
    /// Its code. The reply has the same with the top bit set.
    const OPCODE: Opcode;
    /// The data of the reply.
    type Reply: Wire;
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
    STATUS: GetStatus => Status,
    SKL_MODE: SklMode => (),
    ENCRYPT_INIT_SID: WithSid<EncryptInit> => WithSid<EncryptStarted>,
    DECRYPT_INIT_SID: WithSid<DecryptInit> => WithSid<p25scm_p25::Ckr>,
    ENCRYPT_SID: WithSid<Encrypt> => WithSid<Block>,
    DECRYPT_SID: WithSid<Decrypt> => WithSid<Block>,
    STATUS_SID: WithSid<GetStatus> => WithSid<Status>,
    INFO: GetInfo => Info,
    PROBE: Probe => EsnState,
    BACK_OFF: BackOff => (),
    OPEN_STREAM: OpenStream => StreamOpened,
    CLOSE_STREAM: CloseStream => (),
    KEY_FILL: Kmm => Kmm,
}
