//! The radio's end of over-the-air rekeying (OTAR): a datagram in, and the response out.
//!
//! Each datagram goes through these steps, and nothing changes before the fifth:
//!
//! 1. If it repeats the last command, it gets the [stored answer](receipt).
//! 2. Its outer encryption is removed, and its addresses are checked.
//! 3. Its MAC is [checked](proof). A Warm-Start's MAC is under the key that it brings.
//! 4. Its message number is checked.
//! 5. The keys that protect it are copied into the store, if the command could erase them.
//! 6. The command is [carried out](crate::kmm), and the [answer] is given its MAC, encrypted and
//!    stored.
//! 7. The number is stored, in one write with any change of RSIs or active keysets.
//! 8. The copies of step 5 are removed.
//!
//! After a power cut before step 7, the retry's number is still new, and its keys are still there.
//! After a later power cut, step 1 answers the retry.

mod answer;
mod command;
mod proof;
mod receipt;

use p25scm_p25::kmm::{
    Builder, Header, HelloKind, KeyHandle, Mac, MessageId, Parts, Preamble, Registration,
    ResponseKind, Revision, Rsi, Status, UnableToDecrypt,
};
use p25scm_p25::{KeyKind, Mi};
use p25scm_wire::Reason;
use p25scm_wire::command::OtarMode;
use p25scm_wire::otar::{Fate, Options, Report};

pub use answer::Answer;

use crate::context::{Context, Job, Owner, wipe_round_keys};
use crate::keys::Digest;
use crate::kmm::Commands;
use crate::store::{Record, RecordId};
use crate::{Hardware, mac, sha256};

/// The most records that the endpoint has in the store.
pub const RECORDS: usize = 1 + Guard::COUNT + receipt::PIECES;

/// One of the keys that protect a message.
#[derive(Clone, Copy)]
enum Guard {
    Outer,
    Mac,
    Kek,
}

impl Guard {
    const COUNT: usize = 3;
}

pub struct Endpoint<'m, 'a, 'b, H> {
    hardware: H,
    commands: &'m mut Commands<'a, 'b, H>,
    options: Options,
    report: Report,
    /// The digest of the datagram as it arrived.
    digest: Digest,
    /// How the response gets its MAC, once the message has proved authentic.
    mac: Option<Mac>,
    /// The keys that protect the message, indexed by [`Guard`]. A key that the message does not
    /// use, or that the module lacks, has the ID `RecordId::NONE`.
    guards: [Record; Guard::COUNT],
}

impl<'m, 'a, 'b, H: Hardware> Endpoint<'m, 'a, 'b, H> {
    pub fn new(hardware: H, commands: &'m mut Commands<'a, 'b, H>, mut options: Options) -> Self {
        let mode = commands.keys.store.otar_mode();
        if mode.is_sealed() {
            options = (options.tightened()).with(Options::SESSION_ONLY, mode != OtarMode::Sealed);
        }
        Self {
            hardware,
            commands,
            options,
            report: Report::from_octets(&[0; _]),
            digest: Digest::default(),
            mac: None,
            guards: [(); _].map(|()| Record::none()),
        }
    }

    /// Serves `datagram`, which is decrypted in place. An error means that no MI could be
    /// generated.
    pub fn deliver(
        &mut self,
        datagram: &mut [u8],
        part: u16,
        answer: &mut Answer,
    ) -> Result<(), Reason> {
        self.digest = digest(datagram);
        if self.digest == self.commands.settings.last.datagram && self.recall(answer) {
            return Ok(());
        }
        let Some((preamble, kmm)) = datagram.split_first_chunk_mut() else {
            return Ok(());
        };
        let Some(preamble) = Preamble::from_octets(preamble) else {
            return Ok(());
        };
        let opened = self.open(&preamble, kmm);
        match opened.and_then(|()| Parts::parse(kmm).or(Err(Status::CANNOT_DECRYPT))) {
            Ok(message) => {
                (self.report.header.iter_mut().zip(&*kmm)).for_each(|(to, from)| *to = *from);
                self.serve(&message, digest(kmm), part, answer)
            }
            Err(status) if preamble.is_encrypted() => {
                (self.report.fate, self.report.status) = (Fate::UNDECRYPTABLE, status);
                let body = UnableToDecrypt::body(0, preamble.key, status);
                self.notify(
                    MessageId::UNABLE_TO_DECRYPT,
                    ResponseKind::None,
                    &body,
                    answer,
                )
            }
            Err(_) => Ok(()),
        }
    }

