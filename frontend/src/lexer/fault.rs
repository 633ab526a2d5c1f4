//! What can be wrong with a token, and how to say so.

use super::{Comments, Strings};
use crate::diagnostic::{Report, Span};
use crate::languages::Definition;
use crate::text::{DAMAGE_MESSAGE, ENCODING_ADVICE, is_damaged};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Stray,
    /// It is, or holds, what is left of bytes in another encoding.
    Damaged,
    /// A character from a typeset page, which resembles a space, a quote or punctuation.
    Pasted,
    SingleQuotes,
    ForeignName,
    ForeignComment,
    OpenComment,
    OpenString,
}

impl Fault {
    /// Explains this fault in the token at `span` of `source`.
    pub(crate) fn report(self, language: &Definition, source: &str, span: Span) -> Report {
        let text = &source[span.range()];
        let first = text.chars().next().expect("a faulty token has text");
        let title = language.title;
        let error = |message: String, hint: &str| Report::new(span, message).hint(hint);
        match self {
            Self::Stray => error(
                format!("unexpected character {}", describe(first)),
                &format!("it has no meaning in {title}; remove it"),
            ),
            Self::Damaged => {
                damaged_character(span.range().start + text.find(is_damaged).unwrap_or(0))
            }
            Self::Pasted => pasted_character(source, span).expect("the lexer found one"),
            Self::SingleQuotes => error(
                format!("{title} has no single-quoted literals"),
                match language.lexicon.strings {
                    Strings::None => "write the character's code as a number",
                    _ => "write a string between `\"` and `\"`",
                },
            ),
            Self::OpenString => match text.chars().find(|&c| is_curly_quote(c)) {
                Some(quote) => curly_quote(span, quote),
                None => error(
                    "unterminated string".into(),
                    match language.lexicon.strings {
                        Strings::Escaped => "close it with `\"`",
                        _ => "close it with `\"` on the same line",
                    },
                ),
            },
            Self::OpenComment => error(
                "unterminated block comment".into(),
                "comments nest, so each `/*` needs a `*/` of its own",
            ),
            Self::ForeignComment if let Some(name) = directive(text) => error(
                format!("{title} has no preprocessor, and so no `#{name}`"),
                match name {
                    "define" => "write the value where it is used, or make it a function",
                    _ => "remove the line; what is built in needs no header",
                },
            ),
            Self::ForeignComment if language.lexicon.comments == Comments::None => {
                error(format!("{title} has no comments"), "remove it")
            }
            Self::ForeignComment => error(
                format!(
                    "{title} has no {} comments",
                    if first == '#' { "`#`" } else { "block" }
                ),
                "begin each line of a comment with `//`",
            ),
            Self::ForeignName => {
                let (index, letter) = (text.char_indices())
                    .find(|(_, c)| !c.is_ascii())
                    .expect("the lexer found one");
                let start = span.range().start + index;
                let message = format!("a name in {title} cannot contain {}", describe(letter));
                Report::new(Span::new(start..start + letter.len_utf8()), message)
                    .hint("use ASCII letters, digits and `_`")
            }
        }
    }
}

/// The name of the directive of C's preprocessor that `line` is, if it is one.
fn directive(line: &str) -> Option<&str> {
    const DIRECTIVES: [&str; 9] = [
        "include", "define", "undef", "if", "ifdef", "ifndef", "else", "endif", "pragma",
    ];
    let name = line
        .strip_prefix('#')?
        .split(|c: char| !c.is_ascii_alphabetic())
        .next();
    name.filter(|name| DIRECTIVES.contains(name))
}

pub(crate) fn damaged_character(offset: usize) -> Report {
    Report::new(Span::new(offset..offset + 1), DAMAGE_MESSAGE).hint(ENCODING_ADVICE)
}

/// Names the pasted character that `span` begins with, if it does, and says what to type instead.
pub(crate) fn pasted_character(source: &str, span: Span) -> Option<Report> {
    let first = source[span.range()].chars().next()?;
    if is_curly_quote(first) {
        return Some(curly_quote(span, first));
    }
    if is_odd_space(first) {
        let message = format!("found {} (U+{:04X})", space_name(first), first as u32);
        return Some(
            Report::new(span, message).hint("delete it, or type an ordinary space instead"),
        );
    }
    let (name, replacement) = look_alike(first)?;
    let message = format!("found {name} {}", describe(first));
    Some(Report::new(span, message).hint(format!("type `{replacement}` instead")))
}

fn curly_quote(span: Span, quote: char) -> Report {
    Report::new(span, format!("found a curly quote {}", describe(quote)))
        .hint("type a straight `\"` instead")
}

fn describe(character: char) -> String {
    if character.is_ascii_graphic() {
        format!("`{character}`")
    } else {
        format!("`{character}` (U+{:04X})", character as u32)
    }
}

pub(super) fn is_curly_quote(character: char) -> bool {
    matches!(character, '\u{2018}'..='\u{201F}' | '«' | '»' | '″' | '＂')
}

pub(crate) fn is_odd_space(character: char) -> bool {
    let is_invisible = matches!(
        character,
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}'
    );
    is_invisible || (character.is_whitespace() && !matches!(character, ' ' | '\t' | '\n'))
}

fn space_name(space: char) -> &'static str {
    match space {
        '\u{B}' => "a vertical tab",
        '\u{C}' => "a form feed",
        '\u{A0}' | '\u{2007}' | '\u{202F}' => "a no-break space",
        '\u{AD}' => "a soft hyphen",
        '\u{85}' | '\u{2028}' | '\u{2029}' => "a Unicode line separator",
        '\u{200B}'..='\u{200F}' | '\u{2060}' => "a zero-width character",
        '\u{FEFF}' => "a byte-order mark inside the text",
        _ => "a Unicode space",
    }
}

/// The name of a character that resembles punctuation, and that punctuation.
pub(super) fn look_alike(character: char) -> Option<(&'static str, String)> {
    const FULL_WIDTH_OFFSET: u32 = '！' as u32 - '!' as u32;
    let (name, replacement) = match character {
        '\u{2212}' => ("a Unicode minus sign", "-"),
        '\u{2010}' | '\u{2011}' => ("a Unicode hyphen", "-"),
        '\u{2012}'..='\u{2015}' => ("a dash", "-"),
        '×' | '\u{2217}' | '\u{22C5}' => ("a multiplication sign", "*"),
        '÷' | '\u{2044}' | '\u{2215}' => ("a division sign", "/"),
        '≤' => ("a less-or-equal sign", "<="),
        '≥' => ("a greater-or-equal sign", ">="),
        '≠' => ("a not-equal sign", "!="),
        '→' => ("an arrow", "->"),
        '\u{37E}' => ("a Greek question mark", ";"),
        '！'..='～' => {
            let ascii = char::from_u32(character as u32 - FULL_WIDTH_OFFSET)?;
            return Some(("a full-width character", ascii.to_string()));
        }
        _ => return None,
    };
    Some((name, replacement.to_owned()))
}
