//! Judges the form of numbers and strings.

use super::{Failed, Parsed, Parser};
use crate::diagnostic::{Report, Span};
use crate::lexer::{Kind, Numbers, Strings};
use crate::limits;
use crate::syntax::{Expr, ExprKind, Number};

impl<'a> Parser<'_, 'a> {
    /// `"true" | "false"`, at one of them.
    pub(crate) fn boolean(&mut self) -> &'a Expr<'a> {
        let token = self.advance();
        self.node(token.span, ExprKind::Bool(token.kind == Kind::True))
    }

    /// At a number.
    pub(crate) fn number(&mut self) -> Parsed<&'a Expr<'a>> {
        let token = self.token;
        let text = self.text(token);
        match well_formed(text, self.lexer.lexicon.numbers) {
            Some(number) if text.len() <= limits::NUMBER_LENGTH => {
                self.advance();
                Ok(self.node(token.span, ExprKind::Number(number)))
            }
            _ => Err(self.malformed_number(text, token.span)),
        }
    }

    #[cold]
    fn malformed_number(&mut self, text: &str, span: Span) -> Failed {
        if text.len() > limits::NUMBER_LENGTH {
            let message = format!("this number is out of range: it has {} digits", text.len());
            let hint = format!(
                "the limit on a number's length is {}",
                limits::NUMBER_LENGTH
            );
            return self.fail(Report::new(span, message).hint(hint));
        }
        let title = self.session.language.title;
        let numbers = self.lexer.lexicon.numbers;
        let forms = match numbers {
            Numbers::Integers => "`42`, and a name cannot begin with a digit",
            Numbers::Fractions => "`42`, `4.2` or `.5`",
            Numbers::PrefixesAndSuffix => "`42`, `0x2A`, `0b101010`, `0.5` or `0.5f`",
        };
        let malformed = Report::new(span, format!("`{text}` is not a valid number"))
            .hint(format!("a number in {title} is written like {forms}"));
        let report = match well_formed(text, Numbers::PrefixesAndSuffix) {
            Some(number) if number.radix != 10 => {
                let value = u64::from_str_radix(number.digits, number.radix.into());
                Report::new(span, format!("{title} has only decimal numbers"))
                    .hint_if(value.ok().map(|value| format!("write `{value}`")))
            }
            Some(number) if number.has_point && numbers == Numbers::Integers => {
                Report::new(span, format!("{title} has no floating-point numbers"))
                    .hint("every value is a 64-bit integer; scale the number up")
            }
            _ => return self.complain(malformed),
        };
        self.fail(report)
    }

    pub(crate) fn string(&mut self) -> Parsed<&'a Expr<'a>> {
        let token = self.expect(Kind::Text)?;
        let quoted = self.text(token);
        let inside = &quoted[1..quoted.len() - 1];
        let offset = token.span.range().start + 1;
        let runs_on = matches!(
            self.token.kind,
            Kind::Name | Kind::Number | Kind::Text | Kind::Invalid
        );
        let has_escapes = self.lexer.lexicon.strings == Strings::Escaped;
        if inside.ends_with('\\') && runs_on && !has_escapes {
            let instead = "a backslash is an ordinary character, so this `\"` ends the string";
            return Err(self.refuse(token.span.last_byte(), "escapes in strings", instead));
        }
        let value = match self.lexer.lexicon.strings {
            Strings::Escaped => self.unescape(inside, offset)?,
            Strings::Ascii => {
                self.restrict(inside, offset, |c| c.is_ascii(), "ASCII characters")?
            }
            Strings::Printable | Strings::None => {
                self.restrict(inside, offset, |c| c >= ' ', "characters from U+0020 up")?
            }
        };
        Ok(self.node(token.span, ExprKind::Text(value)))
    }

    /// Checks that a string, which begins at `offset`, holds only what is `allowed`.
    fn restrict(
        &mut self,
        inside: &'a str,
        offset: usize,
        is_allowed: fn(char) -> bool,
        allowed: &str,
    ) -> Parsed<&'a str> {
        let Some((index, refused)) = inside.char_indices().find(|&(_, c)| !is_allowed(c)) else {
            return Ok(inside);
        };
        let start = offset + index;
        let title = self.session.language.title;
        let message = format!("a string cannot contain U+{:04X}", refused as u32);
        let report = Report::new(Span::new(start..start + refused.len_utf8()), message)
            .hint(format!("strings in {title} hold only {allowed}"));
        Err(self.fail(report))
    }

    fn unescape(&mut self, inside: &'a str, offset: usize) -> Parsed<&'a str> {
        if !inside.contains('\\') {
            return Ok(inside);
        }
        let mut value = String::with_capacity(inside.len());
        let mut characters = inside.char_indices();
        while let Some((index, character)) = characters.next() {
            if character != '\\' {
                value.push(character);
                continue;
            }
            let (_, code) = characters.next().expect("the closing quote is not escaped");
            value.push(match code {
                '"' | '\\' => code,
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                '0' => '\0',
                _ => {
                    let span = Span::new(offset + index..offset + characters.offset());
                    let report = Report::new(span, format!("unknown escape `\\{code}`"))
                        .hint(r#"the escapes are \" \\ \n \r \t and \0"#);
                    return Err(self.fail(report));
                }
            });
        }
        Ok(self.session.arena.alloc_str(&value))
    }
}

#[inline(always)]
fn well_formed(text: &str, numbers: Numbers) -> Option<Number<'_>> {
    let (digits, radix, has_suffix) = match (numbers, text.as_bytes()) {
        (Numbers::PrefixesAndSuffix, [b'0', b'x', ..]) => (&text[2..], 16, false),
        (Numbers::PrefixesAndSuffix, [b'0', b'b', ..]) => (&text[2..], 2, false),
        (Numbers::PrefixesAndSuffix, [.., b'f']) => (&text[..text.len() - 1], 10, true),
        _ => (text, 10_u8, false),
    };
    let is_digits = |part: &str| {
        !part.is_empty()
            && part
                .bytes()
                .all(|byte| char::from(byte).is_digit(radix.into()))
    };
    let has_point = !is_digits(digits);
    if has_point {
        let (whole, fraction) = digits.split_once('.')?;
        let whole_is_valid =
            is_digits(whole) || (whole.is_empty() && numbers == Numbers::Fractions);
        if numbers == Numbers::Integers || radix != 10 || !whole_is_valid || !is_digits(fraction) {
            return None;
        }
    }
    Some(Number {
        digits,
        radix,
        is_negative: false,
        has_point,
        has_suffix,
    })
}
