//! Finds the pass after which a compiler's code is wrong.

use super::Charge;
use crate::JudgeError;
use crate::compilers::{Pass, Pipeline};

impl Charge {
    /// The first optional pass after which the code is wrong, if the compiler can tell. That pass may
    /// only be the one that acts on an earlier pass's mistake.
    pub fn faulty_pass(&self) -> Result<Option<Pass>, JudgeError> {
        let compiler = self.judge().compiler();
        let pipeline = self
            .symptom
            .gist()
            .is_none()
            .then(|| compiler.pipeline(self));
        let Some(Pipeline {
            mut passes,
            stop_after,
        }) = pipeline.transpose()?.flatten()
        else {
            return Ok(None);
        };
        let settings = compiler.settings();
        let fails_after = |count| {
            let options = [&settings.fixed[..], &settings.chosen, &stop_after(count)].concat();
            Ok::<_, JudgeError>(self.under(&options)?.is_some())
        };
        let (mut right, mut wrong) = (0, passes.len());
        if wrong == 0 || fails_after(right)? || !fails_after(wrong)? {
            return Ok(None);
        }
        while wrong - right > 1 {
            let middle = right.midpoint(wrong);
            match fails_after(middle)? {
                true => wrong = middle,
                false => right = middle,
            }
        }
        Ok(Some(passes.swap_remove(right)))
    }
}
