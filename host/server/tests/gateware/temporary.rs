//! One client's temporary keys, and the keys that other clients use.

use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::{Algorithm, Ckr, Frame, Key, KeyId, KeyRecord, KeysetId, Layout, Sln};
use p25scm_driver::wire::command::{Block, Decrypt, DecryptInit, Encrypt, EncryptInit, Mode};
use p25scm_driver::{Error, KeyRef};
use p25scm_reference::{Call, Cipher};
use p25scm_testkit::voice::by_ckr;
use p25scm_testkit::{Client, fips_key};

use crate::server::{KEY, Server};

fn key(sln: u16, kid: u16, octet: u8) -> KeyRecord {
    KeyRecord::new(
        Sln(sln),
        KeyId(kid),
        Key::new(Algorithm::Aes256, &[octet; 32]).unwrap(),
    )
}

fn by_id(key: &KeyRecord) -> KeyRef {
    KeyRef::Id(key.key.algorithm(), key.kid)
}

/// Checks the stream's names, and its ciphertext against the `aes` crate.
#[track_caller]
fn assert_transmits_under(client: &mut Client, key: &KeyRecord) {
    for name in [by_ckr(key), by_id(key)] {
        let stream = client.open_transmit(name, Layout::Phase1).unwrap();
        assert_eq!((stream.ckr().0, stream.kid()), (key.sln.0, key.kid));
        let mut frames = [Frame::imbe([0; 11])];
        let start = client.process(stream, &mut frames).unwrap();
        let mut software = Call::new(&key.key, Layout::Phase1, start);
        assert_eq!(frames, [software.apply(Frame::imbe([0; 11]))]);
        client.close(stream).unwrap();
    }
}

fn lacks(client: &mut Client, key: KeyRef) -> bool {
    matches!(
        client.open_transmit(key, Layout::Phase1),
        Err(Error::NoKey(_))
    )
}

#[test]
fn a_temporary_key_hides_a_ckr_or_a_key_id_only_from_its_owner() {
    let (server, stored) = (Server::start(), fips_key());
    let [mut console, mut first, mut second] =
        [server.client(), server.manager(), server.manager()];
    let running = console.open_transmit(KEY, Layout::Phase1).unwrap();
    // One has the stored key's CKR, and the other its ID. Each client has its own key at CKR 7.
    let firsts = [key(1, 0x703, 1), key(7, 7, 2)];
    let seconds = [key(5, stored.kid.0, 3), key(7, 7, 4)];
    first.load_keys_for(Lifetime::Temporary, &firsts).unwrap();
    second.load_keys_for(Lifetime::Temporary, &seconds).unwrap();

    assert_transmits_under(&mut console, &stored);
    firsts
        .iter()
        .for_each(|key| assert_transmits_under(&mut first, key));
    seconds
        .iter()
        .for_each(|key| assert_transmits_under(&mut second, key));
    // A key that hides nothing serves everyone, and stays the first loader's.
    assert_transmits_under(&mut console, &firsts[1]);
    console
        .process(running, &mut [Frame::imbe([0; 11])])
        .unwrap();

    let mut aliases = first.list_keys().unwrap();
    aliases.retain(|held| held.sln.0 > 7);
    assert_eq!(aliases.len(), 3);
    for alias in aliases {
        assert!(lacks(&mut console, KeyRef::Ckr(Ckr(alias.sln.0))));
        assert!(lacks(&mut console, KeyRef::Id(alias.algorithm, alias.kid)));
    }
    let ckrs = |client: &mut Client| {
        Vec::from_iter(
            client
                .list_ckrs()
                .unwrap()
                .iter()
                .map(|key| (key.sln.0, key.kid.0)),
        )
    };
    assert_eq!(ckrs(&mut console), [(1, 0x1234), (7, 7)]);
    assert_eq!(ckrs(&mut first), [(1, 0x703), (7, 7)]);

    first.drop_temporary_keys().unwrap();
    assert_transmits_under(&mut first, &stored);
    assert_transmits_under(&mut second, &seconds[1]);
    second.drop_temporary_keys().unwrap();
    assert_eq!(console.info().unwrap().ram_keys, 0);
}

