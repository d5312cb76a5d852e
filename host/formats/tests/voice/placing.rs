//! Late entry, lost frames and changed MIs. `Call::decrypt` fails on any frame that is noise.

use std::ops::Range;

use p25scm_p25::{Algorithm, Layout};
use proptest::prelude::*;

use crate::support::*;

fn phase1(count: usize) -> Call {
    Call::encrypted(Layout::Phase1, count)
}

/// Checks which frames come out, and how many are found lost.
#[track_caller]
fn check(call: &Call, ranges: &[(usize, usize)], lost: u64) {
    let (numbers, report) = call.decrypt();
    let expected = Vec::from_iter(ranges.iter().flat_map(|&(start, end)| start..end));
    assert_eq!((numbers, report.lost), (expected, lost));
}

fn without(mut call: Call, frames: Range<usize>) -> Call {
    call.frames.drain(frames);
    call
}

#[test]
fn late_entry_runs_the_register_backwards() {
    for layout in Layout::ALL {
        let mut call = Call::encrypted(layout, 100);
        call.untag(layout.frames_per_mi().into());
        let call = without(call, 0..5);
        check(&call, &[(5, 100)], 0);
        assert_eq!(call.decrypt().1.first.unwrap().mi, mi(MI));
    }
}

#[test]
fn late_entry_steps_over_a_short_gap_and_needs_times() {
    let mut call = without(without(phase1(54), 8..11), 0..2);
    check(&call, &[(2, 8), (11, 54)], 3);
    call.drop_times();
    check(&call, &[(18, 54)], 0);
}

#[test]
fn gaps_in_time_are_stepped_over() {
    check(&without(phase1(72), 22..25), &[(0, 22), (25, 72)], 3);
    check(&without(phase1(72), 27..36), &[(0, 27), (36, 72)], 9);
    check(&without(phase1(90), 15..59), &[(0, 15), (59, 90)], 44);
    check(&without(phase1(72), 60..63), &[(0, 60), (63, 72)], 3);
}

#[test]
fn a_tag_may_land_on_the_first_frame_after_a_gap() {
    for count in [36, 72] {
        let mut call = phase1(count);
        call.move_tag(18, 27);
        check(&without(call, 18..27), &[(0, 18), (27, count)], 9);
    }
}

#[test]
fn a_short_superframe_without_a_gap_is_withheld() {
    let mut call = phase1(54);
    call.delay(25..54, -60);
    let mut call = without(call, 22..25);
    check(&call, &[(0, 18), (36, 54)], 3);
    call.drop_times();
    check(&call, &[(0, 18), (36, 54)], 3);
}

#[test]
fn a_frame_that_is_written_twice_comes_out_twice() {
    let mut call = phase1(54);
    call.frames.insert(20, call.frames[20].clone());
    check(&call, &[(0, 21), (20, 54)], 0);
}

#[test]
fn runs_that_touch_a_tag_survive_gaps_of_unknown_length() {
    let mut call = phase1(54);
    call.delay(22..54, 10);
    call.delay(30..54, 50);
    check(
        &without(without(call, 28..30), 20..22),
        &[(0, 20), (30, 54)],
        4,
    );
}

#[test]
fn the_chain_overrules_the_times() {
    for ms in [40, 33, -70, 3_600_000, -3_600_000] {
        let mut call = phase1(54);
        call.delay(25..54, ms);
        check(&call, &[(0, 54)], 0);
    }
}

#[test]
fn phase2_bursts_may_share_a_stamp() {
    let mut call = Call::encrypted(Layout::Phase2, 72);
    (4..68)
        .step_by(8)
        .for_each(|first| call.delay(first..first + 4, -80));
    check(&call, &[(0, 72)], 0);
}

#[test]
fn after_the_last_tag_a_doubtful_gap_ends_the_voice() {
    let mut call = phase1(36);
    call.delay(25..26, 40);
    assert!(!call.decrypt().0.contains(&25));

    let mut call = phase1(36);
    call.delay(25..36, 60_000);
    check(&call, &[(0, 25)], 0);

    let mut call = phase1(36);
    call.delay(5..36, 40);
    call.delay(25..36, 40);
    assert_eq!(call.decrypt().0, Vec::from_iter(0..25));
}

