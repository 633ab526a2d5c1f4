//! Cuts short functions out of long ones.
//!
//! When Cranelift cannot compile a function, one instruction is nearly always the reason. Compiling
//! each alone finds it far sooner than a reduction does.

use std::collections::HashSet;
use std::fmt::Write;

use cranelift_codegen::ir::{Function, Inst, Value};
use tribunal_frontend::clif::function_text;

use super::reduce::{instructions, renumbered};

/// A function for each different instruction of `function`, with those that give its operands down to
/// `depth`. What else it reads becomes a parameter. Control flow and calls are left out.
pub(crate) fn slices(function: &Function, depth: usize) -> Vec<Function> {
    let text = function_text(function);
    let preamble = text
        .lines()
        .skip(1)
        .take_while(|it| !it.starts_with("block"));
    let preamble = Vec::from_iter(preamble).join("\n");
    let (dfg, mut seen) = (&function.dfg, HashSet::new());
    let slice = |root: Inst| {
        let mut insts = Vec::new();
        gather(function, root, depth, &mut insts);
        let form = |&inst: &Inst| {
            let values = dfg.inst_args(inst).iter().chain(dfg.inst_results(inst));
            let data = &dfg.insts[inst];
            let types = Vec::from_iter(values.map(|&it| dfg.value_type(it)));
            (
                data.opcode(),
                data.fp_cond_code(),
                data.atomic_rmw_op(),
                types,
            )
        };
        if insts.is_empty() || !seen.insert(Vec::from_iter(insts.iter().map(form))) {
            return None;
        }
        let text = renumbered(&text_of(function, &preamble, &insts));
        cranelift_reader::parse_functions(&text).ok()?.pop()
    };
    instructions(function)
        .into_iter()
        .filter_map(slice)
        .collect()
}

/// Adds `inst` to `insts`, after what it depends on.
fn gather(function: &Function, inst: Inst, depth: usize, insts: &mut Vec<Inst>) {
    let (dfg, opcode) = (&function.dfg, function.dfg.insts[inst].opcode());
    if opcode.is_terminator() || opcode.is_call() || insts.contains(&inst) {
        return;
    }
    for &arg in dfg.inst_args(inst).iter().filter(|_| depth > 0) {
        if let Some(source) = dfg.value_def(arg).inst() {
            gather(function, source, depth - 1, insts);
        }
    }
    insts.push(inst);
}

/// A function of `insts` that returns the results of the last.
fn text_of(function: &Function, preamble: &str, insts: &[Inst]) -> String {
    let dfg = &function.dfg;
    let mut params = Vec::from_iter(insts.iter().flat_map(|&it| dfg.inst_args(it)).copied());
    params.retain(|value| {
        insts
            .iter()
            .all(|&it| !dfg.inst_results(it).contains(value))
    });
    params.sort_unstable();
    params.dedup();
    let results = insts.last().map_or(&[][..], |&it| dfg.inst_results(it));
    let list = |values: &[Value], show: &dyn Fn(Value) -> String| {
        Vec::from_iter(values.iter().map(|&it| show(it))).join(", ")
    };
    let ty = |value| dfg.value_type(value).to_string();

    let mut text = format!("function %slice({})", list(&params, &ty));
    if !results.is_empty() {
        _ = write!(text, " -> {}", list(results, &ty));
    }
    let params = list(&params, &|it| format!("{it}: {}", ty(it)));
    _ = writeln!(text, " fast {{\n{preamble}\nblock0({params}):");
    for &inst in insts {
        _ = writeln!(text, "{}", dfg.display_inst(inst));
    }
    text + &format!("return {}\n}}\n", list(results, &|it| it.to_string()))
}

#[cfg(test)]
mod tests {
    use super::*;

    const FUNCTION: &str = "function %f(i32, i64) -> i64 {
            ss0 = explicit_slot 8
        block0(v0: i32, v1: i64):
            v2 = iadd v0, v0
            v3 = iadd v2, v0
            brif v3, block1, block1
        block1:
            v4 = stack_addr.i64 ss0
            store v3, v4
            return v1
        }";

    #[test]
    fn each_different_instruction_gives_one_valid_function() {
        let function = &cranelift_reader::parse_functions(FUNCTION).unwrap()[0];
        let flags = cranelift_codegen::settings::Flags::new(cranelift_codegen::settings::builder());
        for (depth, expected) in [
            (0, &["iadd", "stack_addr", "store"][..]),
            (
                1,
                &["iadd", "iadd iadd", "stack_addr", "iadd stack_addr store"],
            ),
        ] {
            let opcodes = |slice: &Function| {
                cranelift_codegen::verify_function(slice, &flags).unwrap();
                let all = instructions(slice).into_iter();
                let all = all.map(|it| slice.dfg.insts[it].opcode().to_string());
                Vec::from_iter(all.filter(|it| it != "return")).join(" ")
            };
            assert_eq!(
                Vec::from_iter(slices(function, depth).iter().map(opcodes)),
                expected
            );
        }
    }
}
