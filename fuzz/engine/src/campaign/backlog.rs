//! The failures that wait to be reduced while the search goes on.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::filing::Suspect;
use crate::lock;

/// The search waits for the reductions once so many failures do.
const MOST_WAITING: usize = 12;

#[derive(Default)]
struct Queue {
    suspects: VecDeque<Suspect>,
    /// Whether the search or the reductions have ended.
    is_closed: bool,
    /// The longest that one failure has taken.
    slowest: Duration,
}

#[derive(Default)]
pub(super) struct Backlog {
    queue: Mutex<Queue>,
    changed: Condvar,
}

impl Backlog {
    /// Waits for room.
    pub(super) fn push(&self, suspect: Suspect) {
        self.when(
            |it| it.suspects.len() < MOST_WAITING,
            |it| it.suspects.push_back(suspect),
        );
    }

    /// Waits for the oldest failure.
    pub(super) fn pop(&self) -> Option<Suspect> {
        self.when(|it| !it.suspects.is_empty(), |it| it.suspects.pop_front())
    }

    pub(super) fn record(&self, took: Duration) {
        self.when(|_| true, |it| it.slowest = it.slowest.max(took));
    }

    /// A generous time for the failure in hand, those that wait, and one more.
    pub(super) fn time_to_clear(&self) -> Duration {
        self.when(|_| true, |it| it.slowest * (it.suspects.len() as u32 + 2))
    }

    pub(super) fn close(&self) {
        self.when(|_| true, |it| it.is_closed = true);
    }

    fn when<T>(
        &self,
        is_ready: impl Fn(&Queue) -> bool,
        change: impl FnOnce(&mut Queue) -> T,
    ) -> T {
        let queue = self
            .changed
            .wait_while(lock(&self.queue), |it| !is_ready(it) && !it.is_closed);
        let result = change(&mut queue.unwrap_or_else(PoisonError::into_inner));
        self.changed.notify_all();
        result
    }
}
