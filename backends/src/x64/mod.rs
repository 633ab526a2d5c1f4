//! The direct x86-64 backend. Its code needs SSE4.1 and `popcnt`, which x86-64-v2 includes.
//!
//! A function goes through a few linear passes over flat arrays, and there is no machine IR: the
//! passes annotate the function's own values, and the last encodes it.

mod abi;
mod allocate;
mod assembler;
mod bundles;
mod emit;
mod frame;
mod layout;
mod liveness;
mod object_file;
mod occupancy;
mod opcodes;
mod operand;
mod select;

use tribunal_ir::{Callee, FuncId, Module};

use crate::batch::in_batches;
use crate::convention::Conventions;
use crate::{Backend, CompileError, SpecError};
use assembler::{Assembler, Batch};
use layout::Layout;
use liveness::Liveness;
use select::Selection;

pub(crate) struct X64;

impl X64 {
    pub(crate) fn new(options: &str) -> Result<Self, SpecError> {
        match options {
            "" => Ok(Self),
            _ => Err(SpecError(format!(
                "`x64` takes no options, so not `{options}`"
            ))),
        }
    }
}

impl Backend for X64 {
    fn compile(&self, module: &Module) -> Result<Vec<u8>, CompileError> {
        let conventions = Conventions::new(module);
        let batches = in_batches(module, |batch| {
            let mut assembler = Assembler::new();
            for &id in batch {
                compile_function(module, id, &conventions, &mut assembler);
            }
            assembler.finish()
        });
        Ok(object_file::write(module, Batch::join(batches)))
    }
}

fn compile_function(
    module: &Module,
    id: FuncId,
    conventions: &Conventions,
    assembler: &mut Assembler,
) {
    let function = &module.functions[id];
    let layout = Layout::new(function);
    let selection = Selection::new(function, &layout);
    let liveness = Liveness::new(function, &layout, &selection);
    let allocation = allocate::allocate(function, &layout, liveness);
    let plan = emit::Plan {
        function,
        convention: conventions.of(Callee::Function(id)),
        conventions,
        layout: &layout,
        selection: &selection,
        allocation: &allocation,
    };
    emit::function(plan, assembler);
}
