//! The optimiser. Each pass keeps a program's result, its output, its traps, and their order.
//!
//! Between passes a function is *tidy*: all its blocks are reachable, and are numbered in reverse
//! postorder. A walk over them by number therefore meets each definition before its uses.

mod accumulators;
mod arguments;
mod constants;
mod control_flow;
mod dead_code;
mod divisions;
mod entry_condition;
mod final_values;
mod float_params;
mod if_conversion;
mod implied_conditions;
mod inline;
mod jump_threading;
mod loop_invariants;
mod partial_inline;
mod periodic_branches;
mod pure_calls;
mod ranges;
mod reassociation;
mod reciprocals;
mod recursion_depth;
mod replacements;
mod simple_loops;
mod simplify;
mod strength_reduction;
mod tail_loops;
mod unrolling;
mod value_numbering;

use rayon::prelude::*;

use crate::analysis::Cfg;
use crate::verify::verify_bodies;
use crate::{FuncId, Function, Module, Value, VerifyError};

crate::keywords! {
    /// One step of the optimiser. Any list of passes is valid, in any order.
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
        /// Makes divisions unsigned where no operand can be negative.
        Ranges = "ranges",
        /// Has a quotient and its remainder share a division, and tests for a multiple without one.
        Divisions = "divisions",
        /// Decides a comparison by the branches that lead to it.
        ImpliedConditions = "implied-conditions",
        /// Reorders the terms of sums in loops.
        Reassociation = "reassociation",
        /// Replaces a short loop by a copy for each of its turns.
        Unrolling = "unrolling",
        /// Copies the blocks between an edge and a branch that the edge decides.
        JumpThreading = "jump-threading",
        /// Multiplies in place of dividing by a constant, where the dividend is known to be small.
        Reciprocals = "reciprocals",
        /// Makes one of two equal calls of a pure function.
        PureCalls = "pure-calls",
        /// Gives a product of a loop's counter a counter of its own.
        StrengthReduction = "strength-reduction",
        /// Makes a float of a block's parameter that is only read as one.
        FloatParams = "float-params",
        /// Works out what a loop that only sums polynomials ends with.
        FinalValues = "final-values",
    }
}

/// The passes of `-O1`.
pub const PIPELINE: &[Pass] = &[
    // Functions are made small first, so that the inliner sees their true size.
    Pass::Simplify,
    Pass::DeadCode,
    Pass::ControlFlow,
    Pass::TailLoops,
    Pass::PureCalls,
    Pass::Inline,
    Pass::Constants,
    Pass::ControlFlow,
    Pass::ValueNumbering,
    Pass::Simplify,
    Pass::Ranges,
    Pass::ValueNumbering,
    Pass::ImpliedConditions,
    Pass::DeadCode,
    Pass::FloatParams,
    Pass::Divisions,
    Pass::Reciprocals,
    Pass::Reassociation,
    Pass::LoopInvariants,
    Pass::FinalValues,
    Pass::StrengthReduction,
    Pass::ControlFlow,
    Pass::JumpThreading,
    Pass::IfConversion,
    Pass::ControlFlow,
    Pass::Unrolling,
    Pass::DeadCode,
];

impl Pass {
    fn takes_module(self) -> bool {
        matches!(self, Self::Inline | Self::PureCalls)
    }

    /// Gives the functions that the pass has changed.
    fn run(self, module: &mut Module) -> Vec<FuncId> {
        match self {
            Self::Inline => inline::run(module),
            Self::PureCalls => pure_calls::run(module),
            _ => for_each_function(module, |id, function| self.run_on(id, function)),
        }
    }

    fn run_on(self, id: FuncId, function: &mut Function) -> bool {
        match self {
            Self::Inline | Self::PureCalls => unreachable!("`{self}` takes the whole module"),
            Self::TailLoops => tail_loops::run(id, function),
            Self::Constants => constants::run(function),
            Self::Simplify => simplify::run(function),
            Self::ValueNumbering => compact_if(value_numbering::run(function), function),
            Self::DeadCode => dead_code::run(function),
            Self::ControlFlow => control_flow::run(function),
            Self::LoopInvariants => loop_invariants::run(function),
            Self::IfConversion => if_conversion::run(function),
            Self::Ranges => ranges::run(function),
            Self::Divisions => divisions::run(function),
            Self::ImpliedConditions => implied_conditions::run(function),
            Self::Reassociation => reassociation::run(function),
            Self::FinalValues => final_values::run(function),
            Self::Unrolling => unrolling::run(function),
            Self::JumpThreading => jump_threading::run(function),
            Self::Reciprocals => reciprocals::run(function),
            Self::FloatParams => float_params::run(function),
            Self::StrengthReduction => strength_reduction::run(function),
        }
    }
}

