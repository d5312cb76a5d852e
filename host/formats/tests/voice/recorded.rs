//! Whatever a recorder does to a call, no frame that comes out is wrong.

use std::ops::Range;

use p25scm_files::voice::*;
use p25scm_p25::{Air, AlgId, Algorithm, Frame, Layout, Position};
use serde_json::Value;

use crate::recorder::{Recording, record, tag};
use crate::support::*;

/// The frames that come out, or None if one of them is wrong.
fn right_frames(air: Air, recording: &Recording) -> Option<usize> {
    right_frames_with(air, recording, DecryptOptions::default())
}

fn right_frames_with(
    air: Air,
    recording: &Recording,
    mut options: DecryptOptions,
) -> Option<usize> {
    if air == Air::Dmr {
        (options.algid, options.kid) = (Some(AlgId(0x25)), Some(AES_KID));
    }
    let frames = match decrypt_text(
        &recording.json.to_string(),
        air,
        &options,
        &mut Software::new(),
    ) {
        Ok((frames, _)) => frames,
        Err(Error::NoMi) => Vec::new(),
        Err(error) => panic!("{error}"),
    };
    let mut sent = recording.plain.iter().map(|&frame| voice_bits(air, frame));
    let was_sent = |&frame: &Frame| sent.any(|sent| sent == voice_bits(air, frame));
    frames.iter().all(was_sent).then_some(frames.len())
}

fn check(air: Air, seeds: Range<u64>) {
    // Frames out and frames in, of the lossless calls and of the others.
    let (mut counts, mut wrong) = ([[0; 2]; 2], Vec::new());
    for seed in seeds {
        let recording = record(air, seed);
        let out = right_frames(air, &recording);
        wrong.extend(out.is_none().then_some(seed));
        let count = &mut counts[usize::from(!recording.is_lossless)];
        *count = [
            count[0] + out.unwrap_or(0),
            count[1] + recording.plain.len(),
        ];
    }
    let [lossless, others] = counts.map(|[out, all]| 100.0 * out as f64 / all as f64);
    println!("{air}: {lossless:.2}% of the frames of lossless calls, {others:.2}% of the others");
    assert_eq!(wrong, [0; 0], "these seeds gave wrong {air} frames");
    assert!(
        lossless >= 98.0 && others >= 60.0,
        "{air}: {lossless}, {others}"
    );
}

/// The recording as it would be if its calls had been clear.
fn in_the_clear(recording: &Recording) -> Value {
    let mut json = recording.json.clone();
    json["encrypted"] = false.into();
    for (frame, &plain) in json["frames"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .zip(&recording.plain)
    {
        frame
            .as_object_mut()
            .unwrap()
            .retain(|name, _| !name.starts_with("encryption"));
        frame["hex"] = air_hex(plain).into();
    }
    json
}

#[test]
fn whatever_is_encrypted_decrypts_whole() {
    for (&air, seed) in Air::ALL
        .iter()
        .flat_map(|air| (0..40).map(move |seed| (air, seed)))
    {
        let (recording, mut sealed) = (record(air, seed), Vec::new());
        let clear =
            Source::Pipe(Spool::new(in_the_clear(&recording).to_string().as_bytes()).unwrap());
        encrypt(
            clear,
            Sink::Pipe(&mut sealed, Format::Mbe),
            &Default::default(),
            &mut Software::new(),
            |_, _| {},
        )
        .unwrap();
        let json = serde_json::from_slice(&sealed).unwrap();
        let (count, sealed) = (recording.plain.len(), Recording { json, ..recording });
        assert_eq!(
            right_frames(air, &sealed),
            Some(count),
            "{air}, seed {seed}"
        );
    }
}

/// Encrypts as release 0.1.1 did: with a new MI after each stamp that is over 9 ms late.
fn as_first_released(air: Air, recording: &Recording) -> Value {
    let (mut json, mut device) = (in_the_clear(recording), Software::new());
    json["encrypted"] = true.into();
    let (mut at, mut due, mut last) = (Position::start(mi(MI)), None, 0);
    for (frame, &plain) in json["frames"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .zip(&recording.plain)
    {
        let time = frame["time"].as_i64().unwrap();
        let late = due.filter(|_| time != last).map(|due: i64| time - due);
        if due.is_none() || late.is_some_and(|late| !(-160..=9).contains(&late)) {
            at = Position::start(device.begin_on(air).unwrap().2);
        }
        let keeps_pace = due.filter(|_| late.is_none_or(|late| (-160..-9).contains(&late)));
        (due, last) = (Some(keeps_pace.unwrap_or(time) + 20), time);
        let mut sent = [plain];
        device.encrypt(&mut sent).unwrap();
        frame["hex"] = air_hex(sent[0]).into();
        if at.index == 0 {
            let tag = tag(air, Algorithm::Aes256, AES_KID, at.mi);
            frame
                .as_object_mut()
                .unwrap()
                .extend(tag.as_object().unwrap().clone());
        }
        at = air.after(at, 1);
    }
    json
}

#[test]
fn what_the_first_release_encrypted_gives_no_noise_and_decrypts_whole_on_request() {
    for (air, seed) in Layout::ALL
        .into_iter()
        .flat_map(|layout| (0..40).map(move |seed| (Air::from(layout), seed)))
    {
        let recording = record(air, seed);
        let (count, json) = (recording.plain.len(), as_first_released(air, &recording));
        let (sealed, mut options) = (Recording { json, ..recording }, DecryptOptions::default());
        options.consecutive = true;
        assert_eq!(
            right_frames_with(air, &sealed, options),
            Some(count),
            "{air}, seed {seed}"
        );
        let out = right_frames(air, &sealed);
        let is_whole = out == Some(count);
        assert!(
            is_whole || out.is_some() && air != Air::Phase1,
            "{air}, seed {seed}"
        );
    }
}

#[test]
fn no_frame_is_wrong_in_400_calls() {
    Air::ALL.iter().for_each(|&air| check(air, 0..100));
}

/// `P25SCM_CALLS` sets another count of calls for each air interface.
#[test]
#[ignore = "slow"]
fn no_frame_is_wrong_in_10_000_calls() {
    let calls = std::env::var("P25SCM_CALLS").map_or(2500, |calls| calls.parse().unwrap());
    Air::ALL
        .iter()
        .for_each(|&air| check(air, 100..100 + calls));
}
