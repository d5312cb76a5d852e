//! What all requests share.

use std::sync::Arc;

use p25scm_kmf::{Kmf, Opener};
use tokio::sync::{Mutex, Semaphore};

use crate::Settings;
use crate::access::{Attempts, Sessions};
use crate::visit::{Failure, Result};

/// Requests that may use the database at once.
const WORKERS: usize = 8;

pub struct State {
    pub settings: Settings,
    pub opener: Opener,
    /// The operator as whom the rekeying server runs. None if it has the database's own password.
    pub server_operator: Option<String>,
    pub sessions: Sessions,
    /// Held while a password is checked, so that only one check at a time takes Argon2's 64 MiB.
    pub attempts: Arc<Mutex<Attempts>>,
    workers: Arc<Semaphore>,
}

impl State {
    pub fn new(opener: Opener, server_operator: Option<String>, settings: Settings) -> Self {
        Self {
            sessions: Sessions::new(settings.idle_limit),
            settings,
            opener,
            server_operator,
            attempts: Arc::default(),
            workers: Arc::new(Semaphore::new(WORKERS)),
        }
    }

    /// Runs `work` on another thread, with a connection of its own to the database.
    ///
    /// `work` cannot wait for a browser: its request has been read already, and its answer is sent
    /// afterwards. That is why a slow browser never holds a lock.
    pub async fn with_database<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self, &Kmf) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (state, turn) = (self.clone(), self.workers.clone().acquire_owned().await);
        let job = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            work(&state, &state.opener.open(state.settings.lock_patience)?)
        });
        job.await.map_err(Failure::fault)?
    }
}
