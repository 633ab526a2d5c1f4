//! Rewrites of whole functions and modules, which the reducer's edits are made of.

use std::collections::{HashMap, HashSet};

use tribunal_frontend::llvm::{
    Bits, Function, Instruction, Module, Name, Op, Operand, Type, Value,
};

fn operands_mut(function: &mut Function) -> impl Iterator<Item = &mut Operand> {
    function
        .blocks
        .iter_mut()
        .flat_map(|it| &mut it.instructions)
        .flat_map(|it| &mut it.operands)
}

/// Puts `new` in the place of the local `name`, and drops its instruction.
pub(super) fn replace(function: &mut Function, name: &Name, new: &Operand) {
    let old = Value::Local(name.clone());
    operands_mut(function)
        .filter(|it| it.value == old)
        .for_each(|it| *it = new.clone());
    for block in &mut function.blocks {
        block
            .instructions
            .retain(|it| it.result.as_ref() != Some(name));
    }
}

/// Drops the blocks that cannot be reached, and joins those that follow one another.
pub(super) fn tidy_flow(function: &mut Function) {
    let targets = |function: &Function| {
        let ends = function
            .blocks
            .iter()
            .filter_map(|it| Some((&it.label, it.instructions.last()?)));
        Vec::from_iter(
            ends.flat_map(|(from, end)| end.labels.iter().map(|to| (from.clone(), to.clone()))),
        )
    };
    let (edges, mut reached) = (
        targets(function),
        HashSet::from([function.blocks[0].label.clone()]),
    );
    while let Some((_, to)) = edges
        .iter()
        .find(|(from, to)| reached.contains(from) && !reached.contains(to))
    {
        reached.insert(to.clone());
    }
    function.blocks.retain(|it| reached.contains(&it.label));
    let (edges, mut trivial) = (targets(function), Vec::new());
    for block in &mut function.blocks {
        for phi in block.instructions.iter_mut().filter(|it| it.op == Op::Phi) {
            let ways = std::mem::take(&mut phi.operands)
                .into_iter()
                .zip(std::mem::take(&mut phi.labels));
            (phi.operands, phi.labels) = ways
                .filter(|(_, from)| edges.contains(&(from.clone(), block.label.clone())))
                .unzip();
            trivial.extend(phi.result.clone().filter(|_| phi.operands.len() == 1));
        }
    }
    for name in trivial {
        let only = function
            .instructions()
            .find(|it| it.result.as_ref() == Some(&name))
            .map(|it| it.operands[0].clone());
        only.into_iter()
            .for_each(|it| replace(function, &name, &it));
    }
    let is_only = |(from, to): &&(Name, Name)| {
        from != to && edges.iter().filter(|(a, b)| a == from || b == to).count() == 1
    };
    let Some((from, to)) = edges.iter().find(is_only) else {
        return;
    };
    let place = |function: &Function, label: &Name| {
        function
            .blocks
            .iter()
            .position(|it| it.label == *label)
            .expect("it is reached")
    };
    let mut second = function.blocks.remove(place(function, to));
    let index = place(function, from);
    function.blocks[index].instructions.pop();
    function.blocks[index]
        .instructions
        .append(&mut second.instructions);
    let labels = function
        .blocks
        .iter_mut()
        .flat_map(|it| &mut it.instructions)
        .flat_map(|it| &mut it.labels);
    labels
        .filter(|it| *it == to)
        .for_each(|it| it.clone_from(from));
    tidy_flow(function);
}

/// Drops the instructions whose only effect is a value that nothing uses.
pub(super) fn drop_dead_code(function: &mut Function) {
    let used = HashSet::<Name>::from_iter(locals_used(function).cloned());
    let is_dead = |it: &Instruction| {
        !matches!(it.op, Op::Call(_)) && it.result.as_ref().is_some_and(|it| !used.contains(it))
    };
    if function.instructions().any(is_dead) {
        function
            .blocks
            .iter_mut()
            .for_each(|it| it.instructions.retain(|it| !is_dead(it)));
        drop_dead_code(function);
    }
}

