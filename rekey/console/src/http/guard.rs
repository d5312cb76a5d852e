//! The checks that every request passes, and the headers that every response gets.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::sync::Arc;

use axum::Extension;
use axum::extract::{self, Request};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use p25scm_telemetry::throttled;

use super::discard;
use crate::state::State;

const HEADERS: [(&str, &str); 7] = [
    (
        "content-security-policy",
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; \
         connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("x-frame-options", "DENY"),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

/// The addresses at the two ends of a request's connection.
#[derive(Clone, Copy)]
pub struct Ends {
    pub browser: IpAddr,
    pub console: IpAddr,
}

/// The address under which the limits count `address`. One machine can use every loopback address,
/// or a whole IPv6 /64, so each of those counts as one address.
pub fn network_of(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        address if address.is_loopback() => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

pub async fn guard(
    extract::State(state): extract::State<Arc<State>>,
    Extension(ends): Extension<Ends>,
    request: Request,
    next: Next,
) -> Response {
    let (from, method) = (ends.browser, request.method().clone());
    let (path, headers) = (request.uri().path().to_owned(), request.headers());
    let host = only(headers, header::HOST.as_str()).filter(|host| is_ours(&state, ends, host));
    let refusal = match host {
        None => Some((
            StatusCode::BAD_REQUEST,
            "The console does not answer to that host name. Use its address, or a name in its certificate.\n",
        )),
        Some(host) if !method.is_safe() && !is_same_origin(headers, host) => Some((
            StatusCode::FORBIDDEN,
            "The form was sent from another site, so nothing was changed.\n",
        )),
        Some(_) => None,
    };
    let mut response = match refusal {
        Some((status, text)) => {
            throttled!(warn, %from, "the console refused a request: {}", text.trim_end());
            discard(request.into_body());
            (status, text).into_response()
        }
        None => next.run(request).await,
    };
    for (name, value) in HEADERS {
        (response.headers_mut().entry(name)).or_insert(HeaderValue::from_static(value));
    }
    tracing::debug!(%from, status = response.status().as_u16(), "{method} {path}");
    response
}

/// The value of a header that occurs exactly once.
fn only<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let mut values = headers.get_all(name).iter();
    let first = values.next().filter(|_| values.next().is_none());
    first?.to_str().ok()
}

/// A page of another site can point its own name at this machine, but cannot hide that name. The
/// port is not compared, so that an SSH tunnel may use any.
fn is_ours(state: &State, ends: Ends, host: &str) -> bool {
    let Some(authority) = host
        .parse::<Authority>()
        .ok()
        .filter(|_| !host.contains('@'))
    else {
        return false;
    };
    let name = authority.host().trim_matches(['[', ']']);
    let is_local = match name.parse::<IpAddr>() {
        Ok(address) => address.is_loopback() || address == ends.console,
        Err(_) => name.eq_ignore_ascii_case("localhost"),
    };
    is_local || (state.settings.tls.as_ref()).is_some_and(|tls| tls.is_for(name))
}

/// A second defence beside the form's token. A client that is no browser sends no origin.
fn is_same_origin(headers: &HeaderMap, host: &str) -> bool {
    let origin = only(headers, "origin").and_then(|origin| origin.split_once("://"));
    !headers.contains_key("origin")
        || origin.is_some_and(|(_, name)| name.eq_ignore_ascii_case(host))
}
