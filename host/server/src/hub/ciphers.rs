//! Opening streams and starting block contexts: which key a client gets, and in which mode.

use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::{Ckr, Sln};
use p25scm_driver::wire::command::{DecryptInit, EncryptInit, Mode, OpenAirStream, StreamOpened};
use p25scm_driver::wire::{Opcode, Reader, Reason};
use p25scm_driver::{Direction, Error, KeyRef, Transport};

use super::commands::Dispatcher;
use super::inventory::keys_in_ram;
use super::temporary::Name;
use crate::Access;
use crate::request::words;

pub const ECB_REFUSED: &str = "ECB mode is refused on this socket, because it can forge rekeying commands; use the server's key socket, or start `p25scm serve` with --allow-voice-ecb";

/// A command that starts a block context, without its SID.
#[derive(Clone, Copy)]
pub enum Start {
    Encrypt(EncryptInit),
    Decrypt(DecryptInit),
}

impl Start {
    /// Reads the command and its SID, if it has one. Returns `None` for any other frame. The module
    /// reads frames with the same code, so it refuses any frame that is malformed here.
    pub fn parse(opcode: Opcode, data: &[u16]) -> Option<(Self, &[u16])> {
        let has_sid = matches!(opcode, Opcode::ENCRYPT_INIT_SID | Opcode::DECRYPT_INIT_SID);
        let (data, sid) = data.split_at(data.len().checked_sub(has_sid.into())?);
        let start = match opcode {
            Opcode::ENCRYPT_INIT | Opcode::ENCRYPT_INIT_SID => {
                Self::Encrypt(Reader::whole(data).ok()?)
            }
            Opcode::DECRYPT_INIT | Opcode::DECRYPT_INIT_SID => {
                Self::Decrypt(Reader::whole(data).ok()?)
            }
            _ => return None,
        };
        Some((start, sid))
    }

    pub fn is_ecb(self) -> bool {
        let (Self::Encrypt(EncryptInit { mode, .. }) | Self::Decrypt(DecryptInit { mode, .. })) =
            self;
        mode == Mode::Ecb
    }

    fn key(self) -> KeyRef {
        match self {
            Self::Encrypt(init) => init.key,
            Self::Decrypt(init) => KeyRef::Id(init.algorithm, init.kid),
        }
    }
}

/// A key of the client's own that has an alias in the module.
#[derive(Clone, Copy)]
struct Renamed {
    name: Name,
    alias: Name,
}

