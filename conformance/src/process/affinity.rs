//! Keeps a thread, its worker and its children on one processor.
//!
//! They take turns, each waiting for the next, so they gain nothing from a second processor. Yet the
//! scheduler wakes each on an idle one, which in a virtual machine can take longer than the work.

use std::cell::Cell;

use rustix::process::Pid;
use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

/// Every so many stays are left free, so that the scheduler can part threads that share a processor.
const FREE_EVERY: u32 = 33;

thread_local! {
    static HELD_ON: Cell<Option<usize>> = const { Cell::new(None) };
    static PINS: Cell<u32> = const { Cell::new(0) };
}

/// Holds the calling thread on its present processor until this is dropped. It is only advice, so
/// a refusal is ignored.
pub(crate) struct Pin {
    allowed: CpuSet,
}

impl Pin {
    pub(crate) fn begin() -> Option<Self> {
        let processor = sched_getcpu();
        let count = PINS.replace((PINS.get() + 1) % FREE_EVERY);
        if count == 0 || HELD_ON.get().is_some() || processor >= CpuSet::MAX_CPU {
            return None;
        }
        let (allowed, mut here) = (sched_getaffinity(None).ok()?, CpuSet::new());
        here.set(processor);
        sched_setaffinity(None, &here).ok()?;
        HELD_ON.set(Some(processor));
        Some(Self { allowed })
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        HELD_ON.set(None);
        _ = sched_setaffinity(None, &self.allowed);
    }
}

/// A thread of any process that works for the calling one.
pub(super) struct Companion {
    thread: Pid,
    /// The processor that it has been sent to, if it is held on one.
    processor: Option<usize>,
}

impl Companion {
    pub(super) fn new(thread: Pid) -> Self {
        let processor = None;
        Self { thread, processor }
    }

    /// Has it run where the calling thread may.
    pub(super) fn bring_along(&mut self) {
        let here = HELD_ON.get();
        if std::mem::replace(&mut self.processor, here) != here || here.is_none() {
            _ = sched_getaffinity(None).and_then(|it| sched_setaffinity(Some(self.thread), &it));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stay_ends_as_it_began_and_some_are_free() {
        let allowed = || sched_getaffinity(None).unwrap();
        let before = allowed();
        let is_held = |_: &u32| Pin::begin().is_some_and(|_pin| allowed().count() == 1);
        assert_eq!((0..FREE_EVERY).filter(is_held).count(), 32);
        assert!(allowed() == before);
    }
}
