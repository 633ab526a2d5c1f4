//! What a reduced module consists of, in words that are the same for the same fault.

use std::collections::{BTreeSet, HashMap};

use tribunal_frontend::llvm::{Function, Instruction, Module, Op, Operand, Operator, Value};

/// Such as `uadd_sat` or `icmp slt`. A dot is left to come before the type.
pub(super) fn operator_name(operator: &Operator) -> String {
    match operator.name {
        "llvm.trunc" => "ftrunc".to_owned(),
        name => name
            .trim_start_matches("llvm.")
            .trim_start_matches("vector.")
            .replace('.', "_"),
    }
}

fn name(instruction: &Instruction) -> String {
    let word = match (&instruction.op, instruction.operands.len()) {
        (Op::Pure(operator), _) => return operator_name(operator),
        (Op::Call(_), _) => match instruction.callee().and_then(|it| it.strip_prefix("llvm.")) {
            Some(name) => {
                return Vec::from_iter(
                    name.split('.')
                        .take_while(|it| !it.contains(char::is_numeric)),
                )
                .join("_");
            }
            None => "call",
        },
        (Op::Alloca(..), _) => "alloca",
        (Op::Access { .. }, 1) => "load",
        (Op::Access { .. }, _) => "store",
        (Op::Address(_), _) => "getelementptr",
        (Op::Member(_), 1) => "extractvalue",
        (Op::Member(_), _) => "insertvalue",
        (Op::Phi, _) => "phi",
        (Op::Branch, _) => "br",
        (Op::Switch, _) => "switch",
        (Op::Return, _) => "ret",
        (Op::Unreachable, _) => "unreachable",
    };
    word.to_owned()
}

/// Its name and its type, and then any predicate. One with no result of its own has the type of its first operand.
fn head(instruction: &Instruction) -> (String, String) {
    let mut types = [&instruction.ty]
        .into_iter()
        .chain(instruction.operands.iter().map(|it| &it.ty));
    let (ty, name) = (types.find(|it| it.element().is_some()), name(instruction));
    let (name, predicate) = name.split_at(name.find(' ').unwrap_or(name.len()));
    (
        ty.map_or(name.to_owned(), |it| format!("{name}.{}", it.mangled())),
        predicate.to_owned(),
    )
}

/// A line for each instruction, as a register matches them: `icmp.v4i1 slt sext.v4i32, const:v4i32`. An operand is
/// a constant, the operation that gives it, or a parameter's type.
pub(crate) fn outline(module: &Module) -> Vec<String> {
    let of_function = |function: &Function| {
        let definitions: HashMap<_, _> = function
            .instructions()
            .filter_map(|it| Some((it.result.as_ref()?, it)))
            .collect();
        let operand = |it: &Operand| match &it.value {
            Value::Local(name) => definitions
                .get(name)
                .map_or(it.ty.mangled(), |it| head(it).0),
            _ => format!("const:{}", it.ty.mangled()),
        };
        let line = |it: &Instruction| {
            let (head, predicate) = head(it);
            format!(
                "{head}{predicate} {}",
                Vec::from_iter(it.operands.iter().map(operand)).join(", ")
            )
            .trim_end()
            .to_owned()
        };
        Vec::from_iter(function.instructions().map(line))
    };
    module.functions.iter().flat_map(of_function).collect()
}

/// The operations that are left, or else the accesses, or else the `ret` of a value that is only passed.
pub(crate) fn essence(module: &Module) -> String {
    let instructions = || module.functions.iter().flat_map(Function::instructions);
    let rank = |it: &Instruction| match it.op {
        Op::Pure(_) | Op::Call(_) | Op::Switch | Op::Phi => 2,
        Op::Access { .. } => 1,
        _ => 0,
    };
    let best = instructions().map(rank).max();
    let names = instructions()
        .filter(|&it| Some(rank(it)) == best)
        .map(|it| name(it).split(' ').next().unwrap_or_default().to_owned());
    Vec::from_iter(BTreeSet::from_iter(names)).join(" + ")
}
