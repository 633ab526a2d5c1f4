//! How a value is written, and what a written number means.

use super::dialect::Dialect;
use super::tree::{BinaryOp, Kind, Literal, Node, UnaryOp};
use super::value::{Type, Value};

/// Holymer's escapes, and the characters that they stand for.
pub(super) const ESCAPES: [(char, char); 6] = [
    ('"', '"'),
    ('\\', '\\'),
    ('n', '\n'),
    ('r', '\r'),
    ('t', '\t'),
    ('0', '\0'),
];

impl Dialect {
    /// An expression of literals that has `value`, and its type, in any context.
    pub(super) fn constant(self, value: &Value) -> Node {
        let like = |integer| self.literal(value.ty().unwrap_or(Type::Unit).of(integer));
        let is_negative = value.integer().is_some_and(i64::is_negative)
            || value.float().is_some_and(f64::is_sign_negative);
        let magnitude = || self.literal(value.unary(UnaryOp::Negate).unwrap_or(Value::Unit));
        match value.float() {
            Some(float) if float.is_nan() => like(0).binary(BinaryOp::Divide, like(0)),
            Some(f64::INFINITY) => like(1).binary(BinaryOp::Divide, like(0)),
            Some(f64::NEG_INFINITY) => like(1)
                .unary(UnaryOp::Negate)
                .binary(BinaryOp::Divide, like(0)),
            _ if !is_negative => self.literal(value.clone()),
            _ if self.has(&Kind::Unary(UnaryOp::Negate)) => magnitude().unary(UnaryOp::Negate),
            _ if self == Dialect::Simple => {
                let rest = value
                    .integer()
                    .unwrap_or(0)
                    .wrapping_sub(i64::MAX)
                    .wrapping_sub(1);
                like(i64::MAX)
                    .binary(BinaryOp::Add, like(1))
                    .binary(BinaryOp::Add, like(rest))
            }
            _ if *value == Value::Long(i64::MIN) => like(0)
                .binary(BinaryOp::Subtract, like(i64::MAX))
                .binary(BinaryOp::Subtract, like(1)),
            _ => like(0).binary(BinaryOp::Subtract, magnitude()),
        }
    }

    /// The value of an expression of the shape that [`Self::constant`] makes.
    pub(super) fn constant_value(self, node: &Node) -> Option<Value> {
        let literal = |node: &Node| match &node.kind {
            Kind::Literal(literal) => Some(literal.value.clone()),
            _ => None,
        };
        match (&node.kind, node.children.as_slice()) {
            (Kind::Unary(UnaryOp::Negate), [operand]) => literal(operand)?.unary(UnaryOp::Negate),
            (&Kind::Binary(op), [left, right]) => {
                let right = literal(right)?;
                let left = self.constant_value(left)?;
                let is_usual = match (op, &left, &right) {
                    (BinaryOp::Subtract, Value::Long(0), Value::Long(1..)) => self == Dialect::Rue,
                    (BinaryOp::Subtract, &Value::Long(left), Value::Long(1)) => {
                        self == Dialect::Rue && left == -i64::MAX
                    }
                    (BinaryOp::Divide, ..) => {
                        let is_unit = |float: f64| float == 0.0 || float.abs() == 1.0;
                        left.float().is_some_and(is_unit)
                            && right.float().map(f64::to_bits) == Some(0)
                    }
                    _ => false,
                };
                is_usual.then(|| left.arithmetic(op, &right).ok()).flatten()
            }
            _ => literal(node),
        }
    }

    fn literal(self, value: Value) -> Node {
        let spelling = self.plain_spelling(&value).into();
        Node::leaf(Kind::Literal(Literal { value, spelling }))
    }

    /// The usual literal for the magnitude of `value`, which shows its type without a context.
    pub(super) fn plain_spelling(self, value: &Value) -> String {
        match value {
            Value::Long(integer) => integer.unsigned_abs().to_string(),
            Value::Int(integer) => integer.unsigned_abs().to_string(),
            Value::Uint(integer) => format!("0x{integer:X}"),
            Value::Float(float) if float.fract() == 0.0 => format!("{float}.0"),
            Value::Double(float) if self == Dialect::Zirco => format!("{float}f"),
            Value::Text(text) if self == Dialect::Holymer => format!("\"{}\"", escape(text)),
            Value::Text(text) => format!("\"{text}\""),
            _ => value.to_string(),
        }
    }

    /// The type of the number `spelling` where no context asks for another.
    pub(super) fn default_type(self, spelling: &str) -> Type {
        match self {
            Dialect::Zirco if radix(spelling).0 != 10 => Type::Uint,
            Dialect::Zirco if spelling.ends_with('f') => Type::Double,
            Dialect::Zirco if spelling.contains('.') => Type::Float,
            _ => self.number(),
        }
    }
}

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match ESCAPES.iter().find(|&&(_, meaning)| meaning == character) {
            Some(&(letter, _)) => escaped.extend(['\\', letter]),
            None => escaped.push(character),
        }
    }
    escaped
}

fn radix(spelling: &str) -> (u32, &str) {
    match spelling.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, spelling),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sign {
    Unsigned,
    Minus,
}

/// The magnitude that `spelling` has as a number of type `ty`, if it can be one after `sign`.
pub(super) fn number_value(spelling: &str, sign: Sign, ty: Type) -> Option<Value> {
    let (radix, digits) = radix(spelling);
    if ty.is_integer() {
        let greatest = match (ty, sign) {
            (Type::Uint, Sign::Minus) => return None,
            (Type::Uint, Sign::Unsigned) => u32::MAX.into(),
            (_, Sign::Minus) => 1 << (ty.width() - 1),
            (_, Sign::Unsigned) => (1 << (ty.width() - 1)) - 1,
        };
        let magnitude = u64::from_str_radix(digits, radix).ok()?;
        return (magnitude <= greatest).then(|| ty.of(magnitude as i64));
    }
    let value = match ty {
        Type::Float | Type::Double if radix != 10 => {
            ty.of(i64::from_str_radix(digits, radix).ok()?)
        }
        Type::Float => Value::Float(digits.parse().ok()?),
        Type::Double => Value::Double(digits.trim_end_matches('f').parse().ok()?),
        _ => return None,
    };
    value.float().is_some_and(f64::is_finite).then_some(value)
}
