//! A receiver's log, down to the message inside an AIS rekey command.

use std::sync::LazyLock;

use p25scm_files::lines::lines;
use p25scm_otar::ais::nmea::{Payload, Reader, sentences};
use p25scm_otar::ais::{Broadcast, Checksum, Mode, Rekey, Settings};
use p25scm_otar::{Activation, Header, KeyRing, KeysetHeading};
use p25scm_p25::kmm::Rsi;
use p25scm_p25::{KeyId, KeyName, KeysetId, Sln};

use crate::keys::{self, PAIRS};
use crate::rig::UNIT;

/// In the first octet: each sentence's checksum is made true.
const REPAIR: u8 = 0x80;

fn settings(control: u8) -> Settings {
    let mut settings = Settings::default();
    settings.checksum = [
        Checksum::Ignore,
        Checksum::X25,
        Checksum::CcittFalse,
        Checksum::Xmodem,
    ][usize::from(control & 3)];
    settings.mode = [Mode::Ofb, Mode::Ecb, Mode::Cbc][usize::from(control >> 2 & 3) % 3];
    settings
}

pub fn run(input: &[u8]) -> usize {
    static RING: LazyLock<KeyRing> = LazyLock::new(|| {
        let mut ring = KeyRing::default();
        ring.add(PAIRS[2].0.kid, &keys::key(PAIRS[2].0));
        ring
    });
    let Some((&control, log)) = input.split_first() else {
        return 0;
    };
    let (mut reader, mut messages, mut commands) = (Reader::default(), 0, 0);
    let lines = lines(log).map_while(Result::ok).map(|(_, line)| {
        repaired(&line)
            .filter(|_| control & REPAIR != 0)
            .unwrap_or(line)
    });
    for payload in lines.flat_map(|line| reader.push(&line)) {
        messages += 1;
        assert_eq!(payload.octets.len(), payload.bits.div_ceil(8));
        if payload.bits > 0 {
            assert_eq!(
                read_back(&mut Reader::default(), &payload.octets).octets,
                payload.octets
            );
        }
        if let Ok(Some(broadcast)) = Broadcast::decode(&payload, settings(control))
            && let Ok(kmm) = broadcast.open(&mut RING.clone())
        {
            crate::sender::check_round_trip(&kmm);
            commands += 1;
        }
    }
    assert!(messages <= reader.sentences());
    // No log leaves the reader unable to take the next message, or to pass over any other text.
    assert_eq!(read_back(&mut reader, &[0xA7; 106]).octets, [0xA7; 106]);
    reader.push(&String::from_utf8_lossy(log));
    commands
}

fn read_back(reader: &mut Reader, message: &[u8]) -> Payload {
    let parts = sentences(message, 1);
    assert!(parts.iter().all(|part| part.len() <= 80));
    let mut found = Vec::from_iter(parts.iter().flat_map(|part| reader.push(part)));
    assert_eq!(found.len(), 1);
    found.remove(0)
}

fn repaired(line: &str) -> Option<String> {
    let (before, sentence) = line.split_once('!')?;
    let (text, after) = sentence.split_once('*')?;
    let sum = text.bytes().fold(0, |sum, octet| sum ^ octet);
    Some(format!("{before}!{text}*{sum:02X}{}", after.get(2..)?))
}

pub fn seeds() -> Vec<Vec<u8>> {
    let (tek, kek) = PAIRS[2];
    let (key, wrapping) = (keys::key(tek), keys::key(kek));
    let rekey = Rekey {
        mmsi: 366_999_712,
        header: Header::command(Rsi::DEFAULT_KMF, UNIT, 1),
        keyset: KeysetHeading::new(KeysetId(1), tek.algid),
        activation: Activation::new([2030, 1, 2, 3, 4, 5]).unwrap(),
        sln: Sln(4),
        kid: KeyId(4),
        key: &key,
        name: KeyName::default(),
        kek: (kek.kid, &wrapping),
        mac_key: (tek.kid, &key),
        tek: (tek.kid, &key),
    };
    let other = "!AIVDM,1,1,,B,177KQJ5000G?tO`K>RA1wUbN0TKH,0*5C";
    let seed = |control| {
        let mut log = String::new();
        for (part, sentence) in (1..).zip(sentences(&rekey.encode(settings(control)).unwrap(), 3)) {
            log += &match control & 3 {
                0 => format!("{sentence}\n"),
                1 => format!("\\g:{part}-3-77,s:r1,c:1700000000*00\\{sentence}\r\n{other}\r\n"),
                _ => format!("2030-01-02 03:04:05 {sentence},r1,1700000000\n"),
            };
        }
        [&[control], log.as_bytes()].concat()
    };
    [REPAIR, REPAIR | 4, REPAIR | 8, REPAIR | 1, 1, 2, 3]
        .map(seed)
        .into()
}
