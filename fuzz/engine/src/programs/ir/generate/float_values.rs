//! Floats of which an optimiser knows something, and conditions that ask about it.
//!
//! It tracks a float's sign, its class and its range. A conversion, a product of equals, a mask or a
//! selection each rule some out, and a later test or operation is folded by what is left.

use tribunal_ir::{BinaryOp, Condition, Conversion, Type, UnaryOp, Value};

use super::Generator;
use super::operators::Operator;
use crate::programs::features::Feature;

impl Generator<'_, '_> {
    /// One of `floats`, a constant, or an expression of them that nests up to `depth`.
    pub(super) fn float_operand(&mut self, floats: &[Value], depth: usize) -> Value {
        let ty = self.ty(floats[0]);
        match self.choices.below(12) {
            7..=9 => self.class_boundary(ty),
            10 => self.boundary_constant(ty),
            _ => self.float_variable(floats, depth),
        }
    }

    fn float_variable(&mut self, floats: &[Value], depth: usize) -> Value {
        match depth > 0 && self.choices.chance(45) {
            true => self.derived_float(floats, depth - 1),
            false => self.choices.pick(floats),
        }
    }

    /// A constant at which a float's class changes, or that an operation passes through.
    fn class_boundary(&mut self, ty: Type) -> Value {
        let (least_normal, greatest) = match ty {
            Type::F32 => (f32::MIN_POSITIVE.into(), f32::MAX.into()),
            _ => (f64::MIN_POSITIVE, f64::MAX),
        };
        let magnitude = self.choices.weighted(&[
            (8, 0.0),
            (4, 1.0),
            (4, f64::INFINITY),
            (1, 0.5),
            (1, 2.0),
            (1, least_normal),
            (1, greatest),
        ]);
        let number = self
            .choices
            .weighted(&[(12, magnitude), (7, -magnitude), (1, f64::NAN)]);
        self.noted_constant(ty, ty.float_to_bits(number))
    }

    /// An operation on `floats`, or on expressions of them that nest up to `depth`.
    pub(super) fn derived_float(&mut self, floats: &[Value], depth: usize) -> Value {
        self.spend(2);
        let ways = [
            (10, Self::float_arithmetic as fn(&mut Self, &[_], _) -> _),
            (
                self.features.weight(Feature::Select, 4),
                Self::float_selection,
            ),
            (2, Self::at_other_width),
            (3, Self::by_way_of_integers),
            (
                self.features.weight(Feature::Bitwise, 1),
                Self::masked_float,
            ),
        ];
        self.choices.weighted(&ways)(self, floats, depth)
    }

    fn float_arithmetic(&mut self, floats: &[Value], depth: usize) -> Value {
        let value = self.float_variable(floats, depth);
        let class = self
            .choices
            .weighted(&[(5, "farith"), (2, "fbin"), (2, "fun"), (2, "sign")]);
        match self.pick_operator(class) {
            Some(Operator::Binary(op)) => {
                let other = self.float_operand(floats, depth);
                let (left, right) = self.choices.weighted(&[
                    (5, (value, other)),
                    (3, (other, value)),
                    (1, (value, value)),
                ]);
                self.apply(op, left, right)
            }
            Some(Operator::Unary(op)) => self.code().unary(op, value),
            _ => self.code().unary(UnaryOp::FNeg, value),
        }
    }

    /// A selection, whose arms are often what it compares, or close to that.
    fn float_selection(&mut self, floats: &[Value], depth: usize) -> Value {
        if self.choices.chance(40) {
            let condition = self.float_condition(floats, depth);
            let [then, otherwise] = [(); 2].map(|()| self.float_operand(floats, depth));
            return self.code().select(condition, then, otherwise);
        }
        let compared = [
            self.float_variable(floats, depth),
            self.float_operand(floats, 0),
        ];
        let condition = self.compare_any_way(compared[0], compared[1]);
        let mut arms = compared.map(|value| match self.choices.below(5) {
            3 => self.float_operand(floats, 0),
            4 => self.float_arithmetic(&compared, 0),
            _ => value,
        });
        self.choices.shuffle(&mut arms);
        self.code().select(condition, arms[0], arms[1])
    }

    /// Two of `floats` in the other float type.
    fn resized(&mut self, floats: &[Value], depth: usize) -> [Value; 2] {
        let other = match self.ty(floats[0]) {
            Type::F32 => Type::F64,
            _ => Type::F32,
        };
        [depth, 0].map(|depth| {
            let value = self.float_variable(floats, depth);
            self.coerce(value, other)
        })
    }

    fn at_other_width(&mut self, floats: &[Value], depth: usize) -> Value {
        let resized = self.resized(floats, depth);
        let value = match self.choices.chance(70) {
            true => self.derived_float(&resized, 0),
            false => resized[0],
        };
        self.coerce(value, self.ty(floats[0]))
    }

    /// An integer made from `floats`, often with bits or a range that can be seen.
    fn integer_from(&mut self, floats: &[Value], depth: usize) -> Value {
        let ty = self.integer_type();
        let source = match self.choices.chance(20) {
            true => self.float_condition(floats, 0),
            false => self.float_variable(floats, depth),
        };
        let integer = self.coerce(source, ty);
        let class = self.choices.pick(&["logic", "shr", "arith", "minmax"]);
        match self.pick_operator(class) {
            Some(Operator::Binary(op)) if self.choices.chance(50) => {
                let constant = self.boundary_constant(ty);
                self.apply(op, integer, constant)
            }
            _ => integer,
        }
    }

