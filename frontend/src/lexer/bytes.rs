//! What one byte says about the token that it is in.

use super::Kind;

/// What a byte begins.
#[derive(Clone, Copy)]
pub(super) enum Class {
    /// White space.
    Blank,
    /// A name or a keyword.
    Letter,
    Digit,
    /// This punctuation, unless the next byte [`IS_SECOND`].
    Mark(Kind),
    Other,
}

pub(super) static CLASSES: [Class; 256] = {
    let mut table = [Class::Other; 256];
    let mut byte = 0_u8;
    while byte.is_ascii() {
        table[byte as usize] = match (byte, Kind::punctuation(&[byte])) {
            (b' ' | b'\t' | b'\n', _) => Class::Blank,
            (b'a'..=b'z' | b'A'..=b'Z' | b'_', _) => Class::Letter,
            (b'0'..=b'9', _) => Class::Digit,
            // A dot may begin a number.
            (b'.', _) | (_, None) => Class::Other,
            (_, Some((kind, _))) => Class::Mark(kind),
        };
        byte += 1;
    }
    table
};

/// Whether each byte is the second of some punctuation, or of the start of a comment.
pub(super) static IS_SECOND: [bool; 256] = {
    let mut table = [false; 256];
    (table[b'/' as usize], table[b'*' as usize]) = (true, true);
    let mut marks = Kind::MARKS;
    while let [mark, rest @ ..] = marks {
        if let [_, second, ..] = **mark {
            table[second as usize] = true;
        }
        marks = rest;
    }
    table
};

/// Whether each byte is an ASCII letter, a digit or `_`.
pub(super) static IS_IN_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = matches!(CLASSES[byte], Class::Letter | Class::Digit);
        byte += 1;
    }
    table
};
