//! From the outcomes of a trial to its verdict.

use tribunal_ir::interp::{self, Resource};

use super::Trial;
use crate::{Ending, Fault, Judge, Outcome, Standing, Testimony, Verdict};

impl Trial {
    pub(super) fn weigh(&self, mut testimonies: Vec<Testimony>) -> Verdict {
        // Where a limit stopped the reference, those who finished can still be compared.
        let mut outcomes = testimonies.iter().map(|testimony| &testimony.outcome);
        let finisher = match self.reference().ending {
            Ending::Exhausted(_) => outcomes.find(|o| o.ending.is_complete()).cloned(),
            _ => None,
        };
        for testimony in &mut testimonies {
            testimony.standing = self.standing(&testimony.judge, &testimony.outcome);
            if let (Some(finisher), None) = (&finisher, &self.expectation) {
                testimony.standing = (testimony.standing).max(testimony.outcome.compare(finisher));
            }
        }
        Verdict {
            testimonies,
            language: self.language(),
            expectation: self.expectation.clone(),
            is_unspecified: false,
        }
    }

    fn standing(&self, judge: &Judge, outcome: &Outcome) -> Standing {
        let reference = self.reference();
        let standing = match &self.expectation {
            None => outcome.compare(reference),
            // What the expectation leaves open, Tribunal's own judges still have to agree on.
            Some(expectation) => match outcome.check(expectation) {
                Standing::Agrees
                    if !judge.reads_source()
                        && reference.ending.is_complete()
                        && reference.check(expectation) == Standing::Agrees =>
                {
                    outcome.compare(reference)
                }
                standing => standing,
            },
        };
        // An interpreter that dies or stalls on an invalid program may never have accepted it.
        let has_not_rejected =
            judge.reads_source() && standing == Standing::Dissents(Fault::AcceptsInvalid);
        Standing::Dissents(match outcome.ending {
            Ending::Crashed(_) if has_not_rejected => Fault::Crash,
            Ending::Exhausted(Resource::Time) if has_not_rejected => Fault::Hang,
            Ending::Exhausted(Resource::Stack)
                if standing == Standing::Inconclusive && self.is_shallow() =>
            {
                Fault::StackOverflow
            }
            _ => return standing,
        })
    }

    /// Withdraws the dissent over how a program ran, if the IR lets it run in more than one way.
    pub(super) fn excuse_the_unspecified(&self, verdict: &mut Verdict) {
        let is_excusable = |t: &Testimony| t.fault().is_some_and(|f| f <= Fault::BadAccess);
        // A test file's driver takes a longer way where a NaN is not the canonical one.
        let allowance = if self.clif.is_some() { 16 } else { 1 };
        let limits = interp::Limits::default()
            .with_fuel(self.steps().saturating_add(1).saturating_mul(allowance))
            .with_output(self.limits.output as u64);
        if verdict.testimonies.iter().any(is_excusable)
            && (self.module()).is_some_and(|module| interp::relies_on_unspecified(module, limits))
        {
            verdict.is_unspecified = true;
            let excused = verdict.testimonies.iter_mut().filter(|t| is_excusable(t));
            excused.for_each(|testimony| testimony.standing = Standing::Inconclusive);
        }
    }
}
