//! What is left of a key once it is gone.
//!
//! Two modules with the same noise do the same things at the same clocks, under different keys. So
//! whatever differs between them afterwards comes from a key: a copy in any form, a round key, or
//! keystream. Nothing may.

use std::time::Duration;

use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::{Algorithm, Frame, Key, KeyId, KeyRecord, Layout, Sln};
use p25scm_driver::wire::image::HEADER_WORDS;
use p25scm_driver::wire::map::{CODE_PAGE_OCTETS, WATCHDOG_CLOCKS};
use p25scm_driver::{Error, Esn, Module, Opener, Stream, Transport};
use p25scm_sim::{Config, FIRMWARE, Input, Output, Simulator};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::keyloader::{Keyloader, frame};
use crate::support::*;

/// Of each test, unless `P25SCM_RESIDUE_ROUNDS` is set.
const ROUNDS: u64 = 3;
const CIPHERS: [Algorithm; 3] = [Algorithm::Aes256, Algorithm::Des, Algorithm::Aes128];

struct Twin {
    module: Module<Simulator>,
    /// The state at power-up, which has the pointers and the padding.
    start: Vec<u8>,
    keys: SmallRng,
    streams: Vec<Stream>,
}

impl Twin {
    fn new(number: u64) -> Self {
        let simulator = Simulator::started(&Config::seeded(1)).unwrap();
        let start = simulator.state().to_vec();
        let opener = Opener::new(simulator).tamper_erases_all();
        Self {
            module: opener.with_esn(&Esn::new(&ESN)).unwrap(),
            start,
            keys: SmallRng::seed_from_u64(number),
            streams: Vec::new(),
        }
    }

    fn pins(&mut self) -> &mut Simulator {
        self.module.transport_mut()
    }

    fn record(&mut self, sln: u16) -> KeyRecord {
        let algorithm = CIPHERS[usize::from(sln) % CIPHERS.len()];
        let octets = self.keys.random::<[u8; 32]>();
        let odd = octets.map(|octet| octet ^ u8::from(octet.count_ones() % 2 == 0));
        let key = Key::new(algorithm, &odd[..algorithm.key_octets()]).unwrap();
        KeyRecord::new(Sln(sln), KeyId(sln), key)
    }

    /// Three stored keys and one in RAM, each with a stream and a block context in use. The voice
    /// is zeros, so that the results are keystream.
    fn talk(&mut self) {
        for ended in self.streams.drain(..) {
            self.module.close(ended).unwrap();
        }
        let keys = [1, 2, 3, 6].map(|sln| self.record(sln));
        self.module.load_keys(&keys[..3]).unwrap();
        (self.module.load_keys_for(Lifetime::Ram, &keys[3..])).unwrap();
        for (sid, key) in keys.iter().enumerate() {
            let (sln, block) = (key.sln.0, key.key.algorithm().block_octets());
            let stream = self.module.open_transmit(ckr(sln), Layout::Phase1).unwrap();
            self.streams.push(stream);
            let frames = &mut [Frame::imbe([0; 11]); 20];
            self.module.process(stream, frames).unwrap();
            // Lone frames leave keystream that was made ahead, in the spare context too.
            for frame in frames.chunks_mut(1).take(2) {
                self.module.process(stream, frame).unwrap();
            }
            let (zeros, words) = ("00".repeat(block), 1 + block / 2);
            for command in [
                format!("1703 {sln:04X} 0000 {sid:04X}"),
                format!("19{words:02X} {zeros} {sid:04X}"),
            ] {
                assert!(self.pins().ask(&command).starts_with('9'));
            }
        }
    }

    /// A Modify-Key that replaces the third key.
    fn modify_key(&mut self) -> Vec<u8> {
        let key = hex::encode(self.record(3).key.expose());
        kmm(&format!("13 0000 80 0000 01 84 20 01 00 0003 0003 {key}"))
    }

