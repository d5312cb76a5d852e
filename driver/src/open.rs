//! Opening a module in such a way that no failure erases its keys.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use p25scm_wire::command::{
    Authenticate, AuthenticateStrictly, Custody, Esn, EsnState, FlashTest, GetCustody, OnTamper,
    Open, OpenOptions, Opened, Probe, Verdict,
};
use p25scm_wire::{CipherStatus, Reason};

use crate::channel::Channel;
use crate::{Error, LinkHealth, Module, Transport, esn_file};

/// A module holds MISO low while it answers a tamper, for up to 0.6 s with a full key store.
const TAMPER_SILENCE: Duration = Duration::from_millis(700);

/// Opens a module that has just started, or one that another program has left running.
///
/// A module that has another electronic serial number (ESN) is left as it was.
///
/// Opening *guards* the key store. If a host later fails to authenticate within 10 s of reading the
/// module's announcement, a guarded module locks until a reset, where an unguarded one erases its
/// keys. Firmware 0.1 has no guard.
pub struct Opener<T> {
    channel: Channel<T>,
    options: OpenOptions,
}

impl<T: Transport> Opener<T> {
    /// An opener with the default options. Nothing is sent yet.
    pub fn new(transport: T) -> Self {
        Self::over(Channel::new(transport))
    }

    pub(crate) fn over(channel: Channel<T>) -> Self {
        Self {
            channel,
            options: OpenOptions::default(),
        }
    }

    /// Also opens a module that has another ESN, or whose root records are damaged. **That erases its
    /// keys, its policy, its tamper setting, its radio set identifiers (RSIs) and its update key.** A
    /// lock on the update key stays, so a locked module then takes no more updates.
    #[must_use]
    pub fn take_over(mut self) -> Self {
        self.options.take_over = true;
        self
    }

    /// Has a tamper erase the stored keys, and not only those in RAM. The module keeps this setting
    /// until [`tamper_keeps_stored_keys`](Self::tamper_keeps_stored_keys). Firmware 0.1 takes it
    /// only from the first host after a reset, and keeps it only until it is opened after another.
    #[must_use]
    pub fn tamper_erases_all(mut self) -> Self {
        self.options.on_tamper = OnTamper::Erase;
        self
    }

    /// Undoes [`tamper_erases_all`](Self::tamper_erases_all). **If the module had that setting, this
    /// erases every key.** Firmware 0.1 gives [`Error::Unsupported`].
    #[must_use]
    pub fn tamper_keeps_stored_keys(mut self) -> Self {
        self.options.on_tamper = OnTamper::Keep;
        self
    }

    /// Leaves the key store unguarded, as the interface document describes it: **when the
    /// authentication window runs out, every key is erased.** The next host that opens the module
    /// without this option guards the store again.
    #[must_use]
    pub fn timeout_erases(mut self) -> Self {
        self.options.timeout_erases = true;
        self
    }

    /// Writes a line for each select: MOSI in hex, a space, MISO in hex. Zeros stand for the data of
    /// commands that carry keys or the ESN. Voice is shown, clear and encrypted.
    #[must_use]
    pub fn trace(mut self, trace: impl Write + Send + 'static) -> Self {
        self.channel.trace = Some(Box::new(trace));
        self
    }

    /// Sends `rounds` of test traffic, some 10,000 bits each. It needs no ESN. Damaged test
    /// traffic can open the authentication window, so unless the link is clean the driver backs off.
    pub fn test_link(&mut self, rounds: u32) -> Result<LinkHealth, Error> {
        let health = self.channel.test_link(rounds);
        if !matches!(health, Ok(LinkHealth::Clean)) {
            self.channel.back_off();
        }
        health
    }

    /// Measures the rate that SCK really has, which on an idle Raspberry Pi can be less than half of
    /// the rate that was asked for. None if the transport's calls are too short to time.
    ///
    /// No ESN is needed. Call this only after [`test_link`](Self::test_link) has found the link clean.
    pub fn measure_sck_hz(&mut self) -> Result<Option<u32>, Error> {
        let measured = self.channel.measure_sck_hz();
        self.channel.close_window_after(measured)
    }

    /// As [`Module::test_flash`], for a module that cannot be opened because it is in its error
    /// state. It needs no ESN.
    pub fn test_flash(mut self) -> Result<FlashTest, Error> {
        let test = (self.channel.greet()).and_then(|_| self.channel.test_flash());
        self.channel.back_off();
        test
    }

    /// Closes the authentication window if it may be open, erasing nothing. It works without MISO.
    pub fn back_off(mut self) {
        self.channel.back_off();
    }

    /// Authenticates with `esn`, which a blank module adopts.
    pub fn with_esn(self, esn: &Esn) -> Result<Module<T>, Error> {
        self.open(esn, |_| Ok(()))
    }

    /// Authenticates with the ESN in the file `path`. If there is none and the module is blank, the
    /// file is made first.
    pub fn with_esn_file(self, path: &Path) -> Result<Module<T>, Error> {
        if let Some(esn) = esn_file::read(path)? {
            return self.with_esn(&esn);
        }
        let secret = esn_file::draw().map_err(esn_file::about(path))?;
        let take_over = self.options.take_over;
        self.open(&Esn::new(&secret), |is_blank| {
            if !is_blank && !take_over {
                return Err(Error::MissingEsnFile(path.into()));
            }
            esn_file::create(path, &secret).map_err(esn_file::about(path))
        })
    }

