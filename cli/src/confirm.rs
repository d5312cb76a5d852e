//! Asking before something is erased.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use anyhow::{Result, ensure};
use clap::Args;
use rustix::process::{self, Pid};
use rustix::termios;

use crate::code::Code;
use crate::report::note;

/// The option `--yes` for a step that a script may take without confirming it.
#[derive(Args)]
pub struct Consent {
    /// Do not ask for confirmation. Scripts are never asked
    #[arg(long)]
    yes: bool,
}

impl Consent {
    pub fn is_needed(&self) -> bool {
        !self.yes && was_typed()
    }

    pub fn ask(&self, warning: impl Display) -> Result<()> {
        if self.is_needed() {
            ask(warning)
        } else {
            Ok(())
        }
    }
}

/// The option `--yes` for a step that cannot be undone, which a script must confirm too.
#[derive(Args)]
pub struct FirmConsent {
    /// Confirm this step, which cannot be undone. A script must give this option, and a person at a
    /// terminal is asked otherwise
    #[arg(long, required = !was_typed())]
    yes: bool,
}

impl FirmConsent {
    pub fn ask(&self, warning: impl Display) -> Result<()> {
        if self.yes { Ok(()) } else { ask(warning) }
    }

    /// Asks as [`ask`](Self::ask) does, and shows the warning even with `--yes`.
    pub fn tell_and_ask(&self, warning: impl Display) -> Result<()> {
        if self.yes {
            note(format_args!("warning: {warning}."));
        }
        self.ask(warning)
    }
}

/// Whether a person typed this command at a terminal.
///
/// A script has a terminal too. But a shell makes only a typed command the leader of the foreground
/// process group, and keeps the session for itself. On a terminal of another session, the command
/// counts as typed.
pub fn was_typed() -> bool {
    let is_ours = |id: Pid| id == process::getpid();
    let is_job = |group| is_ours(group) && !process::getsid(None).is_ok_and(is_ours);
    io::stdin().is_terminal()
        && io::stderr().is_terminal()
        && termios::tcgetpgrp(io::stdin()).ok().is_none_or(is_job)
}

/// Asks for confirmation. Any answer but yes is an error.
pub fn ask(warning: impl Display) -> Result<()> {
    write!(io::stderr(), "{warning}. Go ahead? [y/N] ")?;
    let mut answer = String::new();
    let _ = io::stdin().read_line(&mut answer);
    ensure!(
        matches!(&*answer.trim().to_lowercase(), "y" | "yes"),
        Code::NotConfirmed.error("cancelled: the answer was not a yes, so nothing was changed")
    );
    Ok(())
}
