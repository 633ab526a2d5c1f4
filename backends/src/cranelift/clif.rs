//! Functions that come as CLIF, and reach Cranelift as they are.

use cranelift_codegen::Context;
use cranelift_codegen::ir::{self, ExternalName, TrapCode};
use cranelift_module::{DataDescription, Linkage, Module as _};

use super::code::{self, Code};
use super::declarations::Declarations;
use crate::CompileError;
use crate::runtime::TRAP_TABLE;

/// The start of a CLIF function's symbol, and of the name of the IR function that stands for it.
pub(super) const PREFIX: &str = "clif.";

pub(super) fn name(function: &ir::Function) -> String {
    bare(&function.name.to_string()).into()
}

fn bare(name: &str) -> &str {
    name.strip_prefix('%').unwrap_or(name)
}

pub(super) fn compile(
    functions: &[ir::Function],
    declarations: &Declarations,
) -> Result<Vec<Code>, CompileError> {
    let mut context = Context::new();
    let compile = |function: &ir::Function| {
        let name = name(function);
        let symbol = |callee: &str| {
            let missing = || CompileError::new(format!("in `{name}`: `{callee}` is not defined"));
            declarations.clif_function(callee).ok_or_else(missing)
        };
        context.clear();
        context.func = function.clone();
        code::compile(&mut context, declarations.object.isa(), &name)?;
        let user_names = context.func.params.user_named_funcs();
        Code::new(symbol(&name)?, &context, |callee| match callee {
            ExternalName::TestCase(callee) => symbol(bare(&callee.to_string())).map(Some),
            ExternalName::User(callee) => symbol(&user_names[*callee].to_string()).map(Some),
            ExternalName::LibCall(_) | ExternalName::KnownSymbol(_) => Ok(None),
        })
    };
    functions.iter().map(compile).collect()
}

/// Defines the [`TRAP_TABLE`], if any of the functions can trap.
pub(super) fn define_trap_table(
    functions: &[Code],
    declarations: &mut Declarations,
) -> Result<(), CompileError> {
    let object = &mut declarations.object;
    let mut description = DataDescription::new();
    let mut words: Vec<u64> = Vec::new();
    for code in functions.iter().filter(|code| !code.traps.is_empty()) {
        let function = object.declare_func_in_data(code.id, &mut description);
        description.write_function_addr(8 * words.len() as u32, function);
        words.extend([0, code.traps.len() as u64]);
        words.extend(code.traps.iter().map(|&(offset, code)| {
            u64::from(offset) << 1 | u64::from(code == TrapCode::INTEGER_DIVISION_BY_ZERO)
        }));
    }
    if !words.is_empty() {
        words.push(0);
        description.define(words.into_iter().flat_map(u64::to_le_bytes).collect());
        description.set_align(8);
        let table = object.declare_data(TRAP_TABLE, Linkage::Export, false, false)?;
        object.define_data(table, &description)?;
    }
    Ok(())
}
