//! Moves the unlikely arms of a loop's branches to the end of the function, so that the usual way
//! round takes no jump. The guesses are after Ball and Larus, "Branch Prediction for Free".

use tribunal_ir::{BinaryOp, Block, Condition, Function, Inst, Terminator};

use super::layout::Layout;

/// The blocks of the layout in two parts: those that stay, and those that go to the end.
pub(super) fn split(function: &Function, layout: &Layout) -> [Vec<Block>; 2] {
    let (mut hot, mut cold) = (Vec::with_capacity(layout.order.len()), Vec::new());
    let mut index = 0;
    while let Some(&block) = layout.order.get(index) {
        hot.push(block);
        let next = end_of_unlikely_arm(function, layout, block).unwrap_or(index + 1);
        cold.extend(&layout.order[index + 1..next]);
        index = next;
    }
    [hot, cold]
}

/// The index of the block that `block` likely goes on to, if an unlikely arm lies between them.
fn end_of_unlikely_arm(function: &Function, layout: &Layout, block: Block) -> Option<usize> {
    let depth = Some(layout.depth(block)).filter(|&it| it > 0)?;
    let Terminator::Branch(test, edges) = &function.blocks[block].terminator else {
        return None;
    };
    let start = layout.index(block) + 1;
    let arm = edges
        .iter()
        .position(|it| layout.index(it.block) == start)?;
    let (around, &Inst::Compare(condition, a, b)) = (&edges[1 - arm], function.inst(*test)) else {
        return None;
    };
    let tests_bits = matches!(function.inst(a), Inst::Binary(BinaryOp::And, ..));
    let is_unlikely = match condition {
        Condition::Eq | Condition::FEq => arm == 0 && !tests_bits,
        Condition::Ne | Condition::FNe => arm == 1 && !tests_bits,
        // The arm replaces what was tested: a counter wraps, a bound is kept, or a record is broken.
        _ => around.args.iter().any(|&it| it == a || it == b),
    };
    let end = layout.index(around.block);
    (is_unlikely && end > start && layout.depth(around.block) >= depth).then_some(end)
}
