//! A radio, on the native firmware unless it is given another module, and a sender for it.

use p25scm_driver::Error;
use p25scm_driver::p25::kmm::{self, Builder, MessageId, ModifyKey, Rsi, Status};
use p25scm_driver::p25::{Algorithm, Ckr, Key, KeyId, KeyName, KeyRecord, KeysetId, Mi, Sln};
use p25scm_driver::wire::checked::{self, Sequence};
use p25scm_driver::wire::command::{
    Command, EncryptInit, GetInfo, KeyFill, KeyRef, Kmm, Lifetime, Mode, OtarMode, SetOtarMode,
    SklMode,
};
use p25scm_driver::wire::{self, Opcode, Reader, Reason, Writer};
use p25scm_otar::agent::{Agent, Handled, Primitives, RsiUpdate, Scm};
use p25scm_otar::{
    Body, Datagram, Header, KeyHandle, KeyItem, KeyRing, Keys, Keyset, KeysetHeading, Mac, Message,
    Protection, Received, Revision, seal, wrap,
};
use p25scm_reference::Cipher;

pub const KMF: Rsi = Rsi::DEFAULT_KMF;
pub const UNIT: Rsi = rsi(1001);
pub const KEK: KeyHandle = handle(0xF5A0);
pub const TEK: KeyHandle = handle(0x0100);

pub const fn rsi(number: u32) -> Rsi {
    Rsi::new(number).unwrap()
}

pub const fn handle(kid: u16) -> KeyHandle {
    KeyHandle::new(Algorithm::Aes256, KeyId(kid))
}

/// The key that an ID stands for.
pub fn key_of(algorithm: Algorithm, kid: u16) -> Key {
    let octet = |at: u32| {
        ((u32::from(kid) + 1)
            .wrapping_mul(0x9E37_79B9)
            .rotate_left(at)
            .wrapping_mul(at * 2 + 77)
            >> 11) as u8
    };
    let with_parity = |octet: u8| octet ^ !octet.count_ones() as u8 & 1;
    Key::new(
        algorithm,
        &(0..algorithm.key_octets() as u32)
            .map(octet)
            .map(with_parity)
            .collect::<Vec<_>>(),
    )
    .unwrap()
}

pub fn key(kid: u16) -> Key {
    key_of(Algorithm::Aes256, kid)
}

pub fn record(sln: u16, kid: u16) -> KeyRecord {
    KeyRecord::new(Sln(sln), KeyId(kid), key(kid))
}

/// The key with this ID, under [`KEK`].
pub fn item(sln: u16, kid: u16) -> KeyItem {
    KeyItem::new(
        Sln(sln),
        KeyId(kid),
        wrap(&key(KEK.kid.0), &key(kid)).unwrap(),
    )
}

pub fn keyset(id: u8, keys: Vec<KeyItem>) -> Keyset {
    Keyset {
        heading: KeysetHeading::new(KeysetId(id), KEK.algid),
        keys,
    }
}

pub fn rekey(id: u8, keys: &[(u16, u16)]) -> Body {
    Body::Rekey(
        KEK,
        vec![keyset(
            id,
            keys.iter().map(|&(sln, kid)| item(sln, kid)).collect(),
        )],
    )
}

pub fn ring(key_handle: KeyHandle) -> KeyRing {
    let mut ring = KeyRing::default();
    ring.add(
        key_handle.kid,
        &key_of(key_handle.algid.algorithm().unwrap(), key_handle.kid.0),
    );
    ring
}

/// A datagram with a MAC under `key`. Unless it is a Warm-Start, it is encrypted under `key` too.
pub fn sealed(key: KeyHandle, header: Header, body: Body) -> Vec<u8> {
    let mac = Mac::under(key, Revision::D);
    let protection = if matches!(body, Body::WarmStart(..)) {
        Protection::mac_only(mac)
    } else {
        Protection::full(mac)
    };
    seal(&Message { header, body }, &mut ring(key), &protection).unwrap()
}

pub fn command(number: u16, body: Body) -> Vec<u8> {
    sealed(TEK, Header::command(KMF, UNIT, number), body)
}

