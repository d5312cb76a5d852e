//! Key fill messages into the firmware: from the host, in three-wire frames, and as noise on that wire.

use p25scm_p25::key_fill::three_wire::crc;
use p25scm_p25::kmm::{Builder, MAX_OCTETS, Message, MessageId, Status};
use p25scm_p25::{Algorithm, KeysetId, Suid};
use p25scm_wire::command::{KeyFill, Kmm, KvlMode, Lifetime, ReportedSuid, SklMode, SuidReport};
use p25scm_wire::map::{KFD_PARITY_AT, KFD_SIGNATURE_AT, KFD_VALID_AT};

use crate::input::{step, steps, with_true_length};
use crate::keys::{self, NEW_KID, PAIRS, assert_no_key};
use crate::rig::{Rig, clear_load, provisioned};

/// A KMM from the host. Steps 1 and 2 load into RAM.
const HOST: u8 = 0;
/// A KMM in a good frame, after a key signature.
const FRAME: u8 = 3;
/// Octets on the wire as they are, after a key signature.
const SESSION: u8 = 4;
/// Octets on the wire without a key signature. The higher bits add a parity error, or a pause.
const NOISE: u8 = 5;

const READY_REQUEST: u8 = 0xC0;
const READY: u8 = 0xD0;

pub(crate) const SUID: [u8; 7] = [0xBE, 0xE0, 0x01, 0x23, 0, 0, 7];

pub(crate) fn suids() -> SuidReport {
    let (suid, active) = (Suid(SUID), true);
    SuidReport::new(&[ReportedSuid { suid, active }]).unwrap()
}

pub fn run(input: &[u8]) -> usize {
    Rig::with(provisioned(), |rig| {
        rig.authenticate();
        rig.command(&suids());
        let mut done = 0;
        for (control, data) in steps(input).take(16) {
            let (kind, writes) = (control % 6, rig.writes());
            let kmm = with_true_length(&data[..data.len().min(MAX_OCTETS)]);
            let kmm = if control < 0x80 {
                &kmm
            } else {
                &data[..kmm.len()]
            };
            rig.command(&KvlMode { on: kind >= FRAME });
            let response = match kind {
                FRAME => in_frame(rig, kmm),
                SESSION | NOISE => {
                    done += noise(rig, control, data);
                    continue;
                }
                _ => from_host(rig, kind, kmm),
            };
            let response = Message::parse(&response).expect("the response is a KMM");
            if response.id == MessageId::NAK {
                assert_eq!(rig.writes(), writes, "a refused message changed the flash");
            } else {
                assert!(
                    Message::parse(kmm).is_some(),
                    "a malformed message was served"
                );
            }
            done += usize::from(response.status() == Status::DONE);
        }
        rig.check_flash();
        done
    })
}

fn from_host(rig: &mut Rig<'_>, kind: u8, kmm: &[u8]) -> Vec<u8> {
    let lifetime = [Lifetime::Stored, Lifetime::Ram, Lifetime::Temporary][usize::from(kind)];
    let message = Kmm::new(kmm).unwrap();
    rig.command(&SklMode::On);
    rig.command(&KeyFill { lifetime, message })
        .octets()
        .to_vec()
}

/// Whatever went before, a key signature starts a session in which a good frame gets a good answer.
fn in_frame(rig: &mut Rig<'_>, kmm: &[u8]) -> Vec<u8> {
    signature(rig);
    assert_eq!(send(rig, &[READY_REQUEST]).0, [READY]);
    let (answer, reports) = send(rig, &framed(kmm));
    let kmm = &answer[7..answer.len() - 2];
    assert_eq!((&answer, reports), (&framed(kmm), 1));
    kmm.to_vec()
}

/// Nothing changes unless the host is told of a message.
fn noise(rig: &mut Rig<'_>, control: u8, octets: &[u8]) -> usize {
    match (control % 6, control / 6 % 3) {
        (SESSION, _) => signature(rig),
        (_, 1) => (rig.board().from_keyloader).push_back(1 << KFD_VALID_AT | 1 << KFD_PARITY_AT),
        (_, 2) => rig.wait_ms(5_100),
        _ => {}
    }
    let (writes, (_, reports)) = (rig.writes(), send(rig, octets));
    assert!(
        reports > 0 || rig.writes() == writes,
        "noise changed the flash"
    );
    reports
}

