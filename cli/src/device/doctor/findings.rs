//! What the checks of `p25scm doctor` have found.

use std::fmt::Display;

use anyhow::Result;
use serde_json::{Map, Value, json};

use crate::code::Code;
use crate::report::Report;

/// The checks so far: as lines for people, and as fields for `--json` and for the report's file.
#[derive(Default)]
pub struct Findings {
    pub report: Report,
    fields: Map<String, Value>,
    checks: Vec<Value>,
}

impl Findings {
    /// Records the outcome of the check `name`, and passes on the value of a check that has passed.
    pub fn check<T>(&mut self, name: &str, outcome: Result<(T, impl Display)>) -> Option<T> {
        match outcome {
            Ok((value, finding)) => {
                self.add("ok", name, finding);
                Some(value)
            }
            Err(error) => self.fail(name, &error),
        }
    }

    /// Records a check that has failed. It always returns None, so that a caller can stop with it.
    pub fn fail<T>(&mut self, name: &str, error: &anyhow::Error) -> Option<T> {
        self.report.fail_with(Code::of(error));
        self.add("FAIL", name, format_args!("{error:#}"));
        None
    }

    /// Records something that the user should know, but that does not fail the command.
    pub fn warn(&mut self, name: &str, finding: impl Display) {
        self.add("warn", name, finding);
    }

    /// Records a measurement for programs to read.
    pub fn field(&mut self, name: &str, value: impl Into<Value>) {
        self.fields.insert(name.into(), value.into());
    }

    /// Every field and every check, as one JSON object.
    pub fn to_json(&self) -> Map<String, Value> {
        let mut object = self.fields.clone();
        object.insert("checks".into(), self.checks.clone().into());
        object
    }

    /// What the command prints.
    pub fn into_report(mut self) -> Report {
        for (name, value) in self.to_json() {
            self.report.field(&name, value);
        }
        self.report
    }

    fn add(&mut self, verdict: &str, name: &str, finding: impl Display) {
        let finding = finding.to_string();
        self.report
            .line(format_args!("{verdict:4}  {name:6}  {finding}"));
        self.checks.push(json!({
            "name": name,
            "ok": verdict != "FAIL",
            "warning": verdict == "warn",
            "finding": finding,
        }));
    }
}
