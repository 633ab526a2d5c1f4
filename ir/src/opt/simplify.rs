//! Algebraic simplification. Constants go to the right, and each rule gives something simpler.

use super::constants::fold;
use super::replacements::Replacements;
use crate::interp::arithmetic;
use crate::{BinaryOp, Condition, Conversion, Function, Inst, Terminator, Type, UnaryOp, Value};

pub(super) fn run(function: &mut Function) -> bool {
    let mut replacements = Replacements::default();
    let mut simplifier = Simplifier {
        function,
        body: Vec::new(),
        changed: false,
    };
    for block in simplifier.function.blocks.keys() {
        let mut body = std::mem::take(&mut simplifier.function.blocks[block].body);
        for &value in &body {
            let inst = &mut simplifier.function.values[value].inst;
            inst.map_operands(|operand| replacements.resolve(operand));
            match simplifier.simplify(value) {
                Some(equal) => replacements.replace(value, equal),
                None => simplifier.body.push(value),
            }
        }
        body.clear();
        body.append(&mut simplifier.body);

        let data = &mut simplifier.function.blocks[block];
        data.body = body;
        data.terminator
            .map_operands(|operand| replacements.resolve(operand));
        if let Terminator::Branch(condition, _) = data.terminator
            && let Some((simpler, is_negated)) = simplifier.truth(condition)
            && let Terminator::Branch(condition, edges) =
                &mut simplifier.function.blocks[block].terminator
        {
            *condition = simpler;
            edges.rotate_left(is_negated.into());
            simplifier.changed = true;
        }
    }
    simplifier.changed
}

enum Rewrite {
    /// The result is a value that exists already.
    Same(Value),
    Becomes(Inst),
}

use Rewrite::{Becomes, Same};

struct Simplifier<'a> {
    function: &'a mut Function,
    /// The new body of the current block, so far.
    body: Vec<Value>,
    changed: bool,
}

