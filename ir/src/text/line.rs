//! A cursor over one line of IR text. No construct but a function spans lines, so after an error
//! the parser carries on at the next.

use std::ops::Range;

use super::{ParseError, Parsed};
use crate::Type;
use crate::module::is_name_character;

/// A piece of the text, and where it starts.
#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    pub(super) text: &'a str,
    start: usize,
}

impl Word<'_> {
    pub(super) fn span(self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    /// An error at this word, whose message is `before`, the word in quotes, and `after`.
    pub(super) fn error(self, before: &str, after: &str) -> ParseError {
        let shown: String = self.text.chars().take(LONGEST_QUOTE).collect();
        let cut = if shown.len() < self.text.len() {
            "..."
        } else {
            ""
        };
        ParseError::new(
            self.span(),
            format!("{before} `{shown}{cut}` {after}").trim(),
        )
    }

    /// The error for a word that is none of the `known` ones of its kind.
    pub(super) fn unknown<'k>(
        self,
        kind: &str,
        known: impl Iterator<Item = &'k str>,
    ) -> ParseError {
        let nearest = crate::suggest(self.text, known.take(MOST_CANDIDATES));
        ParseError {
            hint: nearest.map(|name| format!("did you mean `{name}`?")),
            ..self.error(&format!("unknown {kind}"), "")
        }
    }
}

const LONGEST_QUOTE: usize = 60;
const MOST_CANDIDATES: usize = 1000;

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    /// What is left of the line, which never starts with a blank.
    rest: &'a str,
    /// The offset of the line's end in the whole text.
    end: usize,
}

/// The lines of `text` that hold more than blanks and a comment.
pub(super) fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let mut start = 0;
    text.split('\n').filter_map(move |whole| {
        let rest = whole.trim_ascii();
        let end = start + whole.trim_ascii_end().len();
        start += whole.len() + 1;
        Some(Line { rest, end }).filter(|line| !line.at_end())
    })
}

impl<'a> Line<'a> {
    pub(super) fn span(self) -> Range<usize> {
        self.end - self.rest.len()..self.end
    }

    pub(super) fn at_end(self) -> bool {
        self.rest.is_empty() || self.rest.starts_with("//")
    }

    pub(super) fn at(self, punctuation: &str) -> bool {
        self.rest.starts_with(punctuation)
    }

