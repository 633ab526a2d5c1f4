//! The failures that wait to be reduced while the search goes on.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};

use super::filing::Suspect;
use crate::lock;

/// More failures that look alike are nearly always more of the same.
const MOST_ALIKE: usize = 6;
const MOST_WAITING: usize = 64;

#[derive(Default)]
pub(super) struct Backlog {
    /// The failures, and whether the search has ended.
    queue: Mutex<(VecDeque<Suspect>, bool)>,
    changed: Condvar,
}

impl Backlog {
    /// Whether there was room for it.
    pub(super) fn push(&self, suspect: Suspect) -> bool {
        let queue = &mut lock(&self.queue).0;
        let alike = queue.iter().filter(|it| it.looks_like(&suspect)).count();
        let has_room = alike < MOST_ALIKE && queue.len() < MOST_WAITING;
        if has_room {
            queue.push_back(suspect);
            self.changed.notify_all();
        }
        has_room
    }

    /// Waits for the oldest failure. It stays in the backlog until [`pop`](Self::pop).
    pub(super) fn front(&self) -> Option<Suspect> {
        let is_idle =
            |(queue, is_closed): &mut (VecDeque<_>, bool)| queue.is_empty() && !*is_closed;
        let queue = self.changed.wait_while(lock(&self.queue), is_idle);
        queue
            .unwrap_or_else(PoisonError::into_inner)
            .0
            .front()
            .cloned()
    }

    pub(super) fn pop(&self) {
        lock(&self.queue).0.pop_front();
    }

    pub(super) fn close(&self) {
        lock(&self.queue).1 = true;
        self.changed.notify_all();
    }

    pub(super) fn waiting(&self) -> Vec<Suspect> {
        lock(&self.queue).0.iter().cloned().collect()
    }
}
