//! Loops whose variables go from turn to turn in a way that an optimiser can follow, or nearly can.

use tribunal_ir::{BinaryOp, Condition, Conversion, Type, Value};

use super::Generator;
use crate::features::Feature;

impl Generator<'_, '_> {
    pub(super) fn recurrence(&mut self) {
        let statements = [
            (
                self.features.weight(Feature::Multiplication, 3),
                Self::polynomial as fn(&mut Self),
            ),
            (
                self.allowed.weight(Feature::Comparisons, 3),
                Self::state_machine,
            ),
            (self.features.weight(Feature::Floats, 6), Self::boxed_float),
            (1, Self::counted_loop),
        ];
        self.choices.weighted(&statements)(self);
    }

    /// Sums and products of two counters and of what the loop does not change.
    fn polynomial(&mut self) {
        use BinaryOp::*;
        let ty = self.integer_type();
        let [start, step, factor] = [(); 3].map(|()| self.operand(ty));
        let counter = self.code().declare(start);
        self.counted_loop_around(|this, index| {
            let count = this.code().read(counter);
            let mut terms = vec![count, this.coerce(index, ty)];
            let mut value = this.choices.pick(&terms);
            for _ in 0..this.choices.range(2..=5) {
                let shift = if this.allows(Feature::Shifts) {
                    Shl
                } else {
                    Mul
                };
                let op = this.choices.pick(&[Mul, Add, Sub, Mul, Add, shift]);
                let other = match this.choices.below(5) {
                    0 => this.choices.pick(&terms),
                    1 | 2 => factor,
                    _ => this.boundary_constant(ty),
                };
                let (a, b) = this
                    .choices
                    .pick(&[(value, other), (value, other), (other, value)]);
                value = this.code().binary(op, a, b);
                terms.push(value);
            }
            this.observe(value);
            let step = this.choices.pick(&[step, step, step, value]);
            let next = this.code().binary(Add, count, step);
            this.code().assign(counter, next);
            this.spend(8);
        });
    }

    /// A chain of tests of a variable, whose arms mostly set it to a constant.
    fn state_machine(&mut self) {
        let (ty, states) = (self.integer_type(), self.choices.range(2..=4));
        let first = self.choices.below(states) as i64;
        let first = self.hidden(ty, first);
        let state = self.code().declare(first);
        self.counted_loop_around(|this, _| {
            let (current, join) = (this.code().read(state), this.code().new_block());
            for key in 0..states as i64 {
                let [arm, rest] = this.new_blocks();
                let any = this.way_to_compare(ty);
                let condition = this.choices.pick(&[Condition::Eq, Condition::Eq, any]);
                let test = this.compared(condition, current, key);
                this.code().branch(test, arm, rest);
                this.code().switch_to(arm);
                let next = match this.choices.below(states + 1) {
                    next if next < states => this.constant(ty, next as i64),
                    _ => this.with_constant(BinaryOp::Add, current, 1),
                };
                this.code().assign(state, next);
                let tag = this.constant(Type::I64, key);
                this.observe(tag);
                this.code().jump(join);
                this.code().switch_to(rest);
                this.spend(5);
            }
            this.code().jump(join);
            this.code().switch_to(join);
        });
        let last = self.code().read(state);
        self.keep(last);
    }

    /// A float that is kept in an integer between turns, as a language with one kind of word has it.
    fn boxed_float(&mut self) {
        let (float, word) = self
            .choices
            .pick(&[(Type::F64, Type::I64), (Type::F32, Type::I32)]);
        let boxed = |this: &mut Self, value: Value| {
            let number = this.without_nan(value);
            this.code().convert(Conversion::Bitcast, word, number)
        };
        let [start, step] = [(); 2].map(|()| self.operand(float));
        let start = boxed(self, start);
        let variable = self.code().declare(start);
        let unboxed = |this: &mut Self| {
            let bits = this.code().read(variable);
            this.code().convert(Conversion::Bitcast, float, bits)
        };
        self.counted_loop_around(|this, _| {
            let (old, op) = (
                unboxed(this),
                this.choices.pick(&[BinaryOp::FAdd, BinaryOp::FSub]),
            );
            let new = this.code().binary(op, old, step);
            let new = boxed(this, new);
            this.code().assign(variable, new);
            this.spend(6);
        });
        let last = match self.choices.chance(70) {
            true => unboxed(self),
            false => self.code().read(variable),
        };
        self.keep(last);
    }
}
