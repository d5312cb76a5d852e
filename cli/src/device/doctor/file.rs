//! The file that `p25scm doctor --report` writes, for a board's owner to send to the project.

use std::{env, fs};

use serde_json::{Map, Value, json};

/// The report as JSON: `findings`, the raw `noise` samples, and a description of this computer.
///
/// Nothing here is a key, a key's name, the ESN or a serial number. A message may name a file, so the
/// user's home folder is replaced with `~`.
pub fn content(mut findings: Map<String, Value>, noise: Option<String>) -> String {
    let home = dirs::home_dir().filter(|home| home.parent().is_some());
    let checks = findings.get_mut("checks").and_then(Value::as_array_mut);
    for check in checks.into_iter().flatten() {
        if let (Value::String(finding), Some(home)) = (&mut check["finding"], &home) {
            *finding = finding.replace(&*home.to_string_lossy(), "~");
        }
    }
    let line_of = |path: &str| {
        let text = fs::read_to_string(path).ok()?;
        Some(text.trim_end_matches(['\0', '\n']).to_owned())
    };
    let host = json!({
        "model": line_of("/proc/device-tree/model"),
        "kernel": line_of("/proc/sys/kernel/osrelease"),
        "architecture": env::consts::ARCH,
    });
    findings.insert("version".into(), env!("CARGO_PKG_VERSION").into());
    findings.insert("host".into(), host);
    findings.insert("noise_samples".into(), noise.into());
    format!("{:#}\n", Value::Object(findings))
}
