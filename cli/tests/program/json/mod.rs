//! The fields of `--json` that release 0.1.1 had. A later version may add fields, and may change
//! values, but must keep each field with its type.

use p25scm_testkit::rekey::facility::PASSWORD;
use p25scm_testkit::{Served, SoftLink};
use serde_json::{Value, json};

use crate::home::Home;

/// Each shell command of a transcript, with the JSON on the line below it, if there is any.
fn steps(transcript: &str) -> impl Iterator<Item = (&str, Option<Value>)> {
    transcript.split("\n$ ").skip(1).map(|step| {
        let mut lines = step.lines();
        let command = lines.next().unwrap();
        let printed = lines.next().filter(|line| line.starts_with('{'));
        assert_eq!(printed.is_some(), command.contains("--json"), "{command}");
        (
            command,
            printed.map(|line| serde_json::from_str(line).unwrap()),
        )
    })
}

/// The path of a field of `old` that `new` lacks, or has with another type.
fn lost_field(old: &Value, new: &Value) -> Option<String> {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => old.iter().find_map(|(name, old)| {
            let rest = new
                .get(name)
                .map_or(Some(String::new()), |new| lost_field(old, new));
            rest.map(|rest| format!(".{name}{rest}"))
        }),
        (Value::Array(old), Value::Array(new)) => old.iter().find_map(|old| {
            let losses: Option<Vec<_>> = new.iter().map(|new| lost_field(old, new)).collect();
            Some(format!("[]{}", losses?.pop().unwrap_or_default()))
        }),
        (Value::Number(old), Value::Number(new)) => {
            (new.is_f64() && !old.is_f64()).then(String::new)
        }
        (Value::Null, _)
        | (Value::Bool(_), Value::Bool(_))
        | (Value::String(_), Value::String(_)) => None,
        _ => Some(String::new()),
    }
}

#[track_caller]
fn assert_keeps(command: &str, old: &Value, new: &Value) {
    if let Some(path) = lost_field(old, new) {
        panic!("`{command}` has lost {path}\n0.1.1: {old}\nnow:   {new}");
    }
}

/// Checks what a command of `gateware.txt` has printed in another test, which saves a boot.
#[track_caller]
pub fn assert_released_fields(command: &str, printed: &Value) {
    let start = format!("p25scm {command} ");
    let step = steps(include_str!("gateware.txt")).find(|(line, _)| line.starts_with(&start));
    let (_, old) = step.expect("gateware.txt has the command");
    assert_keeps(command, &old.unwrap(), printed);
}

#[test]
fn every_command_that_needs_no_gateware_keeps_its_released_fields() {
    let mut home = Home::new();
    let module = Served::start(&home.path(""), SoftLink::to_blank_module);
    home.set("P25SCM_DEVICE", format!("unix:{}", module.keys.display()));
    home.set("P25SCM_KMF_DB", "kmf.db");
    home.set("P25SCM_PASSWORD", PASSWORD);
    let mut checked = 0;
    for (command, old) in steps(include_str!("session.txt")) {
        let output = home.shell(&format!(
            r#"set -o pipefail; p25scm() {{ "$PROGRAM" "$@"; }}; {command}"#
        ));
        assert!(output.status.success(), "{command}: {output:?}");
        if let Some(old) = old {
            assert_keeps(
                command,
                &old,
                &serde_json::from_slice(&output.stdout).unwrap(),
            );
            checked += 1;
        }
    }
    assert_eq!(checked, 69);
}

#[test]
fn a_field_may_be_added_but_not_removed_or_retyped() {
    let old = json!({ "keys": [{ "kid": 1 }], "heard": null });
    for (new, lost) in [
        (
            json!({ "keys": [{ "kid": 2, "new": 0 }], "heard": "now" }),
            None,
        ),
        (json!({ "keys": [{ "kid": 1 }] }), Some(".heard")),
        (
            json!({ "keys": [{ "id": 1 }], "heard": null }),
            Some(".keys[].kid"),
        ),
        (
            json!({ "keys": [{ "kid": "1" }], "heard": null }),
            Some(".keys[].kid"),
        ),
        (
            json!({ "keys": [{ "kid": 1.5 }], "heard": null }),
            Some(".keys[].kid"),
        ),
        (json!({ "keys": [], "heard": null }), Some(".keys[]")),
    ] {
        assert_eq!(lost_field(&old, &new).as_deref(), lost, "{new}");
    }
}
