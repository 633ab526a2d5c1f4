//! Complete unrolling: a short loop with a known number of turns becomes that many copies of itself.

use rustc_hash::FxHashMap;

use super::constants::{decided_edge, fold};
use super::simple_loops::{Copies, SimpleLoop, redirect_entries};
use super::{control_flow, simplify, value_numbering};
use crate::{Block, Edge, Function, Inst, Terminator, Value};

/// The most instructions in all the copies together.
const LARGEST: usize = 96;

pub(super) fn run(function: &mut Function) -> bool {
    let changed = redirect_entries(function, |function, simple, entry| {
        let turns = simple.count_turns(function, &entry)?;
        Some(simple.unroll(function, entry, turns))
    });
    if changed {
        control_flow::run(function);
        simplify::run(function);
        value_numbering::run(function);
    }
    changed
}

impl SimpleLoop {
    /// How often it goes round from `entry`, if constants decide that and the copies are short.
    fn count_turns(&self, function: &Function, entry: &Edge) -> Option<usize> {
        let mut known = FxHashMap::<Value, Option<i64>>::default();
        let bits = |known: &FxHashMap<_, _>, value| {
            (known.get(&value).copied()).unwrap_or_else(|| function.constant(value))
        };
        let (mut room, mut edge) = (LARGEST, entry);
        for (step, (block, onward)) in self.turn.iter().cycle().enumerate() {
            let data = &function.blocks[*block];
            let args = Vec::from_iter(edge.args.iter().map(|&arg| bits(&known, arg)));
            known.extend(data.params.iter().copied().zip(args));
            room = room.checked_sub(data.body.len().max(1))?;
            for &value in &data.body {
                if let Inst::Call(_) = function.inst(value) {
                    return None;
                }
                known.insert(value, fold(function, value, |it| bits(&known, it)));
            }
            if *block == self.header
                && decided_edge(&data.terminator, |it| bits(&known, it))? == self.exit
            {
                return Some(step / self.turn.len());
            }
            edge = onward;
        }
        unreachable!("a cycle has no end")
    }

    /// A new block with `turns` copies. The header follows it, runs once, and leaves the loop.
    fn unroll(&self, function: &mut Function, mut edge: Edge, turns: usize) -> Block {
        let unrolled = function.add_block();
        let mut copies = Copies::default();
        for _ in 0..turns {
            edge = self.copy_turn(function, unrolled, edge, &mut copies);
        }
        function.blocks[unrolled].terminator = Terminator::Jump(edge);
        let test = &mut function.blocks[self.header].terminator;
        *test = Terminator::Jump(test.edges()[self.exit].clone());
        unrolled
    }
}
