//! The one place where the console checks a password.

use std::net::IpAddr;
use std::time::Instant;

use axum::http::{HeaderMap, StatusCode};
use p25scm_kmf::{Error, Kmf, Login};
use p25scm_telemetry::throttled;
use tokio::sync::OwnedMutexGuard;

use super::{Attempts, Cookie, random_token};
use crate::state::State;
use crate::visit::{Failure, Result};

/// One request's turn to check a password.
pub struct Gate {
    attempts: OwnedMutexGuard<Attempts>,
    from: IpAddr,
    /// The value of the request's [`Cookie::Browser`].
    browser: Option<String>,
}

impl Gate {
    /// Waits for the turn. Call this before [`State::with_database`], so that requests which wait
    /// here cannot occupy the workers that the request ahead of them needs.
    pub async fn enter(state: &State, from: IpAddr, headers: &HeaderMap) -> Self {
        Self {
            attempts: state.attempts.clone().lock_owned().await,
            from,
            browser: Cookie::Browser
                .get(&state.settings, headers)
                .map(String::from),
        }
    }

    /// Returns None if the name or the password is wrong. Fails after too many wrong ones.
    pub fn check(&mut self, kmf: &Kmf, name: &str, password: &str) -> Result<Option<Login>> {
        let from = self.from;
        let source = self.attempts.source(from, self.browser.as_deref(), name);
        if let Some(wait) = self.attempts.wait(source, name, Instant::now()) {
            throttled!(warn, %from, "the console checked no password, after too many wrong ones");
            let text = format!(
                "Too many failed attempts. Try again in {} seconds.",
                wait.as_secs() + 1
            );
            return Err(Failure::refused(StatusCode::TOO_MANY_REQUESTS, text));
        }
        match kmf.log_in(name, password) {
            Err(Error::Login) => {
                // The name stays out of the log, since people type passwords there by mistake.
                tracing::warn!(%from, "the console was given a wrong name or password");
                self.attempts.note_failure(source, name, Instant::now());
                Ok(None)
            }
            other => Ok(Some(other?)),
        }
    }

    /// Notes that `name` has signed in from this browser, and returns the value for its
    /// [`Cookie::Browser`].
    pub fn remember_browser(mut self, name: &str) -> Result<String> {
        let known = self.browser.filter(|cookie| self.attempts.knows(cookie));
        let cookie = known.map_or_else(random_token, Ok)?;
        self.attempts.note_browser(&cookie, name);
        Ok(cookie)
    }
}
