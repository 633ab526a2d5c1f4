//! Sums up a reduced source program in a few words, for a fault that cannot be shown in IR.
//!
//! As with a module, calls and control flow are the fault if they are still there, and otherwise
//! the operators are.

use std::collections::BTreeSet;

use super::dialect::Dialect;
use super::tree::{BinaryOp, Kind, Node};

type Test = fn(&Node) -> bool;

/// What a program may need, the most telling first.
const STRUCTURES: [(&str, Test); 5] = [
    ("closures", |node| matches!(node.kind, Kind::Lambda(_))),
    ("calls", |node| {
        node.function_name().is_some_and(|name| !name.is_main())
    }),
    ("break", |node| node.kind == Kind::Break),
    ("continue", |node| node.kind == Kind::Continue),
    ("loops", |node| matches!(node.kind, Kind::While | Kind::For)),
];

/// What is most likely at fault in a program without operators.
const LAST_RESORTS: [(&str, Test); 3] = [
    ("branches", |node| node.kind == Kind::If),
    ("variables", |node| matches!(node.kind, Kind::Let(_))),
    ("printing", |node| matches!(node.kind, Kind::Print(_))),
];

pub(super) fn essence(dialect: Dialect, tree: &Node) -> String {
    let has = |test: Test| tree.descendants().any(test);
    if let Some((words, _)) = STRUCTURES.iter().find(|(_, test)| has(*test)) {
        return (*words).to_owned();
    }
    let mut operators = BTreeSet::new();
    gather_operators(dialect, tree, &mut operators);
    // These are what the reducer leaves where it only has to pass a value on.
    for carrier in ["`+`", "`as`"] {
        if operators.len() > 1 {
            operators.remove(carrier);
        }
    }
    if !operators.is_empty() {
        return Vec::from_iter(operators).join(" and ");
    }
    let found = LAST_RESORTS.iter().find(|(_, test)| has(*test));
    found.map_or("constants", |(words, _)| words).to_owned()
}

fn gather_operators(dialect: Dialect, node: &Node, operators: &mut BTreeSet<String>) {
    if dialect.constant_value(node).is_some() {
        return;
    }
    let symbol = match node.kind {
        Kind::Unary(op) => Some(format!("prefix `{}`", op.symbol())),
        Kind::Binary(op) => Some(format!("`{}`", op.symbol())),
        Kind::Assign(op) => Some(format!("`{}=`", op.map_or("", BinaryOp::symbol))),
        Kind::Step(op, _) => Some(format!("`{}`", op.symbol().repeat(2))),
        Kind::Cast(_) => Some("`as`".to_owned()),
        _ => None,
    };
    operators.extend(symbol);
    for child in &node.children {
        gather_operators(dialect, child, operators);
    }
}

#[cfg(test)]
mod tests {
    use tribunal_frontend::Language;

    use crate::SourceProgram;

    #[test]
    fn different_faults_get_different_words() {
        let cases = [
            ("return (1 >= 2) as int + 1;", "`>=`"),
            ("return -1 % 2 * 3;", "`%` and `*`"),
            ("int x; return x++;", "`++`"),
            ("while (1 < 2) { break; } return 0;", "break"),
            ("io::println(0.1); return 0;", "printing"),
        ];
        for (body, words) in cases {
            let text = format!("fn main(): int {{ {body} }}");
            let program = SourceProgram::read(Language::Zirco, &text).unwrap();
            assert_eq!(program.essence(), words, "{body}");
        }
    }
}
