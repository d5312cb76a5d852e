//! Datagrams into the facility's server, over loopback. Each input is rolled back.

use std::net::UdpSocket;
use std::time::Duration;

use p25scm_kmf::{Event, Kmf, NewUnit, Provisioning, Refusal, Role, Server, Setup, UnitStatus};
use p25scm_otar::signature::Signer;
use p25scm_otar::{
    Body, Datagram, Header, HelloKind, KeyHandle, KeyRing, Message, Received, Verdict,
};
use p25scm_p25::kmm::{KeyStatus, MessageId, Rsi, Status};
use p25scm_p25::{Ckr, Key, KeyId, KeysetId};
use p25scm_reference::Cipher;
use tempfile::TempDir;

use crate::input::{step, steps, with_true_length};
use crate::keys::{self, PAIRS, assert_no_key};
use crate::sender::{self, RAW, seed};

const KMF: Rsi = Rsi::DEFAULT_KMF;

/// By RSI, from 1.
const UNITS: [&str; 6] = ["aes", "des", "shop", "zeroize", "signs", "locked"];

struct Fixture {
    kmf: Kmf,
    /// The shared TEKs, and the temporary key of each unit.
    ring: KeyRing,
    sessions: Vec<KeyHandle>,
    signed: Vec<u8>,
    server: UdpSocket,
    client: UdpSocket,
    _folder: TempDir,
}

thread_local! {
    static FIXTURE: Fixture = Fixture::new().unwrap();
}

fn rsi(unit: usize) -> Rsi {
    Rsi([0, 0, unit as u8 + 1])
}

impl Fixture {
    fn new() -> Result<Self, Box<dyn std::error::Error>> {
        let (folder, mut setup) = (crate::scratch(), Setup::new(KMF));
        setup.first_kid = KeyId(100);
        let kmf = Kmf::create(&folder.path().join("kmf.db"), "fuzz", setup)?;
        let (mut ring, mut sessions) = (KeyRing::default(), Vec::new());
        for (tek, _) in PAIRS {
            let (ckr, key) = (Ckr(tek.kid.0), keys::key(tek));
            kmf.add_ckr(ckr, &ckr.to_string(), key.algorithm())?;
            kmf.import_key(ckr, Role::Active, tek.kid, &key)?;
            ring.add(tek.kid, &key);
        }
        for (unit, name) in UNITS.into_iter().enumerate() {
            let (tek, kek) = PAIRS[usize::from(name == "des")];
            let ukek = keys::record(kek);
            let provisioning = match name {
                "shop" => Provisioning::ShopKey(&ukek),
                _ => Provisioning::Ukek(&ukek),
            };
            kmf.add_unit(
                NewUnit {
                    name,
                    rsi: rsi(unit),
                    serial: name,
                },
                provisioning,
            )?;
            kmf.assign(name, &[Ckr(tek.kid.0)])?;
            match name {
                "zeroize" => kmf.zeroize(name)?,
                "signs" => kmf.require_signature(name, Some(&keys::pem()[2]))?,
                _ => {}
            }
            let first = Datagram::parse(&kmf.forward(name)?[0])?;
            let Body::WarmStart(_, _, item) = Received::parse(&first.payload)?.body()? else {
                panic!("a file starts with a Warm-Start");
            };
            sessions.push(ring.add(item.kid, &unwrap(&ukek.key, &item.wrapped)));
        }
        kmf.set_lockout("locked", true)?;

        let (server, client) = (
            UdpSocket::bind("127.0.0.1:0")?,
            UdpSocket::bind("127.0.0.1:0")?,
        );
        client.connect(server.local_addr()?)?;
        client.set_nonblocking(true)?;
        let hello = Message {
            header: Header::notice(rsi(4), KMF),
            body: Body::Hello(HelloKind::REKEY),
        };
        let signed = hello.signed(&Signer::from_pem(KeyId(1), &keys::pem()[0])?)?;
        Ok(Self {
            kmf,
            ring,
            sessions,
            signed,
            server,
            client,
            _folder: folder,
        })
    }

    fn serve(&self, input: &[u8]) -> usize {
        let (kmf, socket) = (&self.kmf, self.server.try_clone().unwrap());
        let mut server = Server::new(kmf, socket, Duration::from_secs(3600));
        let (mut ring, mut accepted, mut anyone_proven) = (self.ring.clone(), 0, false);
        let mut units = records(kmf);
        for (control, data) in steps(input).take(8) {
            sender::check_round_trip(&with_true_length(data));
            let (datagram, has_mac) = sender::datagram(control, data, &mut ring);
            self.client.send(&datagram).unwrap();
            let mut is_proven = false;
            for (_, event) in server.step().expect("no datagram stops the server") {
                match &event {
                    Event::Refused(Refusal::Barred(unit)) => {
                        assert!(["locked", "zeroize"].contains(&&**unit))
                    }
                    Event::Refused(_) => continue,
                    Event::Request(unit) => {
                        assert_ne!(unit, "locked");
                        assert!(unit != "signs" || has_mac || datagram.ends_with(&self.signed));
                    }
                    _ => is_proven = true,
                }
                accepted += 1;
            }
            assert!(has_mac || !is_proven, "a forgery was believed");
            let before = std::mem::replace(&mut units, records(kmf));
            assert!(is_proven || before == units, "a stranger changed a unit");
            anyone_proven |= is_proven;
            self.check_answers(anyone_proven);
        }
        accepted
    }

