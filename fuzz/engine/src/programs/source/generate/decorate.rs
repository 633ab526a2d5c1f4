//! Varies how a finished program is written, without changing what it means.

use super::Generator;
use crate::programs::features::Feature;
use crate::programs::source::check::is_flexible;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{Kind, Literal, Node, Style};
use crate::programs::source::value::Value;

const LINE_COMMENTS: [&str; 4] = ["// a note", "//", "// return 1; /* \"", "/// } é"];
const BLOCK_COMMENTS: [&str; 5] = [
    "/* a note */",
    "/**/",
    "/* /* nested */ + 1 */",
    "/* \" **/",
    "/* ; \n */",
];

impl Generator<'_, '_> {
    pub(super) fn decorate(&mut self, program: &mut Node) {
        let has_comments = self.has(Feature::Comments)
            && matches!(self.dialect, Dialect::Zirco | Dialect::Holymer);
        program.rewrite(&mut |node| {
            if self.has(Feature::Spellings) {
                self.respell_operands(node);
                self.vary_layout(node);
            }
            if has_comments {
                self.add_comments(node);
            }
        });
    }

    fn add_comments(&mut self, node: &mut Node) {
        let is_block = node.kind == Kind::Block;
        for child in &mut node.children {
            if is_block && self.choices.chance(5) {
                child.style = Style::Comment(self.choices.pick(&LINE_COMMENTS));
            } else if self.dialect == Dialect::Zirco && self.choices.chance(1) {
                child.style = Style::Comment(self.choices.pick(&BLOCK_COMMENTS));
            }
        }
    }

    fn vary_layout(&mut self, node: &mut Node) {
        let (percent, style) = match (self.dialect, &node.kind) {
            (Dialect::Zirco, Kind::Binary(op)) if op.is_equality() => (40, Style::LongOperator),
            (Dialect::Holymer, Kind::Binary(_)) => (2, Style::BrokenLine),
            (Dialect::Holymer, Kind::If) => (25, Style::BrokenLine),
            (Dialect::Holymer, Kind::LetIn) => (
                50,
                self.choices
                    .pick(&[Style::BrokenLine, Style::TrailingComma]),
            ),
            (_, Kind::Block) => return self.vary_separators(&mut node.children),
            _ => return,
        };
        if self.choices.chance(percent) {
            node.style = style;
        }
    }

    fn vary_separators(&mut self, items: &mut [Node]) {
        for item in items
            .iter_mut()
            .filter(|item| item.function_name().is_none())
        {
            if self.choices.chance(2) {
                item.style = Style::SameLine;
            } else if self.is_functional() && self.choices.chance(20) {
                item.style = Style::Semicolon;
            }
        }
    }

    /// Respells the literals directly below `node`. One that takes its type from its context may
    /// be written as any type that fits.
    fn respell_operands(&mut self, node: &mut Node) {
        for index in 0..node.children.len() {
            let has_context = self.dialect == Dialect::Zirco
                && match node.kind {
                    Kind::Binary(op) | Kind::Assign(Some(op)) if op.is_shift() => false,
                    Kind::Let(_) | Kind::Assign(_) | Kind::Return | Kind::Call(_) => true,
                    Kind::Binary(_) => !is_flexible(&node.children[1 - index]),
                    _ => false,
                };
            if let Kind::Literal(literal) = &mut node.children[index].kind
                && self.choices.chance(if has_context { 50 } else { 8 })
            {
                let spelling = match has_context {
                    true => self.contextual_spelling(&literal.value),
                    false => self.equivalent_spelling(literal),
                };
                literal.spelling = spelling.map_or(literal.spelling.clone(), Into::into);
            }
        }
    }

    /// Another spelling of the same type.
    fn equivalent_spelling(&mut self, literal: &Literal) -> Option<String> {
        let spelling = &literal.spelling;
        match literal.value {
            Value::Uint(integer) if integer < 1 << 12 => Some(format!("0b{integer:b}")),
            Value::Uint(integer) => Some(format!("0x0{integer:x}")),
            Value::Double(_) if self.is_functional() && spelling.starts_with("0.") => {
                Some(spelling[1..].to_owned())
            }
            Value::Double(_) if self.is_functional() && !spelling.contains('.') => {
                Some(format!("{spelling}.0"))
            }
            Value::Long(_) | Value::Int(_) | Value::Float(_) | Value::Double(_) => {
                Some(format!("0{spelling}"))
            }
            _ => None,
        }
    }

    /// A spelling whose own type is another, for a place that asks for the type of `value`.
    fn contextual_spelling(&mut self, value: &Value) -> Option<String> {
        let is_small_integer = value
            .float()
            .is_some_and(|float| float.fract() == 0.0 && float < 1e6);
        match *value {
            Value::Int(integer @ (0 | 1)) if self.choices.chance(40) => {
                Some((integer == 1).to_string())
            }
            Value::Int(integer) if self.choices.chance(30) => Some(format!("0x{integer:X}")),
            Value::Uint(_) => Some(value.to_string()),
            Value::Float(_) | Value::Double(_) if is_small_integer => Some(value.to_string()),
            Value::Double(float) if float.fract() != 0.0 => Some(value.to_string()),
            _ => None,
        }
    }
}
