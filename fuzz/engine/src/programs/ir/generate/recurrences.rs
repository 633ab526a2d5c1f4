//! Loops whose variables go from turn to turn in a way that an optimiser can follow, or nearly can.

use tribunal_ir::{BinaryOp, Condition, Conversion, Type, Value};

use super::Generator;
use crate::programs::features::Feature;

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
            (self.features.weight(Feature::Floats, 9), Self::boxed_float),
            (self.allowed.weight(Feature::Comparisons, 4), Self::series),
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

    /// A loop that does nothing but add its variables, and their products, to later ones.
    fn series(&mut self) {
        use BinaryOp::*;
        let ty = self.integer_type();
        let (condition, [first, step, bound]) = self.short_count(ty);
        let [first, bound] = [first, bound].map(|bits| match self.choices.chance(70) {
            true => self.hidden(ty, bits),
            false => self.constant(ty, bits),
        });
        let (counter, factor) = (self.code().declare(first), self.operand(ty));
        let mut sums = Vec::new();
        for _ in 0..self.choices.range(1..=3) {
            let start = self.operand(ty);
            sums.push(self.code().declare(start));
        }
        let [test, body, exit] = self.new_blocks();
        self.code().jump(test);
        self.code().switch_to(test);
        let count = self.code().read(counter);
        let (condition, a, b) = (self.choices).pick(&[
            (condition, count, bound),
            (condition.swapped(), bound, count),
        ]);
        let more = self.code().compare(condition, a, b);
        self.code().branch(more, body, exit);

        self.code().switch_to(body);
        let mut terms = vec![factor, count];
        for &sum in &sums {
            let (old, mut term) = (self.code().read(sum), self.choices.pick(&terms));
            if self.sometimes(Feature::Multiplication, 50) {
                let other = self.choices.pick(&terms);
                term = self.code().binary(Mul, term, other);
            }
            let sides = [(old, term), (old, term), (old, term), (term, old)];
            let ((a, b), op) = (
                self.choices.pick(&sides),
                self.choices.pick(&[Add, Add, Sub]),
            );
            let new = self.code().binary(op, a, b);
            self.code().assign(sum, new);
            terms.push(self.choices.pick(&[old, new]));
        }
        let step = self.step_taken(step);
        let step = self.fit(ty, step);
        let next = self.with_constant(Add, count, step);
        self.code().assign(counter, next);
        self.code().jump(test);

        self.code().switch_to(exit);
        for variable in sums.into_iter().chain([counter]) {
            let last = self.code().read(variable);
            self.keep(last);
        }
        self.spend(12);
    }

    /// The test of a counter, and its first value, step and bound. It soon fails, though the counter
    /// may wrap before that.
    fn short_count(&mut self, ty: Type) -> (Condition, [i64; 3]) {
        let most = self.repetitions(40) as i64;
        let (condition, bound) = (self.way_to_compare(ty), self.boundary(ty));
        let any = self.boundary(ty);
        let step = self.choices.pick(&[1, -1, 1, -1, 2, -3, any]);
        let offset = self.choices.pick(&[0, 0, 1, -1]);
        let first = (bound.wrapping_sub(step.wrapping_mul(most - 1))).wrapping_add(offset);
        let first = self.fit(ty, first);
        let passes = |condition: Condition, turn: i64| {
            let count = ty.wrap(first.wrapping_add(step.wrapping_mul(turn)));
            let order = match condition.is_unsigned() {
                true => ty.unsigned(count).cmp(&ty.unsigned(bound)),
                false => count.cmp(&bound),
            };
            match condition {
                Condition::SLt | Condition::ULt => order.is_lt(),
                Condition::SLe | Condition::ULe => order.is_le(),
                Condition::SGt | Condition::UGt => order.is_gt(),
                Condition::SGe | Condition::UGe => order.is_ge(),
                other => order.is_eq() == (other == Condition::Eq),
            }
        };
        let candidates = [condition, condition.swapped()].into_iter();
        let mut ending = candidates.filter(|&it| (0..=most + 2).any(|turn| !passes(it, turn)));
        let fitting = ending.clone().find(|&it| passes(it, 0)).or(ending.next());
        let opposite = || condition.negated().expect("it compares integers");
        (fitting.unwrap_or_else(opposite), [first, step, bound])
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
                let test = this.compare_with_constant(condition, current, key);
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
    pub(super) fn boxed_float(&mut self) {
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
        let last = match self.choices.chance(85) {
            true => unboxed(self),
            false => self.code().read(variable),
        };
        self.keep(last);
    }
}
