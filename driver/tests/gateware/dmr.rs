//! DMR, whose 32-bit message indicator (MI) the gateware steps.

use p25scm_driver::p25::fec::AirFrame;
use p25scm_driver::p25::{Air, AlgId, Frame, Key, Mi, Position, Vocoder};
use p25scm_driver::{Direction, Error};
use p25scm_reference::Call;
use p25scm_testkit::gateware::booted;
use p25scm_testkit::voice::*;
use p25scm_testkit::{fips_key, open, shared_vector};
use serde_json::Value;

/// The keystream is from `openssl enc -aes-256-ofb`, with the key of FIPS 197, C.3, and the IV
/// 12345678B451463A41D78991A49A6402.
#[test]
fn a_superframe_has_openssl_s_keystream() {
    let mut module = open(booted());
    let key = &load(&mut module, [fips_key().key])[0];
    let stream = (module.open_stream(Direction::Decrypt, by_ckr(key), Air::Dmr)).unwrap();
    let start = Position::start(Mi::dmr(0x1234_5678).unwrap());
    module.seek(stream, start).unwrap();
    let mut frames = [Frame::ambe([0; 7]); 18];
    module.process(stream, &mut frames).unwrap();
    let frame = |digits| Frame::new(Vocoder::Ambe, &hex::decode(digits).unwrap()).unwrap();
    assert_eq!(frames[0], frame("3C30D1A337DD05"));
    assert_eq!(frames[17], frame("D8FC2EF1A79F67"));
    assert_eq!(module.position(stream).unwrap().mi.to_dmr(), 0xB451_463A);
}

#[test]
fn calls_beside_phase_2_agree_with_the_aes_crate() {
    let (mut module, rng) = (open(booted()), &mut rng(20));
    let mut twins = open_dmr_twins(&mut module, rng);
    run_and_check(&mut module, &mut twins, 80, rng);
    assert_eq!(module.damaged_transfers(), 0);
}

#[test]
fn a_des_key_and_a_long_mi_are_refused() {
    let (mut module, rng) = (open(booted()), &mut rng(21));
    let keys = load_random(&mut module, 2, rng);
    let mut open = |key| module.open_stream(Direction::Decrypt, by_ckr(key), Air::Dmr);
    assert!(matches!(open(&keys[0]), Err(Error::DmrCipher)));
    let stream = open(&keys[1]).unwrap();
    let start = position_on(Air::Dmr, rng);
    let as_p25 = module.seek(stream, Position::start(start.mi.next()));
    assert!(matches!(as_p25, Err(Error::DmrMi)));
    let too_far = module.seek(stream, Position { index: 18, ..start });
    assert!(matches!(too_far, Err(Error::DmrFrames)));
}

/// The stream is given only the first MI, so the gateware must step to each later one itself.
#[test]
#[ignore = "reads ../shared"]
fn recordings_of_a_real_radio_decrypt_to_speech() {
    let mut module = open(booted());
    for name in ["dmr_aes128_1", "dmr_aes256_1"] {
        let read = |file| {
            std::fs::read_to_string(shared_vector(&format!("recordings/{name}/{file}"))).unwrap()
        };
        let (facts, json) = (read("key.txt"), read("encrypted.mbe"));
        let secret = facts.lines().find_map(|line| line.strip_prefix("key_hex="));
        let json: Value = serde_json::from_str(&json).unwrap();
        let entries = json["frames"].as_array().unwrap();
        let mi = |entry: &Value| Some(Air::Dmr.parse_mi(entry["encryption_mi"].as_str()?).unwrap());
        let entries = &entries[entries.iter().position(|e| mi(e).is_some()).unwrap()..];
        let algid = AlgId(entries[0]["encryption_algorithm"].as_u64().unwrap() as u8);
        let algorithm = Air::Dmr.algorithm(algid).unwrap();
        let key = Key::new(algorithm, &hex::decode(secret.unwrap()).unwrap()).unwrap();
        let key = &load(&mut module, [key])[0];

        let stream = (module.open_stream(Direction::Decrypt, by_ckr(key), Air::Dmr)).unwrap();
        let start = Position::start(mi(&entries[0]).unwrap());
        module.seek(stream, start).unwrap();
        let mut software = Call::on_air(&key.key, Air::Dmr, start);
        let (mut recorded, mut clear) = (Vec::new(), Vec::new());
        for superframe in entries.chunks(18) {
            let mut frames: Vec<_> = superframe.iter().map(decode).collect();
            recorded.extend(&frames);
            let expected: Vec<_> = frames.iter().map(|&frame| software.apply(frame)).collect();
            let position = module.process(stream, &mut frames).unwrap();
            assert_eq!(
                (Some(position.mi), &frames),
                (mi(&superframe[0]), &expected)
            );
            clear.extend(frames);
        }
        let changes = [&recorded, &clear].map(|frames| median_change_of_pitch(frames));
        assert!(
            clear.len() > 300 && changes[0] > 10 && changes[1] <= 1,
            "{name}: {changes:?}"
        );
    }
    assert_eq!(module.damaged_transfers(), 0);
}

fn decode(entry: &Value) -> Frame {
    let octets = hex::decode(entry["hex"].as_str().unwrap()).unwrap();
    AirFrame::new(Vocoder::Ambe, &octets)
        .unwrap()
        .decode()
        .frame
}

/// The top six bits of a frame change slowly in speech, and at random in ciphertext.
fn median_change_of_pitch(frames: &[Frame]) -> u8 {
    let pitch = |frame: &Frame| frame.octets()[0] >> 2;
    let change = |pair: &[Frame]| pitch(&pair[0]).abs_diff(pitch(&pair[1]));
    let mut changes: Vec<_> = frames.windows(2).map(change).collect();
    changes.sort_unstable();
    changes[changes.len() / 2]
}
