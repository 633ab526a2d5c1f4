//! A program under investigation, of any kind.

use std::any::Any;
use std::collections::BTreeSet;
use std::ops::{Deref, Range};
use std::sync::Arc;

use tribunal_conformance::{Exhibit, Expectation, JudgeError, Limits, Trial};
use tribunal_frontend::{Language, Program};

use super::kinds::Kind;
use super::reduce::{Oracle, Stopped};
use crate::{Choices, Features, GeneratorOptions, seed_bytes};

/// Whether programs can be generated in `language`.
pub fn has_generator(language: Language) -> bool {
    Kind::of(language).is_some()
}

/// The text of the program that `seed` stands for, which is the same on every machine.
///
/// # Panics
/// Unless the language [has a generator](has_generator).
///
/// ```
/// use tribunal_frontend::Language;
/// use tribunal_fuzz::{GeneratorOptions, generate};
///
/// assert!(generate(Language::Rue, 1, &GeneratorOptions::default()).contains("fn main"));
/// ```
pub fn generate(language: Language, seed: u64, options: &GeneratorOptions) -> String {
    Subject::seeded(language, seed, options).text_for(options.architecture)
}

/// Whether a candidate of a reduction still fails.
pub(crate) type Test<'a> = &'a dyn Oracle<Subject, Error = JudgeError>;

pub(crate) type Reduction = Result<Subject, Stopped<Subject, JudgeError>>;

/// All that triage and campaigns ask of a program.
pub(crate) trait Specimen: Any + Send + Sync {
    fn language(&self) -> Language;

    fn text(&self) -> String;

    /// About how many values it has.
    fn size(&self) -> usize;

    /// About how many lines its text has, which need not be written for this.
    fn lines(&self) -> usize;

    /// It as the judges get it.
    fn exhibit(&self) -> Exhibit;

    /// The simplest program that `fails`. A rough reduction goes only far enough to tell the fault.
    fn reduce(&self, is_rough: bool, fails: Test) -> Reduction;

    /// What is left of it after a reduction, in words that are the same for the same fault.
    fn essence(&self) -> String;

    /// A line for each instruction, as a register matches them. Source has none of its own.
    fn outline(&self) -> Vec<String> {
        Vec::new()
    }

    /// The place and the magnitude of each whole number in its text that another could stand for.
    fn literals(&self) -> Vec<(Range<usize>, u64)> {
        Vec::new()
    }

    /// Its text for the tools of its own compiler, on `architecture`.
    fn text_for(&self, _architecture: &'static str) -> String {
        self.text()
    }

    /// What it does, if its kind can work that out without the frontend.
    fn expectation(&self) -> Option<Expectation> {
        None
    }

    /// Far more steps than the reference needs for it, if that is known.
    fn ample_fuel(&self) -> Option<u64> {
        None
    }

    /// Its constructs, if they can be told and taken out.
    fn constructs(&self) -> Option<&dyn Constructs> {
        None
    }

    /// Its functions, if each is a test by itself.
    fn functions(&self) -> Option<&dyn Functions> {
        None
    }

    /// Whether it is in another compiler's own language.
    fn is_foreign(&self) -> bool {
        self.functions().is_some()
    }
}

/// A program that can be put in other words.
pub(crate) trait Constructs {
    fn features(&self) -> Features;

    fn uses_any(&self, features: Features) -> bool;

    /// It with each use of the `excluded` features reworded or dropped.
    fn avoiding(&self, excluded: Features) -> Subject;

    /// The same computation without the `excluded` features, if there is one.
    fn reworded(&self, excluded: Features) -> Option<Subject>;
}

/// A file that is many programs in one. A line of its output starts with the name of a function.
pub(crate) trait Functions {
    fn names(&self) -> Vec<String>;

    /// The functions that are invoked or that nothing calls, but for those that need any of `broken`.
    fn roots(&self, broken: &[usize]) -> Vec<usize>;

    /// The file with only these functions, and those that they call.
    fn only(&self, functions: &[usize]) -> Subject;

    /// Files of short functions, each of one of its instructions and what that reads, down to `depth`.
    fn slices(&self, depth: usize) -> Vec<Subject>;
}

/// A [`Specimen`] that is cheap to clone.
#[derive(Clone)]
pub(crate) struct Subject(Arc<dyn Specimen>);

impl Deref for Subject {
    type Target = dyn Specimen;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl Subject {
    pub(crate) fn new(specimen: impl Specimen + 'static) -> Self {
        Self(Arc::new(specimen))
    }

    pub(crate) fn seeded(language: Language, seed: u64, options: &GeneratorOptions) -> Self {
        let bytes = seed_bytes(seed, options.size);
        Self::generate(language, &mut Choices::new(&bytes), options)
    }

    pub(crate) fn generate(
        language: Language,
        choices: &mut Choices,
        options: &GeneratorOptions,
    ) -> Self {
        let kind = Kind::of(language).unwrap_or_else(|| panic!("{language} has no generator"));
        (kind.generate)(language, choices, options)
    }

    /// It as something that can be reduced, if it is valid and its language has a reducer.
    pub(crate) fn read(exhibit: impl Into<Exhibit>) -> Option<Self> {
        let exhibit = exhibit.into();
        (Kind::of(exhibit.language())?.read)(&exhibit)
    }

    /// Its specimen, if that is of this type.
    pub(crate) fn downcast<T: Specimen>(&self) -> Option<&T> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    /// The features that it uses, as far as they can be told.
    pub(crate) fn features(&self) -> Features {
        self.constructs()
            .map(Constructs::features)
            .unwrap_or_default()
    }

    pub(crate) fn literal_values(&self) -> BTreeSet<u64> {
        self.literals()
            .into_iter()
            .map(|(_, value)| value)
            .collect()
    }

    pub(crate) fn program(&self) -> Program {
        self.exhibit().program()
    }

    pub(crate) fn limits(&self, limits: Limits) -> Limits {
        self.ample_fuel()
            .map_or(limits, |fuel| limits.with_fuel(fuel))
    }

    pub(crate) fn trial(&self, limits: Limits) -> Result<Trial, JudgeError> {
        Ok(Trial::new(self.exhibit(), self.limits(limits))?.expecting(self.expectation()))
    }
}
