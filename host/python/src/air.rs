//! The air interfaces, and Python's forms of their frames and message indicators.

use p25scm_driver::p25::fec::AirFrame;
use p25scm_driver::p25::{self, Frame, Mi};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::records::{Decoded, Position};

/// An air interface: P25 Phase 1 or Phase 2, NXDN or DMR.
#[pyclass(module = "p25scm", frozen, eq, hash, rename_all = "UPPERCASE")]
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Air {
    Phase1,
    Phase2,
    Nxdn,
    Dmr,
}

#[pymethods]
impl Air {
    /// The length of a voice frame without its error coding: 11 octets for Phase 1, and otherwise 7.
    #[getter]
    fn frame_octets(&self) -> usize {
        self.native().vocoder().octets()
    }

    /// How many frames are encrypted under one message indicator (MI).
    #[getter]
    fn frames_per_mi(&self) -> u8 {
        self.native().frames_per_mi()
    }

    /// The message indicator (MI) of the superframe after the one that has `mi`.
    fn next_mi(&self, mi: Vec<u8>) -> PyResult<Vec<u8>> {
        Ok(self.mi_octets(self.native().next_mi(self.mi(&mi)?)))
    }

    /// The message indicator (MI) of the superframe before the one that has `mi`, for late entry.
    fn previous_mi(&self, mi: Vec<u8>) -> PyResult<Vec<u8>> {
        Ok(self.mi_octets(self.native().previous_mi(self.mi(&mi)?)))
    }

    /// Adds the error coding to a voice frame. The result has 18 octets for Phase 1, and otherwise 9.
    fn encode(&self, frame: Vec<u8>) -> PyResult<Vec<u8>> {
        Ok(AirFrame::encode(&self.frame(&frame)?).octets().into())
    }

    /// Corrects the errors in a frame from the air, and removes its error coding.
    fn decode(&self, air_frame: Vec<u8>) -> PyResult<Decoded> {
        let vocoder = self.native().vocoder();
        let decoded = AirFrame::new(vocoder, &air_frame)
            .ok_or_else(|| {
                self.wrong_length("an air frame", AirFrame::octets_for(vocoder), &air_frame)
            })?
            .decode();
        Ok(Decoded {
            frame: decoded.frame.octets().into(),
            corrected: decoded.corrected,
            beyond_repair: decoded.beyond_repair,
        })
    }
}

impl Air {
    pub fn native(self) -> p25::Air {
        match self {
            Self::Phase1 => p25::Air::Phase1,
            Self::Phase2 => p25::Air::Phase2,
            Self::Nxdn => p25::Air::Nxdn,
            Self::Dmr => p25::Air::Dmr,
        }
    }

    pub fn frames(self, frames: &[Vec<u8>]) -> PyResult<Vec<Frame>> {
        frames.iter().map(|octets| self.frame(octets)).collect()
    }

    /// P25's ninth octet never enters the cipher, so it may be left out.
    pub fn mi(self, octets: &[u8]) -> PyResult<Mi> {
        let mi = match (self, octets) {
            (Self::Dmr, &[a, b, c, d]) => Mi::dmr(u32::from_be_bytes([a, b, c, d])),
            (Self::Phase1 | Self::Phase2 | Self::Nxdn, &[a, b, c, d, e, f, g, h])
            | (Self::Phase1 | Self::Phase2, &[a, b, c, d, e, f, g, h, _]) => {
                Mi::new(u64::from_be_bytes([a, b, c, d, e, f, g, h]))
            }
            _ => return Err(self.wrong_length("an MI", self.mi_length(), octets)),
        };
        mi.ok_or_else(|| PyValueError::new_err(p25::MiError::Zero.to_string()))
    }

    pub fn position(self, position: p25::Position) -> Position {
        Position {
            mi: self.mi_octets(position.mi),
            index: position.index,
        }
    }

    fn frame(self, octets: &[u8]) -> PyResult<Frame> {
        Frame::new(self.native().vocoder(), octets)
            .ok_or_else(|| self.wrong_length("a frame", self.frame_octets(), octets))
    }

    fn mi_length(self) -> usize {
        match self {
            Self::Phase1 | Self::Phase2 => 9,
            Self::Nxdn => 8,
            Self::Dmr => 4,
        }
    }

    /// The MI as it is sent.
    fn mi_octets(self, mi: Mi) -> Vec<u8> {
        let mut octets = mi.get().to_be_bytes().to_vec();
        octets.resize(self.mi_length(), 0);
        octets
    }

    fn wrong_length(self, what: &str, wanted: usize, found: &[u8]) -> PyErr {
        let (air, found) = (self.native(), found.len());
        PyValueError::new_err(format!("{what} of {air} has {wanted} octets, not {found}"))
    }
}
