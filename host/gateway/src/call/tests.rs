//! Which of several talkers crosses, on a clock of the test's own.

use p25scm_driver::p25::{Ckr, Frame, LowSpeedData};

use p25scm_telemetry::Metrics;

use super::*;
use crate::dvm::{Body, Ldu, Message, PeerId, Talkgroup};

/// The LDU at `index` of a call, with no announcement.
pub fn voice(index: u64, arrived: Instant) -> Voice {
    let signalling = match index % 2 {
        0 => Signalling::Ldu1 {
            options: None,
            header: None,
        },
        _ => Signalling::Ldu2 { next: None },
    };
    Voice {
        from: Side::Secure,
        talkgroup: Talkgroup(1),
        source: UnitId(1),
        system: [0; 5],
        ldu: Ldu {
            frames: [Frame::imbe([index as u8 + 1; 11]); 9],
            low_speed_data: LowSpeedData::default(),
            signalling,
        },
        arrived,
        index,
        options: ServiceOptions::USUAL,
        treatment: Treatment::Undecided,
    }
}

/// Feeds clear LDUs in as (arrival in ms, stream, source, index). Returns what crosses: the source
/// and the index of each LDU, and the time at which each call ends.
fn crossing(arrivals: &[(u64, u32, u32, u16)]) -> String {
    let (start, mut calls, mut crossed) = (Instant::now(), Calls::default(), Vec::new());
    let context = &mut Context {
        bridge: &Bridge::new(Talkgroup(1), Talkgroup(1), Ckr(1)),
        statistics: &Statistics::new(&Metrics::default()),
        reorder_wait: Duration::ZERO,
        steps: &mut VecDeque::new(),
    };
    for millis in (0..9000).step_by(10) {
        let now = start + Duration::from_millis(millis);
        calls.advance(now, context);
        for &(_, stream, source, index) in arrivals.iter().filter(|ldu| ldu.0 == millis) {
            let ldu = voice(index.into(), now).ldu;
            let message = Message {
                source: UnitId(source),
                talkgroup: Talkgroup(1),
                system: [0; 5],
                body: Body::Ldu(ldu),
            };
            let packet = Packet {
                origin: PeerId(1),
                stream: StreamId(stream),
                sequence: index,
                message,
            };
            calls.hear_voice(&packet, Voice::new(Side::Clear, &packet, ldu, now), context);
        }
        crossed.extend(context.steps.drain(..).map(|step| match step {
            Step::Voice(voice) => format!("{}:{}", voice.source.0, voice.index),
            Step::End { .. } => format!("end@{millis}"),
        }));
    }
    assert!(calls.is_empty());
    crossed.join(" ")
}

#[test]
fn a_silent_talker_gives_way_to_another_radio() {
    let arrivals = [(0, 1, 7, 0), (360, 2, 8, 0), (540, 2, 8, 1), (720, 2, 8, 2)];
    assert_eq!(crossing(&arrivals), "7:0 end@720 8:2 end@2220");
}

#[test]
fn a_radio_s_new_call_ends_its_old_one_for_good() {
    let arrivals = [(0, 1, 7, 0), (100, 2, 7, 0), (180, 1, 7, 1), (280, 2, 7, 1)];
    assert_eq!(crossing(&arrivals), "7:0 end@100 7:0 7:1 end@1780");
}

#[test]
fn a_call_that_has_timed_out_may_come_back_but_its_copies_may_not() {
    let arrivals = [(0, 1, 7, 0), (1600, 1, 7, 0), (1800, 1, 7, 10)];
    assert_eq!(crossing(&arrivals), "7:0 end@1500 7:10 end@3300");
}
