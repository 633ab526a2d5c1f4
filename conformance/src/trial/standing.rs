//! From the outcomes of a trial to its verdict.

use std::sync::Arc;

use tribunal_ir::interp::{self, Resource};

use super::Trial;
use crate::decision_table::Comparison;
use crate::{Ending, Fault, Judge, Outcome, Standing, Testimony, Verdict};

/// Whether it dissents over how the program ran, and not over whether it compiles.
fn is_excusable(testimony: &Testimony) -> bool {
    testimony.fault().is_some_and(|it| it <= Fault::BadAccess)
}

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
            if let (Some(finisher), None) = (&finisher, &self.reference.expectation) {
                testimony.standing = (testimony.standing).max(testimony.outcome.compare(finisher));
            }
        }
        Verdict {
            testimonies,
            language: self.exhibit.language(),
            expectation: self.reference.expectation.clone(),
            is_unspecified: false,
        }
    }

    fn standing(&self, judge: &Judge, outcome: &Outcome) -> Standing {
        let reference = self.reference();
        let decide = |mut comparison: Comparison| {
            comparison.reads_source = judge.reads_source();
            comparison.is_shallow =
                outcome.ending == Ending::Exhausted(Resource::Stack) && self.reference.is_shallow();
            comparison.decide()
        };
        let beside_reference = || decide(Comparison::with_outcome(outcome, reference));
        let Some(expectation) = &self.reference.expectation else {
            return beside_reference();
        };
        // What the expectation leaves open, Tribunal's own judges still have to agree on.
        match decide(Comparison::with_expectation(outcome, expectation)) {
            Standing::Agrees
                if !judge.reads_source()
                    && reference.ending.is_complete()
                    && reference.check(expectation) == Standing::Agrees =>
            {
                beside_reference()
            }
            standing => standing,
        }
    }

    /// A compiler whose target or settings change what the program means is held to that lowering.
    pub(super) fn weigh_other_readings(&mut self, verdict: &mut Verdict) {
        let Some(foreign) = &self.foreign else { return };
        for testimony in &mut verdict.testimonies {
            let is_heard = !testimony.outcome.ending.is_skipped() && self.reference.module.is_ok();
            let Some(reading) = testimony
                .reading
                .filter(|&it| is_heard && it != foreign.reading())
            else {
                continue;
            };
            let other = self.other_readings.entry(reading).or_insert_with(|| {
                Self::of_foreign(Arc::clone(foreign), reading, self.reference.limits)
            });
            let mut second = other.weigh(vec![other.own_testimony(), testimony.clone()]);
            other.excuse_the_unspecified(&mut second);
            // A program that has no meaning for this target may well crash there.
            if other.reference().ending.is_skipped() && is_excusable(&second.testimonies[1]) {
                second.testimonies[1].standing = Standing::Inconclusive;
                second.is_unspecified = true;
            }
            testimony.standing = second.testimonies[1].standing;
            verdict.is_unspecified |= second.is_unspecified;
        }
    }

    /// Withdraws the dissent over how a program ran, if the IR lets it run in more than one way.
    pub(super) fn excuse_the_unspecified(&self, verdict: &mut Verdict) {
        // A foreign program's driver takes a longer way where a NaN is not the canonical one.
        let allowance = if self.foreign.is_some() { 16 } else { 1 };
        let limits = interp::Limits::default()
            .with_fuel(self.steps().saturating_add(1).saturating_mul(allowance))
            .with_output(self.reference.limits.output as u64);
        if verdict.testimonies.iter().any(is_excusable)
            && (self.module()).is_some_and(|module| interp::relies_on_unspecified(module, limits))
        {
            verdict.is_unspecified = true;
            let excused = verdict.testimonies.iter_mut().filter(|t| is_excusable(t));
            excused.for_each(|testimony| testimony.standing = Standing::Inconclusive);
        }
    }
}
