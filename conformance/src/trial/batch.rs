//! Takes several trials through each stage before the next.
//!
//! A compiler that is linked in leaves nothing else in the processor's caches, so each stage is much
//! faster on its second program in a row. For one that is not, starting and linking cost as much as a
//! small program does, and a batch shares a call.

use std::collections::BTreeSet;

use super::Trial;
use crate::compilers::{Build, Intake, Job};
use crate::process::pin_to_processor;
use crate::{Judge, JudgeError, Standing, Testimony};

/// A batch that does not compile is halved only if it has more programs than this.
const SMALL_BATCH: usize = 4;

/// A program as one judge is given it.
struct Member<'a> {
    trial: usize,
    judge: &'a Judge,
    intake: Intake,
    job: Job,
    key: Vec<String>,
}

type Built<'a, 'b> = Vec<(&'b Member<'a>, Build)>;

impl Trial {
    /// Does some of the judges' work on all the trials at once, which is quicker than when each is
    /// [heard](Self::hear) alone. Hearing then finds it done.
    pub fn work_ahead(trials: &mut [(&mut Self, &[Judge])]) -> Result<(), JudgeError> {
        for is_costly in [false, true] {
            let _pin = (!is_costly).then(pin_to_processor);
            let mut members = Vec::new();
            for (index, (trial, judges)) in trials.iter_mut().enumerate() {
                // In a batch, C loses its `main`, which compilers optimise in a way of its own.
                let is_fit = trial.exhibit.language().has_lowering();
                for judge in judges.iter().filter(|it| it.is_costly() == is_costly) {
                    let member = is_fit.then(|| trial.member(index, judge)).transpose()?;
                    members.extend(member.flatten());
                }
            }
            members.sort_by(|a, b| a.key.cmp(&b.key));
            // A program that has spoilt one batch is likely to spoil the next, under other settings.
            let mut spoilers = BTreeSet::new();
            for alike in members.chunk_by(|a, b| a.key == b.key) {
                let is_spoiler = |it: &&Member| spoilers.contains(&(it.trial, it.judge.label()));
                let batch = Vec::from_iter(alike.iter().filter(|it| !is_spoiler(it)));
                let built = build_most(&batch)?;
                let is_built = |it: &Member| built.iter().any(|(other, _)| other.trial == it.trial);
                let unbuilt = batch
                    .iter()
                    .filter(|it| batch.len() > SMALL_BATCH && !is_built(it));
                spoilers.extend(unbuilt.map(|it| (it.trial, it.judge.label())));
                for (member, build) in built {
                    let (trial, is_shared) = (&mut trials[member.trial].0, build.is_shared);
                    let testimony = trial.run_member(member, build)?;
                    if !is_shared || trial.is_right(&testimony) {
                        trial.heard_ahead.push(testimony);
                    }
                }
            }
        }
        Ok(())
    }

    /// What `judge` makes of each of `trials` in one call, for those that it can take so. Programs
    /// affect each other's code, so this is only a hint of what each does alone.
    pub fn screen(
        trials: &mut [Self],
        judge: &Judge,
    ) -> Result<Vec<Option<Testimony>>, JudgeError> {
        let mut members = Vec::new();
        for (index, trial) in trials.iter_mut().enumerate() {
            members.extend(trial.member(index, judge)?);
        }
        let mut heard = vec![None; trials.len()];
        for (member, build) in build_all(&Vec::from_iter(&members))? {
            let trial = &mut trials[member.trial];
            let testimony = trial.run_member(member, build)?;
            heard[member.trial] = Some(trial.weighed(testimony));
        }
        Ok(heard)
    }

    /// Its job for `judge`, if that can be done in a batch.
    fn member<'a>(
        &mut self,
        trial: usize,
        judge: &'a Judge,
    ) -> Result<Option<Member<'a>>, JudgeError> {
        let is_fit = |&intake: &Intake| match intake {
            Intake::Lowered => true,
            Intake::Untouched => judge.is_costly(),
            Intake::Verbatim => false,
        };
        let intake = self.intake_of(judge).filter(is_fit);
        let Some(intake) = intake.filter(|_| self.reference().ending.is_complete()) else {
            return Ok(None);
        };
        Ok(self.job(judge, intake)?.ok().map(|job| Member {
            trial,
            judge,
            intake,
            job,
            key: judge.compiler().batch_key(),
        }))
    }

    fn run_member(&self, member: &Member, build: Build) -> Result<Testimony, JudgeError> {
        self.reference.limits.check_deadline()?;
        (member.judge).call(false, || self.run(member.judge, member.intake, build))
    }

    fn is_right(&mut self, testimony: &Testimony) -> bool {
        testimony.outcome.ending.is_complete()
            && self.weighed(testimony.clone()).standing == Standing::Agrees
    }

    /// `testimony` with its standing.
    fn weighed(&mut self, testimony: Testimony) -> Testimony {
        let mut verdict = self.weigh(vec![self.own_testimony(), testimony]);
        self.weigh_other_readings(&mut verdict);
        verdict.testimonies.swap_remove(1)
    }
}

/// The builds that one call gives for `batch`, whose members have one key.
fn build_all<'a, 'b>(batch: &[&'b Member<'a>]) -> Result<Built<'a, 'b>, JudgeError> {
    let [Member { judge, .. }, _, ..] = batch else {
        return Ok(Vec::new());
    };
    let jobs = Vec::from_iter(batch.iter().map(|it| (it.judge.compiler(), &it.job)));
    let builds = judge.call(false, || judge.compiler().build_batch(&jobs))?;
    let built = batch.iter().copied().zip(builds);
    Ok(built
        .filter_map(|(member, build)| Some((member, build?)))
        .collect())
}

/// As [`build_all`], but one program that the compiler fails on leaves only a few others unbuilt.
fn build_most<'a, 'b>(batch: &[&'b Member<'a>]) -> Result<Built<'a, 'b>, JudgeError> {
    let mut built = build_all(batch)?;
    if built.is_empty() && batch.len() > SMALL_BATCH {
        for half in batch.chunks(batch.len().div_ceil(2)) {
            built.extend(build_most(half)?);
        }
    }
    Ok(built)
}
