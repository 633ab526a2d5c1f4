//! From a verdict with dissent to failures that are confirmed, blamed, reduced and named.
//!
//! A failure's id depends on its program and on nothing that was found before. That is what lets
//! shards, threads and resumed campaigns agree.

mod blame;
mod essence;
mod file;
mod parts;
mod symptom;

use std::sync::Arc;
use std::time::Duration;

use tribunal_conformance::{JudgeError, Limits, Trial, Verdict};

use crate::clif::{self, ReducibleFile};
use crate::known::Register;
use crate::reduce::{Reducible, Stopped, try_reduce};
use crate::subject::{Subject, source_trial};
use crate::{ReducibleModule, SourceProgram, settings};
pub(crate) use blame::{Culprit, blames_interpreter};
pub use file::{ReduceError, Reduced, reduce_program};
pub(crate) use parts::Examination;
pub(crate) use symptom::Symptom;

/// A reduction tests hundreds of programs, and cannot wait long for each that hangs.
const REDUCING_PATIENCE: Duration = Duration::from_millis(5);
const REDUCING_TIMEOUT: Duration = Duration::from_millis(500);
const REDUCING_COMPILE_PATIENCE: Duration = Duration::from_millis(60);
const REDUCING_COMPILE_TIMEOUT: Duration = Duration::from_secs(2);

/// A confirming run waits this many times as long as the first.
const CONFIRMING_PATIENCE: u32 = 4;

/// A program on which some part has been seen to fail, twice.
#[derive(Clone)]
pub(crate) struct Failure {
    pub(crate) subject: Subject,
    pub(crate) culprit: Culprit,
    pub(crate) symptom: Symptom,
    /// How it ended, with all that a compiler said.
    pub(crate) words: String,
    pub(crate) limits: Limits,
}

/// How far a reduction goes, and what it may let change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// Far enough to tell the fault. A crash or a hang may turn into a wrong answer, which is what
    /// the same fault gives in most programs, and is far quicker to test.
    Classify,
    /// As far as it can, with the same symptom.
    Present,
}

