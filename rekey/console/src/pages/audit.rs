//! The audit log, the check of the database, and the auditor's report.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use maud::{Markup, html};
use p25scm_kmf::{AuditFilter, UnitId, parse_end, parse_start};

use crate::action::{Choice, Field, Form};
use crate::actions::facility;
use crate::http::{Download, with_status};
use crate::ui::{self, Page, Tone, buttons, card, empty, link, notice, words};
use crate::visit::{Failure, Result, Visit};

const PAGE: u32 = 50;
const FILTERS: [&str; 5] = ["radio", "operator", "since", "until", "record"];
const FAULTS_SHOWN: usize = 100;

pub fn page(visit: &Visit) -> Result<Response> {
    let form = Form::new(&visit.target.query);
    let (status, entries) = match filter(visit, &form) {
        Ok(filter) => (StatusCode::OK, entries(visit, filter)?),
        Err(Failure::Mistakes) => (StatusCode::UNPROCESSABLE_ENTITY, html! {}),
        Err(other) => return Err(other),
    };
    let content = html! {
        section.card {
            form.filters method="get" action="/audit" role="search" {
                @for field in filter_fields() { (field.render(Some(&form))) }
                button.button.primary type="submit" { "Filter" }
            }
        }
        section.card { (entries) }
    };
    let page = Page::new("Audit log").buttons(html! {
        a.button href="/report" { "Auditor's report" }
        a.button href="/check" { "Check the database" }
        (buttons(visit, &[&facility::BACK_UP]))
    });
    Ok(with_status(status, page.show(visit, content)?))
}

fn entries(visit: &Visit, mut filter: AuditFilter) -> Result<Markup> {
    filter.before = visit.query("before").and_then(|number| number.parse().ok());
    let mut entries = visit.kmf.find_audit(&filter, PAGE + 1)?;
    let older = (entries.len() > PAGE as usize).then(|| entries.remove(0).number.saturating_add(1));
    let to_page = |before: &str| {
        let filters = FILTERS.map(|name| (name, visit.query(name).unwrap_or_default()));
        link::with_query("/audit", filters.into_iter().chain([("before", before)]))
    };
    Ok(html! {
        @if let Some(unit) = &filter.unit { h2 { "The history of " (ui::radio_link(&visit.kmf.unit_status(unit)?)) } }
        @if let Some((first, last)) = entries.first().zip(entries.last()) {
            (ui::history(&entries))
            nav.pages aria-label="Pages" {
                span { "From entry " (last.number) " back to entry " (first.number) }
                .buttons {
                    @if filter.before.is_some() { a.button href=(to_page("")) { "Newest" } }
                    @if let Some(before) = older { a.button href=(to_page(&before.to_string())) rel="next" { "Older" } }
                }
            }
        } @else { (empty("No entry matches", html! { a href="/audit" { "Show the whole log" } })) }
    })
}

fn filter_fields() -> [Field; 4] {
    [
        Field::text("radio", "Radio, by name, RSI or serial number").optional(),
        Field::text("operator", "Operator").optional(),
        Field::date("since", "From"),
        Field::date("until", "Up to"),
    ]
}

fn filter(visit: &Visit, form: &Form) -> Result<AuditFilter> {
    let mut filter = AuditFilter::default();
    let radio = form.optional("radio", |name| Ok(visit.kmf.unit_status(name)?.id));
    let (since, until) = (
        form.optional("since", parse_start),
        form.optional("until", parse_end),
    );
    let record = visit.query("record").and_then(|number| number.parse().ok());
    filter.unit = radio?.or(record.map(UnitId)).map(UnitId::as_name);
    (filter.since, filter.until) = (since?, until?);
    filter.operator = visit.query("operator").map(String::from);
    Ok(filter)
}

pub fn check(visit: &Visit) -> Result<Response> {
    let (verdict, damage) = (visit.kmf.verify_audit(), visit.kmf.damage()?);
    let log = match verdict {
        Ok(verdict) if verdict.faults.is_empty() => notice(
            Tone::Good,
            format!(
                "The audit log is whole. Entries: {}.",
                words::number(verdict.entries)
            ),
        ),
        Ok(verdict) => faults(
            "The audit log has been changed or damaged.",
            &verdict.faults,
        ),
        // The log's own key may be among the damaged ones, which are still to be listed.
        Err(error) => faults("The audit log could not be checked.", &[error]),
    };
    let keys = match damage.is_empty() {
        true => notice(Tone::Good, "Every stored key passes its check."),
        false => faults(
            "Some keys are damaged. On the server, “p25scm kmf check” gives the cure for each.",
            &damage,
        ),
    };
    let content = html! {
        (card("Audit log", html! {
            p.lead { "Each entry is chained to the one before it, so an entry that was changed or removed is found." }
            (log)
        }))
        (card("Stored keys", keys))
    };
    Page::new("Check the database").show(visit, content)
}

fn faults(summary: &str, faults: &[impl std::fmt::Display]) -> Markup {
    html! {
        (notice(Tone::Bad, summary))
        ul.effects {
            @for fault in faults.iter().take(FAULTS_SHOWN) { li { (words::sentence(fault)) } }
            @if faults.len() > FAULTS_SHOWN { li { "And " (faults.len() - FAULTS_SHOWN) " more." } }
        }
    }
}

pub fn report_form(visit: &Visit) -> Result<Response> {
    show_report_form(visit, None)
}

fn show_report_form(visit: &Visit, sent: Option<&Form>) -> Result<Response> {
    let tables = ["audit", "units", "keys", "groups", "operators", "summary"];
    let tables = tables.map(|id| Choice::new(id, format!("Only the table “{id}”, as CSV")));
    let formats = [Choice::new("", "The whole report, as one HTML file")]
        .into_iter()
        .chain(tables);
    let content = html! {
        section.card.form {
            p.lead { "The report has its findings first, and then the groups, radios, keys by ID, operators and audit log. The fields below limit only the entries of the log." }
            form method="get" action="/report/download" {
                (Field::menu("table", "Content", formats).render(sent))
                @for field in filter_fields() { (field.render(sent)) }
                .buttons { button.button.primary type="submit" { "Download the report" } }
            }
        }
    };
    Page::new("Auditor's report").show(visit, content)
}

pub fn report(visit: &Visit) -> Result<Response> {
    let form = Form::new(&visit.target.query);
    let mut filter = match filter(visit, &form) {
        Err(Failure::Mistakes) => {
            return Ok(with_status(
                StatusCode::UNPROCESSABLE_ENTITY,
                show_report_form(visit, Some(&form))?,
            ));
        }
        other => other?,
    };
    // The report prints this filter, so it gets the radio as it was typed.
    filter.unit = visit.query("radio").map(String::from);
    let (report, day) = (
        visit.kmf.report(&filter, None)?,
        words::formatted(visit.kmf.now(), "%F"),
    );
    let file = match visit.query("table") {
        None => Download::new(format!("kmf-report-{day}.html"), report.to_html()),
        Some(id) => {
            let table = report.tables.iter().find(|table| table.id == id);
            let table = table.ok_or(Failure::not_found("table"))?;
            Download::new(format!("kmf-{}-{day}.csv", table.id), table.to_csv())
        }
    };
    Ok(file.into_response())
}
