//! The direct x86-64 backend. Its code needs SSE4.1 and `popcnt`, which x86-64-v2 includes.
//!
//! A function goes through a few linear passes over flat arrays, and there is no machine IR: the
//! passes annotate the function's own values, and the last encodes it.

mod abi;
mod allocate;
mod assembler;
mod batch;
mod bundles;
mod emit;
mod encoding;
mod frame;
mod layout;
mod liveness;
mod object_file;
mod occupancy;
mod opcodes;
mod operand;
mod placement;
mod select;

use tribunal_ir::{Callee, DataId, FuncId, Module};

use crate::batch::in_batches;
use crate::convention::Conventions;
use crate::{Backend, CompileError};
use assembler::Assembler;
use batch::Batch;
use layout::Layout;
use liveness::Liveness;
use select::Selection;

/// The backend that generates x86-64 code directly.
pub struct X64;

/// What [`X64::compile_part`] makes of a few functions.
#[doc(hidden)]
pub struct X64Part(Batch);

impl X64 {
    /// Compiles some consecutive functions of a module that is never whole. Their calls go by the
    /// whole's ids, and their data by the part's own.
    ///
    /// It gives nothing if they make a tail call or take a function's address, since that changes
    /// how the functions of other parts are called.
    #[doc(hidden)]
    pub fn compile_part(&self, part: &Module) -> Option<X64Part> {
        let conventions = Conventions::new(part);
        (conventions.are_all_system_v())
            .then(|| X64Part(compile_batch(part, part.functions.keys(), &conventions)))
    }

    /// The object that [`compile`](Backend::compile) gives for the whole. The `outline` is that
    /// without its functions' bodies, and each part comes with the ids that its data has there.
    #[doc(hidden)]
    pub fn join(&self, outline: &Module, parts: Vec<(X64Part, Vec<DataId>)>) -> Vec<u8> {
        let batches = parts.into_iter().map(|(X64Part(mut batch), ids)| {
            batch.renumber_data(&ids);
            batch
        });
        object_file::write(outline, Batch::join(batches.collect()))
    }
}

impl Backend for X64 {
    fn compile(&self, module: &Module) -> Result<Vec<u8>, CompileError> {
        let conventions = Conventions::new(module);
        let compile = |ids: &[FuncId]| compile_batch(module, ids.iter().copied(), &conventions);
        let batches = in_batches(module, compile);
        Ok(object_file::write(module, Batch::join(batches)))
    }
}

fn compile_batch(
    module: &Module,
    ids: impl Iterator<Item = FuncId>,
    conventions: &Conventions,
) -> Batch {
    let mut assembler = Assembler::new();
    ids.for_each(|id| compile_function(module, id, conventions, &mut assembler));
    assembler.finish()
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
