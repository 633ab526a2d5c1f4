//! Edits that do away with functions, or simplify the calls to them.

use std::collections::HashMap;
use std::mem;
use std::ops::Range;

use tribunal_ir::{
    Block, Call, Callee, Edge, FuncId, Function, Inst, Module, Terminator, Type, Value, Values,
};

use super::control::{leave, return_showing};
use super::trace::{Trace, Visit};
use super::values::locate;
use super::{Place, Site};

/// Makes `main` be the function, or do nothing but call it with arguments that it has had.
pub(super) fn start_at(module: &mut Module, id: FuncId, trace: &Trace, visit: Visit) -> Option<()> {
    let main_id = module.main()?;
    let mut main = Function::new("main", module.functions[main_id].signature.clone());
    let function = &module.functions[id];
    if function.signature == main.signature {
        module.functions[main_id] = Function {
            name: main.name,
            ..function.clone()
        };
        // Or a recursion would keep the original alive.
        change_calls_to(module, id, |call| {
            if call.callee == Callee::Function(id) {
                call.callee = Callee::Function(main_id);
            }
        });
        return Some(());
    }
    let mut args = Values::new();
    for &param in &function.blocks[Block::ENTRY].params {
        let constant = Inst::Const(trace.bits((id, param), visit)?);
        args.push(main.append(Block::ENTRY, constant, Some(function.ty(param))));
    }
    let (callee, result) = (Callee::Function(id), function.signature.result);
    let call = main.append(
        Block::ENTRY,
        Inst::Call(Box::new(Call { callee, args })),
        result,
    );
    return_showing(&mut main, Block::ENTRY, result.map(|_| call));
    module.functions[main_id] = main;
    Some(())
}

/// Moves a tail call to `main`, with arguments that it has had, which ends a recursion.
pub(super) fn tail_call_from_main(
    module: &mut Module,
    place @ (id, block): Place,
    trace: &Trace,
    visit: Visit,
) -> Option<()> {
    let (main_id, function) = (module.main()?, &module.functions[id]);
    let Terminator::TailCall(mut call) = function.blocks[block].terminator.clone() else {
        return None;
    };
    let Callee::Function(callee) = call.callee else {
        return None;
    };
    let mut main = Function::new("main", module.functions[main_id].signature.clone());
    for arg in &mut call.args {
        let bits = trace.operand_bits(function, (id, *arg), visit)?;
        *arg = main.append(Block::ENTRY, Inst::Const(bits), Some(function.ty(*arg)));
    }
    main.blocks[Block::ENTRY].terminator = Terminator::TailCall(call);
    leave(module, place);
    change_result(&mut module.functions[callee], main.signature.result);
    module.functions[main_id] = main;
    Some(())
}

/// Gives a function another type of result, and has it still show what it returned.
fn change_result(function: &mut Function, result: Option<Type>) {
    function.signature.result = result;
    for block in function.blocks.keys() {
        if let Terminator::Return(value) = function.blocks[block].terminator {
            return_showing(function, block, value);
        }
    }
}

/// Turns a tail call into a call and a return.
pub(super) fn call_plainly(module: &mut Module, (id, block): Place) {
    untail(&mut module.functions[id], block);
}

fn untail(function: &mut Function, block: Block) {
    if let Terminator::TailCall(call) = function.blocks[block].terminator.clone() {
        let result = function.signature.result;
        let call = function.append(block, Inst::Call(call), result);
        function.blocks[block].terminator = Terminator::Return(result.map(|_| call));
    }
}

