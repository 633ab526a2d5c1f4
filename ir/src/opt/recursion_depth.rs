//! How many levels of a recursion are worth a single frame.

use rustc_hash::FxHashSet;

use crate::function::dense_map;
use crate::{Block, Callee, FuncId, Function, Inst, Value};

/// About as many values as can outlast a call before spills cost more than the calls that are saved.
const MOST_KEPT: usize = 8;

/// It is 1 unless `function` calls itself in just one place, since the code would grow too fast.
pub(super) fn levels(id: FuncId, function: &Function) -> usize {
    let is_site = |&(_, value): &(Block, Value)| matches!(function.inst(value), Inst::Call(call) if call.callee == Callee::Function(id));
    let values = function.blocks.iter();
    let values = values.flat_map(|(block, data)| data.body.iter().map(move |&it| (block, it)));
    match Vec::from_iter(values.filter(is_site))[..] {
        [(block, call)] => (MOST_KEPT / kept_across(function, block, call).max(1)).max(1),
        _ => 1,
    }
}

/// The earlier values that are used after `call`, as far as the end of any loop around it.
fn kept_across(function: &Function, home: Block, call: Value) -> usize {
    let mut follows = dense_map(function.blocks.len(), false);
    let (mut used, mut defined) = (FxHashSet::default(), FxHashSet::from_iter([call]));
    for (block, data) in &function.blocks {
        let body = match data.body.iter().position(|&it| it == call) {
            Some(index) => &data.body[index + 1..],
            None if follows[block] && block > home => &data.body,
            None => continue,
        };
        defined.extend(body);
        for &value in body {
            (function.inst(value)).for_each_operand(|it| _ = used.insert(it));
        }
        data.terminator.for_each_operand(|it| _ = used.insert(it));
        for edge in data.terminator.edges().iter().filter(|it| it.block > block) {
            follows[edge.block] = true;
            defined.extend(&function.blocks[edge.block].params);
        }
    }
    let kept = used.difference(&defined);
    kept.filter(|&&it| function.constant(it).is_none()).count()
}
