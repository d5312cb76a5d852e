//! The standards' examples, other implementations' output, and recordings of real radios.

use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::{Algorithm, Frame, KeyId, KeyRecord, Layout, Mi, Position};
use p25scm_driver::wire::burst::{CONTINUE, Record, StreamId};
use p25scm_driver::wire::command::{Block, Decrypt, DecryptInit, Encrypt, EncryptInit, Mode};
use p25scm_driver::{Module, Stream};
use p25scm_files::voice::{self, BoxedError, Decryptor, Encryptor};
use p25scm_sim::Simulator;
use p25scm_testkit::gateware::{Pins, booted};
use p25scm_testkit::voice::*;
use p25scm_testkit::{open, shared_vector};
use serde_json::Value;

fn text<'a>(vector: &'a Value, field: &str) -> &'a str {
    vector[field].as_str().unwrap()
}

fn mi(value: &Value) -> Mi {
    value.as_str().unwrap().parse().unwrap()
}

/// A receive stream at the start of `mi`. It is the only one open, so its number is 0.
fn receive(module: &mut Module<Simulator>, key: &KeyRecord, layout: Layout, mi: Mi) -> Stream {
    let stream = module.open_receive(by_ckr(key), layout).unwrap();
    module.seek(stream, Position::start(mi)).unwrap();
    stream
}

/// What the gateware's register holds for stream 0, asked without the driver, which would know.
fn mi_in_gateware(module: &mut Module<Simulator>) -> Mi {
    let mut mosi = vec![CONTINUE, Record::GetMi.header(StreamId(0))];
    mosi.resize(32, 0);
    let miso = module.transport_mut().words(&mosi);
    let result: Vec<_> = miso[2..].iter().skip_while(|&&word| word == 0).collect();
    // That record must not be in the driver's next check value.
    let check = [CONTINUE, Record::Check.header(StreamId(0))]
        .into_iter()
        .chain([0; 16]);
    module.transport_mut().words(&check.collect::<Vec<_>>());
    Mi::new(
        result[1..5]
            .iter()
            .fold(0, |mi, &&word| mi << 16 | u64::from(word)),
    )
    .unwrap()
}

/// OFB from the block commands, dropped block included.
fn keystream(module: &mut Module<Simulator>, key: &KeyRecord, iv: Mi, octets: usize) -> Vec<u8> {
    let (algorithm, kid, mode) = (key.key.algorithm(), key.kid, Mode::Ofb);
    module
        .command(&DecryptInit {
            algorithm,
            kid,
            mode,
            iv,
        })
        .unwrap();
    let block = Block::new(&[0; 16][..algorithm.block_octets()]).unwrap();
    let blocks = std::iter::repeat_with(|| module.command(&Decrypt { block }).unwrap());
    blocks
        .flat_map(|block| block.octets().to_vec())
        .take(octets)
        .collect()
}

fn check(module: &mut Module<Simulator>, vector: &Value) {
    let (id, kind) = (text(vector, "id"), text(vector, "kind"));
    let secret = match vector["key"].as_str() {
        Some(octets) => key(text(vector, "alg"), octets),
        None => key("aes128", &"11".repeat(16)),
    };
    let key = &load(module, [secret])[0];
    let octets = |field| hex::decode(text(vector, field)).unwrap();
    let dropped = key.key.algorithm().block_octets();
    match kind {
        "mi_chain" => {
            let chain: Vec<_> = vector["mi"].as_array().unwrap().iter().map(mi).collect();
            let layout = if id.starts_with("nxdn") {
                Layout::Nxdn
            } else {
                Layout::Phase2
            };
            let stream = receive(module, key, layout, chain[0]);
            for next in &chain[1..] {
                let mut superframe = frames(layout, layout.frames_per_mi().into(), &mut rng(0));
                module.process(stream, &mut superframe).unwrap();
                assert_eq!(mi_in_gateware(module), *next, "{id}");
            }
            module.close(stream).unwrap();
        }
        "mi_expand" => {
            module
                .command(&EncryptInit {
                    key: by_ckr(key),
                    mode: Mode::Ecb,
                })
                .unwrap();
            let block = Block::new(&octets("iv")).unwrap();
            let first = module.command(&Encrypt { block }).unwrap();
            assert_eq!(
                keystream(module, key, mi(&vector["mi"]), 16),
                first.octets(),
                "{id}"
            );
        }
        "keystream" => {
            let (start, expected) = (
                dropped + vector["offset"].as_u64().unwrap() as usize,
                octets("keystream"),
            );
            let found = keystream(module, key, mi(&vector["mi"]), start + expected.len());
            assert_eq!(found[start..], expected, "{id}");
        }
        "data" => {
            let plaintext = octets("plaintext");
            let stream = keystream(module, key, mi(&vector["mi"]), dropped + plaintext.len());
            let found: Vec<_> = plaintext
                .iter()
                .zip(&stream[dropped..])
                .map(|(a, b)| a ^ b)
                .collect();
            assert_eq!(found, octets("ciphertext"), "{id}");
        }
        _ => {
            let layout = match text(vector, "mode") {
                "p25p1" => Layout::Phase1,
                "p25p2" => Layout::Phase2,
                _ => Layout::Nxdn,
            };
            let frames = |field: &str| -> Vec<_> {
                let frame =
                    |hex: &Value| Frame::new(layout.vocoder(), &hex::decode(hex.as_str()?).ok()?);
                vector[field]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|hex| frame(hex).unwrap())
                    .collect()
            };
            for (from, to) in [("plaintext", "ciphertext"), ("ciphertext", "plaintext")] {
                let (stream, mut found) = (
                    receive(module, key, layout, mi(&vector["mi"])),
                    frames(from),
                );
                module.process(stream, &mut found).unwrap();
                assert_eq!(found, frames(to), "{id}");
                if let Some(next) = vector.get("next_mi") {
                    assert_eq!(mi_in_gateware(module), mi(next), "{id}");
                }
                module.close(stream).unwrap();
            }
        }
    }
}

