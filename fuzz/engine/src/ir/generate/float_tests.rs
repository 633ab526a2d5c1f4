//! Floats that are tested, and then used where the test seems to say what they are.
//!
//! An optimiser learns ranges and equalities from comparisons. For floats that is easily wrong: equal
//! values may differ in sign, a failed test may mean a NaN, and infinities cancel.

use tribunal_ir::{BinaryOp, Conversion, Type, UnaryOp, Value, Variable};

use super::Generator;
use super::shape::{CATALOGUE, Operator};
use crate::features::Feature;

const SPECIAL: [f64; 10] = [
    0.0,
    0.0,
    -0.0,
    1.0,
    -1.0,
    f64::INFINITY,
    f64::NEG_INFINITY,
    f64::NAN,
    0.5,
    2.0,
];

impl Generator<'_, '_> {
    pub(super) fn float_tests(&mut self) {
        let ty = self.choices.pick(&[Type::F64, Type::F32]);
        match self.frame.scope.inputs.is_empty()
            && self.can_loop_over_table()
            && self.choices.chance(85)
        {
            true => self.loop_over_table(ty, |this| this.float_tests_at(ty)),
            false => self.float_tests_at(ty),
        }
    }

    /// A few tests on the same few values, so that one often decides another.
    fn float_tests_at(&mut self, ty: Type) {
        let mut floats = match self.frame.scope.inputs.last_chunk() {
            Some(&[x, y]) => vec![self.coerce(x, ty), self.coerce(y, ty)],
            None => vec![self.operand(ty), self.operand(ty)],
        };
        for _ in 0..self.choices.range(2..=5) {
            let value = match self.choices.below(3) {
                0 => self.derived_float(&floats),
                _ => {
                    let start = self.choices.pick(&floats);
                    let variable = self.code().declare(start);
                    self.test_floats(&floats, variable, 2);
                    self.code().read(variable)
                }
            };
            floats.push(value);
            if self.choices.chance(60) {
                self.expose(value);
            }
        }
        self.expose(floats[floats.len() - 1]);
    }

    fn float_operand(&mut self, floats: &[Value]) -> Value {
        let ty = self.ty(floats[0]);
        match self.choices.below(8) {
            5 | 6 => {
                let number = self.choices.pick(&SPECIAL);
                self.noted_constant(ty, ty.float_to_bits(number))
            }
            7 => self.boundary_constant(ty),
            _ => self.choices.pick(floats),
        }
    }

    fn derived_float(&mut self, floats: &[Value]) -> Value {
        let (value, class) = (
            self.choices.pick(floats),
            self.choices.pick(&["fbin", "fbin", "fun"]),
        );
        self.spend(2);
        if self.choices.chance(15) {
            let other = self.any_type();
            let converted = self.coerce(value, other);
            return self.coerce(converted, self.ty(value));
        }
        match self.pick_operator(CATALOGUE.class(class)) {
            Some(Operator::Binary(op)) => {
                let other = self.float_operand(floats);
                let (left, right) =
                    self.choices
                        .pick(&[(value, other), (value, other), (other, value)]);
                self.apply(op, left, right)
            }
            Some(Operator::Unary(op)) => self.code().unary(op, value),
            _ => self.code().unary(UnaryOp::FNeg, value),
        }
    }

    /// A comparison, or two of them combined.
    fn float_condition(&mut self, floats: &[Value]) -> Value {
        let left = if self.choices.chance(20) {
            self.derived_float(floats)
        } else {
            self.choices.pick(floats)
        };
        let (right, condition) = (
            self.float_operand(floats),
            self.way_to_compare(self.ty(left)),
        );
        let first = self.code().compare(condition, left, right);
        self.spend(2);
        if !self.maybe(Feature::Bitwise, 25) {
            return first;
        }
        let (op, second) = (
            self.choices
                .pick(&[BinaryOp::And, BinaryOp::Or, BinaryOp::Xor]),
            self.float_condition(floats),
        );
        self.code().binary(op, first, second)
    }

    /// Gives `variable` one value or another, by a selection or by branches that nest up to `depth`.
    fn test_floats(&mut self, floats: &[Value], variable: Variable, depth: usize) {
        let condition = self.float_condition(floats);
        let choose = |this: &mut Self| match this.choices.chance(35) {
            true => this.derived_float(floats),
            false => this.float_operand(floats),
        };
        if !self.allows(Feature::Branches) || self.choices.chance(40) {
            let (then, otherwise) = (choose(self), choose(self));
            let value = self.code().select(condition, then, otherwise);
            return self.code().assign(variable, value);
        }
        let [then, otherwise, join] = [(); 3].map(|()| self.code().new_block());
        self.code().branch(condition, then, otherwise);
        for arm in [then, otherwise] {
            self.code().switch_to(arm);
            self.scoped(|this| match this.choices.below(5) {
                0 | 1 => {
                    let value = choose(this);
                    this.code().assign(variable, value);
                }
                2 if depth > 0 => this.test_floats(floats, variable, depth - 1),
                3 => {
                    let value = choose(this);
                    this.expose(value);
                }
                _ => {}
            });
            self.code().jump(join);
        }
        self.code().switch_to(join);
        self.spend(4);
    }

    /// Observes a float's bits, its sign, its reciprocal, or the integer that it converts to.
    fn expose(&mut self, value: Value) {
        let ty = self.ty(value);
        let shown = match self.choices.below(6) {
            0 | 1 => {
                let integer = self.integer_type();
                self.coerce(value, integer)
            }
            2 => {
                let (one, op) = (
                    self.code().float(ty, 1.0),
                    self.choices.pick(&[BinaryOp::FDiv, BinaryOp::FCopysign]),
                );
                self.apply(op, one, value)
            }
            3 if ty == Type::F32 => self.code().convert(Conversion::Promote, Type::F64, value),
            _ => value,
        };
        self.observe(shown);
    }
}
