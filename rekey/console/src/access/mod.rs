//! Who is asking: logins, sessions, and the tokens that tie a form to its browser.

mod attempts;
mod cookie;
mod gate;
pub mod login;
mod session;
mod token;

pub use self::attempts::Attempts;
pub use self::cookie::Cookie;
pub use self::gate::Gate;
pub use self::session::{Session, Sessions};
pub use self::token::{FormKey, TOKEN_FIELD, random_token};
