//! Turns variables into block parameters, after Cytron et al., "Efficiently Computing Static Single
//! Assignment Form and the Control Dependence Graph".
//!
//! A variable needs a parameter at each block in the iterated dominance frontier of its writes, as
//! far as its declaration dominates. The work follows the number of writes and parameters. Looking
//! each read up through the blocks before it, as Braun et al. do, would cost variables times blocks
//! in a long function.

use std::ops::Range;

use cranelift_entity::packed_option::ReservedValue;
use cranelift_entity::{PrimaryMap, SecondaryMap};
use smallvec::SmallVec;

use super::{Variable, VariableData};
use crate::analysis::{Cfg, Dominators};
use crate::function::dense_map;
use crate::{Block, Function, Value};

#[derive(Clone, Copy)]
pub(super) enum Access {
    /// The value stands in for what the variable holds on entry to the block.
    Read(Variable, Value),
    Write(Variable, Value),
}

/// What each block does to variables, in order.
pub(super) struct Accesses {
    all: Vec<Access>,
    of_block: SecondaryMap<Block, Range<u32>>,
}

impl Accesses {
    pub(super) fn with_capacity(accesses: usize) -> Self {
        Self {
            all: Vec::with_capacity(accesses),
            of_block: dense_map(32, 0..0),
        }
    }

    pub(super) fn enter(&mut self, block: Block) {
        self.of_block[block].start = self.all.len() as u32;
    }

    #[inline]
    pub(super) fn record(&mut self, access: Access) {
        self.all.push(access);
    }

    pub(super) fn leave(&mut self, block: Block) {
        self.of_block[block].end = self.all.len() as u32;
    }

    fn of(&self, block: Block) -> &[Access] {
        let Range { start, end } = self.of_block[block];
        &self.all[start as usize..end as usize]
    }
}

type Variables = PrimaryMap<Variable, VariableData>;

/// For each block, the variables that its last parameters stand for.
type Merges = SecondaryMap<Block, SmallVec<[Variable; 4]>>;

/// Each stand-in, and the value that it stands for.
type Reads = Vec<(Value, Value)>;

pub(super) fn construct(
    function: &mut Function,
    cfg: &Cfg,
    variables: &Variables,
    accesses: &Accesses,
) -> Reads {
    if cfg.order().len() == 1 {
        return Reads::new();
    }
    let dominators = Dominators::new(cfg);
    let merges = place_params(function, cfg, &dominators, variables, accesses);
    resolve_reads(function, &dominators, variables, accesses, &merges)
}

fn frontiers(cfg: &Cfg, dominators: &Dominators) -> SecondaryMap<Block, SmallVec<[Block; 4]>> {
    let mut frontiers = dense_map(cfg.order().len(), SmallVec::new());
    for &join in cfg.order() {
        for &source in cfg.predecessors(join) {
            let mut runner = Some(source);
            while let Some(block) = runner
                && runner != dominators.parent(join)
                && frontiers[block].last() != Some(&join)
            {
                frontiers[block].push(join);
                runner = dominators.parent(block);
            }
        }
    }
    frontiers
}

fn place_params(
    function: &mut Function,
    cfg: &Cfg,
    dominators: &Dominators,
    variables: &Variables,
    accesses: &Accesses,
) -> Merges {
    let mut outlives_a_block = dense_map(variables.len(), false);
    let mut writes = Vec::with_capacity(accesses.all.len());
    for &block in cfg.order() {
        for &access in accesses.of(block) {
            match access {
                Access::Read(variable, _) => outlives_a_block[variable] = true,
                Access::Write(variable, _) if variables[variable].home == block => {}
                Access::Write(variable, _) => writes.push((variable, block)),
            }
        }
    }
    writes.retain(|&(variable, _)| outlives_a_block[variable]);
    writes.sort_unstable_by_key(|&(variable, block)| {
        u64::from(variable.as_u32()) << 32 | u64::from(block.as_u32())
    });
    writes.dedup();
    if writes.is_empty() {
        return Merges::new();
    }

    let frontiers = frontiers(cfg, dominators);
    let mut merges: Merges = dense_map(function.blocks.len(), SmallVec::new());
    let mut pending = Vec::new();
    for (variable, written_in) in writes {
        let VariableData { home, ty, .. } = variables[variable];
        pending.push(written_in);
        while let Some(block) = pending.pop() {
            for &join in &frontiers[block] {
                let in_scope = join != home && dominators.dominates(home, join);
                if in_scope && merges[join].last() != Some(&variable) {
                    merges[join].push(variable);
                    function.add_param(join, ty);
                    pending.push(join);
                }
            }
        }
    }
    merges
}

/// Walks down the dominator tree with each variable's current value, and passes those values along
/// the edges. A value may be a stand-in itself, which then comes earlier among the reads.
fn resolve_reads(
    function: &mut Function,
    dominators: &Dominators,
    variables: &Variables,
    accesses: &Accesses,
    merges: &Merges,
) -> Reads {
    let mut reads = Reads::with_capacity(accesses.all.len());
    let mut current = dense_map(variables.len(), Value::reserved_value());
    let mut undo: Vec<(Block, Variable, Value)> = Vec::with_capacity(accesses.all.len());

    for &block in dominators.preorder() {
        while let Some((_, variable, value)) =
            undo.pop_if(|(writer, ..)| !dominators.dominates(*writer, block))
        {
            current[variable] = value;
        }

        let data = &mut function.blocks[block];
        let merged = merges[block].iter().rev().zip(data.params.iter().rev());
        let merged = merged.map(|(&variable, &param)| Access::Write(variable, param));
        for access in merged.chain(accesses.of(block).iter().copied()) {
            match access {
                Access::Read(variable, stand_in) => reads.push((stand_in, current[variable])),
                Access::Write(variable, value) => {
                    undo.push((block, variable, current[variable]));
                    current[variable] = value;
                }
            }
        }
        for edge in data.terminator.edges_mut() {
            for &variable in &merges[edge.block] {
                edge.args.push(current[variable]);
            }
        }
    }
    reads
}
