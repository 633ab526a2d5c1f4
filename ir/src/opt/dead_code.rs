//! Dead code elimination: keeps what effects and terminators need, directly or through parameters.

use std::cell::LazyCell;

use cranelift_entity::SecondaryMap;

use super::arguments::Arguments;
use crate::function::dense_map;
use crate::{Block, Function, Inst, Value};

pub(super) fn run(function: &mut Function) -> bool {
    let is_live = live_values(function);
    let mut changed = remove_params(function, |param| !is_live[param]);
    for data in function.blocks.values_mut() {
        let length = data.body.len();
        data.body.retain(|&value| is_live[value]);
        changed |= data.body.len() != length;
    }
    changed
}

/// One walk backward meets most uses before their definitions. Only what a loop carries is left over.
fn live_values(function: &Function) -> SecondaryMap<Value, bool> {
    let mut is_live = dense_map(function.values.len(), false);
    for data in function.blocks.values().rev() {
        data.terminator
            .for_each_own_operand(|operand| is_live[operand] = true);
        for edge in data.terminator.edges() {
            for (&param, &arg) in function.blocks[edge.block].params.iter().zip(&edge.args) {
                is_live[arg] |= is_live[param];
            }
        }
        for &value in data.body.iter().rev() {
            if is_live[value] || function.has_effect(value) {
                is_live[value] = true;
                let inst = function.inst(value);
                inst.for_each_operand(|operand| is_live[operand] = true);
            }
        }
    }

    let mut pending = Vec::new();
    for (block, data) in &function.blocks {
        for edge in data
            .terminator
            .edges()
            .iter()
            .filter(|it| it.block <= block)
        {
            let pairs = function.blocks[edge.block].params.iter().zip(&edge.args);
            pending.extend(pairs.filter_map(|(&param, &arg)| is_live[param].then_some(arg)));
        }
    }
    let arguments = LazyCell::new(|| Arguments::new(function));
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut is_live[value], true) {
            match function.inst(value) {
                Inst::Param => pending.extend(arguments.of(value)),
                inst => inst.for_each_operand(|operand| pending.push(operand)),
            }
        }
    }
    is_live
}

/// Removes the block parameters that are `unwanted`, with their arguments. Tells if there were any.
pub(super) fn remove_params(function: &mut Function, unwanted: impl Fn(Value) -> bool) -> bool {
    let mut params = function
        .blocks
        .values()
        .skip(1)
        .flat_map(|data| &data.params);
    if !params.any(|&param| unwanted(param)) {
        return false;
    }
    for block in function.blocks.keys() {
        for index in 0..function.blocks[block].terminator.edges().len() {
            let edge = &function.blocks[block].terminator.edges()[index];
            let pairs = function.blocks[edge.block].params.iter().zip(&edge.args);
            let kept = pairs
                .filter(|&(&param, _)| !unwanted(param))
                .map(|(_, &arg)| arg)
                .collect();
            function.blocks[block].terminator.edges_mut()[index].args = kept;
        }
    }
    for (_, data) in function
        .blocks
        .iter_mut()
        .filter(|&(block, _)| block != Block::ENTRY)
    {
        data.params.retain(|param| !unwanted(*param));
    }
    true
}
