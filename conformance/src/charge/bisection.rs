//! Finds the pass after which a compiler's code is wrong.

use super::Charge;
use crate::compilers::{Pass, Pipeline};
use crate::{JudgeError, Standing, Symptom};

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
        // A compiler that is stopped at some pass may crash, which says nothing about the code.
        let fails_after = |count| {
            let options = [&settings.fixed[..], &settings.chosen, &stop_after(count)].concat();
            let Ok(judge) = self.judge().with_options(&options) else {
                return Ok(None);
            };
            let mut is_right = true;
            for _ in 0..self.attempts {
                let verdict = self.trial()?.hear(std::slice::from_ref(&judge))?;
                is_right &= verdict.standing() == Standing::Agrees;
                let symptom = verdict.last_fault().and_then(|it| Symptom::of(&it, ""));
                if symptom.is_some_and(|it| it.is_like(&self.symptom)) {
                    return Ok(Some(true));
                }
            }
            Ok::<_, JudgeError>(is_right.then_some(false))
        };
        if passes.is_empty()
            || fails_after(0)? != Some(false)
            || fails_after(passes.len())? != Some(true)
        {
            return Ok(None);
        }
        // The code is right after the first of these, and wrong after the last.
        let mut counts = Vec::from_iter(0..=passes.len());
        while counts.len() > 2 {
            let middle = counts.len() / 2;
            match fails_after(counts[middle])? {
                Some(true) => counts.truncate(middle + 1),
                Some(false) => _ = counts.drain(..middle),
                None => _ = counts.remove(middle),
            }
        }
        Ok((counts[0] + 1 == counts[1]).then(|| passes.swap_remove(counts[0])))
    }
}
