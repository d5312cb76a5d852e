//! The console's cookies.

use std::time::Duration;

use axum::http::{HeaderMap, header};
use axum::response::{AppendHeaders, IntoResponse, Response};

use crate::Settings;

#[derive(Clone, Copy)]
pub enum Cookie {
    /// Names the session of an operator who is signed in.
    Session,
    /// Ties the login form to the browser that asked for it.
    Login,
    /// Marks a browser that has signed in before, which gets its own allowance of wrong passwords.
    Browser,
}

impl Cookie {
    /// Browsers share cookies among the ports of a host, so each console's names have its port.
    fn name(self, settings: &Settings) -> String {
        let prefix = settings.tls.as_ref().map_or("", |_| "__Host-");
        let kind = match self {
            Self::Session => "session",
            Self::Login => "login",
            Self::Browser => "browser",
        };
        format!("{prefix}p25scm-{kind}-{}", settings.address.port())
    }

    pub fn get<'a>(self, settings: &Settings, headers: &'a HeaderMap) -> Option<&'a str> {
        let (name, lines) = (
            self.name(settings) + "=",
            headers.get_all(header::COOKIE).iter(),
        );
        // Another program on this host may have set a cookie that is not ASCII.
        let pairs = lines.flat_map(|line| line.as_bytes().split(|&octet| octet == b';'));
        let mut pairs = pairs.filter_map(|pair| str::from_utf8(pair).ok());
        (pairs.find_map(|pair| pair.trim().strip_prefix(&name))).filter(|value| !value.is_empty())
    }

    /// Adds the cookie to `response`. A `life` of zero removes it from the browser.
    pub fn set(
        self,
        settings: &Settings,
        value: &str,
        life: Duration,
        response: Response,
    ) -> Response {
        let line = format!(
            "{}={value}; Path=/; Max-Age={}; HttpOnly; SameSite=Strict{}",
            self.name(settings),
            life.as_secs(),
            settings.tls.as_ref().map_or("", |_| "; Secure")
        );
        (AppendHeaders([(header::SET_COOKIE, line)]), response).into_response()
    }
}
