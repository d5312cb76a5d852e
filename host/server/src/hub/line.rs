//! Sending commands to the real module, while voice goes on.

use std::time::Duration;

use p25scm_driver::p25::Air;
use p25scm_driver::wire::command::Command;
use p25scm_driver::wire::{Header, Reader};
use p25scm_driver::{Direction, Error, KeyRef, Module, Stream, Transport};

use super::traffic::Traffic;
use crate::request::words;

/// How long to wait for a reply before looking for voice again.
const PATIENCE: Duration = Duration::from_micros(100);

pub struct Line<'a, T> {
    pub module: &'a mut Module<T>,
    pub traffic: &'a mut Traffic,
}

impl<T: Transport> Line<'_, T> {
    pub fn relay(&mut self, header: Header, data: &[u16]) -> Result<Vec<u16>, Error> {
        self.module.post(header, data)?;
        self.await_reply(Module::collect)
    }

    /// Sends one of the server's own commands, which hold no key.
    pub fn command<C: Command>(&mut self, request: &C) -> Result<C::Reply, Error> {
        let data = words(request);
        let reply = self.relay(C::header(data.len()), &data)?;
        Reader::whole(&reply).or(Err(Error::BadReply(C::OPCODE)))
    }

    pub fn open(&mut self, direction: Direction, key: KeyRef, air: Air) -> Result<Stream, Error> {
        self.module.post_open_stream(direction, key, air)?;
        self.await_reply(Module::collect_open)
    }

    fn await_reply<R>(
        &mut self,
        collect: impl Fn(&mut Module<T>, Duration) -> Result<Option<R>, Error>,
    ) -> Result<R, Error> {
        loop {
            self.traffic.round(self.module, Duration::ZERO)?;
            if let Some(reply) = collect(self.module, PATIENCE)? {
                return Ok(reply);
            }
        }
    }
}
