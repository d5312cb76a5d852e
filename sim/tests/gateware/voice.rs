//! Seeded random traffic against the `aes` and `des` crates.

use std::collections::HashSet;
use std::time::Duration;

use p25scm_bench::random_key;
use p25scm_driver::keys::{Event, Lifetime};
use p25scm_driver::p25::{
    Algorithm, Ckr, Frame, KeyId, KeyRecord, Layout, LowSpeedData, Mi, Position, Sln,
};
use p25scm_driver::wire::command::{
    Block, Decrypt, DecryptInit, Encrypt, EncryptInit, Mode, Sid, WithSid,
};
use p25scm_driver::wire::{Header, Opcode, Reason};
use p25scm_driver::{Batch, Direction, Error, KeyRef, Module, Stream, Ticket, Transport};
use p25scm_reference::{Call, Cipher};
use p25scm_sim::{Config, Input, Noise, Simulator};
use rand::Rng;

use crate::support::*;

/// A stream, and the same call in software.
pub struct Twin {
    pub stream: Stream,
    pub key: KeyRecord,
    pub call: Call,
}

/// What an entry must give.
pub struct Expected {
    pub twin: usize,
    pub ticket: Ticket,
    pub position: Position,
    pub frames: Vec<Frame>,
    low_speed_data: Option<LowSpeedData>,
}

impl Expected {
    pub fn check(&self, batch: &Batch) -> Result<(), Error> {
        let output = batch.output(self.ticket)?;
        assert_eq!(
            (output.position, output.frames, output.low_speed_data),
            (self.position, &self.frames[..], self.low_speed_data),
            "stream {}",
            self.twin
        );
        Ok(())
    }
}

/// Streams of every cipher, layout and direction, each under its own key.
pub fn open_twins(
    module: &mut Module<impl Transport>,
    count: usize,
    rng: &mut impl Rng,
) -> Vec<Twin> {
    let keys = load_random(module, count, rng);
    (keys
        .into_iter()
        .enumerate()
        .map(|(n, key)| open_twin(module, n, key, rng)))
    .collect()
}

/// `n` picks its layout and direction.
pub fn open_twin(
    module: &mut Module<impl Transport>,
    n: usize,
    key: KeyRecord,
    rng: &mut impl Rng,
) -> Twin {
    let layout = Layout::ALL[n / 6 % 3];
    let stream = if n.is_multiple_of(2) {
        module.open_transmit(by_ckr(&key), layout).unwrap()
    } else {
        let stream = module
            .open_receive(KeyRef::Id(key.key.algorithm(), key.kid), layout)
            .unwrap();
        module.seek(stream, position(layout, rng)).unwrap();
        stream
    };
    let call = Call::new(&key.key, layout, module.position(stream).unwrap());
    Twin { stream, key, call }
}

/// Frames, whole and partial LDUs, lost frames and changed MIs.
pub fn random_batch(
    twins: &mut [Twin],
    entries: usize,
    rng: &mut impl Rng,
) -> (Batch, Vec<Expected>) {
    let mut batch = Batch::new();
    let entry = |_| {
        let twin = rng.random_range(0..twins.len());
        let Twin { stream, key, call } = &mut twins[twin];
        let layout = stream.layout();
        match rng.random_range(0..8) {
            0 => {
                let lost = rng.random_range(1..70);
                batch.skip(*stream, lost);
                call.skip(lost.into());
            }
            1 if stream.direction() == Direction::Decrypt => {
                *call = Call::new(&key.key, layout, position(layout, rng));
                batch.seek(*stream, call.position());
            }
            _ => {}
        }
        let position = call.position();
        let data = (layout == Layout::Phase1 && rng.random()).then(|| LowSpeedData(rng.random()));
        let count = match data {
            Some(_) => 9 * rng.random_range(1..4) - usize::from(position.index % 9),
            None if rng.random() => 1,
            None => rng.random_range(2..45),
        };
        let (input, mut low_speed_data) = (frames(layout, count, rng), None);
        let apply = |&frame| {
            low_speed_data = data.map(|data| call.apply_low_speed_data(data));
            call.apply(frame)
        };
        Expected {
            twin,
            position,
            frames: input.iter().map(apply).collect(),
            low_speed_data,
            ticket: match data {
                Some(data) => batch.ldu(*stream, &input, data),
                None => batch.frames(*stream, &input),
            },
        }
    };
    let expected = (0..entries).map(entry).collect();
    (batch, expected)
}