/// A pass that left a module malformed, which is a fault in the pass.
#[derive(Clone, Debug, thiserror::Error)]
#[error("the pass `{pass}` made invalid IR: {error}")]
pub struct PassError {
    /// The pass.
    pub pass: Pass,
    /// What the verifier found after it.
    pub error: VerifyError,
}

/// Runs `passes` over a verified module. A large one is spread over the current rayon pool.
pub fn optimise(module: &mut Module, passes: &[Pass]) {
    prepare(module, passes);
    // A function goes through as many passes as it can while it is in the cache.
    for run in passes.chunk_by(|a, b| !a.takes_module() && !b.takes_module()) {
        match run {
            [pass] => pass.run(module),
            _ => for_each_function(module, |id, function| {
                (run.iter()).fold(false, |changed, pass| changed | pass.run_on(id, function))
            }),
        };
    }
}

/// Like [`optimise`], but verifies a function after each pass that changes it.
pub fn optimise_verified(module: &mut Module, passes: &[Pass]) -> Result<(), PassError> {
    prepare(module, passes);
    for (index, &pass) in passes.iter().enumerate() {
        let mut changed = pass.run(module);
        // A pass may be wrong about that too, and no backend must get the blame.
        if index + 1 == passes.len() {
            changed = module.functions.keys().collect();
        }
        verify_bodies(module, &changed).map_err(|error| PassError { pass, error })?;
    }
    Ok(())
}

fn prepare(module: &mut Module, passes: &[Pass]) {
    if !passes.is_empty() {
        for_each_function(module, |_, function| tidy_if(true, function));
    }
}

/// Gives the functions that `pass` says it has changed.
fn for_each_function(
    module: &mut Module,
    pass: impl Fn(FuncId, &mut Function) -> bool + Sync,
) -> Vec<FuncId> {
    /// Fewer values than this take less time than waking another thread.
    const WORTH_SHARING: usize = 8192;
    let size: usize = module
        .functions
        .values()
        .map(|function| function.values.len())
        .sum();
    let run = |(id, function)| pass(id, function).then_some(id);
    if size < WORTH_SHARING {
        return module.functions.iter_mut().filter_map(run).collect();
    }
    let functions: Vec<_> = module.functions.iter_mut().collect();
    functions.into_par_iter().filter_map(run).collect()
}

/// Whether passes that copy code or add to it are worth their time. A larger function is unlikely to
/// spend its own time in any one place.
fn is_worth_growing(function: &Function) -> bool {
    function.values.len() <= 2000
}

/// What a short list has for `value`.
fn lookup<T: Copy>(entries: &[(Value, T)], value: Value) -> Option<T> {
    entries
        .iter()
        .find_map(|&(key, entry)| (key == value).then_some(entry))
}

fn has_cycles(function: &Function) -> bool {
    let mut blocks = function.blocks.iter();
    blocks.any(|(block, data)| data.terminator.edges().iter().any(|it| it.block <= block))
}

/// Makes `function` tidy again if its edges have `changed`, and passes that answer on.
fn tidy_if(changed: bool, function: &mut Function) -> bool {
    if changed {
        let cfg = Cfg::new(function);
        function.reorder_blocks(cfg.order());
    }
    changed
}

/// Drops the values that no block lists, if `function` has `changed` and they are many, and passes
/// that answer on. In a large function they crowd the others out of the cache.
fn compact_if(changed: bool, function: &mut Function) -> bool {
    if changed && !is_worth_growing(function) {
        let blocks = function.blocks.values();
        let listed: usize = blocks.map(|it| it.params.len() + it.body.len()).sum();
        if 3 * listed < 2 * function.values.len() {
            function.renumber(&Vec::from_iter(function.blocks.keys()));
        }
    }
    changed
}
