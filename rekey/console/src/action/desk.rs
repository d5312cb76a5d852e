//! What a session keeps from one request to the next. All of it is bounded.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Effect;
use super::download::Made;
use crate::access::random_token;
use crate::http::Values;
use crate::ui::Tone;
use crate::visit::Result;

const SHELF_LIFE: Duration = Duration::from_secs(15 * 60);
const SHELF_ROOM: usize = 8;
const MAX_NOTICES: usize = 24;
const MAX_DONE: usize = 4096;

/// A form that has been sent, and whose change has not been made.
pub struct Draft {
    pub path: String,
    pub values: Values,
    /// What the operator is shown for approval. None if the form had mistakes, and is kept only so
    /// that its files need not be chosen again.
    pub effect: Option<Effect>,
}

/// The last few things of one kind, each under a random token, for a limited time.
pub struct Shelf<T>(VecDeque<(String, Instant, Arc<T>)>);

impl<T> Default for Shelf<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Shelf<T> {
    pub fn put(&mut self, item: T) -> Result<String> {
        let token = random_token()?;
        push_bounded(
            &mut self.0,
            (token.clone(), Instant::now(), Arc::new(item)),
            SHELF_ROOM,
        );
        Ok(token)
    }

    pub fn get(&mut self, token: &str) -> Option<Arc<T>> {
        self.0.retain(|entry| entry.1.elapsed() < SHELF_LIFE);
        let found = self.0.iter().find(|entry| entry.0 == token);
        found.map(|entry| entry.2.clone())
    }

    pub fn remove(&mut self, token: &str) {
        self.0.retain(|entry| entry.0 != token);
    }
}

#[derive(Default)]
pub struct Desk {
    pub drafts: Shelf<Draft>,
    pub downloads: Shelf<Made>,
    /// What the next page is to say.
    notices: VecDeque<(Tone, String)>,
    /// The forms and reviews whose changes have been made, each with the page that followed.
    done: VecDeque<(String, String)>,
}

impl Desk {
    pub fn tell(&mut self, tone: Tone, text: impl Into<String>) {
        push_bounded(&mut self.notices, (tone, text.into()), MAX_NOTICES);
    }

    pub fn take_notices(&mut self) -> VecDeque<(Tone, String)> {
        std::mem::take(&mut self.notices)
    }

    pub fn note_done(&mut self, key: String, next: String) {
        push_bounded(&mut self.done, (key, next), MAX_DONE);
    }

    /// The page that followed the change, if the form or review with this key was served already.
    pub fn page_after(&self, key: &str) -> Option<String> {
        let found = self.done.iter().find(|entry| entry.0 == key);
        found.map(|entry| entry.1.clone())
    }
}

fn push_bounded<T>(queue: &mut VecDeque<T>, item: T, room: usize) {
    if queue.len() == room {
        queue.pop_front();
    }
    queue.push_back(item);
}
