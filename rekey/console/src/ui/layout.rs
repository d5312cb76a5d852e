//! The frame around every page.

use axum::http::StatusCode;
use axum::response::{Html, IntoResponse, Response};
use maud::{DOCTYPE, Markup, html};
use p25scm_kmf::Error;
use p25scm_telemetry::throttled;

use super::assets::address_of;
use super::place::{SECTIONS, Section};
use super::{Tone, notice};
use crate::access::TOKEN_FIELD;
use crate::actions::lost;
use crate::http::with_status;
use crate::state::State;
use crate::visit::{Failure, Result, Visit};

/// What surrounds the content of a page for an operator.
#[derive(Default)]
pub struct Page {
    title: String,
    /// The name and the page of what this page is about, if that is another page.
    subject: Option<(String, String)>,
    buttons: Markup,
    /// Seconds between the refreshes of a page that follows the fleet.
    refresh: Option<u8>,
    /// A browser without JavaScript reloads the page instead.
    reloads: bool,
}

impl Page {
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            ..Self::default()
        }
    }

    pub fn about(mut self, subject: Option<(String, String)>) -> Self {
        self.subject = subject;
        self
    }

    pub fn buttons(mut self, buttons: Markup) -> Self {
        self.buttons = buttons;
        self
    }

    /// Has the script keep the content up to date.
    pub fn live(mut self) -> Self {
        self.refresh = Some(5);
        self
    }

    /// Keeps the content up to date more often than [`live`](Self::live), even without JavaScript.
    pub fn watched(mut self) -> Self {
        (self.refresh, self.reloads) = (Some(2), true);
        self
    }

    pub fn show(self, visit: &Visit, content: Markup) -> Result<Response> {
        let (section, facility) = (Section::of(visit), visit.kmf.name()?);
        let notices = (!visit.target.is_refresh).then(|| visit.session.desk().take_notices());
        let head = html! {
            @if self.refresh.is_some() { script src=(address_of("refresh.js")) defer {} }
            @if self.reloads { noscript { meta http-equiv="refresh" content="10; url=?refresh=on"; } }
        };
        let body = html! {
            a.skip href="#main" { "Skip to the content" }
            .shell {
                header.side {
                    a.brand href="/" { (brand(&facility)) }
                    (menu(visit, section))
                }
                main #main {
                    .heading {
                        div {
                            @if section.path != visit.target.path {
                                nav.crumbs aria-label="Breadcrumbs" {
                                    a href=(section.path) { (section.label) }
                                    @if let Some((name, path)) = &self.subject { " / " a href=(path) { (name) } }
                                }
                            }
                            h1 { (self.title) @if let Some((name, _)) = &self.subject { ": " (name) } }
                        }
                        .buttons { (self.buttons) }
                    }
                    @for (tone, text) in notices.unwrap_or_default() { (notice(tone, text)) }
                    @if self.refresh.is_some() {
                        #stale hidden { (notice(Tone::Warning, "The server is not answering, so this page may be out of date.")) }
                    }
                    #content data-refresh=[self.refresh] { (content) }
                }
                (account(visit)?)
            }
        };
        Ok(document(visit.state, &self.title, head, body))
    }
}

fn brand(facility: &str) -> Markup {
    html! {
        img src=(address_of("icon.svg")) alt="" width="32" height="32";
        span {
            strong { (if facility.is_empty() { "p25scm" } else { facility }) }
            small { "Key management" }
        }
    }
}

fn menu(visit: &Visit, current: &Section) -> Markup {
    html! {
        nav aria-label="Main" {
            @for section in SECTIONS.iter().filter(|section| visit.may(section.role)) {
                a href=(section.path) aria-current=[(section.path == current.path).then_some("page")] { (section.label) }
            }
        }
        @if visit.may(lost::REPORT.role) { a.button.danger.urgent href="/lost" { "Report a lost radio" } }
    }
}

/// Comes last in the page, so that the keyboard reaches a page's own forms first.
fn account(visit: &Visit) -> Result<Markup> {
    Ok(html! {
        footer.account {
            p { strong { (visit.operator.name) } small { (visit.operator.role) } }
            a href="/password" { "Change password" }
            form method="post" action="/logout" {
                input type="hidden" name=(TOKEN_FIELD) value=(visit.session.form_key.token()?);
                button type="submit" { "Sign out" }
            }
        }
    })
}

fn document(state: &State, title: &str, head: Markup, body: Markup) -> Response {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · p25scm key management" }
                link rel="icon" href=(address_of("icon.svg"));
                link rel="stylesheet" href=(address_of("console.css"));
                (head)
            }
            body {
                @if let Some(banner) = &state.settings.banner { p.banner { (banner) } }
                (body)
            }
        }
    };
    Html(page.into_string()).into_response()
}

/// A page without the menu, which tells a stranger nothing about the facility.
pub fn plain_page(state: &State, title: &str, content: Markup) -> Response {
    let body = html! {
        .plain {
            .brand { (brand("")) }
            main.card { (content) }
        }
    };
    document(state, title, html! {}, body)
}

/// Explains a failure to an operator. A login that has ended is passed on.
pub fn failure_page(visit: &Visit, failure: Failure) -> Result<Response> {
    match &failure {
        Failure::Facility(Error::Login) => return Err(failure),
        // Drawing the menu would wait for the database once more.
        Failure::Facility(error) if error.is_outage() => return Err(failure),
        _ => {}
    }
    let (status, title, content) = explanation(&failure);
    Ok(with_status(status, Page::new(title).show(visit, content)?))
}

/// Explains a failure without using the database.
pub fn plain_failure(state: &State, failure: &Failure) -> Response {
    let (status, title, content) = explanation(failure);
    with_status(
        status,
        plain_page(state, title, html! { h1 { (title) } (content) }),
    )
}

fn explanation(failure: &Failure) -> (StatusCode, &'static str, Markup) {
    let (status, text) = failure.explain();
    if status.is_server_error() || status == StatusCode::FORBIDDEN {
        throttled!(warn, "the console did not serve a request: {text}");
    }
    let title = match status {
        StatusCode::NOT_FOUND => "Not found",
        StatusCode::FORBIDDEN => "Not allowed",
        StatusCode::SERVICE_UNAVAILABLE => "The database is not available",
        _ => "That did not work",
    };
    let content = html! {
        (notice(Tone::Bad, text))
        p { a.button href="/" { "Go to the overview" } }
    };
    (status, title, content)
}
