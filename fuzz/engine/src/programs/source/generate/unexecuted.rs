//! Code that never runs, and so may do anything.
//!
//! It is ordinary code, written without the generator's promises: a divisor may be zero, a counter may
//! miss its end, and a recursion may lack its base case.

use std::mem;

use super::{Generator, when};
use crate::programs::features::Feature;
use crate::programs::source::tree::{BinaryOp, Kind, Node};

impl Generator<'_, '_> {
    /// Whether to do without a safeguard.
    pub(super) fn is_reckless(&mut self) -> bool {
        self.is_unexecuted && self.choices.chance(60)
    }

    /// What `write` gives takes no steps, and no lines from the code that runs.
    fn unexecuted<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let was_unexecuted = mem::replace(&mut self.is_unexecuted, true);
        let outer = (self.frame.spent, self.lines, self.trap_line.take());
        let written = write(self);
        (self.frame.spent, self.lines, self.trap_line) = outer;
        self.is_unexecuted = was_unexecuted;
        written
    }

    /// Emits a function that only unexecuted code may call.
    pub(super) fn unexecuted_function(&mut self) {
        let recurses = self.may_use(Feature::Recursion) && self.choices.chance(65);
        let function = self.unexecuted(|this| match recurses {
            true => this.recursion(),
            false => this.routine(6),
        });
        self.unexecuted_functions.push(function);
    }

    pub(super) fn unexecuted_branch(&mut self, _room: usize) -> Option<()> {
        let never = self.fixed_condition(false);
        let arm = self.unexecuted(|this| {
            this.statement_block(|this| {
                if this.choices.chance(40) {
                    this.statements(3);
                }
                this.hazard(0);
            })
        });
        self.emit(Node::new(Kind::If, [never, arm]));
        Some(())
    }

    /// A condition that always has this outcome, most often out of the compiler's sight.
    fn fixed_condition(&mut self, outcome: bool) -> Node {
        if self.choices.chance(25) {
            return self
                .dialect
                .constant(&self.dialect.truth().of(outcome.into()));
        }
        let op = self.choices.pick(&match outcome {
            true => [BinaryOp::Equal, BinaryOp::LessOrEqual],
            false => [BinaryOp::NotEqual, BinaryOp::Less],
        });
        let value = self.dialect.number().of(self.choices.below(100) as i64);
        self.hidden(&value)
            .binary(op, self.dialect.constant(&value))
    }

    /// Emits a statement that must not run.
    pub(super) fn hazard(&mut self, _room: usize) -> Option<()> {
        let loops = self.dialect.has(&Kind::While) && self.may_use(Feature::Loops);
        let hazards = [
            (1, (|this| this.statements(1)) as fn(&mut Self)),
            (when(self.may_use(Feature::Division), 4), Self::trap),
            (when(loops, 6), Self::endless_loop),
            (when(!self.unexecuted_functions.is_empty(), 8), |this| {
                let index = this.choices.below(this.unexecuted_functions.len());
                this.observe_call(this.unexecuted_functions[index].clone());
            }),
        ];
        self.choices.weighted(&hazards)(self);
        Some(())
    }

    fn endless_loop(&mut self) {
        if self.choices.chance(40) {
            return self.repeat(|this| this.statements(1));
        }
        let always = self.fixed_condition(true);
        let body = self.statement_block(|this| {
            if this.choices.chance(60) {
                this.statements(1);
            }
        });
        self.emit(Node::new(Kind::While, [always, body]));
    }
}
