//! Quotes source lines so that they are short and safe to print.

use std::ops::Range;

use super::{Position, Span, line_start};

/// Bytes of a line that are quoted at most, and how many of them may precede the mark.
const WIDTH: usize = 120;
const LEAD: usize = 60;

/// Characters of one word of a message that are kept.
const LONGEST_WORD: usize = 200;

const ELLIPSIS: &str = "...";

/// Part of one line, with its marks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Excerpt {
    pub(super) line: usize,
    pub(super) text: String,
    pub(super) marks: Vec<Mark>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Mark {
    /// Bytes of the excerpt's text.
    pub(super) range: Range<usize>,
    pub(super) is_primary: bool,
    pub(super) remark: Option<String>,
}

impl Excerpt {
    /// The excerpts that show `primary` and each label, in the order of the text.
    pub(super) fn quote(source: &str, primary: Span, labels: &[(Span, String)]) -> Vec<Self> {
        let mut places: Vec<_> = labels
            .iter()
            .map(|(span, remark)| (*span, Some(printable(remark))))
            .collect();
        if places.iter().all(|&(span, _)| span != primary) {
            places.push((primary, None));
        }
        places.sort_by_key(|(span, _)| span.start);

        let mut excerpts = Vec::new();
        let mut places = places.into_iter().peekable();
        while let Some(&(first, _)) = places.peek() {
            let window = Window::around(source, first.range().start);
            let mut marks = Vec::new();
            while let Some((span, remark)) = places.next_if(|&(span, _)| window.shows(span)) {
                marks.push(Mark {
                    range: window.offset(span.range().start)..window.offset(span.range().end),
                    is_primary: span == primary,
                    remark,
                });
            }
            excerpts.push(Self {
                line: Position::after(&source[..window.range.start]).line,
                text: window.text(),
                marks,
            });
        }
        excerpts
    }
}

/// The part of a line that is quoted.
struct Window<'a> {
    source: &'a str,
    range: Range<usize>,
    prefix: &'static str,
    suffix: &'static str,
}

impl<'a> Window<'a> {
    fn around(source: &'a str, offset: usize) -> Self {
        let first = line_start(&source[..offset]);
        let last = offset + source[offset..].find('\n').unwrap_or(source.len() - offset);
        let start = offset.saturating_sub(LEAD).min(last.saturating_sub(WIDTH));
        let start = source.ceil_char_boundary(start.max(first));
        let end = source.floor_char_boundary(last.min(start + WIDTH));
        Self {
            source,
            range: start..end,
            prefix: if start > first { ELLIPSIS } else { "" },
            suffix: if end < last { ELLIPSIS } else { "" },
        }
    }

    fn shows(&self, span: Span) -> bool {
        span.range().start <= self.range.end
    }

    fn text(&self) -> String {
        let quoted = escape(&self.source[self.range.clone()]);
        format!("{}{quoted}{}", self.prefix, self.suffix)
    }

    /// Where an offset in the source falls in the quoted text.
    fn offset(&self, offset: usize) -> usize {
        let before = &self.source[self.range.start..offset.min(self.range.end)];
        self.prefix.len() + escape(before).len()
    }
}

/// Spells out the characters that a terminal would obey or hide.
pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        let is_invisible = matches!(
            character,
            '\u{AD}' | '\u{61C}' | '\u{200B}'..='\u{200F}' | '\u{2028}'..='\u{202E}'
                | '\u{2060}'..='\u{2069}' | '\u{FEFF}'
        );
        if is_invisible || (character.is_control() && character != '\t') {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// Escapes a message, and cuts short any huge name or literal that it quotes.
pub(super) fn printable(message: &str) -> String {
    let shorten = |word: &str| match word.char_indices().nth(LONGEST_WORD) {
        None => escape(word),
        Some(_) => {
            let head = &word[..word.floor_char_boundary(30)];
            let tail = &word[word.ceil_char_boundary(word.len() - 10)..];
            format!("{}{ELLIPSIS}{}", escape(head), escape(tail))
        }
    };
    message
        .split(' ')
        .map(shorten)
        .collect::<Vec<_>>()
        .join(" ")
}
