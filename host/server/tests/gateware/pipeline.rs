//! One client's pipeline beside another client's live call.

use p25scm_driver::Batch;
use p25scm_driver::p25::Layout;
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
