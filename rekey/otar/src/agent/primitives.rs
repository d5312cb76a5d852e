//! Typed calls for the module's fourteen OTAR commands.

use p25scm_driver::{Module, Transport};
use p25scm_p25::kmm::format::NAME_LENGTH;
use p25scm_p25::kmm::{MessageId, Rsi, Status, format_of, kind_of};
use p25scm_p25::{AlgId, KeyId, KeyName, KeysetId, Mi, Sln};
use p25scm_wire::command::{Block, Command, Decrypt, DecryptInit, Lifetime, Mode};
use p25scm_wire::otar::{self, Outcome, Request};
use p25scm_wire::{Header, MAX_DATA_WORDS, Opcode, Reader, Reason, Writer};

use super::outcome::Error;
use crate::fields::{Input, Output};
use crate::{KeyHandle, KeyItem, Keys, KeysetHeading, Mac, Revision};

/// An authenticated secure cryptographic module (SCM), such as a driver's [`Module`].
pub trait Scm {
    /// Sends one frame, and returns the data of its reply.
    fn transact(&mut self, header: Header, data: &[u16]) -> Result<Vec<u16>, p25scm_driver::Error>;
}

impl<T: Transport> Scm for Module<T> {
    fn transact(&mut self, header: Header, data: &[u16]) -> Result<Vec<u16>, p25scm_driver::Error> {
        self.relay(header, data)
    }
}

/// A stored key, as the module lists it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListedKey {
    /// The key's place in its keyset.
    pub sln: Sln,
    /// The key's algorithm and key ID.
    pub key: KeyHandle,
}

/// The addresses that the module keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Addresses {
    /// The module's own radio set identifier (RSI), and the last message number accepted for that
    /// RSI.
    pub individual: (Rsi, u16),
    /// The module's group RSI, and the last message number accepted for that RSI.
    pub group: Option<(Rsi, u16)>,
    /// The RSI of the module's key management facility.
    pub kmf: Rsi,
    /// The message number period: how far a message number may be ahead of the last one.
    pub period: u16,
}

impl Addresses {
    /// Whether the individual RSI and its number are still those of a new module, which takes its
    /// addresses from the first authentic command.
    pub fn are_unset(&self) -> bool {
        (self.individual.0.get(), self.individual.1) == (1, 0)
    }
}

/// A module's algorithms, optional services and messages.
pub type Capabilities = (Vec<AlgId>, Vec<u8>, Vec<MessageId>);

/// The change that Set-RSI makes. Each message number here is the last one accepted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RsiUpdate {
    /// Adds the group RSI, or replaces the individual one.
    Add(Rsi, u16),
    /// Deletes the group RSI.
    Delete(Rsi),
    /// Replaces the first RSI with the second.
    Change(Rsi, Rsi, u16),
    /// Sets an RSI's message number.
    Number(Rsi, u16),
    /// Sets the facility's RSI, and the message number period.
    Kmf(Rsi, u16),
}

/// The OTAR commands on one module. A command that changes something returns the status that a key
/// management message gives for its outcome.
///
/// The implementation of [`Keys`] uses the module's decrypt context that has no stream ID.
pub struct Primitives<'a>(pub &'a mut dyn Scm);

