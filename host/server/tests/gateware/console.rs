//! What a console needs of a server: its CKRs, events, a quota, and a way back after a restart.

use std::os::unix::net::UnixListener;
use std::time::Duration;

use p25scm_driver::keys::{Event, Lifetime};
use p25scm_driver::p25::{Air, Ckr, Frame, KeyId, KeyName, KeyRecord, KeysetId, Sln};
use p25scm_driver::socket::{DEFAULT_TIMEOUT, Socket};
use p25scm_driver::{Batch, Client, Direction, Error, KeyRef, Stream};
use p25scm_serve::Settings;
use p25scm_testkit::gateware::booted;
use p25scm_testkit::{Served, fips_key, open};

use crate::server::{KEY, Server};

fn connect(served: &Served) -> Client {
    Client::open(
        &format!("unix:{}", served.voice.display()),
        None,
        DEFAULT_TIMEOUT,
    )
    .unwrap()
}

fn transmit(client: &mut Client) -> Result<Stream, Error> {
    client.open_stream(Direction::Encrypt, KEY, Air::Phase1)
}

fn events(client: &mut Client) -> Vec<Event> {
    std::iter::from_fn(|| client.next_event(Duration::ZERO).unwrap()).collect()
}

fn named(keyset: u8, sln: u16, name: &str) -> KeyRecord {
    let mut key = KeyRecord::new(
        Sln(sln),
        KeyId(u16::from(keyset) << 8 | sln & 0xFF),
        fips_key().key,
    );
    (key.keyset, key.name) = (Some(KeysetId(keyset)), KeyName::new(name).unwrap());
    key
}

#[test]
fn the_list_of_ckrs_follows_the_keys_and_names_what_a_stream_gets() {
    let server = Server::start();
    let (mut console, mut manager) = (connect(&server), server.manager());
    assert_eq!(console.ckrs().unwrap().len(), 1);
    manager.list_keys().unwrap();
    manager.load_private_keys(&[named(1, 40, "")]).unwrap();
    manager.drop_temporary_keys().unwrap();
    assert_eq!(events(&mut console), []);

    // More than a page, the next period's key, and a KEK.
    let mut keys = Vec::from_iter((2..15).map(|sln| named(1, sln, "Fire")));
    keys.extend([named(2, 2, "Fire, next"), named(2, 20, "Later")]);
    let kek = p25scm_driver::p25::Key::new(keys[0].key.algorithm(), &[9; 32]).unwrap();
    keys.push(KeyRecord::new(Sln(0xF001), KeyId(9), kek));
    manager.load_keys(&keys).unwrap();
    manager
        .load_keys_for(Lifetime::Ram, &[named(1, 15, "")])
        .unwrap();

    let mut check = |count, name: &str| {
        assert_eq!(events(&mut console), [Event::KeysChanged]);
        let ckrs = console.ckrs().unwrap();
        let second = ckrs.iter().find(|key| key.sln == Sln(2)).unwrap();
        assert_eq!((ckrs.len(), second.name.as_str()), (count, name));
        for ckr in 0..=20 {
            let stream =
                console.open_stream(Direction::Decrypt, KeyRef::Ckr(Ckr(ckr)), Air::Phase1);
            let listed = ckrs.iter().find(|key| key.sln.0 == ckr);
            assert_eq!(
                stream.ok().map(|stream| stream.kid()),
                listed.map(|key| key.kid)
            );
        }
    };
    check(15, "Fire");
    manager.changeover(KeysetId(2)).unwrap();
    check(2, "Fire, next");
    assert_eq!(
        server.client().active_keysets().unwrap(),
        [KeysetId(2), KeysetId(255)]
    );
}

#[test]
fn each_client_has_its_own_quota() {
    let mut settings = Settings::default();
    settings.stream_quota = 2;
    let server = Server::with(settings);
    let (mut greedy, mut other) = (connect(&server), connect(&server));
    let streams = [(); 2].map(|()| transmit(&mut greedy).unwrap());
    assert!(matches!(transmit(&mut greedy), Err(Error::StreamQuota)));
    transmit(&mut other).unwrap();
    let usage = other.usage().unwrap().unwrap();
    assert_eq!(
        (usage.streams, usage.own_streams, usage.stream_quota),
        (3, 1, 2)
    );
    greedy.close(streams[0]).unwrap();
    transmit(&mut greedy).unwrap();
}

#[test]
fn a_client_outlasts_its_server() {
    let folder = tempfile::tempdir().unwrap();
    let start = || {
        Served::start(folder.path(), || {
            let mut simulator = booted();
            open(&mut simulator).load_keys(&[fips_key()]).unwrap();
            simulator
        })
    };
    let server = start();
    let (mut talking, mut idle) = (connect(&server), connect(&server));
    let (old, clear) = (transmit(&mut talking).unwrap(), [Frame::imbe([7; 11])]);
    drop(server);

    let (mut frames, mut batch) = (clear, Batch::new());
    assert!(matches!(
        talking.process(old, &mut frames),
        Err(Error::Transport(_))
    ));
    assert!(!talking.is_connected() && frames == clear);
    let ticket = batch.frames(old, &clear);
    talking.run(&mut batch).unwrap();
    assert!(matches!(batch.output(ticket), Err(Error::StreamEnded)));
    assert!(
        transmit(&mut talking)
            .unwrap_err()
            .to_string()
            .contains("no server")
    );
    assert_eq!(events(&mut talking), [Event::Disconnected]);

    let _server = start();
    let new = transmit(&mut talking).unwrap();
    assert_eq!(events(&mut talking), [Event::Reconnected]);
    // The new stream has the old one's number.
    assert!(matches!(
        talking.process(old, &mut frames),
        Err(Error::StreamEnded)
    ));
    talking.close(old).unwrap();
    talking.process(new, &mut frames).unwrap();
    assert_ne!(frames, clear);

    // A client that has not noticed the restart opens its next stream at the first try.
    transmit(&mut idle).unwrap();
    assert_eq!(events(&mut idle), [Event::Disconnected, Event::Reconnected]);
}

#[test]
fn connecting_ends_in_time_though_the_server_s_queue_is_full() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mute");
    let mute = UnixListener::bind(&path).unwrap();
    rustix::net::listen(&mute, 1).unwrap();
    for _ in 0..4 {
        let error = Socket::connect_within(&path, Duration::from_millis(10)).unwrap_err();
        assert!(Error::Transport(error).is_timeout());
    }
}
