//! Turns files, as people save them, into text with `\n` line ends.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::diagnostic::Position;
use crate::limits::FILE_BYTES;

/// What decoding leaves in place of bytes that are no character.
pub(crate) const DAMAGED: char = char::REPLACEMENT_CHARACTER;

pub(crate) const DAMAGE_MESSAGE: &str = "found a damaged character: the encoding is not UTF-8";
pub(crate) const ENCODING_ADVICE: &str = "save the file as UTF-8";

/// The place where some bytes stop being text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the encoding is not UTF-8 at line {line}, column {column}; {ENCODING_ADVICE}")]
pub struct DecodeError {
    line: usize,
    column: usize,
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
    pub(crate) fn is_missing(&self) -> bool {
        matches!(self.reason, Reason::Missing)
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Reason {
    #[error("there is no such file")]
    Missing,
    #[error("it is a directory, not a file")]
    Directory,
    #[error("it is larger than the limit of {} MiB", FILE_BYTES >> 20)]
    TooLarge,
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
    let path = path.as_ref();
    read(path, File::open(path), |bytes| {
        decode(bytes).map_err(Reason::Decode)
    })
}

/// Reads a program from a stream, even an endless one, that errors call `name`.
pub(crate) fn read_source(name: &Path, stream: io::Result<impl Read>) -> Result<String, ReadError> {
    read(name, stream, |bytes| Ok(decode_source(bytes)))
}

fn read(
    name: &Path,
    stream: io::Result<impl Read>,
    decode: impl FnOnce(&[u8]) -> Result<String, Reason>,
) -> Result<String, ReadError> {
    let mut bytes = Vec::new();
    let text = match stream.and_then(|it| it.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes)) {
        Ok(..=FILE_BYTES) => decode(&bytes),
        Ok(_) => Err(Reason::TooLarge),
        Err(error) => Err(error.into()),
    };
    text.map_err(|reason| ReadError {
        path: name.to_owned(),
        reason,
    })
}

/// Decodes UTF-8, or UTF-16 that has a byte-order mark. The mark is dropped, and CRLF and CR
/// become LF. Bytes that are no character become U+FFFD, which a program may have in its comments.
pub fn decode_source(bytes: &[u8]) -> String {
    let (text, ..) = encoding_rs::UTF_8.decode(bytes);
    normalise(&text).into_owned()
}

/// As [`decode_source`], for a file whose own reader would take damage for text.
///
/// ```
/// assert_eq!(tribunal_frontend::decode(b"\xFF\xFEa\0\r\0\n\0").unwrap(), "a\n");
/// ```
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    let text = decode_source(bytes);
    let Some(offset) = text.find(is_damaged) else {
        return Ok(text);
    };
    let Position { line, column } = Position::after(&text[..offset]);
    Err(DecodeError { line, column })
}

/// UTF-32, and UTF-16 without its mark, decode to text that is full of zeros.
pub(crate) fn is_damaged(character: char) -> bool {
    matches!(character, DAMAGED | '\0')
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
