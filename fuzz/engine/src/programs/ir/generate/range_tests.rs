//! Integers that are tested, and then used where the test bounds them.
//!
//! An optimiser learns ranges from comparisons, and chooses cheaper operations by them. Its faults
//! show only at a range's ends, so the constants here are neighbours of each other and of zero.

use tribunal_ir::{BinaryOp, Type, Value};

use super::Generator;
use super::operators::Operator;
use crate::programs::features::Feature;

impl Generator<'_, '_> {
    pub(super) fn range_tests(&mut self) {
        let ty = self.integer_type();
        match self.frame.scope.inputs.is_empty() && self.can_loop_over_table() {
            true => self.loop_over_table(ty, |this| this.range_tests_at(ty)),
            false => self.range_tests_at(ty),
        }
    }

    fn range_tests_at(&mut self, ty: Type) {
        let value = match self.frame.scope.inputs.last() {
            Some(&input) => self.coerce(input, ty),
            None => self.operand(ty),
        };
        let bound = match self.choices.chance(50) {
            true => 0,
            false => self.boundary(ty),
        };
        self.test_range(value, bound, 2);
        // The way through one test may decide the next.
        if self.choices.chance(30) {
            self.test_range(value, bound, 1);
        }
        if self.allows(Feature::Bitwise) && self.sometimes(Feature::Division, 40) {
            self.divide_bounded();
        }
    }

    /// Divides a number of only so many bits by a constant. A reciprocal that is too short goes wrong
    /// first just below the greatest multiple.
    fn divide_bounded(&mut self) {
        let widest = if self.allows(Feature::LargeConstants) {
            i64::MAX
        } else {
            i32::MAX.into()
        };
        let mask = widest.min(i64::MAX >> self.choices.below(60));
        let divisor = (self.boundary(Type::I64) & mask >> self.choices.below(40)).max(3);
        let highest = mask - mask % divisor - self.choices.pick(&[1, 1, 0]);
        let unbounded = self.hidden(Type::I64, highest);
        let dividend = self.with_constant(BinaryOp::And, unbounded, mask);
        let op = self.choices.pick(&[BinaryOp::SDiv, BinaryOp::SRem]);
        let result = self.with_constant(op, dividend, divisor);
        self.observe(result);
        self.spend(5);
    }

    /// Branches on `value` up to `depth` times, and uses it in each arm.
    fn test_range(&mut self, value: Value, bound: i64, depth: usize) {
        let (limit, condition) = (self.near(value, bound), self.way_to_compare(self.ty(value)));
        let (left, right) = self.choices.pick(&[(value, limit), (limit, value)]);
        let test = self.code().compare(condition, left, right);
        self.in_both_arms(test, |this| match depth > 1 && this.choices.chance(40) {
            true => this.test_range(value, bound, depth - 1),
            false => this.use_bounded(value, bound),
        });
        self.spend(10);
    }

    /// Moves `value` to about zero, changes it once more or not, and gives it to an operation that
    /// depends on its sign.
    fn use_bounded(&mut self, mut value: Value, bound: i64) {
        if bound != 0 || self.choices.chance(40) {
            let offset = self.near(value, bound);
            value = self.apply(BinaryOp::Sub, value, offset);
        }
        let last = self.choices.pick(&["div", "div", "shr", "minmax"]);
        for class in ["bin", last].into_iter().skip(self.choices.below(2)) {
            if let Some(Operator::Binary(op)) = self.pick_operator(class) {
                let small = self.choices.pick(&[2, 3, 7, -2]);
                let operand = self.near(value, small);
                value = self.apply(op, value, operand);
            }
        }
        self.observe(value);
    }

    /// A constant of the type of `model` that is `bits` or next to it.
    fn near(&mut self, model: Value, bits: i64) -> Value {
        let bits = bits.wrapping_add(self.choices.pick(&[0, 0, 1, -1]));
        let ty = self.ty(model);
        self.noted_constant(ty, self.fit(ty, bits))
    }
}
