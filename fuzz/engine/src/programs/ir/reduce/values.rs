//! Edits that put something simpler in the place of values.

use std::collections::HashMap;

use tribunal_ir::{
    BinaryOp, Block, Builtin, Call, Callee, Conversion, Data, DataItem, Function, Inst, Module,
    Symbol, Type, Value, Values,
};

use super::Site;
use super::trace::{Trace, Visit};
use crate::programs::ir::is_arithmetic;

/// Whether `value` is plainly an address, which no constant can stand in for.
fn is_address(function: &Function, value: Value) -> bool {
    let is_base = |value| match function.inst(value) {
        Inst::Address(_) | Inst::SlotAddress(_) => true,
        Inst::Call(call) => matches!(
            call.callee,
            Callee::Builtin(Builtin::Alloc | Builtin::Concat)
        ),
        _ => false,
    };
    match *function.inst(value) {
        Inst::Binary(BinaryOp::Add, left, right) => is_base(left) || is_base(right),
        _ => is_base(value),
    }
}

fn call_builtin(builtin: Builtin, argument: Value) -> Inst {
    Inst::Call(Box::new(Call {
        callee: Callee::Builtin(builtin),
        args: Values::from_slice(&[argument]),
    }))
}

/// The integer `value` as a `to`.
pub(super) fn append_resize(
    function: &mut Function,
    block: Block,
    value: Value,
    to: Type,
) -> Value {
    let from = function.ty(value);
    let conversions = [Conversion::SExt, Conversion::Trunc];
    match conversions.into_iter().find(|it| it.accepts(from, to)) {
        Some(conversion) => function.append(block, Inst::Convert(conversion, value), Some(to)),
        None => value,
    }
}

pub(super) fn append_print(function: &mut Function, block: Block, value: Value) {
    let print = match function.ty(value) {
        Type::F32 => call_builtin(Builtin::PrintF32, value),
        Type::F64 => call_builtin(Builtin::PrintF64, value),
        _ => call_builtin(
            Builtin::PrintInt,
            append_resize(function, block, value, Type::I64),
        ),
    };
    function.append(block, print, None);
}

/// The block that defines `value`, and the index in its body of what follows the definition.
pub(super) fn locate(function: &Function, value: Value) -> (Block, usize) {
    let mut blocks = function.blocks.iter();
    let found = blocks.find_map(|(block, data)| match data.params.contains(&value) {
        true => Some((block, 0)),
        false => Some((block, data.body.iter().position(|&it| it == value)? + 1)),
    });
    found.expect("an edit names a value that is in a block")
}

pub(super) fn replace(module: &mut Module, (id, value): Site, other: Value) {
    module.functions[id].map_operands(|operand| if operand == value { other } else { operand });
}

/// Makes `inst` compute the value at `site`, or what takes its place if that is a parameter.
fn redefine(module: &mut Module, site @ (id, value): Site, inst: Inst) {
    let function = &mut module.functions[id];
    if *function.inst(value) != Inst::Param {
        function.values[value].inst = inst;
        return;
    }
    let (block, _) = locate(function, value);
    // Behind the address that `hide` puts first in the entry block.
    let index = usize::from(block == Block::ENTRY && matches!(inst, Inst::Load { .. }));
    let stand_in = function.add_value(inst, Some(function.ty(value)));
    function.blocks[block].body.insert(index, stand_in);
    replace(module, site, stand_in);
}

/// Drops the instructions. What used one gets its first operand of the same type, or else zero.
pub(super) fn bypass(module: &mut Module, sites: &[Site]) {
    for group in sites.chunk_by(|(a, _), (b, _)| a == b) {
        let (id, _) = group[0];
        let function = &mut module.functions[id];
        let mut dropped: HashMap<Value, Option<Value>> = HashMap::new();
        for &(_, value) in group {
            let ty = function.values[value].ty;
            let mut heir = None;
            if is_arithmetic(function.inst(value)) {
                function.inst(value).for_each_operand(|operand| {
                    heir = heir.or((function.values[operand].ty == ty).then_some(operand));
                });
            }
            if heir.is_some() || ty.is_none() {
                dropped.insert(value, heir);
            } else if is_arithmetic(function.inst(value)) || function.has_effect(value) {
                function.values[value].inst = Inst::Const(0);
            }
        }
        function.map_operands(|mut operand| {
            // Unreachable code may hold a cycle, so the chain is followed only so far.
            for _ in 0..=dropped.len() {
                let Some(&Some(heir)) = dropped.get(&operand) else {
                    break;
                };
                operand = heir;
            }
            operand
        });
        for block in function.blocks.values_mut() {
            block.body.retain(|value| !dropped.contains_key(value));
        }
    }
}

/// Drops those of the instructions that nothing uses.
pub(super) fn delete(module: &mut Module, sites: &[Site]) {
    for &(id, value) in sites.iter().rev() {
        let function = &mut module.functions[id];
        let mut is_used = false;
        function.map_operands(|operand| {
            is_used |= operand == value;
            operand
        });
        if !is_used {
            let (block, next) = locate(function, value);
            function.blocks[block].body.remove(next - 1);
        }
    }
}

/// The type and bits of a value that a constant could replace.
fn observed(
    module: &Module,
    site @ (id, value): Site,
    trace: &Trace,
    visit: Visit,
) -> Option<(Type, i64)> {
    let function = &module.functions[id];
    let ty = function.values[value].ty?;
    let is_fixed = function.constant(value).is_some() || is_address(function, value);
    (!is_fixed).then(|| (ty, trace.bits(site, visit).unwrap_or(0)))
}

/// Turns each value into the constant that it was.
pub(super) fn freeze(module: &mut Module, sites: &[Site], trace: &Trace, visit: Visit) {
    for &site in sites {
        if let Some((_, bits)) = observed(module, site, trace, visit) {
            redefine(module, site, Inst::Const(bits));
        }
    }
}

/// Turns each value into a load of what it last was, for a fault that spares constants.
pub(super) fn hide(module: &mut Module, sites: &[Site], trace: &Trace) {
    let data = module.data.push(Data {
        name: String::new(),
        items: Vec::new(),
    });
    let mut offset = 0;
    for group in sites.chunk_by(|(a, _), (b, _)| a == b) {
        let (id, _) = group[0];
        let function = &mut module.functions[id];
        let address = function.add_value(Inst::Address(Symbol::Data(data)), Some(Type::I64));
        function.blocks[Block::ENTRY].body.insert(0, address);
        for &site in group {
            if let Some((ty, bits)) = observed(module, site, trace, Visit::Last) {
                module.data[data].items.push(DataItem::Number(ty, bits));
                redefine(module, site, Inst::Load { address, offset });
                offset += ty.bytes() as i32;
            }
        }
    }
}

/// Puts a slot in the place of an allocation of a known size.
pub(super) fn allocate_on_stack(module: &mut Module, (id, value): Site) -> Option<()> {
    let function = &mut module.functions[id];
    let Inst::Call(call) = function.inst(value) else {
        return None;
    };
    let size = u32::try_from(function.constant(*call.args.first()?)?).ok()?;
    function.values[value].inst = Inst::SlotAddress(function.slots.push(size));
    Some(())
}
