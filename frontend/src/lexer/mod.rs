//! The lexer core. A language configures it with a [`Lexicon`].
//!
//! Lexing has no state but an offset and reports nothing itself: a token carries its own fault. So
//! the parser can look ahead, or read a statement again, without any effect.

mod bytes;
mod fault;
mod token;

use bytes::{IS_SECOND, KEYWORD_LENGTHS, MARKS, further_spaces, in_word};
pub(crate) use fault::{Fault, damaged_character, is_odd_space, pasted_character};
use fault::{is_curly_quote, look_alike};
use memchr::{memchr, memchr3};
pub(crate) use token::{Kind, Token};

use crate::diagnostic::Span;
use crate::text::{DAMAGED, is_damaged};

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
    pub(crate) fn token_from(self, offset: usize) -> Token {
        self.scan(offset)
    }

    /// The same for the parser's step, where a token that comes back through memory stalls its reader.
    #[inline(always)]
    pub(crate) fn scan(self, mut offset: usize) -> Token {
        let mut starts_line = offset == 0;
        let bytes = self.text.as_bytes();
        let (kind, length, fault) = loop {
            match &bytes[offset..] {
                [b' ' | b'\t', ..] => offset += 1,
                [b'\n', ..] => (offset, starts_line) = (offset + 1, true),
                [b'/', b'/' | b'*', ..] | [b'#', ..] => match self.comment(&self.text[offset..]) {
                    (_, length, None) => offset += length,
                    faulty => break faulty,
                },
                [] => break (Kind::End, 0, None),
                [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => break self.word(offset),
                rest @ ([b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]) => {
                    break (Kind::Number, number(rest), None);
                }
                [b'"', ..] => break self.string(&self.text[offset..]),
                rest => {
                    break self
                        .punctuation(rest)
                        .unwrap_or_else(|| self.unusual(offset));
                }
            }
        };
        Token {
            kind,
            span: Span::new(offset..offset + length),
            starts_line,
            fault,
        }
    }

    /// The same, if that token is a lone mark, or a short name or number. Most are, and need no call.
    #[inline(always)]
    pub(crate) fn plain_token_from(self, start: usize) -> Option<Token> {
        let bytes = self.text.as_bytes();
        let (mut offset, mut starts_line) = (start, start == 0);
        offset += usize::from(*bytes.get(offset)? == b' ');
        let (kind, length) = loop {
            let window: [u8; 8] = *bytes.get(offset..offset + 8)?.first_chunk()?;
            let first = window[0];
            if let Some(kind) = MARKS[usize::from(first)] {
                break (!IS_SECOND[usize::from(window[1])]).then_some((kind, 1))?;
            } else if matches!(first, b' ' | b'\n' | b'\t') {
                starts_line |= first == b'\n';
                offset += 1 + further_spaces(window);
                continue;
            }
            let length = in_word(window);
            let may_be_keyword = KEYWORD_LENGTHS[usize::from(first)] >> length & 1 != 0;
            if length == 0 || may_be_keyword || matches!(window.get(length)?, b'$' | b'.' | 0x80..)
            {
                return None;
            }
            break (
                if first <= b'9' {
                    Kind::Number
                } else {
                    Kind::Name
                },
                length,
            );
        };
        Some(Token {
            kind,
            span: Span::new(offset..offset + length),
            starts_line,
            fault: None,
        })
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

    /// The `}` that matches `open`, or the end of the text. Only what could hide a brace is lexed.
    pub(crate) fn closing_brace(self, open: Token) -> Token {
        let (mut offset, mut depth) = (open.span.range().end, 1_usize);
        loop {
            let rest = &self.text.as_bytes()[offset..];
            let mut plain = memchr3(b'{', b'}', b'"', rest).unwrap_or(rest.len());
            if self.lexicon.comments != Comments::None {
                plain = memchr(b'/', &rest[..plain]).unwrap_or(plain);
            }
            offset += plain;
            match rest.get(plain) {
                Some(b'{') => (offset, depth) = (offset + 1, depth + 1),
                Some(b'}') if depth > 1 => (offset, depth) = (offset + 1, depth - 1),
                Some(b'/') => match rest.get(plain + 1) {
                    Some(b'/' | b'*') => offset += self.comment(&self.text[offset..]).1,
                    _ => offset += 1,
                },
                Some(b'"') => offset += self.string(&self.text[offset..]).1,
                _ => return self.token_from(offset),
            }
        }
    }

    #[inline(always)]
    fn punctuation(self, rest: &[u8]) -> Option<Scanned> {
        Some(match Kind::punctuation(rest)? {
            (Kind::PlusPlus, _) if !self.lexicon.has_increments => (Kind::Plus, 1, None),
            (Kind::MinusMinus, _) if !self.lexicon.has_increments => (Kind::Minus, 1, None),
            (kind, length) => (kind, length, None),
        })
    }

    #[inline(always)]
    fn word(self, start: usize) -> Scanned {
        let rest = &self.text.as_bytes()[start..];
        let (word, after) = rest.split_at(word_length(rest));
        if let [b'$' | 0x80..=0xFF, ..] = after
            && let Some(name) = self.unusual_name(start, word.len())
        {
            return name;
        }
        let keyword = Kind::keyword(word).filter(|keyword| self.lexicon.keywords.contains(keyword));
        (keyword.unwrap_or(Kind::Name), word.len(), None)
    }

    /// The name at `start`, if it goes on beyond its first `plain` bytes.
    #[cold]
    fn unusual_name(self, start: usize, plain: usize) -> Option<Scanned> {
        let names = self.lexicon.names;
        let continues = |c| match c {
            '$' => names == Names::WithDollar,
            _ => unicode_ident::is_xid_continue(c) && !is_odd_space(c),
        };
        let name = &self.text[start..start + run(&self.text[start..], continues)];
        let is_allowed = name.is_ascii() || names == Names::Unicode;
        (name.len() > plain).then_some((
            Kind::Name,
            name.len(),
            (!is_allowed).then_some(Fault::ForeignName),
        ))
    }

    fn string(self, rest: &str) -> Scanned {
        let has_escapes = self.lexicon.strings == Strings::Escaped;
        let mut bytes = rest.bytes().enumerate().skip(1);
        while let Some((index, byte)) = bytes.next() {
            match byte {
                b'"' if rest[..index].contains(DAMAGED) => {
                    return (Kind::Invalid, index + 1, Some(Fault::Damaged));
                }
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
    fn unusual(self, start: usize) -> Scanned {
        let rest = &self.text[start..];
        let first = rest.chars().next().expect("the end has its own token");
        let width = first.len_utf8();
        let resembled = look_alike(first).and_then(|(_, text)| Kind::punctuation(text.as_bytes()));
        if is_damaged(first) {
            (Kind::Invalid, width, Some(Fault::Damaged))
        } else if is_odd_space(first) {
            let length = run(rest, |c| c == ' ' || is_odd_space(c));
            (Kind::Ignored, length, Some(Fault::Pasted))
        } else if let Some((kind, _)) = resembled {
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
        } else if (first == '$' || unicode_ident::is_xid_start(first))
            && let Some(name) = self.unusual_name(start, 0)
        {
            name
        } else {
            (Kind::Invalid, width, Some(Fault::Stray))
        }
    }
}

/// The length in bytes of the longest prefix whose characters all `belong`.
fn run(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

/// The length of the longest prefix of ASCII letters, digits and `_`.
fn word_length(text: &[u8]) -> usize {
    let (chunks, tail) = text.as_chunks();
    for (index, &chunk) in chunks.iter().enumerate() {
        if let length @ ..8 = in_word(chunk) {
            return 8 * index + length;
        }
    }
    let mut last = [0; 8];
    last[..tail.len()].copy_from_slice(tail);
    8 * chunks.len() + in_word(last)
}

/// The length of a number and of any letters stuck to it. The parser judges its form.
fn number(rest: &[u8]) -> usize {
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.');
    rest.iter().take_while(is_part).count()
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
