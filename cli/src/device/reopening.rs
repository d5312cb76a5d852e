//! The module of a listener, which must outlive a reset or a loose wire.

use anyhow::Result;
use p25scm_telemetry::{Check, Counter, Metrics, throttled};

use super::AnyModule;

pub struct Reopening<'a> {
    module: Option<AnyModule>,
    open: &'a dyn Fn() -> Result<AnyModule>,
    health: Check,
    failures: Counter,
}

impl<'a> Reopening<'a> {
    /// `module` is what `open` has given. A listener that cannot open its module at all should stop.
    pub fn new(
        module: AnyModule,
        open: &'a dyn Fn() -> Result<AnyModule>,
        metrics: &Metrics,
    ) -> Self {
        let health = metrics.check("module");
        health.pass();
        let failures = metrics.counter(
            "p25scm_module_failures_total",
            "Jobs that the module failed.",
        );
        Self {
            module: Some(module),
            open,
            health,
            failures,
        }
    }

    /// Runs `job`. If that fails, logs the error and opens the module again for the next job.
    pub fn run<R>(&mut self, job: impl FnOnce(&mut AnyModule) -> Result<R>) -> Option<R> {
        self.reopen();
        let error = match job(self.module.as_mut()?) {
            Ok(result) => return Some(result),
            Err(error) => error,
        };
        self.failures.inc();
        throttled!(
            error,
            "dropped a message, because the module failed: {error:#}"
        );
        // A device can be opened only once, so the old handle must go first.
        self.module = None;
        self.reopen();
        None
    }

    fn reopen(&mut self) {
        if self.module.is_some() {
            return;
        }
        match (self.open)() {
            Ok(module) => {
                throttled!(info, "opened the module again");
                self.health.pass();
                self.module = Some(module);
            }
            Err(error) => {
                throttled!(
                    error,
                    "cannot open the module, and will try again: {error:#}"
                );
                self.health.fail(format!("{error:#}"));
            }
        }
    }
}
