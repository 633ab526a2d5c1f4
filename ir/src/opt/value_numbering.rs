//! Value numbering over the dominator tree: an instruction that repeats one that dominates it takes
//! that one's result. Constants gather in the entry block, where they dominate everything.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::replacements::Replacements;
use crate::analysis::{Cfg, Dominators};
use crate::{Block, Function, Inst, Value, ValueData};

pub(super) fn run(function: &mut Function) -> bool {
    let dominators = Dominators::new(&Cfg::new(function));
    let mut replacements = Replacements::default();
    let mut seen: FxHashMap<ValueData, (Value, Block)> = FxHashMap::default();
    seen.reserve(function.values.len() / 2);
    let mut constants = Vec::new();
    let mut changed = false;

    for &block in dominators.preorder() {
        let data = &mut function.blocks[block];
        let length = data.body.len();
        data.body.retain(|&value| {
            let definition = &mut function.values[value];
            definition
                .inst
                .map_operands(|operand| replacements.resolve(operand));
            let Some(key) = key(definition) else {
                return true;
            };
            let home = if matches!(key.inst, Inst::Const(_)) {
                Block::ENTRY
            } else {
                block
            };
            // Comparing again is free, while keeping the answer for another block takes a register.
            let is_local = matches!(key.inst, Inst::Compare(..));
            match seen.entry(key) {
                Entry::Occupied(entry)
                    if entry.get().1 == block
                        || !is_local && dominators.dominates(entry.get().1, block) =>
                {
                    replacements.replace(value, entry.get().0);
                    false
                }
                entry => {
                    entry.insert_entry((value, home));
                    constants.extend((home != block).then_some(value));
                    home == block
                }
            }
        });
        changed |= data.body.len() != length;
        data.terminator
            .map_operands(|operand| replacements.resolve(operand));
    }
    function.blocks[Block::ENTRY].body.splice(..0, constants);
    changed
}

/// Equal for instructions that must give the same result. A division counts, since the first of
/// two would have trapped.
fn key(definition: &ValueData) -> Option<ValueData> {
    let inst = match definition.inst {
        Inst::Load { .. } | Inst::Store { .. } | Inst::Call(_) => return None,
        Inst::Binary(op, a, b) if op.is_commutative() => Inst::Binary(op, a.min(b), a.max(b)),
        ref inst => inst.clone(),
    };
    Some(ValueData {
        inst,
        ty: definition.ty,
    })
}
