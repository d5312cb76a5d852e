//! What `otar` and `ais` print of the messages that they serve.

use p25scm_driver::Transport;
use p25scm_otar::agent::{self, Handled};
use serde_json::{Value, json};

use crate::code::Code;
use crate::device::AnyModule;
use crate::hint;
use crate::report::{Report, note};

/// What became of a file's messages. Standard output holds only the responses, so that it can go
/// back to the facility.
pub struct Results {
    pub report: Report,
    messages: Vec<Value>,
    responses: Vec<String>,
    hint: Option<&'static str>,
}

impl Results {
    pub fn new(module: &AnyModule) -> Self {
        let (mut report, simulated) = (Report::default(), module.transport().link().simulated);
        report.field("simulated", simulated);
        if simulated {
            note("This module is simulated.");
        }
        Self {
            report,
            messages: Vec::new(),
            responses: Vec::new(),
            hint: None,
        }
    }

    pub fn add(&mut self, line: usize, handled: &Handled) {
        let outcome = handled.outcome;
        note(format_args!("line {line}: {outcome}"));
        if let Some(warning) = &handled.warning {
            note(format_args!("warning: {warning}"));
        }
        self.messages.push(
            json!({ "line": line, "ok": outcome.is_success(), "outcome": outcome.to_string() }),
        );
        if !outcome.is_success() {
            self.report.fail_with(Code::Refused);
            self.hint = self.hint.or(hint::outcome(outcome));
        }
        for response in handled.responses.iter().map(hex::encode_upper) {
            self.report.line(&response).must_be_read();
            self.responses.push(response);
        }
    }

    /// The responses so far are still printed, since their commands have been carried out.
    pub fn add_error(&mut self, line: usize, error: agent::Error) {
        let error = anyhow::Error::from(error);
        self.hint = hint::after(&error).or(self.hint);
        let message = format!("line {line}: {error:#}");
        note(format_args!("error: {message}"));
        self.report
            .fail_with(Code::of(&error))
            .field("error", message);
    }

    pub fn finish(mut self) -> Report {
        if let Some(hint) = self.hint {
            note(format_args!("hint: {hint}"));
            self.report.field("hint", hint);
        }
        self.report
            .field("messages", self.messages)
            .field("responses", self.responses);
        self.report
    }
}