pub fn warm_start(number: u16, kid: u16) -> Vec<u8> {
    sealed(
        handle(kid),
        Header::command(KMF, UNIT, number),
        Body::WarmStart(KEK, KEK.algid, item(0, kid)),
    )
}

/// The body of a response, and whether it has a MAC, which must then be good.
pub fn opened(datagram: &[u8]) -> (Body, bool) {
    let datagram = Datagram::parse(datagram).unwrap();
    let kmm = datagram
        .open(
            &mut datagram
                .encryption
                .map(|outer| ring(outer.key))
                .unwrap_or_default(),
        )
        .unwrap();
    let message = Received::parse(&kmm).unwrap();
    let mac = message
        .mac(Revision::D)
        .inspect(|mac| assert!(message.has_mac(&mut ring(mac.key), mac).unwrap()));
    (message.body().unwrap(), mac.is_some())
}

/// The status of the only response, which must be a negative acknowledgment.
pub fn nak(handled: &Handled) -> Status {
    match &handled
        .responses
        .iter()
        .map(|response| opened(response).0)
        .collect::<Vec<_>>()[..]
    {
        [Body::Nak(verdict)] => verdict.status,
        other => panic!("{}: {other:?}", handled.outcome),
    }
}

/// Which of the three ways of serving OTAR a radio has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Open,
    Sealed,
    /// The radio claims to have only the fourteen primitives, as firmware 0.1.1 does.
    Legacy,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Open, Self::Sealed, Self::Legacy];
}

pub struct Native(pub p25scm_native::Radio, pub Kind);

impl Scm for Native {
    fn transact(&mut self, header: wire::Header, data: &[u16]) -> Result<Vec<u16>, Error> {
        let mut reply = self.0.transact(header, data)?;
        if (self.1, header.opcode()) == (Kind::Legacy, Opcode::INFO) {
            reply.truncate(WORDS_OF_OLD_INFO);
        }
        Ok(reply)
    }
}

/// Words in firmware 0.1.1's reply to Information (`20`).
const WORDS_OF_OLD_INFO: usize = 19;

/// Erases every key, and enters `mode` with the RSI `unit` and these KEKs. The last message number is
/// then 65,534, which leaves two for [`Radio::provision_sealed`].
pub fn set_mode(module: &mut dyn Scm, mode: OtarMode, unit: Rsi, keks: &[KeyRecord]) {
    let old = Primitives(module).addresses().unwrap().individual.0;
    let body = [&[1], &old.0[..], &unit.0, &[0xFF, 0xFE]].concat();
    let change = Kmm::build(|buffer| {
        Builder::command(buffer, MessageId::CHANGE_RSI)
            .put(&body)
            .finish()
    });
    let loads = keks
        .iter()
        .flat_map(|kek| clear_load(kek).octets().to_vec());
    let messages = Kmm::new(&Vec::from_iter(
        change.octets().iter().copied().chain(loads),
    ))
    .unwrap();
    assert_eq!(
        run_checked(module, &SetOtarMode { mode, messages }).unwrap(),
        Status::DONE
    );
}

/// Runs a command that is served only in a checked frame. The driver wraps such a command by
/// itself, but a bare board does not.
pub fn run_checked<C: Command>(module: &mut dyn Scm, request: &C) -> Result<C::Reply, Error> {
    match run(module, request) {
        Err(Error::Refused {
            reason: Reason::COMMAND,
            ..
        }) => {}
        other => return other,
    }
    let mut words = [0; checked::MAX_WORDS];
    let mut out = Writer::new(&mut words[checked::LEAD_WORDS..]);
    out.put(request);
    let inner = C::header(out.words().len());
    let (header, data) = checked::wrap(Opcode::CHECKED, Sequence::NONE, inner, &mut words).unwrap();
    let reply = module.transact(header, data)?;
    let header = wire::Header::new(Opcode::CHECKED.reply(), reply.len());
    let contents = checked::unwrap(header, &reply).unwrap();
    assert_eq!(
        contents.header.opcode(),
        C::OPCODE.reply(),
        "{:04X?}",
        contents.data
    );
    Ok(Reader::whole(contents.data).unwrap())
}

