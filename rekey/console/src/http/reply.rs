//! Responses that are not pages.

use axum::body::Bytes;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

/// A file for the browser to save.
#[derive(Clone)]
pub struct Download {
    /// The console chooses every name, so none needs quoting.
    pub name: String,
    content: Bytes,
}

impl Download {
    pub fn new(name: impl Into<String>, content: impl Into<Bytes>) -> Self {
        Self {
            name: name.into(),
            content: content.into(),
        }
    }
}

impl IntoResponse for Download {
    fn into_response(self) -> Response {
        let kind = match self.name.rsplit('.').next() {
            Some("csv") => "text/csv; charset=utf-8",
            Some("html") => "text/html; charset=utf-8",
            _ => "application/octet-stream",
        };
        let disposition = format!("attachment; filename=\"{}\"", self.name);
        let headers = [
            (header::CONTENT_TYPE, kind),
            (header::CONTENT_DISPOSITION, &disposition),
        ];
        (headers, self.content).into_response()
    }
}

/// Has the browser fetch `path`, so that reloading the result does not send the form again.
pub fn redirect(path: &str) -> Response {
    (StatusCode::SEE_OTHER, [(header::LOCATION, path)]).into_response()
}

pub fn with_status(status: StatusCode, response: Response) -> Response {
    (status, response).into_response()
}
