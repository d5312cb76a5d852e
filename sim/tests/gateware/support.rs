//! What the tests share.

use std::time::Duration;

use p25scm_bench::{random_frame, random_key};
use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::{Algorithm, Ckr, Frame, Key, KeyId, KeyRecord, Layout, Mi, Position, Sln};
use p25scm_driver::{Esn, KeyRef, Module, Transport};
use p25scm_sim::{Config, Output, Simulator};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn power_up() -> Simulator {
    Simulator::new(&Config::seeded(1)).unwrap()
}

pub fn open<T: Transport>(transport: T) -> Module<T> {
    Module::open(transport, &Esn::new(&[0x5A; 32])).unwrap()
}

/// Loads `keys` into RAM, at CKRs and key IDs from 1 up.
pub fn load(
    module: &mut Module<impl Transport>,
    keys: impl IntoIterator<Item = Key>,
) -> Vec<KeyRecord> {
    let record = |(key, n)| KeyRecord::new(Sln(n), KeyId(n), key);
    let keys: Vec<_> = keys.into_iter().zip(1..).map(record).collect();
    module.load_keys_for(Lifetime::Ram, &keys).unwrap();
    keys
}

/// DES, AES-128 and AES-256 in turn.
pub fn load_random(
    module: &mut Module<impl Transport>,
    count: usize,
    rng: &mut impl Rng,
) -> Vec<KeyRecord> {
    let algorithms = Algorithm::ALL.into_iter().cycle().take(count);
    load(
        module,
        algorithms.map(|algorithm| random_key(algorithm, rng)),
    )
}

pub fn by_ckr(key: &KeyRecord) -> KeyRef {
    KeyRef::Ckr(Ckr(key.sln.0))
}

pub fn key(cipher: &str, octets: &str) -> Key {
    let algorithm = p25scm_files::parse::algid(cipher)
        .unwrap()
        .algorithm()
        .unwrap();
    Key::new(algorithm, &hex::decode(octets).unwrap()).unwrap()
}

pub fn frames(layout: Layout, count: usize, rng: &mut impl Rng) -> Vec<Frame> {
    (0..count)
        .map(|_| random_frame(layout.vocoder(), rng))
        .collect()
}

pub fn position(layout: Layout, rng: &mut impl Rng) -> Position {
    Position {
        mi: Mi::new(rng.random()).unwrap(),
        index: rng.random_range(0..layout.frames_per_mi()),
    }
}

/// The host's side of the wire, without the driver. Hex may have spaces.
pub trait Pins {
    fn words(&mut self, mosi: &[u16]) -> Vec<u16>;
    fn spi(&mut self, mosi: &str) -> String;
    /// Waits for the next reply, and gives its words with spaces between them.
    fn reply(&mut self) -> String;

    fn ask(&mut self, command: &str) -> String {
        self.spi(command);
        self.reply()
    }
}

impl Pins for Simulator {
    fn words(&mut self, mosi: &[u16]) -> Vec<u16> {
        let mosi: Vec<_> = mosi.iter().flat_map(|word| word.to_be_bytes()).collect();
        let mut miso = vec![0; mosi.len()];
        self.exchange(&mosi, &mut miso).unwrap();
        miso.as_chunks()
            .0
            .iter()
            .copied()
            .map(u16::from_be_bytes)
            .collect()
    }

    fn spi(&mut self, mosi: &str) -> String {
        let mosi = hex::decode(mosi.replace(' ', "")).unwrap();
        let mut miso = vec![0; mosi.len()];
        self.exchange(&mosi, &mut miso).unwrap();
        hex::encode_upper(miso)
    }

    fn reply(&mut self) -> String {
        let waited = self.until(Duration::from_secs(1), |module| !module.get(Output::ReqN));
        assert!(waited.unwrap().is_some(), "no reply comes");
        let words = self.words(&[0; 24]);
        let (reply, rest) = words[1..].split_at(1 + usize::from(words[1] & 0xFF));
        assert!(rest.iter().all(|&word| word == 0), "zeros follow a reply");
        reply
            .iter()
            .map(|word| format!("{word:04X}"))
            .collect::<Vec<_>>()
            .join(" ")
    }
}
