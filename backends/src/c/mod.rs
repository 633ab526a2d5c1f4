//! The IR as C without undefined behaviour, which makes any C compiler a judge.
//!
//! By default each value is a variable of an unsigned or floating type, each operation is guarded,
//! and each block is a label. A [`Style`] gives C that is more like what optimisers are built for.

mod body;
mod expression;
mod function;
mod layout;
mod objects;
mod operand;
mod standalone;
mod statement;
mod style;
mod unit;

use std::fmt::{Display, Write};

use tribunal_ir::{HEAP_LIMIT, Module};

use crate::REPORT_VARIABLE;
pub use style::{Form, Style};
use unit::Unit;

const PRELUDE: &str = include_str!("prelude.c");
const WARNINGS: &str = include_str!("warnings.c");
const PROCESS: &str = include_str!("process.c");
const BUILTINS: &str = include_str!("builtins.c");

/// The environment variable that says which of a file's programs to run, from 0.
#[doc(hidden)]
pub const PROGRAM_VARIABLE: &str = "TRIBUNAL_PROGRAM";

/// Where a file's programs get their runtime from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Runtime {
    /// It is in the file.
    Included,
    /// The file is linked with [`runtime`].
    Linked,
}

/// A verified module as a C program in `style`. One that stands alone has a runtime of its own.
pub fn emit(module: &Module, style: &Style, runtime: Runtime) -> String {
    emit_all(&[(module, style)], runtime)
}

/// Several programs in one file, among which `PROGRAM_VARIABLE` chooses. All stand alone, or none does.
#[doc(hidden)]
pub fn emit_all(programs: &[(&Module, &Style)], runtime: Runtime) -> String {
    let unit = |(index, &(module, style))| match index {
        0 => Unit::new(module, style, String::new()),
        _ => Unit::new(module, style, format!("p{index}_")),
    };
    let units = Vec::from_iter(programs.iter().enumerate().map(unit));
    if units.iter().any(|it| it.style.has(Form::Standalone)) {
        return standalone::emit(&units);
    }
    let mut text = match runtime {
        Runtime::Included => {
            let needs_deep_stack = units.iter().any(Unit::needs_deep_stack);
            head(
                "static inline",
                needs_deep_stack,
                &[PRELUDE, WARNINGS, PROCESS, BUILTINS],
            )
        }
        Runtime::Linked => head("extern", true, &[PRELUDE, WARNINGS]),
    };
    let mut start =
        "u64 rt_start(int program, u64 stack_end) {\n    rt_stack_end = stack_end;\n".to_owned();
    for (index, unit) in units.iter().enumerate() {
        let prefix = &unit.prefix;
        _ = write!(
            text,
            "/* The program. */\n\n{unit}\nstatic u64 {prefix}start(void) {{\n{}    return result;\n}}\n\n",
            unit.entry()
        );
        _ = writeln!(start, "    if (program == {index}) return {prefix}start();");
    }
    text + &start + "    return 0;\n}\n"
}

/// How many of a module's data and slots can be written only as bytes, in any style.
pub fn untyped_objects(module: &Module) -> usize {
    let mut style = Style::default();
    style.forms.extend([Form::Typed, Form::Gnu]);
    Unit::new(module, &style, String::new()).objects.untyped
}

/// A `main` that calls the one of these `functions` which `PROGRAM_VARIABLE` chooses.
#[doc(hidden)]
pub fn chooser(functions: &[String]) -> String {
    format!(
        "char *getenv(const char *);\nint atoi(const char *);\nint (*programs[])(void) = {{ {} }};\n\
         int main(void) {{ return programs[atoi(getenv(\"{PROGRAM_VARIABLE}\"))](); }}\n",
        list(functions)
    )
}

/// The runtime as a file of its own, to be compiled once for many programs.
pub fn runtime() -> String {
    head("extern", true, &[PRELUDE, WARNINGS, PROCESS, BUILTINS])
}

/// `parts` of the runtime, whose functions have the given storage class.
fn head(storage: &str, needs_deep_stack: bool, parts: &[&str]) -> String {
    format!(
        "#define HEAP_LIMIT {HEAP_LIMIT}u\n#define REPORT_VARIABLE \"{REPORT_VARIABLE}\"\n\
         #define PROGRAM_VARIABLE \"{PROGRAM_VARIABLE}\"\n#define RUNTIME {storage}\n#define NEEDS_DEEP_STACK {}\n{}\n",
        u8::from(needs_deep_stack),
        parts.join("\n")
    )
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(", ")
}
