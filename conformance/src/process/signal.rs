//! The signals that a child may die of.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Signal(pub(crate) i32);

impl Signal {
    pub(crate) const ABORT: Self = Self(libc::SIGABRT);

    /// Whether compilers use it to stop a program on purpose.
    pub(crate) fn is_trap(self) -> bool {
        [libc::SIGABRT, libc::SIGFPE, libc::SIGILL, libc::SIGTRAP].contains(&self.0)
    }

    /// Whether running off the end of the stack causes it.
    pub(crate) fn is_memory_fault(self) -> bool {
        [libc::SIGSEGV, libc::SIGBUS].contains(&self.0)
    }

    /// Whether it comes from a user, a scheduler or the kernel's out-of-memory killer.
    pub(crate) fn is_from_outside(self) -> bool {
        [libc::SIGKILL, libc::SIGTERM, libc::SIGINT, libc::SIGHUP].contains(&self.0)
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match signal_hook::low_level::signal_name(self.0) {
            Some(name) => f.write_str(name),
            None => write!(f, "signal {}", self.0),
        }
    }
}
