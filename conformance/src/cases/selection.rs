//! Which cases to run.

use std::fmt;
use std::str::FromStr;

use tribunal_frontend::Language;

use super::Case;

/// One of several equal parts of some work, written `K/N` and counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    number: u64,
    count: u64,
}

/// The text is not a [`Shard`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a shard is K/N with K from 1 to N, such as 2/8")]
pub struct ShardError;

impl Shard {
    /// All of the work.
    pub const WHOLE: Self = Self {
        number: 1,
        count: 1,
    };

    /// Part `number` of `count`.
    pub fn new(number: u64, count: u64) -> Result<Self, ShardError> {
        let is_valid = (1..=count).contains(&number);
        is_valid.then_some(Self { number, count }).ok_or(ShardError)
    }

    /// K.
    pub fn number(self) -> u64 {
        self.number
    }

    /// N.
    pub fn count(self) -> u64 {
        self.count
    }

    /// Whether the item at `index`, from 0, belongs to this part.
    pub fn contains(self, index: u64) -> bool {
        index % self.count == self.number - 1
    }
}

impl Default for Shard {
    fn default() -> Self {
        Self::WHOLE
    }
}

impl FromStr for Shard {
    type Err = ShardError;

    fn from_str(text: &str) -> Result<Self, ShardError> {
        let (number, count) = text.split_once('/').ok_or(ShardError)?;
        let parse = |digits: &str| digits.parse().map_err(|_| ShardError);
        Self::new(parse(number)?, parse(count)?)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

/// A choice among cases. The default is all of them, and so is an empty list.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// Only cases in one of these languages.
    pub languages: Vec<Language>,
    /// Only cases whose id holds one of these, in any letter case.
    pub filters: Vec<String>,
    /// Whether a filter has to be the whole id.
    pub is_exact: bool,
    /// Only cases that cite one of these sections, or a section inside one.
    pub sections: Vec<String>,
    /// Whether to leave out the cases that rest on a ruling.
    pub is_spec_only: bool,
    /// The part to keep of what the other fields choose.
    pub shard: Shard,
}

impl Selection {
    /// The chosen among `cases`, in the same order.
    pub fn apply(&self, cases: Vec<Case>) -> Vec<Case> {
        let chosen = cases.into_iter().filter(|case| self.admits(case));
        let in_shard = (0..)
            .zip(chosen)
            .filter(|&(index, _)| self.shard.contains(index));
        in_shard.map(|(_, case)| case).collect()
    }

    fn admits(&self, case: &Case) -> bool {
        let names = |filter: &String| match self.is_exact {
            // No command line can hold a NUL.
            true => case.id == *filter || case.id.replace('\0', "") == *filter,
            false => case.id.to_lowercase().contains(&filter.to_lowercase()),
        };
        let is_cited = |section: &String| {
            let mut rests = case.spec.iter().filter_map(|id| id.strip_prefix(section));
            rests.any(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        (self.languages.is_empty() || self.languages.contains(&case.program.language))
            && (self.filters.is_empty() || self.filters.iter().any(names))
            && (self.sections.is_empty() || self.sections.iter().any(is_cited))
            && !(self.is_spec_only && case.is_ruling)
    }
}
