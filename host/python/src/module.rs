//! An open module.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use p25scm_driver::p25::{AlgId, Ckr, KeyId};
use p25scm_driver::{Batch, Client, Direction, KeyRef};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::air::Air;
use crate::connection::Connection;
use crate::errors::{self, NoKeyError, raise_on_opening};
use crate::records::{Event, Key, Usage};
use crate::stream::Stream;

/// The pause between two polls of `next_event`, in which other threads can use the connection.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Opens the module that `device` names: "unix:PATH" for the socket of `p25scm serve`, or
/// "spi:/dev/spidev0.0". An spi: device needs `esn_file`, the file with the host's secret.
/// `timeout` is the longest wait for any answer of a server, in seconds.
#[pyfunction]
#[pyo3(signature = (device, *, esn_file = None, timeout = 10.0))]
pub fn connect(
    py: Python<'_>,
    device: &str,
    esn_file: Option<PathBuf>,
    timeout: f64,
) -> PyResult<Module> {
    let timeout = time_limit(timeout)?;
    let client = py.detach(|| Client::open(device, esn_file.as_deref(), timeout));
    Ok(Module(Arc::new(Connection::new(
        client.map_err(raise_on_opening)?,
    ))))
}

/// An open module, which threads may share. It reconnects by itself after its server has restarted.
#[pyclass(module = "p25scm", frozen)]
pub struct Module(Arc<Connection>);

#[pymethods]
impl Module {
    /// False once the module is closed, and from the loss of the connection until it is restored.
    #[getter]
    fn connected(&self, py: Python<'_>) -> PyResult<bool> {
        Ok(self
            .0
            .call_if_open(py, |client| Ok(client.is_connected()))?
            == Some(true))
    }

    /// Sets the longest wait for any answer of a server, in seconds.
    fn set_timeout(&self, py: Python<'_>, timeout: f64) -> PyResult<()> {
        let timeout = time_limit(timeout)?;
        self.0.call(py, |client| client.set_timeout(timeout))
    }

    /// Opens a stream that encrypts one call, under a message indicator that the module generates.
    /// Name its key by `ckr`, or by `algid` and `kid`.
    #[pyo3(signature = (*, ckr = None, algid = None, kid = None, air = Air::Phase1))]
    fn transmit(
        &self,
        py: Python<'_>,
        ckr: Option<u16>,
        algid: Option<u8>,
        kid: Option<u16>,
        air: Air,
    ) -> PyResult<Stream> {
        Stream::open(
            py,
            &self.0,
            Direction::Encrypt,
            key(ckr, algid, kid, air)?,
            air,
        )
    }

    /// Opens a stream that decrypts one call. Name its key by `ckr`, or by `algid` and `kid`.
    /// Give the stream the call's message indicator with `seek`.
    #[pyo3(signature = (*, ckr = None, algid = None, kid = None, air = Air::Phase1))]
    fn receive(
        &self,
        py: Python<'_>,
        ckr: Option<u16>,
        algid: Option<u8>,
        kid: Option<u16>,
        air: Air,
    ) -> PyResult<Stream> {
        Stream::open(
            py,
            &self.0,
            Direction::Decrypt,
            key(ckr, algid, kid, air)?,
            air,
        )
    }

    /// Passes the next frames of many streams in one transfer. `calls` is a list of (stream, frames).
    /// The result has an Output for each, or the exception if only that stream has failed.
    fn process_many(
        &self,
        py: Python<'_>,
        calls: Vec<(Py<Stream>, Vec<Vec<u8>>)>,
    ) -> PyResult<Vec<Py<PyAny>>> {
        let (mut batch, mut tickets) = (Batch::new(), Vec::new());
        for (stream, frames) in &calls {
            let stream = stream.get();
            if !Arc::ptr_eq(&stream.connection, &self.0) {
                return Err(PyValueError::new_err("a stream belongs to another module"));
            }
            tickets.push((
                stream,
                batch.frames(stream.native, &stream.air.frames(frames)?),
            ));
        }
        self.0.call(py, |client| client.run(&mut batch))?;
        let result = |(stream, ticket): (&Stream, _)| match stream.output(&batch, ticket) {
            Ok(output) => output.into_py_any(py),
            // The other streams have moved on, so their frames must not be lost to an exception.
            Err(error) if error.is_instance_of::<errors::Error>(py) => error.into_py_any(py),
            Err(misuse) => errors::Error::new_err(misuse.value(py).to_string()).into_py_any(py),
        };
        tickets.into_iter().map(result).collect()
    }

