//! Streams, and what the driver knows of each.

use p25scm_p25::{Air, Algorithm, Ckr, KeyId, Layout, Position};
use p25scm_wire::burst::StreamId;
use p25scm_wire::command::{Direction, StreamOpened};

use crate::Error;
use crate::serial::Serial;

/// A handle to one call under one key. It works only with the module that opened the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stream {
    pub(crate) id: StreamId,
    /// Distinguishes this stream from earlier ones that had the same number.
    pub(crate) serial: Serial,
    pub(crate) direction: Direction,
    pub(crate) air: Air,
    pub(crate) opened: StreamOpened,
}

impl Stream {
    /// Whether the stream transmits (encrypts) or receives (decrypts).
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// The stream's air interface.
    pub fn air(&self) -> Air {
        self.air
    }

    /// Where the stream's frames lie in the keystream. A DMR stream has the layout of Phase 2.
    pub fn layout(&self) -> Layout {
        self.air.layout()
    }

    /// The cipher of the stream's key.
    pub fn algorithm(&self) -> Algorithm {
        self.opened.algorithm
    }

    /// The ID of the stream's key, which a transmitter announces.
    pub fn kid(&self) -> KeyId {
        self.opened.kid
    }

    /// The common key reference (CKR) of the stream's key.
    pub fn ckr(&self) -> Ckr {
        self.opened.ckr
    }

    /// The error for frames or a position that do not suit this stream.
    #[doc(hidden)]
    pub fn misfit(&self) -> Error {
        match self.air {
            Air::Dmr => Error::DmrFrames,
            air => Error::Layout(air.layout()),
        }
    }
}

/// A place in a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cursor {
    pub position: Position,
    /// The count of frames since the stream was opened, which orders the places of a transmit stream.
    pub ordinal: u64,
}

impl Cursor {
    pub fn at(position: Position) -> Self {
        Self {
            position,
            ordinal: 0,
        }
    }

    pub fn after(self, air: Air, frames: u32) -> Self {
        Self {
            position: air.after(self.position, frames),
            ordinal: self.ordinal + u64::from(frames),
        }
    }
}

/// What the driver knows of an open stream. A seek or a skip only moves `wanted`, and the module is
/// brought there with the next frames.
pub(crate) struct StreamState {
    pub stream: Stream,
    /// Where the user's next frame belongs.
    pub wanted: Option<Cursor>,
    /// Where the module is once all planned records have run; None if that is not known.
    pub module: Option<Cursor>,
    /// For a transmit stream, the furthest place that the module is known to have reached.
    pub confirmed: Option<Cursor>,
    /// The module has made at least this many blocks of the current superframe's keystream.
    pub blocks: usize,
    /// The module has closed the stream, or the driver has lost the stream's place for good.
    pub ended: bool,
}

impl StreamState {
    /// Whether the module will take its next frame of this stream at `place`.
    pub fn is_at(&self, place: Cursor) -> bool {
        !self.ended && (self.module).is_some_and(|module| module.position == place.position)
    }
}

/// The open streams, by number.
pub(crate) struct Streams(pub Vec<Option<StreamState>>);

impl Streams {
    pub fn get(&mut self, stream: Stream) -> Option<&mut StreamState> {
        self.by_id(stream.id)
            .filter(|state| state.stream.serial == stream.serial)
    }

    pub fn by_id(&mut self, id: StreamId) -> Option<&mut StreamState> {
        self.0.get_mut(usize::from(id.0))?.as_mut()
    }

    pub fn open(&mut self) -> impl Iterator<Item = &mut StreamState> {
        self.0.iter_mut().flatten().filter(|state| !state.ended)
    }
}