pub fn run_and_check(
    module: &mut Module<impl Transport>,
    twins: &mut [Twin],
    entries: usize,
    rng: &mut impl Rng,
) {
    let (mut batch, expected) = random_batch(twins, entries, rng);
    module.run(&mut batch).unwrap();
    expected
        .iter()
        .for_each(|entry| entry.check(&batch).unwrap());
}

#[test]
fn all_streams_at_once() {
    let (mut module, rng) = (open(power_up()), &mut rng(1));
    let mut twins = open_twins(&mut module, 256, rng);
    let more = module.open_transmit(by_ckr(&twins[0].key), Layout::Phase1);
    assert!(matches!(more, Err(Error::TooManyStreams(256))));
    for entries in [1, 1, 2, 7, 50, 2500] {
        run_and_check(&mut module, &mut twins, entries, rng);
    }
    assert_eq!(module.damaged_transfers(), 0);
}

#[test]
fn traffic_that_the_engine_cannot_keep_up_with() {
    let (mut module, rng) = (open(power_up()), &mut rng(2));
    let key = &load_random(&mut module, 3, rng)[2];
    let stream = module.open_receive(by_ckr(key), Layout::Phase1).unwrap();
    // Each of these frames costs 15 blocks.
    let (mut batch, input) = (Batch::new(), frames(Layout::Phase1, 1, rng));
    let add = |_| {
        let last = Position {
            index: 17,
            ..position(Layout::Phase1, rng)
        };
        batch.seek(stream, last);
        (
            batch.frames(stream, &input),
            Call::new(&key.key, Layout::Phase1, last).apply(input[0]),
        )
    };
    let expected: Vec<_> = (0..600).map(add).collect();
    module.run(&mut batch).unwrap();
    for (ticket, frame) in expected {
        assert_eq!(batch.output(ticket).unwrap().frames, [frame]);
    }
    assert_eq!(module.damaged_transfers(), 0);
}

#[test]
fn block_commands_on_all_32_contexts_beside_bursts() {
    struct Context {
        cipher: Cipher,
        octets: usize,
        /// None in ECB.
        keystream: Option<Vec<u8>>,
    }
    let (mut module, rng) = (open(power_up()), &mut rng(3));
    let mut twins = open_twins(&mut module, 32, rng);
    let sid = |n: usize| Sid::new(n as u16 / 2).unwrap();
    let start = |(n, twin): (usize, &Twin)| {
        let (algorithm, kid, mode) = (
            twin.key.key.algorithm(),
            twin.key.kid,
            [Mode::Ofb, Mode::Ecb][n / 6 % 2],
        );
        let mut iv = Mi::new(rng.random()).unwrap();
        if n % 2 == 0 {
            let init = EncryptInit {
                key: by_ckr(&twin.key),
                mode,
            };
            iv = module.command(&WithSid(init, sid(n))).unwrap().0.iv;
        } else {
            module
                .command(&WithSid(
                    DecryptInit {
                        algorithm,
                        kid,
                        mode,
                        iv,
                    },
                    sid(n),
                ))
                .unwrap();
        }
        let (cipher, mut keystream) = (Cipher::new(&twin.key.key), vec![0; 1024]);
        cipher.ofb(iv, &mut keystream);
        let keystream = (mode == Mode::Ofb).then_some(keystream);
        Context {
            cipher,
            octets: algorithm.block_octets(),
            keystream,
        }
    };
    let mut contexts: Vec<_> = twins.iter().enumerate().map(start).collect();

    for step in 0..400 {
        let n = if step < 64 {
            step % 32
        } else {
            rng.random_range(0..32)
        };
        let context = &mut contexts[n];
        let block = Block::new(&rng.random::<[u8; 16]>()[..context.octets]).unwrap();
        let mut expected = block;
        let octets = expected.octets_mut();
        match &mut context.keystream {
            Some(stream) => octets
                .iter_mut()
                .zip(stream.drain(..context.octets))
                .for_each(|(a, b)| *a ^= b),
            None if n % 2 == 0 => context.cipher.encrypt(octets),
            None => context.cipher.decrypt(octets),
        }
        let found = match n % 2 {
            0 => module.command(&WithSid(Encrypt { block }, sid(n))),
            _ => module.command(&WithSid(Decrypt { block }, sid(n))),
        };
        assert_eq!(found.unwrap(), WithSid(expected, sid(n)), "step {step}");
        if step % 8 == 0 {
            run_and_check(&mut module, &mut twins, 2, rng);
        }
    }
}

