//! How the key store is protected, and what has happened to it: the lines of `status` about that,
//! and `p25scm keys on-tamper`.

use anyhow::{Result, ensure};
use clap::ValueEnum;
use p25scm_driver::keys::{Custody, Erasure};
use p25scm_driver::{Error, Transport};
use serde_json::Value;

use super::{confirm_erasure, open};
use crate::device::{AnyModule, Connection};
use crate::report::{Report, note};

const SETTINGS_LOST: &str = "lost: the RSIs, message numbers and active keysets have their defaults; set them with `p25scm otar config` and `p25scm keys changeover`";

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum OnTamper {
    /// Erase the stored keys, and those in RAM
    EraseAll,
    /// Erase only the keys in RAM. Changing from erase-all to keep-stored erases every key
    KeepStored,
}

impl OnTamper {
    pub fn set(self, connection: &Connection, yes: bool) -> Result<Report> {
        let erases_all = self == Self::EraseAll;
        ensure!(
            !connection.is_shared(),
            "a client cannot change what a tamper erases; stop `p25scm serve`, and run this on the module's own device"
        );
        ensure!(
            erases_all || !connection.tamper_erases_all,
            "keep-stored contradicts --tamper-erases-all; leave that option out, and unset P25SCM_TAMPER_ERASES_ALL"
        );
        let mut module = open(connection)?;
        let before = read(&mut module)?.ok_or(Error::Unsupported("`keys on-tamper`"))?;
        let loosens = before.tamper_erases_all && !erases_all;
        if loosens {
            confirm_erasure(&mut module, "loosening what a tamper erases", yes)?;
        }
        let module = connection.authenticate(match self {
            Self::EraseAll => module.reopen().tamper_erases_all(),
            Self::KeepStored => module.reopen().tamper_keeps_stored_keys(),
        })?;
        let mut report = Report::on(module.transport().link());
        if loosens {
            report.line("Erased every key.");
        }
        report
            .line(format_args!("A tamper {}.", tamper_effect(erases_all)))
            .field("tamper_erases_all", erases_all)
            .field("zeroized", loosens);
        Ok(report)
    }
}

/// Reads how the key store is protected. Returns `None` if the firmware, or the server in between,
/// is too old to say.
pub fn read(module: &mut AnyModule) -> Result<Option<Custody>> {
    match module.custody() {
        Err(Error::Unsupported(_)) => Ok(None),
        outcome => Ok(Some(outcome?)),
    }
}

/// The names and values of the lines of `status`.
pub fn rows(custody: Option<&Custody>) -> Vec<(&'static str, String)> {
    let Some(custody) = custody else {
        let text = "unknown: that needs version 0.2.0 of the firmware, and of any server";
        return vec![("Guard", text.into())];
    };
    let guard = match custody.is_guarded {
        true => "on: a late authentication locks the module, and erases nothing",
        false => "off: a late authentication erases every key",
    };
    let erasures: Vec<_> = erasures(custody).collect();
    let mut rows = vec![
        ("Tampers counted", custody.tampers.to_string()),
        ("A tamper", tamper_effect(custody.tamper_erases_all).into()),
        ("Guard", guard.into()),
        match erasures.is_empty() {
            true => ("Unasked erasure", "none".into()),
            false => ("Unasked erasure", erasures.join("; ")),
        },
    ];
    rows.extend((custody.settings_lost).then(|| ("Settings", SETTINGS_LOST.into())));
    rows
}

/// The fields of `status --json`. Each is null if the module is too old to tell.
pub fn add_fields(custody: Option<&Custody>, report: &mut Report) {
    let mut field = |name, value: fn(&Custody) -> Value| {
        report.field(name, custody.map(value));
    };
    field("guarded", |custody| custody.is_guarded.into());
    field("tamper_erases_all", |custody| {
        custody.tamper_erases_all.into()
    });
    field("tampers", |custody| custody.tampers.into());
    field("stored_keys_erased", |custody| {
        cause(custody.stored_keys_erased).0.into()
    });
    field("ram_keys_erased", |custody| {
        cause(custody.ram_keys_erased).0.into()
    });
    field("settings_lost", |custody| custody.settings_lost.into());
}

/// Warns if a module that holds no key has erased its keys by itself.
pub fn warn_of_erasure(module: &mut AnyModule) -> Result<()> {
    for erasure in read(module)?.iter().flat_map(erasures) {
        note(format_args!("warning: {erasure}; load the keys again"));
    }
    Ok(())
}

fn erasures(custody: &Custody) -> impl Iterator<Item = String> + use<> {
    let (stored, ram) = (custody.stored_keys_erased, custody.ram_keys_erased);
    // Whatever erases the stored keys erases those in RAM too.
    let ram = if ram == stored { Erasure::None } else { ram };
    [("the stored keys", stored), ("the keys in RAM", ram)]
        .into_iter()
        .filter(|(_, erasure)| *erasure != Erasure::None)
        .map(|(keys, erasure)| format!("{keys} were erased {}", cause(erasure).1))
}

/// The name in JSON, and the words for people.
fn cause(erasure: Erasure) -> (&'static str, &'static str) {
    match erasure {
        Erasure::None => ("none", ""),
        Erasure::Tamper => ("tamper", "by a tamper"),
        Erasure::Timeout => ("timeout", "because no host authenticated within 10 s"),
        Erasure::OtherEsn => ("other_esn", "because a host sent another ESN"),
        Erasure::Fault => ("fault", "because the firmware met a fault"),
        _ => ("unknown", "for a cause that this program does not know"),
    }
}

fn tamper_effect(erases_all: bool) -> &'static str {
    match erases_all {
        true => "erases every key",
        false => "erases only the keys in RAM",
    }
}
