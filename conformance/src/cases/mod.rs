//! Cases: where they come from, which are chosen, and what passing means.

mod bless;
mod built_in;
mod clif;
mod file;
mod result;
mod selection;
mod walk;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tribunal_frontend::Program;
use tribunal_frontend::clif::TestFile;

use crate::Expectation;
pub use bless::{BlessError, Blessing, bless};
pub(crate) use built_in::simplest_program;
pub use built_in::{Section, built_in_cases, sections};
pub use file::{case_file, parse_cases};
pub use result::{CaseResult, Status, run_cases};
pub use selection::{Selection, Shard, ShardError};
pub use walk::load_cases;

/// A program, and what it should do.
#[derive(Clone, Debug)]
pub struct Case {
    /// Its file without the extension, and its name: `rue/arithmetic: remainder of a negative`.
    pub id: String,
    /// Its name, unique in its file.
    pub name: String,
    /// Where it was read from.
    pub origin: Origin,
    /// The program.
    pub program: Program,
    /// What it should do. Without one, the judges have to agree.
    pub expectation: Option<Expectation>,
    /// The [`Section`]s that it tests.
    pub spec: Vec<String>,
    /// Whether it rests on a ruling of Tribunal's and not on the specification alone.
    pub is_ruling: bool,
    /// The backends that are expected to fail it.
    pub fails_on: Vec<String>,
    /// For a backend's name, the settings that it gets unless its options choose others.
    pub settings: BTreeMap<String, Vec<String>>,
    /// The registered faults of Cranelift that it is expected to fail by.
    pub known_faults: Vec<String>,
    /// For one function of a `.clif` file, what is run. The program is then this, printed.
    pub test_file: Option<Arc<TestFile>>,
}

/// Where a [`Case`] was read from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The suite inside the library.
    BuiltIn,
    /// A case file.
    CaseFile(PathBuf),
    /// A plain source file, or a `.clif` file.
    Source(PathBuf),
}

impl Origin {
    /// The file on disk.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::BuiltIn => None,
            Self::CaseFile(path) | Self::Source(path) => Some(path),
        }
    }
}
