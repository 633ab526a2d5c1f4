//! Has Cranelift compile one function, and keeps what the object needs of the result.

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{ExternalName, TrapCode};
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{CodegenError, CompiledCode, Context, FinalizedRelocTarget};
use cranelift_module::{FuncId, ModuleReloc, ModuleRelocTarget};

use crate::CompileError;

#[derive(Clone)]
pub(super) struct Code {
    pub(super) id: FuncId,
    pub(super) alignment: u64,
    pub(super) bytes: Vec<u8>,
    pub(super) relocations: Vec<ModuleReloc>,
    /// The offsets at which a signal is a trap.
    pub(super) traps: Vec<(u32, TrapCode)>,
}

/// Compiles the function in `context`, which errors call `name`.
pub(super) fn compile<'a>(
    context: &'a mut Context,
    isa: &dyn TargetIsa,
    name: &str,
) -> Result<&'a CompiledCode, CompileError> {
    let compiled = context.compile(isa, &mut ControlPlane::default());
    compiled.map_err(|failure| match failure.inner {
        error @ (CodegenError::Unsupported(_)
        | CodegenError::ImplLimitExceeded
        | CodegenError::CodeTooLarge) => CompileError::unsupported(format!("in `{name}`: {error}")),
        error => CompileError::new(format!("in `{name}`: {error:?}")),
    })
}

impl Code {
    /// What `context` has just compiled. `resolve` gives the symbol for a name in the function,
    /// unless its user names are the object's own numbers.
    pub(super) fn new(
        id: FuncId,
        context: &Context,
        resolve: impl Fn(&ExternalName) -> Result<Option<FuncId>, CompileError>,
    ) -> Result<Self, CompileError> {
        let compiled = context.compiled_code().expect("it has just compiled");
        let buffer = &compiled.buffer;
        let relocations = buffer.relocs().iter().map(|relocation| {
            let callee = match &relocation.target {
                FinalizedRelocTarget::ExternalName(name) => resolve(name)?,
                FinalizedRelocTarget::Func(_) => None,
            };
            Ok(match callee {
                None => ModuleReloc::from_mach_reloc(relocation, &context.func, id),
                Some(callee) => ModuleReloc {
                    offset: relocation.offset,
                    kind: relocation.kind,
                    name: ModuleRelocTarget::from(callee),
                    addend: relocation.addend,
                },
            })
        });
        Ok(Self {
            id,
            alignment: buffer.alignment.into(),
            bytes: buffer.data().to_vec(),
            relocations: relocations.collect::<Result<_, CompileError>>()?,
            traps: (buffer.traps().iter())
                .map(|trap| (trap.offset, trap.code))
                .collect(),
        })
    }
}
