//! What sets off a fault, beyond its essence: so that two faults in one operation are two findings.

use std::collections::BTreeSet;
use std::fmt;

use serde::{Deserialize, Serialize};
use tribunal_conformance::{JudgeError, Symptom};

use super::Failure;
use crate::programs::subject::Subject;

/// A reduced program with more numbers than this needs no one of them in particular.
const MOST_LITERALS: usize = 4;

/// An edited program that takes more steps than this has come to loop for ever.
const FUEL: u64 = 2_000_000;

/// Other numbers to try for one: of the other parity, with the same low bits, and far off.
const STAND_INS: [fn(u64) -> Option<u64>; 3] = [
    |it| it.checked_add(1),
    |it| it.checked_mul(2),
    |it| it.checked_mul(3)?.checked_add(1),
];

/// What all the failures of a finding need, beyond its essence.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Trigger {
    /// The kind of symptom, such as `crash`.
    pub symptom: String,
    /// The types at which the operations of the essence are.
    pub types: BTreeSet<String>,
    /// The numbers that no other can stand for. They are looked for in a compiler that is a program of its own.
    pub literals: BTreeSet<u64>,
}

/// Such as `i32, the literal 2`, or nothing.
impl fmt::Display for Trigger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let literals = self.literals.iter().map(|it| format!("the literal {it}"));
        let parts = Vec::from_iter(self.types.iter().cloned().chain(literals));
        f.write_str(&parts.join(", "))
    }
}

pub(crate) fn kind_of(symptom: &Symptom) -> &'static str {
    match symptom {
        Symptom::WrongAnswer => "wrong-answer",
        Symptom::WrongTrap => "wrong-trap",
        Symptom::Runaway => "runaway",
        Symptom::Crash => "crash",
        Symptom::NoCode(_) => "no-code",
    }
}

/// The type of each operation of the essence, and of its first operand where that differs.
fn types(subject: &Subject) -> BTreeSet<String> {
    let (essence, mut types) = (subject.essence(), BTreeSet::new());
    for line in subject.outline() {
        let (head, operands) = line.split_once(' ').unwrap_or((&line, ""));
        let (operation, result) = head.split_once('.').unwrap_or((head, ""));
        if !essence.split(' ').any(|it| it == operation) {
            continue;
        }
        let first = operands.split(',').next().unwrap_or_default();
        let operand = first.rsplit([' ', '.', ':']).next().unwrap_or_default();
        let is_type = |it: &&str| {
            it.get(1..)
                .is_some_and(|it| it.starts_with(char::is_numeric))
        };
        // The operand of a load is an address.
        let own = [result, operand]
            .into_iter()
            .take(if operation == "load" { 1 } else { 2 });
        types.extend(own.filter(is_type).map(str::to_owned));
    }
    types
}

impl Failure {
    /// That of a failure which has been reduced.
    pub(super) fn trigger(&self) -> Result<Trigger, JudgeError> {
        let mut literals = self.subject.literal_values();
        literals.retain(|&it| it > 1);
        if literals.len() > MOST_LITERALS || !self.culprit.is_costly() {
            literals.clear();
        }
        let mut needed = BTreeSet::new();
        for literal in literals {
            if self.needs_literal(literal)? {
                needed.insert(literal);
            }
        }
        Ok(Trigger {
            symptom: kind_of(&self.symptom).to_owned(),
            types: types(&self.subject),
            literals: needed,
        })
    }

    fn needs_literal(&self, literal: u64) -> Result<bool, JudgeError> {
        let variants = self.with_other_literals(&BTreeSet::from([literal]))?;
        for variant in &variants {
            if self.is_shown_by(variant)? {
                return Ok(false);
            }
        }
        Ok(variants.len() > 1)
    }

    /// The failure with other numbers in place of `literals`, if it does not go with them.
    pub(crate) fn without_literals(
        &self,
        literals: &BTreeSet<u64>,
    ) -> Result<Option<Self>, JudgeError> {
        for variant in self.with_other_literals(literals)? {
            if variant.literal_values().is_disjoint(literals) {
                return match self.is_shown_by(&variant)? {
                    true => self.on(variant),
                    false => Ok(None),
                };
            }
        }
        Ok(None)
    }

    /// Whether it fails in the same way with 0 or 1 for one of its numbers, or without that number's
    /// sign. A program that has been reduced for this very fault does not.
    pub(super) fn fails_with_simpler_literals(&self) -> Result<bool, JudgeError> {
        let text = self.subject.text();
        for (place, value) in self.subject.literals() {
            let (before, after) = (&text[..place.start], &text[place.end..]);
            let smaller = (0..value.min(2)).map(|it| format!("{before}{it}{after}"));
            let unsigned = before
                .strip_suffix('-')
                .map(|it| format!("{it}{value}{after}"));
            for text in smaller.chain(unsigned) {
                if let Some(variant) = self.edited(text)?
                    && self
                        .test(&variant, self.limits)?
                        .is_some_and(|it| it.symptom == self.symptom)
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn is_shown_by(&self, subject: &Subject) -> Result<bool, JudgeError> {
        let answer = self.test(subject, self.limits)?;
        Ok(answer.is_some_and(|it| it.symptom.is_like(&self.symptom)))
    }

    /// The valid programs that have a stand-in wherever this one has one of `literals`.
    fn with_other_literals(&self, literals: &BTreeSet<u64>) -> Result<Vec<Subject>, JudgeError> {
        let mut places = self.subject.literals();
        places.retain(|(_, value)| literals.contains(value));
        let variant = |stand_in: &fn(u64) -> Option<u64>| {
            let mut text = self.subject.text();
            for (place, value) in places.iter().rev() {
                text.replace_range(place.clone(), &stand_in(*value)?.to_string());
            }
            self.edited(text).transpose()
        };
        STAND_INS.iter().filter_map(variant).collect()
    }

    /// The program with another `text`, if that is valid and ends.
    fn edited(&self, text: String) -> Result<Option<Subject>, JudgeError> {
        let mut program = self.subject.program();
        program.text = text;
        let Some(subject) = Subject::read(program) else {
            return Ok(None);
        };
        let trial = subject.trial(self.limits.with_fuel(FUEL))?;
        Ok(trial.reference().ending.is_complete().then_some(subject))
    }
}

#[cfg(test)]
mod tests {
    use tribunal_frontend::{Language, Program};

    use super::*;

    #[test]
    fn the_types_are_those_of_the_essence() {
        let cases = [
            ("f16", "f16", "fmin v0, v0", "f16"),
            ("f32", "f32", "fmin v0, v0", "f32"),
            ("f32", "i8", "fcmp lt v0, v0", "f32 i8"),
            ("i64", "i8x4", "load.i8x4 v0", "i8x4"),
        ];
        for (from, to, instruction, expected) in cases {
            let text = format!(
                "function %f({from}) -> {to} fast {{\nblock0(v0: {from}):\nv1 = {instruction}\nreturn v1\n}}"
            );
            let subject = Subject::read(Program::new(Language::Clif, "f.clif", text)).unwrap();
            assert_eq!(Vec::from_iter(types(&subject)).join(" "), expected);
        }
    }
}
