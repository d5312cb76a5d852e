//! A logical link data unit (LDU), and its nine records in a message.

use std::time::Duration;

use p25scm_driver::p25::{Frame, LowSpeedData};

use super::parity::code_word;
use super::{Encryption, Malformed, ServiceOptions, Signalling};

/// The length of the voice in one LDU.
pub const LDU_TIME: Duration = Duration::from_millis(180);

/// The frame that dvmhost sends for silence, which stays clear even in an encrypted call.
pub const SILENCE: Frame = Frame::imbe([
    0x04, 0x0C, 0xFD, 0x7B, 0xFB, 0x7D, 0xF2, 0x7B, 0x3D, 0x9E, 0x45,
]);

/// Where each of the nine records starts, and where its frame lies within the record.
const RECORDS: [(usize, usize); 9] = [
    (24, 10),
    (46, 1),
    (60, 5),
    (77, 5),
    (94, 5),
    (111, 5),
    (128, 5),
    (145, 5),
    (162, 4),
];
const RECORDS_END: usize = 178;
const LOW_SPEED_DATA_AT: usize = 163;
/// In an LDU1, this octet is 1 if the fields of the call's header follow it.
const HEADER_FLAG_AT: usize = 180;

/// A logical link data unit: 180 ms of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ldu {
    /// Nine IMBE frames.
    pub frames: [Frame; 9],
    /// The LDU's two octets of low speed data.
    pub low_speed_data: LowSpeedData,
    /// Which half of the superframe the LDU is, and what that half says.
    pub signalling: Signalling,
}

impl Ldu {
    /// Whether the LDU is the second half of its superframe.
    pub fn is_ldu2(&self) -> bool {
        matches!(self.signalling, Signalling::Ldu2 { .. })
    }

    fn first_record_type(is_ldu2: bool) -> u8 {
        if is_ldu2 { 0x6B } else { 0x62 }
    }

    pub(super) fn parse(octets: &[u8], is_ldu2: bool) -> Result<Self, Malformed> {
        if octets.len() < RECORDS_END {
            return Err(Malformed::Short);
        }
        let types = Self::first_record_type(is_ldu2)..;
        if !(RECORDS.iter().zip(types)).all(|(&(start, _), kind)| octets[start] == kind) {
            return Err(Malformed::Layout);
        }
        let word: [u8; 12] = std::array::from_fn(|at| octets[signalling_place(at)]);
        let signalling = match (is_ldu2, word) {
            (true, _) => Signalling::Ldu2 {
                next: Encryption::read(word[9], &word[10..], &word),
            },
            (false, [opcode, manufacturer, options, ..]) => Signalling::Ldu1 {
                options: (opcode == 0 && manufacturer <= 1).then_some(ServiceOptions(options)),
                header: match octets.get(HEADER_FLAG_AT..HEADER_FLAG_AT + 13) {
                    Some([1, algid, rest @ ..]) => Encryption::read(*algid, rest, &rest[2..]),
                    _ => None,
                },
            },
        };
        let frame =
            |(start, offset)| Frame::imbe(std::array::from_fn(|n| octets[start + offset + n]));
        Ok(Self {
            frames: RECORDS.map(frame),
            low_speed_data: LowSpeedData(std::array::from_fn(|n| octets[LOW_SPEED_DATA_AT + n])),
            signalling,
        })
    }

    /// Completes a message that has its first 24 octets.
    pub(super) fn write(&self, octets: &mut Vec<u8>) {
        octets.resize(if self.is_ldu2() { 189 } else { 201 }, 0);
        octets[23] = RECORDS_END as u8;
        let types = Self::first_record_type(self.is_ldu2())..;
        for (((start, offset), frame), kind) in RECORDS.into_iter().zip(&self.frames).zip(types) {
            octets[start] = kind;
            octets[start + offset..][..frame.octets().len()].copy_from_slice(frame.octets());
        }
        for at in [20, LOW_SPEED_DATA_AT] {
            octets[at..at + 2].copy_from_slice(&self.low_speed_data.0);
        }
        let data = match self.signalling {
            Signalling::Ldu1 { options, header } => {
                if let Some((key, mi)) = header.map(Encryption::fields) {
                    octets[HEADER_FLAG_AT..][..13].copy_from_slice(&[&[1][..], &key, &mi].concat());
                }
                let options = options.unwrap_or(ServiceOptions::USUAL);
                [&[0, 0, options.0], &octets[8..11], &octets[5..8]].concat()
            }
            Signalling::Ldu2 { next } => {
                let (key, mi) = next.map(Encryption::fields).unwrap_or_default();
                [&mi[..], &key].concat()
            }
        };
        for (at, octet) in code_word(&data).into_iter().enumerate() {
            octets[signalling_place(at)] = octet;
        }
    }
}

/// Records 3 to 8 each carry three octets of the link control or of the encryption sync.
fn signalling_place(octet: usize) -> usize {
    RECORDS[2 + octet / 3].0 + 1 + octet % 3
}
