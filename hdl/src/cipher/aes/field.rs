//! Arithmetic in the field of AES (FIPS 197, 4 and 5.1.1), from which the S-boxes are generated.

/// What the S-box's affine map adds.
pub const AFFINE_CONSTANT: u8 = 0x63;

pub fn multiply(a: u8, b: u8) -> u8 {
    (0..8).rev().fold(0, |sum: u8, bit| {
        (sum << 1) ^ ((sum >> 7) * 0x1B) ^ ((b >> bit & 1) * a)
    })
}

/// Zero counts as its own inverse.
pub fn inverse(x: u8) -> u8 {
    (1..=255).find(|&y| multiply(x, y) == 1).unwrap_or(0)
}

/// The linear part of the S-box's affine map.
pub fn affine_matrix(x: u8) -> u8 {
    (0..5).fold(0, |sum, n| sum ^ x.rotate_left(n))
}

/// The S-box.
pub fn substitute(x: u8) -> u8 {
    affine_matrix(inverse(x)) ^ AFFINE_CONSTANT
}
