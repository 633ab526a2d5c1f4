//! What stops a trial without being anyone's verdict.

use std::error::Error;

/// Why a judge could not be heard. It says nothing about the program or the compiler.
#[derive(Debug, thiserror::Error)]
pub enum JudgeError {
    /// [`interrupt`](crate::interrupt) was called.
    #[error("interrupted")]
    Interrupted,
    /// [`Limits::deadline`](crate::Limits::deadline) has passed.
    #[error("the time is up")]
    Deadline,
    /// A command of an external backend could not be started.
    #[error("backend `{backend}` cannot start `{program}`: {reason}")]
    CannotStart {
        /// The backend's name.
        backend: String,
        /// The first word of the command.
        program: String,
        /// What the system said.
        reason: String,
    },
    /// A compiler cannot be judged as it is set up.
    #[error("backend `{backend}` {reason}")]
    SetUp {
        /// The backend's name.
        backend: String,
        /// What it cannot do, in its own words, and a hint.
        reason: String,
    },
    /// The emulator for a target is missing, or cannot run a program.
    #[error(
        "cannot run {target} code with `{program}`: {reason}; install the package qemu-user, or \
         give `[target.{target}]` a `run` command in the config file"
    )]
    NoEmulator {
        /// The architecture.
        target: &'static str,
        /// The first word of the command.
        program: String,
        /// What went wrong.
        reason: String,
    },
    /// A program was to be run for its own sake, and this machine cannot, for this reason.
    #[error("cannot run the program: {0}")]
    CannotRun(String),
    /// A program was to be written or run for its own sake, and the judge is an interpreter.
    #[error("this backend gives no code; use it with `diff` or `test`")]
    NoCode,
    /// The system refused something that Tribunal needs.
    #[error("cannot {action}: {reason}")]
    System {
        /// What was being done.
        action: &'static str,
        /// What the system said.
        reason: String,
    },
}

impl JudgeError {
    pub(crate) fn system<E: Error>(action: &'static str) -> impl FnOnce(E) -> Self {
        move |error| {
            if crate::is_interrupted() {
                return Self::Interrupted;
            }
            let reason = error.to_string();
            Self::System { action, reason }
        }
    }
}
