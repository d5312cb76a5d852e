//! The stable `code` of every `--json` error. `docs/cli.md` lists the codes.
//!
//! An error gets its code from the first of its causes that has a known type, so a command that
//! passes on a library's error or an [`io::Error`] needs to do nothing. For a message of its own, a
//! command calls [`Code::error`]. Any other error is [`Code::Failed`].

use std::error::Error as StdError;
use std::fmt::{self, Display};
use std::io::{self, ErrorKind};

use p25scm_driver::Error as Driver;
use p25scm_driver::device::OpenError;
use p25scm_driver::spi::OpenError as Spi;
use p25scm_files::keys::Error as KeyFile;
use p25scm_files::voice::Error as Voice;
use p25scm_files::{lines, units};
use p25scm_kmf::Error as Facility;
use p25scm_otar::agent::Error as Agent;

macro_rules! codes {
    ($($variant:ident = $name:literal, retry: $retry:literal;)*) => {
        /// The kind of a failure. Scripts rely on the names, so a name never changes.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code { $($variant),* }

        impl Code {
            #[cfg(test)]
            const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            /// Whether the same command may succeed later, once the cause has passed.
            pub fn is_worth_retrying(self) -> bool {
                match self { $(Self::$variant => $retry),* }
            }
        }
    };
}

codes! {
    NoKey = "no_key", retry: true;
    CutShort = "cut_short", retry: true;
    NoSpace = "no_space", retry: true;
    Busy = "busy", retry: true;
    Unreachable = "unreachable", retry: true;
    Link = "link", retry: true;
    Interrupted = "interrupted", retry: true;
    Io = "io", retry: true;
    Usage = "usage", retry: false;
    BadInput = "bad_input", retry: false;
    Unsupported = "unsupported", retry: false;
    NoMi = "no_mi", retry: false;
    UnlikelySpeech = "unlikely_speech", retry: false;
    NotFound = "not_found", retry: false;
    Exists = "exists", retry: false;
    Permission = "permission", retry: false;
    Password = "password", retry: false;
    Refused = "refused", retry: false;
    NotConfirmed = "not_confirmed", retry: false;
    WrongEsn = "wrong_esn", retry: false;
    Tamper = "tamper", retry: false;
    ModuleFault = "module_fault", retry: false;
    Damaged = "damaged", retry: false;
    Failed = "failed", retry: false;
}

impl Code {
    /// An error that has this code and prints as `message`.
    pub fn error(self, message: impl Display) -> anyhow::Error {
        Coded(self, message.to_string()).into()
    }

    pub fn of(error: &anyhow::Error) -> Self {
        error.chain().find_map(of_cause).unwrap_or(Self::Failed)
    }
}

#[derive(Debug)]
struct Coded(Code, String);

impl Display for Coded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.1)
    }
}

impl StdError for Coded {}

