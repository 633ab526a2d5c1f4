//! Edits that simplify control flow.

use std::mem;

use tribunal_ir::{Block, Function, Inst, Module, Terminator, Type, Value};

use super::values::{append_print, append_resize, locate};
use super::{Place, Site};

/// Makes the block always take one of its edges.
pub(super) fn follow(module: &mut Module, (id, block): Place, edge: usize) {
    let terminator = &mut module.functions[id].blocks[block].terminator;
    *terminator = Terminator::Jump(terminator.edges()[edge].clone());
}

/// Makes a branch test `value`, perhaps in the opposite sense.
pub(super) fn branch_on(module: &mut Module, (id, block): Place, value: Value, is_negated: bool) {
    let terminator = &mut module.functions[id].blocks[block].terminator;
    if let Terminator::Branch(condition, edges) = terminator {
        *condition = value;
        edges.rotate_left(is_negated.into());
    }
}

/// Computes the body of the block that an edge leads to before the branch, and then skips it.
pub(super) fn speculate(module: &mut Module, (id, block): Place, edge: usize) {
    let function = &mut module.functions[id];
    let arm = function.blocks[block].terminator.edges()[edge].block;
    let body = mem::take(&mut function.blocks[arm].body);
    function.blocks[block].body.extend(body);
    merge(module, (id, arm));
}

pub(super) fn drop_key(module: &mut Module, (id, block): Place, key: usize) {
    if let Terminator::Switch(switch) = &mut module.functions[id].blocks[block].terminator {
        switch.keys.remove(key);
        switch.edges.remove(key);
    }
}

/// Joins a block to the one that jumps to it, or sends the edges to an empty block past it.
pub(super) fn merge(module: &mut Module, (id, block): Place) {
    let function = &mut module.functions[id];
    let sources: Vec<Block> = (function.blocks.iter())
        .flat_map(|(source, data)| {
            data.terminator
                .edges()
                .iter()
                .map(move |edge| (source, edge))
        })
        .filter_map(|(source, edge)| (edge.block == block).then_some(source))
        .collect();
    match sources[..] {
        [source] if source != block && function.blocks[source].terminator.edges().len() == 1 => {
            join(function, source, block);
        }
        _ => skip(function, block, &sources),
    }
}

fn join(function: &mut Function, source: Block, block: Block) {
    let data = mem::take(&mut function.blocks[block]);
    let source = &mut function.blocks[source];
    let args = source.terminator.edges()[0].args.clone();
    source.body.extend(data.body);
    source.terminator = data.terminator;
    function.map_operands(|value| substitute(value, &data.params, &args));
}

fn skip(function: &mut Function, block: Block, sources: &[Block]) {
    let data = function.blocks[block].clone();
    let (Terminator::Jump(onward), []) = (&data.terminator, &data.body[..]) else {
        return;
    };
    let mut is_used_elsewhere = false;
    for (_, other) in function.blocks.iter().filter(|&(other, _)| other != block) {
        let mut note = |value| is_used_elsewhere |= data.params.contains(&value);
        other
            .body
            .iter()
            .for_each(|&it| function.inst(it).for_each_operand(&mut note));
        other.terminator.for_each_operand(note);
    }
    if is_used_elsewhere || onward.block == block {
        return;
    }
    for &source in sources {
        let edges = function.blocks[source].terminator.edges_mut().iter_mut();
        for edge in edges.filter(|edge| edge.block == block) {
            let args = onward.args.iter();
            edge.args = args
                .map(|&arg| substitute(arg, &data.params, &edge.args))
                .collect();
            edge.block = onward.block;
        }
    }
    function.blocks[block] = Default::default();
}

/// The one of `args` that stands for `value`, if that is one of `params`.
pub(super) fn substitute(value: Value, params: &[Value], args: &[Value]) -> Value {
    let index = params.iter().position(|&param| param == value);
    index.map_or(value, |index| args[index])
}

/// Returns as soon as a value is known, with that value or with another operation `instead`.
pub(super) fn return_at(module: &mut Module, (id, value): Site, instead: Option<(Inst, Type)>) {
    let function = &mut module.functions[id];
    let (block, end) = locate(function, value);
    function.blocks[block].body.truncate(end);
    let value = instead.map_or(value, |(inst, ty)| function.append(block, inst, Some(ty)));
    return_showing(function, block, Some(value));
}

/// Ends the block in a return, whatever it ended in.
pub(super) fn leave(module: &mut Module, (id, block): Place) {
    return_showing(&mut module.functions[id], block, None);
}

/// Ends `block` by returning `value` if the function's type allows, and else by printing it.
pub(super) fn return_showing(function: &mut Function, block: Block, value: Option<Value>) {
    let wanted = function.signature.result;
    let result = match value.map(|value| (value, function.ty(value))).zip(wanted) {
        Some(((value, ty), wanted)) if ty == wanted || ty.is_int() && wanted.is_int() => {
            Some(append_resize(function, block, value, wanted))
        }
        _ => {
            value.inspect(|&value| append_print(function, block, value));
            wanted.map(|ty| function.append(block, Inst::Const(0), Some(ty)))
        }
    };
    function.blocks[block].terminator = Terminator::Return(result);
}
