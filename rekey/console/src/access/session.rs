//! Sessions, which live only in the server's memory.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use p25scm_kmf::Login;
use sha2::{Digest, Sha256};

use super::{FormKey, random_token};
use crate::action::Desk;
use crate::visit::Result;

/// Beyond so many sessions of one operator, that operator's oldest ends.
const MAX_PER_OPERATOR: usize = 32;

pub struct Session {
    pub login: Login,
    pub form_key: FormKey,
    /// Held while a form is served, so that a double click is served in turn and noticed.
    pub turn: Arc<tokio::sync::Mutex<()>>,
    desk: Mutex<Desk>,
}

impl Session {
    /// The longest that a session lasts, however busy its operator is.
    pub const LIFETIME: Duration = Duration::from_secs(12 * 3600);

    pub fn desk(&self) -> MutexGuard<'_, Desk> {
        self.desk.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A moment by both clocks: the steady one stops while a laptop sleeps, and the other can be set back.
#[derive(Clone, Copy)]
struct Moment(Instant, SystemTime);

impl Moment {
    fn now() -> Self {
        Self(Instant::now(), SystemTime::now())
    }

    fn elapsed(self) -> Duration {
        self.0.elapsed().max(self.1.elapsed().unwrap_or_default())
    }
}

struct Entry {
    /// The hash of the cookie, so that the time of a comparison tells nothing about the cookie.
    hash: [u8; 32],
    operator: String,
    began: Moment,
    used: Moment,
    session: Arc<Session>,
}

pub struct Sessions {
    idle_limit: Duration,
    entries: Mutex<Vec<Entry>>,
}

impl Sessions {
    pub fn new(idle_limit: Duration) -> Self {
        Self {
            idle_limit,
            entries: Mutex::default(),
        }
    }

    /// Begins a session, and returns the value of its cookie.
    pub fn begin(&self, operator: &str, login: Login) -> Result<String> {
        let cookie = random_token()? + &random_token()?;
        let session = Arc::new(Session {
            login,
            form_key: FormKey::of_cookie(&cookie)?,
            turn: Arc::default(),
            desk: Mutex::default(),
        });
        let mut entries = self.live();
        let theirs =
            Vec::from_iter((0..entries.len()).filter(|&at| entries[at].operator == operator));
        if theirs.len() >= MAX_PER_OPERATOR {
            entries.remove(theirs[0]);
        }
        entries.push(Entry {
            hash: Sha256::digest(&cookie).into(),
            operator: operator.into(),
            began: Moment::now(),
            used: Moment::now(),
            session,
        });
        Ok(cookie)
    }

    /// The session that a cookie names. `is_use` counts the request as the operator's own doing.
    pub fn find(&self, cookie: &str, is_use: bool) -> Option<Arc<Session>> {
        let (hash, mut entries): ([u8; 32], _) = (Sha256::digest(cookie).into(), self.live());
        let entry = entries.iter_mut().find(|entry| entry.hash == hash)?;
        if is_use {
            entry.used = Moment::now();
        }
        Some(entry.session.clone())
    }

    pub fn end(&self, session: &Session) {
        self.live()
            .retain(|entry| !std::ptr::eq(&*entry.session, session));
    }

    /// The sessions that have not expired.
    fn live(&self) -> MutexGuard<'_, Vec<Entry>> {
        let mut entries = self.entries.lock().unwrap_or_else(PoisonError::into_inner);
        entries.retain(|entry| {
            entry.used.elapsed() < self.idle_limit && entry.began.elapsed() < Session::LIFETIME
        });
        entries
    }
}
