//! A running server whose link to the module can be watched.

use std::ops::Deref;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{io, mem};

use p25scm_driver::p25::Ckr;
use p25scm_driver::{KeyRef, Link, Transport};
use p25scm_serve::Settings;
use p25scm_testkit::gateware::{Simulator, booted};
use p25scm_testkit::{Served, fips_key};
use tempfile::TempDir;

/// The key that the server's module is given.
pub const KEY: KeyRef = KeyRef::Ckr(Ckr(1));

type Trace = Arc<Mutex<String>>;

pub struct Server {
    served: Served,
    trace: Trace,
    _folder: TempDir,
}

impl Server {
    pub fn start() -> Self {
        Self::with(Settings::default())
    }

    pub fn with(settings: Settings) -> Self {
        let (folder, trace) = (tempfile::tempdir().unwrap(), Trace::default());
        let written = trace.clone();
        let served = Served::with(settings, folder.path(), || Traced(booted(), written));
        served.manager().load_keys(&[fips_key()]).unwrap();
        Self {
            served,
            trace,
            _folder: folder,
        }
    }

    /// The selects since the last call, one a line: MOSI and MISO in hex, with a space between.
    pub fn take_trace(&self) -> String {
        mem::take(&mut self.trace.lock().unwrap())
    }
}

impl Deref for Server {
    type Target = Served;

    fn deref(&self) -> &Served {
        &self.served
    }
}

struct Traced(Simulator, Trace);

impl Transport for Traced {
    fn link(&self) -> Link {
        self.0.link()
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        self.0.exchange(mosi, miso)?;
        let [mosi, miso] = [mosi, miso].map(hex::encode_upper);
        *self.1.lock().unwrap() += &format!("{mosi} {miso}\n");
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.0.wait(time)
    }

    fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
        self.0.wait_for_reply(timeout)
    }

    fn now(&self) -> Duration {
        self.0.now()
    }
}
