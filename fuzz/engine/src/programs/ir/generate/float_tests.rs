//! Floats that are tested, and then used where the test seems to say what they are.
//!
//! An optimiser learns ranges and equalities from comparisons. For floats that is easily wrong: equal
//! values may differ in sign, a failed test may mean a NaN, and infinities cancel.

use tribunal_ir::{BinaryOp, Condition, Conversion, Type, Value, Variable};

use super::Generator;
use super::operators::Operator;
use crate::programs::features::Feature;

/// The lines that share a table, which has room for only so many of their constants.
const LOOP_LINES: usize = 120;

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

    /// A long program of nothing else, until `lines` are spent.
    pub(super) fn float_program(&mut self, lines: usize) {
        while self.spent < lines && !self.choices.is_exhausted() {
            let ty = self.choices.pick(&[Type::F64, Type::F32]);
            self.loop_over_table(ty, |this| {
                let end = lines.min(this.spent + LOOP_LINES);
                while this.spent < end {
                    this.choices.weighted(&[
                        (4, Self::float_expression as fn(&mut Self, _)),
                        (this.allowed.weight(Feature::Branches, 3), Self::tested_use),
                        (1, Self::float_tests_at),
                    ])(this, ty);
                }
            });
        }
    }

    /// One whose parts have no other use, as most rewrites need.
    fn float_expression(&mut self, ty: Type) {
        let floats = self.float_inputs(ty);
        let floats = self.choices.pick(&[&floats[..], &floats[..1]]);
        match self.choices.chance(40) {
            true => {
                let condition = self.float_condition(floats, 3);
                self.observe(condition);
            }
            false => {
                let value = self.derived_float(floats, 2);
                self.expose(value);
            }
        }
    }

    /// One or two values that are tested, and used in each arm.
    fn tested_use(&mut self, ty: Type) {
        let mut floats = self.float_inputs(ty);
        if self.choices.chance(40) {
            floats[0] = self.derived_float(&floats, 0);
        }
        let count = self.choices.pick(&[1, 1, 2]);
        self.use_in_arms(&floats[..count], 1);
    }

    fn use_in_arms(&mut self, floats: &[Value], depth: usize) {
        let nesting = self.choices.below(2);
        let condition = self.float_condition(floats, nesting);
        self.in_both_arms(condition, |this| match this.choices.below(7) {
            0 | 1 => this.expose_bits(floats[0]),
            2 | 3 => {
                let value = this.derived_float(floats, 0);
                this.expose(value);
            }
            4 => {
                let condition = this.float_condition(floats, 1);
                this.observe(condition);
            }
            5 if depth > 0 => this.use_in_arms(floats, depth - 1),
            _ => this.expose(floats[0]),
        });
        self.spend(4);
    }

    fn float_inputs(&mut self, ty: Type) -> Vec<Value> {
        match self.frame.scope.inputs.last_chunk() {
            Some(&[x, y]) => vec![self.coerce(x, ty), self.coerce(y, ty)],
            None => vec![self.operand(ty), self.operand(ty)],
        }
    }

    /// A few tests on the same few values, so that one often decides another.
    fn float_tests_at(&mut self, ty: Type) {
        let mut floats = self.float_inputs(ty);
        for _ in 0..self.choices.range(2..=5) {
            let value = match self.choices.below(3) {
                0 => self.derived_float(&floats, 2),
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

    /// Gives `variable` one value or another, by a selection or by branches that nest up to `depth`.
    fn test_floats(&mut self, floats: &[Value], variable: Variable, depth: usize) {
        let condition = self.float_condition(floats, 1);
        let choose = |this: &mut Self| this.float_operand(floats, 2);
        if !self.allows(Feature::Branches) || self.choices.chance(40) {
            let (then, otherwise) = (choose(self), choose(self));
            let value = self.code().select(condition, then, otherwise);
            return self.code().assign(variable, value);
        }
        self.in_both_arms(condition, |this| match this.choices.below(5) {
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
        self.spend(4);
    }

    /// Observes some of a float's bits, by an operation that is folded if those are known.
    fn expose_bits(&mut self, value: Value) {
        let (bits, mask) = self.bits_and_mask(value);
        let ty = self.ty(bits);
        let class = self.choices.pick(&["logic", "shr", "cmp", "minmax"]);
        let part = match self.pick_operator(class) {
            Some(Operator::Binary(op)) if op.is_shift() => {
                let count = self.choices.pick(&[ty.bits() - 1, mask.trailing_zeros()]);
                self.with_constant(op, bits, count.into())
            }
            Some(Operator::Binary(op)) => self.with_constant(op, bits, self.fit(ty, mask)),
            Some(Operator::Compare(condition)) => {
                self.compare_with_constant(condition, bits, self.fit(ty, mask))
            }
            _ => bits,
        };
        let is_number = self.code().compare(Condition::FEq, value, value);
        let stand_in = self.constant(self.ty(part), 2);
        let shown = self.code().select(is_number, part, stand_in);
        self.observe(shown);
    }

    /// Observes a float's bits, its sign, its reciprocal, or the integer that it converts to.
    fn expose(&mut self, value: Value) {
        let ty = self.ty(value);
        let shown = match self.choices.below(8) {
            6 | 7 => return self.expose_bits(value),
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
