//! Conditions: comparisons, and the operators that short-circuit.

use super::expression::Form;
use super::{Generator, when};
use crate::programs::features::Feature;
use crate::programs::source::tree::{BinaryOp, Kind, Node, UnaryOp};
use crate::programs::source::value::Type;

const COMPARISONS: [BinaryOp; 6] = [
    BinaryOp::Less,
    BinaryOp::Equal,
    BinaryOp::Greater,
    BinaryOp::NotEqual,
    BinaryOp::LessOrEqual,
    BinaryOp::GreaterOrEqual,
];

impl Generator<'_, '_> {
    /// What an `if` tests. In Rue and Reaver it is an integer, and not always 0 or 1.
    pub(super) fn condition(&mut self, depth: usize) -> Node {
        self.spend(1);
        let short_circuits = self.has_operator(BinaryOp::And);
        let forms: [(u32, Form<Self>); 6] = [
            (30, |this, ty, depth| Some(this.comparison(ty, depth))),
            (when(short_circuits && depth > 0, 16), Self::connective),
            (
                when(short_circuits && self.has(Feature::Division), 2),
                Self::guarded_division,
            ),
            (
                self.features.weight(Feature::Idioms, 10),
                Self::condition_idiom,
            ),
            (
                when(self.dialect.has(&Kind::Unary(UnaryOp::Not)), 3),
                |this, _, depth| Some(this.condition(depth.saturating_sub(1)).unary(UnaryOp::Not)),
            ),
            (5, |this, _, depth| {
                Some(this.expression(this.dialect.truth(), depth))
            }),
        ];
        let (form, ty) = (self.choices.weighted(&forms), self.any_type());
        form(self, ty, depth).unwrap_or_else(|| self.comparison(ty, depth))
    }

    pub(super) fn comparison(&mut self, ty: Type, depth: usize) -> Node {
        let is_ordered = ty.is_number() || (ty == Type::Text && self.is_functional());
        let op = self.choices.pick(if is_ordered {
            &COMPARISONS
        } else {
            &[BinaryOp::Equal, BinaryOp::NotEqual]
        });
        let (left, right) = self.operands(op, ty, depth);
        left.binary(op, right)
    }

    fn connective(&mut self, _: Type, depth: usize) -> Option<Node> {
        let op = self.choices.pick(&[BinaryOp::And, BinaryOp::Or]);
        let left = self.condition(depth - 1);
        // A side effect on the right shows whether that side ran.
        let ty = self.number_type();
        let wants_effect = self.dialect.is_c_like() && self.sometimes(Feature::NestedEffects, 30);
        let right = match wants_effect.then(|| self.side_effect(ty, 0)).flatten() {
            Some(effect) => effect.binary(self.choices.pick(&COMPARISONS), self.leaf(ty)),
            None if self.is_functional() && self.choices.chance(30) => {
                self.compound(Type::Bool, depth)
            }
            None => self.condition(depth - 1),
        };
        Some(left.binary(op, right))
    }

    /// `d != 0 && a / d < b`, which traps if the right side runs when it must not.
    fn guarded_division(&mut self, ty: Type, _depth: usize) -> Option<Node> {
        let (divisor, quotient) = self.risky_division(ty)?;
        let (test, connective) = self.choices.pick(&[
            (BinaryOp::NotEqual, BinaryOp::And),
            (BinaryOp::Equal, BinaryOp::Or),
        ]);
        let guard = divisor.binary(test, self.dialect.constant(&ty.of(0)));
        Some(guard.binary(
            connective,
            quotient.binary(self.choices.pick(&COMPARISONS), self.leaf(ty)),
        ))
    }

    /// A divisor that may well be zero, and a division by it.
    pub(super) fn risky_division(&mut self, ty: Type) -> Option<(Node, Node)> {
        let op = self.choices.pick(&[BinaryOp::Divide, BinaryOp::Remainder]);
        if !ty.is_integer() || !self.has_operator(op) {
            return None;
        }
        let divisor = if self.choices.chance(35) {
            self.hidden(&ty.of(0))
        } else {
            self.unknown(ty)
        };
        Some((divisor.clone(), self.leaf(ty).binary(op, divisor)))
    }
}
