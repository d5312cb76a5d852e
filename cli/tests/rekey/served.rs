//! A module behind the socket that a [`Folder`]'s commands use, so that it boots only once.

use std::collections::VecDeque;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use p25scm_driver::wire::{Header, Opcode, Reason, burst};
use p25scm_driver::{Error, Esn, Link, Module, Transport};
use p25scm_serve::{Access, Server};

use crate::program::Folder;

/// It stops when it is dropped.
pub struct Served(Arc<AtomicBool>, Option<JoinHandle<()>>);

impl Served {
    pub fn gateware(folder: &Folder) -> Self {
        Self::start(folder, crate::gateware::simulator)
    }

    pub fn native(folder: &Folder) -> Self {
        Self::start(folder, || NativeLink {
            radio: p25scm_native::Radio::new(1),
            replies: VecDeque::new(),
            began: Instant::now(),
        })
    }

    fn start<T: Transport + 'static>(folder: &Folder, transport: fn() -> T) -> Self {
        let (path, stop) = (
            folder.0.path().join("scm"),
            Arc::new(AtomicBool::new(false)),
        );
        let ((ready, wait), flag) = (mpsc::channel(), stop.clone());
        let thread = thread::spawn(move || {
            let mut module = Module::open(transport(), &Esn::new(&[0x5A; 32])).unwrap();
            let mut server = Server::new(module.transport().link(), None);
            server.listen(&path, 0o600, Access::KeyManagement).unwrap();
            ready.send(()).unwrap();
            server.run(&mut module, &flag).unwrap();
        });
        wait.recv().expect("the module opens");
        Self(stop, Some(thread))
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
        let outcome = self.1.take().map(JoinHandle::join);
        assert!(thread::panicking() || matches!(outcome, Some(Ok(()))));
    }
}

/// The link's framing, for a native module. Each frame comes in one select.
struct NativeLink {
    radio: p25scm_native::Radio,
    replies: VecDeque<VecDeque<u16>>,
    began: Instant,
}

impl NativeLink {
    fn reply(&mut self, opcode: Opcode, outcome: Result<Vec<u16>, Reason>) {
        let (opcode, data) = match outcome {
            Ok(data) => (opcode.reply(), data),
            Err(reason) => (
                Opcode::INVALID,
                vec![u16::from_be_bytes([opcode.0, reason.0])],
            ),
        };
        let header = Header::new(opcode, data.len()).0;
        self.replies
            .push_back([header].into_iter().chain(data).collect());
    }
}

impl Transport for NativeLink {
    fn link(&self) -> Link {
        Link::new(25_000_000, 4096).simulated(Duration::ZERO)
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        miso.fill(0);
        match Vec::from_iter(mosi.as_chunks().0.iter().copied().map(u16::from_be_bytes))[..] {
            [] => self.reply(Opcode(0), Err(Reason::RECEIVE)),
            [burst::RESTART] => {}
            [0, ..] => {
                let mut reply = self.replies.pop_front().unwrap_or_default();
                for pair in &mut miso.as_chunks_mut().0[1..] {
                    *pair = reply.pop_front().unwrap_or(0).to_be_bytes();
                }
                if !reply.is_empty() {
                    self.replies.push_front(reply);
                }
            }
            [header, ref data @ ..] => match self.radio.transact(Header(header), data) {
                Err(Error::Refused { opcode, reason }) => self.reply(opcode, Err(reason)),
                other => self.reply(Header(header).opcode(), Ok(other.unwrap())),
            },
        }
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        thread::sleep(time);
        Ok(())
    }

    fn now(&self) -> Duration {
        self.began.elapsed()
    }
}