pub(super) fn locals_used(function: &Function) -> impl Iterator<Item = &Name> {
    function
        .instructions()
        .flat_map(|it| &it.operands)
        .filter_map(|it| match &it.value {
            Value::Local(name) => Some(name),
            _ => None,
        })
}

/// Drops a parameter, with its argument in each call and run line.
pub(super) fn drop_param(module: &mut Module, function: usize, index: usize) {
    let name = module.functions[function].name.clone();
    module.functions[function].params.remove(index);
    module
        .invocations
        .iter_mut()
        .filter(|it| it.function == name)
        .for_each(|it| _ = it.args.remove(index));
    let instructions = module
        .functions
        .iter_mut()
        .flat_map(|it| &mut it.blocks)
        .flat_map(|it| &mut it.instructions);
    for call in
        instructions.filter(|it| it.callee() == Some(&name) && it.operands.len() > index + 1)
    {
        call.operands.remove(index + 1);
        if let Op::Call(passing) = &mut call.op {
            passing.remove(index + 1);
        }
    }
}

/// Puts the body of `callee`, which is one block, in the place of the call at `index` of a block.
pub(super) fn inline(
    function: &mut Function,
    (block, index): (usize, usize),
    callee: &Function,
) -> Option<()> {
    let call = function.blocks[block].instructions.remove(index);
    let [body] = &callee.blocks[..] else {
        return None;
    };
    let mut values: HashMap<_, _> = callee
        .params
        .iter()
        .map(|it| &it.name)
        .zip(call.operands[1..].iter().cloned())
        .collect();
    let (mut copies, mut result) = (Vec::new(), None);
    for original in &body.instructions {
        let mut copy = Instruction {
            result: original
                .result
                .as_ref()
                .map(|it| format!("{}.{it}", callee.name).replace('"', "").into()),
            ..original.clone()
        };
        for operand in &mut copy.operands {
            if let Value::Local(name) = &operand.value {
                *operand = values.get(name)?.clone();
            }
        }
        values.extend(original.result.as_ref().zip(copy.value()));
        match copy.op {
            Op::Return => result = copy.operands.pop(),
            _ => copies.push(copy),
        }
    }
    function.blocks[block]
        .instructions
        .splice(index..index, copies);
    call.result
        .iter()
        .zip(&result)
        .for_each(|(name, value)| replace(function, name, value));
    Some(())
}

/// Each operand of `module` that is not within another: of its globals, its run lines and its instructions.
pub(super) fn all_operands(module: &mut Module) -> impl Iterator<Item = &mut Operand> {
    let (globals, args) = (
        module.globals.iter_mut().map(|it| &mut it.initial),
        module.invocations.iter_mut().flat_map(|it| &mut it.args),
    );
    globals
        .chain(args)
        .chain(module.functions.iter_mut().flat_map(operands_mut))
}

/// Changes each scalar and vector type by `retype`, and the lanes of each constant of such a type by `relane`.
pub(super) fn retype(
    module: &mut Module,
    retype: &impl Fn(&Type) -> Type,
    relane: &impl Fn(&Type, Vec<Option<Bits>>) -> Vec<Option<Bits>>,
) {
    fn whole(ty: &Type, retype: &impl Fn(&Type) -> Type) -> Type {
        match ty {
            Type::Struct(fields, is_packed) => Type::Struct(
                fields.iter().map(|it| whole(it, retype)).collect(),
                *is_packed,
            ),
            _ => retype(ty),
        }
    }
    for operand in all_operands(module) {
        let ty = whole(&operand.ty, retype);
        match operand
            .lanes()
            .filter(|_| ty != operand.ty && ty.element().is_some())
        {
            Some(lanes) => *operand = Operand::of_lanes(&ty, &relane(&operand.ty, lanes)),
            None => operand.ty = ty,
        }
    }
    for Function {
        params,
        result,
        blocks,
        ..
    } in &mut module.functions
    {
        let instructions = blocks
            .iter_mut()
            .flat_map(|it| &mut it.instructions)
            .map(|it| &mut it.ty);
        params
            .iter_mut()
            .map(|it| &mut it.ty)
            .chain([result])
            .chain(instructions)
            .for_each(|it| *it = whole(it, retype));
    }
}
