//! Whatever a recorder does to a call, no frame that comes out is wrong.

use std::ops::Range;

use p25scm_files::voice::*;
use p25scm_p25::{Air, AlgId, Frame};

use crate::recorder::{Recording, record};
use crate::support::*;

/// The frames that come out, or None if one of them is wrong.
fn right_frames(air: Air, recording: &Recording) -> Option<usize> {
    let mut options = DecryptOptions::default();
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