    /// The key that each common key reference (CKR) stands for now, in the order of the CKRs.
    fn ckrs(&self, py: Python<'_>) -> PyResult<Vec<Key>> {
        let keys = self.0.call(py, Client::ckrs)?.into_iter().map(|key| Key {
            ckr: key.sln.0,
            algid: key.algorithm.id().0,
            kid: key.kid.0,
            name: key.name.as_str().into(),
        });
        Ok(keys.collect())
    }

    /// How many clients and streams the server has. None if the module is not behind a server.
    fn usage(&self, py: Python<'_>) -> PyResult<Option<Usage>> {
        Ok(self.0.call(py, Client::usage)?.map(|usage| Usage {
            clients: usage.clients,
            streams: usage.streams,
            own_streams: usage.own_streams,
            stream_quota: usage.stream_quota,
        }))
    }

    /// The oldest event that has not been taken, or None if none comes within `timeout` seconds.
    /// Other threads can use the module meanwhile. While the connection is lost, this keeps trying
    /// to restore it.
    #[pyo3(signature = (timeout = 0.0))]
    fn next_event(&self, py: Python<'_>, timeout: f64) -> PyResult<Option<Event>> {
        let (start, timeout) = (Instant::now(), seconds(timeout)?);
        loop {
            let event = self
                .0
                .call(py, |client| client.next_event(Duration::ZERO))?;
            let time_left = timeout.saturating_sub(start.elapsed());
            match event.map(Event::of) {
                Some(Some(event)) => return Ok(Some(event)),
                Some(None) => {}
                None if time_left.is_zero() => return Ok(None),
                None => py.detach(|| thread::sleep(time_left.min(POLL_INTERVAL))),
            }
            py.check_signals()?;
        }
    }

    /// Closes the module and all of its streams. Closing it twice does no harm.
    fn close(&self, py: Python<'_>) {
        self.0.close(py);
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) {
        self.close(py);
    }
}

fn key(ckr: Option<u16>, algid: Option<u8>, kid: Option<u16>, air: Air) -> PyResult<KeyRef> {
    match (ckr, algid.map(AlgId), kid) {
        (Some(ckr), None, None) => Ok(KeyRef::Ckr(Ckr(ckr))),
        (None, Some(algid), Some(kid)) => match air.native().algorithm(algid) {
            Some(algorithm) => Ok(KeyRef::Id(algorithm, KeyId(kid))),
            None => Err(NoKeyError::new_err(format!(
                "the module has no cipher with ALGID {algid} for {}",
                air.native()
            ))),
        },
        _ => Err(PyValueError::new_err(
            "name the key either by ckr, or by both algid and kid",
        )),
    }
}

/// Anything longer than a century is cut to that, so that `math.inf` means for ever.
fn seconds(seconds: f64) -> PyResult<Duration> {
    Duration::try_from_secs_f64(seconds.clamp(f64::MIN, u32::MAX.into())).map_err(|_| {
        PyValueError::new_err("a time-out is a number of seconds, and cannot be negative")
    })
}

fn time_limit(timeout: f64) -> PyResult<Duration> {
    let timeout = Some(seconds(timeout)?).filter(|timeout| !timeout.is_zero());
    timeout.ok_or_else(|| PyValueError::new_err("the time-out must be longer than zero"))
}