#[test]
fn a_frame_without_a_time_beside_a_gap_is_withheld() {
    let mut call = phase1(54);
    call.frames[25]["time"] = 0.into();
    check(&call, &[(0, 54)], 0);
    check(&without(call, 22..25), &[(0, 22), (26, 54)], 3);
}

#[test]
fn half_an_nxdn_radio_frame_is_withheld() {
    let mut call = Call::encrypted(Layout::Nxdn, 64);
    call.delay(10..12, -40);
    call.frames[10]["tag"] = "SACCH 3".into();
    check(&without(call, 8..10), &[(0, 8), (12, 64)], 2);
}

#[test]
fn lost_and_damaged_tags_are_stepped_over() {
    let mut call = phase1(144);
    call.untag(18);
    call.frames[36]["encryption_mi"] = "000000000000000000".into();
    call.frames[72]["encryption_mi"] = "0123456789ABCDEF00".into();
    call.frames[108]["encryption_mi"] = "000000000000000000".into();
    call.frames[108]["encryption_algorithm"] = 0.into();
    call.untag(126);
    check(&call, &[(0, 144)], 0);
}

#[test]
fn a_damaged_first_mi_is_recovered_from_the_second() {
    let mut call = phase1(36);
    call.frames[0]["encryption_mi"] = "000000000000000000".into();
    check(&call, &[(0, 36)], 0);
}

#[test]
fn a_tag_may_be_repeated() {
    let mut call = phase1(36);
    for n in [9, 27] {
        for field in ["encryption_algorithm", "encryption_key_id", "encryption_mi"] {
            call.frames[n][field] = call.frames[n - 9][field].clone();
        }
    }
    check(&call, &[(0, 36)], 0);
}

#[test]
fn mi_and_key_may_change() {
    let mut call = phase1(120);
    call.rekey(27, Algorithm::Aes256, AES_KID, mi(99));
    call.rekey(63, Algorithm::Des, DES_KID, mi(77));
    check(&call, &[(0, 120)], 0);

    // Frames 63 to 80 could now be under either chain.
    call.untag(63);
    check(&call, &[(0, 63), (81, 120)], 0);
}

#[test]
fn a_call_that_follows_a_pause_is_run_backwards_too() {
    let mut call = phase1(60);
    call.rekey(3, Algorithm::Aes256, AES_KID, mi(99));
    assert_eq!(
        without(call, 3..12).decrypt().0,
        Vec::from_iter((0..3).chain(12..60))
    );
}

#[test]
fn clear_frames_pass_and_are_counted() {
    let (mut call, clear) = (phase1(54), Call::clear(Layout::Phase1, 54));
    call.frames[18..36].clone_from_slice(&clear.frames[18..36]);
    call.frames[18]["encryption_algorithm"] = 0x80.into();
    call.frames[18]["encryption_mi"] = "000000000000000000".into();
    let (_, report) = call.decrypt();
    assert_eq!((report.ciphered, report.clear), (36, 18));

    let (_, report) = clear
        .decrypt_with(&options(Algorithm::Des, DES_KID, mi(MI)))
        .unwrap();
    assert_eq!((report.ciphered, report.clear, report.first), (0, 54, None));
}

#[test]
fn tags_outrank_a_header_that_says_clear() {
    let mut call = phase1(36);
    call.encrypted = false;
    check(&call, &[(0, 36)], 0);
    check(&without(call, 0..9), &[(18, 36)], 0);
}

#[test]
fn options_never_override_the_file() {
    let wrong = options(Algorithm::Des, DES_KID, mi(99));
    assert_eq!(phase1(40).decrypt_with(&wrong).unwrap().0.len(), 40);
    assert_eq!(
        without(phase1(40), 0..9)
            .decrypt_with(&wrong)
            .unwrap()
            .0
            .len(),
        31
    );
}