impl<T: Transport> Dispatcher<'_, T> {
    /// Opens a stream for the client, and returns the data of the reply.
    pub fn open_stream(&mut self, request: &OpenAirStream) -> Result<Vec<u16>, Error> {
        let refused = |reason| Error::Refused {
            opcode: Opcode::OPEN_STREAM,
            reason,
        };
        let quota = usize::from(self.line.traffic.settings.stream_quota);
        if self
            .calls()
            .is_some_and(|calls| calls.len() >= quota && !calls.has(request.stream))
        {
            return Err(refused(Reason::QUOTA));
        }
        let renamed = self.resolve(Opcode::OPEN_STREAM, request.key)?;
        let key = renamed.map_or(request.key, |key| {
            KeyRef::Id(key.alias.algorithm, key.alias.kid)
        });
        let stream =
            (self.line.open(request.direction, key, request.air)).map_err(|error| match error {
                Error::NoKey(_) => no_key(Opcode::OPEN_STREAM, request.key),
                Error::NoDmr => refused(Reason::MODE),
                Error::DmrCipher => refused(Reason::ALGID),
                other => other,
            })?;
        // Asking afterwards costs the usual stream nothing. No frame has passed yet.
        if stream.ckr() == Ckr(0)
            && let Err(error) = self.refuse_warm_start_key(Opcode::OPEN_STREAM, key)
        {
            return self.line.module.close(stream).and(Err(error));
        }
        self.close_stream(request.stream, Some(stream))?;

        let mut reply = StreamOpened {
            algorithm: stream.algorithm(),
            kid: renamed.map_or(stream.kid(), |key| key.name.kid),
            ckr: renamed.map_or(stream.ckr(), |key| Ckr(key.name.sln.0)),
            mi: match request.direction {
                Direction::Encrypt => Some(self.line.module.position(stream)?.mi),
                Direction::Decrypt => None,
            },
            check: 0,
        };
        reply.check = reply.air_checksum(request);
        let monitor = &self.line.traffic.monitor;
        monitor.call_began(self.peer, request.stream.0, stream, reply.ckr.0, reply.kid);
        Ok(words(&reply))
    }

    /// Starts a block context for the client, and returns the data of the reply.
    pub fn start_block(
        &mut self,
        opcode: Opcode,
        start: Start,
        sid: &[u16],
    ) -> Result<Vec<u16>, Error> {
        let renamed = self.resolve(opcode, start.key())?;
        if let (None, key @ KeyRef::Id(..)) = (renamed, start.key()) {
            self.refuse_warm_start_key(opcode, key)?;
        }
        let mut data = match (start, renamed.map(|key| key.alias)) {
            (Start::Encrypt(init), Some(alias)) => words(&EncryptInit {
                key: KeyRef::Ckr(Ckr(alias.sln.0)),
                ..init
            }),
            (Start::Decrypt(init), Some(alias)) => words(&DecryptInit {
                kid: alias.kid,
                ..init
            }),
            (Start::Encrypt(init), None) => words(&init),
            (Start::Decrypt(init), None) => words(&init),
        };
        data.extend(sid);
        let mut reply = self
            .blocks
            .run(&mut self.line, self.peer.id, opcode, &data)?;
        match (start, renamed, &mut reply[..]) {
            (Start::Encrypt(_), Some(key), [_, kid, ..]) => *kid = key.name.kid.0,
            (Start::Decrypt(_), Some(key), [ckr, ..]) => *ckr = key.name.sln.0,
            _ => {}
        }
        Ok(reply)
    }

    /// Finds the key that this client means. Returns `None` if the module knows the key by the same
    /// name.
    fn resolve(&mut self, opcode: Opcode, key: KeyRef) -> Result<Option<Renamed>, Error> {
        let keys = &mut *self.keys;
        let own = keys.temporary.keys_of(self.peer.id);
        let own = Vec::from_iter(own.filter(|(name, _)| name.answers_to(key)));
        // As in the module, a key in an active keyset comes first, and then the lowest keyset.
        let active = match own.len() {
            0 | 1 => Vec::new(),
            _ => keys
                .inventory
                .active_keysets(&mut self.line, &mut keys.sessions)?,
        };
        let order = |name: &Name| (!active.contains(&name.keyset), name.keyset.0, name.sln.0);
        let is_reserved = self.access == Access::Voice && key == KeyRef::Ckr(Ckr(0));
        match own.into_iter().min_by_key(|(name, _)| order(name)) {
            Some((name, alias)) => Ok(alias.map(|alias| Renamed { name, alias })),
            None if is_reserved || keys.temporary.is_alias(key) => Err(no_key(opcode, key)),
            None => Ok(None),
        }
    }

    /// Hides the key of a Warm-Start from the clients of the voice socket. A Warm-Start leaves its
    /// key in RAM at SLN 0, where the key authenticates rekeying commands.
    fn refuse_warm_start_key(&mut self, opcode: Opcode, key: KeyRef) -> Result<(), Error> {
        if self.access != Access::Voice {
            return Ok(());
        }
        let is_it = keys_in_ram(&mut self.line)?.iter().any(|held| {
            (held.sln, held.lifetime) == (Sln(0), Lifetime::Temporary)
                && Name::of(held).answers_to(key)
        });
        if is_it {
            Err(no_key(opcode, key))
        } else {
            Ok(())
        }
    }
}

/// The module's refusal of a key that it lacks.
fn no_key(opcode: Opcode, key: KeyRef) -> Error {
    let reason = match key {
        KeyRef::Ckr(_) => Reason::CKR,
        KeyRef::Id(..) => Reason::NO_KEY,
    };
    Error::Refused { opcode, reason }
}
