//! Reduces a program that a user supplies.

use std::sync::Arc;

use tribunal_conformance::{Ending, Judge, JudgeError, Limits, Standing, Trial, Verdict};
use tribunal_frontend::clif::TestFile;
use tribunal_frontend::{Diagnostics, Language, Program};

use super::{Aim, Examination, Failure};
use crate::SourceProgram;
use crate::reduce::Stopped;
use crate::subject::Subject;

/// The simplest program found that fails as another does.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reduced {
    /// The program. It is IR if the failure did not survive reading the source into a tree.
    pub program: Program,
    /// `frontend`, `pass NAME`, or a backend with the settings that matter.
    pub blame: String,
    /// What the reference and the judge at fault make of it.
    pub verdict: Verdict,
}

/// Why a program cannot be reduced.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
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
    /// A limit cut some judge short.
    #[error("a limit cut the program short, so no judge is known to be wrong about it")]
    Inconclusive,
    /// The failure went away.
    #[error(
        "the failure does not repeat, or needs the program's comments or layout, which reduction drops"
    )]
    Lost,
}

/// Reduces `program`, on which `judges` disagree, keeping the first one's failure.
pub fn reduce_program(
    program: &Program,
    judges: &[Judge],
    limits: Limits,
) -> Result<Reduced, ReduceError> {
    let mut trial = Trial::new(program.clone(), limits)?;
    if let Ending::Diagnosed(errors) = &trial.reference().ending {
        return Err(ReduceError::Invalid(errors.clone()));
    }
    let lowered = trial
        .module()
        .map(|module| Subject::Module(Arc::new(module.clone())));
    for subject in as_clif(program)
        .or_else(|| as_source(program))
        .into_iter()
        .chain(lowered)
    {
        if let Some(failure) = first_failure(&subject, judges, limits)? {
            return reduce_failure(&failure, limits).map_err(|Stopped { best, error }| {
                let best = Box::new(best.program());
                ReduceError::Stopped { best, error }
            });
        }
    }
    let verdict = trial.hear(judges)?;
    Err(match verdict.standing() {
        _ if verdict.is_unspecified => ReduceError::Unspecified,
        Standing::Agrees => ReduceError::Agreed,
        Standing::Inconclusive => ReduceError::Inconclusive,
        Standing::Dissents(_) => ReduceError::Lost,
    })
}

fn reduce_failure(
    failure: &Failure,
    limits: Limits,
) -> Result<Reduced, Stopped<Subject, JudgeError>> {
    let failure = failure.try_reduced(Aim::Present)?;
    let best = failure.subject.clone();
    let described = failure.with_settings_that_matter().and_then(|failure| {
        Ok(Reduced {
            program: best.program(),
            blame: failure.culprit.to_string(),
            verdict: best.trial(limits)?.hear(&failure.culprit.judges())?,
        })
    });
    described.map_err(|error| Stopped { best, error })
}

fn as_clif(program: &Program) -> Option<Subject> {
    let file = (program.language == Language::Clif).then(|| TestFile::parse(program).ok())??;
    Some(Subject::Clif(file.into()))
}

fn as_source(program: &Program) -> Option<Subject> {
    let modules = program.module_files();
    let source = SourceProgram::read(program.language, &program.text).ok()?;
    Some(Subject::Source(
        Arc::new(source.with_modules(&modules).ok()?),
        modules.into(),
    ))
}

fn first_failure(
    subject: &Subject,
    judges: &[Judge],
    limits: Limits,
) -> Result<Option<Failure>, JudgeError> {
    let is_ir = subject.language() == Language::Ir;
    let takes_it = |judge: &&Judge| !is_ir || judge.supports(Language::Ir);
    let judges: Vec<_> = judges.iter().filter(takes_it).cloned().collect();
    let mut examination = Examination::new(limits);
    examination.add(subject, &judges, &|| {})?;
    Ok(examination.failures.into_iter().next())
}