    /// Sets it to work, and leaves it `delay` into that.
    fn interrupt(&mut self, work: u64, delay: Duration) {
        let load = self.modify_key();
        let pins = self.pins();
        assert_eq!(pins.ask("1301 0001"), "9300");
        pins.spi(&match work % 3 {
            0 => format!(
                "4{:03X} {:04X} {}",
                1 + load.len() / 2,
                load.len(),
                hex::encode(load)
            ),
            1 => "1703 0002 0000 0009".into(),
            // Nine frames of the first stream, whose results nobody reads.
            // The engine then waits for the rest of a tenth, and has made its keystream ahead.
            _ => {
                let frame = format!("2100 {}", "00".repeat(12));
                format!("3C00 {} 2100 0000", frame.repeat(9))
            }
        });
        pins.wait(delay).unwrap();
    }

    /// Waits until it has nothing more to do or to say, and starts the burst path anew.
    fn settle(&mut self) {
        let pins = self.pins();
        // A command that meets the first 43 us of a restart is refused.
        pins.wait(Duration::from_micros(50)).unwrap();
        pins.spi("0900");
        while !pins.reply().starts_with("89") {}
        pins.spi("3C01");
        pins.wait(ms(1)).unwrap();
        assert!(pins.get(Output::ReqN));
    }

    fn contents(&self) -> impl Iterator<Item = u8> {
        let pins = self.module.transport();
        let state = pins.state().iter().zip(&self.start).map(|(a, b)| a ^ b);
        state.chain(pins.flash()[STORE].iter().copied())
    }
}

/// The places where the twins differ, counted through their state and then their key store.
fn differences([a, b]: &[Twin; 2]) -> Vec<usize> {
    let now = |twin: &Twin| twin.module.transport().now();
    assert_eq!(now(a), now(b), "their timing depends on the keys");
    let pairs = a.contents().zip(b.contents()).enumerate();
    pairs
        .filter(|(_, (a, b))| a != b)
        .map(|(at, _)| at)
        .collect()
}

fn nothing_is_left_after(seed: u64, remove: impl Fn(&mut Twin)) {
    let rounds = std::env::var("P25SCM_RESIDUE_ROUNDS").map_or(ROUNDS, |n| n.parse().unwrap());
    let (mut twins, mut rng) = ([1, 2].map(Twin::new), SmallRng::seed_from_u64(seed));
    for round in 0..rounds {
        twins.iter_mut().for_each(Twin::talk);
        assert!(differences(&twins).len() > 300, "keys in use must show");
        // From a microsecond to 16 ms, which is longer than any of the work takes.
        let delay = Duration::from_secs_f64(1e-6 * rng.random_range(0.0..14.0f64).exp2());
        for twin in &mut twins {
            twin.interrupt(round, delay);
            remove(twin);
            twin.settle();
        }
        assert_eq!(differences(&twins), [0; 0], "round {round}, {delay:?}");
    }
}

#[test]
fn erasing_keys_leaves_nothing() {
    nothing_is_left_after(1, |twin| _ = twin.pins().spi("0604 0001 0002 0003 0006"));
}

#[test]
fn erasing_one_key_leaves_none_of_its_keystream_in_a_stream_that_goes_on() {
    let mut twins = [1, 2].map(Twin::new);
    let key = Key::new(Algorithm::Des, &octets("0123456789ABCDEF")).unwrap();
    let des = KeyRecord::new(Sln(1), KeyId(1), key);
    for twin in &mut twins {
        let keys = [twin.record(3), des.clone()];
        twin.module.load_keys_for(Lifetime::Ram, &keys).unwrap();
        // Each of these frames takes a block from the spare context.
        for sln in [3, 1] {
            let stream = twin.module.open_transmit(ckr(sln), Layout::Phase1).unwrap();
            twin.pins().wait(ms(1)).unwrap();
            let frame = &mut [Frame::imbe([0; 11])];
            twin.module.process(stream, frame).unwrap();
        }
    }
    assert!(!differences(&twins).is_empty());
    for twin in &mut twins {
        twin.pins().spi("0601 0003");
        twin.settle();
    }
    assert_eq!(differences(&twins), [0; 0]);
}

