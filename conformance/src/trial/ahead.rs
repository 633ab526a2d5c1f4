//! Takes several trials through each stage before the next.
//!
//! Cranelift leaves nothing else in the processor's caches. So each other stage is much faster on
//! its second program in a row than on its first.

use super::Trial;
use crate::judge::Engine;
use crate::process::pin_to_processor;
use crate::{Judge, JudgeError, native};

impl Trial {
    /// Optimises, compiles and runs for the built-in backends. [`hear`](Self::hear) then finds it done.
    pub(super) fn work_ahead(trials: &mut [(&mut Self, &[Judge])]) -> Result<(), JudgeError> {
        if trials.len() < 2 {
            return Ok(());
        }
        let _pin = pin_to_processor();
        let mut jobs = Vec::new();
        for (index, (trial, judges)) in trials.iter_mut().enumerate() {
            for judge in *judges {
                let is_fit = trial.reference().ending.is_complete()
                    && judge.supports(trial.language())
                    && judge.transforms.is_empty()
                    && !(judge.takes_clif() && trial.test_file().is_some());
                if let (Engine::Native(backend), true) = (&judge.engine, is_fit)
                    && let Some(module) = trial.module_for(judge)?
                {
                    jobs.push((index, judge, backend, module));
                }
            }
        }
        jobs.sort_by_key(|&(_, judge, ..)| judge.cranelift().is_some());

        let mut objects = Vec::new();
        for (index, judge, backend, module) in jobs {
            let limits = trials[index].0.limits;
            limits.check_deadline()?;
            let limit = limits.compile_time_for(&module);
            objects.push((index, judge, native::compile(backend, module, limit)?));
        }
        for (index, judge, object) in objects {
            let trial = &mut trials[index].0;
            trial.limits.check_deadline()?;
            let timed = trial.run_compiled(judge, object)?;
            trial.heard_ahead.push((judge.to_string(), timed));
        }
        Ok(())
    }
}
