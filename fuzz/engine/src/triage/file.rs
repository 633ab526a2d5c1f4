//! Reduces a program that a user supplies.

use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use tribunal_conformance::{Ending, Judge, JudgeError, Limits, Report, Standing, Trial, Verdict};
use tribunal_frontend::{Diagnostics, Program};

use super::{Aim, Failure, Repeats, Triage};
use crate::programs::reduce::Stopped;
use crate::programs::subject::Subject;

/// How often a program is put to a costly compiler before it is taken not to fail.
const ATTEMPTS: usize = 10;

const WATCH_INTERVAL: Duration = Duration::from_millis(200);

/// The simplest program found that fails as another does.
pub struct Reduced {
    /// The program. It is IR if the failure did not survive reading the source into a tree.
    pub program: Program,
    /// `frontend`, `pass NAME`, or a backend with the settings that matter.
    pub blame: String,
    /// What the reference and the judge at fault make of it.
    pub verdict: Verdict,
    /// How often it fails, if not always.
    pub repeats: Option<Repeats>,
    failure: Failure,
}

impl Reduced {
    /// What the maintainers of the compiler at fault are sent, as the file `name`, if it writes a report
    /// with that extension. This reduces the program further.
    pub fn report(&self, name: &str) -> Result<Option<Report>, JudgeError> {
        let own = self.failure.testimony.judge.compiler().report_name();
        match own.is_some_and(|it| Path::new(it).extension() == Path::new(name).extension()) {
            true => self.failure.report(Some(name)),
            false => Ok(None),
        }
    }
}

/// Why a program cannot be reduced.
#[derive(Debug, thiserror::Error)]
pub enum ReduceError {
    /// A judge could not be heard.
    #[error(transparent)]
    Judge(#[from] JudgeError),
    /// A judge could no longer be heard, as after an interrupt, and the reduction is unfinished.
    #[error("{error}")]
    Stopped {
        /// The simplest program that was seen to fail.
        best: Box<Program>,
        /// What stopped the reduction.
        error: JudgeError,
    },
    /// The program has errors.
    #[error("{}", .0.first())]
    Invalid(Diagnostics),
    /// There is no failure.
    #[error("the judges agree on this program, so there is nothing to reduce")]
    Agreed,
    /// The program is IR that relies on something unspecified.
    #[error("the program relies on something unspecified, so no judge is wrong about it")]
    Unspecified,
    /// Some judge was skipped, or cut short by a limit.
    #[error("{judge} was not judged, so there is nothing to reduce: {reason}")]
    Inconclusive {
        /// Its name.
        judge: String,
        /// How its run ended.
        reason: String,
    },
    /// The failure went away.
    #[error(
        "the failure does not repeat, or needs the program's comments or layout, which reduction drops"
    )]
    Lost,
}

/// Reduces `program`, on which `judges` disagree, keeping the first one's failure.
///
/// Five times a second, `watch` gets the smallest program that has been seen to fail, and the number
/// of tests so far.
pub fn reduce_program(
    program: &Program,
    judges: &[Judge],
    limits: Limits,
    mut watch: impl FnMut(&Program, u64) + Send,
) -> Result<Reduced, ReduceError> {
    let mut trial = Trial::new(program.clone(), limits)?;
    if let Ending::Diagnosed(errors) = &trial.reference().ending {
        return Err(ReduceError::Invalid(errors.clone()));
    }
    let lowered = trial
        .module()
        .and_then(|module| Subject::read(module.clone()));
    let lowered =
        lowered.filter(|it| it.language() != program.language && program.language.has_lowering());
    for subject in Subject::read(program.clone()).into_iter().chain(lowered) {
        if let Some(failure) = first_failure(&subject, judges, limits)? {
            let (running, done) = mpsc::channel::<()>();
            let reduced = thread::scope(|scope| {
                let (failure, watch) = (&failure, &mut watch);
                scope.spawn(move || {
                    while done.recv_timeout(WATCH_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                        watch(
                            &failure.so_far().subject.program(),
                            failure.smallest.tests(),
                        );
                    }
                });
                let _running = running;
                reduce_failure(failure, limits)
            });
            return reduced.map_err(|Stopped { best, error }| {
                let best = Box::new(best.program());
                ReduceError::Stopped { best, error }
            });
        }
    }
    let verdict = trial.hear(judges)?;
    let doubt = |judge: &Judge| {
        let (judge, reason) = (judge.name().to_owned(), verdict.doubt_about(judge.name())?);
        Some(ReduceError::Inconclusive { judge, reason })
    };
    Err(match verdict.standing() {
        _ if verdict.is_unspecified => ReduceError::Unspecified,
        Standing::Dissents(_) => ReduceError::Lost,
        _ => judges.iter().find_map(doubt).unwrap_or(ReduceError::Agreed),
    })
}

fn reduce_failure(
    failure: &Failure,
    limits: Limits,
) -> Result<Reduced, Stopped<Subject, JudgeError>> {
    let stopped = |error| Stopped {
        best: failure.so_far().subject,
        error,
    };
    let mut failure = failure
        .clone()
        .sampled()
        .map_err(stopped)?
        .try_reduced(Aim::Present)?;
    if failure.repeats.is_some() {
        failure = failure.sampled().map_err(stopped)?;
    }
    let best = failure.subject.clone();
    let described = failure.with_least_settings().and_then(|failure| {
        Ok(Reduced {
            program: best.program(),
            blame: failure.blame(failure.pass()?.as_ref()),
            verdict: failure.verdict(&mut best.trial(limits)?, &failure.culprit.judges())?,
            repeats: failure.repeats,
            failure,
        })
    });
    described.map_err(|error| Stopped { best, error })
}

fn first_failure(
    subject: &Subject,
    judges: &[Judge],
    limits: Limits,
) -> Result<Option<Failure>, JudgeError> {
    let mut triage = Triage::new(limits);
    let attempts = if judges.iter().any(Judge::is_costly) {
        ATTEMPTS
    } else {
        1
    };
    for _ in 0..attempts {
        if triage.failures.is_empty() {
            triage.add(subject, judges)?;
        }
    }
    Ok(triage.failures.into_iter().next())
}
