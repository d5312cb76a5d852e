//! Why the module refused a command.

use core::fmt;

/// The reason for a refusal, which is the low octet of the reply `FF`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Reason(pub u8);

macro_rules! reasons {
    ($($name:ident = $code:literal, $text:literal;)*) => {
        impl Reason {
            $(#[doc = concat!("Sent when ", $text, ".")] pub const $name: Self = Self($code);)*
        }

        impl fmt::Display for Reason {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let text = match self.0 {
                    $($code => $text,)*
                    _ => "the reason is not known",
                };
                write!(f, "{text} (reason {:02X})", self.0)
            }
        }
    };
}

reasons! {
    COMMAND = 0x01, "the command is unknown, or not served in this state";
    ARGUMENT = 0x02, "a word of the command has a value that is not allowed";
    LENGTH = 0x03, "the count of data words is wrong";
    RECEIVE = 0x04, "the frame was cut short or damaged";
    CKR = 0x05, "no traffic key has that CKR";
    KID = 0x06, "the key ID is not allowed";
    ALGID = 0x07, "the algorithm is not supported";
    MODE = 0x08, "the mode is not supported";
    INIT = 0x09, "the IV is all zeros";
    NOT_INITIALIZED = 0x0A, "the context has not been started";
    CIPHER = 0x0B, "the flash has failed, or the key's record in it is damaged";
    BUSY = 0x0C, "the ciphers are stopped while the three-wire port is open";
    NO_KEY = 0x0D, "no key has that ALGID and key ID, or that SUID";
    RNG = 0x0E, "the random number generator failed";
    SID = 0x0F, "the stream number is out of range";
    TAMPER = 0x10, "the tamper pin is low, and no key works until it is high again";
    LOCKED = 0x11, "a tamper has wiped the ESN, and the module must be opened again";
    SEALED = 0x12, "the module is sealed, so only its facility and the three-wire port may change its keys";
    QUOTA = 0x80, "the client has as many streams open as its server allows";
}

impl fmt::Debug for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Reason({:02X})", self.0)
    }
}
