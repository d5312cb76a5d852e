//! What a command prints when it ends: lines for people, or one JSON object.

use std::fmt::{Display, Write as _};
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use p25scm_driver::Link;
use serde_json::{Map, Value, json};

use crate::{hint, pipe, progress};

/// An empty report prints nothing.
#[derive(Default)]
pub struct Report {
    text: String,
    fields: Map<String, Value>,
    status: ExitCode,
}

impl Report {
    /// A report on the module behind `link`. It says so if that is simulated.
    pub fn on(link: Link) -> Self {
        let mut report = Self::default();
        report.field("simulated", link.simulated);
        if link.simulated {
            report.line("This module is simulated: Verilated gateware running the real firmware.");
        }
        report
    }

    pub fn line(&mut self, line: impl Display) -> &mut Self {
        let _ = writeln!(self.text, "{line}");
        self
    }

    /// It is printed all the same, but the exit status is 1.
    pub fn fail(&mut self) -> &mut Self {
        self.status = ExitCode::FAILURE;
        self
    }

    pub fn field(&mut self, name: &str, value: impl Into<Value>) -> &mut Self {
        self.fields.insert(name.into(), value.into());
        self
    }
}

/// Prints the outcome of a command, and gives the exit status.
pub fn finish(outcome: Result<Report>, json: bool) -> ExitCode {
    let (text, status) = match outcome {
        Ok(report) if json && !report.fields.is_empty() => {
            (format!("{}\n", Value::Object(report.fields)), report.status)
        }
        Ok(report) => (report.text, report.status),
        Err(error) => {
            let message = format!("{error:#}");
            note(format_args!("error: {message}"));
            let mut object = json!({ "error": message });
            if let Some(hint) = hint::after(&error) {
                note(format_args!("hint: {hint}"));
                object["hint"] = hint.into();
            }
            let object = json.then(|| format!("{object}\n"));
            (object.unwrap_or_default(), ExitCode::FAILURE)
        }
    };
    let written = match pipe::output_is_taken() {
        true => io::stderr().write_all(text.as_bytes()),
        false => io::stdout().write_all(text.as_bytes()),
    };
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            note(format_args!("error: cannot write the report: {error}"));
            ExitCode::FAILURE
        }
        _ => status,
    }
}

/// Prints the help or the complaint in `error`, and exits.
pub fn exit_for_usage(error: &clap::Error) -> ! {
    // The arguments could not be parsed, so they are searched.
    if error.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
        let text = error.to_string();
        let complaint = text.trim_start_matches("error: ").split("\n\n").next();
        let words: Vec<_> = complaint.unwrap_or_default().split_whitespace().collect();
        let _ = writeln!(io::stdout(), "{}", json!({ "error": words.join(" ") }));
    }
    error.exit()
}

/// A line on standard error, which may be closed.
pub fn note(message: impl Display) {
    if p25scm_telemetry::Log::is_json() {
        return crate::telemetry::log_note(&message.to_string());
    }
    progress::suspend(|| _ = writeln!(io::stderr(), "{message}"));
}

/// `12345` as `12,345`.
pub fn thousands(number: f64) -> String {
    indicatif::HumanCount(number.round() as u64).to_string()
}
