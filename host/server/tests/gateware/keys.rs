//! Key management beside other clients.

use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use p25scm_bench::{CallSpec, Calls, Unit, key_fill_frame};
use p25scm_driver::Info;
use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::{KeyId, KeyRecord, Sln};
use p25scm_driver::socket::message::Buffer;
use p25scm_driver::wire::{Header, Opcode};
use p25scm_testkit::{Client, fips_key};

use crate::server::Server;

fn key_at(sln: u16) -> KeyRecord {
    KeyRecord::new(Sln(sln), KeyId(sln), fips_key().key)
}

/// The server learns of a client's end a little after it.
fn eventually(client: &mut Client, holds: impl Fn(Info) -> bool) {
    assert!((0..10_000).any(|_| holds(client.info().unwrap())));
}

#[test]
fn temporary_keys_and_the_three_wire_port_last_as_long_as_their_holders() {
    let server = Server::start();
    let [mut first, mut second] = [server.manager(), server.manager()];
    first
        .load_keys_for(Lifetime::Temporary, &[key_at(2)])
        .unwrap();
    second
        .load_keys_for(Lifetime::Temporary, &[key_at(3)])
        .unwrap();
    first.drop_temporary_keys().unwrap();
    second.set_kvl_mode(true).unwrap();

    // Opening a module of one's own would end both.
    let mut client = server.client();
    let info = client.info().unwrap();
    assert!(info.kvl_mode && info.ram_keys == 2, "{info:?}");
    drop(second);
    eventually(&mut client, |info| !info.kvl_mode && info.ram_keys == 0);
}

#[test]
fn voice_goes_on_while_keys_are_written_to_the_flash() {
    let server = Server::start();
    let (mut client, keys, loaded) = (server.client(), [fips_key()], AtomicBool::new(false));
    let mut calls = Calls::open(&mut client, CallSpec::phase1(&keys), Unit::Ldu).unwrap();
    let outcome = thread::scope(|scope| {
        scope.spawn(|| {
            while !loaded.load(Ordering::Relaxed) {
                calls.run(&mut client, 1).unwrap();
            }
        });
        let outcome = (server.manager()).load_keys(&(2..40).map(key_at).collect::<Vec<_>>());
        loaded.store(true, Ordering::Relaxed);
        outcome
    });
    outcome.unwrap();

    let (mut in_key_fill, mut bursts) = (false, 0);
    for line in server.take_trace().lines() {
        // The header of a command, or of a reply, is the third word of its envelope.
        let (mosi, miso) = line.split_once(' ').unwrap();
        let begins = !mosi.starts_with("3C") && mosi.get(8..9) == Some("4");
        let ends = mosi.starts_with("0000") && miso.get(12..13) == Some("C");
        in_key_fill = (in_key_fill || begins) && !ends;
        bursts += usize::from(in_key_fill && line.starts_with("3C00"));
    }
    assert!(bursts > 0);
}

#[test]
fn a_client_that_dies_in_a_key_load_leaves_the_module_to_the_others() {
    let server = Server::start();
    let (mut client, keys) = (server.client(), [fips_key()]);
    let mut calls = Calls::open(&mut client, CallSpec::phase1(&keys), Unit::Ldu).unwrap();

    // It sends a frame that takes the flash a while, and does not stay for the answer.
    let (header, data) = key_fill_frame(2..=5);
    let start = [Header::new(Opcode::SKL_MODE, 1).0, 1, header.0];
    let select = start.into_iter().chain(data).flat_map(u16::to_be_bytes);
    let (dying, mut buffer) = (
        UnixStream::connect(&server.keys).unwrap(),
        Buffer::default(),
    );
    buffer.receive(&dying).unwrap();
    buffer.send(&dying, &Vec::from_iter(select)).unwrap();
    drop(dying);

    calls.run(&mut client, 4).unwrap();
    eventually(&mut client, |info| info.keys == 5);
    server.manager().load_keys(&[key_at(6)]).unwrap();
    calls.run(&mut client, 4).unwrap();
}
