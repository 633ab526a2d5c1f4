//! Control flow. Every cycle counts down a number that nothing else can touch, so all that runs ends.

use std::mem;

use tribunal_ir::{BinaryOp, Block, Condition, Edge, Switch, Terminator, Trap, Type, Value};

use super::Generator;
use crate::programs::features::Feature;

/// The most times that any one statement runs.
const MOST_TRIPS: u64 = 2100;

/// Where `continue` and `break` go.
pub(super) type LoopExits = [Block; 2];

impl Generator<'_, '_> {
    pub(super) fn can_repeat(&self, times: u64) -> bool {
        self.trips * times <= MOST_TRIPS
    }

    /// A number of repetitions, up to `most`, that the program can afford.
    pub(super) fn repetitions(&mut self, most: usize) -> u64 {
        let wanted = self.choices.range(1..=most) as u64;
        wanted.min(MOST_TRIPS / self.trips).max(1)
    }

    /// Builds a scope that runs up to `times` times.
    pub(super) fn repeated_scope(
        &mut self,
        times: u64,
        exits: Option<LoopExits>,
        body: impl FnOnce(&mut Self),
    ) {
        let outer_exits = mem::replace(&mut self.frame.loop_exits, exits);
        self.trips *= times;
        self.scoped(body);
        self.trips /= times;
        self.frame.loop_exits = outer_exits;
    }

    pub(super) fn new_blocks<const N: usize>(&mut self) -> [Block; N] {
        [(); N].map(|()| self.code().new_block())
    }

    /// Ends the open block with a branch on a new condition, or on a chain of them.
    fn decide(&mut self, then: Block, otherwise: Block) {
        let condition = self.condition();
        if !self.sometimes(Feature::ShortCircuit, 15) {
            return self.code().branch(condition, then, otherwise);
        }
        let [second] = self.new_blocks();
        let (first_then, first_otherwise) =
            self.choices.pick(&[(second, otherwise), (then, second)]);
        self.code().branch(condition, first_then, first_otherwise);
        self.code().switch_to(second);
        let condition = self.scoped(Self::condition);
        self.code().branch(condition, then, otherwise);
    }

    /// Branches on `condition` to two arms that meet again, each a scope that `fill` writes.
    pub(super) fn in_both_arms(&mut self, condition: Value, fill: impl Fn(&mut Self)) {
        let [then, otherwise, join] = self.new_blocks();
        self.code().branch(condition, then, otherwise);
        for arm in [then, otherwise] {
            self.code().switch_to(arm);
            self.scoped(&fill);
            self.code().jump(join);
        }
        self.code().switch_to(join);
    }

    pub(super) fn conditional(&mut self) {
        let [first, second, join] = self.new_blocks();
        let (then, otherwise) =
            (self.choices).pick(&[(first, join), (join, first), (first, second)]);
        self.decide(then, otherwise);
        for arm in [then, otherwise].into_iter().filter(|&arm| arm != join) {
            self.code().switch_to(arm);
            self.block();
            self.code().jump(join);
        }
        self.code().switch_to(join);
    }

    /// A branch whose two edges lead to one block, and differ only in their arguments.
    pub(super) fn choose_by_edge(&mut self) {
        let [join] = self.new_blocks();
        let ty = self.subject_type();
        let count = self.choices.range(1..=3);
        let mut args: Vec<_> = (0..=count).map(|_| self.operand(ty)).collect();
        let condition = self.condition();
        let then = Edge::new(join, &args[..count]);
        args.reverse();
        let otherwise = Edge::new(join, &args[..count]);
        self.code().branch(condition, then, otherwise);
        self.code().switch_to(join);
        for _ in 0..count {
            let param = self.code().add_param(join, ty);
            self.keep(param);
        }
    }

    pub(super) fn counted_loop(&mut self) {
        self.counted_loop_around(|this, _| this.block());
    }

    /// A loop of so many blocks that an analysis may cut corners, with a value that only its start
    /// reads, and that has to last until the next turn.
    pub(super) fn long_loop(&mut self) {
        let ty = self.any_type();
        let lasting = self.distinctive_value(ty);
        self.counted_loop_around(|this, _| {
            this.observe(lasting);
            let condition = this.condition();
            for _ in 0..this.choices.range(20..=50) {
                let [aside, next] = this.new_blocks();
                this.code().branch(condition, aside, next);
                this.code().switch_to(aside);
                this.code().jump(next);
                this.code().switch_to(next);
            }
            let values: Vec<_> = (0..6).map(|_| this.distinctive_value(ty)).collect();
            this.observe_together(&values);
            this.spend(60);
        });
    }

