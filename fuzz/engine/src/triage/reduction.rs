//! Reduces a failure: which candidates count as failing, and how long each is given.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tribunal_conformance::compilers::Intake;
use tribunal_conformance::{Fault, Judge, JudgeError, Limits, Standing, Symptom, Testimony, Trial};
use tribunal_ir::Module;

use super::{Culprit, Failure};
use crate::programs::reduce::{Oracle, Stopped};
use crate::programs::subject::Subject;
use crate::{hash, lock};

/// A reduction tests hundreds of programs, and cannot wait long for each that hangs.
const PATIENCE: Duration = Duration::from_millis(5);
const TIMEOUT: Duration = Duration::from_millis(500);
const COMPILE_PATIENCE: Duration = Duration::from_millis(60);
const COMPILE_TIMEOUT: Duration = Duration::from_secs(2);

/// The most lines that one call of a costly compiler screens.
const SCREENED_LINES: usize = 1500;

const MOST_REMEMBERED: usize = 100_000;

/// How far a reduction goes, and what it may let change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// Far enough to tell the fault. Code that goes wrong in another way may come to give a wrong
    /// answer, which is what the same fault gives in most programs, and is far quicker to test.
    Classify,
    /// As far as it can, with the same symptom.
    Present,
}

/// How a program has failed.
#[derive(Clone)]
pub(super) struct Answer {
    pub(super) symptom: Symptom,
    pub(super) fault: Fault,
}

/// What costly compilers have made of the programs that were tried, by a hash of each. The
/// reductions of different failures end among the same few programs.
#[derive(Default)]
pub(crate) struct Memo(Mutex<HashMap<u64, Option<Answer>>>);

impl Memo {
    fn recall(&self, key: Option<u64>) -> Option<Option<Answer>> {
        lock(&self.0).get(&key?).cloned()
    }

    fn remember(&self, key: Option<u64>, answer: Option<Answer>) {
        let mut answers = lock(&self.0);
        if answers.len() == MOST_REMEMBERED {
            answers.clear();
        }
        answers.extend(key.map(|key| (key, answer)));
    }
}

/// The smallest program that the reductions of one failure have seen to fail, for others to watch.
#[derive(Default)]
pub(crate) struct Smallest {
    seen: Mutex<Option<(Subject, Culprit, Symptom, Testimony)>>,
    /// The programs tested so far.
    tests: AtomicU64,
}

impl Smallest {
    pub(crate) fn tests(&self) -> u64 {
        self.tests.load(Relaxed)
    }
}

impl Failure {
    /// The failure as far as it has been reduced, by any thread.
    pub(crate) fn so_far(&self) -> Self {
        match lock(&self.smallest.seen).clone() {
            Some((subject, culprit, symptom, testimony)) => Self {
                subject,
                culprit,
                symptom,
                testimony,
                ..self.clone()
            },
            None => self.clone(),
        }
    }

    /// How the culprit fails on `subject`, if it does in as many runs as this failure needs.
    pub(super) fn test(
        &self,
        subject: &Subject,
        limits: Limits,
    ) -> Result<Option<Answer>, JudgeError> {
        Ok(self
            .test_or_recall(subject, limits)?
            .map(|(answer, _)| answer))
    }

    /// Whether its compiler is dear to call, and one answer of it is all that a candidate needs.
    fn is_steady_and_costly(&self) -> bool {
        self.culprit.is_costly() && self.repeats.is_none() && self.baseline.is_none()
    }

    /// The key of the answer for `subject`, tested in this `manner`, if that is worth remembering.
    fn memo_key(&self, subject: &Subject, limits: Limits, manner: &str) -> Option<u64> {
        self.is_steady_and_costly().then(|| {
            let (judges, language) = (self.culprit.judges(), subject.language());
            let (timeout, text) = (limits.timeout, subject.text());
            hash(format!(
                "{judges:?} {language} {timeout:?} {manner}\n{text}"
            ))
        })
    }

