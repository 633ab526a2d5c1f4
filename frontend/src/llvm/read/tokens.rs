//! Cuts text into tokens. Each keeps its spelling, whose first character tells its kind.

use crate::text::is_damaged;

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub(super) text: &'a str,
    pub(super) offset: usize,
    pub(super) starts_line: bool,
}

/// The token that a `; run:` comment starts with.
pub(super) const RUN: &str = "; run:";

fn is_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || "_.$-+".contains(character)
}

/// The length of `; run:` at the start of `comment`, if a function follows. LLVM's own `; RUN:` lines have none.
fn run_marker(comment: &str) -> Option<usize> {
    let (word, rest) = comment[1..].split_once(':')?;
    let is_run = word.trim().eq_ignore_ascii_case("run") && rest.trim_start().starts_with('@');
    is_run.then_some(comment.len() - rest.len())
}

/// The tokens, or the offset of a damaged character or of a string or a comment that does not end.
pub(super) fn tokens(text: &str) -> Result<Vec<Token<'_>>, usize> {
    let (mut tokens, mut offset, mut starts_line) = (Vec::new(), 0, true);
    while let Some(first) = text[offset..].chars().next() {
        let rest = &text[offset..];
        let sigil = usize::from("%@!#".contains(first) || rest.starts_with("c\""));
        let length = match first {
            ';' => {
                let comment = rest.split('\n').next().unwrap_or(rest);
                let marker = run_marker(comment);
                tokens.extend(marker.map(|_| Token {
                    text: RUN,
                    offset,
                    starts_line: true,
                }));
                starts_line &= marker.is_none();
                offset += marker.unwrap_or(comment.len());
                continue;
            }
            '/' if rest.starts_with("/*") => {
                offset += 4 + rest[2..].find("*/").ok_or(offset)?;
                continue;
            }
            _ if first.is_whitespace() => {
                starts_line |= first == '\n';
                offset += first.len_utf8();
                continue;
            }
            _ if is_damaged(first) => return Err(offset),
            _ if rest[sigil..].starts_with('"') => {
                sigil + 2 + rest[sigil + 1..].find('"').ok_or(offset)?
            }
            _ => (sigil
                + rest[sigil..]
                    .find(|it| !is_word(it))
                    .unwrap_or(rest.len() - sigil))
            .max(first.len_utf8()),
        };
        tokens.push(Token {
            text: &rest[..length],
            offset,
            starts_line,
        });
        (offset, starts_line) = (offset + length, false);
    }
    Ok(tokens)
}
