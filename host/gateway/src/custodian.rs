//! Keeps the module open: notices a reset, a tamper or a lost server, and opens the module again.

use std::fmt::Display;
use std::time::{Duration, Instant};

use p25scm_driver::keys::Event;
use p25scm_driver::{Error, Module, Transport};
use p25scm_telemetry::{Check, Counter, Metrics, throttled};

/// How often the module is asked whether it still works, and how often a failed one is opened.
const INTERVAL: Duration = Duration::from_secs(1);

pub struct Custodian<T, F> {
    pub module: Option<Module<T>>,
    open: F,
    next_probe: Instant,
    next_opening: Instant,
    /// Why the module could not be opened last time. The same cause is logged only once.
    obstacle: String,
    health: Check,
    failures: Counter,
    tampers: Counter,
}

impl<T: Transport, E: Display, F: FnMut() -> Result<Module<T>, E>> Custodian<T, F> {
    pub fn new(module: Module<T>, open: F, metrics: &Metrics) -> Self {
        let health = metrics.check("module");
        health.pass();
        Self {
            module: Some(module),
            open,
            next_probe: Instant::now() + INTERVAL,
            next_opening: Instant::now(),
            obstacle: String::new(),
            health,
            failures: metrics.counter(
                "p25scm_gateway_module_failures_total",
                "Times that the module was reset, failed or could not be reached.",
            ),
            tampers: metrics.counter(
                "p25scm_gateway_tampers_total",
                "Tampers that the module reported.",
            ),
        }
    }

    /// Asks the module for news if that is due, so that a failure is noticed between calls too.
    pub fn probe(&mut self) -> Result<(), Error> {
        let Some(module) = (self.module.as_mut()).filter(|_| Instant::now() >= self.next_probe)
        else {
            return Ok(());
        };
        examine(module)?;
        self.next_probe = Instant::now() + INTERVAL;
        self.log_tampers()
    }

    fn log_tampers(&mut self) -> Result<(), Error> {
        let Some(module) = &mut self.module else {
            return Ok(());
        };
        while let Some(event) = module.next_event(Duration::ZERO)? {
            let erased = match event {
                Event::Zeroized => "every key",
                Event::RamZeroized => "the keys in RAM",
                _ => continue,
            };
            self.tampers.inc();
            tracing::error!("the module reported a tamper, and has erased {erased}");
        }
        Ok(())
    }

    /// Gives up the module after `error`.
    pub fn lose(&mut self, error: &Error) {
        // A module that refuses commands still answers, and may have a tamper to report.
        if matches!(
            error,
            Error::TamperActive | Error::Tampered(_) | Error::Refused { .. }
        ) {
            let _ = self.log_tampers();
        }
        self.module = None;
        self.failures.inc();
        self.health.fail(error);
        throttled!(error, %error, "the module failed; no call crosses until it is open again");
    }

    /// Tries to open a module that was lost, if that is due.
    pub fn recover(&mut self) {
        if self.module.is_some() || Instant::now() < self.next_opening {
            return;
        }
        let opened = (self.open)().map_err(|error| format!("{error:#}"));
        let examined = |mut module| match examine(&mut module) {
            Ok(()) => Ok(module),
            Err(error) => Err(error.to_string()),
        };
        match opened.and_then(examined) {
            Ok(module) => {
                self.module = Some(module);
                self.obstacle.clear();
                self.health.pass();
                throttled!(info, "the module is open again");
            }
            Err(error) => {
                if error != self.obstacle {
                    throttled!(error, %error, "cannot open the module, and will keep trying");
                    self.health.fail(&error);
                    self.obstacle = error;
                }
            }
        }
        self.next_opening = Instant::now() + INTERVAL;
    }
}

/// Checks that the module can carry voice. A module that cannot may still answer commands, above
/// all through a server.
fn examine(module: &mut Module<impl Transport>) -> Result<(), Error> {
    let self_test = module.status()?.self_test;
    if self_test.is_fatal() {
        return Err(Error::SelfTest(self_test));
    }
    match module.custody() {
        Ok(custody) if custody.tamper_active => Err(Error::TamperActive),
        Ok(_) | Err(Error::Unsupported(_)) => Ok(()),
        Err(error) => Err(error),
    }
}