#[test]
fn private_keys_serve_nobody_else_and_equal_ones_share_their_room() {
    let server = Server::start();
    let [mut console, mut first, mut second] =
        [server.client(), server.manager(), server.manager()];
    // More than one message holds.
    let keys = Vec::from_iter((2..20).map(|n| key(n, n, n as u8)));
    first.load_private_keys(&keys).unwrap();
    second.load_private_keys(&keys).unwrap();
    assert_eq!(console.info().unwrap().ram_keys, 18);
    assert!(lacks(&mut console, by_ckr(&keys[0])) && lacks(&mut console, by_id(&keys[0])));

    // A key that is stored later is not hidden either.
    let later = key(2, 2, 0xEE);
    server
        .manager()
        .load_keys(std::slice::from_ref(&later))
        .unwrap();
    assert_transmits_under(&mut console, &later);
    assert_transmits_under(&mut first, &keys[0]);

    let stream = first
        .open_transmit(by_ckr(&keys[17]), Layout::Phase1)
        .unwrap();
    first.erase_keys(&keys[17..]).unwrap();
    let ended = first.process(stream, &mut [Frame::imbe([0; 11])]);
    assert!(matches!(ended, Err(Error::StreamEnded)) && lacks(&mut first, by_ckr(&keys[17])));
    assert_transmits_under(&mut second, &keys[17]);

    // The places of a client that has let go are used again.
    first.drop_temporary_keys().unwrap();
    for octet in [0xA1, 0xA2, 0xA3] {
        first.load_private_keys(&[key(1, 1, octet)]).unwrap();
        assert_transmits_under(&mut first, &key(1, 1, octet));
        first.drop_temporary_keys().unwrap();
    }
    assert_eq!(console.info().unwrap().ram_keys, 19);
}

#[test]
#[ignore = "slow"]
fn of_two_private_keys_at_one_sln_the_active_keyset_s_is_used() {
    let server = Server::start();
    let in_keyset = |keyset, mut key: KeyRecord| {
        key.keyset = Some(KeysetId(keyset));
        key
    };
    let mut owner = server.manager();
    owner.load_keys(&[in_keyset(2, key(9, 9, 9))]).unwrap();
    let keys = [in_keyset(1, key(3, 0x31, 1)), in_keyset(2, key(3, 0x32, 2))];
    owner.load_private_keys(&keys).unwrap();
    assert_transmits_under(&mut owner, &keys[0]);
    server.manager().changeover(KeysetId(2)).unwrap();
    assert_transmits_under(&mut owner, &keys[1]);
}

#[test]
fn block_commands_use_the_same_keys_as_streams() {
    let (server, private) = (Server::start(), key(1, 0x703, 1));
    let mut owner = server.manager();
    owner
        .load_private_keys(std::slice::from_ref(&private))
        .unwrap();
    for (client, key) in [(&mut server.client(), fips_key()), (&mut owner, private)] {
        let (mode, block) = (Mode::Ofb, Block::new(&[0; 16]).unwrap());
        let started = client.command(&EncryptInit { key: KEY, mode }).unwrap();
        let (algorithm, kid, iv) = (started.algorithm, started.kid, started.iv);
        let ckr = client
            .command(&DecryptInit {
                algorithm,
                kid,
                mode,
                iv,
            })
            .unwrap();
        assert_eq!((ckr, kid), (Ckr(1), key.kid));
        let mut keystream = [0; 16];
        Cipher::new(&key.key).ofb(iv, &mut keystream);
        assert_eq!(
            client.command(&Encrypt { block }).unwrap().octets(),
            keystream
        );
        assert_eq!(
            client.command(&Decrypt { block }).unwrap().octets(),
            keystream
        );
    }
}
