//! Lets a call of a compiler that is a program of its own be made while no other is.
//!
//! One that writes to a fixed scratch file goes wrong beside another call, through no fault of the
//! code that it generates.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};

/// One for all compilers, since two wrappers may share a file.
static CALLS: RwLock<()> = RwLock::new(());

/// How the calls of one backend have met each other.
#[derive(Default)]
pub(crate) struct Gate {
    is_serial: AtomicBool,
    has_overlapped: AtomicBool,
}

impl Gate {
    /// Makes `call`, with no other under way if it is to be alone or the backend has been found to need that.
    pub(crate) fn pass<T>(&self, is_alone: bool, call: impl FnOnce() -> T) -> T {
        static UNDER_WAY: AtomicUsize = AtomicUsize::new(0);
        if is_alone || self.is_serial() {
            let _alone = CALLS.write().unwrap_or_else(PoisonError::into_inner);
            return call();
        }
        let _shared = CALLS.read().unwrap_or_else(PoisonError::into_inner);
        let others = UNDER_WAY.fetch_add(1, Relaxed);
        self.has_overlapped.fetch_or(others > 0, Relaxed);
        let result = call();
        let others = UNDER_WAY.fetch_sub(1, Relaxed) - 1;
        self.has_overlapped.fetch_or(others > 0, Relaxed);
        result
    }

    /// Whether a failure so far may be due to another call.
    pub(crate) fn is_in_doubt(&self) -> bool {
        self.has_overlapped.load(Relaxed) && !self.is_serial()
    }

    pub(crate) fn is_serial(&self) -> bool {
        self.is_serial.load(Relaxed)
    }

    pub(crate) fn serialise(&self) {
        self.is_serial.fetch_or(self.is_in_doubt(), Relaxed);
    }
}