    /// `body` is given the counter.
    pub(super) fn counted_loop_around(&mut self, body: impl FnOnce(&mut Self, Value)) {
        let ty = self.integer_type();
        let times = self.repetitions(6);
        let step = self.choices.pick(&[1, -1, 1, -1, 3, -8]);
        let first = match self.choices.below(3) {
            0 => 0,
            1 => -step * times as i64,
            _ => self.boundary(ty),
        };
        let last = ty.wrap(first.wrapping_add(step * times as i64));
        let start = match self.choices.chance(50) {
            true => self.hidden(ty, first),
            false => self.constant(ty, first),
        };
        let carried_type = self.any_type();
        for _ in 0..self.choices.pick(&[0, 0, 2, 3, 4]) {
            let carried = self.distinctive_value(carried_type);
            self.declare(carried);
        }
        let counter = self.code().declare(start);
        let [top, latch, test, exit] = self.new_blocks();
        let entry = self.choices.pick(&[top, test]);
        self.code().jump(entry);

        self.code().switch_to(top);
        let index = self.code().read(counter);
        self.repeated_scope(times, Some([latch, exit]), |this| {
            this.frame.scope.values.push(index);
            body(this, index);
            if this.choices.chance(60) {
                this.permute();
            }
        });
        self.code().jump(latch);

        self.code().switch_to(latch);
        let taken = self.step_taken(step);
        let next = self.with_constant(BinaryOp::Add, index, taken);
        self.code().assign(counter, next);
        self.code().jump(test);

        self.code().switch_to(test);
        let index = self.code().read(counter);
        let more = self.has_not_reached(index, (first, last), step);
        self.code().branch(more, top, exit);
        self.code().switch_to(exit);
        let reached = self.code().read(counter);
        self.frame.scope.values.push(reached);
        self.spend(8);
    }

    /// `step`, or in unexecuted code one that may never lead to the end.
    pub(super) fn step_taken(&mut self, step: i64) -> i64 {
        match self.is_reckless() {
            true => step.wrapping_mul(self.choices.pick(&[0, -1, 2, -2])),
            false => step,
        }
    }

    /// Whether `index` has yet to get from `first` to `last`, asked in one of the usual ways.
    fn has_not_reached(&mut self, index: Value, (first, last): (i64, i64), step: i64) -> Value {
        let condition = match self.choices.below(3) {
            1 | 2 if step > 0 && first < last => Condition::SLt,
            1 | 2 if step < 0 && first > last => Condition::SGt,
            0 if last == 0 => return index,
            _ => Condition::Ne,
        };
        self.compare_with_constant(condition, index, last)
    }

    /// A `break`, a `continue` or a `return` under a condition.
    pub(super) fn early_exit(&mut self) {
        let [leave, stay] = self.new_blocks();
        match self.frame.loop_exits {
            Some(exits) => {
                self.decide(leave, stay);
                self.code().switch_to(leave);
                let target = self.choices.pick(&exits);
                self.code().jump(target);
            }
            // To leave `main` or a table loop early would waste the code that follows.
            None if self.frame.is_main || !self.frame.scope.inputs.is_empty() => {
                let never = self.hidden(Type::I64, 0);
                self.code().branch(never, leave, stay);
                self.code().switch_to(leave);
                self.code().terminate(Terminator::Trap(Trap::Unreachable));
            }
            None => {
                self.decide(leave, stay);
                self.code().switch_to(leave);
                self.return_checksum();
            }
        }
        self.code().switch_to(stay);
    }

    /// A trap that may well be reached, with the checksum so far printed before it.
    pub(super) fn trap(&mut self) {
        if self.has(Feature::Output) {
            let checksum = self.checksum();
            self.print(checksum);
        }
        if self.has(Feature::Division) && self.choices.chance(50) {
            let ty = self.integer_type();
            let (dividend, divisor) = (self.operand(ty), self.operand(ty));
            let op = self.choices.pick(&[BinaryOp::SDiv, BinaryOp::SRem]);
            // The result is left unused, which must not make the trap go away.
            self.code().binary(op, dividend, divisor);
        } else if self.has(Feature::Branches) {
            let [leave, stay] = self.new_blocks();
            self.decide(leave, stay);
            self.code().switch_to(leave);
            let trap = self.choices.pick(Trap::ALL);
            self.code().terminate(Terminator::Trap(trap));
            self.code().switch_to(stay);
        }
    }

