//! Tells a failure of a compiler of source from those that have been found, without reducing it.
//!
//! A message that is known takes no call of the compiler. Anything else is a duplicate if it goes
//! when the known constructs are taken out. A program may show several faults, so what is left is
//! then looked at in the same way.

use std::collections::BTreeSet;

use tribunal_conformance::{Fault, JudgeError};

use super::reduction::Answer;
use super::{Cause, Failure};
use crate::Features;
use crate::programs::subject::Constructs;

#[derive(Clone)]
pub(crate) struct KnownCause {
    /// The finding's id.
    pub(crate) id: String,
    pub(crate) backend: String,
    pub(crate) cause: Cause,
}

#[derive(Clone, Default)]
pub(crate) struct Recognition {
    /// The findings that the program shows.
    pub(crate) ids: BTreeSet<String>,
    /// How it fails beyond those.
    pub(crate) rest: Option<Failure>,
}

fn constructs<'a>(known: impl IntoIterator<Item = &'a &'a KnownCause>) -> Features {
    known
        .into_iter()
        .filter_map(|it| it.cause.construct())
        .collect()
}

impl Failure {
    pub(crate) fn recognise(&self, known: &[KnownCause]) -> Result<Recognition, JudgeError> {
        let backend = self.culprit.label();
        let known = Vec::from_iter(known.iter().filter(|it| it.backend == backend));
        let (Some(_), Some(fault)) = (self.constructs(), self.testimony.fault()) else {
            let rest = Some(self.clone());
            return Ok(Recognition {
                rest,
                ..Recognition::default()
            });
        };
        let (mut program, mut answer) = (
            self.subject.clone(),
            Answer {
                symptom: self.symptom.clone(),
                fault,
            },
        );
        let mut ids = BTreeSet::new();
        // Each round takes out at least one construct for good.
        loop {
            let source = program.constructs().expect("rewording keeps the kind");
            let used = source.features();
            // Neither rewording nor reduction is to bring in what the compiler is known to fail on.
            let without = self.without | (constructs(&known) - used);
            let suspects = suspects(&known, &answer, used);
            let has_same_words = |it: &KnownCause| {
                it.cause.gist.is_some() && it.cause.gist.as_deref() == answer.symptom.gist()
            };
            if let Some(certain) = suspects.iter().find(|it| it.cause.construct().is_none()) {
                ids.insert(certain.id.clone());
                return Ok(Recognition { ids, rest: None });
            } else if suspects.is_empty() {
                let is_original = program.text() == self.subject.text();
                let rest = match is_original {
                    true => Some(self.clone()),
                    false => self.on(program)?,
                };
                let rest = rest.map(|it| Self { without, ..it });
                return Ok(Recognition { ids, rest });
            }
            let rest = source.avoiding(without | constructs(&suspects));
            let next = self.test(&rest, self.limits)?;
            let persists = next
                .as_ref()
                .is_some_and(|it| it.symptom.is_like(&answer.symptom));
            if has_same_words(suspects[0]) {
                ids.insert(suspects[0].id.clone());
            } else if !persists {
                ids.extend(self.culpable(source, without, &suspects, &answer)?);
            }
            match next {
                Some(next) => (program, answer) = (rest, next),
                None => return Ok(Recognition { ids, rest: None }),
            }
        }
    }

    /// Those of `suspects` that the program shows with the others' constructs taken out.
    fn culpable(
        &self,
        program: &dyn Constructs,
        without: Features,
        suspects: &[&KnownCause],
        answer: &Answer,
    ) -> Result<Vec<String>, JudgeError> {
        let mut ids = Vec::new();
        for suspect in suspects.iter().filter(|_| suspects.len() > 1) {
            let others = constructs(suspects) - constructs([suspect]);
            let alone = self.test(&program.avoiding(without | others), self.limits)?;
            if alone.is_some_and(|it| it.symptom.is_like(&answer.symptom)) {
                ids.push(suspect.id.clone());
            }
        }
        if ids.is_empty() {
            ids.push(suspects[0].id.clone());
        }
        Ok(ids)
    }
}

/// The findings that could explain `answer`, for a program that has `used` these features.
fn suspects<'a>(known: &[&'a KnownCause], answer: &Answer, used: Features) -> Vec<&'a KnownCause> {
    let (gist, is_refusal) = (answer.symptom.gist(), answer.fault == Fault::RejectsValid);
    let is_there = |cause: &Cause| match cause.construct() {
        Some(construct) => used.contains(construct),
        None => {
            cause.is_universal && gist.is_none() || gist.is_some() && cause.gist.as_deref() == gist
        }
    };
    let mut possible = Vec::from_iter(known.iter().copied().filter(|it| is_there(&it.cause)));
    // The order in which they were found differs between shards.
    possible.sort_by_key(|it| &it.id);
    match possible
        .iter()
        .find(|it| gist.is_some() && it.cause.gist.as_deref() == gist)
    {
        Some(&same) => vec![same],
        // A parser that lacks a construct words its complaint by what surrounds it.
        None => {
            possible.retain(|it| match gist {
                Some(_) => is_refusal && it.cause.is_refusal,
                None => it.cause.gist.is_none(),
            });
            possible
        }
    }
}
