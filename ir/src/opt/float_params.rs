//! A block's integer parameter that is only ever read as a float becomes one, so that a loop does not
//! move it between the two kinds of register in each turn.
//!
//! No other use is allowed, since the bits of a NaN need not survive being a float.

use cranelift_entity::SecondaryMap;

use super::arguments::Arguments;
use super::replacements::Replacements;
use super::{dead_code, is_worth_growing, simplify};
use crate::{Block, Conversion, Function, Inst, Type, Value};

pub(super) fn run(function: &mut Function) -> bool {
    if !is_worth_growing(function) {
        return false;
    }
    let floats = floats_in_disguise(function);
    if floats.is_empty() {
        return false;
    }
    let mut replacements = Replacements::default();
    for block in function.blocks.keys() {
        for index in 0..function.blocks[block].terminator.edges().len() {
            let mut edge = function.blocks[block].terminator.edges()[index].clone();
            for (param, arg) in function.blocks[edge.block]
                .params
                .clone()
                .into_iter()
                .zip(&mut edge.args)
            {
                if floats[param].is_some() && floats[*arg].is_none() {
                    let cast = Inst::Convert(Conversion::Bitcast, *arg);
                    *arg = function.append(block, cast, floats[param]);
                }
            }
            function.blocks[block].terminator.edges_mut()[index] = edge;
        }
        function.blocks[block].body.retain(|&value| {
            if let Inst::Convert(Conversion::Bitcast, param) = function.values[value].inst
                && floats[param].is_some()
            {
                replacements.replace(value, param);
            }
            !replacements.is_replaced(value)
        });
    }
    for (param, &ty) in floats.iter().filter(|(_, ty)| ty.is_some()) {
        function.values[param].ty = ty;
    }
    replacements.apply(function);
    simplify::run(function);
    dead_code::run(function);
    true
}

/// The type that each such parameter is read as. It may also be passed on to another.
fn floats_in_disguise(function: &Function) -> SecondaryMap<Value, Option<Type>> {
    let (mut floats, mut pending) = (SecondaryMap::<_, Option<_>>::new(), Vec::new());
    for &value in function.blocks.values().flat_map(|data| &data.body) {
        if let Inst::Convert(Conversion::Bitcast, a) = *function.inst(value)
            && function.ty(value).is_float()
        {
            pending.push((a, function.ty(value)));
        }
    }
    if pending.is_empty() {
        return floats;
    }
    let arguments = Arguments::new(function);
    while let Some((value, ty)) = pending.pop() {
        if *function.inst(value) == Inst::Param && floats[value].replace(ty).is_none() {
            pending.extend(arguments.of(value).map(|it| (it, ty)));
        }
    }

    let mut integers = function.blocks[Block::ENTRY].params.to_vec();
    for data in function.blocks.values() {
        for inst in data.body.iter().map(|&value| function.inst(value)) {
            if !matches!(inst, Inst::Convert(Conversion::Bitcast, _)) {
                inst.for_each_operand(|operand| integers.push(operand));
            }
        }
        data.terminator
            .for_each_own_operand(|operand| integers.push(operand));
        for edge in data.terminator.edges() {
            let pairs = function.blocks[edge.block].params.iter().zip(&edge.args);
            integers
                .extend(pairs.filter_map(|(&param, &arg)| floats[param].is_none().then_some(arg)));
        }
    }
    while let Some(value) = integers.pop() {
        if floats[value].take().is_some() {
            integers.extend(arguments.of(value));
        }
    }
    if floats.values().all(Option::is_none) {
        floats.clear();
    }
    floats
}