    pub(super) fn switch(&mut self) {
        let ty = self.integer_type();
        match self.can_loop_over_table() && self.choices.chance(70) {
            true => self.loop_over_table(ty, |this| this.switch_on(ty)),
            false => self.switch_on(ty),
        }
    }

    fn switch_on(&mut self, ty: Type) {
        let keys = self.keys(ty);
        let value = match self.frame.scope.inputs.first() {
            Some(&input) => self.coerce(input, ty),
            None if keys.is_empty() || self.choices.chance(30) => self.operand(ty),
            None => {
                let key = self.choices.pick(&keys);
                let near = self.choices.pick(&[0, 0, 1, -1]);
                self.hidden(ty, key.wrapping_add(near))
            }
        };
        let [join] = self.new_blocks();
        let count = self.choices.range(1..=4);
        let arms: Vec<_> = (0..count).map(|_| self.code().new_block()).collect();
        let mut edges: Vec<Edge> = Vec::new();
        for index in 0..=keys.len() {
            let tag = self.constant(Type::I64, index as i64);
            let block = match self.choices.chance(50) {
                true => self.choices.pick(&arms),
                false => join,
            };
            edges.push(Edge::new(block, &[tag]));
        }
        self.spend(edges.len());
        let reached: Vec<_> = (arms.into_iter())
            .filter(|&arm| edges.iter().any(|edge| edge.block == arm))
            .collect();
        let switch = Box::new(Switch { value, keys, edges });
        self.code().terminate(Terminator::Switch(switch));
        for (index, &arm) in reached.iter().enumerate() {
            self.code().switch_to(arm);
            let tag = self.code().add_param(arm, Type::I64);
            self.scoped(Self::assign);
            let next = reached.get(index + 1).filter(|_| self.choices.chance(25));
            let tag = self.with_constant(BinaryOp::Add, tag, 100 << index);
            self.code().jump(Edge::new(*next.unwrap_or(&join), &[tag]));
        }
        self.code().switch_to(join);
        let tag = self.code().add_param(join, Type::I64);
        self.keep(tag);
    }

    /// Keys in runs, which invite jump tables, and far apart, which invite searches.
    fn keys(&mut self, ty: Type) -> Vec<i64> {
        let mut keys = Vec::new();
        let jumps = self.choices.pick(&[0, 20, 100]);
        let mut key = self.choices.pick(&[0i64, 1, -3]);
        for index in 0..self.choices.pick(&[1, 2, 3, 5, 8, 12, 0]) {
            if self.choices.chance(if index == 0 { 40 } else { jumps }) {
                key = self.boundary(ty);
            }
            key = self.fit(ty, key);
            if !keys.contains(&key) {
                keys.push(key);
                self.constants.push((ty, key));
            }
            key = key.wrapping_add(self.choices.pick(&[1, 1, 1, 2]));
        }
        self.choices.shuffle(&mut keys);
        keys
    }

    /// Blocks that jump to each other at random: only forward, or else in any direction for as
    /// long as some fuel lasts, which gives loops with several entries.
    pub(super) fn random_graph(&mut self) {
        let cyclic = self.sometimes(Feature::IrreducibleFlow, 85);
        let times = if cyclic { self.repetitions(12) } else { 1 };
        let count = self.choices.range(2..=4);
        let nodes: Vec<_> = (0..=count).map(|_| self.code().new_block()).collect();
        let exit = nodes[count];
        let fuel = self.hidden(Type::I64, times as i64);
        let fuel = self.code().declare(fuel);
        self.decide(nodes[0], nodes[1]);
        for (index, &node) in nodes[..count].iter().enumerate() {
            self.code().switch_to(node);
            self.repeated_scope(times, None, |this| {
                this.statements(1);
                if this.choices.chance(40) {
                    this.permute();
                }
            });
            if cyclic {
                let [onward] = self.new_blocks();
                let left = self.code().read(fuel);
                let left = self.with_constant(BinaryOp::Sub, left, 1);
                self.code().assign(fuel, left);
                self.code().branch(left, onward, exit);
                self.code().switch_to(onward);
            }
            let (next, other) = match cyclic {
                true => (
                    nodes[(index + 1) % count],
                    self.choices.pick(&nodes[..count]),
                ),
                false => (nodes[index + 1], self.choices.pick(&nodes[index + 1..])),
            };
            let condition = self.scoped(Self::condition);
            self.code().branch(condition, next, other);
            self.spend(6);
        }
        self.code().switch_to(exit);
    }
}
