//! Works out from a verdict which parts are at fault.

use std::fmt;

use tribunal_conformance::compilers::Intake;
use tribunal_conformance::{
    Judge, JudgeError, Limits, OddOneOut, Optimisation, Symptom, Testimony, Trial, Verdict,
};
use tribunal_frontend::Language;
use tribunal_ir::opt::Pass;

use crate::programs::subject::Subject;

/// A part that can be at fault, with the judges that show whether it is.
#[derive(Clone)]
pub(crate) enum Culprit {
    Frontend,
    /// The reference itself, which these judges outvote.
    Interpreter(Vec<Judge>),
    /// The last of these passes.
    Pass(Vec<Pass>),
    Backend(Judge),
}

impl Culprit {
    /// The judges to hear, beyond the reference.
    pub(crate) fn judges(&self) -> Vec<Judge> {
        match self {
            Self::Frontend => Vec::new(),
            Self::Interpreter(judges) => judges.clone(),
            Self::Pass(passes) => vec![interpreter_after(passes)],
            Self::Backend(judge) => vec![judge.clone()],
        }
    }

    /// What the culprit did wrong in `trial`, if anything.
    pub(crate) fn examine(&self, trial: &mut Trial) -> Result<Option<Testimony>, JudgeError> {
        let verdict = trial.hear(&self.judges())?;
        Ok(match self {
            Self::Interpreter(_) if !blames_interpreter(&verdict) => None,
            Self::Frontend | Self::Interpreter(_) => verdict.dissenters().next().cloned(),
            Self::Pass(_) | Self::Backend(_) => verdict.last_fault(),
        })
    }

    /// As [`examine`](Self::examine), with the symptom.
    pub(crate) fn observe(
        &self,
        trial: &mut Trial,
    ) -> Result<Option<(Symptom, Testimony)>, JudgeError> {
        let testimony = self.examine(trial)?;
        Ok(testimony.and_then(|it| Some((Symptom::of(&it, trial.source())?, it))))
    }

    pub(crate) fn is_costly(&self) -> bool {
        matches!(self, Self::Backend(judge) if judge.is_costly())
    }

    /// The same charge in terms of IR alone: the module that the culprit was handed, and the culprit
    /// with no passes before it.
    pub(crate) fn isolate(
        &self,
        subject: &Subject,
        limits: Limits,
    ) -> Result<Option<(Subject, Self)>, JudgeError> {
        let mut trial = subject.trial(limits)?;
        let takes_ir = |judge: &Judge| {
            [subject.language(), Language::Ir]
                .iter()
                .all(|&it| judge.intake(it) == Some(Intake::Lowered))
        };
        let (before, alone) = match self {
            Self::Frontend => return Ok(None),
            Self::Backend(judge) if !takes_ir(judge) => return Ok(None),
            // Those who outvote it may never have seen the lowering.
            Self::Interpreter(_) if subject.is_foreign() => return Ok(None),
            // Only a module that the interpreter finishes can be reduced.
            Self::Interpreter(_) if !trial.reference().ending.is_complete() => return Ok(None),
            Self::Interpreter(_) => (&[][..], self.clone()),
            Self::Pass(passes) => {
                let (before, last) = passes.split_at(passes.len() - 1);
                (before, Self::Pass(last.to_vec()))
            }
            Self::Backend(judge) => {
                let alone = judge.clone().optimised(Optimisation::None);
                (judge.optimisation().passes(), Self::Backend(alone))
            }
        };
        let module = trial.module_for(&interpreter_after(before))?;
        Ok(module.map(|module| (Subject::new(module), alone)))
    }

    /// Its name without any settings, which differ between the programs that show one fault.
    pub(crate) fn label(&self) -> String {
        match self {
            Self::Backend(judge) => judge.label(),
            _ => self.to_string(),
        }
    }
}

impl fmt::Display for Culprit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Frontend => formatter.write_str("frontend"),
            Self::Interpreter(_) => formatter.write_str(Judge::interpreter().name()),
            Self::Pass(passes) => write!(formatter, "pass {}", passes[passes.len() - 1]),
            Self::Backend(judge) => formatter.write_str(judge.name()),
        }
    }
}

fn interpreter_after(passes: &[Pass]) -> Judge {
    Judge::interpreter().optimised(Optimisation::Passes(passes.to_vec()))
}

pub(crate) fn blames_interpreter(verdict: &Verdict) -> bool {
    let name = verdict.reference().judge.name();
    let is_alone = verdict
        .dissenters()
        .any(|it| it.judge.optimisation().passes().is_empty());
    is_alone && verdict.odd_one_out() == Some(OddOneOut::Backend(name.to_owned()))
}

/// Each part that the dissent in `verdict` points to, once.
pub(crate) fn suspects(trial: &mut Trial, verdict: &Verdict) -> Result<Vec<Culprit>, JudgeError> {
    let mut suspects = Vec::new();
    if blames_interpreter(verdict) {
        let others = verdict.testimonies[1..].iter().map(|it| it.judge.clone());
        let plain = others.filter(|judge| judge.optimisation().passes().is_empty());
        suspects.push(Culprit::Interpreter(plain.collect()));
    } else if verdict.reference().fault().is_some() {
        suspects.push(Culprit::Frontend);
    }
    let ir_is_sound = suspects.is_empty();
    for Testimony { judge, .. } in verdict.dissenters() {
        let suspect = match judge.reads_source() {
            true => Culprit::Backend(judge.clone()),
            false if ir_is_sound => faulty_pass(trial, judge.optimisation().passes())?
                .unwrap_or_else(|| Culprit::Backend(judge.clone())),
            false => continue,
        };
        if suspects
            .iter()
            .all(|known| known.label() != suspect.label())
        {
            suspects.push(suspect);
        }
    }
    Ok(suspects)
}

/// The first of `passes` after which the interpreter goes wrong, if it does after them all.
fn faulty_pass(trial: &mut Trial, passes: &[Pass]) -> Result<Option<Culprit>, JudgeError> {
    let mut is_faulty = |count: usize| {
        let culprit = Culprit::Pass(passes[..count].to_vec());
        Ok(culprit.examine(trial)?.map(|_| culprit))
    };
    if passes.is_empty() || is_faulty(passes.len())?.is_none() {
        return Ok(None);
    }
    (1..=passes.len())
        .find_map(|count| is_faulty(count).transpose())
        .transpose()
}
