//! Takes several trials through each stage before the next.
//!
//! A compiler that is linked in leaves nothing else in the processor's caches, so each stage is much
//! faster on its second program in a row. For one that is not, starting and linking cost as much as a
//! small program does, and a batch shares a call.

use super::Trial;
use crate::compilers::{Intake, Job};
use crate::process::pin_to_processor;
use crate::{Judge, JudgeError};

/// A program as one judge is given it.
struct Member<'a> {
    trial: usize,
    judge: &'a Judge,
    job: Job,
    key: Vec<String>,
}

impl Trial {
    /// Does some of the judges' work on all the trials at once, which is quicker than when each is
    /// [heard](Self::hear) alone. Hearing then finds it done.
    pub fn work_ahead(trials: &mut [(&mut Self, &[Judge])]) -> Result<(), JudgeError> {
        for is_costly in [false, true] {
            let _pin = (!is_costly).then(pin_to_processor);
            let members = Self::members(trials, is_costly)?;
            let mut built = Vec::new();
            for batch in members
                .chunk_by(|a, b| a.key == b.key)
                .filter(|it| it.len() > 1)
            {
                let jobs = Vec::from_iter(batch.iter().map(|it| (it.judge.compiler(), &it.job)));
                let judge = batch[0].judge;
                let builds = judge.call(false, || judge.compiler().build_batch(&jobs))?;
                built.extend(
                    batch
                        .iter()
                        .zip(builds)
                        .filter_map(|(member, build)| Some((member, build?))),
                );
            }
            for (member, build) in built {
                let (trial, is_shared) = (&mut trials[member.trial].0, build.is_shared);
                trial.reference.limits.check_deadline()?;
                let testimony = member
                    .judge
                    .call(false, || trial.run(member.judge, Intake::Lowered, build))?;
                if !is_shared || testimony.outcome == *trial.reference() {
                    trial.heard_ahead.push(testimony);
                }
            }
        }
        Ok(())
    }

    /// The jobs that can be done ahead, with those that can share a batch next to each other.
    fn members<'a>(
        trials: &mut [(&mut Self, &'a [Judge])],
        is_costly: bool,
    ) -> Result<Vec<Member<'a>>, JudgeError> {
        let mut members = Vec::new();
        for (index, (trial, judges)) in trials.iter_mut().enumerate() {
            for judge in judges.iter().filter(|it| it.is_costly() == is_costly) {
                if trial.reference().ending.is_complete()
                    && trial.intake_of(judge) == Some(Intake::Lowered)
                    && let Ok(job) = trial.job(judge, Intake::Lowered)?
                {
                    let key = judge.compiler().batch_key();
                    members.push(Member {
                        trial: index,
                        judge,
                        job,
                        key,
                    });
                }
            }
        }
        members.sort_by(|a, b| a.key.cmp(&b.key));
        Ok(members)
    }
}
