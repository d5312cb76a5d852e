//! The two pages of an action: its form, and its review.

use axum::response::Response;
use maud::{Markup, html};
use p25scm_kmf::Error;

use super::flow::Step;
use super::{Effect, Field, Form, Kind};
use crate::access::TOKEN_FIELD;
use crate::actions::lost;
use crate::http::with_status;
use crate::ui::{Page, Tone, notice, table, words};
use crate::visit::{Failure, Result};

pub const REASON_FIELD: &str = "reason";
/// Names the draft that a review is of.
pub const REVIEW_FIELD: &str = "review";
/// Names the draft from which a form takes its values and its files.
pub const KEPT_FIELD: &str = "kept";

/// The form, with what was `sent` if it has been sent before.
pub fn form(
    step: &Step,
    sent: Option<&Form>,
    kept: &str,
    failure: Option<Failure>,
) -> Result<Response> {
    let action = step.action;
    let is_reviewed = matches!(action.kind, Kind::Reviewed | Kind::Destructive);
    let (advanced, usual): (Vec<_>, Vec<_>) = (action.fields)(step.visit)?
        .into_iter()
        .partition(|field| field.is_advanced);
    let reason = Field::text(REASON_FIELD, "Reason").optional();
    let content = html! {
        p.lead { (action.about) }
        form method="post" action=(step.visit.target.path) enctype=[action.read_files.map(|_| "multipart/form-data")] {
            input type="hidden" name=(TOKEN_FIELD) value=(step.visit.session.form_key.token()?);
            @if !kept.is_empty() { input type="hidden" name=(KEPT_FIELD) value=(kept); }
            @for field in &usual { (field.render(sent)) }
            @if !advanced.is_empty() {
                details open[sent.is_some_and(|sent| advanced.iter().any(|field| field.is_in_use(sent)))] {
                    summary { "More options" }
                    @for field in &advanced { (field.render(sent)) }
                }
            }
            @if !is_reviewed { (reason.hint("Optional. The audit log keeps it.").render(sent)) }
            .buttons {
                button.button.primary type="submit" { (if is_reviewed { "Preview the effect" } else { action.button }) }
                a.button href=(step.place.home()) { "Cancel" }
            }
        }
    };
    frame(step, 1, content, failure)
}

/// Stands in place of the review of a change that is not possible at present.
pub fn impossible(step: &Step, why: &Error) -> Result<Response> {
    let content = html! {
        p.lead { (step.action.about) }
        (notice(Tone::Info, words::sentence(why)))
        a.button href=(step.place.home()) { "Back" }
    };
    frame(step, 1, content, None)
}

/// What the change would do, and the form that approves it.
pub fn review(
    step: &Step,
    token: &str,
    effect: &Effect,
    sent: Option<&Form>,
    failure: Option<Failure>,
) -> Result<Response> {
    let (action, path) = (step.action, &step.visit.target.path);
    let reason = Field::text(REASON_FIELD, "Reason")
        .hint("The audit log keeps it with your name. A ticket number will do.");
    let tone = if action.kind == Kind::Reviewed {
        "primary"
    } else {
        "danger"
    };
    let content = html! {
        h2 { "What will happen" }
        p.hint { "Nothing has been changed yet." }
        ul.effects { @for line in effect.lines.iter().chain(&effect.remarks) { li { (line) } } }
        @for warning in &effect.warnings { (notice(Tone::Warning, warning)) }
        @if let Some((headings, rows)) = &effect.sample {
            (table(headings, rows.iter().map(|row| row.iter().map(|cell| html! { (cell) }))))
        }
        form method="post" action=(path) {
            input type="hidden" name=(TOKEN_FIELD) value=(step.visit.session.form_key.token()?);
            input type="hidden" name=(REVIEW_FIELD) value=(token);
            (reason.render(sent))
            .buttons {
                button class={ "button " (tone) } type="submit" { (action.button) }
                @if !(action.fields)(step.visit)?.is_empty() {
                    a.button href={ (path) "?" (KEPT_FIELD) "=" (token) } { "Back" }
                }
                a.button href=(step.place.home()) { "Cancel" }
            }
        }
    };
    frame(step, 2, content, failure)
}

/// `stage` is the page's place among the steps for a lost radio, which is the one action that shows them.
fn frame(step: &Step, stage: usize, content: Markup, failure: Option<Failure>) -> Result<Response> {
    if let Some(ended @ Failure::Facility(Error::Login)) = failure {
        return Err(ended);
    }
    let is_loss = step.action.path == lost::REPORT.path;
    let has_failed = matches!(failure, Some(Failure::Facility(_)));
    let (status, problem) = failure.map(|failure| failure.explain()).unzip();
    let body = html! {
        @if is_loss { (lost::steps(stage)) }
        @if let Some(problem) = problem { (notice(Tone::Bad, problem)) }
        @if is_loss && has_failed { (lost::after_failure(step.visit)?) }
        section.card.form { (content) }
    };
    let page = Page::new(step.action.title).about(step.place.subject());
    Ok(with_status(
        status.unwrap_or_default(),
        page.show(step.visit, body)?,
    ))
}
