//! The driver's API, through a server.

use p25scm_bench::{CallSpec, Calls, Unit, random_frame};
use p25scm_driver::p25::{Air, Ckr, Frame, Layout, Mi, Position};
use p25scm_driver::socket::Socket;
use p25scm_driver::wire::Reason;
use p25scm_driver::wire::command::{Block, Decrypt, DecryptInit, Mode, Sid, WithSid};
use p25scm_driver::{Direction, Error, KeyRef, LinkHealth, Opener};
use p25scm_reference::{Call, Cipher};
use p25scm_testkit::{fips_key, voice};

use crate::server::{KEY, Server};

#[test]
fn streams_seek_skip_and_end_as_on_a_module_of_one_s_own() {
    let (server, key) = (Server::start(), fips_key());
    let client = &mut server.client();
    let missing = client.open_transmit(KeyRef::Ckr(Ckr(9)), Layout::Phase1);
    assert!(matches!(missing, Err(Error::NoKey(_))));

    for layout in [Layout::Phase1, Layout::Phase2, Layout::Nxdn] {
        let stream = client.open_receive(KEY, layout).unwrap();
        let mi = Mi::new(0x1234_5678_90AB_CDEF).unwrap();
        let late_entry = Position { mi, index: 13 };
        client.seek(stream, late_entry).unwrap();
        let mut twin = Call::new(&key.key, layout, late_entry);
        // The long one spans selects.
        for (lost, count) in [(0, 1), (3, 20), (40, 1000)] {
            client.skip(stream, lost).unwrap();
            twin.skip(lost.into());
            let random = |_| random_frame(layout.vocoder(), &mut rand::rng());
            let mut frames: Vec<_> = (0..count).map(random).collect();
            let expected: Vec<_> = frames.iter().map(|&frame| twin.apply(frame)).collect();
            client.process(stream, &mut frames).unwrap();
            assert!(frames == expected, "{layout}, {count} frames");
        }
    }
    let keys = [key];
    let mut calls = Calls::open(client, CallSpec::phase1(&keys), Unit::Ldu).unwrap();
    calls.run(client, 100).unwrap();
    assert_eq!(client.damaged_transfers(), 0);

    let stream = client.open_transmit(KEY, Layout::Phase1).unwrap();
    server.manager().erase_keys(&keys).unwrap();
    let ended = client.process(stream, &mut [Frame::imbe([7; 11])]);
    assert!(matches!(ended, Err(Error::StreamEnded)));

    let mut opener = Opener::new(Socket::connect(&server.voice).unwrap());
    assert_eq!(opener.test_link(2).unwrap(), LinkHealth::Clean);
}

#[test]
fn each_client_has_block_contexts_of_its_own() {
    let (server, key) = (Server::start(), fips_key());
    let mut clients = [server.client(), server.client()];
    let (sid, block) = (Sid::new(5).unwrap(), Block::new(&[0; 16]).unwrap());
    let init = |iv| DecryptInit {
        algorithm: key.key.algorithm(),
        kid: key.kid,
        mode: Mode::Ofb,
        iv: Mi::new(iv).unwrap(),
    };
    let first_block = |iv| {
        let mut keystream = [0; 16];
        Cipher::new(&key.key).ofb(Mi::new(iv).unwrap(), &mut keystream);
        Block::new(&keystream).unwrap()
    };
    for (iv, client) in (1..).zip(&mut clients) {
        let unstarted = client.command(&WithSid(Decrypt { block }, sid));
        assert!(
            matches!(unstarted, Err(Error::Refused { reason, .. }) if reason == Reason::NOT_INITIALIZED)
        );
        assert_eq!(client.status().unwrap().cipher.0, 0);
        client.command(&WithSid(init(iv), sid)).unwrap();
        client.command(&init(100 + iv)).unwrap();
        // AES, OFB and "started", for decryption.
        assert_eq!(client.status().unwrap().cipher.0, 0x0488);
    }
    for (iv, client) in (1..).zip(&mut clients) {
        let with_sid = client.command(&WithSid(Decrypt { block }, sid)).unwrap();
        assert_eq!(with_sid, WithSid(first_block(iv), sid));
        assert_eq!(
            client.command(&Decrypt { block }).unwrap(),
            first_block(100 + iv)
        );
    }
}

#[test]
fn dmr_passes_through_the_server() {
    let (server, rng) = (Server::start(), &mut voice::rng(23));
    let client = &mut server.manager();
    let mut twins = voice::open_dmr_twins(client, rng);
    voice::run_and_check(client, &mut twins, 40, rng);
    assert_eq!(client.damaged_transfers(), 0);

    let des = voice::by_ckr(&voice::load_random(client, 1, rng)[0]);
    let refused = client.open_stream(Direction::Encrypt, des, Air::Dmr);
    assert!(matches!(refused, Err(Error::DmrCipher)));
}
