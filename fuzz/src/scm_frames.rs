//! SCM frames into the firmware, among cut frames, tampers and pauses.

use p25scm_driver::keys::Update;
use p25scm_p25::{Algorithm, Ckr, KeyId, KeysetId, Layout, Mi, Sln, Suid};
use p25scm_wire::burst::StreamId;
use p25scm_wire::command::*;
use p25scm_wire::map::{
    EVENT_TAMPER_AT, EVENT_WAKEUP_AT, TAG_DATA, TAG_DROPPED, TAG_FIRST_HEADER, TAG_HEADER,
};
use p25scm_wire::{FirmwareVersion, Header, Opcode, image};

use crate::input::{encode, octets, step, steps, words};
use crate::keys::{self, NEW_KID, PAIRS};
use crate::rig::{Rig, esn, provisioned};

/// The count in the header is made true.
const FRAME: u8 = 0;
/// Words as they are: any number of frames, the last perhaps cut.
const SELECT: u8 = 1;
const TAMPER: u8 = 2;
const WAKE: u8 = 3;
const PAUSE: u8 = 4;

pub fn run(input: &[u8]) -> usize {
    Rig::with(provisioned(), |rig| {
        let mut served = 0;
        rig.poll();
        for (control, data) in steps(input).take(32) {
            match (control % 5, &words(data)[..]) {
                (FRAME, [header, data @ ..]) => served += frame(rig, Header(*header), data),
                (SELECT, words) => select(rig, words, control >= 0x80),
                (TAMPER, _) => rig.board().events |= 1 << EVENT_TAMPER_AT,
                (WAKE, _) => rig.board().events |= 1 << EVENT_WAKEUP_AT,
                _ => rig.wait_ms(50 * u32::from(control)),
            }
            if rig.restarting {
                break;
            }
            rig.poll();
        }
        rig.check_flash();
        served
    })
}

/// A whole frame is answered first, and if it is refused then the flash is as it was.
fn frame(rig: &mut Rig<'_>, header: Header, data: &[u16]) -> usize {
    let header = match header {
        Header::ZEROIZE_ALL => header,
        _ => Header::new(header.opcode(), data.len()),
    };
    let (opcode, writes) = (header.opcode(), rig.writes());
    rig.queue_frame(header, &data[..header.count()]);
    let (reply, data) = rig.poll().remove(0);
    if reply.opcode() == Opcode::INVALID {
        assert_eq!(data[0].to_be_bytes()[0], opcode.0);
        assert_eq!(rig.writes(), writes, "a refused {opcode} changed the flash");
        return 0;
    }
    assert_eq!(reply.opcode(), opcode.reply());
    1
}

/// Tags the words as the gateware does. A frame that is left open is dropped, or times out.
fn select(rig: &mut Rig<'_>, words: &[u16], times_out: bool) {
    let (mut left, mut tag) = (0, TAG_FIRST_HEADER);
    for &word in words {
        if left > 0 {
            rig.queue(TAG_DATA, word);
            left -= 1;
        } else {
            rig.queue(std::mem::replace(&mut tag, TAG_HEADER), word);
            left = Header(word).count();
        }
    }
    if left > 0 && !times_out {
        rig.queue(TAG_DROPPED, 0);
    }
    while !rig.restarting && !rig.board().commands.is_empty() {
        rig.poll();
    }
    if left > 0 && times_out {
        rig.wait_ms(101);
    }
}

fn command<C: Command>(request: &C) -> Vec<u8> {
    let data = encode(request);
    step(
        FRAME,
        octets(&[&[C::header(data.len()).0][..], &data].concat()),
    )
}

fn otar(parts: &[&[u8]]) -> Vec<u8> {
    step(FRAME, [&[Opcode::OTAR.0, 0], &parts.concat()[..]].concat())
}

pub fn seeds() -> Vec<Vec<u8>> {
    let running = (block_seeds().into_iter().chain(otar_seeds()))
        .chain(upkeep_seeds())
        .chain(crate::key_fill::messages().into_iter().map(|kmm| {
            let suids = command(&crate::key_fill::suids());
            [
                suids,
                command(&SklMode::On),
                command(&Kmm::new(&kmm).unwrap()),
            ]
            .concat()
        }));
    let mut seeds =
        Vec::from_iter(running.map(|seed| [command(&Authenticate(esn())), seed].concat()));
    seeds.extend([
        [
            command(&Probe(esn())),
            command(&BackOff {}),
            command(&AuthenticateStrictly(esn())),
            step(TAMPER, []),
        ]
        .concat(),
        [
            command(&GetVersion {}),
            step(PAUSE + 250, []),
            command(&GetStatus {}),
        ]
        .concat(),
        [
            step(SELECT, [9, 0, 0x14, 0, 1, 16, 0]),
            command(&GetModel {}),
        ]
        .concat(),
    ]);
    seeds
}

