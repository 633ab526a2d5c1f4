//! The interpreter's run of a program, and what that allows the other judges.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Duration;

use tribunal_ir::Module;
use tribunal_ir::interp::{self, Resource};

use crate::containment::{Stage, catch};
use crate::process::{Budget, thread_time};
use crate::runtime::Stack;
use crate::{Ending, Expectation, Limits, Outcome};

/// Native stacks hold 1 GiB. A program that could not need a quarter of that is shallow.
const SHALLOW_BYTES: u64 = 256 << 20;

/// A run of the interpreter.
pub(crate) struct Interpretation {
    pub(crate) outcome: Outcome,
    steps: u64,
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

/// The reference's run of one program, which the code of the other judges is run against.
pub struct Reference {
    pub(crate) outcome: Outcome,
    pub(crate) module: Stage<Arc<Module>>,
    pub(crate) expectation: Option<Expectation>,
    pub(crate) limits: Limits,
    /// The calls that it made and the jumps that it took.
    pub(crate) steps: u64,
    depth: usize,
    time: Duration,
    /// The outcome of each object that has been run.
    pub(crate) executed: RefCell<Vec<(Vec<u8>, Outcome)>>,
}

impl Reference {
    pub(crate) fn new(module: Stage<Arc<Module>>, limits: Limits) -> Self {
        let budget = Budget {
            time: limits.timeout,
            output: limits.output,
        };
        let run = match &module {
            Ok(module) => interpret(module, limits.fuel, budget),
            Err(ending) => ending.clone().into(),
        };
        Self {
            outcome: run.outcome,
            module,
            expectation: None,
            limits,
            steps: run.steps,
            depth: run.depth,
            time: run.time,
            executed: RefCell::default(),
        }
    }

    /// One that allows a run to print so many `bytes`, whatever they are.
    pub(crate) fn printing(&self, bytes: usize) -> Self {
        Self {
            outcome: Outcome::new(vec![0; bytes], Ending::Returned(0)),
            module: self.module.clone(),
            expectation: None,
            executed: RefCell::default(),
            ..*self
        }
    }

    pub(crate) fn expected_ending(&self) -> Ending {
        match &self.expectation {
            Some(expectation) => expectation.ending.to_ending(),
            None => self.outcome.ending.clone(),
        }
    }

    pub(crate) fn stack(&self) -> Stack {
        let overflow = Ending::Exhausted(Resource::Stack);
        let is_expected = self.expectation.is_some() && self.expected_ending() == overflow;
        match is_expected && self.outcome.ending == overflow {
            true => Stack::Short,
            false => Stack::Full,
        }
    }

    /// Ten times what it took: no sound compiler's code is slower.
    fn ample_time(&self) -> Duration {
        self.time * 10
    }

    /// The budget of a program that may be slow to start, or be interpreted.
    pub(crate) fn full_budget(&self) -> Budget {
        let Limits {
            timeout: time,
            output,
            ..
        } = self.limits;
        let output = match self.outcome.ending.is_complete() {
            true => output.min(2 * self.outcome.stdout.len() + (1 << 16)),
            false => output,
        };
        Budget { time, output }
    }

    /// The budget for a first run of native code.
    pub(crate) fn native_budget(&self) -> Budget {
        let mut budget = self.full_budget();
        if self.outcome.ending.is_complete() || self.limits.fuel.is_some() {
            budget.time = budget.time.min(self.limits.patience + self.ample_time());
        }
        budget
    }

    /// Whether a program that is still running after `time` has hung.
    pub(crate) fn is_ample(&self, time: Duration) -> bool {
        self.outcome.ending.is_complete() && time >= self.ample_time()
    }

    /// Calls it a hang if the program ran out of a time that was ample.
    pub(crate) fn hung_if_late(&self, mut outcome: Outcome, budget: Budget) -> Outcome {
        if outcome.ending == Ending::Exhausted(Resource::Time) && self.is_ample(budget.time) {
            outcome.ending = Ending::Hung;
        }
        outcome
    }

    /// The stack that it would take if every call had a frame with room for all the values and slots of
    /// the module.
    pub(crate) fn most_stack_bytes(&self) -> u64 {
        let functions = self.module.iter().flat_map(|it| it.functions.values());
        let frames = functions.map(|function| {
            let slots = function.slots.values().map(|&size| u64::from(size) + 16);
            slots.sum::<u64>() + 16 * function.values.len() as u64 + 256
        });
        frames.sum::<u64>().saturating_mul(self.depth as u64)
    }

    /// Whether no sound compiler could overflow the stack.
    pub(crate) fn is_shallow(&self) -> bool {
        self.outcome.ending.is_complete() && self.most_stack_bytes() < SHALLOW_BYTES
    }
}
