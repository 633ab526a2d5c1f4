//! The dominator tree, after Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm".

use cranelift_entity::SecondaryMap;

use super::Cfg;
use crate::Block;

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
        let mut tree = Self {
            nodes: SecondaryMap::with_capacity(cfg.order().len()),
            preorder: vec![Block::ENTRY; cfg.order().len()],
        };
        while tree.refine(cfg) {}
        tree.number(cfg);
        tree
    }

    fn refine(&mut self, cfg: &Cfg) -> bool {
        let mut changed = false;
        for &block in &cfg.order()[1..] {
            // Latest first: where a long chain of tests shares one exit, each step is then short.
            let parent = (cfg.predecessors(block).iter().rev().copied())
                .filter(|&source| source == Block::ENTRY || self.parent(source).is_some())
                .reduce(|a, b| self.nearest_common(cfg, a, b));
            changed |= self.parent(block) != parent;
            self.nodes[block].parent = parent;
        }
        changed
    }

    fn nearest_common(&self, cfg: &Cfg, mut a: Block, mut b: Block) -> Block {
        while a != b {
            let later = if cfg.rank(a) > cfg.rank(b) {
                &mut a
            } else {
                &mut b
            };
            *later = self.parent(*later).unwrap_or(Block::ENTRY);
        }
        a
    }

    fn number(&mut self, cfg: &Cfg) {
        // First each index is the distance from the end of the subtree to the end of its parent's.
        for &block in cfg.order().iter().rev() {
            self.nodes[block].size += 1;
            if let Some(parent) = self.parent(block) {
                self.nodes[block].index = self.nodes[parent].size;
                self.nodes[parent].size += self.nodes[block].size;
            }
        }
        for &block in cfg.order() {
            let node = self.nodes[block];
            if let Some(parent) = node.parent.map(|parent| self.nodes[parent]) {
                let index = parent.index + parent.size - node.index - node.size;
                self.nodes[block].index = index;
                self.preorder[index as usize] = block;
            }
        }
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
