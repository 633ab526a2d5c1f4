//! The optimiser. Each pass keeps a program's result, its output, its traps, and their order.
//!
//! Between passes a function is *tidy*: all its blocks are reachable, and are numbered in reverse
//! postorder. A walk over them by number therefore meets each definition before its uses.

mod constants;
mod control_flow;
mod dead_code;
mod if_conversion;
mod inline;
mod loop_invariants;
mod replacements;
mod simplify;
mod tail_loops;
mod value_numbering;

use rayon::prelude::*;

use crate::analysis::Cfg;
use crate::{FuncId, Function, Module, VerifyError, verify};

crate::keywords! {
    /// One step of the optimiser. Any list of passes is valid, in any order.
    #[non_exhaustive]
    Pass {
        /// Propagates constants, and decides the branches that depend on them.
        Constants = "constants",
        /// Applies algebraic identities.
        Simplify = "simplify",
        /// Computes each expression once.
        ValueNumbering = "value-numbering",
        /// Removes instructions and block parameters that nothing needs.
        DeadCode = "dead-code",
        /// Merges blocks, skips empty ones, and removes parameters with only one value.
        ControlFlow = "control-flow",
        /// Replaces calls of small functions with their bodies.
        Inline = "inline",
        /// Turns a function's calls of itself in tail position into a loop.
        TailLoops = "tail-loops",
        /// Moves computations out of the loops that do not change them.
        LoopInvariants = "loop-invariants",
        /// Turns short branches into selections.
        IfConversion = "if-conversion",
    }
}

/// The passes of `-O1`.
pub const PIPELINE: &[Pass] = &[
    // Functions are made small first, so that the inliner sees their true size.
    Pass::Simplify,
    Pass::DeadCode,
    Pass::ControlFlow,
    Pass::TailLoops,
    Pass::Inline,
    Pass::Constants,
    Pass::ControlFlow,
    Pass::ValueNumbering,
    Pass::Simplify,
    Pass::ValueNumbering,
    Pass::DeadCode,
    Pass::LoopInvariants,
    Pass::ControlFlow,
    Pass::IfConversion,
    Pass::ControlFlow,
    Pass::DeadCode,
];

impl Pass {
    /// Whether the pass changed anything.
    fn run(self, module: &mut Module) -> bool {
        let pass: fn(&mut Function) -> bool = match self {
            Self::Inline => return inline::run(module),
            Self::TailLoops => return for_each_function(module, tail_loops::run),
            Self::Constants => constants::run,
            Self::Simplify => simplify::run,
            Self::ValueNumbering => value_numbering::run,
            Self::DeadCode => dead_code::run,
            Self::ControlFlow => control_flow::run,
            Self::LoopInvariants => loop_invariants::run,
            Self::IfConversion => if_conversion::run,
        };
        for_each_function(module, |_, function| pass(function))
    }
}

/// A pass that left a module malformed, which is a fault in the pass.
#[derive(Clone, Debug, thiserror::Error)]
#[error("the pass `{pass}` made invalid IR: {error}")]
#[non_exhaustive]
pub struct PassError {
    /// The pass.
    pub pass: Pass,
    /// What the verifier found after it.
    pub error: VerifyError,
}

/// Runs `passes` over a verified module. A large one is spread over the current rayon pool.
pub fn optimise(module: &mut Module, passes: &[Pass]) {
    prepare(module, passes);
    for pass in passes {
        pass.run(module);
    }
}

/// Like [`optimise`], but verifies the module after each pass that changes it.
pub fn optimise_verified(module: &mut Module, passes: &[Pass]) -> Result<(), PassError> {
    prepare(module, passes);
    for &pass in passes {
        if pass.run(module) {
            verify(module).map_err(|error| PassError { pass, error })?;
        }
    }
    Ok(())
}

fn prepare(module: &mut Module, passes: &[Pass]) {
    if !passes.is_empty() {
        for_each_function(module, |_, function| tidy_if(true, function));
    }
}

fn for_each_function(
    module: &mut Module,
    pass: impl Fn(FuncId, &mut Function) -> bool + Sync,
) -> bool {
    /// Fewer values than this take less time than waking another thread.
    const WORTH_SHARING: usize = 8192;
    let size: usize = module
        .functions
        .values()
        .map(|function| function.values.len())
        .sum();
    let run = |(id, function)| pass(id, function);
    if size < WORTH_SHARING {
        return module
            .functions
            .iter_mut()
            .map(run)
            .fold(false, |a, b| a | b);
    }
    let functions: Vec<_> = module.functions.iter_mut().collect();
    functions
        .into_par_iter()
        .map(run)
        .reduce(|| false, |a, b| a | b)
}

/// Makes `function` tidy again if its edges have `changed`, and passes that answer on.
fn tidy_if(changed: bool, function: &mut Function) -> bool {
    if changed {
        let cfg = Cfg::new(function);
        function.renumber(cfg.order());
    }
    changed
}
