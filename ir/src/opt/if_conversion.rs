//! If-conversion: a branch around a few cheap instructions becomes those instructions and a
//! selection, which the processor cannot mispredict.

use cranelift_entity::SecondaryMap;

use super::control_flow::edges_into;
use super::periodic_branches::{Pattern, patterns};
use super::tidy_if;
use crate::{BinaryOp, Block, Conversion, Edge, Function, Inst, Terminator, Type, Value};

/// In simple instructions, for both arms and the selections together.
const BUDGET: u32 = 7;
const TOO_DEAR: u32 = BUDGET + 1;

pub(super) fn run(function: &mut Function) -> bool {
    let edges_into = edges_into(function);
    let mut changed = false;
    let patterns = patterns(function);
    for block in function.blocks.keys().rev() {
        let budget = match patterns[block] {
            Pattern::Unknown => BUDGET,
            Pattern::Periodic => BUDGET / 2,
            Pattern::Recurrent => 0,
        };
        changed |= convert(function, block, budget, &edges_into).is_some();
    }
    tidy_if(changed, function)
}

/// One side of a branch: the instructions on it, and the edge by which it goes on.
fn arm<'a>(
    function: &'a Function,
    edge: &'a Edge,
    edges_into: &SecondaryMap<Block, u32>,
) -> (&'a [Value], &'a Edge) {
    let data = &function.blocks[edge.block];
    match &data.terminator {
        Terminator::Jump(onward) if edges_into[edge.block] == 1 && data.params.is_empty() => {
            (&data.body, onward)
        }
        _ => (&[], edge),
    }
}

fn convert(
    function: &mut Function,
    block: Block,
    budget: u32,
    edges_into: &SecondaryMap<Block, u32>,
) -> Option<()> {
    let Terminator::Branch(condition, [then, otherwise]) = &function.blocks[block].terminator
    else {
        return None;
    };
    let (then_body, then) = arm(function, then, edges_into);
    let (otherwise_body, otherwise) = arm(function, otherwise, edges_into);
    if then.block != otherwise.block {
        return None;
    }
    let speculated = then_body.iter().chain(otherwise_body).copied();
    let pairs = then
        .args
        .iter()
        .copied()
        .zip(otherwise.args.iter().copied());
    // x86 has no conditional move for floats.
    let selections = pairs
        .clone()
        .filter(|(a, b)| a != b)
        .map(|(a, _)| if function.ty(a).is_int() { 1 } else { TOO_DEAR });
    let mut costs = speculated
        .clone()
        .map(|value| cost(function, value))
        .chain(selections);
    costs.try_fold(budget, u32::checked_sub)?;

    let (condition, mut edge) = (*condition, Edge::from(then.block));
    let (speculated, pairs): (Vec<_>, Vec<_>) = (speculated.collect(), pairs.collect());
    function.blocks[block].body.extend(speculated);
    for (a, b) in pairs {
        edge.args.push(match a == b {
            true => a,
            false => function.append(
                block,
                selection(function, condition, a, b),
                Some(function.ty(a)),
            ),
        });
    }
    function.blocks[block].terminator = Terminator::Jump(edge);
    Some(())
}

/// `select c, 1, 0` => `zext c`, for a comparison
fn selection(function: &Function, condition: Value, a: Value, b: Value) -> Inst {
    let is_truth = matches!(function.inst(condition), Inst::Compare(..))
        && [a, b].map(|it| function.constant(it)) == [Some(1), Some(0)]
        && function.ty(a) != Type::I8;
    match is_truth {
        true => Inst::Convert(Conversion::ZExt, condition),
        false => Inst::Select(condition, a, b),
    }
}

fn cost(function: &Function, value: Value) -> u32 {
    let is_power_of_two = |value| {
        function
            .constant(value)
            .is_some_and(|n| n.unsigned_abs().is_power_of_two())
    };
    match *function.inst(value) {
        Inst::Const(_) => 0,
        Inst::Load { .. } | Inst::Store { .. } | Inst::Call(_) => TOO_DEAR,
        Inst::Binary(op, _, divisor) if op.is_division() => {
            if is_power_of_two(divisor) {
                3
            } else {
                TOO_DEAR
            }
        }
        Inst::Binary(BinaryOp::Mul | BinaryOp::SMulHi | BinaryOp::UMulHi, ..) => 2,
        _ if function.ty(value).is_float() => TOO_DEAR,
        // One selection has to wait for the other.
        Inst::Select(..) => 4,
        _ => 1,
    }
}
