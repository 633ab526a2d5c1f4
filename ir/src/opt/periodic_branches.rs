//! The branches of loops that test only counters.
//!
//! A *counter* here is only ever stepped by what the loop does not change, reset, or toggled. A test of
//! one repeats a pattern that the processor learns.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use super::arguments::Arguments;
use super::has_cycles;
use crate::analysis::{Cfg, Dominators, Loop, Loops};
use crate::function::dense_map;
use crate::{BinaryOp, Block, Conversion, Function, Inst, Terminator, UnaryOp, Value};

/// The most values that make up a counter.
const MOST_SEARCHED: usize = 16;

#[derive(Clone, Copy, Default)]
pub(super) enum Pattern {
    #[default]
    Unknown,
    Periodic,
    /// It also decides how its counter goes on. As a selection, it would make each turn wait for the last.
    Recurrent,
}

struct Counters<'a> {
    function: &'a Function,
    loops: Loops,
    homes: SecondaryMap<Value, Block>,
    arguments: Arguments,
}

/// What is known of the branch at the end of each block.
pub(super) fn patterns(function: &Function) -> SecondaryMap<Block, Pattern> {
    let mut patterns = SecondaryMap::new();
    if !has_cycles(function) {
        return patterns;
    }
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(&cfg);
    let mut homes = dense_map(function.values.len(), Block::ENTRY);
    for (block, data) in &function.blocks {
        (data.params.iter().chain(&data.body)).for_each(|&value| homes[value] = block);
    }
    let counters = Counters {
        function,
        loops: Loops::new(&cfg, &dominators),
        homes,
        arguments: Arguments::new(function),
    };
    for (block, data) in &function.blocks {
        if let Terminator::Branch(condition, _) = data.terminator
            && let Some(id) = counters.loops.around(block).next()
            && let Some(parts) = counters.counters_tested_by(condition, id)
        {
            let is_joined = |&value: &Value| {
                let home = counters.homes[value];
                *function.inst(value) == Inst::Param
                    && dominators.dominates(block, home)
                    && home != block
            };
            patterns[block] = match parts.iter().any(is_joined) {
                true => Pattern::Recurrent,
                false => Pattern::Periodic,
            };
        }
    }
    patterns
}

impl Counters<'_> {
    /// The values in the loop that `condition` depends on, if it compares nothing but counters.
    fn counters_tested_by(
        &self,
        condition: Value,
        id: Loop,
    ) -> Option<SmallVec<[Value; MOST_SEARCHED]>> {
        let varies = |value| self.loops.around(self.homes[value]).any(|it| it == id);
        let unscaled = |value| match *self.function.inst(value) {
            Inst::Binary(BinaryOp::Mul | BinaryOp::Shl, a, b) if !varies(b) => a,
            _ => value,
        };
        let (mut found, mut pending) = (SmallVec::new(), SmallVec::<[Value; MOST_SEARCHED]>::new());
        match *self.function.inst(condition) {
            Inst::Compare(_, a, b) => pending.extend([a, b].map(unscaled)),
            _ => pending.push(condition),
        }
        while let Some(value) = pending.pop() {
            if !varies(value) || found.contains(&value) {
                continue;
            }
            match *self.function.inst(value) {
                _ if found.len() == MOST_SEARCHED => return None,
                Inst::Const(_) => {}
                Inst::Param => pending.extend(self.arguments.of(value)),
                Inst::Unary(UnaryOp::Neg | UnaryOp::Not, a)
                | Inst::Convert(Conversion::ZExt, a) => pending.push(a),
                Inst::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Xor, a, b)
                | Inst::Compare(_, a, b)
                    if !varies(a) || !varies(b) =>
                {
                    pending.extend([a, b])
                }
                _ => return None,
            }
            found.push(value);
        }
        Some(found)
    }
}
