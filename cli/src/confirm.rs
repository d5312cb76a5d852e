//! Asking before something is erased.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::process;

use anyhow::{Result, ensure};
use clap::Args;

/// For a step that a script may take without saying so.
#[derive(Args)]
pub struct Consent {
    /// Do not ask first on a terminal
    #[arg(long)]
    yes: bool,
}

impl Consent {
    pub fn is_needed(&self) -> bool {
        !self.yes && on_terminal() && was_typed()
    }

    pub fn ask(&self, warning: impl Display) -> Result<()> {
        if self.is_needed() {
            ask(warning)
        } else {
            Ok(())
        }
    }
}

/// For a step that cannot be undone, which a script must confirm too.
#[derive(Args)]
pub struct FirmConsent {
    /// Confirm it: there is no way back. Only a terminal can do without this, and is then asked
    #[arg(long, required = !on_terminal())]
    yes: bool,
}

impl FirmConsent {
    pub fn ask(&self, warning: impl Display) -> Result<()> {
        if self.yes { Ok(()) } else { ask(warning) }
    }
}

pub fn on_terminal() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// A script has its terminal too. But a shell puts only what was typed at the head of the foreground
/// process group. A terminal that is not this session's tells nothing.
fn was_typed() -> bool {
    let foreground = rustix::termios::tcgetpgrp(io::stdin()).ok();
    foreground.is_none_or(|group| group.as_raw_nonzero().get().unsigned_abs() == process::id())
}

/// Anything but yes is an error.
pub fn ask(warning: impl Display) -> Result<()> {
    write!(io::stderr(), "{warning}. Go ahead? [y/N] ")?;
    let mut answer = String::new();
    let _ = io::stdin().read_line(&mut answer);
    ensure!(
        matches!(&*answer.trim().to_lowercase(), "y" | "yes"),
        "that was not a yes, so nothing was changed"
    );
    Ok(())
}
