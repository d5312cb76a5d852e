//! Random tokens, and the tokens that guard forms against cross-site request forgery (CSRF).

use axum::http::StatusCode;
use hmac::{Hmac, Mac};
use sha2::Sha256;

use crate::http::Values;
use crate::visit::{Failure, Result};

/// The hidden field that holds a form's token.
pub const TOKEN_FIELD: &str = "csrf";

/// 128 random bits, in hex.
pub fn random_token() -> Result<String> {
    let mut octets = [0; 16];
    getrandom::fill(&mut octets).map_err(Failure::fault)?;
    Ok(hex::encode(octets))
}

/// Makes and checks form tokens, under a secret that only one browser's cookie holds. Every token
/// is different, which also tells a form that is sent twice from a new one.
pub struct FormKey(Hmac<Sha256>);

impl FormKey {
    pub fn of_cookie(value: &str) -> Result<Self> {
        Hmac::new_from_slice(value.as_bytes())
            .map(Self)
            .map_err(Failure::fault)
    }

    pub fn token(&self) -> Result<String> {
        let nonce = random_token()?;
        let tag = self.0.clone().chain_update(&nonce).finalize().into_bytes();
        Ok(format!("{nonce}.{}", hex::encode(tag)))
    }

    /// Fails unless the form has a token that this key made.
    pub fn check(&self, form: &Values) -> Result<()> {
        let (nonce, tag) = form.text(TOKEN_FIELD).split_once('.').unwrap_or_default();
        let mac = self.0.clone().chain_update(nonce);
        mac.verify_slice(&hex::decode(tag).unwrap_or_default()).map_err(|_| {
            let text = "The form is out of date, or did not come from this console, so nothing was changed. Open the page afresh, and try again.";
            Failure::refused(StatusCode::FORBIDDEN, text)
        })
    }
}
