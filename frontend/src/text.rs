//! Turns files, as people save them, into text with `\n` line ends.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::iter;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::Language;
use crate::diagnostic::Position;
use crate::lexer::{Kind, Lexer, Token};
use crate::limits::FILE_BYTES;

/// Why some bytes are not text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// The bytes are in some other encoding, such as a legacy code page.
    #[error(
        "the encoding is not UTF-8 (byte 0x{byte:02X} at line {line}, column {column}); \
         save the file as UTF-8"
    )]
    NotUtf8 {
        /// The first byte that UTF-8 cannot explain.
        byte: u8,
        /// Its line, from 1.
        line: usize,
        /// Its column, in characters from 1.
        column: usize,
    },
    /// The bytes begin with UTF-16's mark, and then hold half of a character.
    #[error(
        "the UTF-16 encoding is damaged at line {line}, column {column}; save the file as UTF-8"
    )]
    DamagedUtf16 {
        /// The line of the damage, from 1.
        line: usize,
        /// Its column, in characters from 1.
        column: usize,
    },
    /// The bytes look like an encoding that is not read.
    #[error("the encoding seems to be {0} (from line 1, column 1); save the file as UTF-8")]
    Unsupported(&'static str),
    /// There are too many bytes.
    #[error("it is larger than the limit of {} MiB", FILE_BYTES >> 20)]
    TooLarge,
}

/// Why a file could not be read as text.
#[derive(Debug, thiserror::Error)]
#[error("cannot read `{}`: {reason}", path.display())]
pub struct ReadError {
    path: PathBuf,
    reason: Reason,
}

impl ReadError {
    /// Whether there is no such file.
    pub fn is_missing(&self) -> bool {
        matches!(self.reason, Reason::Missing)
    }
}

#[derive(Debug, thiserror::Error)]
enum Reason {
    #[error("there is no such file")]
    Missing,
    #[error("it is a directory, not a file")]
    Directory,
    #[error("{0}")]
    System(io::Error),
    #[error("{0}")]
    Decode(DecodeError),
}

impl From<io::Error> for Reason {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::Missing,
            io::ErrorKind::IsADirectory => Self::Directory,
            _ => Self::System(error),
        }
    }
}

/// Reads a file and [decodes](decode) it.
pub fn read_text(path: impl AsRef<Path>) -> Result<String, ReadError> {
    read(path.as_ref(), open(path.as_ref()), decode)
}

/// Reads a stream, even an endless one, up to the size limit and [decodes](decode) it. Errors call
/// the stream `name`.
pub fn read_stream(name: impl AsRef<Path>, stream: impl Read) -> Result<String, ReadError> {
    read(name.as_ref(), Ok((stream, 0)), decode)
}

pub(crate) fn read_source(language: Language, path: &Path) -> Result<String, ReadError> {
    read(path, open(path), |bytes| decode_source(language, bytes))
}

pub(crate) fn read_source_stream(
    language: Language,
    name: &Path,
    stream: impl Read,
) -> Result<String, ReadError> {
    read(name, Ok((stream, 0)), |bytes| {
        decode_source(language, bytes)
    })
}

/// Whether [`decode`] would only copy it.
fn is_plain(text: &str) -> bool {
    text.len() <= FILE_BYTES
        && !text.starts_with('\u{FEFF}')
        && memchr::memchr2(b'\r', 0, text.as_bytes()).is_none()
}

/// A file, and how many bytes it seems to have.
fn open(path: &Path) -> io::Result<(File, u64)> {
    let file = File::open(path)?;
    let size = file.metadata().map_or(0, |it| it.len());
    Ok((file, size))
}

fn read(
    name: &Path,
    stream: io::Result<(impl Read, u64)>,
    decode: impl FnOnce(&[u8]) -> Result<String, DecodeError>,
) -> Result<String, ReadError> {
    let (mut bytes, most) = (Vec::new(), FILE_BYTES as u64 + 1);
    let filled = stream.and_then(|(stream, size)| {
        bytes.reserve(size.min(most) as usize);
        stream.take(most).read_to_end(&mut bytes)
    });
    let text = match filled {
        Ok(_) => match String::from_utf8(bytes) {
            Ok(text) if is_plain(&text) => Ok(text),
            Ok(text) => decode(text.as_bytes()).map_err(Reason::Decode),
            Err(error) => decode(error.as_bytes()).map_err(Reason::Decode),
        },
        Err(error) => Err(error.into()),
    };
    text.map_err(|reason| ReadError {
        path: name.to_owned(),
        reason,
    })
}

