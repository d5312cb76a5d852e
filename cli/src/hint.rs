//! What to do next, for the errors of libraries that know nothing of this program's commands.

use std::io::{self, ErrorKind};

use p25scm_driver::Error as Driver;
use p25scm_driver::p25::kmm::{MessageId, Status};
use p25scm_driver::wire::Reason;
use p25scm_files::voice::Error as Voice;
use p25scm_kmf::Error as Facility;
use p25scm_otar::agent::Outcome;

pub fn after(error: &anyhow::Error) -> Option<&'static str> {
    error.chain().find_map(|cause| {
        if let Some(p25scm_bench::Error::Driver(error)) = cause.downcast_ref() {
            return driver(error);
        }
        if let Some(p25scm_otar::agent::Error::Module(error)) = cause.downcast_ref() {
            return driver(error);
        }
        (cause.downcast_ref().and_then(driver))
            .or_else(|| voice(cause.downcast_ref()?))
            .or_else(|| facility(cause.downcast_ref()?))
            .or_else(|| system(cause.downcast_ref()?))
    })
}

/// What to do next about an OTAR message that changed nothing.
pub fn outcome(outcome: Outcome) -> Option<&'static str> {
    Some(match outcome {
        Outcome::Refused(MessageId::WARM_START, Status::CANNOT_DECRYPT) => {
            "the module lacks the KEK of this Warm-Start; `kmf unit export-ukek` writes it for `keys load` or `otar seal`. With bound wraps, both ends must use them"
        }
        Outcome::Refused(_, Status::BAD_MAC) => {
            "if the message is genuine, check --revision and --trust, and see --allow in `p25scm otar --help`"
        }
        Outcome::Misaddressed(..) => "`p25scm otar config` shows and sets both RSIs",
        _ => return None,
    })
}

fn driver(error: &Driver) -> Option<&'static str> {
    Some(match error {
        Driver::NoKey(_) => {
            "`p25scm keys list` shows the module's keys, and `p25scm keys load FILE` adds some"
        }
        Driver::Refused {
            reason: Reason::SEALED,
            ..
        } => {
            "have the facility send the change, or run `p25scm otar unseal`, which erases every key"
        }
        Driver::ChangeoverRefused { .. } => "`p25scm keys list` shows the keysets",
        Driver::KeyRefused { .. } => "`p25scm status` shows the room that is left for keys",
        Driver::ClearKeysRefused => {
            "send the keys wrapped, or run `p25scm keys policy anywhere`, which erases every key"
        }
        Driver::WrongEsn | Driver::MissingEsnFile(_) => {
            "give the module's own ESN file with --esn-file; if that file is lost, `p25scm keys zeroize --yes --take-over` erases the keys and takes the module over"
        }
        Driver::RootsDamaged => {
            "`p25scm keys zeroize --take-over` erases the keys and takes the module over"
        }
        Driver::EsnTimeout => "after the reset, `p25scm status` shows whether keys were erased",
        Driver::Tampered(_) => "`p25scm status` shows what the tamper erased",
        Driver::Unsupported(_) => "`p25scm flash` writes the new firmware, and keeps the keys",
        Driver::NoAnswer(_) | Driver::AllOnes | Driver::BadReply(_) | Driver::Damaged => {
            "`p25scm doctor` checks the wiring, and finds the highest clean SCK"
        }
        Driver::SelfTest(_) => {
            "cut the module's power and try again; if that fails, `p25scm flash` programs it again, and keeps its keys"
        }
        Driver::Reset | Driver::Lost | Driver::StreamEnded => "run the command again",
        Driver::Erased => "run `p25scm doctor`, and then load the keys again",
        Driver::TooManyStreams(_) => "wait until another program has closed some streams",
        _ => return None,
    })
}

fn voice(error: &Voice) -> Option<&'static str> {
    Some(match error {
        Voice::Device { cause, .. } => return driver(cause.downcast_ref()?),
        _ if error.is_cut_short() => {
            "if the file is complete, --keep-going saves its frames up to the cut"
        }
        Voice::NoMi => {
            "`p25scm info FILE` shows what the file holds; if the call is not encrypted, give --algid clear"
        }
        Voice::UnlikelySpeech => {
            "compare the check values of `p25scm keys list --check` with those of the key's source"
        }
        Voice::AlreadyEncrypted => "run `p25scm decrypt` on the recording first",
        Voice::Vocoder { .. } => "an .mbe holds any voice, an .imb Phase 1, and an .amb the others",
        _ => return None,
    })
}

fn facility(error: &Facility) -> Option<&'static str> {
    match error {
        Facility::Duplicate { what, .. } if what.starts_with("key ID") => Some(
            "the key needs another ID; a facility that sent it runs `kmf ckr next-kid`, and `ckr replace`",
        ),
        Facility::Missing(_) | Facility::Duplicate { .. } => {
            Some("`kmf unit list`, `kmf group list` and `kmf ckr list` show the records")
        }
        Facility::Damaged => Some("`kmf check` names each damaged key, and says how to repair it"),
        Facility::DamagedKeys(_) => Some(
            "`kmf check` says how to repair each key; `backup` and `restore` go ahead with --allow-damage",
        ),
        Facility::Password => Some(
            "the password comes from --password-file, P25SCM_PASSWORD or a prompt, in that order",
        ),
        _ => None,
    }
}

fn system(error: &io::Error) -> Option<&'static str> {
    Some(match error.kind() {
        ErrorKind::AddrInUse => "stop the program that listens there, or choose another address",
        ErrorKind::AddrNotAvailable => "--bind takes an address of this computer",
        ErrorKind::AlreadyExists => "remove that file, or choose another name",
        _ => return None,
    })
}