    /// Until a unit has proved itself, only notices and Warm-Starts go out.
    fn check_answers(&self, anyone_proven: bool) {
        let mut buffer = [0; 1024];
        while let Ok(length) = self.client.recv(&mut buffer) {
            assert_no_key(&buffer[..length]);
            let datagram = Datagram::parse(&buffer[..length]).unwrap();
            if datagram.encryption.is_some() {
                assert!(anyone_proven, "a stranger was sent a command");
                continue;
            }
            let message = Received::parse(&datagram.payload).unwrap();
            match message.body().unwrap() {
                Body::NoService => {}
                Body::WarmStart(..)
                | Body::RegistrationResponse(_)
                | Body::DeregistrationResponse(_) => {
                    assert_ne!(message.header.destination, rsi(5), "it is locked out");
                }
                other => panic!("{other:?} went out clear"),
            }
        }
    }
}

/// The units, without the two hints that a message with no proof may leave in their status: that
/// something came from the unit's own address, and that the unit may lack its UKEK.
fn records(kmf: &Kmf) -> Vec<UnitStatus> {
    let mut units = kmf.units().unwrap();
    for unit in &mut units {
        unit.heard = unit.heard.map(|_| 0);
        unit.trouble
            .take_if(|trouble| trouble.contains("cannot prove"));
    }
    units
}

/// RFC 3394 without its check, or one DES block.
fn unwrap(kek: &Key, wrapped: &[u8]) -> Key {
    let (cipher, mut halves) = (Cipher::new(kek), wrapped.as_chunks::<8>().0.to_vec());
    let count = halves.len() - 1;
    for step in (0..6 * count).rev() {
        let at = 1 + step % count;
        let mut block = [halves[0], halves[at]];
        block[0][7] ^= step as u8 + 1;
        cipher.decrypt(block.as_flattened_mut());
        [halves[0], halves[at]] = block;
    }
    if count == 0 {
        cipher.decrypt(&mut halves[0]);
    }
    Key::new(kek.algorithm(), halves[count.min(1)..].as_flattened()).unwrap()
}

pub fn run(input: &[u8]) -> usize {
    FIXTURE.with(|fixture| crate::roll_back(&fixture.kmf, || fixture.serve(input)))
}

pub fn seeds() -> Vec<Vec<u8>> {
    let (sessions, signed) =
        FIXTURE.with(|fixture| (fixture.sessions.clone(), fixture.signed.clone()));
    let mut seeds = vec![step(0, signed)];
    for (unit, session) in sessions.into_iter().enumerate() {
        let (notice, tek) = (
            Header::notice(rsi(unit), KMF),
            PAIRS[usize::from(unit == 1)].0,
        );
        let answer = |number, body| {
            seed(
                Header {
                    number: Some(number),
                    ..notice
                },
                body,
                session,
            )
        };
        let done = |kid| {
            vec![KeyStatus {
                algid: tek.algid,
                kid,
                status: Status::DONE,
            }]
        };
        let nak = |status| {
            Body::Nak(Verdict {
                id: MessageId::REKEY,
                number: 2,
                status,
            })
        };
        let warm = answer(1, Body::RekeyAck(MessageId::WARM_START, done(session.kid)));
        let changeover = Body::ChangeoverResponse(vec![(KeysetId(2), KeysetId(1))]);
        let second = match UNITS[unit] {
            "zeroize" => Body::ZeroizeResponse,
            "shop" => Body::RekeyAck(MessageId::REKEY, done(KeyId(0xF002))),
            _ => Body::RekeyAck(MessageId::REKEY, done(tek.kid)),
        };
        let bare = |body| {
            Datagram::clear(
                Message {
                    header: notice,
                    body,
                }
                .bare()
                .unwrap(),
            )
            .to_octets()
        };
        let strangers = [
            Body::Registration(KMF, true),
            Body::Deregistration(KMF),
            Body::UnableToDecrypt(tek, Status::BAD_KEY_ID),
        ];
        seeds.extend([
            [
                seed(notice, Body::Hello(HelloKind::REKEY), tek),
                warm.clone(),
            ]
            .concat(),
            [warm.clone(), answer(2, second), answer(4, changeover)].concat(),
            [
                answer(2, Body::DeleteKeyResponse(done(tek.kid))),
                answer(3, nak(Status::OUT_OF_MEMORY)),
            ]
            .concat(),
            [
                strangers.map(|body| step(RAW, bare(body))).concat(),
                answer(1, nak(Status::BAD_MESSAGE_NUMBER)),
            ]
            .concat(),
        ]);
    }
    seeds
}
