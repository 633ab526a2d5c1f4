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
        let &[source] = cfg.predecessors(block) else {
            return None;
        };
        let mut edges = function.blocks[source].terminator.edges().iter();
        Self::on_edge(function, source, edges.position(|it| it.block == block)?)
    }

    /// What holds on the edge of `source` that has this `index`, whatever else leads to its block.
    pub(super) fn on_edge(function: &Function, source: Block, index: usize) -> Option<Self> {
        if let Terminator::Branch(test, edges) = &function.blocks[source].terminator
            && let Inst::Compare(condition, a, b) = *function.inst(*test)
        {
            return Some(Self {
                block: edges[index].block,
                condition,
                operands: [a, b],
                holds: index == 0,
            });
        }
        None
    }
}
