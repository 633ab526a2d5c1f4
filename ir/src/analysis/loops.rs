//! The forest of natural loops. A cycle with more than one way in is not among them.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};

use super::{Cfg, Dominators};
use crate::Block;
use crate::function::dense_map;

/// A header, and the blocks that it dominates and that lead back to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Loop(u32);
entity_impl!(Loop, "loop");

struct LoopData {
    header: Block,
    parent: Option<Loop>,
    depth: u32,
    /// The number of blocks, those of inner loops included.
    size: u32,
}

/// The loops of a function, and how they nest.
pub struct Loops {
    /// Inner loops come before those around them.
    loops: PrimaryMap<Loop, LoopData>,
    innermost: SecondaryMap<Block, Option<Loop>>,
    irreducible: bool,
}

impl Loops {
    /// Analyses the function that `cfg` describes.
    pub fn new(cfg: &Cfg, dominators: &Dominators) -> Self {
        let forest = Self::with_back_edges(cfg, |header, it| dominators.dominates(header, it));
        forest.expect("a header dominates its loop")
    }

    /// The same, for a caller with no other use for dominators. They are needed only if a cycle has
    /// two ways in.
    pub fn of(cfg: &Cfg) -> Self {
        Self::with_back_edges(cfg, |header, source| cfg.rank(source) >= cfg.rank(header))
            .unwrap_or_else(|| Self::new(cfg, &Dominators::new(cfg)))
    }

    /// Gives nothing if a supposed loop can be entered other than through its header.
    fn with_back_edges(cfg: &Cfg, is_back_edge: impl Fn(Block, Block) -> bool) -> Option<Self> {
        let mut forest = Self {
            loops: PrimaryMap::new(),
            innermost: dense_map(cfg.block_count(), None),
            irreducible: false,
        };
        let mut pending = Vec::new();
        for &header in cfg.order().iter().rev() {
            for &source in cfg.predecessors(header) {
                if is_back_edge(header, source) {
                    pending.push(source);
                } else if cfg.rank(source) > cfg.rank(header) {
                    forest.irreducible = true;
                }
            }
            if !pending.is_empty() {
                forest.gather(cfg, header, &mut pending)?;
            }
        }
        for id in forest.loops.keys().rev() {
            if let Some(parent) = forest.parent(id) {
                forest.loops[id].depth = forest.loops[parent].depth + 1;
            }
        }
        Some(forest)
    }

    /// Makes a loop of all that lies between `header` and the sources of its back edges.
    fn gather(&mut self, cfg: &Cfg, header: Block, pending: &mut Vec<Block>) -> Option<()> {
        let id = self.loops.push(LoopData {
            header,
            parent: None,
            depth: 1,
            size: 1,
        });
        self.innermost[header] = Some(id);
        while let Some(block) = pending.pop() {
            match self.around(block).last() {
                _ if cfg.rank(block) < cfg.rank(header) => return None,
                None => {
                    self.innermost[block] = Some(id);
                    self.loops[id].size += 1;
                    pending.extend(cfg.predecessors(block));
                }
                Some(inner) if inner != id => {
                    self.loops[inner].parent = Some(id);
                    self.loops[id].size += self.loops[inner].size;
                    pending.extend(cfg.predecessors(self.header(inner)));
                }
                Some(_) => {}
            }
        }
        Some(())
    }

    /// The loops that contain `block`, from the innermost out.
    pub fn around(&self, block: Block) -> impl Iterator<Item = Loop> {
        std::iter::successors(self.innermost[block], |&id| self.parent(id))
    }

    /// The loop directly around `id`.
    pub fn parent(&self, id: Loop) -> Option<Loop> {
        self.loops[id].parent
    }

    /// The only block through which the loop is entered.
    pub fn header(&self, id: Loop) -> Block {
        self.loops[id].header
    }

    /// The number of blocks in the loop, those of inner loops included.
    pub fn size(&self, id: Loop) -> u32 {
        self.loops[id].size
    }

    /// The number of loops that contain `block`.
    #[inline]
    pub fn depth(&self, block: Block) -> u32 {
        self.innermost[block].map_or(0, |id| self.loops[id].depth)
    }

    /// Whether the function has a cycle that is not a natural loop.
    pub fn is_irreducible(&self) -> bool {
        self.irreducible
    }

    /// The reachable blocks in a reverse postorder that keeps each loop's blocks together.
    pub fn contiguous_order(&self, cfg: &Cfg) -> Vec<Block> {
        let mut order = cfg.order().to_vec();
        let mut next_outside = 0;
        let mut next_inside: SecondaryMap<Loop, u32> = SecondaryMap::new();
        for &block in cfg.order() {
            let innermost = self.innermost[block];
            let headed = innermost.filter(|&id| self.header(id) == block);
            // A header claims room for its whole loop from the loop around it.
            let (container, room) = match headed {
                Some(id) => (self.parent(id), self.size(id)),
                None => (innermost, 1),
            };
            let next = container.map_or(&mut next_outside, |id| &mut next_inside[id]);
            let index = *next;
            *next += room;
            order[index as usize] = block;
            if let Some(id) = headed {
                next_inside[id] = index + 1;
            }
        }
        order
    }
}
