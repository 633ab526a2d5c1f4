//! A part of C, read and run by Tribunal itself, so that C compilers have a reference that owes them nothing.
//!
//! It is strict in both directions. What it accepts is valid, and has one result under every compiler. At
//! anything else it stops with a [`Flaw`], and never guesses. `docs/languages/c.md` says what it covers.
//!
//! ```
//! use tribunal_frontend::c::{Model, analyse};
//!
//! let text = "int main(void) { unsigned char c = 250; c += 10; return c; }";
//! assert_eq!(analyse(text, Model::X86_64, &|_| false).unwrap().status, 4);
//! ```

mod arithmetic;
mod builtins;
mod bytes;
mod declarations;
mod evaluate;
mod expressions;
mod initialisers;
mod memory;
mod parser;
mod probes;
mod records;
mod selection;
mod specifiers;
mod statements;
#[cfg(test)]
mod tests;
mod tokens;
mod tree;
mod types;
mod typing;

pub use probes::EXTENSIONS;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// What C leaves to the target, as far as a covered program can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Model {
    /// The width of `long` and of pointers.
    pub long_bits: u32,
    /// Whether plain `char` has a sign.
    pub is_char_signed: bool,
    /// Whether the first lane of a vector is the high part of a wider one.
    pub is_big_endian: bool,
}

impl Model {
    /// That of x86-64 Linux.
    pub const X86_64: Self = Self {
        long_bits: 64,
        is_char_signed: true,
        is_big_endian: false,
    };
}

/// A stretch of the text, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// Its first byte.
    pub start: usize,
    /// The byte after its last.
    pub end: usize,
}

impl Span {
    /// From its start to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self {
            end: last.end,
            ..self
        }
    }

    /// It as an index into the text.
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

/// Why a program has no known result.
#[derive(Clone, Debug)]
pub struct Flaw {
    /// What it has or does, such as `a signed overflow`.
    pub what: String,
    /// Whether C gives that no single meaning. Otherwise it is invalid, or is only not covered here.
    pub is_undefined: bool,
    /// Where.
    pub span: Span,
    /// What is there.
    pub site: Site,
}

/// What the span of a [`Flaw`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    /// The operator of an operation on integers.
    Operator,
    /// A whole expression.
    Expression,
    /// Some part of a statement or a declaration.
    Statement,
}

type Result<T> = std::result::Result<T, Flaw>;

impl Flaw {
    fn uncovered(what: impl Into<String>, span: Span) -> Self {
        Self {
            what: what.into(),
            is_undefined: false,
            span,
            site: Site::Expression,
        }
    }

    fn undefined(what: &str, span: Span) -> Self {
        Self {
            is_undefined: true,
            ..Self::uncovered(what, span)
        }
    }

    fn at(self, site: Site) -> Self {
        Self { site, ..self }
    }
}

/// What a program does, and how its text is built.
#[derive(Clone, Debug, Default)]
pub struct Analysis {
    /// All that it prints.
    pub stdout: Vec<u8>,
    /// Its exit status.
    pub status: u8,
    /// Its phrases, with each before those within it.
    pub phrases: Vec<Phrase>,
    /// The names of the constructs that it has, such as `bit-fields`.
    pub constructs: BTreeSet<&'static str>,
    /// Each operation with its type, such as `<<.u64` or `cast.v4i32 v2u64`.
    pub operations: Vec<String>,
    /// The names and the tags that it defines outside its functions.
    pub names: BTreeSet<String>,
    /// Those of the names that are of variables.
    pub variables: BTreeSet<String>,
    /// The body of each function, with its braces.
    pub bodies: BTreeMap<String, Span>,
    /// Each `static` and `inline` outside its functions.
    pub linkages: Vec<Span>,
}

/// A piece of the text that another could stand for.
#[derive(Clone, Debug)]
pub struct Phrase {
    /// What it is.
    pub role: Role,
    /// Where it is.
    pub span: Span,
    /// The pieces directly within it.
    pub parts: Vec<Span>,
}

/// What a [`Phrase`] is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    /// The declarations of the file.
    File,
    /// Statements, members or words, any of which may be left out.
    Sequence,
    /// Items with commas between them.
    List,
    /// The parameters of the function of this name, or the arguments of a call of it.
    Arguments(String),
    /// A statement, whose parts are statements.
    Statement,
    /// An expression, with a literal for the first value that it had, if it is a number that has one.
    Expression(Option<String>),
    /// The words that name a type.
    Type,
    /// The name in the declaration of a variable.
    Name,
}

/// Reads and runs `text`. A construct that `is_excluded` is a flaw.
pub fn analyse(text: &str, model: Model, is_excluded: &dyn Fn(&str) -> bool) -> Result<Analysis> {
    let (unit, mut analysis) = parser::Parser::new(text, model, is_excluded)?.file()?;
    evaluate::run(&unit, model, &mut analysis)?;
    let order = |it: &Phrase| (it.span.start, std::cmp::Reverse(it.span.end));
    analysis.phrases.sort_by_key(order);
    Ok(analysis)
}
