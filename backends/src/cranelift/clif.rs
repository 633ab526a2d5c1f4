//! Functions that come as CLIF, and reach Cranelift as they are.

use cranelift_codegen::Context;
use cranelift_codegen::ir::{self, ExternalName};
use cranelift_module::Module as _;

use super::code::{self, Code};
use super::declarations::Declarations;
use crate::CompileError;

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
