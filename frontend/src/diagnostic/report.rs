//! Errors as the stages report them: byte spans, before any line is counted.

use std::ops::Range;
use std::path::PathBuf;

use super::excerpt::{Excerpt, printable};
use super::{Diagnostic, Diagnostics, Position, hint};
use crate::limits;
use crate::text::DAMAGE_MESSAGE;

/// A range of bytes in one file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    pub(crate) fn new(range: Range<usize>) -> Self {
        Self {
            start: range.start as u32,
            end: range.end as u32,
        }
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub(crate) fn to(self, last: Self) -> Self {
        Self {
            start: self.start,
            end: last.end.max(self.start),
        }
    }

    pub(crate) fn head(self, bytes: usize) -> Self {
        Self::new(self.range().start..self.range().start + bytes)
    }

    /// The closing bracket of a bracketed span.
    pub(crate) fn last_byte(self) -> Self {
        Self::new(self.range().end - 1..self.range().end)
    }

    /// The empty span just past this one.
    pub(crate) fn after(self) -> Self {
        Self {
            start: self.end,
            end: self.end,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FileId(usize);

impl FileId {
    pub(crate) fn index(self) -> usize {
        self.0
    }
}

#[must_use]
pub(crate) struct Report {
    span: Span,
    message: String,
    hint: Option<String>,
    labels: Vec<(Span, String)>,
}

impl Report {
    pub(crate) fn new(span: Span, message: impl Into<String>) -> Self {
        Self {
            span,
            message: message.into(),
            hint: None,
            labels: Vec::new(),
        }
    }

    pub(crate) fn hint(self, hint: impl Into<String>) -> Self {
        self.hint_if(Some(hint))
    }

    /// Replaces the hint if there is a better one.
    pub(crate) fn hint_if(mut self, hint: Option<impl Into<String>>) -> Self {
        self.hint = hint.map(Into::into).or(self.hint);
        self
    }

    /// Remarks on the error's own span or on another place in the same file.
    pub(crate) fn label(mut self, span: Span, remark: impl Into<String>) -> Self {
        self.labels.push((span, remark.into()));
        self
    }

    /// Whether it marks a place on the line where `other` begins.
    fn shares_a_line(&self, other: &Self, text: &str) -> bool {
        let line = |span: Span| {
            text.as_bytes()[..span.range().start]
                .iter()
                .rposition(|&it| it == b'\n')
        };
        let mut spans = self.labels.iter().map(|&(span, _)| span).chain([self.span]);
        spans.any(|span| line(span) == line(other.span))
    }

    fn locate(mut self, file: &File) -> Diagnostic {
        // A bracket is taken to be one byte, but a pasted look-alike is longer.
        let labelled = self.labels.iter_mut().map(|(span, _)| span);
        for span in labelled.chain([&mut self.span]) {
            let Range { start, end } = span.range();
            *span =
                Span::new(file.text.floor_char_boundary(start)..file.text.ceil_char_boundary(end));
        }

        let start = Position::after(&file.text[..self.span.range().start]);
        let end = Position::after(&file.text[..self.span.range().end]);
        Diagnostic {
            file: file.path.clone(),
            line: start.line,
            column: start.column,
            end_line: end.line,
            end_column: end.column,
            message: printable(&self.message),
            hint: (self.hint).map(|it| printable(&hint::fill(&it, file.text, self.span))),
            is_warning: false,
            excerpts: Excerpt::quote(file.text, self.span, &self.labels),
        }
    }
}

struct File<'a> {
    path: PathBuf,
    text: &'a str,
}

/// Collects reports, each about the file that is current when it arrives.
#[derive(Default)]
pub(crate) struct Reporter<'a> {
    files: Vec<File<'a>>,
    current: FileId,
    reports: Vec<(FileId, Report)>,
    warnings: Vec<(FileId, Report)>,
}

impl<'a> Reporter<'a> {
    /// Adds a file and makes it current.
    pub(crate) fn add_file(&mut self, path: PathBuf, text: &'a str) -> FileId {
        self.current = FileId(self.files.len());
        self.files.push(File { path, text });
        self.current
    }

    pub(crate) fn switch_to(&mut self, file: FileId) {
        self.current = file;
    }

    pub(crate) fn report(&mut self, report: Report) {
        if !self.is_full() {
            self.reports.push((self.current, report));
        }
    }

    /// Marks what is valid, and probably a slip.
    pub(crate) fn warn(&mut self, report: Report) {
        let is_repeat =
            |(file, it): &(FileId, Report)| (*file, it.span) == (self.current, report.span);
        if self.warnings.len() < limits::ERRORS && !self.warnings.iter().any(is_repeat) {
            self.warnings.push((self.current, report));
        }
    }

    /// The text of the current file.
    pub(crate) fn text(&self) -> &'a str {
        self.files[self.current.index()].text
    }

    pub(crate) fn into_warnings(self) -> Vec<Diagnostic> {
        let locate = |(file, report): (FileId, Report)| Diagnostic {
            is_warning: true,
            ..report.locate(&self.files[file.index()])
        };
        self.warnings.into_iter().map(locate).collect()
    }

    pub(crate) fn count(&self) -> usize {
        self.reports.len()
    }

    /// Whether further reports are dropped, so that work on them is wasted.
    pub(crate) fn is_full(&self) -> bool {
        self.reports.len() > limits::ERRORS
    }

    pub(crate) fn into_diagnostics(mut self) -> Diagnostics {
        assert!(!self.reports.is_empty(), "a refusal has a reason");
        // The other errors of a file in the wrong encoding are its consequences.
        let mut messages = self.reports.iter().map(|(_, report)| &report.message);
        if let Some(first) = messages.position(|it| it == DAMAGE_MESSAGE) {
            self.reports = vec![self.reports.swap_remove(first)];
        }
        let truncated = self.is_full();
        let place = |(file, report): &(FileId, Report)| (*file, report.span.start);
        self.reports.sort_by_key(place);
        self.reports.dedup_by_key(|entry| place(entry));
        // A slip is the likely cause of an error that touches its line, and may be of the next.
        for (file, slip) in &self.warnings {
            let text = self.files[file.index()].text;
            let mut errors = self.reports.iter_mut().filter(|(own, _)| own == file);
            let advice = format!(
                "{}; {}",
                slip.message,
                slip.hint.as_deref().unwrap_or_default()
            );
            match errors
                .find(|(_, it)| it.shares_a_line(slip, text) || it.span.start > slip.span.start)
            {
                Some((_, error)) if error.shares_a_line(slip, text) => error.hint = Some(advice),
                Some((_, error)) => error.labels.push((slip.span, advice)),
                None => {}
            }
        }
        let shown = self.reports.into_iter().take(limits::ERRORS);
        let errors = shown
            .map(|(file, report)| report.locate(&self.files[file.index()]))
            .collect();
        Diagnostics { errors, truncated }
    }
}

/// `1 argument`, `2 arguments`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{plural}")
}
