//! Connections, and what happens to a request before and after its page is made.

mod body;
mod guard;
mod listener;
mod reply;
mod tls;

pub use self::body::{Upload, Values, discard, read};
pub use self::guard::{Ends, guard, network_of};
pub use self::listener::server;
pub use self::reply::{Download, redirect, with_status};
pub use self::tls::Tls;
