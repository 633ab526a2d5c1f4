//! From a verdict with dissent to failures that are confirmed, blamed, reduced and named.
//!
//! A failure's id depends on its reduced program alone. That is what lets shards, threads and resumed
//! campaigns agree.

mod blame;
mod c_compiler;
mod cause;
mod class;
mod duplicates;
mod essence;
mod file;
pub(crate) mod finding;
pub(crate) mod known;
mod parts;
mod reduction;
mod symptom;

use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use tribunal_conformance::{Judge, JudgeError, Limits, Testimony, Trial, Verdict};

use crate::programs::subject::Subject;
use crate::{Features, settings};
pub(crate) use blame::{Culprit, blames_interpreter};
pub(crate) use cause::Cause;
pub(crate) use class::{Class, hash};
pub(crate) use duplicates::{KnownCause, Recognition};
pub use file::{ReduceError, Reduced, reduce_program, reduce_program_watched};
pub(crate) use parts::Triage;
pub(crate) use reduction::{Aim, Memo, Smallest};
pub(crate) use symptom::Symptom;

/// A confirming run waits this many times as long as the first.
const CONFIRMING_PATIENCE: u32 = 4;

/// How many more runs a failure gets to show itself again. Code that reads a register which it
/// never set may fail only on some, and so may a compiler that goes by the order of a hash table.
const CONFIRMING_RUNS: u32 = 3;
const CONFIRMING_RUNS_IF_EXTERNAL: u32 = 6;

/// The runs that tell whether a failure always repeats, and then how often it does.
const FIRST_SAMPLE: u32 = 5;
const SECOND_SAMPLE: u32 = 15;

/// The chance that is taken of missing an intermittent failure, and the most runs spent on that.
const MISS: f64 = 0.03;
const MOST_ATTEMPTS: u32 = 12;

/// A program on which some part has been seen to fail, twice.
#[derive(Clone)]
pub(crate) struct Failure {
    pub(crate) subject: Subject,
    pub(crate) culprit: Culprit,
    pub(crate) symptom: Symptom,
    /// The failing outcome that was seen.
    pub(crate) testimony: Testimony,
    pub(crate) limits: Limits,
    /// How often it repeats, if it is known not to always.
    pub(crate) repeats: Option<Repeats>,
    /// What a reduction must not bring in.
    pub(crate) without: Features,
    pub(crate) memo: Arc<Memo>,
    pub(crate) smallest: Arc<Smallest>,
}

/// How often an intermittent failure repeats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Repeats {
    /// The runs that failed.
    pub failed: u32,
    /// All the runs.
    pub runs: u32,
}

impl std::fmt::Display for Repeats {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "it is intermittent: it failed in {} of {} runs",
            self.failed, self.runs
        )
    }
}

fn confirming(limits: Limits) -> Limits {
    let mut limits = limits.with_patience(limits.patience * CONFIRMING_PATIENCE);
    limits.compile_patience *= CONFIRMING_PATIENCE;
    limits
}

/// The failures behind the dissent in `verdict` that happen again.
fn failures(
    subject: &Subject,
    trial: &mut Trial,
    verdict: &Verdict,
    limits: Limits,
) -> Result<Vec<Failure>, JudgeError> {
    let limits = confirming(limits);
    let suspects = blame::suspects(trial, verdict)?.into_iter();
    let confirmed = suspects.map(|culprit| Failure::at_its_worst(subject, culprit, limits));
    confirmed.filter_map(Result::transpose).collect()
}

impl Failure {
    /// Cranelift's verifier stops a program that may well have been miscompiled. If it is, without
    /// the verifier, as it would be in production, then that is the failure.
    fn at_its_worst(
        subject: &Subject,
        culprit: Culprit,
        limits: Limits,
    ) -> Result<Option<Self>, JudgeError> {
        let failure = Self::confirmed(subject.clone(), culprit, limits)?;
        let stopped = failure
            .as_ref()
            .filter(|it| it.words().contains(symptom::VERIFIER_ERROR));
        let Some(trusting) = stopped.and_then(|it| settings::without_verifier(&it.testimony.judge))
        else {
            return Ok(failure);
        };
        let worse = Self::confirmed(subject.clone(), Culprit::Backend(trusting), limits)?;
        Ok(worse.filter(|it| it.symptom.gist().is_none()).or(failure))
    }

