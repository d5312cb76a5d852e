//! What a command prints when it ends: lines for people, or one JSON object.

use std::fmt::{Display, Write as _};
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use p25scm_driver::Link;
use p25scm_files::voice;
use serde_json::{Map, Value, json};

use crate::code::Code;
use crate::{hint, interrupt, pipe, progress};

/// An empty report prints nothing.
#[derive(Default)]
pub struct Report {
    text: String,
    fields: Map<String, Value>,
    status: ExitCode,
    is_only_copy: bool,
}

impl Report {
    /// Starts a report on the module behind `link`, which says so if the module is simulated.
    pub fn on(link: Link) -> Self {
        let mut report = Self::default();
        report.field("simulated", link.simulated);
        if link.simulated {
            report.line("This module is simulated: Verilated gateware running the real firmware.");
        }
        report
    }

    /// The report of a command that has printed its own output, with exit status 1 if it `failed`.
    pub fn printed(failed: bool) -> Self {
        Self {
            status: if failed {
                ExitCode::FAILURE
            } else {
                ExitCode::SUCCESS
            },
            ..Self::default()
        }
    }

    pub fn line(&mut self, line: impl Display) -> &mut Self {
        let _ = writeln!(self.text, "{line}");
        self
    }

    /// Sets the exit status to 1. The report is still printed.
    pub fn fail(&mut self) -> &mut Self {
        match self.fields.contains_key("code") && self.status == ExitCode::FAILURE {
            true => self,
            false => self.fail_with(Code::Failed),
        }
    }

    /// Sets the exit status to 1, for a failure whose kind is known. The report is still printed.
    pub fn fail_with(&mut self, code: Code) -> &mut Self {
        self.status = ExitCode::FAILURE;
        self.field("code", code.name())
            .field("retry", code.is_worth_retrying())
    }

    /// Marks the report as the only copy of something, so that a closed pipe is a failure.
    pub fn must_be_read(&mut self) -> &mut Self {
        self.is_only_copy = true;
        self
    }

    pub fn field(&mut self, name: &str, value: impl Into<Value>) -> &mut Self {
        self.fields.insert(name.into(), value.into());
        self
    }
}

/// Prints the outcome of a command, and gives the exit status.
pub fn finish(outcome: Result<Report>, json: bool) -> ExitCode {
    let is_only_copy = outcome.as_ref().is_ok_and(|report| report.is_only_copy);
    let (text, status) = match outcome {
        Ok(report) if json && !report.fields.is_empty() => {
            (format!("{}\n", Value::Object(report.fields)), report.status)
        }
        Ok(report) => (report.text, report.status),
        Err(error) => {
            note(format_args!("error: {error:#}"));
            if let Some(hint) = hint::after(&error) {
                note(format_args!("hint: {hint}"));
            }
            let object = json.then(|| format!("{}\n", error_object(&error)));
            // Only the recording tells whether an MI may be short, and a malformed one is wrong usage.
            let is_usage = matches!(error.downcast_ref(), Some(voice::Error::MiLength(_)));
            (object.unwrap_or_default(), (1 + u8::from(is_usage)).into())
        }
    };
    let written = match pipe::output_is_taken() {
        true => io::stderr().write_all(text.as_bytes()),
        false => io::stdout().write_all(text.as_bytes()),
    };
    interrupt::deliver();
    match written {
        Err(error) if is_only_copy || error.kind() != io::ErrorKind::BrokenPipe => {
            note(format_args!("error: cannot write the report: {error}"));
            ExitCode::FAILURE
        }
        _ => status,
    }
}

/// The JSON for a failure: `error`, `code`, `retry` and perhaps `hint`.
pub fn error_object(error: &anyhow::Error) -> Value {
    let code = Code::of(error);
    let mut object = json!({
        "error": format!("{error:#}"),
        "code": code.name(),
        "retry": code.is_worth_retrying(),
    });
    if code == Code::UnlikelySpeech {
        object["speech"] = "unlikely".into();
    }
    if let Some(hint) = hint::after(error) {
        object["hint"] = hint.into();
    }
    object
}

/// Prints the help or the complaint in `error`, and exits.
pub fn exit_for_usage(error: &clap::Error) -> ! {
    // The arguments could not be parsed, so they are searched.
    if error.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
        let text = error.to_string();
        let complaint = text.trim_start_matches("error: ").split("\n\n").next();
        let words: Vec<_> = complaint.unwrap_or_default().split_whitespace().collect();
        let object = error_object(&Code::Usage.error(words.join(" ")));
        let _ = writeln!(io::stdout(), "{object}");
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