#[test]
fn the_firmware_and_the_engine_share_the_ciphers() {
    let (mut module, rng) = (open(power_up()), &mut rng(4));
    let mut twins = open_twins(&mut module, 6, rng);
    assert!(
        module
            .transport_mut()
            .ask("0307 0084 0003 0001 0000 0000 0000 0001")
            .starts_with("8301")
    );
    // These run while the bursts do, and each holds the AES core for 551 clocks.
    let blocks: [[u8; 16]; 20] = rng.random();
    module.transport_mut().spi(
        &blocks
            .map(|block| format!("0508{}", hex::encode(block)))
            .concat(),
    );
    run_and_check(&mut module, &mut twins, 60, rng);
    for mut block in blocks {
        Cipher::new(&twins[2].key.key).decrypt(&mut block);
        assert_eq!(
            module.transport_mut().reply().replace(' ', ""),
            format!("8508{}", hex::encode_upper(block))
        );
    }
    assert_eq!(module.damaged_transfers(), 0);
}

#[test]
fn voice_goes_on_while_a_stream_is_opened_and_a_damaged_number_opens_none() {
    let (mut module, rng) = (open(power_up()), &mut rng(9));
    let mut twins = open_twins(&mut module, 2, rng);
    let key = KeyRef::Ckr(Ckr(twins[0].key.sln.0));
    (module.post_open(Direction::Encrypt, key, Layout::Phase1)).unwrap();
    assert_eq!(module.collect(Duration::from_millis(5)).unwrap(), None);
    run_and_check(&mut module, &mut twins, 4, rng);
    let other = module.open_receive(key, Layout::Phase1).unwrap();
    let stream = module.collect_open(Duration::ZERO).unwrap().unwrap();
    assert_eq!(module.collect_open(Duration::ZERO).unwrap(), None);
    let mut call = Call::new(
        &twins[0].key.key,
        Layout::Phase1,
        module.position(stream).unwrap(),
    );
    module.close(other).unwrap();
    let mut frames = [Frame::imbe([7; 11])];
    module.process(stream, &mut frames).unwrap();
    assert_eq!(frames, [call.apply(Frame::imbe([7; 11]))]);

    // Stream 5, with a flipped bit that makes it 1.
    let data = [!5, 0, 0, twins[0].key.sln.0, 1];
    let outcome = module.relay(Header::new(Opcode::OPEN_STREAM_CHECKED, 5), &data);
    assert!(matches!(
        outcome,
        Err(Error::Refused {
            reason: Reason::ARGUMENT,
            ..
        })
    ));
    run_and_check(&mut module, &mut twins, 8, rng);
}

#[test]
fn a_tamper_that_spoils_a_burst_is_still_reported() {
    let (mut module, rng) = (open(power_up()), &mut rng(10));
    let stream = open_twins(&mut module, 1, rng)[0].stream;
    let pins = module.transport_mut();
    pins.set(Input::TamperN, false);
    pins.wait(Duration::from_micros(1)).unwrap();
    assert!(
        module
            .process(stream, &mut frames(stream.layout(), 1, rng))
            .is_err()
    );
    let event = module.next_event(Duration::MAX).unwrap();
    assert_eq!(event, Some(Event::RamZeroized));
}

#[test]
fn changing_a_key_ends_its_streams_and_no_others() {
    let (mut module, rng) = (open(power_up()), &mut rng(5));
    let mut twins = open_twins(&mut module, 6, rng);
    let replacement = KeyRecord::new(Sln(1), KeyId(1), random_key(Algorithm::Des, rng));
    module.load_keys_for(Lifetime::Ram, &[replacement]).unwrap();
    module
        .erase_keys(std::slice::from_ref(&twins[1].key))
        .unwrap();
    for _ in 0..2 {
        let (mut batch, expected) = random_batch(&mut twins, 40, rng);
        module.run(&mut batch).unwrap();
        for entry in expected {
            assert_eq!(
                matches!(entry.check(&batch), Err(Error::StreamEnded)),
                entry.twin < 2
            );
        }
    }
}

