//! Splits C into tokens, and reads its literals.

use num_bigint::BigInt;

use super::tree::Value;
use super::types::{Int, Rank, Type};
use super::{Flaw, Model, Result, Site, Span};

/// The longest come first.
const PUNCTUATORS: [&str; 22] = [
    "<<=", ">>=", "...", "->", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "+=",
    "-=", "*=", "/=", "%=", "&=", "|=", "^=",
];

const MOST_TOKENS: usize = 1 << 20;

/// A line for the preprocessor is one token.
pub(super) fn split(text: &str) -> Result<Vec<Span>> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let line = || rest.lines().next().unwrap_or(rest);
        let is_comment = rest.starts_with("//") || rest.starts_with("/*");
        let length = match first {
            _ if rest.starts_with("/*") => rest[2..].find("*/").map(|it| it + 4),
            _ if is_comment || first == '#' => {
                Some(line().len()).filter(|_| !line().ends_with('\\'))
            }
            '"' | '\'' => quoted(line(), first),
            _ if first.is_ascii_digit() => number_length(rest),
            _ if is_in_word(first) => rest.find(|it| !is_in_word(it)).or(Some(rest.len())),
            _ if !first.is_ascii() => None,
            _ => Some(
                PUNCTUATORS
                    .iter()
                    .find(|&it| rest.starts_with(it))
                    .map_or(1, |it| it.len()),
            ),
        };
        let span = Span {
            start,
            end: start + length.unwrap_or(first.len_utf8()),
        };
        if length.is_none() || tokens.len() == MOST_TOKENS {
            return Err(Flaw::uncovered("this token", span).at(Site::Statement));
        } else if !is_comment && !first.is_ascii_whitespace() {
            tokens.push(span);
        }
        start = span.end;
    }
    Ok(tokens)
}

pub(super) fn is_in_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

/// As the preprocessor has it, to which `0xe+1` is one token.
fn number_length(text: &str) -> Option<usize> {
    let continues = |(index, character): &(usize, char)| {
        is_in_word(*character)
            || *character == '.'
            || "+-".contains(*character) && text[..*index].ends_with(['e', 'E', 'p', 'P'])
    };
    text.char_indices()
        .take_while(continues)
        .last()
        .map(|(index, _)| index + 1)
}

fn quoted(line: &str, quote: char) -> Option<usize> {
    let mut is_escaped = false;
    let closes = |&(_, character): &(usize, char)| {
        let closes = character == quote && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        closes
    };
    line.char_indices()
        .skip(1)
        .find(closes)
        .map(|(index, _)| index + 1)
}

/// The bytes between the quotes of a string or a character.
pub(super) fn bytes(token: &str) -> Option<Vec<u8>> {
    let (mut rest, mut bytes) = (&token[1..token.len() - 1], Vec::new());
    (rest.is_ascii() && !rest.contains("??")).then_some(())?;
    while let Some((plain, escape)) = rest.split_once('\\') {
        let number = |skipped: usize, radix: u32, most: usize| {
            let digits = escape[skipped..].chars().take(most);
            let end = skipped + digits.take_while(|it| it.is_digit(radix)).count();
            Some((u8::from_str_radix(&escape[skipped..end], radix).ok()?, end))
        };
        let (byte, length) = match *escape.as_bytes().first()? {
            b'n' => (b'\n', 1),
            b't' => (b'\t', 1),
            b'x' => number(1, 16, usize::MAX)?,
            own @ (b'\\' | b'\'' | b'"') => (own, 1),
            _ => number(0, 8, 3)?,
        };
        bytes.extend(plain.bytes().chain([byte]));
        rest = &escape[length..];
    }
    bytes.extend(rest.bytes());
    Some(bytes)
}

/// A token that starts with a digit.
pub(super) fn number(token: &str, model: Model) -> Option<(Value, Type)> {
    if token.contains('.') {
        let (value, bits) = match token.strip_suffix('f') {
            Some(digits) => (digits.parse::<f32>().ok()?.into(), 32),
            None => match token.strip_suffix('L') {
                Some(digits) => (digits.parse::<f64>().ok()?, 80),
                None => (token.parse::<f64>().ok()?, 64),
            },
        };
        // A compiler may keep more of its digits than the type has.
        let is_exact =
            format!("{value:.60}").trim_end_matches('0') == token.trim_end_matches(['0', 'f', 'L']);
        return is_exact.then_some((Value::Float(value), Type::Float(bits)));
    }
    let digits = token.trim_end_matches(['u', 'U', 'l', 'L']);
    let suffix = &token[digits.len()..];
    let longs = (suffix.strip_prefix(['u', 'U'])).or(suffix.strip_suffix(['u', 'U']));
    let least = match longs.unwrap_or(suffix) {
        "" => Rank::Int,
        "l" | "L" => Rank::Long,
        "ll" | "LL" => Rank::LongLong,
        _ => return None,
    };
    let (digits, radix) = match digits.strip_prefix("0x") {
        Some(digits) => (digits, 16),
        None => (digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    let value = BigInt::from(u64::from_str_radix(digits, radix).ok()?);
    let signs: &[bool] = match (longs, radix) {
        (Some(_), _) => &[false],
        (None, 10) => &[true],
        (None, _) => &[true, false],
    };
    let ranks = [Rank::Int, Rank::Long, Rank::LongLong]
        .into_iter()
        .filter(|&it| it >= least);
    let mut types =
        ranks.flat_map(|rank| signs.iter().map(move |&it| Int::standard(rank, it, model)));
    let ty = types.find(|it| it.holds(&value))?;
    Some((Value::Int(value), Type::Int(ty)))
}

/// A literal for a number, of its own type where that has literals.
pub(super) fn literal(value: &Value, ty: &Type) -> Option<String> {
    match (value, ty) {
        (Value::Float(value), Type::Float(32)) => Some(format!("{:?}f", *value as f32)),
        (Value::Float(value), Type::Float(80)) => Some(format!("{value:?}L")),
        (Value::Float(value), _) => Some(format!("{value:?}")),
        (Value::Int(value), Type::Int(ty)) if value.bits() <= 64 => {
            let sign = if ty.is_signed || ty.bits < 32 {
                ""
            } else {
                "u"
            };
            Some(format!(
                "{value}{sign}{}",
                if ty.bits > 32 { "ll" } else { "" }
            ))
        }
        _ => None,
    }
}
