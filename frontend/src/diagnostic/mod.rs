//! Errors in a program, located and ready to show.

mod excerpt;
mod hint;
mod render;
mod report;

use std::fmt;
use std::path::PathBuf;

use excerpt::Excerpt;
pub(crate) use report::{FileId, Report, Reporter, Span, counted};

/// One error or warning. Lines and columns count from 1, and a column counts characters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// The file that holds the error.
    pub file: PathBuf,
    /// The line where it begins.
    pub line: usize,
    /// The column where it begins.
    pub column: usize,
    /// The line where it ends.
    pub end_line: usize,
    /// The column just past its end.
    pub end_column: usize,
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    pub hint: Option<String>,
    /// Whether it marks what is valid, and probably a slip.
    pub is_warning: bool,
    excerpts: Vec<Excerpt>,
}

impl Diagnostic {
    /// It alone, as [`Diagnostics::render`] draws each.
    pub fn render(&self, colour: bool) -> String {
        render::render_one(self, colour)
    }
}

/// The errors in a program, in the order of its text. There is at least one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostics {
    errors: Vec<Diagnostic>,
    truncated: bool,
}

impl Diagnostics {
    /// The earliest error.
    pub fn first(&self) -> &Diagnostic {
        &self.errors[0]
    }

    /// Each error, earliest first.
    pub fn iter(&self) -> std::slice::Iter<'_, Diagnostic> {
        self.errors.iter()
    }

    /// Whether there were more errors than are kept.
    pub fn is_truncated(&self) -> bool {
        self.truncated
    }

    /// The errors with their source lines and hints, with ANSI colours if `colour` is set. The text
    /// ends in a line end.
    pub fn render(&self, colour: bool) -> String {
        render::render(self, colour)
    }
}

impl<'a> IntoIterator for &'a Diagnostics {
    type Item = &'a Diagnostic;
    type IntoIter = std::slice::Iter<'a, Diagnostic>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// One line: `file:line:column: message`.
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = excerpt::escape(&self.file.to_string_lossy());
        write!(f, "{file}:{}:{}: {}", self.line, self.column, self.message)
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.render(false).trim_end())
    }
}

impl std::error::Error for Diagnostics {}

pub(crate) struct Position {
    pub(crate) line: usize,
    pub(crate) column: usize,
}

impl Position {
    /// The position of whatever follows `text`.
    pub(crate) fn after(text: &str) -> Self {
        Self {
            line: 1 + text.bytes().filter(|&byte| byte == b'\n').count(),
            column: 1 + text[line_start(text)..].chars().count(),
        }
    }
}

/// Where the last line of `text` begins.
pub(crate) fn line_start(text: &str) -> usize {
    text.rfind('\n').map_or(0, |newline| newline + 1)
}

/// A hint that names the nearest candidate.
pub(crate) fn did_you_mean<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    tribunal_ir::suggest(word, candidates).map(|nearest| format!("did you mean `{nearest}`?"))
}