/// Checks the verified P25 and NXDN vectors for our ciphers, and returns their count.
fn check_all(json: &str) -> usize {
    let (all, mut module): (Value, _) = (serde_json::from_str(json).unwrap(), open(booted()));
    let ours = all["vectors"].as_array().unwrap().iter().filter(|vector| {
        ["mi_chain", "mi_expand", "keystream", "data", "voice"].contains(&text(vector, "kind"))
            && vector["verified"] == true
            && !text(vector, "id").contains("dmr")
    });
    let count = ours
        .inspect(|vector| check(&mut module, vector))
        .fold(0, |count, _| count + 1);
    assert_eq!(module.damaged_transfers(), 0);
    count
}

#[test]
fn published_vectors() {
    let json = std::fs::read_to_string(p25scm_testkit::vector("air.json")).unwrap();
    assert_eq!(check_all(&json), 24);
}

#[test]
#[ignore = "reads ../shared"]
fn all_shared_vectors() {
    let json = std::fs::read_to_string(shared_vector("air-vectors.json")).unwrap();
    assert_eq!(check_all(&json), 30);
}

/// Encrypts under a given MI, which only a receive stream allows: the XOR is the same.
struct Replay {
    module: Module<Simulator>,
    stream: Stream,
    first: Option<Mi>,
}

impl Decryptor for Replay {
    fn decrypt(
        &mut self,
        _: Layout,
        _: Algorithm,
        _: KeyId,
        start: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        self.first.get_or_insert(start.mi);
        self.module.seek(self.stream, start)?;
        self.encrypt(frames)
    }
}

impl Encryptor for Replay {
    fn begin(&mut self, _: Layout) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        let mi = self.first.take().ok_or("it begins twice")?;
        self.module.seek(self.stream, Position::start(mi))?;
        Ok((self.stream.algorithm(), self.stream.kid(), mi))
    }

    fn encrypt(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError> {
        Ok(self.module.process(self.stream, frames).map(drop)?)
    }
}

#[test]
#[ignore = "reads ../shared"]
fn recordings_decrypt_and_encrypt_again_bit_for_bit() {
    for name in ["p25_aes256_1", "p25_des_ofb_1"] {
        let folder = shared_vector("recordings").join(name);
        let facts = std::fs::read_to_string(folder.join("key.txt")).unwrap();
        let fact = |name| {
            facts
                .lines()
                .find_map(|line| line.strip_prefix(name))
                .unwrap()
        };
        let mut module = open(booted());
        let mut keys = load(&mut module, [key(fact("algid="), fact("key_hex="))]);
        keys[0].kid = p25scm_files::parse::key_id(fact("key_id=")).unwrap();
        module.load_keys_for(Lifetime::Ram, &keys).unwrap();
        let stream = module
            .open_receive(by_ckr(&keys[0]), Layout::Phase1)
            .unwrap();
        let mut device = Replay {
            module,
            stream,
            first: None,
        };

        let scratch = tempfile::tempdir().unwrap();
        let (air, clear, again) = (
            folder.join("encrypted.mbe"),
            scratch.path().join("a.mbe"),
            scratch.path().join("b.mbe"),
        );
        let report =
            voice::decrypt_file(&air, &clear, &Default::default(), &mut device, |_, _| {}).unwrap();
        assert!(report.ciphered > 390 && report.ciphered == report.frames);
        device.first = report.first.map(|first| first.mi);
        voice::encrypt_file(&clear, &again, &Default::default(), &mut device, |_, _| {}).unwrap();
        let read = |path| std::fs::read(path).unwrap();
        assert!(
            read(&air) == read(&again) && read(&air) != read(&clear),
            "{name}"
        );
    }
}
