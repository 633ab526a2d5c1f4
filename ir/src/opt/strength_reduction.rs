//! Strength reduction: a product of a loop's counter, with what is added to it, becomes a counter of its
//! own (Allen, Cocke and Kennedy, "Reduction of Operator Strength").
//!
//! Such an expression is *affine* in the counters. Integers wrap, so it too goes up by the same step in
//! each turn: its value in the second turn less that in the first.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::replacements::Replacements;
use super::{dead_code, has_cycles, is_worth_growing, simplify, value_numbering};
use crate::analysis::{Cfg, Loop, Loops};
use crate::{BinaryOp, Block, Function, Inst, Terminator, Value};

/// Each takes a register, and its step another.
const MOST_NEW_COUNTERS: usize = 3;
/// What an expression must cost to be worth them. A multiplication costs 2, and anything else 1.
const LEAST_COST: u32 = 3;
/// Bounds what is copied.
const GREATEST_COST: u32 = 24;

/// A loop with no loop and no call in it, and one edge in and one back.
struct InnerLoop {
    blocks: Vec<Block>,
    /// Both end in a jump to the header.
    preheader: Block,
    latch: Block,
}

pub(super) fn run(function: &mut Function) -> bool {
    if !is_worth_growing(function) || !has_cycles(function) {
        return false;
    }
    let cfg = Cfg::new(function);
    let loops = Loops::of(&cfg);
    let mut members: SecondaryMap<Loop, Vec<Block>> = SecondaryMap::new();
    for block in function.blocks.keys() {
        if let Some(id) = loops.around(block).next() {
            members[id].push(block);
        }
    }
    let mut changed = false;
    for (id, blocks) in members.iter_mut() {
        if blocks.len() == loops.size(id) as usize
            && let Some(inner) = InnerLoop::new(function, &cfg, std::mem::take(blocks))
        {
            changed |= inner.reduce(function);
        }
    }
    if changed {
        simplify::run(function);
        value_numbering::run(function);
        dead_code::run(function);
    }
    changed
}

impl InnerLoop {
    fn new(function: &Function, cfg: &Cfg, blocks: Vec<Block>) -> Option<Self> {
        let &[preheader, latch] = cfg.predecessors(blocks[0]) else {
            return None;
        };
        let jumps = |block: Block| matches!(function.blocks[block].terminator, Terminator::Jump(_));
        let mut values = blocks.iter().flat_map(|&it| &function.blocks[it].body);
        let calls = values.any(|&it| matches!(function.inst(it), Inst::Call(_)));
        (jumps(preheader) && jumps(latch) && !calls).then_some(Self {
            blocks,
            preheader,
            latch,
        })
    }

    fn reduce(&self, function: &mut Function) -> bool {
        let costs = self.affine_costs(function);
        let mut roots = Vec::new();
        let mut note = |value| {
            let is_dear = costs.get(&value).copied().flatten() >= Some(LEAST_COST);
            roots.extend((is_dear && !roots.contains(&value)).then_some(value));
        };
        for data in self.blocks.iter().map(|&it| &function.blocks[it]) {
            for &value in data.body.iter().filter(|it| costs[it].is_none()) {
                function.inst(value).for_each_operand(&mut note);
            }
            data.terminator.for_each_operand(&mut note);
        }
        if roots.is_empty() || roots.len() > MOST_NEW_COUNTERS {
            return false;
        }
        let mut replacements = Replacements::default();
        for root in roots {
            replacements.replace(root, self.add_counter(function, root, &costs));
        }
        replacements.apply(function);
        true
    }

    /// An entry for each value that the loop changes, with the cost of those that are affine.
    fn affine_costs(&self, function: &Function) -> FxHashMap<Value, Option<u32>> {
        let blocks = || self.blocks.iter().map(|&it| &function.blocks[it]);
        let defined = blocks().flat_map(|data| data.params.iter().chain(&data.body));
        let mut costs = FxHashMap::from_iter(defined.map(|&it| (it, None)));
        for (index, &param) in function.blocks[self.blocks[0]].params.iter().enumerate() {
            if let Inst::Binary(BinaryOp::Add, a, step) =
                *function.inst(argument(function, self.latch, index))
                && a == param
                && !costs.contains_key(&step)
            {
                costs.insert(param, Some(0));
            }
        }
        for &value in blocks().flat_map(|data| &data.body) {
            let Inst::Binary(op, a, b) = *function.inst(value) else {
                continue;
            };
            let [a, b] = [a, b].map(|it| costs.get(&it).copied());
            let cost = match (op, a, b) {
                (BinaryOp::Add | BinaryOp::Sub, ..) => {
                    (a.unwrap_or(Some(0)).zip(b.unwrap_or(Some(0)))).map(|(a, b)| a + b + 1)
                }
                (BinaryOp::Mul, Some(cost), None) | (BinaryOp::Mul, None, Some(cost)) => {
                    cost.map(|it| it + 2)
                }
                (BinaryOp::Shl, Some(cost), None) => cost.map(|it| it + 1),
                _ => None,
            };
            costs.insert(value, cost.filter(|&it| it <= GREATEST_COST));
        }
        costs
    }

    /// A new parameter of the header that equals `root` in each turn.
    fn add_counter(
        &self,
        function: &mut Function,
        root: Value,
        costs: &FxHashMap<Value, Option<u32>>,
    ) -> Value {
        let ty = function.ty(root);
        let [first, second] = [0, 1].map(|turn| self.value_in_turn(function, root, turn, costs));
        let step = function.append_binary(self.preheader, BinaryOp::Sub, second, first);
        let counter = function.add_param(self.blocks[0], ty);
        let next = function.append_binary(self.latch, BinaryOp::Add, counter, step);
        for (block, arg) in [(self.preheader, first), (self.latch, next)] {
            function.blocks[block].terminator.edges_mut()[0]
                .args
                .push(arg);
        }
        counter
    }

    /// Works out in the preheader what the affine `value` is in this `turn`, the first being 0.
    fn value_in_turn(
        &self,
        function: &mut Function,
        value: Value,
        turn: u32,
        costs: &FxHashMap<Value, Option<u32>>,
    ) -> Value {
        if !costs.contains_key(&value) {
            return value;
        }
        let params = &function.blocks[self.blocks[0]].params;
        match (params.iter().position(|&it| it == value), turn) {
            (Some(index), 0) => argument(function, self.preheader, index),
            (Some(index), _) => self.value_in_turn(
                function,
                argument(function, self.latch, index),
                turn - 1,
                costs,
            ),
            (None, _) => {
                let mut inst = function.inst(value).clone();
                inst.map_operands(|it| self.value_in_turn(function, it, turn, costs));
                function.append(self.preheader, inst, Some(function.ty(value)))
            }
        }
    }
}

/// What the jump at the end of `block` passes at this `index`.
fn argument(function: &Function, block: Block, index: usize) -> Value {
    function.blocks[block].terminator.edges()[0].args[index]
}