impl Simplifier<'_> {
    /// Rewrites the instruction until no rule applies, or it turns out to equal another value.
    fn simplify(&mut self, value: Value) -> Option<Value> {
        loop {
            let rewrite = self.rule(value)?;
            self.changed = true;
            match rewrite {
                Same(equal) => return Some(equal),
                Becomes(inst) => self.function.values[value].inst = inst,
            }
        }
    }

    fn inst(&self, value: Value) -> &Inst {
        self.function.inst(value)
    }

    fn known(&self, value: Value) -> Option<i64> {
        self.function.constant(value)
    }

    fn add(&mut self, inst: Inst, ty: Type) -> Value {
        let value = self.function.add_value(inst, Some(ty));
        self.body.push(value);
        value
    }

    fn with_constant(&mut self, op: BinaryOp, a: Value, bits: i64) -> Inst {
        let ty = self.function.ty(a);
        Inst::Binary(op, a, self.add(Inst::Const(ty.wrap(bits)), ty))
    }

    /// The operand and the constant, if `value` is `op` of those.
    fn as_op(&self, op: BinaryOp, value: Value) -> Option<(Value, i64)> {
        match *self.inst(value) {
            Inst::Binary(found, a, b) if found == op => Some((a, self.known(b)?)),
            _ => None,
        }
    }

    /// Like `as_op` for a product, which may have become a shift.
    fn as_product(&self, value: Value) -> Option<(Value, i64)> {
        let ty = self.function.ty(value);
        let shifted =
            |(a, count): (Value, i64)| (a, ty.wrap(1 << (count & i64::from(ty.bits() - 1))));
        self.as_op(BinaryOp::Mul, value)
            .or(self.as_op(BinaryOp::Shl, value).map(shifted))
    }

    fn rule(&mut self, value: Value) -> Option<Rewrite> {
        if self.known(value).is_some() {
            return None;
        }
        if let Some(bits) = fold(self.function, value, |operand| self.known(operand)) {
            return Some(Becomes(Inst::Const(bits)));
        }
        let is_backward = |a, b| self.known(a).is_some() && self.known(b).is_none();
        match *self.inst(value) {
            Inst::Unary(op @ (UnaryOp::Neg | UnaryOp::Not | UnaryOp::Bswap | UnaryOp::FNeg), a) => {
                match *self.inst(a) {
                    Inst::Unary(inner, original) if inner == op => Some(Same(original)),
                    _ => None,
                }
            }
            Inst::Binary(op, a, b) if op.is_commutative() && is_backward(a, b) => {
                Some(Becomes(Inst::Binary(op, b, a)))
            }
            Inst::Binary(op, a, b) => match self.known(b) {
                Some(bits) if op.is_float() => self.float_with_constant(op, a, bits),
                Some(bits) => self.integer_with_constant(op, a, bits),
                None => self.binary(op, a, b),
            },
            Inst::Compare(condition, a, b) if is_backward(a, b) => {
                Some(Becomes(Inst::Compare(condition.swapped(), b, a)))
            }
            Inst::Compare(condition, a, b) => self.comparison(condition, a, b),
            Inst::Convert(conversion, a) => self.conversion(conversion, self.function.ty(value), a),
            Inst::Select(_, a, b) if a == b => Some(Same(a)),
            Inst::Select(condition, a, b) => match (self.known(condition), self.truth(condition)) {
                (Some(bits), _) => Some(Same(if bits != 0 { a } else { b })),
                (_, Some((simpler, false))) => Some(Becomes(Inst::Select(simpler, a, b))),
                (_, Some((simpler, true))) => Some(Becomes(Inst::Select(simpler, b, a))),
                _ => None,
            },
            _ => None,
        }
    }

    fn integer_with_constant(&mut self, op: BinaryOp, a: Value, bits: i64) -> Option<Rewrite> {
        use BinaryOp::*;
        let ty = self.function.ty(a);
        let exponent = Some(ty.unsigned(bits))
            .filter(|n| n.is_power_of_two())
            .map(u64::ilog2);
        Some(match (op, bits, exponent) {
            (Add | Sub | Or | Xor, 0, _) | (Mul | SDiv | UDiv, 1, _) | (And, -1, _) => Same(a),
            _ if op.is_shift() && bits & i64::from(ty.bits() - 1) == 0 => Same(a),
            (Mul | And | SMulHi | UMulHi, 0, _) | (SRem | URem, 1, _) | (SRem, -1, _) => {
                Becomes(Inst::Const(0))
            }
            (Or, -1, _) => Becomes(Inst::Const(-1)),
            (Xor, -1, _) => Becomes(Inst::Unary(UnaryOp::Not, a)),
            (Mul | SDiv, -1, _) => Becomes(Inst::Unary(UnaryOp::Neg, a)),
            (Sub, ..) => Becomes(self.with_constant(Add, a, bits.wrapping_neg())),
            (Mul, _, Some(exponent)) => Becomes(self.with_constant(Shl, a, exponent.into())),
            (UDiv, _, Some(exponent)) => Becomes(self.with_constant(UShr, a, exponent.into())),
            (URem, _, Some(_)) => Becomes(self.with_constant(And, a, bits.wrapping_sub(1))),
            (Xor, 1, _) if self.is_comparison(a) => return self.negation(a),
            (Mul, ..) => {
                let (inner, first) = self.as_product(a)?;
                Becomes(self.with_constant(Mul, inner, first.wrapping_mul(bits)))
            }
            (Add | And | Or | Xor, ..) => {
                let (inner, first) = self.as_op(op, a)?;
                let combined = arithmetic::binary(op, ty, first, bits).ok()?;
                Becomes(self.with_constant(op, inner, combined))
            }
            _ => return None,
        })
    }

    /// Only what is exact for every operand, -0 and infinity included.
    fn float_with_constant(&mut self, op: BinaryOp, a: Value, bits: i64) -> Option<Rewrite> {
        const MANTISSA: u64 = (1 << 52) - 1;
        let ty = self.function.ty(a);
        let number = ty.float_from_bits(bits);
        let is_modest_power_of_two =
            number.to_bits() & MANTISSA == 0 && (1e-30..1e30).contains(&number.abs());
        match op {
            BinaryOp::FMul if number == 1.0 => Some(Same(a)),
            BinaryOp::FMul if number == 2.0 => Some(Becomes(Inst::Binary(BinaryOp::FAdd, a, a))),
            BinaryOp::FDiv if is_modest_power_of_two => Some(Becomes(self.with_constant(
                BinaryOp::FMul,
                a,
                ty.float_to_bits(number.recip()),
            ))),
            _ => None,
        }
    }

    fn binary(&mut self, op: BinaryOp, a: Value, b: Value) -> Option<Rewrite> {
        use BinaryOp::*;
        Some(match (op, self.inst(a), self.inst(b)) {
            (Sub | Xor, ..) if a == b => Becomes(Inst::Const(0)),
            (And | Or | SMin | SMax | UMin | UMax, ..) if a == b => Same(a),
            (Sub, Inst::Const(0), _) => Becomes(Inst::Unary(UnaryOp::Neg, b)),
            (Add, _, &Inst::Unary(UnaryOp::Neg, b)) => Becomes(Inst::Binary(Sub, a, b)),
            (Sub, _, &Inst::Unary(UnaryOp::Neg, b)) => Becomes(Inst::Binary(Add, a, b)),
            (Sub, &Inst::Binary(Add, x, y), _) if y == b => Same(x),
            (Sub, &Inst::Binary(Add, x, y), _) if x == b => Same(y),
            // `a - a / c * c` is how a language without `%` spells a remainder.
            (Sub, ..) => Becomes(self.remainder(a, b)?),
            (Or, &Inst::Binary(Shl, x, left), &Inst::Binary(UShr, y, right))
            | (Or, &Inst::Binary(UShr, y, right), &Inst::Binary(Shl, x, left))
                if x == y
                    && let Some(inst) = self.variable_rotation(x, left, right) =>
            {
                Becomes(inst)
            }
            (Or | Xor | Add, ..) => Becomes(self.rotation(a, b).or_else(|| self.rotation(b, a))?),
            _ => return None,
        })
    }

    /// `a % c`, if `product` is `a / c * c`.
    fn remainder(&mut self, a: Value, product: Value) -> Option<Inst> {
        let (quotient, factor) = self.as_product(product)?;
        (factor != 0 && self.as_op(BinaryOp::SDiv, quotient) == Some((a, factor)))
            .then(|| self.with_constant(BinaryOp::SRem, a, factor))
    }

    /// `rotl(x, n)`, if the two are `x << n` and the bits that this loses.
    fn rotation(&mut self, high: Value, low: Value) -> Option<Inst> {
        let (x, count) = self.as_op(BinaryOp::Shl, high)?;
        let width = i64::from(self.function.ty(x).bits());
        let is_rotation = (1..width).contains(&count)
            && self.as_op(BinaryOp::UShr, low) == Some((x, width - count));
        is_rotation.then(|| self.with_constant(BinaryOp::Rotl, x, count))
    }

    /// `x << left | x >> right`, if one count is the width less the other.
    fn variable_rotation(&self, x: Value, left: Value, right: Value) -> Option<Inst> {
        let width = i64::from(self.function.ty(x).bits());
        let complements = |rest, count| match *self.function.inst(rest) {
            Inst::Binary(BinaryOp::Sub, whole, it) => {
                it == count && self.function.constant(whole) == Some(width)
            }
            Inst::Unary(UnaryOp::Neg, it) => it == count,
            _ => false,
        };
        match complements(right, left) {
            true => Some(Inst::Binary(BinaryOp::Rotl, x, left)),
            false => complements(left, right).then_some(Inst::Binary(BinaryOp::Rotr, x, right)),
        }
    }

    fn comparison(&mut self, condition: Condition, a: Value, b: Value) -> Option<Rewrite> {
        use Condition::*;
        if a == b && !condition.is_float() {
            return Some(Becomes(Inst::Const(
                matches!(condition, Eq | SLe | SGe | ULe | UGe).into(),
            )));
        }
        if !matches!(condition, Eq | Ne) {
            return None;
        }
        // `p + c == d` => `p == d - c`, which the levels of an inlined recursion can then share
        if let (Some((p, c)), Some(d)) = (self.as_op(BinaryOp::Add, a), self.known(b))
            && self.function.is_param(p)
        {
            let ty = self.function.ty(p);
            let moved = self.add(Inst::Const(ty.wrap(d.wrapping_sub(c))), ty);
            return Some(Becomes(Inst::Compare(condition, p, moved)));
        }
        if self.known(b) != Some(0) {
            // `a / c * c == a` is a test of the remainder.
            let remainder = self.remainder(a, b).or_else(|| self.remainder(b, a))?;
            let ty = self.function.ty(a);
            let (remainder, zero) = (self.add(remainder, ty), self.add(Inst::Const(0), ty));
            let test = Inst::Compare(condition, remainder, zero);
            return Some(Becomes(test));
        }
        match *self.inst(a) {
            Inst::Compare(..) if condition == Ne => Some(Same(a)),
            Inst::Compare(..) => self.negation(a),
            Inst::Convert(Conversion::ZExt | Conversion::SExt, narrow) => {
                let zero = self.add(Inst::Const(0), self.function.ty(narrow));
                Some(Becomes(Inst::Compare(condition, narrow, zero)))
            }
            Inst::Binary(BinaryOp::Sub | BinaryOp::Xor, x, y) => {
                Some(Becomes(Inst::Compare(condition, x, y)))
            }
            // Whatever its sign, a number is a multiple of 2^n if its low n bits are zero.
            _ => {
                let (dividend, divisor) = self.as_op(BinaryOp::SRem, a)?;
                let mask = Some(divisor.unsigned_abs()).filter(|n| n.is_power_of_two())? - 1;
                let low_bits = self.with_constant(BinaryOp::And, dividend, mask as i64);
                Some(Becomes(Inst::Compare(
                    condition,
                    self.add(low_bits, self.function.ty(a)),
                    b,
                )))
            }
        }
    }

    fn is_comparison(&self, value: Value) -> bool {
        matches!(self.inst(value), Inst::Compare(..))
    }

    fn negation(&self, comparison: Value) -> Option<Rewrite> {
        match *self.inst(comparison) {
            Inst::Compare(condition, a, b) => {
                Some(Becomes(Inst::Compare(condition.negated()?, a, b)))
            }
            _ => None,
        }
    }

    fn conversion(&self, conversion: Conversion, ty: Type, a: Value) -> Option<Rewrite> {
        use Conversion::*;
        let Inst::Convert(inner, original) = *self.inst(a) else {
            return None;
        };
        let from = self.function.ty(original);
        Some(match (inner, conversion) {
            (SExt | ZExt, Trunc) | (Bitcast, Bitcast) | (Promote, Demote) if from == ty => {
                Same(original)
            }
            (SExt | ZExt | Trunc, Trunc) if from.bits() > ty.bits() => {
                Becomes(Inst::Convert(Trunc, original))
            }
            (SExt | ZExt, Trunc | SExt) | (ZExt, ZExt) => Becomes(Inst::Convert(inner, original)),
            _ => return None,
        })
    }

    /// A simpler value that is zero exactly when `condition` is, or with the flag, when it is not.
    fn truth(&self, condition: Value) -> Option<(Value, bool)> {
        match *self.inst(condition) {
            Inst::Convert(Conversion::ZExt | Conversion::SExt, narrow) => Some((narrow, false)),
            Inst::Compare(Condition::Eq, a, b)
                if self.is_comparison(a) && self.known(b) == Some(0) =>
            {
                Some((a, true))
            }
            _ => self
                .as_op(BinaryOp::Xor, condition)
                .filter(|&(a, bits)| bits == 1 && self.is_comparison(a))
                .map(|(a, _)| (a, true)),
        }
    }
}
