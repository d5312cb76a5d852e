//! Seeded random traffic against the `aes` and `des` crates.

use std::collections::HashSet;

use p25scm_bench::random_key;
use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::{Algorithm, KeyId, KeyRecord, Layout, Mi, Position, Sln};
use p25scm_driver::wire::command::{
    Block, Decrypt, DecryptInit, Encrypt, EncryptInit, Mode, Sid, WithSid,
};
use p25scm_driver::{Batch, Error};
use p25scm_reference::{Call, Cipher};
use p25scm_sim::{Config, Noise, Simulator};
use p25scm_testkit::gateware::{Pins, booted};
use p25scm_testkit::open;
use p25scm_testkit::voice::*;
use rand::Rng;

#[test]
fn all_streams_at_once() {
    let (mut module, rng) = (open(booted()), &mut rng(1));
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
    let (mut module, rng) = (open(booted()), &mut rng(2));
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
    let (mut module, rng) = (open(booted()), &mut rng(3));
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
    let (mut module, rng) = (open(booted()), &mut rng(4));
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
fn changing_a_key_ends_its_streams_and_no_others() {
    let (mut module, rng) = (open(booted()), &mut rng(5));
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
