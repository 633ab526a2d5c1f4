//! The group that a failure belongs to, and its id.

use tribunal_conformance::{Ending, JudgeError, listings};

use super::c_compiler::pass_group;
use super::{Aim, Cause, Failure, Symptom, essence};
use crate::Register;
use crate::programs::clif;
use crate::programs::subject::Subject;

/// A function of no more instructions than this is too short to hold a second fault by chance.
const SHORT_FUNCTION: usize = 12;

const SLICES_AT_ONCE: usize = 16;

#[derive(Clone)]
pub(crate) struct Class {
    pub(crate) id: String,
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
        let mut witness = self.isolated()?;
        // Lowered, a test file is one loop over all its functions, which is far slower to take apart.
        if let (Subject::Clif(_), Subject::Module(_)) = (&self.subject, &witness.subject)
            && self.symptom.gist().is_none()
        {
            witness = self.reduced(Aim::Classify)?.isolated()?;
        }
        if self.culprit.is_external() {
            witness = witness.sampled()?;
        }
        if witness.needs_reducing(register)? {
            witness = witness.sliced()?;
        }
        if witness.needs_reducing(register)? {
            witness = witness.reduced(Aim::Classify)?;
        }
        let cause = witness.cause()?;
        let pass = witness.pass()?;
        let essence = match (&cause, self.symptom.gist(), &witness.subject) {
            (Some(cause), ..) => cause.to_string(),
            (None, Some(gist), _) => gist.to_owned(),
            (None, None, Subject::Source(source, _)) => source.essence(),
            (None, None, Subject::Module(module)) => match &pass {
                Some(pass) => format!("{}, on {}", pass_group(pass), essence::numbers(module)),
                None => essence::essence(module),
            },
            (None, None, Subject::Clif(file)) => clif::essence(&file.functions),
        };
        let fault = register.fault_of(&witness)?;
        Ok(Class {
            cause,
            ..Class::new(witness, essence, fault, register)
        })
    }

    /// A message is a group by itself. But the register goes by the instructions that a fault needs,
    /// and there may be many others.
    fn needs_reducing(&self, register: &Register) -> Result<bool, JudgeError> {
        Ok(self.symptom.gist().is_none()
            || self.source().is_some()
            || register.knows_the_words(self)
                && (crate::triage::known::outline(self)?.len() > SHORT_FUNCTION
                    || register.fault_of(self)?.is_none()))
    }

    /// The same refusal or panic on a [slice](clif::slices) of its CLIF, if one gives it.
    fn sliced(self) -> Result<Self, JudgeError> {
        let (Subject::Clif(file), Some(gist)) = (&self.subject, self.symptom.gist()) else {
            return Ok(self);
        };
        let cranelift = self.testimony.judge.cranelift();
        let Some(cranelift) = cranelift.and_then(|it| it.for_test_file(&file.settings, None).ok())
        else {
            return Ok(self);
        };
        for depth in 0..=1 {
            let slices = file.functions.iter().flat_map(|it| clif::slices(it, depth));
            let slices = Vec::from_iter(slices);
            for batch in slices.chunks(SLICES_AT_ONCE) {
                let listed = listings(&cranelift, batch, self.limits)?;
                let is_alike = |it: &Ending| Symptom::gist_of(it) == gist;
                let Some(index) = listed
                    .iter()
                    .position(|it| it.as_ref().is_err_and(is_alike))
                else {
                    continue;
                };
                let mut part = file.only(&[]);
                part.functions.push(batch[index].clone());
                let failure = self.on(Subject::Clif(part.into()))?;
                if let Some(failure) = failure.filter(|it| it.symptom == self.symptom) {
                    return Ok(failure);
                }
            }
        }
        Ok(self)
    }

    /// Its group by the symptom alone, which takes no further run.
    pub(crate) fn classify_unreduced(self, register: &Register) -> Result<Class, JudgeError> {
        let mut witness = self;
        witness.limits.deadline = None;
        let (essence, fault) = match witness.symptom.gist() {
            Some(gist) => (gist.to_owned(), register.fault_of(&witness)?),
            None => ("not reduced".to_owned(), None),
        };
        Ok(Class {
            is_reduced: false,
            ..Class::new(witness, essence, fault, register)
        })
    }
}

impl Class {
    fn new(witness: Failure, essence: String, fault: Option<&str>, register: &Register) -> Self {
        let name = fault.map_or(essence.clone(), |name| format!("known as {name}"));
        let hash = hash(&format!("{}\n{name}", witness.culprit.family()));
        let id = format!("{:012x}", (hash ^ hash >> 48) & 0xffff_ffff_ffff);
        Self {
            known: fault
                .or_else(|| register.name_of_id(&id))
                .map(str::to_owned),
            id,
            essence,
            witness,
            cause: None,
            is_reduced: true,
        }
    }
}

/// The FNV-1a hash, which unlike the standard library's is fixed for ever.
pub(crate) fn hash(text: &str) -> u64 {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    text.bytes().fold(0xcbf2_9ce4_8422_2325, step)
}

#[cfg(test)]
mod tests {
    use tribunal_conformance::{Config, Limits};
    use tribunal_frontend::clif::TestFile;
    use tribunal_frontend::{Language, Program};

    use super::super::Culprit;
    use super::*;

    #[test]
    fn a_panic_is_cut_down_to_its_instruction() {
        let text = "function %f(i8, i8x16) -> i8x16 {
            block0(v0: i8, v1: i8x16):
                v2 = iadd v0, v0
                v3 = scalar_to_vector.i8x16 v2
                v4 = bxor v3, v1
                return v4
            }";
        let file = TestFile::parse(&Program::new(Language::Clif, "f.clif", text)).unwrap();
        let judge = Config::default().judge("cranelift:target=x86_64").unwrap();
        let culprit = Culprit::Backend(judge.without_running());
        let whole = Failure::confirmed(Subject::Clif(file.into()), culprit, Limits::default());
        let whole = whole.unwrap().unwrap();
        let slice = whole.clone().sliced().unwrap();
        let text = slice.subject.text();
        assert!(slice.symptom == whole.symptom);
        assert!(text.contains("scalar_to_vector"), "{text}");
        assert!(!text.contains("iadd") && !text.contains("bxor"), "{text}");
    }
}
