//! A function's statements, and the `if` and `do` that a person would write for its jumps.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use tribunal_ir::Block;

use super::operand::words;

#[derive(Clone)]
pub(super) enum Statement {
    /// `is_padded` adds an empty statement, since a declaration cannot follow a label.
    Label { block: Block, is_padded: bool },
    /// A conditional jump.
    Branch {
        test: String,
        opposite: String,
        /// The statements that pass its arguments.
        moves: String,
        target: Block,
    },
    /// One line, and the variable that it declares.
    Line(String, Option<String>),
}

impl Display for Statement {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Label { block, is_padded } => {
                write!(f, "{block}:{}", if *is_padded { ";" } else { "" })
            }
            Self::Branch {
                test,
                moves,
                target,
                ..
            } => write!(f, "    if ({test}) {}", jump(moves, *target)),
            Self::Line(text, _) => write!(f, "    {text}"),
        }
    }
}

/// One statement that makes the `moves` and goes to `target`.
pub(super) fn jump(moves: &str, target: Block) -> String {
    match moves {
        "" => format!("goto {target};"),
        _ => format!("{{ {moves} goto {target}; }}"),
    }
}

fn is_single(statements: &str) -> bool {
    statements.matches(';').count() == 1
}

/// Replaces each branch that is the only way to its label, if no other label lies between the two.
/// `jumps` counts the jumps to each block.
pub(super) fn structure(statements: &mut Vec<Statement>, jumps: &BTreeMap<Block, u32>) {
    // Removing a label may free a branch on either side of it.
    while let Some((start, end, nested)) =
        (0..statements.len()).find_map(|at| nest(statements, at, jumps))
    {
        statements.splice(start..=end, nested);
    }
}

/// The first and last of the statements that the branch at `at` spans, and what can replace them.
fn nest(
    statements: &[Statement],
    at: usize,
    jumps: &BTreeMap<Block, u32>,
) -> Option<(usize, usize, Vec<Statement>)> {
    let Statement::Branch {
        test,
        opposite,
        moves,
        target,
    } = &statements[at]
    else {
        return None;
    };
    let is_label = |&it: &usize| matches!(statements[it], Statement::Label { .. });
    let is_own = |&it: &usize| matches!(statements[it], Statement::Label { block, .. } if block == *target && jumps[target] == 1);
    let (start, end, head, tail) = match (at..statements.len()).find(is_label).filter(is_own) {
        Some(label) => {
            let head = match &moves[..] {
                "" => format!("if ({opposite})"),
                _ if is_single(moves) => format!("if ({test}) {moves} else"),
                _ => format!("if ({test}) {{ {moves} }} else"),
            };
            (at, label, head, "}".to_owned())
        }
        None if !moves.is_empty() => return None,
        None => {
            let label = (0..at).rfind(is_label).filter(is_own)?;
            (label, at, "do".to_owned(), format!("}} while ({test});"))
        }
    };
    let body = &statements[start + 1..end];
    let declared = Vec::from_iter(body.iter().filter_map(|it| match it {
        Statement::Line(_, name) => name.as_deref(),
        _ => None,
    }));
    let mentions_one = |it: &Statement| words(&it.to_string()).any(|it| declared.contains(&it));
    if statements[end..].iter().any(mentions_one) {
        return None;
    }
    let line = |text| Statement::Line(text, None);
    let nested = match body {
        [Statement::Line(only, None)] if start == at && is_single(only) => {
            vec![line(format!("{head} {only}"))]
        }
        _ => {
            let indented = body.iter().map(|it| line(it.to_string()));
            let head = line(format!("{head} {{"));
            Vec::from_iter([head].into_iter().chain(indented).chain([line(tail)]))
        }
    };
    Some((start, end, nested))
}
