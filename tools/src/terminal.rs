//! Writes to standard output and error. Text is styled always, and the styles are dropped here.

use std::fmt::{Display, Write as _};
use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use serde::Serialize;

use crate::Failure;

pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default();
pub(crate) const DOUBTFUL: Style = AnsiColor::Yellow.on_default();
pub(crate) const STRONG: Style = Style::new().bold();
pub(crate) const FAINT: Style = Style::new().dimmed();

pub(crate) fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}

pub(crate) fn unstyled(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}

/// Prints text for a person.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    write(anstream::stdout().lock(), text.as_bytes())
}

/// Prints bytes exactly.
pub(crate) fn print_bytes(bytes: &[u8]) -> Result<(), Failure> {
    write(io::stdout().lock(), bytes)
}

pub(crate) fn print_json(object: &impl Serialize) -> Result<(), Failure> {
    print_bytes((serde_json::to_string_pretty(object)? + "\n").as_bytes())
}

fn write(mut stream: impl Write, bytes: &[u8]) -> Result<(), Failure> {
    let written = stream.write_all(bytes).and_then(|()| stream.flush());
    written.map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::new(format!("cannot write to standard output: {error}")),
    })
}

/// Prints to standard error. If that fails, there is nowhere left to say so.
pub(crate) fn eprint(text: &str) {
    _ = anstream::stderr().write_all(text.as_bytes());
}

pub(crate) fn error(message: &str) {
    eprint(&format!("{}: {}\n", paint(BAD, "error"), escape(message)));
}

/// Text from a program or a file, made safe to show. Line ends stay; other control characters,
/// those that reorder or hide text, and bytes that are not UTF-8 become escapes.
pub(crate) fn escape(text: impl AsRef<[u8]>) -> String {
    let mut escaped = String::new();
    for chunk in text.as_ref().utf8_chunks() {
        for character in chunk.valid().chars() {
            _ = match character {
                '\n' => escaped.write_char(character),
                '\t' | '\r' => write!(escaped, "{}", character.escape_default()),
                '\0'..='\x1f' | '\x7f' => write!(escaped, "\\x{:02x}", u32::from(character)),
                '\u{80}'..='\u{9f}'
                | '\u{200b}'..='\u{200f}'
                | '\u{2028}'..='\u{202e}'
                | '\u{2066}'..='\u{2069}'
                | '\u{feff}'
                | '\u{fffe}'
                | '\u{ffff}' => write!(escaped, "{}", character.escape_unicode()),
                _ => escaped.write_char(character),
            };
        }
        for byte in chunk.invalid() {
            _ = write!(escaped, "\\x{byte:02x}");
        }
    }
    escaped
}

/// As [`escape`], on one line.
pub(crate) fn escape_line(text: impl AsRef<[u8]>) -> String {
    escape(text).replace('\n', "\\n")
}

/// At most `length` characters of `text`, with a sign of any cut.
pub(crate) fn shorten(text: &str, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// `3 cases`, or `1 case`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A line that a POSIX shell reads back as `words`.
pub(crate) fn shell_line(words: &[String]) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-./:=,+@".contains(c);
    let quote = |word: &String| match !word.is_empty() && word.chars().all(is_plain) {
        true => word.clone(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    };
    words.iter().map(quote).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_escaped_can_drive_a_terminal() {
        let raw = b"a\x1b[2J\r\n\xff\xc2\x9b\xe2\x80\xae\xc3\xa9";
        assert_eq!(escape(raw), "a\\x1b[2J\\r\n\\xff\\u{9b}\\u{202e}\u{e9}");
    }

    #[test]
    fn words_are_quoted_only_where_a_shell_needs_it() {
        let words = ["a/b.toml", "it's $5", ""].map(String::from);
        assert_eq!(shell_line(&words), r"a/b.toml 'it'\''s $5' ''");
    }
}
