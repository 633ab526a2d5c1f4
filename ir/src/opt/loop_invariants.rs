//! Loop-invariant code motion. Only instructions that cannot trap are moved, so it does no harm if
//! the loop would never have reached them.

use super::{has_cycles, tidy_if};
use crate::analysis::{Cfg, Dominators, Loops};
use crate::function::dense_map;
use crate::{Block, Edge, Function, Inst, Terminator, Values};

pub(super) fn run(function: &mut Function) -> bool {
    if !has_cycles(function) {
        return false;
    }
    let added = tidy_if(add_preheaders(function), function);
    hoist(function) | added
}

/// Makes each loop's header follow one block, which does nothing else but jump to it.
fn add_preheaders(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(&cfg);
    let mut changed = false;
    for &header in cfg.order() {
        let sources = cfg.predecessors(header);
        let mut entries: Vec<Block> = sources
            .iter()
            .copied()
            .filter(|&source| !dominators.dominates(header, source))
            .collect();
        let has_preheader =
            matches!(entries[..], [only] if function.blocks[only].terminator.edges().len() == 1);
        if entries.len() == sources.len() || has_preheader {
            continue;
        }
        let preheader = function.add_block();
        let params = function.blocks[header].params.clone();
        let args: Values = params
            .iter()
            .map(|&param| function.add_param(preheader, function.ty(param)))
            .collect();
        function.blocks[preheader].terminator = Terminator::Jump(Edge {
            block: header,
            args,
        });
        entries.dedup();
        for source in entries {
            let edges = function.blocks[source].terminator.edges_mut().iter_mut();
            edges
                .filter(|edge| edge.block == header)
                .for_each(|edge| edge.block = preheader);
        }
        changed = true;
    }
    changed
}

fn hoist(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(&cfg);
    let loops = Loops::new(&cfg, &dominators);
    let mut homes = dense_map(function.values.len(), Block::ENTRY);
    let mut changed = false;

    for &block in cfg.order() {
        for &param in &function.blocks[block].params {
            homes[param] = block;
        }
        let mut body = std::mem::take(&mut function.blocks[block].body);
        body.retain(|&value| {
            let inst = function.inst(value);
            // An address or a comparison costs its users nothing, and outside the loop it
            // would take a register.
            let is_movable = !function.has_effect(value)
                && !matches!(
                    inst,
                    Inst::Load { .. } | Inst::Compare(..) | Inst::Address(_) | Inst::SlotAddress(_)
                );
            // All the operands' blocks dominate this one, so the latest lies below the others.
            let mut latest = Block::ENTRY;
            inst.for_each_operand(|operand| {
                latest = std::cmp::max_by_key(latest, homes[operand], |&home| cfg.rank(home))
            });
            let headers = loops.around(block).map(|id| loops.header(id));
            let outermost = headers
                .take_while(|&header| is_movable && !dominators.dominates(header, latest))
                .last();

            homes[value] = outermost
                .and_then(|header| dominators.parent(header))
                .unwrap_or(block);
            if homes[value] != block {
                function.blocks[homes[value]].body.push(value);
                changed = true;
            }
            homes[value] == block
        });
        function.blocks[block].body = body;
    }
    changed
}
