//! The types of Zirco's literals, which depend on their context.

use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{Kind, Node, UnaryOp};
use crate::programs::source::value::Type;

/// What the literals of a Zirco expression that holds nothing else can be. A later sort prevails.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Literals {
    Decimal,
    Prefixed,
    Signed,
    Fraction,
}

impl Literals {
    pub(super) fn of(node: &Node) -> Option<Literals> {
        match (&node.kind, node.children.as_slice()) {
            (Kind::Literal(literal), _) => match Dialect::Zirco.default_type(&literal.spelling) {
                _ if literal.spelling.starts_with('"') => None,
                _ if matches!(&*literal.spelling, "true" | "false") => Some(Self::Signed),
                Type::Int => Some(Self::Decimal),
                Type::Uint => Some(Self::Prefixed),
                Type::Float => Some(Self::Fraction),
                _ => None,
            },
            (Kind::Unary(UnaryOp::Negate), [operand]) if operand.children.is_empty() => {
                Some(Self::of(operand)?.max(Self::Signed))
            }
            (Kind::Unary(op), [operand]) if *op != UnaryOp::Not => Self::of(operand),
            (Kind::Binary(op), [left, _]) if op.is_shift() => Self::of(left),
            (Kind::Binary(op), [left, right]) if !op.is_comparison() && !op.is_logical() => {
                Some(Self::of(right)?.max(Self::of(left)?))
            }
            _ => None,
        }
    }

    pub(super) fn resolve_type(self, wanted: Option<Type>) -> Type {
        match (self, wanted) {
            (_, Some(ty)) if ty.is_float() => ty,
            (Self::Fraction, _) => Type::Float,
            (_, Some(ty)) if ty.is_integer() => ty,
            (Self::Prefixed, _) => Type::Uint,
            _ => Type::Int,
        }
    }
}

/// Whether the type of a Zirco expression depends on its context.
pub(in crate::programs::source) fn is_flexible(node: &Node) -> bool {
    Literals::of(node).is_some()
}
