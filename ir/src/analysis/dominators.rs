//! The dominator tree, after Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm".

use cranelift_entity::SecondaryMap;

use super::Cfg;
use crate::Block;
use crate::function::dense_map;

const UNKNOWN: u32 = u32::MAX;

/// Which blocks lie on every path from the entry to which others.
pub struct Dominators {
    nodes: SecondaryMap<Block, Node>,
    preorder: Vec<Block>,
}

#[derive(Clone, Copy, Default)]
struct Node {
    parent: Option<Block>,
    /// The subtree is `preorder[index..index + size]`.
    index: u32,
    size: u32,
}

impl Dominators {
    /// Analyses the function that `cfg` describes.
    pub fn new(cfg: &Cfg) -> Self {
        let mut parents = vec![UNKNOWN; cfg.order().len()];
        parents[0] = 0;
        // The first round is final, unless a cycle has two ways in.
        refine(cfg, &mut parents);
        let tree = Self::of_parents(cfg, &parents);
        let enters_cycle = |&block: &Block| {
            let sources = cfg.predecessors(block).iter().rev();
            let mut later = sources.take_while(|&&source| cfg.rank(source) > cfg.rank(block));
            later.any(|&source| !tree.dominates(block, source))
        };
        if !cfg.order().iter().any(enters_cycle) {
            return tree;
        }
        while refine(cfg, &mut parents) {}
        Self::of_parents(cfg, &parents)
    }

    fn of_parents(cfg: &Cfg, parents: &[u32]) -> Self {
        // First each index is the distance from the end of the subtree to the end of its parent's.
        let mut extents = vec![(0, 1); parents.len()];
        for (rank, &parent) in parents.iter().enumerate().skip(1).rev() {
            extents[rank].0 = extents[parent as usize].1 - 1;
            extents[parent as usize].1 += extents[rank].1;
        }
        let mut tree = Self {
            nodes: dense_map(cfg.block_count(), Node::default()),
            preorder: vec![Block::ENTRY; parents.len()],
        };
        tree.nodes[Block::ENTRY].size = extents[0].1;
        for (rank, (&block, &parent)) in cfg.order().iter().zip(parents).enumerate().skip(1) {
            let ((start, room), (distance, size)) = (extents[parent as usize], extents[rank]);
            let (index, parent) = (start + room - distance - size, cfg.order()[parent as usize]);
            extents[rank].0 = index;
            tree.preorder[index as usize] = block;
            tree.nodes[block] = Node {
                parent: Some(parent),
                index,
                size,
            };
        }
        tree
    }

    /// The immediate dominator of `block`, which the entry lacks.
    #[inline]
    pub fn parent(&self, block: Block) -> Option<Block> {
        self.nodes[block].parent
    }

    /// Whether every path to `b` goes through `a`. A block dominates itself.
    #[inline]
    pub fn dominates(&self, a: Block, b: Block) -> bool {
        let (a, b) = (self.nodes[a], self.nodes[b]);
        (a.index..a.index + a.size).contains(&b.index)
    }

    /// The index of `block` in [`preorder`](Self::preorder).
    pub(crate) fn position(&self, block: Block) -> u32 {
        self.nodes[block].index
    }

    /// The blocks, each directly followed by all that it dominates.
    pub fn preorder(&self) -> &[Block] {
        &self.preorder
    }
}

/// One round over `parents`, which has the rank of each rank's immediate dominator. Says whether any
/// has changed.
fn refine(cfg: &Cfg, parents: &mut [u32]) -> bool {
    let mut changed = false;
    for (rank, &block) in cfg.order().iter().enumerate().skip(1) {
        // Latest first: where a long chain of tests shares one exit, each step is then short.
        let sources = cfg.predecessors(block).iter().rev();
        let known = (sources.map(|&it| cfg.rank(it))).filter(|&it| parents[it as usize] != UNKNOWN);
        let parent = known.reduce(|mut a, mut b| {
            while a != b {
                (a, b) = (a.min(b), parents[a.max(b) as usize]);
            }
            a
        });
        let parent = parent.expect("a block comes after one of its predecessors");
        changed |= std::mem::replace(&mut parents[rank], parent) != parent;
    }
    changed
}
