//! How many levels of a recursion are worth a single frame.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::has_cycles;
use crate::{Block, Callee, FuncId, Function, Inst, Value};

/// About as many values as can outlast a call before spills cost more than the calls that are saved.
const MOST_KEPT: usize = 8;

/// The size up to which a chain of calls takes in further levels, and a tree of them.
const LARGEST_CHAIN: usize = 128;
const LARGEST_TREE: usize = 200;

/// For a function of this `size`. It is 1 if the function does not call itself.
pub(super) fn levels(id: FuncId, function: &Function, size: usize) -> usize {
    match Vec::from_iter(self_calls(id, function))[..] {
        [] => 1,
        [call] => {
            let fitting = MOST_KEPT / kept_across(function, call).max(1);
            fitting.min(LARGEST_CHAIN / size).max(1)
        }
        // A backend would give the registers to the innermost copy of a loop, which runs no more often.
        _ if has_cycles(function) => 1,
        ref sites => {
            let copies = std::iter::successors(Some(1), |it| Some(it * sites.len() + 1));
            copies.take_while(|it| it * size <= LARGEST_TREE).count()
        }
    }
}

/// The ordinary calls of `function` in itself.
pub(super) fn self_calls(id: FuncId, function: &Function) -> impl Iterator<Item = Value> {
    let values = function
        .blocks
        .values()
        .flat_map(|data| &data.body)
        .copied();
    values.filter(move |&value| match function.inst(value) {
        Inst::Call(call) => call.callee == Callee::Function(id),
        _ => false,
    })
}

/// The values that are live after `call`, but for its result and constants.
fn kept_across(function: &Function, call: Value) -> usize {
    let mut live_in: SecondaryMap<Block, FxHashSet<Value>> = SecondaryMap::new();
    let mut kept = 0;
    // The second walk takes in what the next turn of a loop needs.
    for (block, data) in (0..2).flat_map(|_| function.blocks.iter().rev()) {
        let edges = data.terminator.edges().iter();
        let mut live = FxHashSet::from_iter(edges.flat_map(|it| &live_in[it.block]).copied());
        data.terminator.for_each_operand(|it| _ = live.insert(it));
        for &value in data.body.iter().rev() {
            live.remove(&value);
            if value == call {
                kept = live
                    .iter()
                    .filter(|&&it| function.constant(it).is_none())
                    .count();
            }
            (function.inst(value)).for_each_operand(|it| _ = live.insert(it));
        }
        live.retain(|it| !data.params.contains(it));
        live_in[block] = live;
    }
    kept
}
