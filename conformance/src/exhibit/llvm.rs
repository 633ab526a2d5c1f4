//! LLVM IR as a foreign program.

use std::fmt;
use std::sync::Arc;

use tribunal_frontend::llvm::{Module, ReadError};
use tribunal_frontend::{Language, Program};

use super::{Exhibit, Foreign, Reading};
use crate::Ending;
use crate::containment::{Stage, catch};

pub(crate) struct LlvmFile {
    pub(crate) module: Arc<Module>,
    /// The text that it was read from, which may have attributes and metadata that the module lacks.
    pub(crate) as_written: Option<String>,
}

pub(super) fn parse(program: &Program) -> Stage<Arc<dyn Foreign>> {
    let module = catch(|| Module::parse(program))?.map_err(|error| match error {
        ReadError::Invalid(errors) => Ending::Diagnosed(errors),
        ReadError::Uncovered(errors) => Ending::Unsupported(format!(
            "{}, in line {}",
            errors.first().message,
            errors.first().line
        )),
    })?;
    Ok(Arc::new(LlvmFile {
        module: module.into(),
        as_written: Some(program.text.clone()),
    }))
}

impl Foreign for LlvmFile {
    fn language(&self) -> Language {
        Language::Llvm
    }

    fn reading(&self) -> Reading {
        Reading {
            is_big_endian: self.module.is_big_endian(),
            ..Reading::default()
        }
    }

    fn lower(&self, reading: Reading) -> Result<tribunal_ir::Module, String> {
        self.module.lower(reading.is_big_endian)
    }
}

impl fmt::Display for LlvmFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.as_written {
            Some(text) => f.write_str(text),
            None => self.module.fmt(f),
        }
    }
}

impl Exhibit {
    /// The module, if it is valid LLVM IR.
    pub fn llvm_module(&self) -> Option<&Arc<Module>> {
        self.foreign::<LlvmFile>().map(|it| &it.module)
    }
}

impl From<Arc<Module>> for Exhibit {
    fn from(module: Arc<Module>) -> Self {
        Self::Foreign(Arc::new(LlvmFile {
            module,
            as_written: None,
        }))
    }
}