pub fn is_sealed(module: &mut dyn Scm) -> bool {
    run(module, &GetInfo {}).unwrap().otar_mode.is_sealed()
}

pub fn run<C: Command>(module: &mut dyn Scm, request: &C) -> Result<C::Reply, Error> {
    let mut words = [0; wire::MAX_DATA_WORDS];
    let mut out = Writer::new(&mut words);
    out.put(request);
    Ok(Reader::whole(&module.transact(C::header(out.words().len()), out.words())?).unwrap())
}

/// A keyloader's message for one key.
pub fn clear_load(record: &KeyRecord) -> Kmm {
    let KeyRecord { kind, sln, kid, .. } = *record;
    let item = kmm::KeyItem {
        kind,
        erase: false,
        sln,
        kid,
        key: record.key.expose(),
        name: &[],
    };
    Kmm::build(|buffer| {
        ModifyKey::write(
            buffer,
            KeysetId::default_for(sln),
            record.key.algorithm().id(),
            &[item],
        )
        .0
    })
}

/// Loads a clear key, as a keyloader does.
pub fn load(module: &mut dyn Scm, record: &KeyRecord) {
    let message = clear_load(record);
    run(module, &SklMode::On).unwrap();
    let response = run(
        module,
        &KeyFill {
            lifetime: Lifetime::Stored,
            message,
        },
    )
    .unwrap();
    assert_eq!(
        kmm::Message::parse(response.octets()).unwrap().status(),
        Status::DONE
    );
    run(module, &SklMode::Off).unwrap();
}

/// The ID of the key that `name` finds, and the first block of its keystream under a fixed MI.
pub fn fingerprint(module: &mut dyn Scm, name: KeyRef) -> Option<(KeyId, Vec<u8>)> {
    let (key, mode) = (name, Mode::Ofb);
    let started = run(module, &EncryptInit { key, mode }).ok()?;
    let mut block = vec![0; started.algorithm.block_octets()];
    let key = KeyHandle::new(started.algorithm, started.kid);
    Primitives(module)
        .apply_keystream(key, test_mi(), &mut block)
        .unwrap();
    Some((started.kid, block))
}

fn test_mi() -> Mi {
    Mi::new(0x1234_5678_90AB_CDEF).unwrap()
}

pub fn assert_holds(module: &mut dyn Scm, kid: KeyId, key: &Key) {
    let mut expected = [test_mi(), test_mi().next()]
        .map(|mi| mi.get().to_be_bytes())
        .concat();
    expected.truncate(key.algorithm().block_octets());
    // P25 drops the first block.
    (0..2).for_each(|_| Cipher::new(key).encrypt(&mut expected));
    assert_eq!(
        fingerprint(module, KeyRef::Id(key.algorithm(), kid)),
        Some((kid, expected))
    );
}

pub struct Radio<M = Native> {
    pub module: M,
    pub agent: Agent,
}

impl Radio {
    pub fn holding(records: &[KeyRecord]) -> Self {
        let mut radio = Self::on(Native(p25scm_native::Radio::new(1), Kind::Open));
        (records.iter()).for_each(|record| load(&mut radio.module, record));
        radio
    }

    pub fn provisioned() -> Self {
        Self::holding(&[]).provision()
    }

    /// A radio with [`KEK`], [`TEK`] at CKR 100, and the RSI [`UNIT`], whose last number is 0.
    pub fn of(kind: Kind) -> Self {
        let mut radio = Self::holding(&[]);
        radio.module.1 = kind;
        match kind {
            Kind::Sealed => radio.provision_sealed(),
            _ => radio.provision(),
        }
    }

    pub fn restart(&mut self) {
        self.module.0.restart(self.module.0.cells());
        self.agent = Agent::default();
    }