pub(super) fn inline(module: &mut Module, (id, value): Site) -> Option<()> {
    let Inst::Call(call) = module.functions[id].inst(value).clone() else {
        return None;
    };
    let Callee::Function(callee) = call.callee else {
        return None;
    };
    let mut callee = module.functions[callee].clone();
    callee
        .blocks
        .keys()
        .for_each(|block| untail(&mut callee, block));
    let caller = &mut module.functions[id];

    let (block, end) = locate(caller, value);
    let rest = caller.add_block();
    caller.blocks[rest].body = caller.blocks[block].body.split_off(end);
    caller.blocks[block].body.pop();
    if callee.signature.result.is_some() {
        caller.values[value].inst = Inst::Param;
        caller.blocks[rest].params.push(value);
    }
    let entry = Terminator::Jump(Edge::new(copy_body(&callee, caller, rest), &call.args));
    caller.blocks[rest].terminator = mem::replace(&mut caller.blocks[block].terminator, entry);
    Some(())
}

/// Copies `callee` into `caller` with its returns going to `rest`, and gives the copy's entry.
fn copy_body(callee: &Function, caller: &mut Function, rest: Block) -> Block {
    let slots: HashMap<_, _> = (callee.slots.iter())
        .map(|(slot, &size)| (slot, caller.slots.push(size)))
        .collect();
    let values: HashMap<_, _> = (callee.values.iter())
        .map(|(value, data)| (value, caller.values.push(data.clone())))
        .collect();
    let blocks: HashMap<_, _> = callee
        .blocks
        .keys()
        .map(|it| (it, caller.add_block()))
        .collect();
    for (block, data) in &callee.blocks {
        let mut data = data.clone();
        for value in data.params.iter_mut().chain(&mut data.body) {
            *value = values[value];
            let inst = &mut caller.values[*value].inst;
            inst.map_operands(|operand| values[&operand]);
            if let Inst::SlotAddress(slot) = inst {
                *slot = slots[slot];
            }
        }
        data.terminator.map_operands(|operand| values[&operand]);
        for edge in data.terminator.edges_mut() {
            edge.block = blocks[&edge.block];
        }
        if let Terminator::Return(result) = data.terminator {
            data.terminator = Terminator::Jump(Edge::new(rest, result.as_slice()));
        }
        caller.blocks[blocks[&block]] = data;
    }
    blocks[&Block::ENTRY]
}

pub(super) fn calls_mut(function: &mut Function) -> impl Iterator<Item = &mut Call> {
    let (values, blocks) = (function.values.values_mut(), function.blocks.values_mut());
    let calls = values.filter_map(|data| match &mut data.inst {
        Inst::Call(call) => Some(&mut **call),
        _ => None,
    });
    calls.chain(blocks.filter_map(|data| match &mut data.terminator {
        Terminator::TailCall(call) => Some(&mut **call),
        _ => None,
    }))
}

/// Changes each call that is to the function or, being indirect, has the right arguments for it.
fn change_calls_to(module: &mut Module, id: FuncId, mut change: impl FnMut(&mut Call)) {
    let params = module.functions[id].signature.params.clone();
    for function in module.functions.values_mut() {
        let types: HashMap<Value, Type> = (function.values.iter())
            .filter_map(|(value, data)| Some((value, data.ty?)))
            .collect();
        for call in calls_mut(function) {
            let may_reach = match call.callee {
                Callee::Indirect(_) => call.args.iter().map(|arg| &types[arg]).eq(&params),
                callee => callee == Callee::Function(id),
            };
            if may_reach {
                change(call);
            }
        }
    }
}

pub(super) fn call_directly(module: &mut Module, id: FuncId) {
    change_calls_to(module, id, |call| call.callee = Callee::Function(id));
}

/// Drops a run of a function's parameters, which become zero.
pub(super) fn drop_params(module: &mut Module, id: FuncId, run: Range<usize>) {
    change_calls_to(module, id, |call| drop(call.args.drain(run.clone())));
    let function = &mut module.functions[id];
    function.signature.params.drain(run.clone());
    let entry = &mut function.blocks[Block::ENTRY];
    for param in entry.params.drain(run) {
        function.values[param].inst = Inst::Const(0);
        entry.body.insert(0, param);
    }
}