fn block_seeds() -> Vec<Vec<u8>> {
    let (sid, iv) = (
        Sid::new(3).unwrap(),
        Mi::new(0x1234_5678_9ABC_DEF0).unwrap(),
    );
    let mut seeds = Vec::new();
    for ((tek, _), mode) in PAIRS.into_iter().zip([Mode::Ofb, Mode::Ecb, Mode::Ecb]) {
        let (algorithm, kid) = (tek.algid.algorithm().unwrap(), tek.kid);
        let block = Block::new(&[7; 16][..algorithm.block_octets()]).unwrap();
        let encrypt = EncryptInit {
            key: KeyRef::Ckr(Ckr(kid.0)),
            mode,
        };
        let decrypt = DecryptInit {
            algorithm,
            kid,
            mode,
            iv,
        };
        let (key, stream) = (KeyRef::Id(algorithm, kid), StreamId(5));
        let (direction, layout) = (Direction::Encrypt, Layout::Phase1);
        seeds.extend([
            [
                command(&encrypt),
                command(&Encrypt { block }),
                command(&decrypt),
                command(&Decrypt { block }),
            ]
            .concat(),
            [
                command(&WithSid(encrypt, sid)),
                command(&WithSid(Encrypt { block }, sid)),
                command(&WithSid(GetStatus {}, sid)),
            ]
            .concat(),
            [
                command(&WithSid(decrypt, sid)),
                command(&WithSid(Decrypt { block }, sid)),
            ]
            .concat(),
            [
                command(&OpenStream {
                    direction,
                    layout,
                    key,
                    stream,
                }),
                command(&CloseStream { stream }),
            ]
            .concat(),
        ]);
    }
    seeds
}

/// Each of the fourteen, as `docs/otar.md` lays them out.
fn otar_seeds() -> Vec<Vec<u8>> {
    let mut seeds = vec![
        [
            otar(&[&[3, 0, 1, 0x84, 4], b"Name"]),
            otar(&[&[0x0C, 0, 1, 0]]),
        ]
        .concat(),
        [
            otar(&[&[4, 3, 0, 7, 0, 0, 3, 0xE9, 0, 0, 0, 0]]),
            otar(&[&[0x0D, 0, 1, 0, 0, 1]]),
        ]
        .concat(),
        [
            otar(&[&[5, 0, 0x84, 0, 0, 1]]),
            otar(&[&[6, 0, 1, 0]]),
            otar(&[&[8, 0]]),
        ]
        .concat(),
        [9, 0x0A, 0x0E].map(|code| otar(&[&[code, 0]])).concat(),
        otar(&[&[0x0B, 0, 1, 0, 0, 1]]),
    ];
    for ((tek, kek), (kind, format)) in PAIRS.into_iter().zip([(2, 0x41), (3, 0), (2, 0x40)]) {
        let (algid, key) = (tek.algid.0, keys::wrapped(kek, 1, NEW_KID).wrapped);
        let item = [
            2,
            0,
            2,
            key.len() as u8,
            0,
            1,
            0,
            algid,
            0,
            NEW_KID as u8,
            0,
            algid,
        ];
        seeds.extend([
            otar(&[
                &[1, kind, algid, format],
                &tek.kid.0.to_be_bytes(),
                &[0, 20],
                &[0x20; 20],
            ]),
            [
                otar(&[&item, &kek.kid.0.to_be_bytes(), &key]),
                otar(&[&[7, 0, 1, 2, 1, 0]]),
            ]
            .concat(),
        ]);
    }
    seeds
}

fn upkeep_seeds() -> Vec<Vec<u8>> {
    let key = UpdateKey::new(&[3; 32]);
    let image = image::header(&[1])
        .into_iter()
        .chain([1])
        .flat_map(u32::to_le_bytes);
    let version = Some(FirmwareVersion::new([9, 0, 0]));
    let update = Update::sign(&Vec::from_iter(image), version, &key)
        .unwrap()
        .to_octets();
    let (page, tag) = update.split_first_chunk().unwrap();
    let update = [
        UpdateStep::Begin,
        UpdateStep::Page(*page),
        UpdateStep::Finish(tag.try_into().unwrap()),
    ];
    let ram_key = KeyFill {
        lifetime: Lifetime::Temporary,
        message: crate::rig::clear_load(&keys::record(keys::handle(Algorithm::Aes256, 20))),
    };
    let list = |in_ram| {
        command(&ListKeys {
            in_ram,
            keyset: KeysetId(0),
            sln: Sln(0),
        })
    };
    let challenge = AmCalculate {
        suid: Suid(crate::key_fill::SUID),
        seed: [1; 10],
        challenge: [2; 5],
        mechanism: Mechanism::Radio,
    };
    let authentication_key = Kmm::new(&crate::key_fill::authentication_key()).unwrap();
    let by_id = EncryptInit {
        key: KeyRef::Id(Algorithm::Aes256, KeyId(20)),
        mode: Mode::Ofb,
    };
    vec![
        [command(&key), update.map(|step| command(&step)).concat()].concat(),
        [
            command(&SklMode::On),
            command(&ram_key),
            list(true),
            command(&by_id),
            command(&DropTemporaryKeys {}),
        ]
        .concat(),
        [
            command(&crate::key_fill::suids()),
            command(&SklMode::On),
            command(&authentication_key),
            command(&challenge),
        ]
        .concat(),
        [
            list(false),
            command(&Zeroize::new(&[Ckr(1), Ckr(2)]).unwrap()),
            command(&ZeroizeAll {}),
        ]
        .concat(),
        [
            command(&ClearKeyPolicy::Nowhere),
            command(&GetInfo {}),
            command(&ClearKeyPolicy::Anywhere),
        ]
        .concat(),
        [
            command(&Sleep {}),
            step(WAKE, []),
            command(&RunSelfTest {}),
            step(TAMPER, []),
        ]
        .concat(),
        [
            command(&KvlMode { on: true }),
            command(&GetLineStatus {}),
            command(&KvlMode { on: false }),
        ]
        .concat(),
        [
            command(&GetEsn {}),
            command(&GetFlashId {}),
            command(&SetClockRate { code: 1 }),
            command(&BeatShift { on: true }),
        ]
        .concat(),
    ]
}
