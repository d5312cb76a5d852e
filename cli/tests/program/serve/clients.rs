//! Many clients, and those that die or stall.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use p25scm_bench::{CallSpec, Calls, Unit, with_scratch_keys};
use p25scm_driver::p25::{Algorithm, Ckr, Frame, Layout};
use p25scm_driver::socket::DEFAULT_TIMEOUT;
use p25scm_driver::{Direction, Error, KeyRef, Stream};
use p25scm_testkit::Client;
use rustix::process::Signal;

use crate::job::Desk;
use crate::server::{KEY, Process, Server};

/// Starts `encrypt`, and leaves it stuck in the middle of its file: nobody reads its trace.
fn stuck_program(server: &Server) -> (Desk, Process) {
    let mut desk = Desk::with_frames(4000);
    desk.set("P25SCM_DEVICE", format!("unix:{}", server.voice.display()));
    let job = "encrypt clear.imb -o secret.imb --ckr 1 --json --trace /dev/stderr";
    let mut process = Process::spawn(desk.command(job));
    process.until(|line| line.starts_with("3C00"));
    (desk, process)
}

/// Opens streams until it has `count`, waiting for others' to be freed.
fn take_streams(client: &mut Client, count: usize) -> Vec<Stream> {
    let attempts = (0..20_000).map(|_| client.open_receive(KEY, Layout::Phase1));
    let streams: Vec<_> = attempts.flatten().take(count).collect();
    assert_eq!(streams.len(), count);
    streams
}

#[test]
fn sixteen_clients_share_the_module_though_one_is_killed_and_one_stalls() {
    let desk = Desk::new();
    let server = Server::simulated(&desk);
    let (stalled_desk, stalled) = stuck_program(&server);
    let (_killed_desk, killed) = stuck_program(&server);

    let algorithms = [Algorithm::Aes256, Algorithm::Des, Algorithm::Aes128];
    let algorithms = algorithms.into_iter().cycle().take(2 * 14);
    let (connected, killed) = (Barrier::new(14), std::sync::Mutex::new(Some(killed)));
    with_scratch_keys(&mut server.manager(), algorithms, |_, keys| {
        thread::scope(|scope| {
            let layouts = [Layout::Phase1, Layout::Phase2, Layout::Nxdn];
            for (keys, layout) in keys.chunks(2).zip(layouts.into_iter().cycle()) {
                let (mut client, connected, killed) = (server.client(), &connected, &killed);
                scope.spawn(move || {
                    connected.wait();
                    let specs = CallSpec::phase1(keys).map(|spec| CallSpec { layout, ..spec });
                    let mut calls = Calls::open(&mut client, specs, Unit::Ldu).unwrap();
                    for round in 0..20 {
                        // Each frame is compared with the work of the aes and des crates.
                        assert_eq!(calls.run(&mut client, 4).unwrap().frames, 36);
                        if round == 10 {
                            killed.lock().unwrap().take();
                        }
                    }
                });
            }
        });
        Ok(())
    })
    .unwrap();

    // Of all those streams, only the stalled client's is still taken.
    let mut last = server.client();
    take_streams(&mut last, 255);
    let error = last.open_receive(KEY, Layout::Phase1).unwrap_err();
    assert!(
        matches!(error, Error::TooManyStreams(256))
            && error.to_string().contains("all 256 streams are in use"),
        "{error}"
    );
    stalled_desk.verify(&stalled.finish());

    let report = server.stop();
    assert!(
        report["bursts"].as_u64() < report["voice_requests"].as_u64(),
        "{report}"
    );
}

#[test]
fn a_client_that_stays_silent_loses_its_streams() {
    let desk = Desk::new();
    let server = Server::start(&desk, "--device sim:module --stall-timeout 2");
    let mut silent = server.client();
    let stream = silent.open_transmit(KEY, Layout::Phase1).unwrap();
    let mut halfway = UnixStream::connect(&server.voice).unwrap();
    halfway.write_all(&[0, 0, 0, 8, 0x3C]).unwrap();

    let mut other = server.client();
    let streams = take_streams(&mut other, 256);
    let frames = &mut [Frame::imbe([7; 11])];
    assert!(matches!(
        silent.process(stream, frames),
        Err(Error::StreamEnded)
    ));
    // The one that stopped within a message is cut off, and the other may start again.
    halfway.read_to_end(&mut Vec::new()).unwrap();
    other.close(streams[0]).unwrap();
    take_streams(&mut silent, 1);
}

#[test]
fn a_client_outlasts_a_server_that_hangs_and_one_that_is_killed() {
    let desk = Desk::new();
    let server = Server::simulated(&desk);
    let mut client = p25scm_driver::Client::new(server.client());
    let mut stream = client
        .open_stream(Direction::Encrypt, KEY, Layout::Phase1)
        .unwrap();

    server.signal(Signal::STOP);
    client.set_timeout(Duration::from_millis(50)).unwrap();
    let (clear, mut frames) = ([Frame::imbe([7; 11])], [Frame::imbe([7; 11])]);
    let error = loop {
        // The signal takes a moment to stop every thread.
        match client.process(stream, &mut frames) {
            Ok(_) => frames = clear,
            Err(error) => break error,
        }
    };
    assert!(error.is_timeout() && frames == clear, "{error}");
    server.signal(Signal::CONT);
    client.set_timeout(DEFAULT_TIMEOUT).unwrap();
    stream = client
        .open_stream(Direction::Encrypt, KEY, Layout::Phase1)
        .unwrap();
    client.process(stream, &mut frames).unwrap();

    drop(server);
    let _server = Server::simulated(&desk);
    assert!(matches!(
        client.process(stream, &mut frames),
        Err(Error::Transport(_))
    ));
    stream = client
        .open_stream(Direction::Encrypt, KEY, Layout::Phase1)
        .unwrap();
    client.process(stream, &mut frames).unwrap();
}

#[test]
fn a_file_s_keys_change_no_key_of_a_console() {
    let desk = Desk::new();
    let server = Server::simulated(&desk);
    let mut job = Desk::with_frames(4000);
    let key = |octet: &str| octet.repeat(32);
    job.write(
        "other.csv",
        format!(
            "sln,algid,kid,key\n1,84,703,{}\n2,84,704,{}\n",
            key("11"),
            key("22")
        ),
    );
    job.set("P25SCM_DEVICE", format!("unix:{}", server.keys.display()));
    let line =
        "encrypt clear.imb -o secret.imb --ckr 1 --keys other.csv --json --trace /dev/stderr";
    let mut process = Process::spawn(job.command(line));
    process.until(|line| line.starts_with("3C00"));

    // Nobody reads the trace, so the job is stuck with its keys loaded.
    let mut console = server.client();
    assert_eq!(console.info().unwrap().ram_keys, 2);
    assert_eq!(
        console.open_transmit(KEY, Layout::Phase1).unwrap().kid().0,
        0x1234
    );
    let missing = console.open_transmit(KeyRef::Ckr(Ckr(2)), Layout::Phase1);
    assert!(matches!(missing, Err(Error::NoKey(_))));
    assert_eq!(process.finish()["kid"], 0x703);
}
