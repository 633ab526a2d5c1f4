//! Code that never runs, and so may do anything.
//!
//! It is ordinary code, written without the generator's promises: a divisor may be zero, an access may
//! be out of bounds, a counter may miss its end, and a recursion may lack its base case.

use std::mem;

use tribunal_ir::{BinaryOp, Condition, Type};

use super::Generator;
use super::operators::Operator;
use crate::programs::features::Feature;

/// The most lines of unexecuted code that other code brings in, such as its callees.
const MOST_LINES: usize = 40;

impl Generator<'_, '_> {
    /// Whether to do without a safeguard.
    pub(super) fn is_reckless(&mut self) -> bool {
        self.is_unexecuted && self.choices.chance(60)
    }

    /// A function that nothing calls, or a block behind a condition that never holds. Neither takes work
    /// or lines from the code that runs.
    pub(super) fn unexecuted_code(&mut self) {
        let outer = (
            self.spent,
            self.size,
            self.work,
            mem::replace(&mut self.trips, 1),
        );
        (self.size, self.is_unexecuted) = (self.spent + MOST_LINES, true);
        let functions = self.finished.len();
        match self.choices.below(5) {
            0 if self.allows(Feature::Calls) => _ = self.any_function(),
            1 if self.allows(Feature::Calls) && self.can_repeat_calls() => {
                _ = self.branching_recursion(None)
            }
            _ if self.allows(Feature::Branches) => self.unexecuted_branch(),
            _ => {}
        }
        self.finished.truncate(functions);
        (self.spent, self.size, self.work, self.trips) = outer;
        self.is_unexecuted = false;
    }

    fn unexecuted_branch(&mut self) {
        let (ty, condition) = (
            self.integer_type(),
            self.choices.pick(&[Condition::Ne, Condition::SLt]),
        );
        let bits = if self.allows(Feature::Comparisons) {
            self.boundary(ty)
        } else {
            0
        };
        let mut never = match self.choices.chance(20) {
            true => self.constant(ty, bits),
            false => self.hidden(ty, bits),
        };
        if bits != 0 {
            never = self.compare_with_constant(condition, never, bits);
        }
        let [arm, join] = self.new_blocks();
        self.code().branch(never, arm, join);
        self.code().switch_to(arm);
        self.scoped(|this| {
            for _ in 0..this.choices.range(1..=2) {
                this.hazard();
            }
            if this.choices.chance(50) {
                this.statements(10);
            }
        });
        self.code().jump(join);
        self.code().switch_to(join);
    }

    /// A statement that must not run.
    pub(super) fn hazard(&mut self) {
        let allowed = self.allowed;
        let recurses = allowed.contains(Feature::Recursion) && self.can_repeat_calls();
        let hazards = [
            (1, Self::assign as fn(&mut Self)),
            (
                self.features.weight(Feature::Division, 4),
                Self::divide_by_zero,
            ),
            (allowed.weight(Feature::Memory, 4), Self::load_out_of_bounds),
            (allowed.weight(Feature::Loops, 6), Self::endless_loop),
            (allowed.weight(Feature::Loops, 4), Self::recurrence),
            (allowed.weight(Feature::Calls, 3), Self::call),
            (
                allowed.weight(Feature::Calls, 3) * u32::from(recurses),
                Self::repeated_calls,
            ),
        ];
        self.choices.weighted(&hazards)(self);
    }

    fn divide_by_zero(&mut self) {
        let ty = self.integer_type();
        let dividend = match self.choices.chance(30) {
            true => self.boundary_constant(ty),
            false => self.operand(ty),
        };
        if let Some(Operator::Binary(op)) = self.pick_operator("div") {
            let quotient = self.with_constant(op, dividend, 0);
            self.keep(quotient);
        }
    }

    /// A load from far outside a region, or from an address that is just a number.
    fn load_out_of_bounds(&mut self) {
        let mut address = match self.choices.below(4) {
            0 => self.boundary_constant(Type::I64),
            1 => self.operand(Type::I64),
            _ => self.mixed_region().base,
        };
        if self.choices.chance(40) {
            let distance = self.boundary(Type::I64);
            address = self.with_constant(BinaryOp::Add, address, distance);
        }
        let (ty, offset) = (self.any_type(), self.choices.boundary_integer(32) as i32);
        let loaded = self.code().load(ty, address, offset);
        self.keep(loaded);
    }

    /// A branch into a cycle with no way out: an empty one, or one that has statements.
    fn endless_loop(&mut self) {
        let [top, onward] = self.new_blocks();
        let condition = self.condition();
        self.code().branch(condition, top, onward);
        self.code().switch_to(top);
        match self.choices.below(4) {
            0 => {}
            1 => {
                let [second] = self.new_blocks();
                self.code().jump(second);
                self.code().switch_to(second);
            }
            _ => self.repeated_scope(1, None, |this| {
                this.statements(1);
                this.permute();
            }),
        }
        match self.choices.chance(25) {
            true => self.code().branch(condition, top, top),
            false => self.code().jump(top),
        }
        self.code().switch_to(onward);
    }
}
