//! The lexer core. A language configures it with a [`Lexicon`].
//!
//! Lexing has no state but an offset and reports nothing itself: a token carries its own fault. So
//! the parser can look ahead, or read a statement again, without any effect.

mod fault;
mod token;

pub(crate) use fault::{Fault, pasted_character};
use fault::{is_curly_quote, is_odd_space, look_alike};
pub(crate) use token::{Kind, Token};

use crate::diagnostic::Span;

/// A language's lexical rules.
pub(crate) struct Lexicon {
    pub(crate) keywords: &'static [Kind],
    pub(crate) names: Names,
    pub(crate) comments: Comments,
    pub(crate) numbers: Numbers,
    pub(crate) strings: Strings,
    /// Whether `++` and `--` are tokens, and not two signs.
    pub(crate) has_increments: bool,
}

/// What a name may hold besides ASCII letters, digits and `_`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Names {
    Ascii,
    WithDollar,
    Unicode,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comments {
    None,
    Line,
    LineAndNestedBlock,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Numbers {
    /// `12`
    Integers,
    /// `12`, `1.5`, `.5`
    Fractions,
    /// `12`, `1.5`, `1.5f`, `0xC`, `0b1100`
    PrefixesAndSuffix,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Strings {
    None,
    /// One line of ASCII, without escapes.
    Ascii,
    /// One line without control characters or escapes.
    Printable,
    /// Any number of lines, with escapes.
    Escaped,
}

#[derive(Clone, Copy)]
pub(crate) struct Lexer<'a> {
    pub(crate) text: &'a str,
    pub(crate) lexicon: &'static Lexicon,
}

/// A token's kind, length in bytes and fault.
type Scanned = (Kind, usize, Option<Fault>);

impl Lexer<'_> {
    /// The first token at or after `offset`.
    pub(crate) fn token_from(self, mut offset: usize) -> Token {
        let mut starts_line = offset == 0;
        let bytes = self.text.as_bytes();
        let (kind, length, fault) = loop {
            match &bytes[offset..] {
                [b' ' | b'\t', ..] => offset += 1,
                [b'\n', ..] => {
                    starts_line = true;
                    offset += 1;
                }
                [b'/', b'/' | b'*', ..] | [b'#', ..] => match self.comment(&self.text[offset..]) {
                    (_, length, None) => offset += length,
                    faulty => break faulty,
                },
                _ => break self.scan(&self.text[offset..]),
            }
        };
        Token {
            kind,
            span: Span::new(offset..offset + length),
            starts_line,
            fault,
        }
    }

    /// The token after `token`, passing over faulty white space.
    pub(crate) fn token_after(self, token: Token) -> Token {
        let mut next = self.token_from(token.span.range().end);
        while next.kind == Kind::Ignored {
            let starts_line = next.starts_line;
            next = self.token_from(next.span.range().end);
            next.starts_line |= starts_line;
        }
        next
    }

    fn scan(self, rest: &str) -> Scanned {
        match rest.as_bytes() {
            [] => (Kind::End, 0, None),
            [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => self.word(rest),
            [b'$', ..] if self.lexicon.names == Names::WithDollar => self.word(rest),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number(rest), None),
            [b'"', ..] => self.string(rest),
            bytes => match Kind::punctuation(bytes) {
                Some(Kind::PlusPlus) if !self.lexicon.has_increments => (Kind::Plus, 1, None),
                Some(Kind::MinusMinus) if !self.lexicon.has_increments => (Kind::Minus, 1, None),
                Some(kind) => (kind, kind.spelling().len(), None),
                None => self.unusual(rest),
            },
        }
    }

    fn word(self, rest: &str) -> Scanned {
        let has_dollar = self.lexicon.names == Names::WithDollar;
        let continues =
            |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || (has_dollar && byte == b'$');
        let ascii = rest.bytes().take_while(|&byte| continues(byte)).count();
        let foreign = match rest.as_bytes().get(ascii) {
            Some(0x80..) => run(&rest[ascii..], continues_foreign_name),
            _ => 0,
        };
        if foreign > 0 {
            let fault = (self.lexicon.names != Names::Unicode).then_some(Fault::ForeignName);
            return (Kind::Name, ascii + foreign, fault);
        }
        let keyword = Kind::keyword(&rest.as_bytes()[..ascii])
            .filter(|keyword| self.lexicon.keywords.contains(keyword));
        (keyword.unwrap_or(Kind::Name), ascii, None)
    }

    fn string(self, rest: &str) -> Scanned {
        let has_escapes = self.lexicon.strings == Strings::Escaped;
        let mut bytes = rest.bytes().enumerate().skip(1);
        while let Some((index, byte)) = bytes.next() {
            match byte {
                b'"' => return (Kind::Text, index + 1, None),
                b'\\' if has_escapes => _ = bytes.next(),
                b'\n' if !has_escapes => return (Kind::Invalid, index, Some(Fault::OpenString)),
                _ => {}
            }
        }
        (Kind::Invalid, rest.len(), Some(Fault::OpenString))
    }

    /// Anything that looks like a comment. It has a fault unless the language allows it.
    fn comment(self, rest: &str) -> Scanned {
        let comments = self.lexicon.comments;
        let (length, is_allowed) = if rest.starts_with("/*") {
            let is_allowed = comments == Comments::LineAndNestedBlock;
            match block_comment(rest.as_bytes()) {
                Some(length) => (length, is_allowed),
                None if is_allowed => return (Kind::Invalid, rest.len(), Some(Fault::OpenComment)),
                None => return (Kind::Invalid, rest.len(), Some(Fault::ForeignComment)),
            }
        } else {
            let length = rest.find('\n').unwrap_or(rest.len());
            (length, rest.starts_with("//") && comments != Comments::None)
        };
        (
            Kind::Ignored,
            length,
            (!is_allowed).then_some(Fault::ForeignComment),
        )
    }

    /// Text that begins no ordinary token. A character pasted from a typeset page stands for the
    /// token that it resembles, so that it causes only one error.
    #[cold]
    fn unusual(self, rest: &str) -> Scanned {
        let first = rest.chars().next().expect("the end has its own token");
        let width = first.len_utf8();
        let resembled = look_alike(first).and_then(|(_, text)| Kind::punctuation(text.as_bytes()));
        if is_odd_space(first) {
            let length = run(rest, |c| c == ' ' || is_odd_space(c));
            (Kind::Ignored, length, Some(Fault::Pasted))
        } else if let Some(kind) = resembled {
            (kind, width, Some(Fault::Pasted))
        } else if first == '\'' || is_curly_quote(first) {
            let closes = |c| c == first || c == '"' || is_curly_quote(c);
            let inside = width + run(&rest[width..], |c| c != '\n' && !closes(c));
            let closer = rest[inside..].chars().next().filter(|&c| closes(c));
            let length = closer.map_or(width, |closer| inside + closer.len_utf8());
            let fault = if first == '\'' {
                Fault::SingleQuotes
            } else {
                Fault::Pasted
            };
            (Kind::Invalid, length, Some(fault))
        } else if unicode_ident::is_xid_start(first) {
            self.word(rest)
        } else {
            (Kind::Invalid, width, Some(Fault::Stray))
        }
    }
}

/// The length in bytes of the longest prefix whose characters all `belong`.
fn run(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

fn continues_foreign_name(character: char) -> bool {
    unicode_ident::is_xid_continue(character) && !is_odd_space(character)
}

/// The length of a number and of any letters stuck to it. The parser judges its form.
fn number(rest: &str) -> usize {
    let mut length = 0;
    while let [b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'.', ..] =
        rest.as_bytes()[length..]
    {
        length += 1;
    }
    length
}

fn block_comment(rest: &[u8]) -> Option<usize> {
    let mut depth = 0_usize;
    let mut length = 0;
    loop {
        match rest[length..] {
            [] => return None,
            [b'/', b'*', ..] => (depth, length) = (depth + 1, length + 2),
            [b'*', b'/', ..] if depth == 1 => return Some(length + 2),
            [b'*', b'/', ..] => (depth, length) = (depth - 1, length + 2),
            _ => length += 1,
        }
    }
}
