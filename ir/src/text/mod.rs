//! The text form, `.tir`. `docs/ir.md` has its grammar.

mod body;
mod line;
mod parse;
mod print;

use std::ops::Range;

pub use parse::parse;

/// A fault in IR text: in its syntax, or in the module that it describes.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct ParseError {
    /// The bytes of the text that are at fault.
    pub span: Range<usize>,
    /// What is wrong.
    pub message: String,
    /// What to write instead, if that is known.
    pub hint: Option<String>,
}

impl ParseError {
    fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self {
            span,
            message: message.into(),
            hint: None,
        }
    }
}

type Parsed<T> = Result<T, ParseError>;