impl Primitives<'_> {
    /// Unwraps `key` under `kek`, and keeps it. If `key.erase` is set, this erases the key at that
    /// place instead.
    pub fn set_key(
        &mut self,
        kek: KeyHandle,
        keyset: KeysetId,
        algid: AlgId,
        key: &KeyItem,
        lifetime: Lifetime,
    ) -> Result<Status, Error> {
        // A length of zero would delete, and a clear key has no business on the link.
        if !key.erase && (key.wrapped.is_empty() || kek.algid == AlgId::CLEAR) {
            return Ok(Status::CANNOT_DECRYPT);
        }
        self.status(Request::SET_KEY, flash_option(lifetime), |out| {
            out.put(&keyset)
                .count(if key.erase { 0 } else { key.wrapped.len() })
                .put(&key.sln);
            if !key.erase {
                out.put(&format_of(key.kind, key.name.octets()))
                    .put(&algid)
                    .put(&key.kid);
                out.put(&u8::from(lifetime == Lifetime::Temporary))
                    .put(&kek);
                out.octets(&key.wrapped).octets(key.name.octets());
            }
        })
    }

    /// Names a keyset that has keys.
    pub fn set_keyset_info(&mut self, heading: &KeysetHeading) -> Result<Status, Error> {
        self.status(Request::SET_KEYSET_INFO, 0, |out| {
            out.put(&heading.id)
                .put(&heading.algid)
                .put(&format_of(heading.kind, heading.name.octets()));
            out.octets(heading.name.octets());
        })
    }

    /// Changes the addresses, in one write.
    pub fn set_rsi(&mut self, update: RsiUpdate) -> Result<Status, Error> {
        let (kind, number, affected, new) = match update {
            RsiUpdate::Add(rsi, number) => (otar::RSI_ADD, number, rsi, Rsi::NONE),
            RsiUpdate::Delete(rsi) => (otar::RSI_DELETE, 0, rsi, Rsi::NONE),
            RsiUpdate::Change(old, new, number) => (otar::RSI_CHANGE, number, old, new),
            RsiUpdate::Number(rsi, number) => (otar::RSI_SET_NUMBER, number, rsi, Rsi::NONE),
            RsiUpdate::Kmf(rsi, period) => (otar::RSI_SET_KMF, period, rsi, Rsi::NONE),
        };
        self.status(Request::SET_RSI, kind, |out| {
            _ = out.put(&number).put(&affected.get()).put(&new.get())
        })
    }

    /// Erases the keys with these IDs: from RAM, and with [`Lifetime::Stored`] from the flash too.
    pub fn delete_key(&mut self, key: KeyHandle, lifetime: Lifetime) -> Result<Status, Error> {
        self.status(Request::DELETE_KEY, flash_option(lifetime), |out| {
            _ = out.put(&[key.algid.0, 0]).put(&key.kid)
        })
    }

    /// Erases a keyset's stored keys and its name.
    pub fn delete_keyset(&mut self, keyset: KeysetId) -> Result<Status, Error> {
        self.status(Request::DELETE_KEYSET, 0, |out| _ = out.put(&keyset))
    }

    /// Makes `new` active, and with `erase` deletes `old`.
    pub fn changeover(
        &mut self,
        old: KeysetId,
        new: KeysetId,
        erase: bool,
    ) -> Result<Status, Error> {
        self.status(Request::CHANGEOVER, 0, |out| {
            _ = out.put(&[old.0, new.0, erase.into()])
        })
    }

    /// Erases every key.
    pub fn zeroize(&mut self) -> Result<Status, Error> {
        self.status(Request::ZEROIZE, 0, |_| {})
    }

    /// Lists all stored keys, or those of one keyset.
    pub fn keys(&mut self, keyset: Option<KeysetId>) -> Result<Vec<ListedKey>, Error> {
        let (request, mut keys) = (
            keyset.map_or(Request::GET_KEY_IDS, |_| Request::GET_KEYSET_KEY_IDS),
            Vec::new(),
        );
        loop {
            let write = |out: &mut Output| {
                keyset.inspect(|keyset| _ = out.put(&[keyset.0, 0]));
                if !keys.is_empty() {
                    out.put(&(keys.len() as u16));
                }
            };
            let page = self.query(request, write, |input| {
                input.take(keyset.map_or(0, |_| 2))?;
                let left = usize::from(input.get::<u16>()?).saturating_sub(keys.len());
                let page = input.repeat(left.min(otar::KEYS_PER_PAGE), |input| {
                    let (sln, ([algid, _], kid)): (_, ([u8; 2], KeyId)) = input.get()?;
                    Ok(ListedKey {
                        sln,
                        key: KeyHandle {
                            algid: AlgId(algid),
                            kid,
                        },
                    })
                })?;
                Ok((page, left <= otar::KEYS_PER_PAGE))
            })?;
            let (page, is_last) = page.unwrap_or((Vec::new(), true));
            keys.extend(page);
            if is_last {
                return Ok(keys);
            }
        }
    }

    /// Lists each keyset, and whether it is active.
    pub fn keysets(&mut self) -> Result<Vec<(KeysetId, bool)>, Error> {
        let keysets = self.query(
            Request::GET_KEYSET_IDS,
            |_| {},
            |input| {
                let [count, _] = input.get()?;
                input.repeat(count.into(), |input| {
                    Ok((input.get()?, input.get::<u8>()? == 1))
                })
            },
        );
        keysets.map(Option::unwrap_or_default)
    }

    /// Reads a keyset's algorithm and name. Returns `None` if the keyset has no keys.
    pub fn keyset_info(&mut self, keyset: KeysetId) -> Result<Option<KeysetHeading>, Error> {
        self.query(
            Request::GET_KEYSET_INFO,
            |out| _ = out.put(&keyset),
            |input| {
                let (heading, format) = (
                    KeysetHeading::new(input.get()?, input.get()?),
                    input.get::<u8>()?,
                );
                let name = input.take((format & NAME_LENGTH).into())?;
                Ok(KeysetHeading {
                    kind: kind_of(format),
                    name: KeyName::from_octets(name).unwrap_or_default(),
                    ..heading
                })
            },
        )
    }

    /// Reads the module's RSIs and message numbers.
    pub fn addresses(&mut self) -> Result<Addresses, Error> {
        let addresses = self.query(
            Request::GET_RSI,
            |out| _ = out.put(&otar::ALL_RSIS),
            |input| {
                let rsi = |input: &mut Input<'_>| input.get::<(u8, Rsi)>().map(|(_, rsi)| rsi);
                let (period, individual, kmf) =
                    (input.get()?, (rsi(input)?, input.get()?), rsi(input)?);
                let ([groups, _], group) = (input.get()?, (rsi(input)?, input.get()?));
                Ok(Addresses {
                    individual,
                    group: (groups > 0).then_some(group),
                    kmf,
                    period,
                })
            },
        );
        addresses?.ok_or_else(bad_reply)
    }

    /// Reads which algorithms, optional services and messages the module supports.
    pub fn capabilities(&mut self) -> Result<Capabilities, Error> {
        let lists = self.query(
            Request::GET_CAPABILITIES,
            |_| {},
            |input| {
                let [count, _] = input.get()?;
                let algorithms = input.repeat(count.into(), Input::get)?;
                input.take(algorithms.len() % 2)?;
                let [services, messages] = input.get()?;
                Ok((
                    algorithms,
                    input.take(services.into())?.to_vec(),
                    input.repeat(messages.into(), Input::get)?,
                ))
            },
        );
        lists?.ok_or_else(bad_reply)
    }

    fn request(
        &mut self,
        request: Request,
        option: u8,
        write: impl FnOnce(&mut Output),
    ) -> Result<(Outcome, Vec<u8>), Error> {
        let mut out = Output::default();
        write(out.put(&[request.0, option]));
        let word = |pair: &[u8]| u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]);
        let words: Vec<_> = out.finish()?.chunks(2).map(word).collect();
        let reply = self
            .0
            .transact(Header::new(Opcode::OTAR, words.len()), &words)?;
        match &reply
            .into_iter()
            .flat_map(u16::to_be_bytes)
            .collect::<Vec<_>>()[..]
        {
            [code, outcome, rest @ ..] if *code == request.confirmation() => {
                Ok((Outcome(*outcome), rest.to_vec()))
            }
            _ => Err(bad_reply()),
        }
    }

    fn status(
        &mut self,
        request: Request,
        option: u8,
        write: impl FnOnce(&mut Output),
    ) -> Result<Status, Error> {
        Ok(self.request(request, option, write)?.0.status())
    }

    /// Sends a request that changes nothing, and reads its answer. Returns `None` if there is no
    /// such item.
    fn query<T>(
        &mut self,
        request: Request,
        write: impl FnOnce(&mut Output),
        read: impl FnOnce(&mut Input<'_>) -> Result<T, crate::Error>,
    ) -> Result<Option<T>, Error> {
        match self.request(request, 0, write)? {
            (Outcome::SUCCESS, reply) => {
                read(&mut Input(&reply)).map(Some).map_err(|_| bad_reply())
            }
            (Outcome::NO_SUCH_ITEM, _) => Ok(None),
            _ => Err(bad_reply()),
        }
    }

    pub(super) fn command<C: Command>(
        &mut self,
        request: &C,
    ) -> Result<C::Reply, p25scm_driver::Error> {
        let mut words = [0; MAX_DATA_WORDS];
        let mut out = Writer::new(&mut words);
        out.put(request);
        let reply = self.0.transact(C::header(out.words().len()), out.words())?;
        Reader::whole(&reply).map_err(|_| p25scm_driver::Error::BadReply(C::OPCODE))
    }

    fn run_blocks(
        &mut self,
        key: KeyHandle,
        mode: Mode,
        iv: Mi,
        data: &mut [u8],
    ) -> Result<(), Error> {
        let algorithm = key.algid.algorithm().ok_or(crate::Error::NoKey(key))?;
        match self.command(&DecryptInit {
            algorithm,
            kid: key.kid,
            mode,
            iv,
        }) {
            Err(p25scm_driver::Error::Refused {
                reason: Reason::NO_KEY,
                ..
            }) => return Err(crate::Error::NoKey(key).into()),
            Err(p25scm_driver::Error::Refused {
                reason: Reason::MODE,
                ..
            }) => return Err(Error::OnlyOfb(key)),
            other => other?,
        };
        let (size, mut dropped) = (algorithm.block_octets(), [0]);
        let dropped = (mode == Mode::Ofb).then_some(&mut dropped[..]);
        for chunk in dropped.into_iter().chain(data.chunks_mut(size)) {
            let mut whole = chunk.to_vec();
            whole.resize(size, 0);
            let block = self.command(&Decrypt {
                block: Block::new(&whole).ok_or_else(bad_reply)?,
            })?;
            chunk.copy_from_slice(block.octets().get(..chunk.len()).ok_or_else(bad_reply)?);
        }
        Ok(())
    }
}