    /// As [`test`](Self::test), with the outcome unless the answer is an old one.
    fn test_or_recall(
        &self,
        subject: &Subject,
        limits: Limits,
    ) -> Result<Option<(Answer, Option<Testimony>)>, JudgeError> {
        let key = self.memo_key(subject, limits, "alone");
        if let Some(answer) = self.memo.recall(key) {
            return Ok(answer.map(|it| (it, None)));
        }
        self.smallest.tests.fetch_add(1, Relaxed);
        let observe = |_| self.culprit.observe(&mut subject.trial(limits)?);
        let seen = (0..self.attempts())
            .map(observe)
            .find_map(Result::transpose)
            .transpose()?;
        let seen = seen.and_then(|(symptom, it)| {
            Some((
                Answer {
                    symptom,
                    fault: it.fault()?,
                },
                Some(it),
            ))
        });
        (self.memo).remember(key, seen.as_ref().map(|(answer, _)| answer.clone()));
        Ok(seen)
    }

    /// The same failure on the simplest program that can be found.
    pub(crate) fn reduced(&self, aim: Aim) -> Result<Self, JudgeError> {
        self.try_reduced(aim).map_err(|stopped| stopped.error)
    }

    /// As [`reduced`](Self::reduced), but an error comes with what had been reached.
    pub(super) fn try_reduced(&self, aim: Aim) -> Result<Self, Stopped<Subject, JudgeError>> {
        let is_emulated = |it: &Judge| !it.is_costly() && it.emulator().is_some();
        let may_hurry = self.culprit.judges().iter().any(is_emulated);
        for is_hasty in [true, false].into_iter().skip(usize::from(!may_hurry)) {
            let oracle = Reduction {
                failure: self,
                aim,
                limits: Limits {
                    is_hasty,
                    ..self.reducing_limits()
                },
            };
            let best = self.subject.reduce(aim == Aim::Classify, &oracle)?;
            // A function that has just given a wrong answer alone needs no further run: its report gets one.
            let seen = self.so_far();
            if best.functions().is_some()
                && seen.symptom == Symptom::WrongAnswer
                && seen.subject.text() == best.text()
            {
                return Ok(seen);
            }
            // The haste of a reduction must not be all that convicts the result.
            match self.on(best.clone()) {
                Ok(Some(confirmed)) => return Ok(confirmed),
                Ok(None) => {}
                Err(error) => return Err(Stopped { best, error }),
            }
        }
        Ok(self.clone())
    }

    /// Whether `candidate` has brought in something that the reduction has to do without.
    fn forbids(&self, candidate: &Subject) -> Result<bool, JudgeError> {
        let constructs = candidate.constructs();
        Ok(constructs.is_some_and(|it| it.uses_any(self.without)) || self.shuns(candidate)?)
    }

    fn counts_as_own(&self, symptom: &Symptom, aim: Aim) -> bool {
        let may_change = aim == Aim::Classify && self.symptom.gist().is_none();
        *symptom == self.symptom || may_change && *symptom == Symptom::WrongAnswer
    }

    fn still_fails(
        &self,
        candidate: &Subject,
        aim: Aim,
        limits: Limits,
    ) -> Result<bool, JudgeError> {
        if self.forbids(candidate)? {
            return Ok(false);
        }
        let Some((Answer { symptom, .. }, testimony)) = self.test_or_recall(candidate, limits)?
        else {
            return Ok(false);
        };
        let fails = self.counts_as_own(&symptom, aim);
        if let Some(testimony) = testimony.as_ref().filter(|_| fails)
            && self.is_matched_by_baseline(candidate, testimony)?
        {
            return Ok(false);
        }
        let mut smallest = lock(&self.smallest.seen);
        if let Some(testimony) = testimony.filter(|_| fails && !limits.is_hasty)
            && smallest
                .as_ref()
                .is_none_or(|(best, ..)| candidate.size() <= best.size())
        {
            *smallest = Some((candidate.clone(), self.culprit.clone(), symptom, testimony));
        }
        Ok(fails)
    }

