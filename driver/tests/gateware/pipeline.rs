//! Batches that overlap on the link, and the file jobs that are built on them.

use std::collections::{HashSet, VecDeque};
use std::fs;

use p25scm_bench::FileJobs;
use p25scm_driver::p25::{Frame, Layout, Position};
use p25scm_driver::{Batch, Direction, Error, Module, Ticket, Transport};
use p25scm_files::voice::{Decryptor, OnModule, decrypt_file, encrypt_file};
use p25scm_reference::Call;
use p25scm_testkit::gateware::booted;
use p25scm_testkit::open;
use p25scm_testkit::voice::*;
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::faulty::{Fault, faulty};

const LARGE_CALLS: usize = 65_532;

/// Submits a random batch, and returns what its entries must give.
fn submit(
    module: &mut Module<impl Transport>,
    twins: &mut [Twin],
    entries: usize,
    rng: &mut impl Rng,
) -> Vec<Expected> {
    let (batch, expected) = random_batch(twins, entries, rng);
    module.submit(batch).unwrap();
    expected
}

fn take_and_check(module: &mut Module<impl Transport>, expected: &[Expected]) {
    let batch = module.take_batch(expected[0].ticket).unwrap();
    (expected.iter()).for_each(|entry| entry.check(&batch).unwrap());
}

#[test]
fn submitted_batches_give_what_the_software_ciphers_give_with_any_size_of_call() {
    let (mut module, rng) = (open(booted()), &mut rng(30));
    let mut twins = open_twins(&mut module, 18, rng);
    for (octets, batches) in [(16, 2), (130, 4), (4096, 8), (LARGE_CALLS, 24)] {
        module.transport_mut().set_chunk_octets(octets);
        let submitted = Vec::from_iter((0..batches).map(|_| {
            // A command may fall in the middle of a record.
            module.status().unwrap();
            submit(&mut module, &mut twins, 30, rng)
        }));
        let last = &submitted[batches - 1];
        assert!(module.take_batch(last[0].ticket).is_none(), "{octets}");
        module.flush().unwrap();
        (submitted.iter().rev()).for_each(|expected| take_and_check(&mut module, expected));
        assert!(module.take_batch(last[0].ticket).is_none());
    }
    assert_eq!(module.damaged_transfers(), 0);
}

#[test]
fn a_live_batch_passes_the_pipeline_unless_they_share_a_transmit_stream() {
    let (mut module, rng) = (open(faulty()), &mut rng(31));
    let mut twins = open_twins(&mut module, 4, rng);
    (module.transport_mut().module).set_chunk_octets(LARGE_CALLS);
    let mut submitted = Vec::new();
    // One large call goes out, and some 30,000 octets wait behind it.
    while module.transport().burst_octets == 0 {
        submitted.push(submit(&mut module, &mut twins[..2], 20, rng));
    }
    submitted.extend((0..10).map(|_| submit(&mut module, &mut twins[..2], 20, rng)));
    let last = submitted[submitted.len() - 1][0].ticket;

    // The receive stream of the pipeline, and both other streams.
    let before = module.transport().burst_octets;
    run_and_check(&mut module, &mut twins[1..], 6, rng);
    let sent = module.transport().burst_octets - before;
    assert!(sent < 5000, "a live batch has waited for {sent} octets");
    assert!(module.take_batch(last).is_none());

    run_and_check(&mut module, &mut twins[..1], 1, rng);
    (submitted.iter()).for_each(|expected| take_and_check(&mut module, expected));
    assert_eq!(module.damaged_transfers(), 0);
}

#[test]
fn records_on_their_way_never_reach_the_next_stream_with_their_number() {
    let (mut module, rng) = (open(booted()), &mut rng(32));
    let mut twins = open_twins(&mut module, 1, rng);
    let expected = submit(&mut module, &mut twins, 40, rng);
    module.close(twins[0].stream).unwrap();
    twins[0] = open_twin(&mut module, 0, twins[0].key.clone(), rng);
    take_and_check(&mut module, &expected);
    run_and_check(&mut module, &mut twins, 4, rng);
    assert_eq!(module.damaged_transfers(), 0);
}

/// An entry that has been submitted: its twin's number, its ticket, its input, and the place that
/// a receive stream was given.
type Sent = (usize, Ticket, Vec<Frame>, Option<Position>);

#[test]
fn damage_with_batches_in_flight_loses_only_spent_transmit_frames() {
    let (mut module, rng) = (open(faulty()), &mut rng(33));
    let twins = open_twins(&mut module, 12, rng);
    let faults = [
        Fault::FlipMosi(4),
        Fault::FlipMosi(4096),
        Fault::FlipMiso,
        Fault::Mistake,
        Fault::Cut,
    ];
    let (mut in_flight, mut most_in_flight) = (VecDeque::<Vec<Sent>>::new(), 0);
    let (mut spent, mut lost) = (HashSet::new(), 0);
    for left in (0..100).rev() {
        let mut batch = Batch::new();
        let add = |_| {
            let twin = rng.random_range(0..twins.len());
            let (stream, count) = (twins[twin].stream, rng.random_range(1..60));
            let start = (stream.direction() == Direction::Decrypt)
                .then(|| position(stream.layout(), rng))
                .inspect(|&start| _ = batch.seek(stream, start));
            let input = frames(stream.layout(), count, rng);
            (twin, batch.frames(stream, &input), input, start)
        };
        in_flight.push_back((0..4).map(add).collect());
        if left % 8 == 0 {
            module.transport_mut().fault = Some((*faults.choose(rng).unwrap(), 1));
        }
        module.submit(batch).unwrap();
        if left == 0 {
            module.flush().unwrap();
        }
        most_in_flight = most_in_flight.max(in_flight.len());

        while let Some(batch) = (in_flight.front()).and_then(|sent| module.take_batch(sent[0].1)) {
            for (twin, ticket, input, start) in in_flight.pop_front().unwrap() {
                let output = match batch.output(ticket) {
                    Err(Error::Lost) if start.is_none() => {
                        lost += 1;
                        continue;
                    }
                    outcome => outcome.unwrap(),
                };
                assert!(start.is_none_or(|start| start == output.position));
                let Twin { stream, key, .. } = &twins[twin];
                let mut call = Call::new(&key.key, stream.layout(), output.position);
                for (&clear, &found) in input.iter().zip(output.frames) {
                    assert!(spent.insert(call.position()), "keystream is used twice");
                    assert_eq!(call.apply(clear), found);
                }
            }
        }
    }
    let damaged = module.damaged_transfers();
    let returned = spent.len();
    assert!(
        in_flight.is_empty() && most_in_flight > 4 && damaged > 4 && lost > 0 && returned > 6000,
        "{most_in_flight} batches in flight, {damaged} damaged transfers, {lost} entries lost, {returned} frames"
    );
}

