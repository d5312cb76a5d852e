//! Runs of streams and keystream made ahead, at the pins, against the `aes` and `des` crates.

use std::time::Duration;

use p25scm_driver::p25::{Frame, Layout, LowSpeedData, Vocoder};
use p25scm_driver::wire::burst::{
    CONTINUE, CheckValue, LEAD_WORDS, MAX_RUN, Outcome, Record, ResultStatus, RunSummary, StreamId,
    pack_frames, run_slot, unpack_frames, unpack_low_speed_data,
};
use p25scm_driver::{Module, Transport};
use p25scm_sim::Simulator;
use p25scm_testkit::gateware::{Pins, booted};
use p25scm_testkit::open;
use p25scm_testkit::voice::*;
use rand::Rng;

/// Streams 0 to 17 have each cipher in each direction, six for each layout.
fn with_streams(rng: &mut impl Rng) -> (Module<Simulator>, Vec<Twin>) {
    let mut module = open(booted());
    let mut twins = open_twins(&mut module, 18, rng);
    // The driver sends the MI of a receive stream only with a frame.
    for Twin { stream, call, .. } in &mut twins {
        let mut input = frames(stream.layout(), 1, rng);
        call.apply(input[0]);
        module.process(*stream, &mut input).unwrap();
    }
    (module, twins)
}

/// A record whose data words are zero.
fn blank(record: Record, stream: usize) -> Vec<u8> {
    let mut octets = record.header(StreamId(stream as u8)).to_be_bytes().to_vec();
    octets.resize(2 * record.words(), 0);
    octets
}

/// Sends `octets` and then `filler` words in one select, and gives MISO without its lead.
fn select(pins: &mut Simulator, octets: &[u8], filler: usize) -> Vec<u8> {
    let mosi = [&CONTINUE.to_be_bytes(), octets, &vec![0; 2 * filler]].concat();
    let mut miso = vec![0; mosi.len()];
    pins.exchange(&mosi, &mut miso).unwrap();
    miso.split_off(miso.len().min(2 * LEAD_WORDS))
}

/// Sends the end of a record of `octets` in all. Gives its result, and the words of the select that
/// went by before the result began.
fn finish(pins: &mut Simulator, end: &[u8], octets: usize) -> (Vec<u8>, usize) {
    let miso = select(pins, end, 160);
    let start = (miso.chunks(2).position(|word| word != [0; 2])).expect("no result comes");
    (miso[2 * start..][..octets].to_vec(), LEAD_WORDS + start)
}

fn word_at(octets: &[u8], at: usize) -> u16 {
    u16::from_be_bytes([octets[at], octets[at + 1]])
}

/// The record for the next frame of a stream, and the frame that must come back.
fn next_frame(twins: &mut [Twin], stream: usize, rng: &mut impl Rng) -> (Vec<u8>, u8, Frame) {
    let Twin { call, .. } = &mut twins[stream];
    let (layout, index) = (Layout::ALL[stream / 6], call.position().index);
    let (input, record) = (frames(layout, 1, rng), Record::Frames(layout.vocoder(), 1));
    let mut octets = blank(record, stream);
    pack_frames(layout, index, &input, None, &mut octets[2..]);
    (octets, index, call.apply(input[0]))
}

fn frame_in(slot: &[u8], stream: usize, index: u8) -> Frame {
    let layout = Layout::ALL[stream / 6];
    let record = Record::Frames(layout.vocoder(), 1);
    unpack_frames(record, layout, index, slot).next().unwrap()
}

#[test]
fn a_run_serves_the_streams_that_suit_and_gives_zeros_for_the_others() {
    let rng = &mut rng(1);
    let (mut module, mut twins) = with_streams(rng);
    let (pins, mut check) = (module.transport_mut(), CheckValue::default());
    pins.spi("3C01");
    pins.wait(Duration::from_micros(171)).unwrap();
    for _ in 0..200 {
        let vocoder = [Vocoder::Imbe, Vocoder::Ambe][rng.random_range(0..2)];
        // A run may wrap from stream 255 to stream 0. Streams from 18 up are closed.
        let first = rng.random_range(0..22_u8).wrapping_sub(4);
        let count = rng.random_range(1..=MAX_RUN);
        let mut record = blank(Record::Run(vocoder, count), first.into());
        let (mut summary, mut expected) = (RunSummary::default(), Vec::new());
        for number in 0..count {
            let stream = usize::from(first.wrapping_add(number));
            let slot = &mut record[2..][run_slot(vocoder, number)];
            slot.fill(0xFF);
            let suits = Layout::ALL.get(stream / 6).map(|layout| layout.vocoder()) == Some(vocoder);
            let served = suits.then(|| next_frame(&mut twins, stream, rng));
            if let Some((single, ..)) = &served {
                slot.copy_from_slice(&single[2..][..slot.len()]);
            }
            summary.push(served.as_ref().map(|(_, index, _)| *index));
            expected.push((stream, served));
        }

        let (result, _) = finish(pins, &record, record.len());
        let status = ResultStatus::parse(word_at(&result, 0)).unwrap();
        assert_eq!((status.outcome, status.stream.0), (Outcome::Done, first));
        assert_eq!(word_at(&result, result.len() - 2), summary.word());
        for (number, (stream, served)) in (0..).zip(expected) {
            let slot = &result[2..][run_slot(vocoder, number)];
            match served {
                Some((_, index, frame)) => assert_eq!(frame_in(slot, stream, index), frame),
                None => assert!(slot.iter().all(|&octet| octet == 0)),
            }
        }
        check.update(&record, &result);
    }
    let record = blank(Record::Check, 0);
    let (result, _) = finish(pins, &record, record.len());
    check.update(&record[..2], &result[..2]);
    assert_eq!(result[2..], check.finish());
}

