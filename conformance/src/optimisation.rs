//! How much of Tribunal's optimiser stands before a judge.

use std::fmt;

use tribunal_ir::opt::{PIPELINE, Pass};

/// Which of Tribunal's own passes run before a judge sees the IR.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Optimisation {
    /// `-O0`.
    #[default]
    None,
    /// `-O1`.
    Full,
    /// These, in order.
    Passes(Vec<Pass>),
}

impl Optimisation {
    /// `-O0` and `-O1`.
    pub const LEVELS: [Self; 2] = [Self::None, Self::Full];

    /// The passes to run.
    pub fn passes(&self) -> &[Pass] {
        match self {
            Self::None => &[],
            Self::Full => PIPELINE,
            Self::Passes(passes) => passes,
        }
    }

    /// What a judge is given behind it, in words, if that is not the IR as it was lowered.
    pub fn in_words(&self) -> Option<String> {
        Some(match self.passes() {
            [] => return None,
            _ if *self == Self::Full => "on optimised IR".to_owned(),
            [pass] => format!("on IR after the pass {}", pass.name()),
            all @ [.., last] => {
                format!("on IR after {} passes, the last {}", all.len(), last.name())
            }
        })
    }
}

/// The option that selects it on the command line.
impl fmt::Display for Optimisation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.passes() {
            _ if *self == Self::Full => f.write_str("-O1"),
            [] => f.write_str("-O0"),
            passes => {
                let names: Vec<_> = passes.iter().map(|pass| pass.name()).collect();
                write!(f, "--passes {}", names.join(","))
            }
        }
    }
}
