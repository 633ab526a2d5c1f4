//! Splits text into tokens. It accepts the union of the five languages' tokens.

use crate::programs::source::dialect::Dialect;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// A name or keyword.
    Word,
    Number,
    Text,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'text> {
    pub(super) class: Class,
    pub(super) text: &'text str,
    pub(super) line: usize,
}

/// Longest first. Any other character is a symbol alone.
const SYMBOLS: [&str; 24] = [
    "===", "!==", "<<=", ">>=", "==", "!=", "<=", ">=", "&&", "||", "->", "++", "--", "<<", ">>",
    "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "::",
];

/// The tokens of `text`, the last of which is the end.
pub(super) fn tokens(dialect: Dialect, text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let (mut rest, mut line) = (text, 1);
    while !rest.is_empty() {
        let (class, length) = scan(dialect, rest);
        let (text, after) = rest.split_at(length);
        tokens.extend(class.map(|class| Token { class, text, line }));
        line += text.matches('\n').count();
        rest = after;
    }
    tokens.push(Token {
        class: Class::End,
        text: "",
        line,
    });
    tokens
}

/// The class and length of what starts `text`. Space and comments have no class.
fn scan(dialect: Dialect, text: &str) -> (Option<Class>, usize) {
    let run = |within: &dyn Fn(char) -> bool| text.len() - text.trim_start_matches(within).len();
    let first = text.chars().next().expect("the text is not empty");
    match first {
        _ if first.is_whitespace() => (None, run(&char::is_whitespace)),
        '/' if text.starts_with("//") => (None, run(&|c| c != '\n')),
        '/' if text.starts_with("/*") => (None, comment_length(text)),
        '"' => (Some(Class::Text), string_length(dialect, text)),
        '0'..='9' | '.' => (Some(Class::Number), run(&|c| c == '.' || is_in_word(c))),
        _ if is_in_word(first) => (Some(Class::Word), run(&is_in_word)),
        _ => {
            let is_known =
                |symbol: &str| dialect == Dialect::Zirco || !matches!(symbol, "++" | "--");
            let symbol = SYMBOLS
                .iter()
                .find(|&symbol| text.starts_with(symbol) && is_known(symbol));
            (
                Some(Class::Symbol),
                symbol.map_or(first.len_utf8(), |symbol| symbol.len()),
            )
        }
    }
}

fn is_in_word(character: char) -> bool {
    let is_foreign = !character.is_ascii() && !character.is_whitespace();
    character.is_ascii_alphanumeric() || matches!(character, '_' | '$') || is_foreign
}

fn comment_length(text: &str) -> usize {
    let (mut depth, mut position) = (0, 0);
    while position < text.len() {
        match text.as_bytes()[position..] {
            [b'/', b'*', ..] => (depth, position) = (depth + 1, position + 2),
            [b'*', b'/', ..] if depth == 1 => return position + 2,
            [b'*', b'/', ..] => (depth, position) = (depth - 1, position + 2),
            _ => position += 1,
        }
    }
    text.len()
}

fn string_length(dialect: Dialect, text: &str) -> usize {
    let mut characters = text.char_indices().skip(1);
    while let Some((index, character)) = characters.next() {
        match character {
            '"' => return index + 1,
            '\\' if dialect == Dialect::Holymer => drop(characters.next()),
            _ => {}
        }
    }
    text.len()
}
