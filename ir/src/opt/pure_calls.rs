//! A call of a pure function takes the result of an equal call that dominates it.
//!
//! A pure function may trap or never end, since the second call is then not reached.

use cranelift_entity::SecondaryMap;

use super::for_each_function;
use super::inline::{calls, direct_callee};
use super::replacements::Replacements;
use crate::analysis::{Cfg, Dominators};
use crate::function::dense_map;
use crate::{Block, Call, FuncId, Function, Inst, Module, Value};

/// Only so many of the calls above a block are compared.
const MOST_COMPARED: usize = 16;

pub(super) fn run(module: &mut Module) -> Vec<FuncId> {
    let is_pure = pure_functions(module);
    for_each_function(module, |_, function| share_results(function, &is_pure))
}

/// Those that reach no memory and nothing of the runtime, not even through their callees.
fn pure_functions(module: &Module) -> SecondaryMap<FuncId, bool> {
    let mut callers: SecondaryMap<FuncId, Vec<FuncId>> = SecondaryMap::new();
    let mut impure = Vec::new();
    for (id, function) in &module.functions {
        let mut is_impure = reaches_memory(function);
        for call in calls(function) {
            match direct_callee(call) {
                Some(callee) => callers[callee].push(id),
                None => is_impure = true,
            }
        }
        impure.extend(is_impure.then_some(id));
    }
    let mut is_pure = dense_map(module.functions.len(), true);
    while let Some(id) = impure.pop() {
        if std::mem::replace(&mut is_pure[id], false) {
            impure.append(&mut callers[id]);
        }
    }
    is_pure
}

fn reaches_memory(function: &Function) -> bool {
    let mut values = function.blocks.values().flat_map(|data| &data.body);
    !function.slots.is_empty()
        || values.any(|&it| matches!(function.inst(it), Inst::Load { .. } | Inst::Store { .. }))
}

fn share_results(function: &mut Function, is_pure: &SecondaryMap<FuncId, bool>) -> bool {
    let pure_callee = |call: &Call| direct_callee(call).filter(|&it| is_pure[it]);
    let mut callees = Vec::from_iter(calls(function).filter_map(pure_callee));
    callees.sort_unstable();
    if callees.windows(2).all(|pair| pair[0] != pair[1]) {
        return false;
    }
    let dominators = Dominators::new(&Cfg::new(function));
    let (mut above, mut replacements) = (Vec::<(Block, Value)>::new(), Replacements::default());
    let mut changed = false;
    for &block in dominators.preorder() {
        while above
            .pop_if(|&mut (home, _)| !dominators.dominates(home, block))
            .is_some()
        {}
        let mut body = std::mem::take(&mut function.blocks[block].body);
        body.retain(|&value| {
            if !matches!(function.inst(value), Inst::Call(call) if pure_callee(call).is_some()) {
                return true;
            }
            let mut nearest = above
                .iter()
                .rev()
                .take(MOST_COMPARED)
                .map(|&(_, call)| call);
            let earlier = nearest.find(|&it| are_equal(function, it, value));
            match earlier {
                Some(earlier) => replacements.replace(value, earlier),
                None => above.push((block, value)),
            }
            changed |= earlier.is_some();
            earlier.is_none()
        });
        function.blocks[block].body = body;
    }
    replacements.apply(function);
    changed
}

fn are_equal(function: &Function, one: Value, other: Value) -> bool {
    let (Inst::Call(one), Inst::Call(other)) = (function.inst(one), function.inst(other)) else {
        return false;
    };
    let is_same = |a: Value, b: Value| {
        a == b || function.constant(a).is_some() && function.values[a] == function.values[b]
    };
    // Values have yet to be numbered, so `n + 1` is a new one each time.
    let is_equal = |(&a, &b): (&Value, &Value)| match (function.inst(a), function.inst(b)) {
        (&Inst::Binary(op, x, y), &Inst::Binary(other, z, w)) => {
            op == other && is_same(x, z) && is_same(y, w)
        }
        _ => is_same(a, b),
    };
    one.callee == other.callee && one.args.iter().zip(&other.args).all(is_equal)
}
