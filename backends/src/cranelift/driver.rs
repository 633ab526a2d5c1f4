//! Compiles the driver of CLIF functions.
//!
//! It is not what is being tested, and often takes longer than the functions do. So it has the
//! plainest settings whatever theirs are, and its code serves again while only its data changes.

use std::cell::RefCell;

use cranelift_codegen::ir::Signature;
use tribunal_ir::{Function, Module};

use super::Cranelift;
use super::code::Code;
use super::declarations::Declarations;
use crate::CompileError;

struct Compiled {
    architecture: &'static str,
    functions: Vec<Function>,
    /// The data has a say in these, by taking addresses.
    signatures: Vec<Signature>,
    code: Vec<Code>,
}

thread_local! {
    static LAST: RefCell<Option<Compiled>> = const { RefCell::new(None) };
}

pub(super) fn compile(
    driver: &Module,
    declarations: &Declarations,
) -> Result<Vec<Code>, CompileError> {
    let architecture = declarations.target.name;
    let signature = |id| declarations.signature(declarations.function(id));
    let signatures: Vec<_> = driver.functions.keys().map(signature).collect();
    let is_it = |it: &Compiled| {
        it.architecture == architecture
            && it.signatures == signatures
            && it.functions.iter().eq(driver.functions.values())
    };
    let compiled = match LAST.take().filter(is_it) {
        Some(compiled) => compiled,
        None => {
            let options = format!("target={architecture},extensions=,opt_level=none");
            let plain = Cranelift::new(&options).map_err(CompileError::new)?;
            Compiled {
                signatures,
                architecture,
                functions: driver.functions.values().cloned().collect(),
                code: plain.compile_functions(driver, declarations)?,
            }
        }
    };
    let code = compiled.code.clone();
    LAST.set(Some(compiled));
    Ok(code)
}
