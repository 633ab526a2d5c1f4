//! The group that a failure belongs to, and its id.

use tribunal_conformance::{Ending, JudgeError, Symptom};

use super::{Aim, Cause, Failure, Trigger, kind_of};
use crate::programs::kinds::numbers;
use crate::{Finding, Register, hash};

/// A function of no more instructions than this is too short to hold a second fault by chance.
const SHORT_FUNCTION: usize = 12;

/// The essence of wrong code that has not been reduced, which may be any fault.
pub(crate) const NOT_REDUCED: &str = "not reduced";

/// The essence and the name of the failures that the baseline has too.
pub(crate) const SHARED: &str = "the baseline fails too";

#[derive(Clone)]
pub(crate) struct Class {
    pub(crate) id: String,
    /// The id by the culprit and the essence alone, as campaigns and registers without triggers have it.
    pub(super) broad_id: String,
    pub(crate) trigger: Option<Trigger>,
    /// Whether an earlier campaign has a finding with its id, which does not explain it.
    pub(crate) has_changed: bool,
    /// What the failures of the group have in common.
    pub(crate) essence: String,
    /// The failure as it was when that became clear.
    pub(crate) witness: Failure,
    /// Its name in the register, if it is there.
    pub(crate) known: Option<String>,
    /// How to know another of the group without reducing it, for a compiler of source.
    pub(crate) cause: Option<Cause>,
    /// False if there was no time or no wish to reduce it. The group may then hold several faults.
    pub(crate) is_reduced: bool,
}

impl Failure {
    pub(crate) fn classify(&self, register: &Register) -> Result<Class, JudgeError> {
        if self.is_shared()? {
            return Ok(self.clone().shared_class());
        }
        let mut witness = self.isolated()?;
        // Lowered, a test file is one loop over all its functions, which is far slower to take apart.
        if self.subject.is_foreign()
            && !witness.subject.is_foreign()
            && self.symptom.gist().is_none()
        {
            witness = self.reduced(Aim::Classify)?.isolated()?;
        }
        // A mature compiler is seldom intermittent, so its failure is sampled only if it turns out to be new.
        let is_mature = self.testimony.judge.compiler().is_mature();
        if self.culprit.is_costly() && !is_mature && witness.needs_reducing(register)? {
            witness = witness.sampled()?;
        }
        if witness.needs_reducing(register)? {
            witness = witness.sliced()?;
        }
        if !witness.needs_reducing(register)? {
            return witness.class(register);
        }
        let mut class = witness.reduced(Aim::Classify)?.class(register)?;
        if self.culprit.is_costly() && is_mature && class.known.is_none() {
            witness = witness.sampled()?;
            if witness.repeats.is_some() {
                class = witness.reduced(Aim::Classify)?.class(register)?;
            }
        }
        let other = witness.reduced_without_slipping(&class, register)?;
        let other = other.map(|it| it.class(register)).transpose()?;
        Ok(other
            .filter(|it| it.known.is_none() || class.known.is_none())
            .unwrap_or(class))
    }

    /// The one group of all its compiler's failures of this kind that the baseline has too.
    fn shared_class(self) -> Class {
        let id = id_of(&[&self.culprit.label(), SHARED, kind_of(&self.symptom)]);
        Class {
            broad_id: id.clone(),
            id,
            is_reduced: false,
            ..Class::new(self, SHARED.to_owned(), None, Some(SHARED))
        }
    }

    /// The group of a failure that has been reduced as far as it needs to be.
    fn class(self, register: &Register) -> Result<Class, JudgeError> {
        if self.is_shared_loosely()? {
            return Ok(self.shared_class());
        }
        let (cause, fault) = (self.cause()?, register.fault_of(&self)?);
        let pass = if fault.is_none() && self.symptom.gist().is_none() {
            self.pass()?
        } else {
            None
        };
        let essence = match (&cause, self.symptom.gist(), pass) {
            (Some(cause), ..) => cause.to_string(),
            (None, Some(gist), _) => gist.to_owned(),
            (None, None, Some(pass)) if self.subject.is_foreign() => {
                format!("{}, on {}", pass.group, self.subject.essence())
            }
            (None, None, Some(pass)) => {
                let numbers = self.subject.trial(self.limits)?.module().map(numbers);
                format!("{}, on {}", pass.group, numbers.unwrap_or_default())
            }
            (None, None, None) => self.subject.essence(),
        };
        let has_trigger = fault.is_none() && (cause.is_some() || self.symptom.gist().is_none());
        let trigger = has_trigger.then(|| self.trigger()).transpose()?;
        let class = Class {
            cause,
            ..Class::new(self, essence, trigger, fault)
        };
        register.named(class)
    }

    /// A message is a group by itself. But the register goes by the instructions that a fault needs,
    /// and there may be many others.
    fn needs_reducing(&self, register: &Register) -> Result<bool, JudgeError> {
        Ok(self.symptom.gist().is_none()
            || self.constructs().is_some()
            || register.matches_message(self)
                && (self.outline()?.len() > SHORT_FUNCTION || register.fault_of(self)?.is_none()))
    }

