//! Partial inlining: the part of a function that can return early, as a function of its own.
//!
//! Half the calls of a doubly recursive function end in a base case, which costs less than the call.

use crate::function::dense_map;
use crate::{Block, Call, Callee, FuncId, Function, Terminator};

/// The most instructions and blocks that are copied, and so done twice where a call is still made.
const LARGEST: usize = 16;

/// A function that does what `function` does, and calls it unless a short way without effects
/// leads to a return.
pub(super) fn early_returns(id: FuncId, function: &Function) -> Option<Function> {
    if !function.slots.is_empty() {
        return None;
    }
    let mut can_return = dense_map(function.blocks.len(), false);
    for (block, data) in function.blocks.iter().rev() {
        let mut edges = data.terminator.edges().iter();
        can_return[block] = !data.body.iter().any(|&value| function.has_effect(value))
            && (matches!(data.terminator, Terminator::Return(_))
                || edges.any(|edge| can_return[edge.block]));
    }
    if !can_return[Block::ENTRY] {
        return None;
    }

    let mut part = function.clone();
    let fallback = part.add_block();
    part.blocks[fallback].terminator = Terminator::TailCall(Box::new(Call {
        callee: Callee::Function(id),
        args: function.blocks[Block::ENTRY].params.clone(),
    }));
    let size = |block| super::inline::block_size(function, &function.blocks[block]);
    let mut room = LARGEST.checked_sub(size(Block::ENTRY))?;
    let mut is_kept = dense_map(function.blocks.len(), false);
    is_kept[Block::ENTRY] = true;
    let mut returns = false;
    for block in function.blocks.keys() {
        if !is_kept[block] {
            continue;
        }
        let terminator = &mut part.blocks[block].terminator;
        returns |= matches!(terminator, Terminator::Return(_));
        for edge in terminator.edges_mut() {
            let next = edge.block;
            if next > block && can_return[next] && !is_kept[next] && size(next) <= room {
                room -= size(next);
                is_kept[next] = true;
            }
            if next <= block || !is_kept[next] {
                *edge = fallback.into();
            }
        }
    }
    super::tidy_if(returns, &mut part).then_some(part)
}
