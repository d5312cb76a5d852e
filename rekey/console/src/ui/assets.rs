//! The style sheet, the script and the icon, which are built into the program.

use std::sync::LazyLock;

use axum::http::{StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use sha2::{Digest, Sha256};

const ASSETS: [(&str, &str, &str); 3] = [
    (
        "console.css",
        "text/css; charset=utf-8",
        include_str!("../../assets/console.css"),
    ),
    (
        "refresh.js",
        "text/javascript; charset=utf-8",
        include_str!("../../assets/refresh.js"),
    ),
    (
        "icon.svg",
        "image/svg+xml",
        include_str!("../../assets/icon.svg"),
    ),
];

/// Changes whenever an asset does, so that browsers may keep the assets for good.
static VERSION: LazyLock<String> =
    LazyLock::new(|| hex::encode(&Sha256::digest(ASSETS.map(|asset| asset.2).concat())[..4]));

pub fn address_of(name: &str) -> String {
    format!("/assets/{name}?{}", *VERSION)
}

pub async fn asset(uri: Uri) -> Response {
    let wanted = uri.path().strip_prefix("/assets/");
    match ASSETS.into_iter().find(|asset| Some(asset.0) == wanted) {
        Some((_, kind, content)) => {
            let headers = [
                (header::CONTENT_TYPE, kind),
                (header::CACHE_CONTROL, "max-age=31536000, immutable"),
            ];
            (headers, content).into_response()
        }
        None => StatusCode::NOT_FOUND.into_response(),
    }
}
