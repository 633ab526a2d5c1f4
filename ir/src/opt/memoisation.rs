//! A pure function that calls itself twice with the same arguments keeps the first result. The levels of
//! an inlined recursion often do, as `f(n - 1)` and `f(n - 2)` both call `f(n - 3)`.
//!
//! Neither call need dominate the other, so a flag says whether the result is there.

use smallvec::SmallVec;

use super::inline::{calls, direct_callee};
use super::pure_calls::reaches_memory;
use super::recursion_depth::self_calls;
use super::{constants, control_flow, dead_code, has_cycles, is_worth_growing};
use crate::builder::repair_ssa;
use crate::{BinaryOp, BlockData, Edge, FuncId, Function, Inst, Terminator, Type, Value};

/// Each argument as a constant, and the value that it is added to.
type Key = SmallVec<[(Option<Value>, i64); 4]>;

pub(super) fn run(id: FuncId, function: &mut Function) -> bool {
    let Some(ty) = function.signature.result else {
        return false;
    };
    // In a loop, an argument could be another number each time.
    if !is_worth_growing(function)
        || self_calls(id, function).nth(1).is_none()
        || has_cycles(function)
    {
        return false;
    }
    let is_own = |call| direct_callee(call) == Some(id);
    if reaches_memory(function) || !calls(function).all(is_own) {
        return false;
    }
    let mut sites = Vec::from_iter(self_calls(id, function).map(|it| (key(function, it), it)));
    sites.sort_by(|a, b| a.0.cmp(&b.0));
    let mut copies = Vec::new();
    for equal in sites.chunk_by(|a, b| a.0 == b.0).filter(|it| it.len() > 1) {
        // No block lists these two. They name the variables, which start at zero.
        let variables = [Type::I8, ty].map(|ty| function.add_value(Inst::Const(0), Some(ty)));
        for &(_, call) in equal {
            copies.extend(variables.into_iter().zip(guard(function, call, variables)));
        }
    }
    if copies.is_empty() {
        return false;
    }
    repair_ssa(function, &copies);
    constants::run(function);
    dead_code::run(function);
    control_flow::run(function);
    true
}

fn key(function: &Function, call: Value) -> Key {
    let mut key = Key::new();
    function.inst(call).for_each_operand(|arg| {
        key.push(match *function.inst(arg) {
            Inst::Const(bits) => (None, bits),
            Inst::Binary(BinaryOp::Add, a, b) if let Some(bits) = function.constant(b) => {
                (Some(a), bits)
            }
            _ => (Some(arg), 0),
        })
    });
    key
}

/// `r = call` => `r = if is_known { known } else { call }`. Gives what those two variables are after it.
fn guard(function: &mut Function, call: Value, [is_known, known]: [Value; 2]) -> [Value; 2] {
    let place = |(block, data): (_, &BlockData)| {
        Some((block, data.body.iter().position(|&it| it == call)?))
    };
    let (block, index) = function
        .blocks
        .iter()
        .find_map(place)
        .expect("a block lists the call");
    let (calling, rest) = (function.add_block(), function.add_block());
    function.blocks[rest].body = function.blocks[block].body.split_off(index + 1);
    function.blocks[block].body.pop();
    let branch = Terminator::Branch(is_known, [Edge::new(rest, &[known]), calling.into()]);
    function.blocks[rest].terminator =
        std::mem::replace(&mut function.blocks[block].terminator, branch);

    // The call's value becomes the parameter, so that its uses stay as they are.
    let inst = std::mem::replace(&mut function.values[call].inst, Inst::Param);
    function.blocks[rest].params.push(call);
    let result = function.append(calling, inst, function.values[call].ty);
    function.blocks[calling].terminator = Terminator::Jump(Edge::new(rest, &[result]));
    let set = function.append(calling, Inst::Const(1), Some(Type::I8));
    [set, result]
}
