//! Sums up a reduced module in a few words, which are the same for the same fault.
//!
//! Reduction has removed all that it could, so what is left is needed. If that includes calls or
//! control flow, the arithmetic beside it only serves to show the fault, and varies from program to
//! program. In a straight line, the operations are the fault.

use std::collections::{BTreeSet, HashSet};

use tribunal_ir::{BinaryOp, Block, Callee, Conversion, Function, Inst, Module, Terminator, Value};

use crate::programs::ir::{computes_nan, is_arithmetic, is_print, operation_name};

/// No rewrite rule matches more operations than this, so more are there to fill the registers.
const LONGEST_IDIOM: usize = 6;

/// More arguments than this do not all fit in registers.
const REGISTER_ARGUMENTS: usize = 6;

/// What a module may need, the most telling last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Structure {
    Stores,
    /// A value that outlives the call of a builtin, which any program that prints may have.
    Outliving,
    Branches,
    Loops,
    Switch,
    Calls,
    ManyArguments,
    IndirectCalls,
    TailCalls,
}

impl Structure {
    fn words(self) -> &'static str {
        match self {
            Self::Stores => "stores",
            Self::Branches => "branches",
            Self::Loops => "loops",
            Self::Switch => "switch",
            Self::Calls | Self::Outliving => "calls",
            Self::ManyArguments => "calls with many arguments",
            Self::IndirectCalls => "indirect calls",
            Self::TailCalls => "tail calls",
        }
    }
}

pub(super) fn essence(module: &Module) -> String {
    let functions = || module.functions.values();
    let operations: Vec<_> = functions().flat_map(operations).collect();
    let size = functions().map(|function| instructions(function).count());
    if operations.len() > LONGEST_IDIOM && size.sum::<usize>() > 3 * LONGEST_IDIOM {
        return "many values".to_owned();
    }
    if let Some(structure) = functions().flat_map(structures).max() {
        return structure.words().to_owned();
    }
    let mut names: BTreeSet<_> = operations.into_iter().collect();
    // The reducer turns every operation that merely passes a value on into `add`.
    if names.len() > 1 {
        names.remove(BinaryOp::Add.name());
    }
    if names.is_empty() {
        names.extend(functions().filter_map(last_resort));
    }
    names.into_iter().collect::<Vec<_>>().join(" + ")
}

/// What a module computes with, which is all that tells apart two faults of a C compiler's pass.
pub(crate) fn numbers(module: &Module) -> &'static str {
    let mut values = module.functions.values().flat_map(|it| it.values.values());
    match values.any(|it| it.ty.is_some_and(|ty| ty.is_float())) {
        true if computes_nan(module) => "NaNs",
        true => "floats",
        false => "integers",
    }
}

fn instructions(function: &Function) -> impl DoubleEndedIterator<Item = Value> {
    function
        .blocks
        .values()
        .flat_map(|block| block.body.iter().copied())
}

/// The arithmetic, but for the extensions that only make a value fit to be returned or printed,
/// and the truncations that only give a hidden constant junk in the rest of its register.
fn operations(function: &Function) -> Vec<&'static str> {
    let mut computed_with = HashSet::new();
    for inst in instructions(function).map(|value| function.inst(value)) {
        if !is_print(inst) && !is_extension(inst) {
            inst.for_each_operand(|operand| _ = computed_with.insert(operand));
        }
    }
    let is_telling = |&value: &Value| match function.inst(value) {
        inst if is_extension(inst) => computed_with.contains(&value),
        &Inst::Convert(Conversion::Trunc, wide) => {
            !matches!(function.inst(wide), Inst::Load { .. })
        }
        inst => is_arithmetic(inst),
    };
    let telling = instructions(function).filter(is_telling);
    telling
        .map(|value| operation_name(function.inst(value)))
        .collect()
}

fn is_extension(inst: &Inst) -> bool {
    matches!(inst, Inst::Convert(Conversion::SExt | Conversion::ZExt, _))
}

/// What is most likely at fault where there is only scaffolding.
fn last_resort(function: &Function) -> Option<&'static str> {
    let insts = instructions(function).map(|value| function.inst(value));
    let suspicion = |inst: &&Inst| match inst {
        Inst::Convert(..) => 3,
        Inst::Load { .. } => 2,
        Inst::Call(_) => 1,
        _ => 0,
    };
    insts.rev().max_by_key(suspicion).map(operation_name)
}

fn structures(function: &Function) -> Vec<Structure> {
    let mut found = Vec::new();
    for (block, data) in &function.blocks {
        found.extend(match &data.terminator {
            Terminator::TailCall(_) => Some(Structure::TailCalls),
            Terminator::Switch(_) => Some(Structure::Switch),
            other if other.edges().iter().any(|edge| edge.block <= block) => Some(Structure::Loops),
            Terminator::Branch(..) | Terminator::Jump(_) => Some(Structure::Branches),
            Terminator::Return(_) | Terminator::Trap(_) => None,
        });
    }
    found.extend(
        instructions(function).filter_map(|value| match function.inst(value) {
            Inst::Store { .. } => Some(Structure::Stores),
            Inst::Call(call) => match call.callee {
                _ if call.args.len() > REGISTER_ARGUMENTS => Some(Structure::ManyArguments),
                Callee::Indirect(_) => Some(Structure::IndirectCalls),
                Callee::Function(_) => Some(Structure::Calls),
                Callee::Builtin(_) => is_outlived(function, value).then_some(Structure::Outliving),
            },
            _ => None,
        }),
    );
    found
}

/// Whether a value that is computed before `call` is used after it. The entry block is enough,
/// since a function with more blocks has a structure that is more telling.
fn is_outlived(function: &Function, call: Value) -> bool {
    let mut is_outlived = false;
    let mut note = |operand| is_outlived |= operand < call && function.constant(operand).is_none();
    let entry = &function.blocks[Block::ENTRY];
    for &value in entry.body.iter().filter(|&&value| value > call) {
        function.inst(value).for_each_operand(&mut note);
    }
    entry.terminator.for_each_operand(&mut note);
    is_outlived
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nan_counts_where_the_run_makes_one() {
        let of_quotient = |divisor| {
            let text = format!(
                "fn @main() -> i64 {{\n a: f32 = const 0.0\n b: f32 = const {divisor}
                 q: f32 = fdiv a, b\n r: i64 = to_signed q\n return r\n}}"
            );
            numbers(&tribunal_ir::parse(&text).unwrap())
        };
        assert_eq!(["0.0", "1.0"].map(of_quotient), ["NaNs", "floats"]);
    }
}
