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

    /// Whether it comes from a user, a scheduler, a `ulimit` or the kernel's out-of-memory killer.
    pub(crate) fn is_from_outside(self) -> bool {
        use libc::{SIGHUP, SIGINT, SIGKILL, SIGTERM, SIGXCPU, SIGXFSZ};
        [SIGKILL, SIGTERM, SIGINT, SIGHUP, SIGXCPU, SIGXFSZ].contains(&self.0)
    }

    /// The signal that a shell reports by exiting with `code`.
    pub(crate) fn from_exit_code(code: u8) -> Option<Self> {
        use libc::{SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH};
        let harmless = [
            SIGCHLD, SIGCONT, SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH,
        ];
        let number = i32::from(code) - 128;
        ((1..32).contains(&number) && !harmless.contains(&number)).then_some(Self(number))
    }

    /// Whether `stderr` has the words in which a shell tells of a child that died of it.
    pub(crate) fn is_named_in(self, stderr: &str) -> bool {
        let words = match self.0 {
            libc::SIGSEGV => "Segmentation fault",
            libc::SIGBUS => "Bus error",
            libc::SIGABRT => "Abort",
            libc::SIGFPE => "Floating",
            libc::SIGILL => "Illegal instruction",
            libc::SIGTRAP => "Trace/",
            libc::SIGSYS => "Bad system call",
            libc::SIGKILL => "Killed",
            libc::SIGTERM => "Terminated",
            libc::SIGHUP => "Hangup",
            libc::SIGXCPU | libc::SIGXFSZ => "limit exceeded",
            _ => return false,
        };
        stderr.contains(words)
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