/// As [`decode`], for a program. A comment cannot change its result, so there any byte is taken, and
/// one that UTF-8 cannot explain becomes U+FFFD.
pub fn decode_source(language: Language, bytes: &[u8]) -> Result<String, DecodeError> {
    match decode(bytes) {
        Err(DecodeError::NotUtf8 { .. }) => {}
        decoded => return decoded,
    }
    let (mut text, mut strays) = (String::new(), Vec::new());
    for chunk in bytes.utf8_chunks() {
        text += &normalise(chunk.valid());
        for &byte in chunk.invalid() {
            strays.push((text.len(), byte));
            text.push(char::REPLACEMENT_CHARACTER);
        }
    }
    let mut code = code_ranges(language, &text).peekable();
    for (offset, byte) in strays {
        while code.next_if(|range| range.end <= offset).is_some() {}
        if code.peek().is_some_and(|range| range.contains(&offset)) {
            let Position { line, column } = Position::after(&text[..offset]);
            return Err(DecodeError::NotUtf8 { byte, line, column });
        }
    }
    drop(code);
    Ok(text)
}

/// The parts of `text` that may mean something, in order. All else is comments and white space.
fn code_ranges(language: Language, text: &str) -> Box<dyn Iterator<Item = Range<usize>> + '_> {
    if let Some(definition) = language.definition() {
        let lexer = Lexer {
            text,
            lexicon: &definition.lexicon,
        };
        let next = move |it: &Token| (it.kind != Kind::End).then(|| lexer.token_after(*it));
        let tokens = iter::successors(Some(lexer.token_from(0)), next);
        // A comment that the language does not have is an error of its own, with a better message.
        return Box::new(
            tokens
                .filter(|it| it.kind != Kind::Ignored)
                .map(|it| it.span.range()),
        );
    }
    let marker = if language == Language::Ir { "//" } else { ";" };
    Box::new(text.split_inclusive('\n').scan(0, move |start, line| {
        let (mut is_quoted, mut is_escaped) = (false, false);
        let comment = line.char_indices().find(|&(at, c)| {
            is_quoted ^= c == '"' && !is_escaped;
            is_escaped = c == '\\' && !is_escaped;
            !is_quoted && line[at..].starts_with(marker)
        });
        let code = *start..*start + comment.map_or(line.len(), |(at, _)| at);
        *start += line.len();
        Some(code)
    }))
}

/// Decodes UTF-8, or UTF-16 that has a byte-order mark. The mark is dropped, and CRLF and CR
/// become LF.
///
/// ```
/// assert_eq!(tribunal_frontend::decode(b"\xFF\xFEa\0\r\0\n\0").unwrap(), "a\n");
/// ```
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    if bytes.len() > FILE_BYTES {
        return Err(DecodeError::TooLarge);
    }
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(DecodeError::Unsupported("UTF-32"));
        }
        [0xFF, 0xFE, rest @ ..] => Cow::Owned(utf16(rest, u16::from_le_bytes)?),
        [0xFE, 0xFF, rest @ ..] => Cow::Owned(utf16(rest, u16::from_be_bytes)?),
        [1..=255, 0, 1..=255, 0, ..] | [0, 1..=255, 0, 1..=255, ..] => {
            return Err(DecodeError::Unsupported("UTF-16 without a byte-order mark"));
        }
        _ => Cow::Borrowed(utf8(bytes)?),
    };
    Ok(normalise(&text).into_owned())
}

/// Drops a byte-order mark and makes every line end in LF.
pub(crate) fn normalise(text: &str) -> Cow<'_, str> {
    let text = text.trim_start_matches('\u{FEFF}');
    if memchr::memchr(b'\r', text.as_bytes()).is_some() {
        Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n"))
    } else {
        Cow::Borrowed(text)
    }
}

fn utf8(bytes: &[u8]) -> Result<&str, DecodeError> {
    str::from_utf8(bytes).map_err(|error| {
        let (valid, invalid) = bytes.split_at(error.valid_up_to());
        let Position { line, column } =
            Position::after(&normalise(&String::from_utf8_lossy(valid)));
        DecodeError::NotUtf8 {
            byte: invalid[0],
            line,
            column,
        }
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let damaged_after = |text: &str| {
        let Position { line, column } = Position::after(&normalise(text));
        DecodeError::DamagedUtf16 { line, column }
    };
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.map_err(|_| damaged_after(&text))?);
    }
    match odd_byte {
        [] => Ok(text),
        _ => Err(damaged_after(&text)),
    }
}
