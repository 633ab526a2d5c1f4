//! Runs the interpreter, and says what its run allows the other judges.

use std::time::Duration;

use tribunal_ir::Module;
use tribunal_ir::interp::{self, Resource};

use crate::containment::catch;
use crate::process::{Budget, thread_time};
use crate::{Ending, Limits, Outcome};

/// Native stacks hold 1 GiB. A program that could not need a quarter of that is shallow.
const SHALLOW_BYTES: u64 = 256 << 20;

/// A run of the interpreter.
pub(crate) struct Interpretation {
    pub(crate) outcome: Outcome,
    pub(crate) steps: u64,
    depth: usize,
    time: Duration,
}

impl From<Ending> for Interpretation {
    fn from(ending: Ending) -> Self {
        Self {
            outcome: ending.into(),
            steps: 0,
            depth: 0,
            time: Duration::ZERO,
        }
    }
}

pub(crate) fn interpret(module: &Module, fuel: Option<u64>, budget: Budget) -> Interpretation {
    let limits = interp::Limits::default()
        .with_fuel(fuel.unwrap_or(u64::MAX))
        .with_output(budget.output as u64);
    // The interpreter watches the wall clock. One that was kept from the processor goes again.
    let mut allowance = budget.time;
    loop {
        let (mut stdout, start) = (Vec::new(), thread_time());
        let run = match catch(|| interp::run(module, limits.with_time(allowance), &mut stdout)) {
            Ok(run) => run.expect("a Vec accepts every write"),
            Err(panic) => return panic.into(),
        };
        let (ending, time) = (Ending::from(run.ending), thread_time() - start);
        let was_starved = time < budget.time.mul_f32(0.9) && !crate::is_interrupted();
        if ending == Ending::Exhausted(Resource::Time) && was_starved {
            let share = time.div_duration_f64(budget.time).max(1.0 / 16.0);
            allowance = allowance.mul_f64(1.2 / share);
            continue;
        }
        return Interpretation {
            outcome: Outcome::new(stdout, ending),
            steps: run.steps,
            depth: run.depth,
            time,
        };
    }
}

/// What the reference's run means for the others.
impl Interpretation {
    /// Ten times what it took: no sound compiler's code is slower.
    fn ample_time(&self) -> Duration {
        self.time * 10
    }

    /// The budget of an external compiler's program, which may be slow to start or be interpreted.
    pub(crate) fn full_budget(&self, limits: &Limits) -> Budget {
        let output = match self.outcome.ending.is_complete() {
            true => limits.output.min(2 * self.outcome.stdout.len() + (1 << 16)),
            false => limits.output,
        };
        let time = limits.timeout;
        Budget { time, output }
    }

    /// The budget for a first run of native code.
    pub(crate) fn native_budget(&self, limits: &Limits) -> Budget {
        let mut budget = self.full_budget(limits);
        if self.outcome.ending.is_complete() || limits.fuel.is_some() {
            budget.time = budget.time.min(limits.patience + self.ample_time());
        }
        budget
    }

    /// Whether a program that is still running after `time` has hung.
    pub(crate) fn is_ample(&self, time: Duration) -> bool {
        self.outcome.ending.is_complete() && time >= self.ample_time()
    }

    /// Whether no sound compiler could overflow the stack: not even if every call had a frame with
    /// room for all the values and slots of the module.
    pub(crate) fn is_shallow(&self, module: &Module) -> bool {
        let frames = module.functions.values().map(|function| {
            let slots: u64 = function
                .slots
                .values()
                .map(|&size| u64::from(size) + 16)
                .sum();
            slots + 16 * function.values.len() as u64 + 256
        });
        let stack = frames.sum::<u64>().saturating_mul(self.depth as u64);
        self.outcome.ending.is_complete() && stack < SHALLOW_BYTES
    }
}
