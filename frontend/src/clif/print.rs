//! A test file as text, and the lines that its driver prints.

use std::fmt;

use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::{AbiParam, Function, InstructionData, Type};

use super::call_graph::{CallGraph, symbol};
use super::lower::makes_nans;
use super::{Check, Invocation, TestFile, value};

/// What stands between the results and the values of a failed `==`, and of a failed `!=`.
pub(super) const EXPECTED: [&str; 2] = [", expected ", ", expected anything but "];

impl fmt::Display for TestFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_header(f)?;
        let mut commands = vec![Vec::new(); self.functions.len()];
        for invocation in &self.invocations {
            if let Some(commands) = commands.get_mut(invocation.function) {
                commands.push(invocation);
            }
        }
        for (index, (function, commands)) in self.functions.iter().zip(commands).enumerate() {
            if index > 0 {
                writeln!(f)?;
            }
            let text = function_text(function);
            f.write_str(self.as_written.get(&text).unwrap_or(&text))?;
            for invocation in commands {
                writeln!(f, "; {}", self.command(invocation))?;
            }
        }
        Ok(())
    }
}

impl TestFile {
    fn write_header(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let set = |f: &mut fmt::Formatter<'_>, settings: &[String]| match settings {
            [] => Ok(()),
            _ => writeln!(f, "set {}", settings.join(" ")),
        };
        match self.is_interpreted_only {
            true => writeln!(f, "test interpret")?,
            false => writeln!(f, "test run")?,
        }
        set(f, &self.settings)?;
        let mut in_force: &[String] = &[];
        for target in &self.targets {
            let added = target.settings.strip_prefix(in_force);
            set(f, added.unwrap_or(&target.settings))?;
            in_force = &target.settings;
            write!(f, "target {}", target.architecture)?;
            (target.flags.iter()).try_for_each(|flag| write!(f, " {flag}"))?;
            writeln!(f)?;
        }
        Ok(())
    }

    /// One of this file's invocations as its comment has it, such as `run: %f(1) == 2`.
    #[doc(hidden)]
    pub fn command(&self, invocation: &Invocation) -> String {
        let function = &self.functions[invocation.function];
        // The reader takes only a `%` name here, and Cranelift's runner ignores it.
        let name = symbol(function).replace(':', "_");
        let args = list(&invocation.args, &function.signature.params);
        match &invocation.check {
            Check::Print => format!("print: %{name}({args})"),
            Check::Equals(it) => format!("run: %{name}({args}) == {}", results(it, function)),
            Check::Differs(it) => format!("run: %{name}({args}) != {}", results(it, function)),
        }
    }

    /// What the driver prints and returns if the first invocations give these results. An
    /// interpreter of CLIF can thus be compared with the other judges.
    #[doc(hidden)]
    pub fn transcript(&self, all_results: &[Vec<DataValue>]) -> (String, i64) {
        let has_open_nans = CallGraph::new(self).reaches(makes_nans);
        let (mut text, mut failures) = (String::new(), 0);
        for (invocation, actual) in self.invocations.iter().zip(all_results) {
            let function = &self.functions[invocation.function];
            let canonicalise = |values: &[DataValue]| -> Vec<DataValue> {
                let typed = values.iter().zip(&function.signature.returns);
                let canonical = typed.map(|(it, param)| {
                    let (bits, ty) = (value::to_bits(it), param.value_type);
                    match has_open_nans[invocation.function] {
                        true => value::from_bits(value::canonicalise(bits, ty), ty),
                        false => it.clone(),
                    }
                });
                canonical.collect()
            };
            let actual = canonicalise(actual);
            let mut complaint = String::new();
            if let Some(expected) = invocation.check.values().map(canonicalise) {
                let wants_other = matches!(invocation.check, Check::Differs(_));
                let bits = value::to_bits;
                if actual.iter().map(bits).eq(expected.iter().map(bits)) != wants_other {
                    continue;
                }
                failures += 1;
                complaint.push_str(EXPECTED[usize::from(wants_other)]);
                complaint.push_str(&results(&expected, function));
            }
            let (name, actual) = (symbol(function), results(&actual, function));
            let args = list(&invocation.args, &function.signature.params);
            text.push_str(&format!("%{name}({args}) -> {actual}{complaint}\n"));
        }
        (text, failures.min(super::driver::MOST_FAILURES))
    }
}

/// Cranelift's own text for `function`, without its blank lines and the comments that repeat
/// constants, and with the memory flags that it leaves out of `atomic_rmw` and `atomic_cas`.
pub fn function_text(function: &Function) -> String {
    const FLAGLESS: [&str; 2] = [" = atomic_rmw", " = atomic_cas"];
    let blocks = function.layout.blocks();
    let insts = blocks.flat_map(|block| function.layout.block_insts(block));
    let mut flags = insts.filter_map(|inst| match function.dfg.insts[inst] {
        InstructionData::AtomicRmw { flags, .. } | InstructionData::AtomicCas { flags, .. } => {
            Some(function.dfg.mem_flags[flags])
        }
        _ => None,
    });
    let mut text = String::new();
    for line in function.display().to_string().lines() {
        let code = match line.contains('"') {
            true => line,
            false => line.split(';').next().unwrap_or_default().trim_end(),
        };
        let operation = FLAGLESS
            .iter()
            .find_map(|it| Some(code.find(it)? + it.len()));
        match operation.and_then(|at| Some((at + code[at..].find(' ')?, flags.next()?))) {
            Some((at, flags)) => text += &format!("{}{flags}{}\n", &code[..at], &code[at..]),
            None if code.is_empty() => {}
            None => text.extend([code, "\n"]),
        }
    }
    text
}

fn results(values: &[DataValue], function: &Function) -> String {
    let text = list(values, &function.signature.returns);
    match values {
        [_] => text,
        _ => format!("[{text}]"),
    }
}

fn list(values: &[DataValue], params: &[AbiParam]) -> String {
    let typed = values.iter().zip(params);
    let literals = typed.map(|(it, param)| literal(value::to_bits(it), param.value_type));
    literals.collect::<Vec<_>>().join(", ")
}

fn literal(bits: u128, ty: Type) -> String {
    if ty.is_vector() {
        let lanes = value::lanes(bits, ty).map(|lane| literal(lane, ty.lane_type()));
        return format!("[{}]", lanes.collect::<Vec<_>>().join(" "));
    }
    match value::from_bits(bits, ty) {
        DataValue::I128(wide) if i64::try_from(wide).is_err() => format!("{bits:#034x}"),
        scalar => scalar.to_string(),
    }
}