    /// The same refusal or panic on a slice of one of its functions, if one gives it.
    fn sliced(self) -> Result<Self, JudgeError> {
        let (Some(functions), Some(_)) = (self.subject.functions(), self.symptom.gist()) else {
            return Ok(self);
        };
        let judge = &self.testimony.judge;
        let is_alike = |it: &Ending| Symptom::without_code(judge, it, "") == self.symptom;
        for slices in (0..=1).flat_map(|depth| functions.slices(depth)) {
            let Some(listed) = judge.compiler().listings(&slices.exhibit(), self.limits)? else {
                break;
            };
            let index = listed
                .iter()
                .position(|it| it.as_ref().is_err_and(is_alike));
            if let Some((slices, index)) = slices.functions().zip(index)
                && let Some(failure) = self.on(slices.only(&[index]))?
                && failure.symptom == self.symptom
            {
                return Ok(failure);
            }
        }
        Ok(self.clone())
    }

    /// Its group by the symptom alone, which takes no further run.
    pub(crate) fn classify_unreduced(self, register: &Register) -> Result<Class, JudgeError> {
        let mut witness = self;
        witness.limits.deadline = None;
        if witness.is_shared()? {
            return Ok(witness.shared_class());
        }
        let Some(gist) = witness.symptom.gist().map(str::to_owned) else {
            let id = id_of(&[
                &witness.culprit.label(),
                NOT_REDUCED,
                kind_of(&witness.symptom),
            ]);
            return Ok(Class {
                id,
                is_reduced: false,
                ..Class::new(witness, NOT_REDUCED.to_owned(), None, None)
            });
        };
        let fault = register.fault_of(&witness)?;
        register.named(Class {
            is_reduced: false,
            ..Class::new(witness, gist, None, fault)
        })
    }
}

pub(crate) fn id_of(words: &[&str]) -> String {
    let hash = hash(words.join("\n"));
    format!("{:012x}", (hash ^ hash >> 48) & 0xffff_ffff_ffff)
}

impl Class {
    fn new(
        witness: Failure,
        essence: String,
        trigger: Option<Trigger>,
        fault: Option<&str>,
    ) -> Self {
        let name = fault.map_or(essence.clone(), |name| format!("known as {name}"));
        let broad_id = id_of(&[&witness.culprit.label(), &name]);
        // The essence of a fault in a pass leaves out the operations.
        let operations = witness
            .subject
            .constructs()
            .is_none()
            .then(|| witness.subject.essence());
        let narrow = |it: &Trigger| {
            id_of(&[
                &broad_id,
                &it.symptom,
                &it.to_string(),
                &operations.unwrap_or_default(),
            ])
        };
        Self {
            id: trigger.as_ref().map_or(broad_id.clone(), narrow),
            broad_id,
            trigger,
            has_changed: false,
            known: fault.map(str::to_owned),
            essence,
            witness,
            cause: None,
            is_reduced: true,
        }
    }

    /// Whether `finding` is this group's. One that was stored without a trigger goes by its essence.
    pub(crate) fn is_of(&self, finding: &Finding) -> bool {
        finding.id == self.id || finding.id == self.broad_id
    }
}

#[cfg(test)]
mod tests {
    use tribunal_conformance::{Config, Limits};
    use tribunal_frontend::{Language, Program};

    use super::super::Culprit;
    use super::*;
    use crate::programs::subject::Subject;

    #[test]
    fn a_panic_is_cut_down_to_its_instruction() {
        let text = "function %f(i8, i8x16) -> i8x16 {
            block0(v0: i8, v1: i8x16):
                v2 = iadd v0, v0
                v3 = scalar_to_vector.i8x16 v2
                v4 = bxor v3, v1
                return v4
            }";
        let file = Subject::read(Program::new(Language::Clif, "f.clif", text)).unwrap();
        let judge = Config::default().judge("cranelift:target=x86_64").unwrap();
        let culprit = Culprit::Backend(judge.without_running());
        let whole = Failure::confirmed(file, culprit, Limits::default());
        let whole = whole.unwrap().unwrap();
        let slice = whole.clone().sliced().unwrap();
        let text = slice.subject.text();
        assert!(slice.symptom == whole.symptom);
        assert!(text.contains("scalar_to_vector"), "{text}");
        assert!(!text.contains("iadd") && !text.contains("bxor"), "{text}");
    }

    #[test]
    fn a_transformed_judge_is_charged_with_the_lowering_that_it_was_given() {
        let text = "function %f(i64) -> i64 {\nblock0(v0: i64):\nreturn v0\n}\n; run: %f(1) == 1";
        let file = Subject::read(Program::new(Language::Clif, "f.clif", text)).unwrap();
        let sound = Config::default().judge("cranelift").unwrap();
        let culprit = Culprit::Backend(sound.transformed("faulty", |_| panic!("in a transform")));
        let failure = Failure::confirmed(file, culprit, Limits::default());
        let isolated = failure.unwrap().unwrap().isolated().unwrap();
        assert_eq!(isolated.subject.language(), Language::Ir);
    }
}