    fn advance(&mut self, length: usize) -> Word<'a> {
        let (text, rest) = self.rest.split_at(length);
        let start = self.span().start;
        self.rest = rest.trim_ascii_start();
        Word { text, start }
    }

    fn take_while(&mut self, expected: &str, belongs: impl Fn(char) -> bool) -> Parsed<Word<'a>> {
        match self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()) {
            0 => Err(self.expected(expected)),
            length => Ok(self.advance(length)),
        }
    }

    pub(super) fn expected(self, what: &str) -> ParseError {
        let start = self.span().start;
        match self.rest.chars().next().filter(|_| !self.at_end()) {
            Some(found) => ParseError::new(
                start..start + found.len_utf8(),
                format!("expected {what}, found `{}`", found.escape_debug()),
            ),
            None => ParseError::new(
                start..start,
                format!("expected {what} before the line ends"),
            ),
        }
    }

    pub(super) fn eat(&mut self, punctuation: &str) -> bool {
        let found = self.at(punctuation);
        if found {
            self.advance(punctuation.len());
        }
        found
    }

    pub(super) fn expect(&mut self, punctuation: &str) -> Parsed<()> {
        match self.eat(punctuation) {
            true => Ok(()),
            false => Err(self.expected(&format!("`{punctuation}`"))),
        }
    }

    pub(super) fn finish(self) -> Parsed<()> {
        match self.at_end() {
            true => Ok(()),
            false => Err(self.expected("the end of the line")),
        }
    }

    /// A keyword, or the name of a value, block or slot.
    pub(super) fn word(&mut self, expected: &str) -> Parsed<Word<'a>> {
        if self.rest.starts_with(|c: char| c.is_ascii_digit()) {
            return Err(self.expected(expected));
        }
        self.take_while(expected, |c| {
            c.is_ascii_alphanumeric() || c == '_' || c == '.'
        })
    }

    pub(super) fn eat_keyword(&mut self, keyword: &str) -> bool {
        let mut ahead = *self;
        let found = ahead.rest.starts_with(keyword)
            && ahead.word(keyword).is_ok_and(|word| word.text == keyword);
        if found {
            *self = ahead;
        }
        found
    }

    /// A number, or a word with hyphens.
    pub(super) fn atom(&mut self, expected: &str) -> Parsed<Word<'a>> {
        self.take_while(expected, |c| {
            c.is_ascii_alphanumeric() || "_.+-".contains(c)
        })
    }

    /// symbol = "@" name
    pub(super) fn symbol(&mut self) -> Parsed<Word<'a>> {
        self.expect("@")?;
        self.take_while("a name", is_name_character)
    }

    pub(super) fn ty(&mut self) -> Parsed<Type> {
        let word = self.word("a type")?;
        let known = Type::ALL.iter().map(|ty| ty.name());
        Type::from_name(word.text).ok_or_else(|| word.unknown("type", known))
    }

    /// The bits of a constant. An integer may be written signed or unsigned, and a float in
    /// hexadecimal gives its bits.
    pub(super) fn number(&mut self, ty: Type) -> Parsed<i64> {
        let word = self.atom("a number")?;
        let bits = match ty {
            Type::F32 | Type::F64 if !word.text.starts_with("0x") => float_bits(word.text, ty),
            _ => integer_bits(word.text, ty),
        };
        bits.ok_or_else(|| word.error("", &format!("is not a number that fits in {ty}")))
    }

    /// string = '"' (character | escape)* '"'
    pub(super) fn string(&mut self) -> Parsed<Vec<u8>> {
        let start = self.span().start;
        let mut bytes = Vec::new();
        let mut rest = &self.rest.as_bytes()[1..];
        loop {
            let (byte, length) = match rest {
                [] => {
                    return Err(ParseError::new(
                        start..start + 1,
                        "the string is not closed",
                    ));
                }
                [b'"', ..] => break,
                [b'\\', escape @ ..] => unescape(escape).ok_or_else(|| {
                    let at = self.end - rest.len();
                    let message = r#"unknown escape; the known are \n \r \t \0 \\ \" \' and \xHH"#;
                    ParseError::new(at..at + 1, message)
                })?,
                // U+FFFD, which is what decoding leaves of bytes in another encoding.
                [0xEF, 0xBF, 0xBD, ..] => {
                    let at = self.end - rest.len();
                    return Err(ParseError::new(at..at + 3, "a damaged character"));
                }
                [byte, ..] => (*byte, 1),
            };
            bytes.push(byte);
            rest = &rest[length..];
        }
        self.advance(self.rest.len() - rest.len() + 1);
        Ok(bytes)
    }

    /// list = "(" (item ("," item)*)? ")"
    pub(super) fn list(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        self.expect("(")?;
        if self.eat(")") {
            return Ok(());
        }
        item(self)?;
        while self.eat(",") {
            item(self)?;
        }
        self.expect(")")
    }
}

/// The byte for what follows a backslash, and the length of the whole escape.
fn unescape(escape: &[u8]) -> Option<(u8, usize)> {
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
    Some(match *escape {
        [b'n', ..] => (b'\n', 2),
        [b'r', ..] => (b'\r', 2),
        [b't', ..] => (b'\t', 2),
        [b'0', ..] => (0, 2),
        [byte @ (b'\\' | b'"' | b'\''), ..] => (byte, 2),
        [b'x', high, low, ..] => (digit(high)? << 4 | digit(low)?, 4),
        _ => return None,
    })
}

fn integer_bits(text: &str, ty: Type) -> Option<i64> {
    let (sign, digits) = match text.strip_prefix('-') {
        Some(digits) => (-1, digits),
        None => (1, text),
    };
    let magnitude = match digits.strip_prefix("0x") {
        Some(hex) => u64::from_str_radix(hex, 16),
        None => digits.parse(),
    };
    let number = sign * i128::from(magnitude.ok()?);
    let range = i128::from(ty.signed_min())..=i128::from(ty.unsigned(-1));
    range.contains(&number).then(|| ty.wrap(number as i64))
}

fn float_bits(text: &str, ty: Type) -> Option<i64> {
    let number = match ty {
        Type::F32 => f64::from(text.parse::<f32>().ok()?),
        _ => text.parse().ok()?,
    };
    let overflowed = number.is_infinite() && text.contains(|c: char| c.is_ascii_digit());
    (!overflowed).then(|| ty.float_to_bits(number))
}
