//! What a byte, or eight at once, say about a token.

use super::Kind;

/// The punctuation that each byte is, unless the next byte [`IS_SECOND`].
pub(super) static MARKS: [Option<Kind>; 256] = {
    let mut table = [None; 256];
    let mut byte = 0_u8;
    while byte.is_ascii() {
        // A dot may begin a number.
        if let (Some((kind, _)), false) = (Kind::punctuation(&[byte]), byte == b'.') {
            table[byte as usize] = Some(kind);
        }
        byte += 1;
    }
    table
};

/// For each byte, a bit for the length of each keyword that begins with it.
pub(super) static KEYWORD_LENGTHS: [u16; 256] = {
    let mut table = [0; 256];
    let mut words = Kind::WORDS;
    while let [word, rest @ ..] = words {
        table[word[0] as usize] |= 1 << word.len();
        words = rest;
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

/// A word with `byte` in each of its bytes.
const fn each(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

/// How many of the bytes, from the first on, are ASCII letters, digits or `_`.
#[inline(always)]
pub(super) fn in_word(bytes: [u8; 8]) -> usize {
    let word = u64::from_le_bytes(bytes);
    // With the top bits clear, no sum carries into the next byte, and its own top bit is the answer.
    let low = word & each(0x7f);
    let between =
        |word: u64, first: u8, last: u8| (word + each(0x80 - first)) & !(word + each(0x7f - last));
    let is_in = between(low | each(0x20), b'a', b'z') | between(low, b'0', b'9');
    let is_out = !(is_in | between(low, b'_', b'_')) | word;
    (is_out & each(0x80)).trailing_zeros() as usize / 8
}

/// How many of the bytes after the first are spaces, from the second on.
#[inline(always)]
pub(super) fn further_spaces(bytes: [u8; 8]) -> usize {
    let others = (u64::from_le_bytes(bytes) ^ each(b' ')) >> 8;
    (others | 1 << 56).trailing_zeros() as usize / 8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_ends_at_any_other_byte_in_any_place() {
        for (byte, place) in (0..=u8::MAX).flat_map(|it| (0..8).map(move |place| (it, place))) {
            let mut bytes = *b"aZ09_zA_";
            bytes[place] = byte;
            let goes_on = byte.is_ascii_alphanumeric() || byte == b'_';
            assert_eq!(in_word(bytes), if goes_on { 8 } else { place }, "{bytes:?}");
        }
    }
}
