//! Dead code elimination: keeps what effects and terminators need, directly or through parameters.

use cranelift_entity::SecondaryMap;

use crate::function::dense_map;
use crate::{Block, Function, Value};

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

fn live_values(function: &Function) -> SecondaryMap<Value, bool> {
    let mut pending = Vec::with_capacity(function.values.len());
    // Each parameter's arguments, as a list that runs backward through `args`.
    let mut latest_arg: SecondaryMap<Value, Option<u32>> = SecondaryMap::new();
    let mut args = Vec::new();
    for data in function.blocks.values() {
        pending.extend(
            data.body
                .iter()
                .filter(|&&value| function.has_effect(value)),
        );
        data.terminator
            .for_each_own_operand(|operand| pending.push(operand));
        for edge in data.terminator.edges() {
            for (&param, &arg) in function.blocks[edge.block].params.iter().zip(&edge.args) {
                let previous = latest_arg[param].replace(args.len() as u32);
                args.push((arg, previous));
            }
        }
    }

    let mut is_live = dense_map(function.values.len(), false);
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut is_live[value], true) {
            function
                .inst(value)
                .for_each_operand(|operand| pending.push(operand));
            let mut link = latest_arg.get(value).copied().flatten();
            while let Some((arg, previous)) = link.map(|index| args[index as usize]) {
                pending.push(arg);
                link = previous;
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
