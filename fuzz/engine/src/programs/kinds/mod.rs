//! The kinds of program, each as a [`Specimen`](super::subject::Specimen), and their registry.

mod clif;
mod ir;
mod ir_essence;
mod llvm;
mod source;

use std::fmt;
use std::ops::Range;
use std::sync::LazyLock;

use regex_lite::Regex;
use tribunal_conformance::Exhibit;
use tribunal_frontend::Language;

use super::reduce::{Reducible, Stopped, try_reduce};
use super::subject::{Reduction, Subject, Test};
use crate::{Choices, GeneratorOptions};
pub(crate) use ir_essence::numbers;

const KINDS: [&Kind; 4] = [&source::KIND, &ir::KIND, &clif::KIND, &llvm::KIND];

/// Where the programs of some languages come from.
pub(crate) struct Kind {
    has: fn(Language) -> bool,
    /// Whether its programs reach further into a backend than source does, and so get more of a campaign.
    pub(crate) is_low_level: bool,
    /// Whether a campaign has its programs only if a judge takes them untouched, and then has mostly those.
    pub(crate) is_for_own_compiler: bool,
    pub(super) generate: fn(Language, &mut Choices, &GeneratorOptions) -> Subject,
    pub(super) read: fn(&Exhibit) -> Option<Subject>,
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
pub(crate) trait SweepItem: Sync {
    /// Its row.
    fn operation(&self) -> String;

    /// Its column.
    fn column(&self) -> Option<String>;

    /// Whether its functions differ from target to target, as calling conventions do.
    fn depends_on_target(&self) -> bool;

    /// Its programs. The first has all its functions.
    fn subjects(&self, architecture: &'static str) -> Vec<Subject>;
}

impl fmt::Debug for dyn SweepItem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.operation())
    }
}

/// Reduces `program`, each candidate of which is tested as a `subject`.
fn reduce<P: Reducible>(
    program: P,
    fails: Test,
    subject: impl Fn(&P) -> Subject + Sync,
) -> Reduction {
    match try_reduce(program, |candidate| fails(subject(candidate))) {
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
