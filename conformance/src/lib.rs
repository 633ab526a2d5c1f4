//! Tribunal's judges, verdicts, conformance suite and runner.
//!
//! A [`Trial`] puts one program before some [`Judge`]s. Each gives an [`Outcome`], and the
//! [`Verdict`] says who is wrong and how. A [`Case`] is a program with an [`Expectation`].
//!
//! ```
//! use tribunal_conformance::{Config, Ending, Judge, Limits, Optimisation, Standing, Trial};
//! use tribunal_frontend::{Language, Program};
//!
//! let config = Config::default();
//! let backends = [config.judge("cranelift")?, config.judge("x64")?];
//! let judges = Judge::at_levels(&backends, &Optimisation::LEVELS);
//!
//! let program = Program::new(Language::Rue, "answer.rue", "fn main() { 6 * 7 }");
//! let verdict = Trial::new(program, Limits::default())?.hear(&judges)?;
//! assert_eq!(verdict.reference().outcome.ending, Ending::Returned(42));
//! assert_eq!(verdict.standing(), Standing::Agrees);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A compiler that panics, hangs or refuses a valid program, and a program that crashes or hangs,
//! are outcomes. A [`JudgeError`] is a failure of the machine, and convicts nobody.

mod batch;
mod cases;
mod charge;
mod comparison;
pub mod compilers;
mod config;
mod containment;
mod decision_table;
mod document;
mod emulator;
mod exhibit;
mod gate;
mod judge;
mod judge_error;
mod limits;
mod optimisation;
mod outcome;
mod process;
mod reference;
mod runtime;
mod shared;
#[doc(hidden)]
pub mod text;
mod trial;
mod verdict;

pub use cases::{
    BlessError, Blessing, Case, CaseResult, Origin, Place, Section, Selection, Shard, ShardError,
    Status, bless, built_in_cases, case_file, load_cases, parse_cases, run_cases, sections,
};
pub use charge::{Charge, Report, Symptom};
pub use comparison::{Fault, Standing};
pub use config::{BackendError, Config};
pub use document::FileError;
pub use emulator::Machine;
pub use exhibit::{Exhibit, Foreign, Reading};
pub use judge::Judge;
pub use judge_error::JudgeError;
pub use limits::Limits;
pub use optimisation::Optimisation;
pub use outcome::{Ending, Expectation, ExpectedEnding, ExpectedError, Outcome};
pub use process::{interrupt, is_interrupted};
pub use reference::Reference;
pub use trial::Trial;
pub use verdict::{OddOneOut, Testimony, Verdict};
#[doc(hidden)]
pub use {
    charge::halving_runs, compilers::cranelift::listings, containment::catch,
    emulator::host_extensions, judge::split_spec,
};
