//! The key schedule's own S-box, built from logic.
//!
//! The rounds use their four S-boxes in every clock, and the UP5K has no block RAM for four more.
//! A table in logic would be three times the size of this circuit, which inverts in a tower field:
//!
//! 1. Write the octet as `high * y + low`. The coefficients lie in GF(16), and `y * y = y + lambda`.
//! 2. Its norm, `lambda * high * high + low * (high + low)`, lies in GF(16) too.
//! 3. Its inverse is `(high * y + high + low) / norm`, which takes only an inverse in GF(16).
//!
//! A register follows step 2, so `substituted` follows `octet` by one clock.

use std::array;

use rust_hdl::prelude::*;

use super::field::{AFFINE_CONSTANT, affine_matrix, inverse, multiply};
use crate::names::names;

names!(Names: AFFINE_CONSTANT);

/// A linear map of octets. It has no clock.
#[derive(LogicBlock)]
struct Linear {
    pub from: Signal<In, Bits<8>>,
    pub to: Signal<Out, Bits<8>>,
    /// The image of each bit of `from`.
    images: [Constant<Bits<8>>; 8],
}

impl Linear {
    fn new(map: impl Fn(u8) -> u8) -> Self {
        Self {
            from: Signal::default(),
            to: Signal::default(),
            images: array::from_fn(|bit| Constant::new(map(1 << bit).to_bits())),
        }
    }
}

impl Logic for Linear {
    #[hdl_gen]
    fn update(&mut self) {
        self.to.next = 0.into();
        for bit in 0..8 {
            if self.from.val().get_bit(bit) {
                self.to.next = self.to.val() ^ self.images[bit].val();
            }
        }
    }
}

/// A product in GF(16), modulo `w^4 + w + 1`. It has no clock.
#[derive(LogicBlock, Default)]
struct Product {
    pub a: Signal<In, Bits<4>>,
    pub b: Signal<In, Bits<4>>,
    pub product: Signal<Out, Bits<4>>,
    multiple: Signal<Local, Bits<4>>,
}

impl Logic for Product {
    #[hdl_gen]
    fn update(&mut self) {
        self.product.next = 0.into();
        self.multiple.next = self.a.val();
        for bit in 0..4 {
            if self.b.val().get_bit(bit) {
                self.product.next = self.product.val() ^ self.multiple.val();
            }
            if self.multiple.val().get_bit(3) {
                self.multiple.next = (self.multiple.val() << 1) ^ 3;
            } else {
                self.multiple.next = self.multiple.val() << 1;
            }
        }
    }
}

/// `w` and `y` as elements of the field of AES. Of all the choices, this pair gives the two linear
/// maps with the fewest terms.
const W: u8 = 0x5D;
const Y: u8 = 0x1F;

/// The element of the AES field whose coefficients `high` and `low` are the halves of `pair`.
fn join(pair: u8) -> u8 {
    let element = |bits: u8| {
        let term = |sum, bit: u8| multiply(sum, W) ^ (bits >> bit & 1);
        (0..4).rev().fold(0, term)
    };
    multiply(element(pair >> 4), Y) ^ element(pair)
}

/// The coefficients of `element`, with `high` in the high half.
fn split(element: u8) -> u8 {
    (0..=255)
        .find(|&pair| join(pair) == element)
        .expect("every element has coefficients")
}

/// A table of a function within GF(16).
fn table(function: impl Fn(u8) -> u8) -> ROM<Bits<4>, 4> {
    (0..16)
        .map(|bits| split(function(join(bits))).to_bits())
        .into()
}

#[derive(LogicBlock)]
pub struct TowerSbox {
    pub clock: Signal<In, Clock>,
    pub octet: Signal<In, Bits<8>>,
    pub substituted: Signal<Out, Bits<8>>,
    inward: Linear,
    /// Times lambda.
    square: ROM<Bits<4>, 4>,
    mixed_term: Product,
    high: DFF<Bits<4>>,
    sum: DFF<Bits<4>>,
    norm: DFF<Bits<4>>,
    reciprocal: ROM<Bits<4>, 4>,
    new_high: Product,
    new_low: Product,
    /// Back to the field of AES, and through the linear part of the affine map.
    outward: Linear,
    names: Names,
}

impl Default for TowerSbox {
    fn default() -> Self {
        let lambda = multiply(Y, Y) ^ Y;
        Self {
            clock: Signal::default(),
            octet: Signal::default(),
            substituted: Signal::default(),
            inward: Linear::new(split),
            square: table(|x| multiply(lambda, multiply(x, x))),
            mixed_term: Product::default(),
            high: DFF::default(),
            sum: DFF::default(),
            norm: DFF::default(),
            reciprocal: table(inverse),
            new_high: Product::default(),
            new_low: Product::default(),
            outward: Linear::new(|pair| affine_matrix(join(pair))),
            names: Names,
        }
    }
}

impl Logic for TowerSbox {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, high, sum, norm);
        self.inward.from.next = self.octet.val();
        self.square.address.next = self.inward.to.val().get_bits::<4>(4);
        self.mixed_term.a.next = self.inward.to.val().get_bits::<4>(0);
        self.mixed_term.b.next =
            self.inward.to.val().get_bits::<4>(4) ^ self.inward.to.val().get_bits::<4>(0);
        self.high.d.next = self.inward.to.val().get_bits::<4>(4);
        self.sum.d.next =
            self.inward.to.val().get_bits::<4>(4) ^ self.inward.to.val().get_bits::<4>(0);
        self.norm.d.next = self.square.data.val() ^ self.mixed_term.product.val();

        self.reciprocal.address.next = self.norm.q.val();
        self.new_high.a.next = self.reciprocal.data.val();
        self.new_high.b.next = self.high.q.val();
        self.new_low.a.next = self.reciprocal.data.val();
        self.new_low.b.next = self.sum.q.val();
        self.outward.from.next = (bit_cast::<8, 4>(self.new_high.product.val()) << 4)
            | bit_cast::<8, 4>(self.new_low.product.val());
        self.substituted.next = self.outward.to.val() ^ AFFINE_CONSTANT.to_bits();
    }
}

#[test]
fn every_octet_is_substituted_as_the_table_does() {
    let mut sbox = TowerSbox::default();
    let mut substitute = |octet: u8| {
        sbox.octet.next = octet.to_bits();
        crate::bench::tick(&mut sbox, |sbox| &mut sbox.clock);
        sbox.substituted.val().to_u8()
    };
    // Two corners of FIPS 197's table of the S-box, and the example beside that table.
    assert_eq!([0x00, 0x53, 0xFF].map(&mut substitute), [0x63, 0xED, 0x16]);
    for octet in 0..=255 {
        assert_eq!(substitute(octet), super::field::substitute(octet));
    }
}
