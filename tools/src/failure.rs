//! How a command ends, and the exit status for each way.

use std::error::Error;
use std::fmt::Display;
use std::process::ExitCode;

use signal_hook::consts::SIGPIPE;
use tribunal_frontend::Diagnostics;

use crate::{signals, terminal};

/// What a command found, having done its job.
#[derive(Clone, Copy)]
pub(crate) enum Answer {
    Success,
    /// A rejected program, a failed case or a finding.
    Fault,
    /// The exit code of the program that `run` ran.
    Exited(u8),
}

impl Answer {
    pub(crate) fn fault_if(is_faulty: bool) -> Self {
        if is_faulty {
            Self::Fault
        } else {
            Self::Success
        }
    }
}

impl From<Answer> for ExitCode {
    fn from(answer: Answer) -> Self {
        Self::from(match answer {
            Answer::Success => 0,
            Answer::Fault => 1,
            Answer::Exited(code) => code,
        })
    }
}

/// Why a command could not do its job. Any error converts to it.
pub(crate) enum Failure {
    /// The program has errors.
    Invalid(Diagnostics),
    /// A compiler refused the program, or failed on it.
    Refused(String),
    /// Nobody reads standard output any more.
    ClosedPipe,
    /// Wrong usage, or something that the system would not do.
    Other(String),
}

impl<E: Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}

impl Failure {
    pub(crate) fn new(message: impl Display) -> Self {
        Self::Other(message.to_string())
    }

    /// Tells the user, and gives the exit status.
    pub(crate) fn report(self) -> u8 {
        signals::die_if_signalled();
        match self {
            Self::Invalid(errors) => {
                terminal::eprint(&errors.render(true));
                1
            }
            Self::Refused(message) => {
                terminal::error(&message);
                1
            }
            Self::ClosedPipe => signals::die_of(SIGPIPE),
            Self::Other(message) => {
                terminal::error(&message);
                2
            }
        }
    }
}
