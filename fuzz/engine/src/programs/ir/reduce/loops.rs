//! Edits to a loop of one block.

use std::mem;

use tribunal_ir::{Block, Edge, Function, Inst, Module, Terminator, Value};

use super::Place;
use super::control::{return_showing, substitute};
use super::trace::{Trace, Visit};
use super::values::locate;

/// The edge that repeats `block` and the one that leaves it, if the block is a loop by itself.
pub(super) fn repeat_and_exit(function: &Function, block: Block) -> Option<(Edge, Edge)> {
    let Terminator::Branch(_, edges) = &function.blocks[block].terminator else {
        return None;
    };
    let repeat = edges.iter().find(|edge| edge.block == block)?;
    let exit = edges.iter().find(|edge| edge.block != block)?;
    Some((repeat.clone(), exit.clone()))
}

/// Puts two trips in the place of the loop, for a fault that needs what the trip before has left.
/// The first of them starts as the loop's first or last trip did.
pub(super) fn unroll(
    module: &mut Module,
    (id, block): Place,
    trace: &Trace,
    visit: Visit,
) -> Option<()> {
    let function = &mut module.functions[id];
    let (repeat, exit) = repeat_and_exit(function, block)?;
    let original = mem::take(&mut function.blocks[block]);

    // The first trip is the copy, so that what follows the loop still uses the second.
    let values = [&original.params[..], &original.body[..]].concat();
    let mut copies = Vec::new();
    for &value in &original.params {
        let ty = Some(function.ty(value));
        let param = function.add_value(Inst::Param, ty);
        function.blocks[block].params.push(param);
        let start = match visit {
            Visit::First => param,
            Visit::Last => function.append(block, Inst::Const(trace.bits((id, value), visit)?), ty),
        };
        copies.push(start);
    }
    for &value in &original.body {
        let (mut inst, ty) = (function.inst(value).clone(), function.values[value].ty);
        inst.map_operands(|operand| substitute(operand, &values, &copies));
        copies.push(function.append(block, inst, ty));
    }
    function.blocks[block].body.extend(&original.body);
    function.blocks[block].terminator = Terminator::Jump(exit);

    let copy = |&value| substitute(value, &values, &copies);
    let carried: Vec<_> = repeat.args.iter().map(copy).collect();
    function.map_operands(|value| substitute(value, &original.params, &carried));
    Some(())
}

/// Makes the function run only this loop, as it first did, and then return the value `shown`.
pub(super) fn isolate(
    module: &mut Module,
    (id, block): Place,
    shown: Value,
    trace: &Trace,
) -> Option<()> {
    let function = &mut module.functions[id];
    let data = function.blocks[block].clone();
    let mut inputs = Vec::new();
    for &value in &data.body {
        (function.inst(value)).for_each_operand(|operand| inputs.push(operand));
    }
    (data.terminator).for_each_operand(|operand| inputs.push(operand));
    inputs.retain(|&value| ![Block::ENTRY, block].contains(&locate(function, value).0));

    let mut freeze = |&value: &Value| {
        let bits = trace.operand_bits(function, (id, value), Visit::First)?;
        Some(function.append(Block::ENTRY, Inst::Const(bits), Some(function.ty(value))))
    };
    let args: Vec<_> = data.params.iter().map(&mut freeze).collect::<Option<_>>()?;
    let frozen: Vec<_> = inputs.iter().map(freeze).collect::<Option<_>>()?;
    function.map_operands(|value| substitute(value, &inputs, &frozen));
    function.blocks[Block::ENTRY].terminator = Terminator::Jump(Edge::new(block, &args));

    let end = function.add_block();
    return_showing(function, end, Some(shown));
    let mut edges = function.blocks[block].terminator.edges_mut().iter_mut();
    *edges.find(|edge| edge.block != block)? = Edge::new(end, &[]);
    Some(())
}
