//! Undoes a reduction that has slipped from one fault to another.
//!
//! A reducer keeps whatever still fails, and so may turn a program that shows a new fault into one that
//! shows a known one. Where it has brought in what the known fault needs, it starts again without that.

use std::collections::BTreeSet;

use tribunal_conformance::JudgeError;

use super::known::operation;
use super::{Aim, Class, Failure};
use crate::Register;
use crate::programs::ir::computes_any;
use crate::programs::subject::Subject;

/// What a reduction must not bring in, beyond features.
#[derive(Clone, Default)]
pub(crate) struct Shunned {
    literals: BTreeSet<u64>,
    /// Operations with their types, such as `iadd.i8x4`.
    operations: BTreeSet<String>,
}

impl Failure {
    pub(super) fn shuns(&self, candidate: &Subject) -> Result<bool, JudgeError> {
        let Shunned {
            literals,
            operations,
        } = &self.shunned;
        let is_shunned = |line: &String| operations.contains(operation(line));
        Ok(
            !literals.is_empty() && !candidate.literal_values().is_disjoint(literals)
                || !operations.is_empty() && self.outline_of(candidate)?.iter().any(is_shunned),
        )
    }

    /// This failure reduced to another fault, if it has only come to be in `class` by slipping.
    pub(super) fn reduced_without_slipping(
        &self,
        class: &Class,
        register: &Register,
    ) -> Result<Option<Self>, JudgeError> {
        if let Some(other) = self.with_own_symptom(class)? {
            Ok(Some(other))
        } else if class.known.is_none() {
            Ok(None)
        } else if let Some(other) = self.with_own_operations(class, register)? {
            Ok(Some(other))
        } else {
            self.with_own_literals(class)
        }
    }

    /// Wrong code may crash by chance, but then it takes more to show that than a wrong answer.
    fn with_own_symptom(&self, class: &Class) -> Result<Option<Self>, JudgeError> {
        let is_wanted = class.cause.is_some() || class.known.is_some() && self.culprit.is_costly();
        if !is_wanted || self.symptom == class.witness.symptom || self.symptom.is_slow() {
            return Ok(None);
        }
        let (other, slipped) = (self.reduced(Aim::Present)?, &class.witness.subject);
        let is_as_simple = other.subject.essence() == slipped.essence()
            && other.subject.literals().len() <= slipped.literals().len();
        Ok(is_as_simple.then_some(other))
    }

    fn with_own_operations(
        &self,
        class: &Class,
        register: &Register,
    ) -> Result<Option<Self>, JudgeError> {
        let mut failure = self.clone();
        failure.shunned.operations = register.brought_in(&class.witness, self)?;
        match failure.shunned.operations.is_empty() {
            true => Ok(None),
            false => failure.reduced(Aim::Classify).map(Some),
        }
    }

    /// A program that works out one of the known fault's numbers is taken to show that fault.
    fn with_own_literals(&self, class: &Class) -> Result<Option<Self>, JudgeError> {
        let literals = class.trigger.as_ref().map(|it| &it.literals);
        let Some(literals) = literals.filter(|it| !it.is_empty()) else {
            return Ok(None);
        };
        let Some(mut failure) = self.without_literals(literals)? else {
            return Ok(None);
        };
        failure.shunned.literals.clone_from(literals);
        let other = failure.reduced(Aim::Present)?;
        let trial = other.subject.trial(other.limits)?;
        Ok(trial
            .module()
            .is_some_and(|it| !computes_any(it, literals))
            .then_some(other))
    }
}
