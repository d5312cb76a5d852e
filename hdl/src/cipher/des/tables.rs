//! The tables of FIPS 46-3, and the wiring that follows from them.
//!
//! The key and the block stay in their registers as they came from RAM. The initial permutation
//! and permuted choice 1 only rename bits, so they are folded into the wiring of a round.

use rust_hdl::prelude::*;

use crate::wiring::Wiring;

#[rustfmt::skip]
const P: [usize; 32] = [
    16,  7, 20, 21, 29, 12, 28, 17,  1, 15, 23, 26,  5, 18, 31, 10,
     2,  8, 24, 14, 32, 27,  3,  9, 19, 13, 30,  6, 22, 11,  4, 25,
];

#[rustfmt::skip]
const PC1: [usize; 56] = [
    57, 49, 41, 33, 25, 17,  9,  1, 58, 50, 42, 34, 26, 18,
    10,  2, 59, 51, 43, 35, 27, 19, 11,  3, 60, 52, 44, 36,
    63, 55, 47, 39, 31, 23, 15,  7, 62, 54, 46, 38, 30, 22,
    14,  6, 61, 53, 45, 37, 29, 21, 13,  5, 28, 20, 12,  4,
];

#[rustfmt::skip]
const PC2: [usize; 48] = [
    14, 17, 11, 24,  1,  5,  3, 28, 15,  6, 21, 10,
    23, 19, 12,  4, 26,  8, 16,  7, 27, 20, 13,  2,
    41, 52, 31, 37, 47, 55, 30, 40, 51, 45, 33, 48,
    44, 49, 39, 56, 34, 53, 46, 42, 50, 36, 29, 32,
];

/// A row is sixteen hex digits, column 0 first.
#[rustfmt::skip]
const S: [[u64; 4]; 8] = [
    [0xE4D1_2FB8_3A6C_5907, 0x0F74_E2D1_A6CB_9538, 0x41E8_D62B_FC97_3A50, 0xFC82_4917_5B3E_A06D],
    [0xF18E_6B34_972D_C05A, 0x3D47_F28E_C01A_69B5, 0x0E7B_A4D1_58C6_932F, 0xD8A1_3F42_B67C_05E9],
    [0xA09E_63F5_1DC7_B428, 0xD709_346A_285E_CBF1, 0xD649_8F30_B12C_5AE7, 0x1AD0_6987_4FE3_B52C],
    [0x7DE3_069A_1285_BC4F, 0xD8B5_6F03_472C_1AE9, 0xA690_CB7D_F13E_5284, 0x3F06_A1D8_945B_C72E],
    [0x2C41_7AB6_853F_D0E9, 0xEB2C_47D1_50FA_3986, 0x421B_AD78_F9C5_630E, 0xB8C7_1E2D_6F09_A453],
    [0xC1AF_9268_0D34_E75B, 0xAF42_7C95_61DE_0B38, 0x9EF5_28C3_704A_1DB6, 0x432C_95FA_BE17_608D],
    [0x4B2E_F08D_3C97_5A61, 0xD0B7_491A_E35C_2F86, 0x14BD_C37E_AF68_0592, 0x6BD8_14A7_950F_E23C],
    [0xD284_6FB1_A93E_50C7, 0x1FD8_A374_C56B_0E92, 0x7B41_9CE2_06AD_F358, 0x21E7_4A8D_FC90_356B],
];

/// The register bit that holds the standard's bit `n`, which counts from 1 and from the left.
fn place(n: usize) -> usize {
    (n - 1) ^ 7
}

/// The register bit that holds bit `i` of the right half, from 0: the second half of IP.
fn right_half(i: usize) -> usize {
    place(57 + 2 * (i / 8) - 8 * (i % 8))
}

/// Where bit `i` of the 48 goes: box `n` reads bits 6n to 6n + 5, its leftmost bit on top.
fn box_input(i: usize) -> usize {
    6 * (i / 6) + 5 - i % 6
}

/// E: from the block to the S-boxes.
pub fn expansion() -> Wiring {
    Wiring::new((0..48).map(|i| (right_half((4 * (i / 6) + i % 6 + 31) % 32), box_input(i))))
}

/// PC-2: from the key to the S-boxes.
pub fn round_key() -> Wiring {
    Wiring::new((0..48).map(|i| (place(PC1[PC2[i] - 1]), box_input(i))))
}

/// C and D, each rotated left by one.
pub fn rotation() -> Wiring {
    Wiring::new((0..56).map(|i| (place(PC1[28 * (i / 28) + (i + 1) % 28]), place(PC1[i]))))
}

/// P: from the S-boxes, box `n` at bits 4n to 4n + 3, to the right half of the block.
pub fn permutation() -> Wiring {
    Wiring::new((0..32).map(|i| ((P[i] - 1) ^ 3, right_half(i))))
}

pub fn sboxes() -> [ROM<Bits<4>, 6>; 8] {
    S.map(|rows| {
        let entry = |x: usize| rows[x >> 4 & 2 | x & 1] >> (60 - 4 * (x >> 1 & 15)) & 15;
        (0..64).map(|x| entry(x).to_bits()).into()
    })
}