#[test]
fn a_failed_link_finishes_every_batch_and_the_streams_go_on() {
    let (mut module, rng) = (open(faulty()), &mut rng(34));
    let mut twins = open_twins(&mut module, 2, rng);
    let submitted = [(); 3].map(|()| submit(&mut module, &mut twins, 12, rng));
    module.transport_mut().fault = Some((Fault::Timeout, 1));
    assert!(matches!(module.flush(), Err(Error::Transport(_))));
    for expected in submitted {
        let batch = module.take_batch(expected[0].ticket).unwrap();
        assert!((expected.iter()).all(|entry| matches!(entry.check(&batch), Err(Error::NotRun))));
    }
    run_and_check(&mut module, &mut twins, 8, rng);
}

#[test]
fn a_running_pipeline_allocates_nothing() {
    let (mut module, rng) = (open(booted()), &mut rng(35));
    let stream = open_twins(&mut module, 1, rng)[0].stream;
    let input = frames(Layout::Phase1, 288, rng);
    let mut spare = Vec::from_iter((0..10).map(|_| {
        let mut batch = Batch::new();
        batch.frames(stream, &input);
        batch
    }));
    let mut tickets = VecDeque::with_capacity(spare.len());
    let mut run = || {
        for _ in 0..20 {
            let mut batch = spare.pop().expect("the pipeline holds only a few batches");
            batch.clear();
            tickets.push_back(batch.frames(stream, &input));
            module.submit(batch).unwrap();
            while let Some(batch) = tickets.front().and_then(|&first| module.take_batch(first)) {
                batch.output(tickets.pop_front().unwrap()).unwrap();
                spare.push(batch);
            }
        }
    };
    run();
    assert_eq!(allocation_counter::measure(run).count_total, 0);
}

#[test]
fn a_file_job_fills_its_calls_with_full_records() {
    let (mut module, rng) = (open(faulty()), &mut rng(36));
    let key = &load_random(&mut module, 3, rng)[2];
    for (layout, octets) in [(Layout::Phase1, 11), (Layout::Nxdn, 7)] {
        let before = module.transport().burst_octets;
        FileJobs::run(&mut module, key, layout, 2016).unwrap();
        let sent = module.transport().burst_octets - before;
        // Two jobs of seven runs, each of 21 records. The rest is for two ends and a trial.
        let records = 2 * (2016 * octets + 7 * 21 * 2);
        assert!((records..records + 1600).contains(&sent), "{sent} octets");
    }
}

#[test]
fn a_file_job_gives_the_right_frames_or_none_whatever_went_before() {
    let (mut module, rng) = (open(faulty()), &mut rng(37));
    let key = load_random(&mut module, 1, rng).remove(0);
    let folder = tempfile::tempdir().unwrap();
    let [clear, air, again] = ["a.amb", "b.mbe", "c.amb"].map(|name| folder.path().join(name));
    let mut recording = b".amb".to_vec();
    for _ in 0..2000 {
        recording.extend([[0].as_slice(), &rng.random::<[u8; 6]>(), &[1]].concat());
    }
    fs::write(&clear, &recording).unwrap();
    let harm_third_select = |module: &mut Module<crate::faulty::Faulty>, fault| {
        let link = module.transport_mut();
        (link.fault, link.spared) = (Some((fault, 1)), 2);
    };

    harm_third_select(&mut module, Fault::FlipMiso);
    let mut device = OnModule::new(&mut module);
    let mut encrypt = || {
        let transmitter = &mut device.transmitter(by_ckr(&key));
        encrypt_file(&clear, &air, &Default::default(), transmitter, |_, _| {})
    };
    assert!(encrypt().is_err() && !air.exists());
    encrypt().unwrap();
    device.close().unwrap();

    for fault in [Fault::FlipMosi(4096), Fault::FlipMiso, Fault::Cut] {
        harm_third_select(&mut module, fault);
        let mut device = OnModule::new(&mut module);
        // A run that nobody has collected.
        let (layout, algorithm) = (Layout::Phase2, key.key.algorithm());
        let (start, stale) = (position(layout, rng), &mut frames(layout, 288, rng));
        (device.submit(layout.into(), algorithm, key.kid, start, stale)).unwrap();
        decrypt_file(&air, &again, &Default::default(), &mut device, |_, _| {}).unwrap();
        device.close().unwrap();
        assert!(fs::read(&again).unwrap() == recording, "{fault:?}");
        fs::remove_file(&again).unwrap();
    }
    assert_eq!(module.damaged_transfers(), 4);
}
