//! The kinds of program, each as a [`Specimen`](super::subject::Specimen), and their registry.

mod c;
mod clif;
mod ir;
mod ir_essence;
mod llvm;
mod source;

use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::sync::LazyLock;

use regex_lite::Regex;
use tribunal_conformance::{Exhibit, JudgeError};
use tribunal_frontend::{Language, Program};

use super::reduce::{Oracle, Reducible, Stopped, try_reduce};
use super::subject::{Reduction, Specimen, Subject, Test};
use crate::{Choices, GeneratorOptions};
pub(crate) use ir_essence::numbers;

const KINDS: [&Kind; 5] = [&source::KIND, &ir::KIND, &clif::KIND, &llvm::KIND, &c::KIND];

/// Where the programs of some languages come from.
pub(crate) struct Kind {
    has: fn(Language) -> bool,
    /// Whether its programs reach further into a backend than source does, and so get more of a campaign.
    pub(crate) is_low_level: bool,
    /// If a campaign has its programs only when a judge takes them untouched, how many come for each other program.
    pub(crate) own_share: Option<usize>,
    /// The name of each feature that a compiler may lack, and a program that it then refuses.
    pub(crate) probes: &'static [(&'static str, &'static str)],
    pub(super) generate: fn(Language, &mut Choices, &GeneratorOptions) -> Subject,
    pub(super) read: fn(&Exhibit) -> Option<Subject>,
    /// What a file of a corpus gives to start from.
    pub(crate) seeds: fn(&Program) -> Vec<Subject>,
    /// A program that is made from the seeds of one file, and perhaps from parts of the others of its language.
    pub(crate) mutate: fn(&mut Choices, &[Subject], &[&Subject], &GeneratorOptions) -> Subject,
    /// Every operation at every type, in the order in which a sweep takes them.
    pub(crate) sweep: fn() -> Vec<&'static dyn SweepItem>,
}

impl Kind {
    pub(crate) fn of(language: Language) -> Option<&'static Self> {
        KINDS.into_iter().find(|it| (it.has)(language))
    }
}

/// The name of an item's plainest function without its sigil. Its fate is the item's in the table.
pub(crate) const PLAINEST: &str = "f0";

/// One cell of a sweep's table.
pub(crate) trait SweepItem: Any + Sync {
    /// Its row.
    fn operation(&self) -> String;

    /// Its column.
    fn column(&self) -> Option<String>;

    /// Whether its functions differ from target to target, as calling conventions do.
    fn depends_on_target(&self) -> bool;

    /// Whether the generator can put it into every program.
    fn can_be_focus(&self) -> bool {
        true
    }

    /// Its programs. The first has all its functions.
    fn subjects(&self, architecture: &'static str) -> Vec<Subject>;
}

impl fmt::Debug for dyn SweepItem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.operation())
    }
}

/// A whole program as the one seed of its file.
fn whole_program(program: &Program) -> Vec<Subject> {
    Vec::from_iter(Subject::read(program.clone()))
}

fn equivalent(
    choices: &mut Choices,
    seeds: &[Subject],
    _: &[&Subject],
    _: &GeneratorOptions,
) -> Subject {
    super::equivalents::equivalent(choices, &seeds[0])
}

/// Each of `subjects` as its own type.
fn specimens<'a, T: Specimen>(subjects: impl IntoIterator<Item = &'a Subject>) -> Vec<&'a T> {
    subjects.into_iter().filter_map(Subject::downcast).collect()
}

/// A test of subjects, as one of the programs that they are made from.
struct AsSubjects<'a, P> {
    test: Test<'a>,
    subject: &'a (dyn Fn(&P) -> Subject + Sync),
}

impl<P> Oracle<P> for AsSubjects<'_, P> {
    type Error = JudgeError;

    fn fails(&self, candidate: &P) -> Result<bool, JudgeError> {
        self.test.fails(&(self.subject)(candidate))
    }

    fn admits(&self, program: &P, candidate: &P) -> bool {
        (self.test).admits(&(self.subject)(program), &(self.subject)(candidate))
    }

    fn capacity(&self, program: &P) -> usize {
        self.test.capacity(&(self.subject)(program))
    }

    fn screen(&self, program: &P, candidates: &[&P]) -> Result<Vec<Option<bool>>, JudgeError> {
        let subjects = Vec::from_iter(candidates.iter().map(|it| (self.subject)(it)));
        (self.test).screen(&(self.subject)(program), &Vec::from_iter(&subjects))
    }
}

/// Reduces `program`, each candidate of which is tested as a `subject`.
fn reduce<P: Reducible>(
    program: P,
    fails: Test,
    subject: impl Fn(&P) -> Subject + Sync,
) -> Reduction {
    let oracle = AsSubjects {
        test: fails,
        subject: &subject,
    };
    match try_reduce(program, &oracle) {
        Ok(reduced) => Ok(subject(&reduced)),
        Err(Stopped { best, error }) => Err(Stopped {
            best: subject(&best),
            error,
        }),
    }
}

/// The place and the value of each word of `text` that is a whole number.
fn whole_numbers(text: &str) -> Vec<(Range<usize>, u64)> {
    static WORD: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"[\w.]+").expect("it is valid"));
    let words = WORD.find_iter(text);
    words
        .filter_map(|it| Some((it.range(), it.as_str().parse().ok()?)))
        .collect()
}
