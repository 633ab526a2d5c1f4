//! CLIF as a foreign program.

use std::fmt;
use std::sync::{Arc, OnceLock};

use cranelift_codegen::ir::{Endianness, Function};
use tribunal_frontend::clif::{TargetLine, TestFile};
use tribunal_frontend::{Language, Program};
use tribunal_ir::Module;

use super::{Exhibit, Foreign, Reading};
use crate::Ending;
use crate::containment::{Stage, catch};

/// A driver, and the functions that it calls.
pub(crate) type Driven = (Module, Vec<Function>);

pub(crate) struct Clif {
    pub(crate) file: Arc<TestFile>,
    driven: OnceLock<Arc<Driven>>,
}

impl Clif {
    fn new(file: Arc<TestFile>) -> Arc<Self> {
        let driven = OnceLock::new();
        Arc::new(Self { file, driven })
    }

    /// Made once, for all the settings that leave the file's meaning as it is.
    pub(crate) fn driven(&self, reading: Reading) -> Arc<Driven> {
        match reading.opens_nans {
            true => self.file.without_canonical_nans().driver().into(),
            false => Arc::clone(self.driven.get_or_init(|| self.file.driver().into())),
        }
    }
}

pub(super) fn parse(program: &Program) -> Stage<Arc<dyn Foreign>> {
    let file = catch(|| TestFile::parse(program).map_err(Ending::Diagnosed)).flatten()?;
    Ok(Clif::new(file.into()))
}

/// A file that is only for big-endian targets expects what they do.
pub(crate) fn byte_order(file: &TestFile) -> Endianness {
    let is_big =
        |target: &TargetLine| target.is_for("s390x") || target.architecture.ends_with("be");
    match !file.targets.is_empty() && file.targets.iter().all(is_big) {
        true => Endianness::Big,
        false => Endianness::Little,
    }
}

impl Foreign for Clif {
    fn language(&self) -> Language {
        Language::Clif
    }

    fn reading(&self) -> Reading {
        Reading {
            is_big_endian: byte_order(&self.file) == Endianness::Big,
            opens_nans: false,
        }
    }

    fn lower(&self, reading: Reading) -> Result<Module, String> {
        let order = match reading.is_big_endian {
            true => Endianness::Big,
            false => Endianness::Little,
        };
        let lowered = match reading.opens_nans {
            true => self.file.without_canonical_nans().lower(order),
            false => self.file.lower(order),
        };
        lowered.map_err(|error| error.to_string())
    }
}

impl fmt::Display for Clif {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.file.fmt(f)
    }
}

impl Exhibit {
    /// The test file, if it is valid CLIF.
    pub fn test_file(&self) -> Option<&Arc<TestFile>> {
        self.foreign::<Clif>().map(|clif| &clif.file)
    }
}

impl From<Arc<TestFile>> for Exhibit {
    fn from(file: Arc<TestFile>) -> Self {
        Self::Foreign(Clif::new(file))
    }
}

impl From<TestFile> for Exhibit {
    fn from(file: TestFile) -> Self {
        Arc::new(file).into()
    }
}