#[test]
fn a_zeroize_leaves_nothing() {
    nothing_is_left_after(2, |twin| _ = twin.pins().spi("0699"));
}

#[test]
fn a_tamper_leaves_nothing() {
    nothing_is_left_after(3, |twin| twin.pins().pulse(Input::TamperN));
}

#[test]
fn a_tamper_leaves_nothing_of_a_keyloader_s_whole_and_half_messages() {
    let mut twins = [1, 2].map(Twin::new);
    for twin in &mut twins {
        let message = frame(0, &twin.modify_key());
        twin.module.set_kvl_mode(true).unwrap();
        let mut keyloader = Keyloader::new(twin.pins(), 0);
        keyloader.open();
        assert_eq!(
            gist(&keyloader.exchange(&message)),
            octets("1D 13 01 84 0003 00")
        );
        keyloader.send(&message[..message.len() - 20]);
    }
    assert!(!differences(&twins).is_empty());
    for twin in &mut twins {
        twin.pins().pulse(Input::TamperN);
        twin.settle();
    }
    assert_eq!(differences(&twins), [0; 0]);
}

/// Upsets every word of the firmware's code to `instruction`, at which the CPU halts or `hangs`.
fn a_fault_wipes_the_ram_and_brings_the_error_state_until_a_reset(instruction: u32, hangs: bool) {
    let mut twins = [1, 2].map(Twin::new);
    let code_words = FIRMWARE.len() / 4 - HEADER_WORDS;
    for twin in &mut twins {
        twin.talk();
        let pins = twin.pins();
        let stack = &pins.ram()[code_words.next_multiple_of(CODE_PAGE_OCTETS as usize / 4)..];
        assert_eq!(stack[..8], [0; 8], "the stack has come to its end");
        pins.ram()[..code_words].fill(instruction);
        let watchdog = Duration::from_secs(WATCHDOG_CLOCKS.into()) / 24_000_000;
        let began = pins.now();
        while pins.ram()[0] == instruction {
            assert!(
                pins.now() - began < watchdog * 3 / 2 + ms(2),
                "nothing notices"
            );
            pins.wait(ms(1)).unwrap();
        }
        assert_eq!(pins.now() - began > watchdog, hangs);
        // The ROM is at work by then, and has yet to start the firmware, which would wipe too.
        pins.wait(ms(25)).unwrap();
    }
    let state_octets = twins[0].start.len();
    let in_state = |at: &usize| *at < state_octets;
    let left: Vec<_> = differences(&twins).into_iter().filter(in_state).collect();
    assert_eq!(left, [0; 0]);
    let esn = u32::from_le_bytes([ESN[0]; 4]);
    let pins = twins[0].pins();
    assert!(!pins.ram().contains(&esn));

    assert_eq!(pins.reply(), "AA01 0002");
    pins.script(&[("0900", "8902 0002 0000"), ("0101 1234", "FF01 0101")]);
    assert!(matches!(
        Module::open(&mut *pins, &Esn::new(&ESN)),
        Err(Error::SelfTest(_))
    ));
    pins.pulse(Input::ResetN);
    assert_eq!(open(pins).info().unwrap().keys, 3);
}

#[test]
fn a_halt_is_a_fault() {
    a_fault_wipes_the_ram_and_brings_the_error_state_until_a_reset(0x9002_9002, false);
}

#[test]
#[ignore = "takes minutes"]
fn a_hang_is_a_fault() {
    // Each half is a jump to itself.
    a_fault_wipes_the_ram_and_brings_the_error_state_until_a_reset(0xA001_A001, true);
}