    /// Writes a Hello, a Registration or a Deregistration, under the MAC of an active TEK if there
    /// is one. The host chooses no octet of the message.
    pub fn compose(
        &mut self,
        id: MessageId,
        wants_keys: bool,
        answer: &mut Answer,
    ) -> Result<(), Reason> {
        let (keys, mut response) = (&mut *self.commands.keys, ResponseKind::Immediate);
        let (kmf, has_kek) = (Rsi(keys.settings().kmf_rsi), !keys.keks().is_empty());
        let holds_kek = has_kek && id == MessageId::REGISTRATION;
        let mut body = &Registration { kmf, holds_kek }.to_octets()[..];
        match id {
            MessageId::REGISTRATION | MessageId::DEREGISTRATION => {}
            MessageId::HELLO if wants_keys && has_kek => body = &[HelloKind::REKEY.0],
            MessageId::HELLO if wants_keys => body = &[HelloKind::REKEY_WITHOUT_KEK.0],
            MessageId::HELLO => (body, response) = (&[HelloKind::IDENTIFY.0], ResponseKind::None),
            _ => return Err(Reason::ARGUMENT),
        }
        let tek = keys
            .stored(RecordId::STORED_KEYS)
            .iter()
            .copied()
            .find(|key| {
                KeyKind::at(key.id.sln()) == KeyKind::Tek
                    && keys.settings().is_active(key.id.keyset())
            });
        let key = &mut self.guards[Guard::Mac as usize];
        if !self.options.has(Options::SIGNED) && keys.fetch(tek, key) {
            self.mac = Some(Mac::under(key.handle(), self.revision()));
        }
        self.report.fate = Fate::DONE;
        self.notify(id, response, body, answer)
    }

    /// Writes a message to the facility that answers no command.
    fn notify(
        &mut self,
        id: MessageId,
        response: ResponseKind,
        body: &[u8],
        answer: &mut Answer,
    ) -> Result<(), Reason> {
        let settings = &self.commands.settings;
        let header = Header {
            response,
            ..Header::notice(Rsi(settings.rsis[0].rsi), Rsi(settings.kmf_rsi))
        };
        let length = self.add_mac(Builder::new(answer.message(), id, &header).put(body));
        self.seal(length, answer)
    }

    /// Removes the outer encryption, if there is any.
    fn open(&mut self, preamble: &Preamble, kmm: &mut [u8]) -> Result<(), Status> {
        if preamble.manufacturer > 1 {
            return Err(Status::BAD_MANUFACTURER);
        }
        if preamble.is_encrypted() {
            preamble.key.algid.algorithm().ok_or(Status::BAD_ALGID)?;
            let mi = preamble.mi.ok_or(Status::ZERO_MI)?;
            if !self.find(Guard::Outer, preamble.key) {
                return Err(Status::BAD_KEY_ID);
            }
            self.apply_keystream(mi, kmm);
        }
        Ok(())
    }

    /// Looks for the key that a message names, and returns whether the module has it.
    fn find(&mut self, guard: Guard, key: KeyHandle) -> bool {
        let (keys, record) = (&mut *self.commands.keys, &mut self.guards[guard as usize]);
        // A MAC key that is also the outer key has only the outer key's copy.
        let copies = match guard {
            Guard::Mac => Guard::Outer as u32..Guard::Kek as u32,
            other => other as u32..other as u32 + 1,
        };
        for copy in copies {
            let copy = keys
                .store
                .log
                .index
                .find(RecordId(RecordId::UNFINISHED.0 + copy));
            if keys.fetch(copy.filter(|copy| copy.is(key)), record)
                && record.name() == bytemuck::bytes_of(&self.digest)
            {
                self.commands.is_resumed = true;
                return true;
            }
        }
        let entry = match guard {
            Guard::Kek => keys.by_handle(KeyKind::Kek, key),
            // An open module has a copy of the session's key in RAM, where it hides stored keys.
            _ if keys.store.is_sealed() || self.options.has(Options::SESSION_ONLY) => {
                keys.session(key).or(keys.by_handle(KeyKind::Tek, key))
            }
            _ => keys.by_handle(KeyKind::Tek, key).or(keys.session(key)),
        };
        keys.fetch(entry, record)
    }

    fn guard(&self, guard: Guard) -> Option<&Record> {
        Some(&self.guards[guard as usize]).filter(|key| key.id != RecordId::NONE)
    }

    /// Encrypts or decrypts `octets` in OFB under the outer key, discarding the first block of
    /// keystream.
    fn apply_keystream(&self, mi: Mi, octets: &mut [u8]) {
        let (key, scratch) = (
            &self.guards[Guard::Outer as usize],
            Context::of(self.hardware, Owner::Scratch),
        );
        let (algorithm, mut keystream) = (key.algorithm(), [0; 16]);
        scratch.set_key(key.key());
        scratch.set_mi(mi);
        scratch.run(algorithm, Job::EncryptIv);
        for block in octets.chunks_mut(algorithm.block_octets()) {
            scratch.run(algorithm, Job::Encrypt);
            scratch.block(&mut keystream);
            mac::xor(block, &keystream);
        }
        wipe_round_keys(self.hardware);
    }

    fn revision(&self) -> Revision {
        match self.options.has(Options::REVISION_C) {
            true => Revision::C,
            false => Revision::D,
        }
    }
}

fn digest(octets: &[u8]) -> Digest {
    bytemuck::cast::<_, [Digest; 4]>(sha256::digest(&[octets]))[0]
}
