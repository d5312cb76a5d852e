//! Flipped bits, cut selects and failed transfers on the burst path.

use std::collections::HashSet;
use std::time::Duration;

use p25scm_bench::{key_fill_frame, random_key};
use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::kmm::{Message, Status};
use p25scm_driver::p25::{Algorithm, Layout, Position};
use p25scm_driver::wire::Reader;
use p25scm_driver::wire::command::{Kmm, SklMode};
use p25scm_driver::{Direction, Error, Module};
use p25scm_reference::Call;
use p25scm_testkit::open;
use p25scm_testkit::voice::*;
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::faulty::{Fault, Faulty, faulty};

/// Damaged words can pass for a record that moves a transmit stream on, but never back.
pub fn catch_up(twin: &mut Twin, position: Position) {
    for _ in 0..10_000 {
        if twin.call.position() == position {
            return;
        }
        twin.call.skip(1);
    }
    panic!("the stream is not ahead of where it was");
}

/// `make soak` runs this for a million frames.
#[test]
fn soak_with_damage_and_rekeying() {
    let wanted =
        std::env::var("P25SCM_SOAK_FRAMES").map_or(20_000, |frames| frames.parse().unwrap());
    let (mut module, rng) = (open(faulty()), &mut rng(2));
    let mut twins = open_twins(&mut module, (wanted / 1000).clamp(18, 256), rng);
    let faults = [
        Fault::FlipMosi(4),
        Fault::FlipMosi(4096),
        Fault::FlipMiso,
        Fault::Cut,
    ];
    let (mut delivered, mut lost, mut rekeyed, mut spent) = (0, 0, 0, HashSet::new());
    while delivered < wanted {
        let entries = rng.random_range(1..=twins.len() + 12);
        let (mut batch, expected) = random_batch(&mut twins, entries, rng);
        let times = *[0, 1, 1, 1, 2].choose(rng).unwrap();
        module.transport_mut().fault = (times > 0).then(|| (*faults.choose(rng).unwrap(), times));
        module.run(&mut batch).unwrap();
        module.transport_mut().fault = None;

        for entry in expected {
            let stream = twins[entry.twin].stream;
            let transmits = stream.direction() == Direction::Encrypt;
            match entry.check(&batch) {
                Ok(()) => delivered += entry.frames.len(),
                Err(Error::Lost) if transmits => lost += entry.frames.len(),
                Err(error) => panic!("after {delivered} frames: {error}"),
            }
            for frame in 0..if transmits { entry.frames.len() } else { 0 } {
                let position = entry.position.after(stream.layout(), frame as u32);
                assert!(spent.insert(position), "keystream is used twice");
            }
        }
        for twin in &mut twins {
            catch_up(twin, module.position(twin.stream).unwrap());
        }

        if rng.random_ratio(1, 8) {
            let n = rng.random_range(0..twins.len());
            let mut key = twins[n].key.clone();
            key.key = random_key(*Algorithm::ALL.choose(rng).unwrap(), rng);
            module
                .load_keys_for(Lifetime::Ram, std::slice::from_ref(&key))
                .unwrap();
            module.close(twins[n].stream).unwrap();
            twins[n] = open_twin(&mut module, n, key, rng);
            rekeyed += 1;
        }
    }
    let (streams, damaged) = (twins.len(), module.damaged_transfers());
    println!(
        "{delivered} frames on {streams} streams; {damaged} damaged transfers, {lost} transmit frames lost, {rekeyed} rekeys"
    );
    assert!(damaged > 40 && lost > 0 && rekeyed > 0);
    run_and_check(&mut module, &mut twins, 4 * streams, rng);
}

#[test]
fn after_a_failed_transfer_spent_keystream_is_not_used_again() {
    let (mut module, rng) = (open(faulty()), &mut rng(3));
    let twin = open_twins(&mut module, 1, rng).remove(0);
    let (start, clear) = (twin.call.position(), frames(Layout::Phase1, 9, rng));

    let mut found = clear.clone();
    module.transport_mut().fault = Some((Fault::Timeout, 1));
    assert!(matches!(
        module.process(twin.stream, &mut found),
        Err(Error::Transport(_))
    ));
    assert_eq!(found, clear);

    let position = module.process(twin.stream, &mut found).unwrap();
    assert_eq!(position, start.after(Layout::Phase1, 9));
    let mut call = Call::new(&twin.key.key, Layout::Phase1, position);
    assert!(clear.iter().map(|&frame| call.apply(frame)).eq(found));

    module.transport_mut().fault = Some((Fault::Garble, u32::MAX));
    let outcome = module.process(twin.stream, &mut clear.clone());
    assert!(matches!(outcome, Err(Error::Damaged)), "{outcome:?}");
}

/// Keeps the firmware busy for about 100 ms.
fn post_stored_keys(module: &mut Module<Faulty>) {
    let (header, data) = key_fill_frame(101..=113);
    module.command(&SklMode::On).unwrap();
    module.post(header, &data).unwrap();
}

#[test]
fn damage_does_not_make_voice_wait_for_a_posted_command() {
    let (mut module, rng) = (open(faulty()), &mut rng(4));
    let mut twins = open_twins(&mut module, 2, rng);
    post_stored_keys(&mut module);
    for fault in [Fault::Garble, Fault::Mistake, Fault::Cut, Fault::Mistake] {
        let damaged = module.damaged_transfers();
        module.transport_mut().fault = Some((fault, 1));
        // The receive stream, which loses nothing.
        run_and_check(&mut module, &mut twins[1..], 8, rng);
        assert!(module.damaged_transfers() > damaged, "{fault:?}");
        assert_eq!(module.collect(Duration::ZERO).unwrap(), None, "{fault:?}");
    }
    let reply = module.collect(Duration::MAX).unwrap().unwrap();
    let response: Kmm = Reader::whole(&reply).unwrap();
    assert_eq!(
        Message::parse(response.octets()).unwrap().status(),
        Status::DONE
    );
    // The refusals that the damage drew are not taken for this answer.
    assert_eq!(module.info().unwrap().keys, 13);
    run_and_check(&mut module, &mut twins, 8, rng);

    post_stored_keys(&mut module);
    module.transport_mut().module.cycle_power().unwrap();
    let outcome = module.process(twins[1].stream, &mut frames(Layout::Phase1, 1, rng));
    assert!(matches!(outcome, Err(Error::StreamEnded)), "{outcome:?}");
    assert!(matches!(module.collect(Duration::MAX), Err(Error::Reset)));
}

#[test]
fn dmr_streams_are_found_again_after_damage() {
    let (mut module, rng) = (open(faulty()), &mut rng(22));
    let mut twins = open_dmr_twins(&mut module, rng);
    for _ in 0..3 {
        // No record runs, so no keystream is spent, and every frame must come out right.
        module.transport_mut().fault = Some((Fault::Garble, 1));
        run_and_check(&mut module, &mut twins, 16, rng);
    }
    assert_eq!(module.damaged_transfers(), 3);
}
