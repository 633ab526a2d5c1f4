//! Reads the TOML of case files and config, and says where it is at fault.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde_spanned::Spanned;
use tribunal_frontend::{Language, ReadError, UnknownLanguage};
use tribunal_ir::suggest;

/// Characters of a quoted line that are shown.
const QUOTE_LENGTH: usize = 100;

/// What a word processor puts in place of what was typed.
const LOOKALIKES: [(&str, &str, &str); 5] = [
    ("\u{A0}\u{202F}", "a no-break space", "an ordinary space"),
    ("\u{201C}\u{201D}\u{201E}", "a curly quote", "`\"`"),
    ("\u{2018}\u{2019}", "a curly quote", "`'`"),
    ("\u{2212}", "a Unicode minus", "`-`"),
    ("\u{2013}\u{2014}", "a dash", "`-`"),
];

/// Why a case file or a config file cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum FileError {
    /// It cannot be read as text.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// Its contents are wrong.
    #[error("{}:{line}:{column}: {message}\n  {line} | {quote}", path.display())]
    Invalid {
        /// The file.
        path: PathBuf,
        /// The line, from 1.
        line: usize,
        /// The column, in characters from 1.
        column: usize,
        /// What is wrong.
        message: String,
        /// The start of the line.
        quote: String,
    },
    /// It is not a file that holds cases.
    #[error("cannot use `{}`: {reason}", path.display())]
    Unusable {
        /// The file or folder.
        path: PathBuf,
        /// Why not.
        reason: String,
    },
}

#[derive(Clone, Copy)]
pub(crate) struct Document<'a> {
    pub(crate) path: &'a Path,
    pub(crate) text: &'a str,
}

impl Document<'_> {
    pub(crate) fn parse<T: DeserializeOwned>(self) -> Result<T, FileError> {
        toml_edit::de::from_str(self.text).map_err(|error| {
            let span = error.span().unwrap_or_default();
            let mut message = with_suggestion(error.message().trim());
            let line = self.line_at(span.start);
            let is_present = |characters: &str| line.contains(|c| characters.contains(c));
            if let Some((_, name, plain)) = LOOKALIKES.iter().find(|like| is_present(like.0)) {
                message += &format!("; the line has {name}: type {plain} instead");
            }
            self.error(span, message)
        })
    }

    pub(crate) fn error(self, span: Range<usize>, message: impl Into<String>) -> FileError {
        let before = &self.text[..self.text.floor_char_boundary(span.start)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let shorten = |text: &str, length| text.chars().take(length).collect::<String>();
        FileError::Invalid {
            path: self.path.to_owned(),
            line: 1 + before.matches('\n').count(),
            column: 1 + before[line_start..].chars().count(),
            message: shorten(&message.into(), 4 * QUOTE_LENGTH),
            quote: shorten(self.line_at(span.start), QUOTE_LENGTH),
        }
    }

    pub(crate) fn language(self, name: &Spanned<String>) -> Result<Language, FileError> {
        let language = name.get_ref().parse();
        language.map_err(|error: UnknownLanguage| self.error(name.span(), error.to_string()))
    }

    fn line_at(&self, offset: usize) -> &str {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        self.text[line_start..].lines().next().unwrap_or_default()
    }
}

/// Serde's words, which are Rust's, and what they mean in a file.
const TOML_TERMS: [(&str, &str); 6] = [
    ("missing field", "missing key"),
    ("expected u8", "expected a number from 0 to 255"),
    ("expected i64", "expected an integer"),
    ("expected usize", "expected a positive integer"),
    ("expected a sequence", "expected a list"),
    ("expected a map", "expected a table"),
];

/// Puts serde's ``unknown field `a`, expected one of `b`, `c` `` in TOML's terms, with a guess.
fn with_suggestion(message: &str) -> String {
    let kinds = [("unknown field ", "key"), ("unknown variant ", "value")];
    let Some((_, kind)) = kinds.iter().find(|kind| message.starts_with(kind.0)) else {
        let plain =
            |message: String, (theirs, ours): &(&str, &str)| message.replacen(theirs, ours, 1);
        return TOML_TERMS.iter().fold(message.to_owned(), plain);
    };
    let mut words = message.split('`').skip(1).step_by(2);
    let word = words.next().unwrap_or_default();
    unknown(kind, word, words)
}

/// A complaint about `word` that names the nearest of `known`, or else all of them.
pub(crate) fn unknown<'a>(
    kind: &str,
    word: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> String {
    let known: Vec<_> = known.into_iter().collect();
    match suggest(word, known.iter().copied()) {
        Some(nearest) => format!("unknown {kind} `{word}`; did you mean `{nearest}`?"),
        None => format!(
            "unknown {kind} `{word}`; the choices are {}",
            known.join(", ")
        ),
    }
}