/// The times are the simulated module's, so they are the same on every machine.
#[test]
fn a_lone_aes_frame_never_waits_for_a_block_of_keystream() {
    let rng = &mut rng(2);
    let (mut module, mut twins) = with_streams(rng);
    let pins = module.transport_mut();
    pins.wait(Duration::from_millis(1)).unwrap();
    // Back to back on one stream, and then on each stream in turn.
    for stream in [2; 40].into_iter().chain((0..18).cycle().take(18 * 33)) {
        let (record, index, frame) = next_frame(&mut twins, stream, rng);
        let (result, start) = finish(pins, &record, record.len());
        assert_eq!(frame_in(&result[2..], stream, index), frame);
        // The least is three words, and a block of AES-256 would add four. Every third stream has
        // DES, whose frames can lie in three blocks.
        let delay = start - 1 - record.len() / 2;
        let allowed = if stream % 3 == 0 { 6 } else { 5 };
        assert!(delay <= allowed, "stream {stream}, frame {index}: {delay}");
    }
}

#[test]
fn the_sweep_leaves_room_for_low_speed_data() {
    let rng = &mut rng(3);
    let (mut module, mut twins) = with_streams(rng);
    let pins = module.transport_mut();
    for stream in (0..6).cycle().take(6 * 18) {
        let call = &mut twins[stream].call;
        let index = call.position().index;
        if !Layout::Phase1.has_low_speed_data(index) {
            let (record, ..) = next_frame(&mut twins, stream, rng);
            finish(pins, &record, record.len());
            continue;
        }
        let (input, data) = (frames(Layout::Phase1, 1, rng), LowSpeedData(rng.random()));
        let (kind, layout) = (Record::EndOfLdu(1), Layout::Phase1);
        let mut record = blank(kind, stream);
        pack_frames(layout, index, &input, Some(data), &mut record[2..]);
        let (result, _) = finish(pins, &record, record.len());
        let returned = unpack_low_speed_data(kind, &result[2..]);
        assert_eq!(returned, Some(call.apply_low_speed_data(data)));
        assert!(unpack_frames(kind, layout, index, &result[2..]).eq([call.apply(input[0])]));
    }
}

/// The engine makes a spare block as soon as it has a header. Here the rest of the record is late.
#[test]
fn a_spare_block_outlasts_nothing_that_could_spoil_it() {
    let rng = &mut rng(4);
    let (mut module, mut twins) = with_streams(rng);
    let pins = module.transport_mut();
    for turn in 0..90 {
        let stream = turn % 18;
        let (record, index, frame) = next_frame(&mut twins, stream, rng);
        if turn % 5 == 0 {
            // A record for another stream that never ends, and that a restart drops.
            let other = Record::Frames(Layout::ALL[stream / 6].vocoder(), 1);
            select(pins, &blank(other, stream ^ 1)[..4], 0);
            pins.spi("3C01");
            pins.wait(Duration::from_micros(171)).unwrap();
        }
        select(pins, &record[..4], 0);
        match turn % 5 {
            // Closing any stream wipes the spare context.
            1 => assert_eq!(pins.ask("2401 00FF"), "A400"),
            // The firmware runs AES under other keys.
            2 => assert!(pins.ask("0202 0003 0000").starts_with("8206")),
            _ => {}
        }
        let (result, _) = finish(pins, &record[4..], record.len());
        assert_eq!(frame_in(&result[2..], stream, index), frame, "turn {turn}");
    }
}

#[test]
fn a_restart_cuts_a_slow_run_short() {
    let (mut module, rng) = (open(booted()), &mut rng(5));
    let des = &load_random(&mut module, 1, rng)[0];
    let streams = 0..usize::from(MAX_RUN);
    for _ in streams.clone() {
        module.open_transmit(by_ckr(des), Layout::Phase1).unwrap();
    }
    // Frame 17 costs each stream 26 blocks, so the whole run would take twice the host's wait.
    let skips = streams.flat_map(|stream| [15, 2].map(|count| blank(Record::Skip(count), stream)));
    let run = blank(Record::Run(Vocoder::Imbe, MAX_RUN), 0);
    let pins = module.transport_mut();
    select(pins, &skips.chain([run]).collect::<Vec<_>>().concat(), 0);
    pins.spi("3C01");
    pins.wait(Duration::from_micros(151)).unwrap();
    // The first stream has begun a new superframe, and the last has not moved.
    for (stream, status) in [(0, 0x8000), (7, 0x9107)] {
        let (result, _) = finish(pins, &blank(Record::GetMi, stream), 2);
        assert_eq!(word_at(&result, 0), status);
    }
}
