//! Tribunal's program generators, reducer and fuzzing campaigns.

mod choices;
mod features;
mod ir;
mod reduce;
mod source;

pub use choices::{Choices, seed_bytes};
pub use features::{Feature, Features, GeneratorOptions, UnknownFeature};
pub use ir::{ReducibleModule, generate_module};
pub use reduce::{Reducible, Reduction, reduce};
pub use source::{Expected, ReadError, SourceProgram};
