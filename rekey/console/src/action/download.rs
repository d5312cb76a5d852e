//! A file that an action has made, and the page that offers it.
//!
//! A browser that is sent a file stays on the page that it was showing. So an action leads to a
//! page with its warnings, and that page links to the file.

use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use maud::html;
use p25scm_kmf::OperatorRole;

use crate::http::Download;
use crate::ui::{Page, Tone, notice, words};
use crate::visit::{Failure, Result, Visit};

pub struct Made {
    pub file: Download,
    pub message: String,
    pub warnings: Vec<String>,
    /// The role of the action, which the operator must still have to fetch the file.
    pub role: OperatorRole,
    pub time: i64,
    /// The path of the action's form.
    pub form: String,
    /// The page to return to.
    pub home: String,
}

pub fn page(visit: &Visit) -> Result<Response> {
    let made = find(visit)?;
    let content = html! {
        (notice(Tone::Good, &made.message))
        @for warning in &made.warnings { (notice(Tone::Warning, warning)) }
        section.card.form {
            p {
                "The file was made at " (words::formatted(made.time, "%H:%M UTC")) ", and lacks any later change. "
                "The server keeps it for up to 15 minutes."
            }
            .buttons {
                a.button.primary href={ (visit.target.path) "/file" } { "Download " (made.file.name) }
                a.button href=(made.form) { "Make a new file" }
                a.button href=(made.home) { "Done" }
            }
        }
    };
    Page::new("Your file is ready").show(visit, content)
}

pub fn file(visit: &Visit) -> Result<Response> {
    Ok(find(visit)?.file.clone().into_response())
}

fn find(visit: &Visit) -> Result<Arc<Made>> {
    let found = visit.session.desk().downloads.get(&visit.target.subject);
    let text = "The server no longer has that file. Open the form afresh, and make a new file.";
    let made = found.ok_or(Failure::refused(StatusCode::NOT_FOUND, text))?;
    visit.kmf.permit(made.role)?;
    Ok(made)
}
