//! Which feature a construct belongs to, where that shows in the node itself.

use super::tree::{BinaryOp, Flourish, Kind, Node, UnaryOp};
use super::value::Value;
use crate::features::Feature;

impl BinaryOp {
    pub(super) fn feature(self) -> Option<Feature> {
        match self {
            BinaryOp::Multiply => Some(Feature::Multiplication),
            _ if self.is_division() => Some(Feature::Division),
            _ if self.is_bitwise() => Some(Feature::Bitwise),
            _ if self.is_shift() => Some(Feature::Shifts),
            _ if self.is_logical() => Some(Feature::ShortCircuit),
            _ => None,
        }
    }
}

impl Node {
    pub(super) fn feature(&self) -> Option<Feature> {
        match &self.kind {
            _ if matches!(self.flourish, Flourish::Comment(_)) => Some(Feature::Comments),
            Kind::Binary(op) | Kind::Assign(Some(op)) => op.feature(),
            Kind::Unary(UnaryOp::Complement) => Some(Feature::Bitwise),
            Kind::Cast(_) => Some(Feature::Conversions),
            Kind::Call(_) | Kind::Apply | Kind::Lambda(_) => Some(Feature::Calls),
            Kind::Function(function, _) if !function.name.is_main() => Some(Feature::Calls),
            Kind::Print(_) => Some(Feature::Output),
            Kind::If => Some(Feature::Branches),
            Kind::While | Kind::For => Some(Feature::Loops),
            Kind::Break | Kind::Continue => Some(Feature::EarlyExits),
            Kind::Literal(literal) => match literal.value {
                Value::Text(_) => Some(Feature::Strings),
                Value::Uint(_) => Some(Feature::Unsigned),
                Value::Float(_) => Some(Feature::Floats),
                Value::Long(integer) if integer >> 32 != 0 => Some(Feature::LargeConstants),
                _ => None,
            },
            _ => None,
        }
    }
}
