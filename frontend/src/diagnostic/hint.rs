//! Fills a hint's blanks with the program's own words, from around the place of the error.
//!
//! | Blank | Stands for |
//! | --- | --- |
//! | `<it>` | what is marked, as an operand |
//! | `<left>`, `<right>` | the operand on either side of it |
//! | `<before>`, `<after>` | all of the expression on either side of it |
//! | `<update>` | the plain assignment that a `+=`, a `++` or a `=` amounts to |

use super::Span;

/// A longer part of the program is not worth repeating.
const LONGEST: usize = 40;
const ELLIPSIS: &str = "...";

const KEYWORDS: [&str; 6] = ["if", "while", "return", "then", "else", "in"];

pub(super) fn fill(hint: &str, source: &str, span: Span) -> String {
    if !hint.contains('<') {
        return hint.to_owned();
    }
    let marked = &source[span.range()];
    let before = source[..span.range().start].rsplit('\n').next();
    let after = source[span.range().end..].lines().next();
    let [before, after] = [before, after].map(|side| side.unwrap_or_default().trim());
    let [left, right] = [operand_before(before), operand_after(after)];
    let rest = expression_after(after);
    let update = match (marked, left, marked.strip_suffix('=')) {
        ("++" | "--", "", _) => format!("{0} = {0} {1} 1", or_ellipsis(right), &marked[1..]),
        ("++" | "--", ..) => format!("{0} = {0} {1} 1", or_ellipsis(left), &marked[1..]),
        (_, _, Some("")) => format!("{} = {}", or_ellipsis(left), or_ellipsis(rest)),
        (_, _, Some(operator)) => {
            format!("{0} = {0} {operator} {1}", or_ellipsis(left), operand(rest))
        }
        _ => or_ellipsis(rest).to_owned(),
    };
    let blanks = [
        ("<it>", &*operand(marked)),
        ("<left>", or_ellipsis(left)),
        ("<right>", or_ellipsis(right)),
        ("<before>", or_ellipsis(expression_before(before))),
        ("<after>", or_ellipsis(rest)),
        ("<update>", &update),
    ];
    (blanks.iter()).fold(hint.to_owned(), |hint, (blank, words)| {
        hint.replace(blank, words)
    })
}

fn or_ellipsis(words: &str) -> &str {
    match words.is_empty() || words.len() > LONGEST || words.contains('\n') {
        true => ELLIPSIS,
        false => words,
    }
}

/// `words`, in parentheses if they are more than one operand.
fn operand(words: &str) -> String {
    match operand_after(words) == words {
        true => or_ellipsis(words).to_owned(),
        false => format!("({})", or_ellipsis(words)),
    }
}

fn is_in_operand(c: char) -> bool {
    c.is_alphanumeric() || "_$.:".contains(c)
}

/// The bytes that `characters` take until one outside all parentheses `ends` them.
fn length(
    characters: impl Iterator<Item = char>,
    [open, close]: [char; 2],
    ends: impl Fn(char) -> bool,
) -> usize {
    let mut depth = 0;
    let inside = characters.take_while(|&c| {
        depth += i32::from(c == open) - i32::from(c == close);
        depth >= 0 && (depth > 0 || c == close || !ends(c))
    });
    inside.map(char::len_utf8).sum()
}

fn operand_after(text: &str) -> &str {
    &text[..length(text.chars(), ['(', ')'], |c| !is_in_operand(c))]
}

fn operand_before(text: &str) -> &str {
    let length = length(text.chars().rev(), [')', '('], |c| !is_in_operand(c));
    Some(&text[text.len() - length..])
        .filter(|word| !KEYWORDS.contains(word))
        .unwrap_or_default()
}

fn expression_after(text: &str) -> &str {
    let text = &text[..length(text.chars(), ['(', ')'], |c| ";,{}".contains(c))];
    let ends = KEYWORDS
        .iter()
        .filter_map(|it| text.find(&format!(" {it} ")));
    text[..ends.min().unwrap_or(text.len())].trim()
}

fn expression_before(text: &str) -> &str {
    let length = length(text.chars().rev(), [')', '('], |c| ";,{}".contains(c));
    let padded = format!(" {}", &text[text.len() - length..]);
    let starts = KEYWORDS.iter().chain(&["="]).filter_map(|word| {
        let word = format!(" {word} ");
        Some(padded.rfind(&word)? + word.len())
    });
    let length = starts.max().map_or(length, |start| padded.len() - start);
    text[text.len() - length..].trim()
}
