//! How much a program and its compiler may use.

use std::time::{Duration, Instant};

use tribunal_ir::Module;

use crate::JudgeError;

/// The values of a module that count as small. Compiling so many takes some milliseconds.
const SMALL_MODULE: usize = 2000;

/// Bounds on one trial. Every time is processor time, or time spent asleep, so that a busy machine
/// changes no verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The time for one run of a program. 10 s by default.
    pub timeout: Duration,
    /// The time for one compilation. 30 s by default.
    pub compile_timeout: Duration,
    /// The most steps that the reference may take. No bound by default.
    pub fuel: Option<u64>,
    /// The most bytes of output. 64 MiB by default.
    pub output: usize,
    /// The time that native code gets beyond ten times the reference's. Code that needs more runs
    /// again with four times the sum, and has hung if that is too little as well. 100 ms by
    /// default; a reducer does well with 5 ms.
    pub patience: Duration,
    /// The time that a built-in backend gets for a small module. It grows with the square of the
    /// module's size, up to [`compile_timeout`](Self::compile_timeout). 2 s by default.
    pub compile_patience: Duration,
    /// A time by the clock at which a trial is given up, with no verdict. None by default.
    pub deadline: Option<Instant>,
    /// Whether a wrong result is taken from an emulator that has run other programs, with no run of its
    /// own to check it. That is many times quicker, and only a hint. Off by default.
    pub is_hasty: bool,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(10),
            compile_timeout: Duration::from_secs(30),
            fuel: None,
            output: 64 << 20,
            patience: Duration::from_millis(100),
            compile_patience: Duration::from_secs(2),
            deadline: None,
            is_hasty: false,
        }
    }
}

impl Limits {
    /// These limits, with one time for running and for compiling.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self {
            timeout,
            compile_timeout: timeout,
            compile_patience: timeout,
            ..self
        }
    }

    /// These limits, with a bound on the reference's steps.
    pub fn with_fuel(self, steps: u64) -> Self {
        let fuel = Some(steps);
        Self { fuel, ..self }
    }

    /// These limits, with another [`patience`](Self::patience).
    pub fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    pub(crate) fn check_deadline(&self) -> Result<(), JudgeError> {
        match self.deadline.is_some_and(|it| Instant::now() >= it) {
            true => Err(JudgeError::Deadline),
            false => Ok(()),
        }
    }

    pub(crate) fn compile_time_for(&self, module: &Module) -> Duration {
        let functions = module.functions.values();
        let code: usize = functions.map(|it| it.values.len() + it.blocks.len()).sum();
        let data: usize = module.data.values().map(|it| it.items.len()).sum();
        self.compile_time_for_size(code + data)
    }

    pub(crate) fn compile_time_for_size(&self, values: usize) -> Duration {
        let scale = u32::try_from(1 + values / SMALL_MODULE).unwrap_or(u32::MAX);
        let time = self
            .compile_patience
            .saturating_mul(scale.saturating_pow(2));
        time.min(self.compile_timeout)
    }
}
