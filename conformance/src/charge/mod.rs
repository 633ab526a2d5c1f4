//! One compiler's failure on one program, and the experiments that narrow the blame for it.

mod bisection;
mod minimise;
mod symptom;

use std::sync::Arc;

use tribunal_ir::Module;

use crate::compilers::{Intake, Switch};
use crate::{Exhibit, Expectation, Judge, JudgeError, Limits, Outcome, Testimony, Trial, Verdict};
pub use minimise::halving_runs;
pub(crate) use minimise::most_dispensable;
pub use symptom::Symptom;

/// One compiler's failure on one program.
#[derive(Clone)]
pub struct Charge {
    /// The program.
    pub exhibit: Exhibit,
    /// What it should do, if that is known without the reference.
    pub expectation: Option<Expectation>,
    /// The failing outcome, and the judge that gave it.
    pub testimony: Testimony,
    /// What another failure needs in order to count as this one.
    pub symptom: Symptom,
    /// The limits of each run.
    pub limits: Limits,
    /// The runs that a program has to pass before it is taken not to fail.
    pub attempts: u32,
}

/// What a compiler's maintainers are sent.
#[derive(Clone, Debug)]
pub struct Report {
    /// The name and text of each file. The first stands alone.
    pub files: Vec<(String, String)>,
    /// The check that it has not passed, if there is one.
    pub doubt: Option<String>,
}

impl Verdict {
    /// The last judge's testimony, if that judge is to blame for being wrong. It is not where it was
    /// given the same faulty lowering as the reference.
    pub fn last_fault(mut self) -> Option<Testimony> {
        let is_lowering_sound = self.reference().fault().is_none();
        let last = self.testimonies.pop().filter(|it| it.fault().is_some())?;
        (is_lowering_sound || last.intake == Intake::Verbatim).then_some(last)
    }
}

impl Charge {
    /// The judge at fault.
    pub fn judge(&self) -> &Judge {
        &self.testimony.judge
    }

    fn trial(&self) -> Result<Trial, JudgeError> {
        Ok(Trial::new(self.exhibit.clone(), self.limits)?.expecting(self.expectation.clone()))
    }

    /// The IR as the judge is given it, if there is any.
    pub fn module(&self) -> Result<Option<Arc<Module>>, JudgeError> {
        self.trial()?.module_for(self.judge())
    }

    /// What the program should do for its judge, whose target may decide that.
    pub(crate) fn right_outcome(&self) -> Result<Outcome, JudgeError> {
        Ok(self.trial()?.reference_for(self.testimony.reading))
    }

    /// A like failure of `judge` on the same program, if there is one.
    pub fn against(&self, judge: &Judge) -> Result<Option<Self>, JudgeError> {
        for _ in 0..self.attempts {
            let mut trial = self.trial()?;
            let Some(testimony) = trial.hear(std::slice::from_ref(judge))?.last_fault() else {
                continue;
            };
            if let Some(symptom) =
                Symptom::of(&testimony, trial.source()).filter(|it| it.is_like(&self.symptom))
            {
                return Ok(Some(Self {
                    testimony,
                    symptom,
                    ..self.clone()
                }));
            }
        }
        Ok(None)
    }

    /// A like failure of the same judge on another program, if there is one.
    pub fn on(&self, exhibit: Exhibit) -> Result<Option<Self>, JudgeError> {
        self.retry(exhibit, self.judge())
    }

    /// A like failure of `judge` on another program, if there is one.
    pub fn retry(&self, exhibit: Exhibit, judge: &Judge) -> Result<Option<Self>, JudgeError> {
        let moved = Self {
            exhibit,
            expectation: None,
            ..self.clone()
        };
        moved.against(judge)
    }

    /// A like failure under other `options`. Those that the compiler refuses say nothing.
    fn under(&self, options: &[String]) -> Result<Option<Self>, JudgeError> {
        match self
            .judge()
            .with_options(options)
            .map(|judge| self.against(&judge))
        {
            Err(_) | Ok(Err(JudgeError::SetUp { .. })) => Ok(None),
            Ok(shown) => shown,
        }
    }

    /// Those of its compiler's [pins](crate::compilers::Settings::pins) that change the code for this program.
    pub fn pins(&self) -> Result<Vec<String>, JudgeError> {
        let (judge, mut needed) = (self.judge(), Vec::new());
        let pins = judge.compiler().settings().pins;
        if pins.is_empty() {
            return Ok(needed);
        }
        let program = match self.testimony.intake {
            Intake::Lowered => self
                .module()?
                .and_then(|it| judge.compiler().translate(&it)),
            Intake::Untouched | Intake::Verbatim => Some(self.exhibit.clone()),
        };
        let code = |pins: &[Switch]| {
            let unpinned = judge.with_defaults(pins.iter().map(|it| it.off.clone()));
            let listings = program
                .as_ref()
                .map(|it| unpinned.compiler().listings(it, self.limits));
            listings.unwrap_or(Ok(None))
        };
        // Some extensions are used only together, so they are added one to another.
        let (own, mut harmless) = (code(&[])?, Vec::new());
        for pin in pins {
            harmless.push(pin);
            if own.is_none() || code(&harmless)? != own {
                needed.extend(harmless.pop().map(|it| it.on));
            }
        }
        Ok(needed)
    }

    /// The compiler's own report on it, if it writes one. See [`Compiler::report`](crate::compilers::Compiler::report).
    pub fn report(
        &self,
        name: &str,
        reduce: &dyn Fn(Self) -> Result<Self, JudgeError>,
    ) -> Result<Option<Report>, JudgeError> {
        self.judge().compiler().report(self, name, reduce)
    }
}