#[test]
fn options_fill_in_what_is_missing() {
    let mut call = without(phase1(36), 0..7);
    let mut given = options(Algorithm::Aes256, AES_KID, mi(MI));
    given.first_index = 7;
    call.drop_times();
    assert_eq!(call.decrypt_with(&given).unwrap().0, Vec::from_iter(7..36));
    call.untag(11);
    assert_eq!(call.decrypt_with(&given).unwrap().0, Vec::from_iter(7..36));
}

#[test]
fn tags_on_the_announcing_ldu2_are_recognised() {
    let mut call = phase1(108);
    (18..108).step_by(18).for_each(|n| call.move_tag(n, n - 9));
    check(&call, &[(0, 108)], 0);
    check(&without(call.clone(), 18..108), &[(0, 18)], 0);
    check(&without(call.clone(), 0..9), &[(9, 108)], 0);
    check(&without(call.clone(), 0..18), &[(18, 108)], 0);
    check(&without(call.clone(), 9..18), &[(0, 9), (18, 108)], 9);
    check(&without(call, 36..45), &[(0, 36), (45, 108)], 9);
}

#[test]
fn one_tag_carries_a_long_call() {
    let mut call = phase1(5000);
    (1..4990).for_each(|n| drop(call.untag(n)));
    check(&without(call, 1020..1030), &[(0, 1020), (1030, 5000)], 10);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(200))]

    /// Single frames are lost here and the times are true, as they may be in another recorder's file.
    #[test]
    fn no_loss_gives_noise(
        layout in prop::sample::select(&Layout::ALL),
        losses in prop::collection::vec((1..160_usize, 1..40_usize), 0..5),
        untagged in prop::collection::vec(1..160_usize, 0..30),
        jitter in prop::collection::vec(-2..=2_i64, 160),
        tags_wait: bool,
    ) {
        let mut call = Call::encrypted(layout, 160);
        (0..160).for_each(|n| call.delay(n..n + 1, jitter[n]));
        untagged.into_iter().for_each(|n| drop(call.untag(n)));
        let is_lost = |n: &usize| losses.iter().any(|&(first, count)| (first..first + count).contains(n));
        for n in (0..159).filter(|n| tags_wait && is_lost(n)) {
            if call.frames[n + 1].get("encryption_mi").is_none() {
                call.move_tag(n, n + 1);
            }
        }
        let kept = Vec::from_iter((0..160).filter(|n| !is_lost(n)));
        call.frames = kept.iter().map(|&n| call.frames[n].clone()).collect();
        let (numbers, _) = call.decrypt();
        let first_loss = (0..160).find(is_lost).unwrap_or(160);
        let last_tag = (0..first_loss).rfind(|&n| call.frames[n].get("encryption_mi").is_some());
        prop_assert!(numbers.iter().copied().take(last_tag.unwrap()).eq(0..last_tag.unwrap()));
        prop_assert!(first_loss < 160 || numbers == kept);
    }

    #[test]
    fn no_tags_or_times_cause_a_panic(
        layout in prop::sample::select(&Layout::ALL),
        times in prop::collection::vec((0..80_usize, prop_oneof![any::<i64>(), Just(i64::MAX), Just(i64::MIN), -200..2000_i64]), 0..40),
        moves in prop::collection::vec((0..80_usize, 0..80_usize), 0..60),
        first_index in 0..18_u8,
    ) {
        let (folder, mut call) = (Folder::new(), Call::encrypted(layout, 80));
        call.delay(0..80, -1_700_000_000_000);
        times.into_iter().for_each(|(n, time)| call.frames[n]["time"] = time.into());
        moves.into_iter().for_each(|(from, to)| call.move_tag(from, to));
        folder.write("in.mbe", call.json().to_string());
        let mut given = options(Algorithm::Aes256, AES_KID, mi(MI));
        given.first_index = first_index;
        let report = folder.decrypt("in.mbe", "out.mbe", &given).unwrap();
        prop_assert_eq!(report.ciphered + report.withheld, 80);
    }
}