/// The group that a failure belongs to.
#[derive(Clone)]
pub(crate) struct Class {
    pub(crate) id: String,
    /// What the failures of the group have in common.
    pub(crate) essence: String,
    /// The failure as it was when that became clear.
    pub(crate) witness: Failure,
    /// Its name in the register, if it is there.
    pub(crate) known: Option<String>,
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
        let Some(Self {
            culprit: Culprit::Backend(judge),
            symptom: Symptom::NoCode(_),
            words,
            ..
        }) = &failure
        else {
            return Ok(failure);
        };
        let Some(trusting) =
            settings::without_verifier(judge).filter(|_| words.contains(symptom::VERIFIER_ERROR))
        else {
            return Ok(failure);
        };
        let worse = Self::confirmed(subject.clone(), Culprit::Backend(trusting), limits)?;
        Ok(worse
            .filter(|it| !matches!(it.symptom, Symptom::NoCode(_)))
            .or(failure))
    }

    pub(crate) fn confirmed(
        subject: Subject,
        culprit: Culprit,
        limits: Limits,
    ) -> Result<Option<Self>, JudgeError> {
        let symptom = blame::confirm(&subject, &culprit, limits)?;
        Ok(symptom.map(|(symptom, words)| Self {
            subject,
            culprit,
            symptom,
            words,
            limits,
        }))
    }

    pub(crate) fn classify(&self, register: &Register) -> Result<Class, JudgeError> {
        let mut witness = self.isolated()?;
        let essence = match &self.symptom {
            Symptom::NoCode(gist) => gist.clone(),
            _ => {
                witness = witness.reduced(Aim::Classify)?;
                match &witness.subject {
                    Subject::Source(source, _) => source.essence(),
                    Subject::Module(module) => essence::essence(module),
                    Subject::Clif(file) => clif::essence(&file.functions),
                }
            }
        };
        let mut fault = register.fault_of(&witness)?;
        // The instruction that the compiler stumbles on may be one that its optimiser makes.
        if fault.is_none()
            && matches!(self.symptom, Symptom::NoCode(_))
            && register.knows_the_words(&witness)
        {
            witness = witness.reduced(Aim::Classify)?;
            fault = register.fault_of(&witness)?;
        }
        let name = fault.map_or(essence.clone(), |name| format!("known as {name}"));
        let id = fingerprint(&format!("{}\n{name}", self.culprit.family()));
        let known = fault
            .or_else(|| register.name_of_id(&id))
            .map(str::to_owned);
        Ok(Class {
            id,
            essence,
            witness,
            known,
        })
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

    /// The same failure on the simplest program that can be found.
    pub(crate) fn reduced(&self, aim: Aim) -> Result<Self, JudgeError> {
        self.try_reduced(aim).map_err(|stopped| stopped.error)
    }

    /// As [`reduced`](Self::reduced), but an error comes with what had been reached.
    fn try_reduced(&self, aim: Aim) -> Result<Self, Stopped<Subject, JudgeError>> {
        let best = match &self.subject {
            Subject::Source(source, modules) => {
                let trial = |it: &SourceProgram, limits| source_trial(it, modules, limits);
                let subject = |it| Subject::Source(Arc::new(it), Arc::clone(modules));
                self.shrink(SourceProgram::clone(source), aim, trial, subject)?
            }
            Subject::Module(module) => {
                let Some(module) = ReducibleModule::new(module.as_ref().clone()) else {
                    return Ok(self.clone());
                };
                let module = if aim == Aim::Classify {
                    module.rough()
                } else {
                    module
                };
                let trial = |it: &ReducibleModule, limits| {
                    Ok(Trial::of_module(it.module().clone(), limits))
                };
                let subject = |it: ReducibleModule| Subject::Module(Arc::new(it.module().clone()));
                self.shrink(module, aim, trial, subject)?
            }
            Subject::Clif(file) => {
                let file = ReducibleFile::new(Arc::clone(file), aim == Aim::Classify);
                let trial =
                    |it: &ReducibleFile, limits| Trial::of_clif(Arc::clone(it.file()), limits);
                let subject = |it: ReducibleFile| Subject::Clif(Arc::clone(it.file()));
                self.shrink(file, aim, trial, subject)?
            }
        };
        // The haste of a reduction must not be all that convicts the result.
        match Self::confirmed(best.clone(), self.culprit.clone(), self.limits) {
            Ok(confirmed) => Ok(confirmed.unwrap_or_else(|| self.clone())),
            Err(error) => Err(Stopped { best, error }),
        }
    }

    fn shrink<P: Reducible>(
        &self,
        program: P,
        aim: Aim,
        trial: impl Fn(&P, Limits) -> Result<Trial, JudgeError> + Sync,
        subject: impl Fn(P) -> Subject,
    ) -> Result<Subject, Stopped<Subject, JudgeError>> {
        let limits = self.reducing_limits();
        let reduced = try_reduce(program, |candidate| {
            let testimony = self.culprit.examine(&mut trial(candidate, limits)?)?;
            Ok(match testimony.as_ref().and_then(Symptom::of) {
                Some(Symptom::WrongAnswer) if aim == Aim::Classify => true,
                symptom => symptom.as_ref() == Some(&self.symptom),
            })
        });
        reduced.map(&subject).map_err(|Stopped { best, error }| {
            let best = subject(best);
            Stopped { best, error }
        })
    }

    fn reducing_limits(&self) -> Limits {
        let mut limits = self.limits.with_patience(REDUCING_PATIENCE);
        if self.symptom == Symptom::Runaway {
            limits.timeout = limits.timeout.min(REDUCING_TIMEOUT);
        }
        if self.symptom.is_compiler_hang() {
            limits.compile_patience = limits.compile_patience.min(REDUCING_COMPILE_PATIENCE);
        }
        limits.compile_timeout = limits.compile_timeout.min(REDUCING_COMPILE_TIMEOUT);
        limits
    }

    /// The failure with its backend given just the settings that matter.
    pub(crate) fn with_settings_that_matter(mut self) -> Result<Self, JudgeError> {
        if let Culprit::Backend(judge) = &self.culprit {
            let judge = settings::that_matter(judge, |judge| {
                let culprit = Culprit::Backend(judge.clone());
                let testimony = culprit.examine(&mut self.subject.trial(self.limits)?)?;
                Ok(testimony
                    .as_ref()
                    .and_then(Symptom::of)
                    .is_some_and(|it| it.is_like(&self.symptom)))
            })?;
            self.culprit = Culprit::Backend(judge);
        }
        Ok(self)
    }
}

/// The FNV-1a hash, which unlike the standard library's is fixed for ever.
pub(crate) fn hash(text: &str) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    text.bytes().fold(0xcbf2_9ce4_8422_2325, step)
}

fn fingerprint(text: &str) -> String {
    let hash = hash(text);
    format!("{:012x}", (hash ^ hash >> 48) & 0xffff_ffff_ffff)
}