/// The code for one cause, if its type is known. A new type of error gets a line here.
pub fn of_cause(cause: &(dyn StdError + 'static)) -> Option<Code> {
    fn by<E: StdError + 'static>(
        cause: &(dyn StdError + 'static),
        code: impl FnOnce(&E) -> Code,
    ) -> Option<Code> {
        cause.downcast_ref().map(code)
    }
    by(cause, |Coded(code, _)| *code)
        .or_else(|| by(cause, driver))
        .or_else(|| by(cause, opening))
        .or_else(|| by(cause, spi))
        .or_else(|| by(cause, voice))
        .or_else(|| by(cause, key_file))
        .or_else(|| by(cause, facility))
        .or_else(|| by(cause, agent))
        .or_else(|| by(cause, bench))
        .or_else(|| by(cause, unit_list))
        .or_else(|| by(cause, line))
        .or_else(|| by(cause, system))
        .or_else(|| by(cause, |_: &p25scm_gateway::ConfigError| Code::BadInput))
        .or_else(|| by(cause, |_: &p25scm_otar::Error| Code::BadInput))
        .or_else(|| by(cause, |_: &p25scm_otar::ais::Error| Code::BadInput))
        .or_else(|| by(cause, |_: &p25scm_files::parse::Error| Code::BadInput))
        .or_else(|| by(cause, |_: &std::str::Utf8Error| Code::BadInput))
        .or_else(|| simulator(cause))
}

fn driver(error: &Driver) -> Code {
    match error {
        Driver::NoKey(_) => Code::NoKey,
        // A server passes on its refusal of a command as a denied transfer.
        Driver::Transport(cause) if cause.kind() == ErrorKind::PermissionDenied => Code::Permission,
        Driver::Transport(_) | Driver::NoAnswer(_) | Driver::AllOnes | Driver::Asleep => {
            Code::Unreachable
        }
        Driver::BadReply(_) | Driver::Lost | Driver::Damaged => Code::Link,
        Driver::Reset | Driver::StreamEnded => Code::Interrupted,
        Driver::TooManyStreams(_) | Driver::StreamQuota => Code::Busy,
        Driver::WrongEsn | Driver::MissingEsnFile(_) | Driver::NeedsReset => Code::WrongEsn,
        Driver::TamperActive | Driver::Tampered(_) => Code::Tamper,
        Driver::SelfTest(_) | Driver::EsnTimeout | Driver::Erased => Code::ModuleFault,
        Driver::RootsDamaged => Code::Damaged,
        Driver::Unsupported(_) | Driver::NoDmr | Driver::DmrCipher => Code::Unsupported,
        Driver::Trace(cause)
        | Driver::EsnFile { cause, .. }
        | Driver::UpdateKeyFile { cause, .. } => system(cause),
        Driver::Refused { reason, .. } if *reason == p25scm_driver::wire::Reason::BUSY => {
            Code::Busy
        }
        _ => Code::Refused,
    }
}

fn opening(error: &OpenError) -> Code {
    match error {
        OpenError::Spi(cause) => spi(cause),
        OpenError::Socket(cause) if cause.kind() == ErrorKind::PermissionDenied => Code::Permission,
        OpenError::Module(cause) => driver(cause),
        OpenError::Uri(_) | OpenError::NoEsnFile => Code::Usage,
        _ => Code::Unreachable,
    }
}

fn spi(error: &Spi) -> Code {
    match error {
        Spi::InUse(_) => Code::Busy,
        Spi::Permission { .. } => Code::Permission,
        Spi::NotEnabled(_) | Spi::NoChip { .. } => Code::NotFound,
        Spi::Line { cause, .. } | Spi::Device { cause, .. } => system(cause),
        _ => Code::Usage,
    }
}

fn voice(error: &Voice) -> Code {
    match error {
        _ if error.is_cut_short() => Code::CutShort,
        Voice::File { cause, .. } | Voice::Read(cause) | Voice::Write(cause) => system(cause),
        Voice::Device { cause, .. } => of_cause(&**cause).unwrap_or(Code::Failed),
        Voice::Exists(_) => Code::Exists,
        Voice::Protocol(_)
        | Voice::Algorithm { .. }
        | Voice::DmrAlgorithm { .. }
        | Voice::DmrKeyId(_)
        | Voice::Scrambler { .. } => Code::Unsupported,
        Voice::NoMi | Voice::NoKeyId => Code::NoMi,
        Voice::UnlikelySpeech => Code::UnlikelySpeech,
        Voice::Extension(_)
        | Voice::SameFile(_)
        | Voice::NotFolder(_)
        | Voice::MiLength(_)
        | Voice::Vocoder { .. }
        | Voice::FirstIndex { .. } => Code::Usage,
        _ => Code::BadInput,
    }
}

fn key_file(error: &KeyFile) -> Code {
    match error {
        KeyFile::File { cause, .. } => system(cause),
        KeyFile::PasswordNeeded | KeyFile::WrongPassword => Code::Password,
        KeyFile::NoGroup(_) => Code::NotFound,
        _ => Code::BadInput,
    }
}

fn facility(error: &Facility) -> Code {
    match error {
        Facility::Duplicate { .. } => Code::Exists,
        Facility::Missing(_) => Code::NotFound,
        Facility::Password | Facility::PasswordChanged | Facility::Login => Code::Password,
        Facility::Forbidden { .. } => Code::Permission,
        Facility::Damaged | Facility::DamagedKeys(_) => Code::Damaged,
        Facility::File { cause, .. } | Facility::Socket(cause) => system(cause),
        Facility::Database(_) => Code::Io,
        _ => Code::Refused,
    }
}

fn agent(error: &Agent) -> Code {
    match error {
        Agent::Module(cause) => driver(cause),
        Agent::Message(_) => Code::BadInput,
        _ => Code::Refused,
    }
}

fn bench(error: &p25scm_bench::Error) -> Code {
    match error {
        p25scm_bench::Error::Driver(cause) => driver(cause),
        _ => Code::ModuleFault,
    }
}

fn unit_list(error: &units::Error) -> Code {
    match error {
        units::Error::Read(cause) => system(cause),
        _ => Code::BadInput,
    }
}

fn line(error: &lines::Error) -> Code {
    match error {
        lines::Error::Read(cause) => system(cause),
        _ => Code::BadInput,
    }
}

#[cfg(feature = "sim")]
fn simulator(cause: &(dyn StdError + 'static)) -> Option<Code> {
    match cause.downcast_ref()? {
        p25scm_sim::Error::File { cause, .. } | p25scm_sim::Error::Io(cause) => Some(system(cause)),
        _ => None,
    }
}

#[cfg(not(feature = "sim"))]
fn simulator(_: &(dyn StdError + 'static)) -> Option<Code> {
    None
}

fn system(error: &io::Error) -> Code {
    use ErrorKind::*;
    match error.kind() {
        NotFound | AddrNotAvailable => Code::NotFound,
        AlreadyExists => Code::Exists,
        PermissionDenied | ReadOnlyFilesystem => Code::Permission,
        StorageFull | QuotaExceeded | FileTooLarge | OutOfMemory => Code::NoSpace,
        AddrInUse | ResourceBusy | WouldBlock => Code::Busy,
        ConnectionRefused | ConnectionReset | ConnectionAborted | NotConnected | TimedOut
        | HostUnreachable | NetworkUnreachable | NetworkDown => Code::Unreachable,
        Interrupted | BrokenPipe => Code::Interrupted,
        UnexpectedEof => Code::CutShort,
        Unsupported => Code::Unsupported,
        // The project's libraries use `Other` for content that they refuse.
        InvalidData | InvalidInput | IsADirectory | NotADirectory | InvalidFilename | Other => {
            Code::BadInput
        }
        _ => Code::Io,
    }
}

#[cfg(test)]
mod tests {
    use anyhow::anyhow;

    use super::*;

    #[test]
    fn the_manual_lists_every_code_with_its_advice() {
        let manual = include_str!("../../docs/errors.md");
        for code in Code::ALL {
            let row = format!("| `{}` | {} |", code.name(), code.is_worth_retrying());
            assert!(manual.contains(&row), "docs/errors.md lacks {row}");
        }
    }

    #[test]
    fn a_code_is_found_behind_context_and_inside_other_errors() {
        let full = || io::Error::from(ErrorKind::StorageFull);
        let in_device = Voice::Device {
            frame: 1,
            cause: Driver::Damaged.into(),
        };
        for (error, code) in [
            (anyhow!(full()).context("saving"), Code::NoSpace),
            (Voice::Write(full()).into(), Code::NoSpace),
            (in_device.into(), Code::Link),
            (Code::Busy.error("later").context("outer"), Code::Busy),
            (anyhow!("plain"), Code::Failed),
        ] {
            assert_eq!(Code::of(&error), code, "{error:#}");
        }
    }
}
