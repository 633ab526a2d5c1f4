//! Which operations, at which types, a campaign's programs have held.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use tribunal_ir::{
    BinaryOp, Builtin, Condition, Conversion, Function, Inst, Module, Terminator, Type, UnaryOp,
    Value,
};

use crate::programs::ir::{operation_name, terminator_name};

/// What stands for the type of an operation that has none.
const UNTYPED: &str = "-";

/// An operation and a type, by name.
pub(super) type Use = (&'static str, &'static str);

/// How many programs held each operation at each type that it can have, before optimisation.
///
/// The type is that of the result, or of the operand for a comparison, a store or a terminator.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Coverage(BTreeMap<String, BTreeMap<String, u64>>);

impl Coverage {
    /// Every operation with a type, or with `-` for none, and its count, which may be zero.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str, u64)> {
        self.0.iter().flat_map(|(operation, types)| {
            types
                .iter()
                .map(move |(ty, &count)| (&operation[..], &ty[..], count))
        })
    }

    pub(super) fn new() -> Self {
        let mut coverage = Self(BTreeMap::new());
        for (operation, ty) in possible_uses() {
            coverage.add(operation, ty, 0);
        }
        coverage
    }

    pub(super) fn add(&mut self, operation: &str, ty: &str, programs: u64) {
        match self
            .0
            .get_mut(operation)
            .and_then(|types| types.get_mut(ty))
        {
            Some(count) => *count += programs,
            None => {
                _ = self
                    .0
                    .entry(operation.into())
                    .or_default()
                    .insert(ty.into(), programs)
            }
        }
    }
}

fn name(ty: Option<Type>) -> &'static str {
    ty.map_or(UNTYPED, Type::name)
}

fn possible_uses() -> Vec<Use> {
    let mut uses = vec![
        ("jump", UNTYPED),
        ("trap", UNTYPED),
        ("addr", Type::I64.name()),
    ];
    // Only endless recursion, which no generator writes, would reach the other builtin.
    let builtins = Builtin::ALL
        .iter()
        .filter(|&&it| it != Builtin::StackOverflow);
    uses.extend(builtins.map(|builtin| (builtin.name(), name(builtin.result()))));
    for ty in Type::ALL.iter().copied().map(Some).chain([None]) {
        let calls = ["call", "call *", "tail_call", "tail_call *", "return"];
        uses.extend(calls.map(|operation| (operation, name(ty))));
    }
    for &ty in Type::ALL {
        let mut operations = vec!["const", "param", "select", "load", "store"];
        operations.extend(["branch", "switch"].into_iter().filter(|_| ty.is_int()));
        let float = ty.is_float();
        operations.extend(
            UnaryOp::ALL
                .iter()
                .filter(|it| it.is_float() == float)
                .map(|it| it.name()),
        );
        operations.extend(
            BinaryOp::ALL
                .iter()
                .filter(|it| it.is_float() == float)
                .map(|it| it.name()),
        );
        operations.extend(
            Condition::ALL
                .iter()
                .filter(|it| it.is_float() == float)
                .map(|it| it.name()),
        );
        let gives = |it: &&Conversion| Type::ALL.iter().any(|&from| it.accepts(from, ty));
        operations.extend(Conversion::ALL.iter().filter(gives).map(|it| it.name()));
        uses.extend(
            operations
                .into_iter()
                .map(|operation| (operation, ty.name())),
        );
    }
    uses
}

pub(super) fn uses(module: &Module) -> BTreeSet<Use> {
    let mut uses = FxHashMap::default();
    for function in module.functions.values() {
        for block in function.blocks.values() {
            let values = block.params.iter().chain(&block.body);
            let values = values.map(|&value| value_use(function, value));
            for it in values.chain([terminator_use(function, &block.terminator)]) {
                // Addresses are quicker to compare than names, and tell nearly all repeats.
                uses.insert([it.0, it.1].map(std::ptr::from_ref), it);
            }
        }
    }
    uses.into_values().collect()
}

fn value_use(function: &Function, value: Value) -> Use {
    let typed = match *function.inst(value) {
        Inst::Compare(_, operand, _) | Inst::Store { value: operand, .. } => operand,
        _ => value,
    };
    (
        operation_name(function.inst(value)),
        name(function.values[typed].ty),
    )
}

fn terminator_use(function: &Function, terminator: &Terminator) -> Use {
    let ty = match terminator {
        Terminator::Branch(value, _) => Some(function.ty(*value)),
        Terminator::Switch(switch) => Some(function.ty(switch.value)),
        Terminator::Return(_) | Terminator::TailCall(_) => function.signature.result,
        Terminator::Jump(_) | Terminator::Trap(_) => None,
    };
    (terminator_name(terminator), name(ty))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Choices, GeneratorOptions, generate_module, seed_bytes};

    #[test]
    fn the_ir_generator_uses_every_operation_at_every_type() {
        let options = GeneratorOptions::default();
        let generate =
            |seed| generate_module(&mut Choices::new(&seed_bytes(seed, options.size)), &options);
        let used: BTreeSet<_> = (0..3000).flat_map(|seed| uses(&generate(seed))).collect();
        let possible: BTreeSet<_> = possible_uses().into_iter().collect();
        let odd: Vec<_> = used.symmetric_difference(&possible).collect();
        assert!(odd.is_empty(), "{odd:?}");
    }
}