    fn reducing_limits(&self) -> Limits {
        let mut limits = self.limits.with_patience(PATIENCE);
        if self.symptom == Symptom::Runaway {
            limits.timeout = limits.timeout.min(TIMEOUT);
        }
        if self.symptom.is_compiler_hang() {
            limits.compile_patience = limits.compile_patience.min(COMPILE_PATIENCE);
        }
        // A compiler that is slow to start is no faster on a small program.
        if self.symptom.is_compiler_hang() || !self.culprit.is_costly() {
            limits.compile_timeout = limits.compile_timeout.min(COMPILE_TIMEOUT);
        }
        limits
    }
}

/// The judge of one reduction's candidates.
struct Reduction<'a> {
    failure: &'a Failure,
    aim: Aim,
    limits: Limits,
}

impl Reduction<'_> {
    /// Whether a program fails, by its `testimony` in a batch.
    fn seems_to_fail(&self, testimony: Option<&Testimony>) -> Option<bool> {
        match Symptom::of(testimony?, "") {
            Some(symptom) => Some(self.failure.counts_as_own(&symptom, self.aim)),
            None => (testimony?.standing == Standing::Agrees).then_some(false),
        }
    }
}

impl Oracle<Subject> for Reduction<'_> {
    type Error = JudgeError;

    fn fails(&self, candidate: &Subject) -> Result<bool, JudgeError> {
        self.failure.still_fails(candidate, self.aim, self.limits)
    }

    fn admits(&self, program: &Subject, candidate: &Subject) -> bool {
        let compiler = self.failure.testimony.judge.compiler();
        let count = |it: &Subject| Some(compiler.obscurities(it.downcast::<Arc<Module>>()?));
        count(candidate).is_none_or(|it| it == 0 || Some(it) <= count(program))
    }

    fn capacity(&self, program: &Subject) -> usize {
        let Self { failure, .. } = self;
        let is_screened = failure.is_steady_and_costly()
            && !failure.symptom.is_slow()
            && failure.testimony.intake != Intake::Verbatim;
        match is_screened {
            true => SCREENED_LINES / program.lines().max(1),
            false => 1,
        }
    }

    /// `program` goes into the batch too. If its wrong code does not show there, nor might theirs.
    fn screen(
        &self,
        program: &Subject,
        candidates: &[&Subject],
    ) -> Result<Vec<Option<bool>>, JudgeError> {
        let (failure, limits) = (self.failure, self.limits);
        let (mut answers, mut open) = (Vec::new(), Vec::new());
        for (index, &candidate) in candidates.iter().enumerate() {
            let key = failure.memo_key(candidate, limits, "screened");
            let is_out = failure.forbids(candidate)? || failure.memo.recall(key).is_some();
            answers.push(is_out.then_some(false));
            open.extend((!is_out).then_some((index, key)));
        }
        let control = failure.symptom.gist().is_none().then_some(program);
        if open.len() < 2 {
            return Ok(answers);
        }
        let subjects = open.iter().map(|&(index, _)| candidates[index]);
        let trials = subjects.chain(control).map(|it| it.trial(limits));
        let mut trials = trials.collect::<Result<Vec<_>, _>>()?;
        let heard = Trial::screen(&mut trials, &failure.culprit.judges()[0])?;
        if control.is_some() && self.seems_to_fail(heard[open.len()].as_ref()) != Some(true) {
            return Ok(answers);
        }
        for ((index, key), testimony) in open.into_iter().zip(&heard) {
            answers[index] = self.seems_to_fail(testimony.as_ref());
            failure.smallest.tests.fetch_add(1, Relaxed);
            if testimony
                .as_ref()
                .is_some_and(|it| it.standing == Standing::Agrees)
            {
                failure.memo.remember(key, None);
            }
        }
        Ok(answers)
    }
}
