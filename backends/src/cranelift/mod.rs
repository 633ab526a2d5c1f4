//! The Cranelift backend.
//!
//! It hands each shape over as it is, and adds a guard only where Cranelift's meaning differs from
//! the IR's. A guard that is not needed would hide the very faults that Tribunal looks for.

mod arithmetic;
mod declarations;
mod run_test;
mod settings;
mod translate;

use std::fmt::Write;

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_module::{Module as _, ModuleReloc};
use tribunal_ir::{FuncId, Module};

use crate::batch::in_batches;
use crate::{Backend, CompileError, SpecError};
use declarations::Declarations;

/// The backend that compiles with [Cranelift](https://cranelift.dev).
#[derive(Clone)]
pub struct Cranelift {
    isa: OwnedTargetIsa,
    options: String,
}

struct Compiled {
    id: FuncId,
    alignment: u64,
    code: Vec<u8>,
    relocations: Vec<ModuleReloc>,
}

impl Cranelift {
    /// The version of Cranelift that is built in.
    pub const VERSION: &str = cranelift_codegen::VERSION;

    /// Takes any of Cranelift's shared or x86 settings, as in `opt_level=none,has_avx=false`.
    ///
    /// By default it optimises for speed, uses the host's extensions, and skips its own verifier.
    pub fn new(options: &str) -> Result<Self, SpecError> {
        Ok(Self {
            isa: settings::isa(options)?,
            options: options.to_owned(),
        })
    }

    /// The options that it was made from.
    pub fn options(&self) -> &str {
        &self.options
    }

    /// The module as Cranelift is given it, in Cranelift's text form.
    pub fn clif(&self, module: &Module) -> Result<String, CompileError> {
        let declarations = Declarations::new(self.isa.clone(), module)?;
        let mut text = String::new();
        for (id, function) in &module.functions {
            let gap = if text.is_empty() { "" } else { "\n" };
            let clif = translate::function(module, id, &declarations);
            _ = write!(text, "{gap}; {}\n{}", function.name, clif.display());
        }
        Ok(text)
    }

    /// The module as a file for Cranelift's `clif-util test`, with these settings and a `; run:`
    /// line that expects `main` to return `expected`. Without that, the line prints the result.
    ///
    /// The test runner has no data, and each routine of the runtime becomes one that traps.
    pub fn run_test(&self, module: &Module, expected: Option<i64>) -> Result<String, CompileError> {
        let declarations = Declarations::new(self.isa.clone(), module)?;
        Ok(run_test::write(&*self.isa, module, &declarations, expected))
    }

    fn compile_batch(
        &self,
        module: &Module,
        batch: &[FuncId],
        declarations: &Declarations,
    ) -> Result<Vec<Compiled>, CompileError> {
        let mut context = Context::new();
        let compile = |&id: &FuncId| {
            context.clear();
            context.func = translate::function(module, id, declarations);
            if let Err(failure) = context.compile(&*self.isa, &mut ControlPlane::default()) {
                let name = &module.functions[id].name;
                return Err(CompileError::new(format!(
                    "in `{name}`: {:?}",
                    failure.inner
                )));
            }
            let buffer = &context
                .compiled_code()
                .expect("it has just compiled")
                .buffer;
            let relocation = |reloc| {
                ModuleReloc::from_mach_reloc(reloc, &context.func, declarations.function(id))
            };
            Ok(Compiled {
                id,
                alignment: buffer.alignment.into(),
                code: buffer.data().to_vec(),
                relocations: buffer.relocs().iter().map(relocation).collect(),
            })
        };
        batch.iter().map(compile).collect()
    }
}

impl Backend for Cranelift {
    fn as_cranelift(&self) -> Option<&Cranelift> {
        Some(self)
    }

    fn compile(&self, module: &Module) -> Result<Vec<u8>, CompileError> {
        let mut declarations = Declarations::new(self.isa.clone(), module)?;
        for batch in in_batches(module, |batch| {
            self.compile_batch(module, batch, &declarations)
        }) {
            for Compiled {
                id,
                alignment,
                code,
                relocations,
            } in batch?
            {
                let id = declarations.function(id);
                (declarations
                    .object
                    .define_function_bytes(id, alignment, &code, &relocations))
                .map_err(CompileError::new)?;
            }
        }
        declarations
            .object
            .finish()
            .emit()
            .map_err(CompileError::new)
    }
}