    pub(crate) fn confirmed(
        subject: Subject,
        culprit: Culprit,
        limits: Limits,
    ) -> Result<Option<Self>, JudgeError> {
        let runs = match culprit.is_external() {
            true => CONFIRMING_RUNS_IF_EXTERNAL,
            false => CONFIRMING_RUNS,
        };
        for _ in 0..runs {
            if let Some((symptom, testimony)) = culprit.observe(&mut subject.trial(limits)?)? {
                return Ok(Some(Self {
                    subject,
                    culprit,
                    symptom,
                    testimony,
                    limits,
                    repeats: None,
                    without: Features::default(),
                    memo: Arc::default(),
                    smallest: Arc::default(),
                }));
            }
        }
        Ok(None)
    }

    /// The failure of the same culprit on `subject`, if there is one.
    pub(crate) fn on(&self, subject: Subject) -> Result<Option<Self>, JudgeError> {
        for _ in 0..self.attempts().max(CONFIRMING_RUNS) {
            if let Some((symptom, testimony)) =
                self.culprit.observe(&mut subject.trial(self.limits)?)?
            {
                return Ok(Some(Self {
                    subject,
                    symptom,
                    testimony,
                    ..self.clone()
                }));
            }
        }
        Ok(None)
    }

    /// How it ended, with all that a compiler said.
    pub(crate) fn words(&self) -> String {
        self.testimony.outcome.ending.to_string()
    }

    /// The failure, having been run enough to know how often it [`repeats`](Self::repeats).
    pub(crate) fn sampled(mut self) -> Result<Self, JudgeError> {
        let fails = |_| {
            let seen = self
                .culprit
                .observe(&mut self.subject.trial(self.limits)?)?;
            Ok(u32::from(seen.is_some_and(|it| it.0 == self.symptom)))
        };
        let count = |runs| {
            (0..runs)
                .into_par_iter()
                .map(fails)
                .sum::<Result<u32, JudgeError>>()
        };
        let first = if self.symptom.is_slow() {
            1
        } else {
            FIRST_SAMPLE
        };
        let failed = count(first)?;
        if failed < first || self.repeats.is_some() {
            let second = if self.symptom.is_slow() {
                3
            } else {
                SECOND_SAMPLE
            };
            // The run that it was seen in counts too.
            let (failed, runs) = (1 + failed + count(second)?, 1 + first + second);
            self.repeats = (failed < runs).then_some(Repeats { failed, runs });
        }
        Ok(self)
    }

    /// The runs that a program has to pass before it is taken not to fail.
    fn attempts(&self) -> u32 {
        self.repeats.map_or(1, |Repeats { failed, runs }| {
            let passes = 1.0 - f64::from(failed) / f64::from(runs);
            (MISS.log(passes).ceil() as u32).clamp(CONFIRMING_RUNS, MOST_ATTEMPTS)
        })
    }

    /// What `judges` make of the program. The culprit's outcome is a failing one, whatever it does now.
    pub(crate) fn verdict(
        &self,
        trial: &mut Trial,
        judges: &[Judge],
    ) -> Result<Verdict, JudgeError> {
        let is_heard_already =
            |judge: &Judge| judge.is_external() && judge.name() == self.testimony.judge.name();
        let others = Vec::from_iter(judges.iter().filter(|it| !is_heard_already(it)).cloned());
        let mut verdict = trial.hear(&others)?;
        if let Culprit::Backend(judge) = &self.culprit {
            let mut seen = self.testimony.clone();
            seen.judge = judge.clone();
            match verdict.testimonies[1..]
                .iter_mut()
                .find(|it| it.judge.name() == judge.name())
            {
                Some(now) if now.fault().is_none() => *now = seen,
                Some(_) => {}
                None => verdict.testimonies.insert(1, seen),
            }
        }
        Ok(verdict)
    }

    /// The failure on the very IR that the culprit was handed, where there is such IR.
    pub(crate) fn isolated(&self) -> Result<Self, JudgeError> {
        let isolated = self.culprit.isolate(
            &mut self.subject.trial(self.limits)?,
            matches!(self.subject, Subject::Clif(_)),
        )?;
        Ok(isolated.map_or_else(
            || self.clone(),
            |(subject, culprit)| Self {
                subject,
                culprit,
                ..self.clone()
            },
        ))
    }

    /// The failure with its backend given just the settings that matter.
    pub(crate) fn with_settings_that_matter(mut self) -> Result<Self, JudgeError> {
        if let Some(judge) = self.compiler() {
            self.culprit = Culprit::Backend(self.with_least_options(judge)?);
        } else if let Culprit::Backend(judge) = &self.culprit {
            let judge = settings::minimised(judge, |judge| self.shows_with(judge))?;
            self.culprit = Culprit::Backend(judge);
        }
        Ok(self)
    }
}
