//! `p25scm otar seal` and `p25scm otar unseal`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use p25scm_driver::Transport;
use p25scm_driver::keys::{OtarMode, Sealing};
use p25scm_driver::p25::kmm::Rsi;
use p25scm_files::parse;
use p25scm_otar::agent::Primitives;

use super::rsi;
use crate::admin::key_file::KeyFileOptions;
use crate::code::Code;
use crate::confirm::FirmConsent;
use crate::device::Connection;
use crate::report::{Report, note};

#[derive(Args)]
pub struct Seal {
    /// A key file with the module's unique key encryption key (UKEK) [default: load it later from
    /// the three-wire port]
    #[arg(long, value_name = "KEYFILE")]
    ukek: Option<PathBuf>,
    #[command(flatten)]
    key_file: KeyFileOptions,
    /// The module's own address, its individual radio set identifier (RSI) [default: unchanged]
    #[arg(long, value_parser = rsi)]
    rsi: Option<Rsi>,
    /// The last message number of the individual RSI [default: unchanged, or 0 with a new RSI]
    #[arg(long, value_parser = parse::number::<u16>)]
    number: Option<u16>,
    /// The RSI of the module's key management facility [default: unchanged]
    #[arg(long, value_parser = rsi)]
    kmf_rsi: Option<Rsi>,
    /// Accept only keys that are wrapped for their role, so that a revoked traffic key cannot be
    /// reused to send commands. This implies --session-only, and needs `kmf unit add --bound-wraps`
    #[arg(long)]
    bound_wraps: bool,
    #[command(flatten)]
    consent: FirmConsent,
}

impl Seal {
    pub fn run(&self, connection: &Connection, session_only: bool) -> Result<Report> {
        let mut sealing = Sealing::default();
        (sealing.rsi, sealing.number, sealing.kmf_rsi) = (self.rsi, self.number, self.kmf_rsi);
        if self.bound_wraps {
            sealing.mode = OtarMode::BoundWraps;
        } else if session_only {
            sealing.mode = OtarMode::SessionOnly;
        }
        if let Some(path) = &self.ukek {
            sealing.keks = self.key_file.read(path)?;
        }
        if let Some(flaw) = sealing.flaw() {
            return Err(Code::BadInput.error(format_args!("{flaw}. Nothing was changed")));
        }
        self.consent.ask("Sealing erases every key in the module")?;
        let mut module = connection.open()?;
        module.seal(&sealing)?;
        if !module.info()?.update_key_locked {
            note(
                "warning: the update key is not locked, so a host could still install firmware that reads later keys. `p25scm firmware lock` prevents that",
            );
        }

        let mut report = Report::on(module.transport().link());
        let addresses = Primitives(&mut module).addresses()?;
        let (rsi, kmf) = (addresses.individual.0, addresses.kmf);
        report
            .line(format_args!("The module is {}.", describe(sealing.mode)))
            .line(format_args!(
                "Its RSI is {rsi}, and it takes commands from the facility with RSI {kmf}."
            ))
            .line(match sealing.keks.is_empty() {
                true => {
                    "It holds no key. Load its UKEK with a keyloader, by `p25scm keyfill wire`."
                }
                false => "It holds no traffic key until the facility has rekeyed it.",
            })
            .field("rsi", rsi.get())
            .field("kmf_rsi", kmf.get())
            .field("keys", sealing.keks.len());
        add_fields(sealing.mode, &mut report);
        Ok(report)
    }
}

pub fn unseal(connection: &Connection, consent: &FirmConsent) -> Result<Report> {
    let mut module = connection.open()?;
    let mut report = Report::on(module.transport().link());
    if module.info()?.otar_mode.is_sealed() {
        consent.ask("Unsealing erases every key in the module")?;
        module.unseal()?;
        report.line("Erased every key. The module is open, so its host may load keys again.");
    } else {
        report.line("The module is not sealed, so nothing was changed.");
    }
    add_fields(OtarMode::Open, &mut report);
    Ok(report)
}

/// The mode in words.
pub fn describe(mode: OtarMode) -> &'static str {
    match mode {
        OtarMode::Open => "open: the host may change keys",
        OtarMode::SessionOnly => "sealed, and takes commands only after a Warm-Start",
        OtarMode::BoundWraps => "sealed, and takes only keys that are wrapped for their role",
        _ => "sealed: only its facility and the three-wire port may change keys",
    }
}

pub fn add_fields(mode: OtarMode, report: &mut Report) {
    let name = match mode {
        OtarMode::Open => "open",
        OtarMode::SessionOnly => "session-only",
        OtarMode::BoundWraps => "bound-wraps",
        _ => "sealed",
    };
    report
        .field("sealed", mode.is_sealed())
        .field("otar_mode", name);
}
