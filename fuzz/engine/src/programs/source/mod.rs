//! Programs in the five source languages: generated or read, evaluated, printed and reduced.
//!
//! Nothing here uses the frontend's lexer, parser, checker or lowering. That is what lets a
//! program's [`Expected`] outcome expose a fault in them, on which every judge would agree.

mod avoid;
mod check;
mod dialect;
mod essence;
mod evaluate;
mod generate;
mod literal;
mod print;
mod read;
mod reduce;
#[cfg(test)]
mod tests;
mod tree;
mod usage;
mod value;

use std::fmt;
use std::sync::Arc;

use dialect::Dialect;
use read::ReadError;
use reduce::Draft;
use tree::Node;
use tribunal_frontend::{Language, ModuleFile};
use tribunal_ir::Trap;

use crate::programs::choices::Choices;
use crate::programs::features::{Feature, GeneratorOptions};

/// The steps after which the outcome of a user's program is left unknown.
const FUEL_FOR_FILES: usize = 1_000_000;

/// The steps by which a candidate may outrun twice its parent.
const SPARE_FUEL: usize = 2000;

/// What a program prints and how it ends, by the rules of its language.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Expected {
    /// All that it prints, up to any trap.
    pub(crate) stdout: String,
    /// The value of `main`, on all 64 bits, or the trap.
    pub(crate) result: Result<i64, Trap>,
}

/// A source program that knows its own outcome, and that [`reduce`](crate::programs::reduce::reduce) can simplify.
#[derive(Clone, Debug)]
pub(crate) struct SourceProgram {
    language: Language,
    draft: Draft,
    text: Arc<str>,
    knowledge: Knowledge,
}

/// How much is known about a program. A reduction never trades this for a smaller program.
#[derive(Clone, Debug)]
enum Knowledge {
    /// It may be valid: it calls another module, say.
    Unchecked,
    /// It is valid, but runs too long or too deep to evaluate here.
    Checked,
    Evaluated {
        expected: Expected,
        /// The steps after which an edit of it is taken to be endless.
        allowance: usize,
    },
}

impl SourceProgram {
    pub(crate) fn has_dialect(language: Language) -> bool {
        Dialect::of(language).is_some()
    }

    /// The program that `choices` stand for, which is valid and ends. The IR has a generator of
    /// its own, so it gives `None`.
    pub(crate) fn generate(
        language: Language,
        choices: &mut Choices,
        options: &GeneratorOptions,
    ) -> Option<Self> {
        let dialect = Dialect::of(language)?;
        let (mut options, excluded) = (*options, options.excluded(language));
        options.without = excluded;
        // Such constants overflow at nearly every step, which would leave little of the program.
        if excluded.contains(Feature::Overflow) {
            options.without |= Feature::LargeConstants.into();
        }
        let tree = generate::generate(dialect, choices, &options);
        let program = Self::new(language, Draft::new(dialect, tree), usize::MAX);
        assert!(
            program.expected().is_some(),
            "a generated program has no outcome:\n{program}"
        );
        Some(program.avoiding(excluded))
    }

    /// Reads a valid program. Its comments, its layout and its needless parentheses are dropped,
    /// so [`Self::text`] differs from `text`.
    pub(crate) fn read(language: Language, text: &str) -> Result<Self, ReadError> {
        let dialect = Dialect::of(language).ok_or(ReadError::NotSource(language))?;
        Ok(Self::new(
            language,
            Draft::new(dialect, read::read(dialect, text)?),
            FUEL_FOR_FILES,
        ))
    }

    /// Lets a reduction move the functions of a Zirco program's modules into its main file, and
    /// reduce them there. Until it has, the text still needs the modules beside it.
    pub(crate) fn with_modules(mut self, modules: &[ModuleFile]) -> Result<Self, ReadError> {
        let read_module = |module: &ModuleFile| {
            let name = module
                .name
                .rsplit_once('.')
                .map_or(&*module.name, |(stem, _)| stem);
            Ok((
                name.to_owned(),
                read::read(self.draft.dialect, &module.text)?,
            ))
        };
        let modules: Result<Arc<[(String, Node)]>, _> = modules.iter().map(read_module).collect();
        self.draft.modules = modules?;
        Ok(self)
    }

    fn new(language: Language, mut draft: Draft, fuel: usize) -> Self {
        let knowledge = match check::check(draft.dialect, &mut draft.tree) {
            false => Knowledge::Unchecked,
            true => evaluate::evaluate(draft.dialect, &draft.tree, fuel, None).map_or(
                Knowledge::Checked,
                |(expected, steps)| {
                    // Never more than its parent's, or a reduction could double it at each step.
                    let allowance = fuel.min(2 * steps + SPARE_FUEL);
                    Knowledge::Evaluated {
                        expected,
                        allowance,
                    }
                },
            ),
        };
        let text = print::print(draft.dialect, &draft.tree).into();
        SourceProgram {
            language,
            draft,
            text,
            knowledge,
        }
    }

    /// What it is about, in a few words.
    pub(crate) fn essence(&self) -> String {
        essence::essence(self.draft.dialect, &self.draft.tree)
    }

    /// Far more of the interpreter's steps than any sound lowering of it takes, if that is known.
    pub(crate) fn ample_fuel(&self) -> Option<u64> {
        match self.knowledge {
            Knowledge::Evaluated { allowance, .. } => Some(16 * allowance as u64),
            _ => None,
        }
    }

    /// The language of the text.
    pub(crate) fn language(&self) -> Language {
        self.language
    }

    /// The source, which is also the program's `Display`.
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// The outcome, worked out without the frontend. It is known for every generated program, and
    /// for every candidate in the reduction of a program whose outcome is known.
    pub(crate) fn expected(&self) -> Option<&Expected> {
        match &self.knowledge {
            Knowledge::Evaluated { expected, .. } => Some(expected),
            _ => None,
        }
    }
}

impl fmt::Display for SourceProgram {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

/// What the last entry for `key` has.
fn lookup<'a, Key: PartialEq, T>(entries: &'a [(Key, T)], key: &Key) -> Option<&'a T> {
    let mut entries = entries.iter().rev();
    entries.find_map(|(other, value)| (other == key).then_some(value))
}
