//! One call under one key.

use std::sync::Arc;

use p25scm_driver::p25::{self, LowSpeedData};
use p25scm_driver::{Batch, Direction, KeyRef, Ticket};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::air::Air;
use crate::connection::Connection;
use crate::errors::raise;
use crate::records::{Output, Position};

/// One call under one key. `Module.transmit` and `Module.receive` open a stream.
#[pyclass(module = "p25scm", frozen)]
pub struct Stream {
    pub connection: Arc<Connection>,
    pub native: p25scm_driver::Stream,
    /// The call's air interface.
    #[pyo3(get)]
    pub air: Air,
}

#[pymethods]
impl Stream {
    /// The algorithm ID to announce: DMR's own ID for DMR, and P25's ID otherwise.
    #[getter]
    fn algid(&self) -> u8 {
        let algorithm = self.native.algorithm();
        self.air
            .native()
            .algid(algorithm)
            .unwrap_or(algorithm.id())
            .0
    }

    /// The ID of the stream's key.
    #[getter]
    fn kid(&self) -> u16 {
        self.native.kid().0
    }

    /// The common key reference of the stream's key.
    #[getter]
    fn ckr(&self) -> u16 {
        self.native.ckr().0
    }

    /// The position of the next frame. Before a transmitter's first frame, it has the message
    /// indicator for the call's header.
    #[getter]
    fn position(&self, py: Python<'_>) -> PyResult<Position> {
        self.skip(py, 0)
    }

    /// Encrypts or decrypts the call's next frames. Frames that end a Phase 1 LDU may come with
    /// that LDU's two octets of low speed data. After an exception, a transmitter must send nothing.
    #[pyo3(signature = (frames, low_speed_data = None))]
    fn process(
        &self,
        py: Python<'_>,
        frames: Vec<Vec<u8>>,
        low_speed_data: Option<Vec<u8>>,
    ) -> PyResult<Output> {
        let (frames, mut batch) = (self.air.frames(&frames)?, Batch::new());
        let ticket = match low_speed_data.as_deref() {
            None => batch.frames(self.native, &frames),
            Some(&[first, second]) => {
                batch.ldu(self.native, &frames, LowSpeedData([first, second]))
            }
            Some(_) => return Err(PyValueError::new_err("low speed data has 2 octets")),
        };
        self.connection.call(py, |client| client.run(&mut batch))?;
        self.output(&batch, ticket)
    }

    /// Tells a receive stream where its next frame belongs: in the superframe that has the message
    /// indicator `mi`, after `index` other frames.
    #[pyo3(signature = (mi, index = 0))]
    fn seek(&self, py: Python<'_>, mi: Vec<u8>, index: u8) -> PyResult<()> {
        let position = p25::Position {
            mi: self.air.mi(&mi)?,
            index,
        };
        self.connection
            .call(py, |client| client.seek(self.native, position))
    }

    /// Skips `frames` lost frames, and returns the position of the next frame.
    fn skip(&self, py: Python<'_>, frames: u16) -> PyResult<Position> {
        let position = self
            .connection
            .call(py, |client| client.skip(self.native, frames))?;
        Ok(self.air.position(position))
    }

    /// Closes the stream, and has the module wipe its copy of the key. Closing it twice does no harm.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        self.connection
            .call_if_open(py, |client| {
                self.connection.close_stream(client, self.native)
            })
            .map(drop)
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) -> PyResult<()> {
        self.close(py)
    }
}

impl Stream {
    pub fn open(
        py: Python<'_>,
        connection: &Arc<Connection>,
        direction: Direction,
        key: KeyRef,
        air: Air,
    ) -> PyResult<Self> {
        let native = connection.call(py, |client| {
            connection.open_stream(client, direction, key, air)
        })?;
        Ok(Self {
            connection: connection.clone(),
            native,
            air,
        })
    }

    pub fn output(&self, batch: &Batch, ticket: Ticket) -> PyResult<Output> {
        let output = batch.output(ticket).map_err(raise)?;
        Ok(Output {
            frames: output
                .frames
                .iter()
                .map(|frame| frame.octets().into())
                .collect(),
            position: self.air.position(output.position),
            low_speed_data: output.low_speed_data.map(|data| data.0.into()),
        })
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.connection.abandon(self.native);
    }
}