fn signature(rig: &mut Rig<'_>) {
    (rig.board().from_keyloader).extend([1 << KFD_VALID_AT, 1 << KFD_SIGNATURE_AT]);
}

/// What the module sends back, and how many reports it gives the host.
fn send(rig: &mut Rig<'_>, octets: &[u8]) -> (Vec<u8>, usize) {
    let characters = octets
        .iter()
        .map(|&octet| 1 << KFD_VALID_AT | u32::from(octet));
    rig.board().from_keyloader.extend(characters);
    let (mut answer, mut reports) = (Vec::new(), 0);
    loop {
        let was_quiet = rig.board().from_keyloader.is_empty();
        reports += rig.poll().len();
        match rig.board().to_keyloader.pop() {
            Some(octet) => answer.push(octet),
            None if was_quiet => break,
            None => {}
        }
    }
    assert_no_key(&answer);
    (answer, reports)
}

fn framed(kmm: &[u8]) -> Vec<u8> {
    let body = [&[0, 0xFF, 0xFF, 0xFF], kmm].concat();
    let length = (body.len() as u16 + 2).to_be_bytes();
    [&[0xC2][..], &length, &body, &crc(&body).to_le_bytes()].concat()
}

fn message(id: MessageId, body: &[&[u8]]) -> Vec<u8> {
    let kmm = Kmm::build(|buffer| Builder::command(buffer, id).put(&body.concat()).finish());
    kmm.octets().to_vec()
}

pub(crate) fn authentication_key() -> Vec<u8> {
    let body: [&[u8]; 4] = [&[0, 0x80, 0, 0, 1], &SUID, &[0x85, 16], &[0x11; 16]];
    message(MessageId::LOAD_AUTHENTICATION_KEY, &body)
}

/// Messages that a provisioned module carries out.
pub(crate) fn messages() -> Vec<Vec<u8>> {
    let mut all = vec![
        clear_load(&keys::record(keys::handle(Algorithm::Des, 20)))
            .octets()
            .to_vec(),
        authentication_key(),
        message(MessageId::CHANGE_RSI, &[&[1, 0, 3, 0xE9, 0, 3, 0xEA, 0, 5]]),
        message(MessageId::LOAD_CONFIG, &[&[0, 0, 9, 0, 100]]),
        message(MessageId::SESSION_CONTROL, &[&[0, 1, 1]]),
        message(MessageId::ZEROIZE, &[]),
    ];
    let lists: [&[u8]; 8] = [
        &[2],
        &[0x0B],
        &[0xF7],
        &[0xF9],
        &[0xFE],
        &[0xFF],
        &[0xF8, 0, 0, 0, 0, 9],
        &[0xFD, 0, 0, 0, 0, 4],
    ];
    all.extend(lists.map(|body| message(MessageId::INVENTORY_COMMAND, &[body])));
    all.extend(PAIRS.map(|(_, kek)| {
        let (algid, key) = (kek.algid.0, keys::wrapped(kek, 4, NEW_KID).wrapped);
        let item = [1, algid, key.len() as u8, 1, 0, 0, 4, 0, NEW_KID as u8];
        message(
            MessageId::MODIFY_KEY,
            &[&[0, 0, algid], &kek.kid.0.to_be_bytes(), &item, &key],
        )
    }));
    all
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut inactive = keys::record(keys::handle(Algorithm::Aes256, 20));
    inactive.keyset = Some(KeysetId(2));
    let changeover = message(MessageId::CHANGEOVER, &[&[1, 1, 2]]);
    let delete = message(MessageId::DELETE_AUTHENTICATION_KEY, &[&[1], &SUID]);
    let session = [&[READY_REQUEST][..], &framed(&authentication_key())].concat();
    let mut seeds = vec![
        [
            step(HOST, clear_load(&inactive).octets()),
            step(FRAME, changeover),
        ]
        .concat(),
        [
            step(SESSION, session),
            step(NOISE, framed(&delete)),
            step(NOISE, [0xC1]),
            step(NOISE, [0x92]),
        ]
        .concat(),
    ];
    for kmm in messages() {
        seeds.extend([step(HOST, &kmm), step(FRAME, &kmm)]);
    }
    seeds
}
