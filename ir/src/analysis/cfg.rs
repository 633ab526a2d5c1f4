//! The control-flow graph: which blocks can be reached, in what order, and from where.

use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::SmallVec;

use crate::function::dense_map;
use crate::{Block, Function};

const UNREACHED: u32 = u32::MAX;

/// The reachable blocks and their predecessors.
pub struct Cfg {
    order: Vec<Block>,
    nodes: SecondaryMap<Block, Node>,
    predecessors: Vec<Block>,
}

#[derive(Clone, Copy)]
struct Node {
    rank: u32,
    first_predecessor: u32,
    predecessor_count: u32,
}

/// Each block's successors, packed. In a huge function, a search of the blocks themselves would wait for
/// memory at every step.
struct Successors {
    starts: SmallVec<[u32; 32]>,
    blocks: SmallVec<[Block; 64]>,
}

impl Successors {
    fn new(function: &Function) -> Self {
        let count = function.blocks.len();
        let mut starts = SmallVec::with_capacity(count + 1);
        let mut blocks = SmallVec::with_capacity(count + count / 2);
        starts.push(0);
        for data in function.blocks.values() {
            for edge in data.terminator.edges() {
                blocks.push(edge.block);
            }
            starts.push(blocks.len() as u32);
        }
        Self { starts, blocks }
    }

    fn of(&self, block: Block) -> &[Block] {
        let index = block.index();
        &self.blocks[self.starts[index] as usize..self.starts[index + 1] as usize]
    }
}

impl Cfg {
    /// Analyses `function`.
    pub fn new(function: &Function) -> Self {
        let unreached = Node {
            rank: UNREACHED,
            first_predecessor: 0,
            predecessor_count: 0,
        };
        let mut cfg = Self {
            order: Vec::with_capacity(function.blocks.len()),
            nodes: dense_map(function.blocks.len(), unreached),
            predecessors: Vec::new(),
        };
        let successors = Successors::new(function);
        cfg.search(&successors);
        cfg.list_predecessors(&successors);
        cfg
    }

    /// Orders the blocks and counts the edges into each. The search takes a block's last edge
    /// first, so that its first edge leads to the block right after it.
    fn search(&mut self, successors: &Successors) {
        let mut path = Vec::with_capacity(self.block_count());
        path.push((Block::ENTRY, successors.of(Block::ENTRY).iter()));
        self.nodes[Block::ENTRY].rank = 0;
        while let Some((block, remaining)) = path.last_mut() {
            let Some(&next) = remaining.next_back() else {
                self.order.push(*block);
                path.pop();
                continue;
            };
            let node = &mut self.nodes[next];
            node.predecessor_count += 1;
            if node.rank == UNREACHED {
                node.rank = 0;
                path.push((next, successors.of(next).iter()));
            }
        }
        self.order.reverse();
    }

    fn list_predecessors(&mut self, successors: &Successors) {
        let mut end = 0;
        for (rank, &block) in (0..).zip(&self.order) {
            let node = &mut self.nodes[block];
            end += node.predecessor_count;
            node.rank = rank;
            node.first_predecessor = end;
        }
        self.predecessors = vec![Block::ENTRY; end as usize];
        for &block in self.order.iter().rev() {
            for &next in successors.of(block) {
                let first = &mut self.nodes[next].first_predecessor;
                *first -= 1;
                self.predecessors[*first as usize] = block;
            }
        }
    }

    /// The number of blocks, reachable or not.
    pub(super) fn block_count(&self) -> usize {
        self.nodes.keys().len()
    }

    /// The reachable blocks in reverse postorder, where a block comes after all that dominate it.
    #[inline]
    pub fn order(&self) -> &[Block] {
        &self.order
    }

    /// The index of `block` in [`order`](Self::order).
    #[inline]
    pub fn rank(&self, block: Block) -> u32 {
        self.nodes[block].rank
    }

    /// Whether some path leads from the entry to `block`.
    #[inline]
    pub fn is_reachable(&self, block: Block) -> bool {
        self.rank(block) != UNREACHED
    }

    /// The source of each edge into `block`, by rank.
    #[inline]
    pub fn predecessors(&self, block: Block) -> &[Block] {
        let node = self.nodes[block];
        &self.predecessors[node.first_predecessor as usize..][..node.predecessor_count as usize]
    }
}
