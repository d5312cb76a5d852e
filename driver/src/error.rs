//! What the driver observed when something went wrong.

use std::io;
use std::path::PathBuf;

use p25scm_p25::{KeysetId, Layout, Sln, kmm};
use p25scm_wire::command::KeyRef;
use p25scm_wire::{Opcode, Reason, SelfTest};

use crate::command_name::Named;

/// An error of the driver. No variant holds a key or the ESN, and each message includes its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The transport failed. The next call first resynchronizes with the module.
    #[error("the transfer failed: {0}")]
    Transport(io::Error),
    /// The trace could not be written.
    #[error("cannot write the trace: {0}")]
    Trace(io::Error),
    /// The module did not answer this command: MISO, the wire from the module, stayed low.
    #[error("the module did not answer command {}; check its power, wiring and bitstream", Named(*.0))]
    NoAnswer(Opcode),
    /// MISO, the wire from the module, stayed high.
    #[error("MISO is all ones; check the module's power, wiring and bitstream")]
    AllOnes,
    /// The reply does not have the form that the command calls for.
    #[error("the reply to command {} was damaged; try a lower SCK", Named(*.0))]
    BadReply(Opcode),
    /// The module announced a reset, so its streams are gone. Call
    /// [`Module::reconnect`](crate::Module::reconnect).
    #[error("the module was reset")]
    Reset,
    /// A self test has failed, so the module is in its error state.
    #[error("the module's self test {0}")]
    SelfTest(SelfTest),
    /// The module is in its error state, because its authentication window ran out.
    #[error(
        "no host authenticated within 10 s, so the module is locked; reset it or cut its power. A guarded key store has kept its keys, and an unguarded one has been erased"
    )]
    EsnTimeout,
    /// The module has another ESN than the host's. Nothing has been erased.
    #[error(
        "the module belongs to another ESN, and was left as it is; use the ESN file that it was set up with, or take it over, which erases its keys"
    )]
    WrongEsn,
    /// The module has an ESN, but the host's ESN file does not exist. Nothing has been erased.
    #[error("the module has an ESN, but {} does not exist; the module was left as it is; restore that file, or take the module over, which erases its keys", .0.display())]
    MissingEsnFile(PathBuf),
    /// Neither copy of the key store's root record can be read. Nothing has been erased.
    #[error(
        "both root records of the module's key store are damaged, so its keys cannot be read; the module was left as it is; cut its power and try again, or take it over, which erases its keys"
    )]
    RootsDamaged,
    /// The tamper pin is low. The ESN has not been sent.
    #[error(
        "the module's tamper pin is low, so no key works; close the case or check the wire to tamper_n, and try again"
    )]
    TamperActive,
    /// A tamper came while a command that changes the module was under way. The driver does not
    /// repeat such a command. The next call opens the module again.
    #[error(
        "a tamper interrupted command {}, which may have been carried out in part; check the module's keys, and do it again",
        Named(*.0)
    )]
    Tampered(Opcode),
    /// The module, or the server in between, is too old for what is named. Nothing has changed.
    #[error(
        "{0} needs version 0.2.0 or later of the module's firmware, and of any server in between"
    )]
    Unsupported(&'static str),
    /// A module with firmware 0.1 can be taken over only in its authentication window. Nothing has
    /// been erased.
    #[error("the module is running under another ESN; reset it, and then take it over")]
    NeedsReset,
    /// The module is asleep, and serves nothing until it is woken.
    #[error("the module is asleep; pull wakeup_n low, or reset it")]
    Asleep,
    /// The ESN file could not be read or made.
    #[error("ESN file {}: {cause}", path.display())]
    EsnFile {
        /// The path of the ESN file.
        path: PathBuf,
        /// What is wrong with the file.
        cause: io::Error,
    },
    /// The file of the update key could not be read or made.
    #[error("update key file {}: {cause}", path.display())]
    UpdateKeyFile {
        /// The path of the update key's file.
        path: PathBuf,
        /// What is wrong with the file.
        cause: io::Error,
    },
    /// The firmware was not updated, and the old one is still running.
    #[error("the firmware was not updated: {0}")]
    Update(crate::keys::UpdateError),
    /// The ESN was damaged on the link, so a module with firmware 0.1 took it for a wrong ESN, and
    /// erased its keys.
    #[error("the module read another ESN than was sent, and erased its keys")]
    Erased,
    /// The module refused a command, with the reply `FF`.
    #[error("the module refused command {}: {reason}", Named(*opcode))]
    Refused {
        /// The command that was refused.
        opcode: Opcode,
        /// The module's reason.
        reason: Reason,
    },
    /// There is no such traffic key.
    #[error("the module has no traffic key {}", describe(.0))]
    NoKey(KeyRef),
    /// A key was not loaded or erased. Other keys in the same call may have been.
    #[error("the module refused the key at SLN {sln} of keyset {keyset}: {status}")]
    KeyRefused {
        /// The key's keyset.
        keyset: KeysetId,
        /// The key's storage location number.
        sln: Sln,
        /// The module's reason.
        status: kmm::Status,
    },
    /// The module refused a changeover, so the active keysets are as they were.
    #[error("the module refused to activate keyset {keyset}: {}", if *status == kmm::Status::NO_SUCH_ITEM { "it holds no key".into() } else { status.to_string() })]
    ChangeoverRefused {
        /// The keyset that was to become active.
        keyset: KeysetId,
        /// The module's reason.
        status: kmm::Status,
    },
    /// The module's policy does not let the host load clear keys. Nothing was sent.
    #[error("the module's policy refuses clear keys from the host; nothing was sent to it")]
    ClearKeysRefused,
    /// Every stream is open.
    #[error("all {0} streams are in use; close one first")]
    TooManyStreams(usize),
    /// This client has as many streams open as the server's quota allows.
    #[error(
        "this client has as many streams open as the server allows; close one, or raise --stream-quota of `p25scm serve`"
    )]
    StreamQuota,
    /// The stream was closed, or its key was changed or erased.
    #[error("the stream has ended: it was closed, or its key was changed or erased")]
    StreamEnded,
    /// A receive stream has no message indicator (MI) yet. Call [`seek`](crate::Module::seek)
    /// first.
    #[error("the stream has no MI yet; seek to the call's MI first")]
    NoMi,
    /// A seek was tried on a transmit stream, whose MI only the module may choose.
    #[error("the MI of a transmit stream cannot be set, since the module generates it")]
    TransmitMi,
    /// A frame of the wrong vocoder, an index past the superframe, or low speed data out of place.
    #[error("the frames or their position do not suit a {0} stream")]
    Layout(Layout),
    /// The module's gateware, its firmware or a server in between does not know DMR.
    #[error(
        "this module cannot encrypt or decrypt DMR; write the current bitstream with `p25scm flash`, and upgrade any `p25scm serve` in between"
    )]
    NoDmr,
    /// A DMR stream was to be opened under a DES key.
    #[error("DMR needs an AES-128 or AES-256 key, and this key is for DES")]
    DmrCipher,
    /// A DMR stream was given a message indicator (MI) of 64 bits. [`Mi::dmr`](p25scm_p25::Mi::dmr)
    /// makes one of 32, and [`Air::next_mi`](p25scm_p25::Air::next_mi) steps it.
    #[error("a DMR stream needs an MI of 32 bits, followed by zeros")]
    DmrMi,
    /// A DMR stream was given a frame of the wrong vocoder, an index past the superframe, or low
    /// speed data.
    #[error("the frames or their position do not suit a DMR stream")]
    DmrFrames,
    /// These frames of a transmit stream were damaged on the link. Their keystream is spent, and
    /// the stream has gone on after them.
    #[error(
        "frames were damaged on the link, and their keystream cannot be used again; drop those frames"
    )]
    Lost,
    /// Transfers kept failing their check. A command may have been carried out, but not twice.
    #[error("the link keeps damaging transfers; check the wiring, or try a lower SCK")]
    Damaged,
    /// The ticket is from another batch or from before a `clear`, or the batch has not run.
    #[error("the batch has no result for this ticket")]
    NotRun,
}

impl Error {
    /// Whether a server did not answer within the [time-out](crate::Module::set_timeout).
    pub fn is_timeout(&self) -> bool {
        matches!(self, Self::Transport(error) if error.kind() == io::ErrorKind::TimedOut)
    }
}

fn describe(key: &KeyRef) -> String {
    match key {
        KeyRef::Ckr(ckr) => format!("with CKR {ckr}"),
        KeyRef::Id(algorithm, kid) => format!("with ALGID {} and key ID {kid}", algorithm.id()),
    }
}