#[test]
fn misuse_is_refused_and_moves_nothing() {
    let (mut module, rng) = (open(power_up()), &mut rng(6));
    let mut twins = open_twins(&mut module, 2, rng);
    let (transmit, receive) = (twins[0].stream, twins[1].stream);
    let (full, half) = (frames(Layout::Phase1, 3, rng), frames(Layout::Nxdn, 3, rng));
    let start = position(Layout::Phase1, rng);

    let missing = module
        .open_transmit(KeyRef::Ckr(Ckr(9)), Layout::Phase1)
        .unwrap_err();
    assert_eq!(
        missing.to_string(),
        "the module has no traffic key with CKR 9"
    );
    assert!(matches!(
        module.seek(transmit, start),
        Err(Error::TransmitMi)
    ));
    assert!(matches!(
        module.seek(receive, Position { index: 18, ..start }),
        Err(Error::Layout(_))
    ));
    assert!(matches!(
        module.process(transmit, &mut half.clone()),
        Err(Error::Layout(_))
    ));
    let mut batch = Batch::new();
    let ticket = batch.ldu(transmit, &full, LowSpeedData([1, 2]));
    assert!(matches!(batch.output(ticket), Err(Error::NotRun)));
    module.run(&mut batch).unwrap();
    assert!(matches!(batch.output(ticket), Err(Error::Layout(_))));

    let waiting = module
        .open_receive(by_ckr(&twins[0].key), Layout::Phase1)
        .unwrap();
    assert!(matches!(
        module.process(waiting, &mut full.clone()),
        Err(Error::NoMi)
    ));
    module.close(waiting).unwrap();
    module
        .open_transmit(by_ckr(&twins[0].key), Layout::Phase1)
        .unwrap();
    assert!(matches!(
        module.process(waiting, &mut full.clone()),
        Err(Error::StreamEnded)
    ));
    run_and_check(&mut module, &mut twins, 8, rng);
}

#[test]
fn a_reset_at_any_moment_ends_every_stream_and_leaves_a_working_module() {
    let (mut simulator, rng) = (power_up(), &mut rng(7));
    for _ in 0..3 {
        let mut module = open(&mut simulator);
        let mut twins = open_twins(&mut module, 3, rng);
        run_and_check(&mut module, &mut twins, 6, rng);

        // Fifteen frames of the AES-256 stream, and a reset while the engine is at them.
        let pins = module.transport_mut();
        pins.spi(&format!("3C00 2F02 {}", "00".repeat(166)));
        pins.wait(Duration::from_nanos(rng.random_range(0..30_000)))
            .unwrap();
        pins.set(Input::ResetN, false);
        pins.wait(Duration::from_micros(1)).unwrap();
        pins.set(Input::ResetN, true);
        let outcome = module.process(twins[0].stream, &mut frames(Layout::Phase1, 9, rng));
        assert!(
            matches!(outcome, Err(Error::Reset | Error::StreamEnded)),
            "{outcome:?}"
        );
    }
}

#[test]
fn every_transmit_stream_gets_a_new_mi_from_the_noise() {
    let draw = |noise| -> Vec<Mi> {
        let mut config = Config::default();
        config.noise = noise;
        let mut module = open(Simulator::new(&config).unwrap());
        let key = by_ckr(&load_random(&mut module, 1, &mut rng(8))[0]);
        let next = |_| {
            let stream = module.open_transmit(key, Layout::Phase1).unwrap();
            module.position(stream).unwrap().mi
        };
        (0..8).map(next).collect()
    };
    let seeded = draw(Noise::Seeded(1));
    assert_eq!(seeded, draw(Noise::Seeded(1)));
    let all: HashSet<_> = [seeded, draw(Noise::System), draw(Noise::System)]
        .concat()
        .into_iter()
        .collect();
    assert_eq!(all.len(), 24);
}