    /// Runs `job` once. Then, for each write that it made, restarts the radio as if the power had
    /// failed just after that write, and runs `check`.
    pub fn cut_after_each_write(
        &mut self,
        job: impl FnOnce(&mut Self),
        mut check: impl FnMut(&mut Self),
    ) {
        let (mut cells, before) = (self.module.0.cells(), self.writes());
        job(self);
        let changes = self
            .module
            .0
            .board
            .0
            .borrow_mut()
            .flash
            .journal
            .split_off(before);
        assert!(!changes.is_empty());
        for change in changes {
            cells.apply(&change);
            self.module.0.restart(cells.clone());
            check(self);
        }
    }

    /// Programs and erases of the radio's flash since it started.
    pub fn writes(&self) -> usize {
        self.module.0.board.0.borrow().flash.journal.len()
    }
}

impl<M: Scm> Radio<M> {
    pub fn on(module: M) -> Self {
        Self {
            module,
            agent: Agent::default(),
        }
    }

    /// Gives the radio [`KEK`], [`TEK`] at CKR 100, and the RSI [`UNIT`].
    pub fn provision(mut self) -> Self {
        load(&mut self.module, &record(0xF001, KEK.kid.0));
        load(&mut self.module, &record(100, TEK.kid.0));
        self.forget_numbers();
        self
    }

    /// Seals the module, and then gives it over the air what [`provision`](Self::provision) loads.
    pub fn provision_sealed(mut self) -> Self {
        set_mode(
            &mut self.module,
            OtarMode::Sealed,
            UNIT,
            &[record(0xF001, KEK.kid.0)],
        );
        let (header, body) = (Header::command(KMF, UNIT, 0), rekey(1, &[(100, TEK.kid.0)]));
        for datagram in [
            warm_start(u16::MAX, 0xEFFF),
            sealed(handle(0xEFFF), header, body),
        ] {
            assert!(self.handle(&datagram).outcome.is_success());
        }
        self
    }

    pub fn forget_numbers(&mut self) {
        self.agent = Agent::default();
        assert_eq!(
            self.primitives().set_rsi(RsiUpdate::Add(UNIT, 0)).unwrap(),
            Status::DONE
        );
    }

    pub fn primitives(&mut self) -> Primitives<'_> {
        Primitives(&mut self.module)
    }

    pub fn handle(&mut self, datagram: &[u8]) -> Handled {
        self.agent.handle(&mut self.module, datagram).unwrap()
    }

    /// Sends a command, and returns the only response, which must have a MAC.
    pub fn ask(&mut self, number: u16, body: Body) -> Body {
        let handled = self.handle(&command(number, body));
        let [response] = &handled.responses[..] else {
            panic!("{handled:?}")
        };
        let (body, has_mac) = opened(response);
        assert!(has_mac, "{body:?}");
        body
    }

    /// The ID of the key at a CKR, which must be the key that it stands for.
    pub fn at(&mut self, ckr: u16) -> Option<u16> {
        let (kid, _) = fingerprint(&mut self.module, KeyRef::Ckr(Ckr(ckr)))?;
        assert_holds(&mut self.module, kid, &key(kid.0));
        Some(kid.0)
    }
}

/// A Rekey under `key` of 512 octets, the most that a message may have, with keys 1 to 10 at those CKRs.
pub fn longest(key: KeyHandle, number: u16) -> Vec<u8> {
    let mut keys: Vec<_> = (1..=10).map(|kid| item(kid, kid)).collect();
    keys[0].name = KeyName::new(&"x".repeat(27)).unwrap();
    if key.algid == Algorithm::Des.id() {
        keys[1].name = KeyName::new("filler").unwrap();
    }
    let datagram = sealed(
        key,
        Header::command(KMF, UNIT, number),
        Body::Rekey(KEK, vec![keyset(1, keys)]),
    );
    assert_eq!(datagram.len(), 14 + 512);
    datagram
}

/// The keys of an AIS rekey command: the KEK, the MAC key, the TEK and the new key.
pub fn ais_keys() -> [KeyRecord; 4] {
    [(0xF001, 1), (2, 2), (3, 3), (4, 4)]
        .map(|(sln, kid)| KeyRecord::new(Sln(sln), KeyId(kid), key_of(Algorithm::Aes128, kid)))
}
