//! What is known on entry to a block that only one side of a branch leads to.

use crate::analysis::Cfg;
use crate::{Block, Condition, Function, Inst, Terminator, Value};

/// What a comparison gave on the only edge into `block`.
pub(super) struct EntryCondition {
    pub(super) block: Block,
    pub(super) condition: Condition,
    pub(super) operands: [Value; 2],
    pub(super) holds: bool,
}

impl EntryCondition {
    pub(super) fn of(function: &Function, cfg: &Cfg, block: Block) -> Option<Self> {
        if let &[source] = cfg.predecessors(block)
            && let Terminator::Branch(test, edges) = &function.blocks[source].terminator
            && let Inst::Compare(condition, a, b) = *function.inst(*test)
        {
            return Some(Self {
                block,
                condition,
                operands: [a, b],
                holds: edges[0].block == block,
            });
        }
        None
    }
}
