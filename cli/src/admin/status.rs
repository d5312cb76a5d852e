//! `p25scm status` and `p25scm selftest`.

use std::fmt::Display;

use anyhow::Result;
use p25scm_driver::Transport;
use p25scm_driver::wire::{CipherStatus, SelfTest};
use serde_json::{Map, Value};

use super::keys::Policy;
use super::{count, custody, open};
use crate::device::Connection;
use crate::otar::seal;
use crate::progress::Progress;
use crate::report::Report;

pub fn show(connection: &Connection) -> Result<Report> {
    let mut module = open(connection)?;
    let (status, info, link) = (module.status()?, module.info()?, module.transport().link());
    let active: Vec<_> = module
        .active_keysets()?
        .iter()
        .map(|keyset| keyset.0)
        .collect();
    let (core_hz, policy) = (1000 * u32::from(info.core_khz), Policy::from(info.policy));
    let tamper = if status.cipher.intersects(CipherStatus::TAMPER) {
        "detected: every key was erased"
    } else if status.cipher.intersects(CipherStatus::TAMPER_RAM) {
        "detected: the keys in RAM were erased"
    } else {
        "none since reset"
    };
    let usage = module.usage()?;
    let custody = custody::read(&mut module)?;
    // A new server checks the frames on its socket even if its module is old.
    let is_checked = module.checks_frames() && info.checks_frames;
    let keysets: Vec<_> = active.iter().map(u8::to_string).collect();

    let mut report = Report::on(link);
    let mut row = |name: &str, value: &dyn Display| {
        report.line(format_args!("{:21}{value}", format!("{name}:")));
    };
    row("Firmware", &info.firmware);
    row("Self test", &status.self_test);
    row("Tamper", &tamper);
    for (name, value) in custody::rows(custody.as_ref()) {
        row(name, &value);
    }
    row(
        "Keys",
        &format_args!("{} of {}", info.keys, info.key_capacity),
    );
    row(
        "Keys in RAM",
        &format_args!("{} of {}", info.ram_keys, info.ram_key_capacity),
    );
    row("Authentication keys", &info.authentication_keys);
    row(
        "Active keysets",
        &if active.is_empty() {
            "none".into()
        } else {
            keysets.join(", ")
        },
    );
    row(
        "Flash",
        &match info.damaged_records {
            0 => "sound".into(),
            damaged => count(damaged.into(), "damaged record"),
        },
    );
    row("Clear keys", &policy.describe());
    row("OTAR", &seal::describe(info.otar_mode));
    row(
        "Update key",
        &match (info.has_update_key, info.update_key_locked) {
            (true, true) => "set and locked",
            (true, false) => "set",
            (false, true) => "not set and locked, so updates are refused for good",
            (false, false) => "not set, so updates are refused",
        },
    );
    row("Streams", &info.streams);
    if let Some(usage) = usage {
        row("Streams in use", &usage.streams);
        row(
            "Stream quota",
            &format_args!("{} for each client", usage.stream_quota),
        );
        row("Other clients", &usage.clients.saturating_sub(1));
    }
    row(
        "Core clock",
        &format_args!("{} MHz", f64::from(core_hz) / 1e6),
    );
    row(
        "Commands",
        &match is_checked {
            true => "checked, and sent again if damaged",
            false => "not checked, so a damaged key can be stored",
        },
    );
    row("SCK", &format_args!("{} MHz", f64::from(link.sck_hz) / 1e6));
    report
        .field("firmware", info.firmware.to_string())
        .field("self_test", status.self_test.0)
        .field("cipher_status", status.cipher.0)
        .field("keys", info.keys)
        .field("key_capacity", info.key_capacity)
        .field("ram_keys", info.ram_keys)
        .field("authentication_keys", info.authentication_keys)
        .field("active_keysets", active)
        .field("damaged_records", info.damaged_records)
        .field("policy", policy.name())
        .field("update_key", info.has_update_key)
        .field("update_key_locked", info.update_key_locked)
        .field("streams", info.streams)
        .field("core_hz", core_hz)
        .field("sck_hz", link.sck_hz)
        .field("checked_frames", is_checked);
    if let Some(usage) = usage {
        report
            .field("streams_in_use", usage.streams)
            .field("stream_quota", usage.stream_quota)
            .field("other_clients", usage.clients.saturating_sub(1));
    }
    seal::add_fields(info.otar_mode, &mut report);
    custody::add_fields(custody.as_ref(), &mut report);
    Ok(report)
}

pub fn self_test(connection: &Connection) -> Result<Report> {
    let mut module = open(connection)?;
    let _progress = Progress::new("Testing");
    let (damaged, status) = (module.info()?.damaged_records, module.self_test()?);
    let tests = SelfTest::ALL
        .into_iter()
        .filter(|(test, _)| test.is_fatal());
    let results = tests.map(|(test, name)| (name, !status.intersects(test)));
    let mut report = Report::on(module.transport().link());
    let mut tests = Map::new();
    for (name, passed) in results.chain([("key store", damaged == 0)]) {
        report.line(format_args!(
            "{name:25}{}",
            if passed { "passed" } else { "FAILED" }
        ));
        tests.insert(name.into(), passed.into());
    }
    let passed = tests.values().all(|passed| *passed == Value::Bool(true));
    report
        .field("passed", passed)
        .field("self_test", status.0)
        .field("tests", tests);
    if !passed {
        report.fail();
    }
    Ok(report)
}
