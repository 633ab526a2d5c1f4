//! The order of the blocks in the code, and how often each is likely to run.

use cranelift_entity::SecondaryMap;
use tribunal_ir::analysis::{Cfg, Loops};
use tribunal_ir::{Block, Function};

/// Each block comes after those that dominate it, and the blocks of a loop lie together.
pub(super) struct Layout {
    pub(super) order: Vec<Block>,
    pub(super) cfg: Cfg,
    indices: SecondaryMap<Block, u32>,
    /// Absent if no edge leads backward.
    loops: Option<Loops>,
}

impl Layout {
    pub(super) fn new(function: &Function) -> Self {
        let cfg = Cfg::new(function);
        let is_reentered = |&block: &Block| {
            (cfg.predecessors(block).last())
                .is_some_and(|&source| cfg.rank(source) >= cfg.rank(block))
        };
        let loops = (cfg.order().iter().any(is_reentered)).then(|| Loops::of(&cfg));
        let order = loops.as_ref().map_or_else(
            || cfg.order().to_vec(),
            |loops| loops.contiguous_order(&cfg),
        );
        let mut indices = SecondaryMap::new();
        indices.resize(function.blocks.len());
        for (index, &block) in (0..).zip(&order) {
            indices[block] = index;
        }
        Self {
            order,
            cfg,
            indices,
            loops,
        }
    }

    pub(super) fn index(&self, block: Block) -> usize {
        self.indices[block] as usize
    }

    /// The number of loops around `block`.
    pub(super) fn depth(&self, block: Block) -> u32 {
        self.loops.as_ref().map_or(0, |loops| loops.depth(block))
    }

    /// Runs of `block` for each run of the function, guessing eight turns of each loop.
    pub(super) fn frequency(&self, block: Block) -> f32 {
        (1_u32 << (3 * self.depth(block).min(10))) as f32
    }

    /// The index of the last block that can lead back to `user` without passing `definer`, which
    /// dominates it. It errs late, and is `None` if no such block can exist.
    pub(super) fn end_of_cycles(&self, definer: Block, user: Block) -> Option<usize> {
        let loops = self.loops.as_ref()?;
        if loops.is_irreducible() {
            return Some(self.order.len() - 1);
        }
        let start = |id| self.index(loops.header(id));
        let outermost = loops
            .around(user)
            .take_while(|&id| start(id) > self.index(definer))
            .last()?;
        Some(start(outermost) + loops.size(outermost) as usize - 1)
    }
}