    fn by_way_of_integers(&mut self, floats: &[Value], depth: usize) -> Value {
        let integer = self.integer_from(floats, depth);
        self.coerce(integer, self.ty(floats[0]))
    }

    /// The bits of `value`, and the mask of one or two of its fields or a neighbour of that.
    pub(super) fn bits_and_mask(&mut self, value: Value) -> (Value, i64) {
        let float = self.ty(value);
        let ty = if float == Type::F32 {
            Type::I32
        } else {
            Type::I64
        };
        let (sign, exponent) = (ty.signed_min(), float.float_to_bits(f64::INFINITY));
        let field = self
            .choices
            .pick(&[sign, sign, exponent, sign | exponent, 0]);
        let mask = self
            .choices
            .weighted(&[(4, field), (3, !field), (1, field + 1)]);
        (self.code().convert(Conversion::Bitcast, ty, value), mask)
    }

    /// What comes of the bits of a NaN is dropped afterwards, so that no guard hides the operation.
    fn masked_float(&mut self, floats: &[Value], depth: usize) -> Value {
        let value = self.float_variable(floats, depth);
        let (bits, mask) = self.bits_and_mask(value);
        let op = self
            .choices
            .pick(&[BinaryOp::And, BinaryOp::Or, BinaryOp::Xor]);
        let mask = self.noted_constant(self.ty(bits), mask);
        let (bits, ty) = (self.code().binary(op, bits, mask), self.ty(value));
        let changed = self.code().convert(Conversion::Bitcast, ty, bits);
        let is_number = self.code().compare(Condition::FEq, value, value);
        self.code().select(is_number, changed, value)
    }

    /// A test of `floats`, or several combined.
    pub(super) fn float_condition(&mut self, floats: &[Value], depth: usize) -> Value {
        self.spend(2);
        let bitwise = |weight| self.features.weight(Feature::Bitwise, weight);
        let ways = [
            (14, Self::float_comparison as fn(&mut Self, &[_], _) -> _),
            (2, Self::comparison_at_other_width),
            (2, Self::comparison_of_integers),
            (bitwise(2), Self::test_of_bits),
            (bitwise(5), Self::combined_tests),
        ];
        self.choices.weighted(&ways)(self, floats, depth)
    }

    /// Half of the ways to compare floats are the negations of the others.
    fn compare_any_way(&mut self, left: Value, right: Value) -> Value {
        let condition = self.way_to_compare(self.ty(left));
        let test = self.code().compare(condition, left, right);
        match self.choices.chance(20) {
            true => self.compare_with_constant(Condition::Eq, test, 0),
            false => test,
        }
    }

    fn float_comparison(&mut self, floats: &[Value], depth: usize) -> Value {
        let mut left = self.float_variable(floats, depth);
        if self.choices.chance(12) {
            left = self.code().unary(UnaryOp::FAbs, left);
        }
        let right = match self.choices.chance(35) {
            true => self.class_boundary(self.ty(left)),
            false => self.float_operand(floats, depth),
        };
        self.compare_any_way(left, right)
    }

    fn comparison_at_other_width(&mut self, floats: &[Value], depth: usize) -> Value {
        let resized = self.resized(floats, depth);
        self.float_comparison(&resized, 0)
    }

    fn comparison_of_integers(&mut self, floats: &[Value], depth: usize) -> Value {
        let integer = self.integer_from(floats, depth);
        let ty = self.ty(integer);
        let bits = self.boundary(ty);
        let bits = self.choices.pick(&[bits, 0, 0, 1, -1]);
        let constant = self.noted_constant(ty, bits);
        self.compare_any_way(integer, constant)
    }

    fn test_of_bits(&mut self, floats: &[Value], depth: usize) -> Value {
        let value = self.float_variable(floats, depth);
        let (mut bits, bound) = self.bits_and_mask(value);
        let ty = self.ty(bits);
        if self.choices.chance(50) {
            let mask = self.choices.pick(&[bound, ty.signed_max()]);
            let mask = self.noted_constant(ty, mask);
            bits = self.code().binary(BinaryOp::And, bits, mask);
        }
        let bound = self.choices.pick(&[bound, 0]);
        let bound = self.noted_constant(ty, bound);
        let test = self.compare_any_way(bits, bound);
        let (condition, op) = self.choices.pick(&[
            (Condition::FEq, BinaryOp::And),
            (Condition::FNe, BinaryOp::Or),
        ]);
        let guard = self.code().compare(condition, value, value);
        self.code().binary(op, test, guard)
    }

    /// Two tests, which are most often of the same value.
    fn combined_tests(&mut self, floats: &[Value], depth: usize) -> Value {
        let shared = [self.float_variable(floats, depth)];
        let floats = self.choices.pick(&[&shared[..], floats]);
        let first = self.float_comparison(floats, 0);
        let second = self.float_condition(floats, 0);
        let op =
            self.choices
                .weighted(&[(3, BinaryOp::And), (3, BinaryOp::Or), (1, BinaryOp::Xor)]);
        self.code().binary(op, first, second)
    }
}