    /// `prepare` learns whether the module is blank, just before the module may adopt `esn`.
    fn open(
        mut self,
        esn: &Esn,
        prepare: impl FnOnce(bool) -> Result<(), Error>,
    ) -> Result<Module<T>, Error> {
        authenticate(&mut self.channel, self.options, esn, prepare)?;
        // Taking over and loosening erase keys, so they happen only the first time.
        let mut options = self.options;
        options.take_over = false;
        if options.on_tamper == OnTamper::Keep {
            options.on_tamper = OnTamper::Unchanged;
        }
        let esn = esn.clone();
        Module::start(self.channel, Open { options, esn })
    }
}

/// Authenticates on `channel`, and closes the authentication window if that fails.
pub(crate) fn authenticate(
    channel: &mut Channel<impl Transport>,
    options: OpenOptions,
    esn: &Esn,
    prepare: impl FnOnce(bool) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut attempt = Attempt {
        channel,
        options,
        has_succeeded: false,
    };
    attempt.authenticate(esn, prepare)?;
    attempt.has_succeeded = true;
    Ok(())
}

/// The time in which the authentication window may be open. However an attempt ends without
/// success, by an error or by a panic, dropping it closes the window.
struct Attempt<'a, T: Transport> {
    channel: &'a mut Channel<T>,
    options: OpenOptions,
    has_succeeded: bool,
}

impl<T: Transport> Drop for Attempt<'_, T> {
    fn drop(&mut self) {
        if !self.has_succeeded {
            self.channel.back_off();
        }
    }
}

impl<T: Transport> Attempt<'_, T> {
    fn authenticate(
        &mut self,
        esn: &Esn,
        prepare: impl FnOnce(bool) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let first_test = self.test_link()?;
        let status = self.channel.greet()?;
        if status.self_test.is_fatal() {
            return Err(Error::SelfTest(status.self_test));
        }
        if status.cipher.intersects(CipherStatus::ESN_TIMEOUT) {
            return Err(Error::EsnTimeout);
        }
        if !self.channel.checks_frames() {
            // Without a check value, an ESN that is damaged on its way erases the keys.
            first_test.require_clean()?;
        }
        match self.custody()? {
            Some(custody) => self.open(esn, custody, prepare),
            None => self.open_version_0_1(esn, prepare),
        }
    }

    /// Tells broken wires from a broken module, before the window is opened. A link may fail the
    /// first of two tests, whose result is returned.
    fn test_link(&mut self) -> Result<LinkHealth, Error> {
        if self.channel.transport.link().simulated {
            return Ok(LinkHealth::Clean);
        }
        let end = self.channel.transport.now() + TAMPER_SILENCE;
        let mut first = self.channel.test_link(1)?;
        while first == LinkHealth::AllZeros && self.channel.transport.now() < end {
            self.channel.wait(TAMPER_SILENCE / 10)?;
            first = self.channel.test_link(1)?;
        }
        if first != LinkHealth::Clean {
            self.channel.test_link(1)?.require_clean()?;
        }
        Ok(first)
    }

    /// How the module protects its keys. None if the firmware has version 0.1, which cannot say.
    fn custody(&mut self) -> Result<Option<Custody>, Error> {
        if !self.channel.checks_frames() {
            return Ok(None);
        }
        match self.channel.command(&GetCustody {}) {
            // A new server checks frames even if its module is old.
            Err(Error::Refused {
                reason: Reason::COMMAND,
                ..
            }) => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    fn open(
        &mut self,
        esn: &Esn,
        custody: Custody,
        prepare: impl FnOnce(bool) -> Result<(), Error>,
    ) -> Result<(), Error> {
        // Whoever has opened the case may be listening on the wires.
        if custody.tamper_active {
            return Err(Error::TamperActive);
        }
        if custody.roots_damaged && !self.options.take_over {
            return Err(Error::RootsDamaged);
        }
        prepare(custody.is_blank)?;
        let request = Open {
            options: self.options,
            esn: esn.clone(),
        };
        match self.channel.command(&request) {
            // Only the ESN can show the module that its repair of the roots is wrong.
            Ok(Opened::Refused) if self.custody()?.is_some_and(|now| now.roots_damaged) => {
                return Err(Error::RootsDamaged);
            }
            Ok(Opened::Refused) => return Err(Error::WrongEsn),
            Err(Error::Refused {
                reason: Reason::TAMPER,
                ..
            }) => return Err(Error::TamperActive),
            outcome => outcome?,
        };
        self.channel.start_session(Some((esn, self.options)));
        Ok(())
    }

    /// Firmware 0.1 erases its keys when it is sent another ESN, so the ESN is probed first.
    fn open_version_0_1(
        &mut self,
        esn: &Esn,
        prepare: impl FnOnce(bool) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if self.options.on_tamper == OnTamper::Keep {
            return Err(Error::Unsupported("loosening what a tamper erases"));
        }
        let state = self.channel.command(&Probe(esn.clone()))?;
        prepare(state == EsnState::Blank)?;
        if state == EsnState::Different && !self.options.take_over {
            return Err(Error::WrongEsn);
        }
        let verdict = match self.options.on_tamper {
            OnTamper::Erase => self.channel.command(&AuthenticateStrictly(esn.clone())),
            _ => self.channel.command(&Authenticate(esn.clone())),
        };
        match verdict {
            Ok(Verdict::Erased) if state != EsnState::Different => return Err(Error::Erased),
            Ok(_) => {}
            // A module that is running has no window.
            Err(Error::Refused {
                reason: Reason::COMMAND,
                ..
            }) => {
                if state != EsnState::Same {
                    return Err(Error::NeedsReset);
                }
            }
            Err(error) => return Err(error),
        }
        self.channel.start_session(None);
        Ok(())
    }
}
