//! What a client may not do.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;

use p25scm_driver::p25::{Frame, Layout};
use p25scm_driver::socket::Socket;
use p25scm_driver::wire::command::{Authenticate, Kmm, SklMode};
use p25scm_driver::wire::{Header, Reason};
use p25scm_driver::{Error, Esn, Transport};
use p25scm_testkit::fips_key;

use crate::server::{KEY, Server};

fn is_not_served<T>(outcome: Result<T, Error>) -> bool {
    matches!(outcome, Err(Error::Refused { reason, .. }) if reason == Reason::COMMAND)
}

#[test]
fn key_management_needs_the_key_socket() {
    let server = Server::start();
    let (mut client, mut manager) = (server.client(), server.manager());
    let unknown = Header(0x3900);
    for refusal in [
        client.erase_keys(&[fips_key()]),
        client.relay(unknown, &[]).map(drop),
    ] {
        let error = refusal.unwrap_err().to_string();
        assert!(error.contains("only for voice"), "{error}");
    }
    assert!(is_not_served(manager.relay(unknown, &[])));
    assert_eq!(client.info().unwrap().keys, 1);

    // One manager's SKL mode is not another's, and outlasts the other's.
    manager.command(&SklMode::On).unwrap();
    let (mut second, message) = (server.manager(), Kmm::build(|_| 2));
    assert!(is_not_served(second.command(&message)));
    second.load_keys(&[fips_key()]).unwrap();
    manager.command(&message).unwrap();
}

#[test]
fn no_client_s_esn_reaches_the_module() {
    let server = Server::start();
    server.take_trace();
    let mut manager = server.manager();
    assert!(is_not_served(
        manager.command(&Authenticate(Esn::new(&[9; 32])))
    ));
    assert_eq!(manager.info().unwrap().keys, 1);
    let trace = server.take_trace();
    // The header of a command is the third word of its envelope.
    let sent = |header| trace.lines().any(|line| line.get(8..12) == Some(header));
    assert!(sent("2000") && !sent("0110") && !sent("3113"), "{trace}");
}

#[test]
fn nonsense_from_one_client_does_not_touch_another_s_stream() {
    let server = Server::start();
    let (mut owner, mut stranger) = (server.client(), server.manager());
    let stream = owner.open_transmit(KEY, Layout::Phase1).unwrap();
    let start = owner.position(stream).unwrap();

    let mut select = |mosi: &str| {
        let mosi = hex::decode(mosi).unwrap();
        let mut miso = vec![0; mosi.len()];
        let outcome = stranger.transport_mut().exchange(&mosi, &mut miso);
        outcome.map(|()| hex::encode_upper(miso))
    };
    // Skip a frame of stream 0: it is closed. Then a header with bad parity, which halts.
    assert_eq!(select("3C0081000000").unwrap(), "00000000A000");
    assert_eq!(select("3C0091000000").unwrap(), "00000000E000");
    assert_eq!(select("3C0081000000").unwrap(), "000000000000");
    // Close stream 0, and try for a burst on the real link from behind a command.
    select("240100003C0181003C00").unwrap();
    for reply in ["A4000000", "FF013C01", "FF013C01"] {
        assert_eq!(select("000000000000").unwrap()[4..], *reply);
    }
    assert!(select(&"00".repeat(4098)).is_err());

    let mut raw = UnixStream::connect(&server.voice).unwrap();
    raw.write_all(b"GET ").unwrap();
    raw.read_to_end(&mut Vec::new()).unwrap();
    assert_eq!(
        owner.process(stream, &mut [Frame::imbe([7; 11])]).unwrap(),
        start
    );
    assert_eq!(owner.damaged_transfers(), 0);
}

#[test]
fn a_full_voice_socket_leaves_room_for_key_management() {
    let server = Server::start();
    let connect = || Socket::connect(&server.voice);
    let _crowd: Vec<_> = (0..256).map(|_| connect().unwrap()).collect();
    assert!(connect().unwrap_err().to_string().contains("256 clients"));
    assert_eq!(server.manager().info().unwrap().keys, 1);
}
