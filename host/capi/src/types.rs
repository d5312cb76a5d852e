//! The values that cross to C. They are plain integers, since C may put any value into an enum.

use std::time::Duration;

use p25scm_driver::p25::{self, Air, AlgId, Ckr, KeyId, Mi, Vocoder};
use p25scm_driver::{KeyRef, Stream};

use crate::status::{Failure, P25SCM_ERROR_NO_KEY, Status};

/// The layout of P25 Phase 1: IMBE frames, 18 under each message indicator (MI).
pub const P25SCM_PHASE1: u32 = 1;
/// The layout of P25 Phase 2: AMBE+2 frames, 18 under each MI.
pub const P25SCM_PHASE2: u32 = 2;
/// The layout of half-rate NXDN: AMBE+2 frames, 32 under each MI, which NXDN calls the IV.
pub const P25SCM_NXDN: u32 = 3;
/// The layout of DMR under AES: AMBE+2 frames, 18 under each MI of 32 bits.
pub const P25SCM_DMR: u32 = 4;

/// An IMBE frame without its error coding: 88 bits, from the top bit of the first octet.
pub const P25SCM_IMBE_OCTETS: usize = 11;
/// An AMBE+2 frame without its error coding: 49 bits, from the top bit of the first octet. The
/// spare bits come back as zeros.
pub const P25SCM_AMBE_OCTETS: usize = 7;

// The header can hold only plain numbers.
const _: () = assert!(
    P25SCM_IMBE_OCTETS == Vocoder::Imbe.octets() && P25SCM_AMBE_OCTETS == Vocoder::Ambe.octets()
);

/// A flag of p25scm_open: a tamper erases the stored keys, and not only those in RAM.
pub const P25SCM_TAMPER_ERASES_ALL: u32 = 1;

/// The number of a stream, which is one call under one key. The number is never 0, and is never
/// used again for another stream.
pub type StreamNumber = u64;

/// Names a traffic key: by `ckr` unless that is 0, and otherwise by `algid` and `kid`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct KeyName {
    /// The common key reference (CKR): the key's storage location number in the active keyset.
    pub ckr: u16,
    /// The key ID.
    pub kid: u16,
    /// P25's algorithm ID (ALGID), for NXDN too: 0x81 for DES, 0x84 for AES-256, 0x85 or 0x89 for
    /// AES-128. A DMR stream also accepts, and reports, DMR's own IDs: 0x24 for AES-128 and 0x25
    /// for AES-256.
    pub algid: u8,
}

/// The position of a frame in a call.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Position {
    /// The message indicator (MI) as it is sent. The ninth octet never enters the cipher, and NXDN
    /// does not send one. A DMR MI is the first four octets, and the others must be zero.
    pub mi: [u8; 9],
    /// The number of earlier frames under the same MI: 0 at the start of an LDU1, and 9 at the
    /// start of an LDU2.
    pub index: u8,
}

/// The next frames of one stream, for p25scm_run. Start from `{0}`, and set what you need.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Job {
    /// The stream.
    pub stream: StreamNumber,
    /// NULL, or the position that a receive stream seeks first. This must not point into the jobs.
    pub seek: *const Position,
    /// Lost frames to skip after the seek. The seek and the skip may take effect even if the frames
    /// fail, so seek again before a retry.
    pub skip: u16,
    /// Whole frames, end to end. They are changed in place, and only on success.
    pub frames: *mut u8,
    /// The length of `frames` in octets.
    pub octets: usize,
    /// NULL, or the 2 octets of low speed data of the Phase 1 LDU that the frames end. They are
    /// changed in place, and only on success.
    pub low_speed_data: *mut u8,
    /// Set to the job's outcome.
    pub status: Status,
    /// Set on success to the position of the first frame.
    pub position: Position,
}

pub(crate) fn timeout(milliseconds: u32) -> Result<Duration, Failure> {
    match milliseconds {
        0 => Err(Failure::argument("a time-out must be at least 1 ms")),
        _ => Ok(Duration::from_millis(milliseconds.into())),
    }
}

pub(crate) fn air(layout: u32) -> Result<Air, Failure> {
    match layout {
        P25SCM_PHASE1 => Ok(Air::Phase1),
        P25SCM_PHASE2 => Ok(Air::Phase2),
        P25SCM_NXDN => Ok(Air::Nxdn),
        P25SCM_DMR => Ok(Air::Dmr),
        _ => Err(Failure::argument(
            "a layout is P25SCM_PHASE1, P25SCM_PHASE2, P25SCM_NXDN or P25SCM_DMR",
        )),
    }
}

impl KeyName {
    pub(crate) fn check(self, air: Air) -> Result<KeyRef, Failure> {
        let algid = AlgId(self.algid);
        match (self.ckr, air.algorithm(algid)) {
            (1.., _) => Ok(KeyRef::Ckr(Ckr(self.ckr))),
            (0, Some(algorithm)) => Ok(KeyRef::Id(algorithm, KeyId(self.kid))),
            (0, None) => {
                let des = if air == Air::Dmr { "" } else { "DES, " };
                let cause =
                    format!("ALGID {algid} is not supported, only {des}AES-128 and AES-256");
                Err(Failure::new(P25SCM_ERROR_NO_KEY, cause))
            }
        }
    }
}

impl From<Stream> for KeyName {
    fn from(stream: Stream) -> Self {
        let algorithm = stream.algorithm();
        Self {
            ckr: stream.ckr().0,
            kid: stream.kid().0,
            algid: stream.air().algid(algorithm).unwrap_or(algorithm.id()).0,
        }
    }
}

impl Position {
    pub(crate) fn check(self) -> Result<p25::Position, Failure> {
        let ([register @ .., _], index) = (self.mi, self.index);
        let mi = Mi::new(u64::from_be_bytes(register));
        let mi = mi.ok_or_else(|| Failure::argument(p25::MiError::Zero))?;
        Ok(p25::Position { mi, index })
    }
}

impl From<p25::Position> for Position {
    fn from(p25::Position { mi, index }: p25::Position) -> Self {
        let mut octets = [0; 9];
        octets[..8].copy_from_slice(&mi.get().to_be_bytes());
        Self { mi: octets, index }
    }
}
