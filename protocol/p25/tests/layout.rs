//! Keystream offsets, against those that op25 and dsd-neo use.

use p25scm_p25::{Layout, Mi, Position};

fn first_bits(layout: Layout) -> Vec<usize> {
    (0..layout.frames_per_mi())
        .map(|n| layout.first_bit(n))
        .collect()
}

#[test]
fn phase1_offsets() {
    let octets = [
        11, 22, 33, 44, 55, 66, 77, 88, 101, 112, 123, 134, 145, 156, 167, 178, 189, 202,
    ];
    assert_eq!(first_bits(Layout::Phase1), octets.map(|n| 8 * n));
}

#[test]
fn phase2_offsets() {
    let octets = [
        0, 7, 14, 21, 28, 35, 42, 49, 56, 63, 70, 77, 84, 91, 98, 105, 112, 119,
    ];
    assert_eq!(first_bits(Layout::Phase2), octets.map(|n| 8 * n));
}

#[test]
fn nxdn_fills_196_octets_without_gaps() {
    assert_eq!(
        first_bits(Layout::Nxdn),
        Vec::from_iter((0..196 * 8).step_by(49))
    );
}

#[test]
fn low_speed_data_precedes_frames_9_and_18_of_phase1() {
    let places = |layout: Layout| {
        Vec::from_iter((0..layout.frames_per_mi()).filter(|&n| layout.has_low_speed_data(n)))
    };
    assert_eq!(Layout::ALL.map(places), [vec![8, 17], vec![], vec![]]);
}

#[test]
fn positions_cross_superframes() {
    let at = |register, index| Position {
        mi: Mi::new(register).unwrap(),
        index,
    };
    let (first, second) = (0x1234567890ABCDEF, 0x6FE2802AA403828B);
    assert_eq!(at(first, 3).after(Layout::Phase1, 14), at(first, 17));
    assert_eq!(at(first, 3).after(Layout::Phase2, 15), at(second, 0));
    assert_eq!(at(first, 3).after(Layout::Nxdn, 28), at(first, 31));
    assert_eq!(at(first, 3).after(Layout::Nxdn, 60), at(second, 31));
}