impl Keys for Primitives<'_> {
    type Error = Error;

    fn mac(&mut self, mac: &Mac, covered: &[u8]) -> Result<Vec<u8>, Error> {
        let kind = mac.format.map_or(otar::MAC_DES, |_| otar::MAC_ENHANCED);
        let revision = if mac.revision == Revision::C {
            otar::MAC_REVISION_C
        } else {
            0
        };
        let reply = self.request(Request::CALC_MAC, kind | revision, |out| {
            out.put(&mac.key.algid)
                .put(&mac.format.map_or(0, |format| format.0))
                .put(&mac.key.kid);
            out.put(&(covered.len() as u16)).octets(covered);
        })?;
        match reply {
            (Outcome::SUCCESS, reply) if reply.len() == 2 + mac.octets() => Ok(reply[2..].to_vec()),
            (Outcome::NO_SUCH_ITEM, _) => Err(crate::Error::NoKey(mac.key).into()),
            (Outcome::NOT_PERFORMED, _) => Err(crate::Error::MacFormat.into()),
            _ => Err(bad_reply()),
        }
    }

    fn apply_keystream(&mut self, key: KeyHandle, mi: Mi, data: &mut [u8]) -> Result<(), Error> {
        self.run_blocks(key, Mode::Ofb, mi, data)
    }

    fn decrypt_blocks(&mut self, key: KeyHandle, data: &mut [u8]) -> Result<(), Error> {
        // The command demands an IV, and ECB ignores it.
        self.run_blocks(key, Mode::Ecb, crate::cipher::random_mi()?, data)
    }
}

fn flash_option(lifetime: Lifetime) -> u8 {
    if lifetime == Lifetime::Stored {
        0
    } else {
        otar::RAM_ONLY
    }
}

pub(super) fn bad_reply() -> Error {
    p25scm_driver::Error::BadReply(Opcode::OTAR).into()
}
