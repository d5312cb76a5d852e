//! The fast ways to send voice, through a server: a pipeline, and runs of streams.

use p25scm_driver::p25::{Layout, Vocoder};
use p25scm_driver::wire::burst::{Outcome, Record, ResultStatus, StreamId};
use p25scm_driver::{Batch, Transport};
use p25scm_reference::Call;
use p25scm_testkit::fips_key;
use p25scm_testkit::voice::{frames, rng};

use crate::server::{KEY, Server};

#[test]
fn a_live_call_does_not_wait_for_another_clients_pipeline() {
    let (server, rng) = (Server::start(), &mut rng(40));
    let mut calls = [(); 2].map(|()| {
        let mut client = server.client();
        let stream = client.open_transmit(KEY, Layout::Phase1).unwrap();
        let start = client.position(stream).unwrap();
        let twin = Call::new(&fips_key().key, Layout::Phase1, start);
        (client, stream, twin)
    });
    let [(recorder, file, file_twin), (console, live, live_twin)] = &mut calls;

    let mut submitted = Vec::new();
    for _ in 0..4 {
        let (mut batch, input) = (Batch::new(), frames(Layout::Phase1, 288, rng));
        submitted.push((batch.frames(*file, &input), input));
        recorder.submit(batch).unwrap();

        // The recorder has stopped in the middle of a record, and has frames waiting.
        server.take_trace();
        let mut frame = frames(Layout::Phase1, 1, rng);
        let expected = live_twin.apply(frame[0]);
        console.process(*live, &mut frame).unwrap();
        assert_eq!(frame, [expected]);
        let trace = server.take_trace();
        let bursts = Vec::from_iter(trace.lines().filter(|line| line.starts_with("3C00")));
        assert!(
            matches!(bursts[..], [only] if only.len() < 4 * 100),
            "{trace}"
        );
    }

    assert!(recorder.take_batch(submitted[3].0).is_none());
    recorder.flush().unwrap();
    for (ticket, input) in submitted {
        let batch = recorder.take_batch(ticket).unwrap();
        let expected = Vec::from_iter(input.iter().map(|&frame| file_twin.apply(frame)));
        assert_eq!(batch.output(ticket).unwrap().frames, expected);
    }
}

#[test]
fn the_server_offers_no_runs_but_forms_them_from_a_clients_single_frames() {
    let (server, rng) = (Server::start(), &mut rng(41));
    let mut client = server.client();
    assert_eq!(client.info().unwrap().run_streams, 0);
    let streams = [(); 4].map(|()| client.open_transmit(KEY, Layout::Phase1).unwrap());
    let mut twins = streams.map(|stream| {
        let start = client.position(stream).unwrap();
        Call::new(&fips_key().key, Layout::Phase1, start)
    });
    let (mut batch, input) = (Batch::new(), frames(Layout::Phase1, 64, rng));
    let add = |n: usize| batch.frames(streams[n % 4], &input[n..=n]);
    let tickets = Vec::from_iter((0..input.len()).map(add));
    server.take_trace();
    client.run(&mut batch).unwrap();
    for (n, ticket) in tickets.into_iter().enumerate() {
        let expected = twins[n % 4].apply(input[n]);
        assert_eq!(batch.output(ticket).unwrap().frames, [expected]);
    }
    let run = Record::Run(Vocoder::Imbe, 4);
    let header = run.header(StreamId(0));
    assert!(server.take_trace().contains(&format!("3C00{header:04X}")));

    // A client that sends a run all the same is told that its header means nothing.
    let mut mosi = [0x3C00, header].map(u16::to_be_bytes).concat();
    mosi.resize(2 + 2 * run.words(), 0);
    let mut miso = vec![0; mosi.len()];
    client.transport_mut().exchange(&mosi, &mut miso).unwrap();
    let status = ResultStatus::parse(u16::from_be_bytes([miso[4], miso[5]]));
    assert_eq!(status.unwrap().outcome, Outcome::Garbled);
}
