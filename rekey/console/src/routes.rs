//! Every address of the console, and the way from a request to its page or action.

use std::cell::RefCell;
use std::sync::Arc;

use axum::extract::{self, RawPathParams, Request};
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use axum::response::Response;
use axum::routing::{MethodFilter, get, on};
use axum::{Extension, Router, middleware};
use p25scm_kmf::{Error, OperatorRole};

use crate::access::{Cookie, Gate, Session, login};
use crate::action::{self, Action};
use crate::http::{self, Ends, Values, redirect, with_status};
use crate::state::State;
use crate::ui::{self, Tone, link};
use crate::visit::{Failure, Result, Target, Visit};
use crate::{actions, pages};

pub type View = fn(&Visit) -> Result<Response>;

#[derive(Clone, Copy)]
enum Route {
    /// Answers GET, for an operator of at least that role, and changes nothing.
    Page(OperatorRole, View),
    /// Shows its form for GET, and takes the form by POST.
    Action(&'static Action),
    SignOut,
}

/// All that needs a login. `{subject}` stands for a radio, a group, a CKR or an operator.
fn table() -> impl Iterator<Item = (&'static str, Route)> {
    let pages = (pages::ALL.iter()).map(|&(path, role, view)| (path, Route::Page(role, view)));
    let actions = (actions::ALL.iter()).map(|&action| (action.path, Route::Action(action)));
    pages.chain(actions).chain([("/logout", Route::SignOut)])
}

/// The path of every route that needs a login, so that a test can be sure to try them all.
#[doc(hidden)]
pub fn paths() -> Vec<&'static str> {
    table().map(|(path, _)| path).collect()
}

pub fn router(state: Arc<State>) -> Router {
    let mut router = Router::new()
        .route("/login", get(login::form).post(login::submit))
        .route("/assets/{name}", get(ui::asset));
    for (path, route) in table() {
        let methods = match route {
            Route::Page(..) => MethodFilter::GET,
            Route::Action(_) => MethodFilter::GET.or(MethodFilter::POST),
            Route::SignOut => MethodFilter::POST,
        };
        let handler = move |state, ends, parameters: RawPathParams, request| {
            let subject = parameters.iter().next().map(|(_, value)| value.into());
            serve(state, ends, route, subject.unwrap_or_default(), request)
        };
        router = router.route(path, on(methods, handler));
    }
    let nowhere = Route::Page(OperatorRole::Viewer, |_| Err(Failure::not_found("page")));
    router
        .fallback(move |state, ends, request| serve(state, ends, nowhere, String::new(), request))
        .layer(middleware::from_fn_with_state(state.clone(), http::guard))
        .with_state(state)
}

async fn serve(
    extract::State(state): extract::State<Arc<State>>,
    Extension(ends): Extension<Ends>,
    route: Route,
    subject: String,
    request: Request,
) -> Response {
    let (head, body) = request.into_parts();
    let query = Values::parse(head.uri.query().unwrap_or_default().as_bytes());
    let target = Target {
        path: head.uri.path().into(),
        subject,
        is_refresh: head.headers.contains_key("x-refresh") || query.text("refresh") == "on",
        query,
    };
    let cookie = Cookie::Session.get(&state.settings, &head.headers);
    let session = cookie.and_then(|cookie| state.sessions.find(cookie, !target.is_refresh));
    let mut body = Some(body);
    let outcome = async {
        let session = session.clone().ok_or(Error::Login)?;
        let (mut form, mut gate) = (None, None);
        if let Some(body) = body.take_if(|_| head.method == Method::POST) {
            // Only an operator who could use a file may fill the server's memory with one.
            let takes_files = match route {
                Route::Action(action) if action.read_files.is_some() => {
                    has_role(&state, &session, action.role).await?
                }
                _ => false,
            };
            let patience = state.settings.browser_patience;
            let values = http::read(&head.headers, body, takes_files, patience).await?;
            form = Some((values, session.turn.clone().lock_owned().await));
            if matches!(route, Route::Action(action) if action.checks_password) {
                gate = Some(Gate::enter(&state, ends.browser, &head.headers).await);
            }
        }
        let work = state.with_database(move |state, kmf| {
            kmf.acting_as(&session.login, None, || {
                let visit = Visit {
                    kmf,
                    state,
                    session: &session,
                    operator: kmf.operator()?.ok_or(Error::Login)?,
                    target: &target,
                    gate: gate.map(RefCell::new),
                };
                let (values, _turn) = form.unzip();
                dispatch(&visit, route, values).or_else(|failure| ui::failure_page(&visit, failure))
            })
        });
        work.await
    };
    let outcome = outcome.await;
    if let Some(unread) = body {
        http::discard(unread);
    }
    let outcome = match outcome {
        // The session has expired, or its operator has been removed or has a new password.
        Err(Failure::Facility(Error::Login)) => {
            session.inspect(|session| state.sessions.end(session));
            greet_stranger(&state, &head).await
        }
        other => other,
    };
    outcome.unwrap_or_else(|failure| ui::plain_failure(&state, &failure))
}

async fn has_role(state: &Arc<State>, session: &Session, role: OperatorRole) -> Result<bool> {
    let login = session.login.clone();
    let check = state
        .with_database(move |_, kmf| Ok(kmf.acting_as(&login, None, || kmf.permit(role)).is_ok()));
    check.await
}

fn dispatch(visit: &Visit, route: Route, form: Option<Values>) -> Result<Response> {
    if let Some(form) = &form {
        visit.session.form_key.check(form)?;
    }
    match route {
        Route::Page(role, view) => {
            visit.kmf.permit(role)?;
            view(visit)
        }
        Route::Action(action) => {
            visit.kmf.permit(action.role)?;
            action::serve(visit, action, form)
        }
        Route::SignOut => login::sign_out(visit),
    }
}

async fn greet_stranger(state: &Arc<State>, head: &Parts) -> Result<Response> {
    let (path, mut prompt) = (head.uri.path(), login::Prompt::default());
    if head.method == Method::POST {
        prompt.next = if path == "/logout" { "/" } else { path }.into();
        let text = "You are not signed in, so nothing was changed. Sign in, and try again.";
        prompt.notice = Some((Tone::Warning, text.into()));
        return Ok(with_status(
            StatusCode::FORBIDDEN,
            prompt.show(state, &head.headers).await?,
        ));
    }
    match head.uri.path_and_query().filter(|_| path != "/") {
        Some(wanted) => Ok(redirect(&link::with_query(
            "/login",
            [("next", wanted.as_str())],
        ))),
        None => prompt.show(state, &head.headers).await,
    }
}
