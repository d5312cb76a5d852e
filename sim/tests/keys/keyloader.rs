//! A keyloader on the three-wire pins, bit by bit.

use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_sim::{Input, Output, Simulator};

use crate::support::ms;

pub struct Keyloader<'a> {
    pub pins: &'a mut Simulator,
    pub bit: Duration,
    /// From one character to the next.
    pub gap: Duration,
}

/// CRC-16/MCRF4XX by its definition: the polynomial 1021 on reflected octets.
pub fn frame(control: u8, kmm: &[u8]) -> Vec<u8> {
    let covered = [&[control, 0xFF, 0xFF, 0xFF], kmm].concat();
    let crc = covered.iter().fold(0xFFFF_u16, |crc, octet| {
        let step = |crc: u16, _| crc << 1 ^ if crc >> 15 == 1 { 0x1021 } else { 0 };
        (0..8).fold(crc ^ u16::from(octet.reverse_bits()) << 8, step)
    });
    let length = (covered.len() as u16 + 2).to_be_bytes();
    [
        &[0xC2],
        &length[..],
        &covered,
        &crc.reverse_bits().to_le_bytes(),
    ]
    .concat()
}

impl<'a> Keyloader<'a> {
    /// A keyloader whose bits are `percent` longer than they should be.
    pub fn new(pins: &'a mut Simulator, percent: i64) -> Self {
        pins.set(Input::KfdSenseN, false);
        let bit = Duration::from_nanos((250_000 + 2500 * percent) as u64);
        Self {
            pins,
            bit,
            gap: bit,
        }
    }

    pub fn hold(&mut self, level: bool, time: Duration) {
        self.pins.set(Input::KfdData, level);
        self.pins.wait(time).unwrap();
    }

    pub fn signature(&mut self) {
        self.hold(true, self.gap);
        self.hold(false, ms(100));
        self.hold(true, ms(5));
    }

    pub fn send(&mut self, octets: &[u8]) {
        (octets.iter()).for_each(|&octet| self.character(octet, octet.count_ones() % 2 == 1));
    }

    pub fn character(&mut self, octet: u8, parity: bool) {
        self.hold(true, self.gap);
        let data = (0..8).rev().map(|bit| octet >> bit & 1 == 1);
        for level in [false].into_iter().chain(data).chain([parity]) {
            self.hold(level, self.bit);
        }
        self.hold(false, 4 * self.bit);
        self.pins.set(Input::KfdData, true);
    }

    /// Receives a character. Returns `None` if none starts within `timeout`.
    pub fn receive(&mut self, timeout: Duration) -> Option<u8> {
        self.pins
            .until(timeout, |pins| !pins.get(Output::KfdData))
            .unwrap()?;
        self.pins.wait(self.bit / 2).unwrap();
        let bits = (0..10).fold(0u16, |bits, _| {
            let level = self.pins.get(Output::KfdData);
            self.pins.wait(self.bit).unwrap();
            bits << 1 | u16::from(level)
        });
        assert!(
            bits >> 9 == 0 && bits.count_ones().is_multiple_of(2),
            "start and parity: {bits:010b}"
        );
        let tail = self
            .pins
            .until(ms(2), |pins| pins.get(Output::KfdData))
            .unwrap();
        assert!(tail.unwrap() > 3 * self.bit, "the tail is four bits");
        Some((bits >> 1) as u8)
    }

    /// Sends an opcode or a frame, and returns the answer: an opcode, or what a frame carries.
    pub fn exchange(&mut self, octets: &[u8]) -> Vec<u8> {
        self.send(octets);
        let mut answer = vec![self.receive(ms(1000)).expect("an answer")];
        if answer != [0xC2] {
            return answer;
        }
        while answer.len() < 3
            || answer.len() < 3 + usize::from(u16::from_be_bytes([answer[1], answer[2]]))
        {
            // A KVL dislikes pauses (pull request 19 of the KFDshield fork).
            answer.push(self.receive(6 * self.bit).expect("no pause within a frame"));
        }
        let kmm = answer[7..answer.len() - 2].to_vec();
        // Only an encrypted frame is answered with one, or a Warm-Start, whose key serves at once.
        let may_be_encrypted = octets.get(3) == Some(&2) || octets.get(7) == Some(&0x20);
        assert_eq!(
            answer,
            frame(answer[3] & if may_be_encrypted { 2 } else { 0 }, &kmm)
        );
        kmm
    }

    pub fn open(&mut self) {
        self.signature();
        assert_eq!(self.exchange(&[0xC0]), [0xD0]);
    }

    pub fn close(&mut self) {
        assert_eq!(
            [self.exchange(&[0xC1]), self.exchange(&[0x92])],
            [[0xC1], [0x90]]
        );
    }
}
