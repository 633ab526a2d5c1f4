//! Code of extreme size, where an analysis that recurses, a short branch or a small offset fails.

use tribunal_ir::{BinaryOp, Type, Value};

use super::Generator;
use super::operators::Operator;
use crate::programs::features::Feature;

const CHAIN_LINKS: std::ops::RangeInclusive<usize> = 10_000..=40_000;

/// From past the reach of the shortest branch of any target to past a megabyte, which is the longest.
const SKIPPED_STORES: [usize; 4] = [600, 5_000, 20_000, 100_000];

impl Generator<'_, '_> {
    pub(super) fn extreme(&mut self) {
        let allowed = self.allowed;
        let extremes = [
            (3, Self::deep_chain as fn(&mut Self)),
            (allowed.weight(Feature::Branches, 1), Self::chain_of_blocks),
            (
                allowed.weight(Feature::Branches, allowed.weight(Feature::Memory, 2)),
                Self::long_branch,
            ),
            (allowed.weight(Feature::Memory, 6), Self::huge_frame),
        ];
        self.choices.weighted(&extremes)(self);
    }

    /// One expression, tens of thousands deep, that repeats a few operations.
    fn deep_chain(&mut self) {
        let ty = self.integer_type();
        let mut links = Vec::new();
        for _ in 0..self.choices.range(1..=3) {
            let class = self
                .choices
                .pick(&["plain", "plain", "arith", "shift", "minmax", "un"]);
            let other = match self.choices.chance(50) {
                true => self.boundary_constant(ty),
                false => self.distinctive_value(ty),
            };
            let operator = self.pick_operator(class);
            links.push((operator.unwrap_or(Operator::Binary(BinaryOp::Add)), other));
        }
        let is_left = self.choices.chance(70);
        let mut value = self.distinctive_value(ty);
        for &(operator, other) in links.iter().cycle().take(self.choices.range(CHAIN_LINKS)) {
            value = match operator {
                Operator::Unary(op) => self.code().unary(op, value),
                Operator::Binary(op) if is_left => self.code().binary(op, value, other),
                Operator::Binary(op) => self.code().binary(op, other, value),
                _ => value,
            };
        }
        self.observe(value);
    }

    /// Thousands of blocks, each of which dominates the next.
    fn chain_of_blocks(&mut self) {
        let (step, never) = (self.distinctive_value(Type::I64), self.hidden(Type::I64, 0));
        let (sum, exit) = (self.code().declare(step), self.code().new_block());
        for _ in 0..self.choices.range(CHAIN_LINKS) / 8 {
            let (next, old) = (self.code().new_block(), self.code().read(sum));
            let new = self.code().binary(BinaryOp::Add, old, step);
            self.code().assign(sum, new);
            self.code().branch(never, exit, next);
            self.code().switch_to(next);
        }
        self.code().jump(exit);
        self.code().switch_to(exit);
        let sum = self.code().read(sum);
        self.observe(sum);
    }

    /// Branches forward and back over a long run of stores.
    fn long_branch(&mut self) {
        let slot = self.code().new_slot(8 << 10);
        let base = self.code().slot_address(slot);
        let values = [(); 3].map(|()| self.distinctive_value(Type::I64));
        self.code().store(values[0], base, 0);
        let turns = self.hidden(Type::I64, 3);
        let turns = self.code().declare(turns);
        let [top, long, latch, exit] = self.new_blocks();
        self.code().jump(top);
        self.code().switch_to(top);
        let left = self.code().read(turns);
        let left = self.with_constant(BinaryOp::Sub, left, 1);
        self.code().assign(turns, left);
        self.code().branch(left, long, latch);
        self.code().switch_to(long);
        for index in 0..self.choices.pick(&SKIPPED_STORES) {
            self.code()
                .store(values[index % 3], base, (index % 1021 * 8) as i32);
        }
        self.code().jump(latch);
        self.code().switch_to(latch);
        self.observe_word(base, 0);
        match self.allows(Feature::Loops) {
            true => self.code().branch(left, top, exit),
            false => self.code().jump(exit),
        }
        self.code().switch_to(exit);
    }

    /// A slot of up to megabytes, with stores at both ends, and other code while it is live.
    fn huge_frame(&mut self) {
        let edge = 1i32 << self.choices.pick(&[12, 15, 16, 19, 20, 21, 22]);
        let size = edge + 8 * self.choices.pick(&[0, 1, -1, 2, 511]);
        let slot = self.code().new_slot(size as u32);
        let base = self.code().slot_address(slot);
        let offsets = [0, size / 16 * 8, size - 8];
        for offset in offsets {
            let value = self.distinctive_value(Type::I64);
            self.code().store(value, base, offset);
        }
        self.block();
        offsets
            .into_iter()
            .for_each(|offset| self.observe_word(base, offset));
    }

    fn observe_word(&mut self, base: Value, offset: i32) {
        let word = self.code().load(Type::I64, base, offset);
        self.observe(word);
    }
}
