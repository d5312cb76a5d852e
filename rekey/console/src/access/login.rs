//! Signing in and out.

use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::{self, Request};
use axum::http::{HeaderMap, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use maud::html;
use p25scm_kmf::Error;

use super::{Cookie, FormKey, Gate, Session, TOKEN_FIELD, random_token};
use crate::http::{self, Ends, Values, redirect, with_status};
use crate::state::State;
use crate::ui::{self, Tone, notice};
use crate::visit::{Failure, Result, Visit};

/// How long a browser keeps the cookie which shows that it has signed in before.
const BROWSER_COOKIE_LIFE: Duration = Duration::from_secs(90 * 24 * 3600);

/// What the login form shows.
#[derive(Default)]
pub struct Prompt {
    /// The page to open after the login.
    pub next: String,
    pub name: String,
    pub notice: Option<(Tone, String)>,
}

impl Prompt {
    pub async fn show(self, state: &Arc<State>, headers: &HeaderMap) -> Result<Response> {
        // A database that is busy must not hide the form.
        let is_empty = state
            .with_database(|_, kmf| Ok(kmf.operators()?.is_empty()))
            .await;
        let known = Cookie::Login.get(&state.settings, headers);
        let cookie = known.map_or_else(random_token, |value| Ok(value.into()))?;
        let content = html! {
            h1 { "Sign in" }
            @if let Some((tone, text)) = &self.notice { (notice(*tone, text)) }
            @if is_empty.unwrap_or(false) {
                (notice(Tone::Warning, html! {
                    "This facility has no operator yet, so nobody can sign in. On the server, run "
                    code { "p25scm kmf operator add NAME --role officer" } "."
                }))
            }
            form method="post" action="/login" {
                input type="hidden" name=(TOKEN_FIELD) value=(FormKey::of_cookie(&cookie)?.token()?);
                input type="hidden" name="next" value=(self.next);
                .field {
                    label for="name" { "Operator name" }
                    input #name name="name" type="text" value=(self.name) autocomplete="username"
                        autocapitalize="none" required autofocus[self.name.is_empty()];
                }
                .field {
                    label for="password" { "Password" }
                    input #password name="password" type="password" autocomplete="current-password"
                        required autofocus[!self.name.is_empty()];
                }
                button.button.primary type="submit" { "Sign in" }
            }
        };
        let page = ui::plain_page(state, "Sign in", content);
        Ok(Cookie::Login.set(&state.settings, &cookie, Session::LIFETIME, page))
    }
}

pub async fn form(
    extract::State(state): extract::State<Arc<State>>,
    uri: Uri,
    headers: HeaderMap,
) -> Response {
    let query = Values::parse(uri.query().unwrap_or_default().as_bytes());
    let changed = (
        Tone::Good,
        "Your password is changed. Sign in with the new one.".into(),
    );
    let prompt = Prompt {
        next: query.text("next").into(),
        notice: (query.text("changed") == "password").then_some(changed),
        ..Prompt::default()
    };
    (prompt.show(&state, &headers).await)
        .unwrap_or_else(|failure| ui::plain_failure(&state, &failure))
}

pub async fn submit(
    extract::State(state): extract::State<Arc<State>>,
    Extension(ends): Extension<Ends>,
    request: Request,
) -> Response {
    let (head, body) = request.into_parts();
    let serve = async {
        let values =
            http::read(&head.headers, body, false, state.settings.browser_patience).await?;
        let mut prompt = Prompt {
            next: values.text("next").into(),
            name: values.text("name").into(),
            notice: None,
        };
        let failure = match sign_in(&state, ends, &head.headers, values).await {
            Ok((session, browser)) => {
                let (settings, onward) = (&state.settings, redirect(local_path(&prompt.next)));
                let onward = Cookie::Session.set(settings, &session, Session::LIFETIME, onward);
                return Ok(Cookie::Browser.set(settings, &browser, BROWSER_COOKIE_LIFE, onward));
            }
            Err(failure) => failure,
        };
        let (status, problem) = failure.explain();
        prompt.notice = Some((Tone::Bad, problem));
        let page = with_status(status, prompt.show(&state, &head.headers).await?);
        let retry =
            (status == StatusCode::TOO_MANY_REQUESTS).then_some([(header::RETRY_AFTER, "120")]);
        Ok((retry, page).into_response())
    };
    (serve.await).unwrap_or_else(|failure| ui::plain_failure(&state, &failure))
}

/// Returns the cookie of a new session, and the cookie that marks the browser.
async fn sign_in(
    state: &Arc<State>,
    ends: Ends,
    headers: &HeaderMap,
    values: Values,
) -> Result<(String, String)> {
    let Some(cookie) = Cookie::Login.get(&state.settings, headers) else {
        let text = "The form had expired, or this browser refuses cookies. Sign in again.";
        return Err(Failure::refused(StatusCode::FORBIDDEN, text));
    };
    FormKey::of_cookie(cookie)?.check(&values)?;
    let from = ends.browser;
    let mut gate = Gate::enter(state, from, headers).await;
    let work = state.with_database(move |state, kmf| {
        let Some(login) = gate.check(kmf, values.text("name"), values.text("password"))? else {
            let text = "The name or the password is wrong.";
            return Err(Failure::refused(StatusCode::FORBIDDEN, text));
        };
        let operator = kmf
            .acting_as(&login, None, || kmf.operator())?
            .ok_or(Error::Login)?;
        tracing::info!(%from, operator = operator.name, "signed in to the console");
        let session = state.sessions.begin(&operator.name, login)?;
        Ok((session, gate.remember_browser(&operator.name)?))
    });
    work.await
}

pub fn sign_out(visit: &Visit) -> Result<Response> {
    visit.state.sessions.end(visit.session);
    tracing::info!(operator = visit.operator.name, "signed out of the console");
    Ok(Cookie::Session.set(
        &visit.state.settings,
        "",
        Duration::ZERO,
        redirect("/login"),
    ))
}

/// `next`, unless a browser could take that for the address of another site.
fn local_path(next: &str) -> &str {
    let is_plain = next
        .bytes()
        .all(|octet| octet.is_ascii_graphic() && octet != b'\\');
    match is_plain && next.starts_with('/') && !next.starts_with("//") {
        true => next,
        false => "/",
    }
}
