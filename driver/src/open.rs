//! Meeting a module without costing anyone their keys.

use std::io::Write;
use std::path::Path;

use p25scm_wire::command::{Authenticate, AuthenticateStrictly, Esn, EsnState, Probe, Verdict};
use p25scm_wire::{CipherStatus, Reason};

use crate::channel::Channel;
use crate::{Error, LinkHealth, Module, Transport, esn_file};

/// Opens a module that has just started, or one that another program has left running.
///
/// The ESN is probed before it is used. A module that has another is left as it was.
pub struct Opener<T> {
    channel: Channel<T>,
    take_over: bool,
    tamper_erases_all: bool,
}

impl<T: Transport> Opener<T> {
    /// Nothing is sent yet.
    pub fn new(transport: T) -> Self {
        Self::over(Channel::new(transport))
    }

    pub(crate) fn over(channel: Channel<T>) -> Self {
        Self {
            channel,
            take_over: false,
            tamper_erases_all: false,
        }
    }

    /// Opens a module that has another ESN too. **That erases its keys and its settings.**
    #[must_use]
    pub fn take_over(mut self) -> Self {
        self.take_over = true;
        self
    }

    /// Has a tamper erase the stored keys, and not only those in RAM. It holds from a reset until
    /// the module is next opened after one.
    #[must_use]
    pub fn tamper_erases_all(mut self) -> Self {
        self.tamper_erases_all = true;
        self
    }

    /// Writes a line for each select: MOSI in hex, a space, MISO in hex. Zeros stand for the data of
    /// commands that carry keys or the ESN. Voice is shown, clear and encrypted.
    #[must_use]
    pub fn trace(mut self, trace: impl Write + Send + 'static) -> Self {
        self.channel.trace = Some(Box::new(trace));
        self
    }

    /// Sends `rounds` of test traffic, some 10,000 bits each. It needs no ESN, and does not open
    /// the authentication window.
    pub fn test_link(&mut self, rounds: u32) -> Result<LinkHealth, Error> {
        self.channel.test_link(rounds)
    }

    /// Closes the authentication window if it may be open, erasing nothing. It works without MISO.
    pub fn back_off(mut self) {
        self.channel.back_off();
    }

    /// Authenticates with `esn`, which a blank module adopts.
    pub fn with_esn(self, esn: &Esn) -> Result<Module<T>, Error> {
        let take_over = self.take_over;
        self.open(esn, |state| match state {
            EsnState::Different if !take_over => Err(Error::WrongEsn),
            _ => Ok(()),
        })
    }

    /// Authenticates with the ESN in the file `path`. If there is none and the module is blank, the
    /// file is made first.
    pub fn with_esn_file(self, path: &Path) -> Result<Module<T>, Error> {
        if let Some(esn) = esn_file::read(path)? {
            return self.with_esn(&esn);
        }
        let secret = esn_file::draw().map_err(esn_file::about(path))?;
        let take_over = self.take_over;
        self.open(&Esn::new(&secret), |state| {
            if state != EsnState::Blank && !take_over {
                return Err(Error::MissingEsnFile(path.into()));
            }
            esn_file::create(path, &secret).map_err(esn_file::about(path))
        })
    }

    fn open(
        mut self,
        esn: &Esn,
        consent: impl FnOnce(EsnState) -> Result<(), Error>,
    ) -> Result<Module<T>, Error> {
        // An ESN that is damaged on its way erases the keys.
        if !self.channel.transport.link().simulated {
            self.test_link(1)?.require_clean()?;
        }
        // Reading `AA` opened the window, which must not run out.
        (self.authenticate(esn, consent)).inspect_err(|_| self.channel.back_off())?;
        Module::start(self.channel)
    }

    fn authenticate(
        &mut self,
        esn: &Esn,
        consent: impl FnOnce(EsnState) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let channel = &mut self.channel;
        let status = channel.find_place()?.status;
        if status.self_test.is_fatal() {
            return Err(Error::SelfTest(status.self_test));
        }
        if status.cipher.intersects(CipherStatus::ESN_TIMEOUT) {
            return Err(Error::EsnTimeout);
        }
        let state = channel.command(&Probe(esn.clone()))?;
        consent(state)?;
        let verdict = if self.tamper_erases_all {
            channel.command(&AuthenticateStrictly(esn.clone()))
        } else {
            channel.command(&Authenticate(esn.clone()))
        };
        match (verdict, state) {
            (Ok(Verdict::Erased), EsnState::Blank | EsnState::Same) => Err(Error::Erased),
            (Ok(_), _) => Ok(()),
            // A module that is running has no window.
            (
                Err(Error::Refused {
                    reason: Reason::COMMAND,
                    ..
                }),
                _,
            ) => match state {
                EsnState::Same => Ok(()),
                _ => Err(Error::NeedsReset),
            },
            (Err(error), _) => Err(error),
        }
    }
}
