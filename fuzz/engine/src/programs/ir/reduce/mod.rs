//! Reduces IR modules.
//!
//! An edit is free to break the module or change its meaning. The result is tidied, and is offered
//! only if it verifies, ends, and relies on nothing unspecified.

mod control;
mod edits;
mod functions;
mod loops;
mod measure;
mod replay;
mod retype;
#[cfg(test)]
mod tests;
mod tidy;
mod trace;
mod values;

use std::fmt;
use std::sync::OnceLock;

use tribunal_ir::interp::{self, Ending, Limits};
use tribunal_ir::{Block, FuncId, Module, Value};

use crate::programs::reduce::Reducible;
use edits::{Change, Edit, Pass};
use measure::Measure;
use trace::{Trace, Visit};
pub(crate) use trace::{computes_any, computes_nan};

/// The steps that a candidate may take beyond twice those of the module that it comes from.
const SPARE_STEPS: u64 = 2000;

/// The most steps of a module that is to be reduced.
const MOST_STEPS: u64 = 1 << 32;

/// A value of some function.
type Site = (FuncId, Value);

/// A block of some function.
type Place = (FuncId, Block);

/// A module in the form that [`try_reduce`](crate::programs::reduce::try_reduce) takes.
pub(crate) struct ReducibleModule {
    module: Module,
    /// The fuel for an edit of it. It never grows, or a reduction could double it at each step.
    allowance: u64,
    /// Whether constants are left as they are, which saves most of the tests.
    is_rough: bool,
    trace: OnceLock<Trace>,
    uncalled: OnceLock<Vec<FuncId>>,
}

impl ReducibleModule {
    /// Takes a module, unless it is invalid, does not finish, or relies on something unspecified.
    pub(crate) fn new(module: Module) -> Option<Self> {
        Self::checked(module, MOST_STEPS, false)
    }

    /// The same module, to be reduced only as far as its shape goes.
    pub(crate) fn rough(self) -> Self {
        Self {
            is_rough: true,
            ..self
        }
    }

    /// The module.
    pub(crate) fn module(&self) -> &Module {
        &self.module
    }

    fn checked(module: Module, fuel: u64, is_rough: bool) -> Option<Self> {
        tribunal_ir::verify(&module).ok()?;
        let limits = Limits::default().with_fuel(fuel);
        let run = interp::run(&module, limits, &mut std::io::sink()).ok()?;
        let finished = matches!(run.ending, Ending::Returned(_) | Ending::Trapped(_));
        (finished && !interp::relies_on_unspecified(&module, limits)).then(|| Self {
            module,
            allowance: fuel.min(2 * run.steps + SPARE_STEPS),
            is_rough,
            trace: OnceLock::new(),
            uncalled: OnceLock::new(),
        })
    }

    fn trace(&self) -> &Trace {
        self.trace.get_or_init(|| Trace::record(&self.module))
    }

    fn uncalled(&self) -> &[FuncId] {
        self.uncalled
            .get_or_init(|| tidy::uncalled_functions(&self.module))
    }

    fn changed(&self, change: &Change) -> Option<Module> {
        let mut module = self.module.clone();
        let copy = &mut module;
        match *change {
            Change::Replay => return Some(replay::replay(&self.module, self.trace())),
            Change::KeepUncalled(_) => {}
            Change::StartAt(id, visit) => functions::start_at(copy, id, self.trace(), visit)?,
            Change::ShowParam(site @ (id, _)) => {
                control::return_at(copy, site, None);
                functions::start_at(copy, id, self.trace(), Visit::First)?
            }
            Change::Inline(site) => functions::inline(copy, site)?,
            Change::DropParams(id, ref run) => functions::drop_params(copy, id, run.clone()),
            Change::CallDirectly(id) => functions::call_directly(copy, id),
            Change::CallPlainly(place) => functions::call_plainly(copy, place),
            Change::TailCallFromMain(place, visit) => {
                functions::tail_call_from_main(copy, place, self.trace(), visit)?
            }
            Change::Follow(place, edge) => control::follow(copy, place, edge),
            Change::BranchOn(place, value, negated) => {
                control::branch_on(copy, place, value, negated)
            }
            Change::Speculate(place, edge) => control::speculate(copy, place, edge),
            Change::DropKey(place, key) => control::drop_key(copy, place, key),
            Change::Merge(ref places) => places.iter().for_each(|&at| control::merge(copy, at)),
            Change::ReturnAt(site, ref instead) => control::return_at(copy, site, instead.clone()),
            Change::Leave(place) => control::leave(copy, place),
            Change::Unroll(place, visit) => loops::unroll(copy, place, self.trace(), visit)?,
            Change::Isolate(place, shown) => loops::isolate(copy, place, shown, self.trace())?,
            Change::Bypass(ref sites) => values::bypass(copy, sites),
            Change::Delete(ref sites) => values::delete(copy, sites),
            Change::Freeze(ref sites, visit) => values::freeze(copy, sites, self.trace(), visit),
            Change::Hide(ref sites) => values::hide(copy, sites, self.trace()),
            Change::AllocateOnStack(site) => values::allocate_on_stack(copy, site)?,
            Change::Replace(site, other) => values::replace(copy, site, other),
            Change::Rewrite((id, value), ref inst) => {
                copy.functions[id].values[value].inst = inst.clone();
            }
            Change::Retype(retyping) => retyping.apply(copy),
            Change::Data(id, ref items) => copy.data[id].items = items.clone(),
            Change::Slot(id, slot, size) => copy.functions[id].slots[slot] = size,
        }
        Some(module)
    }
}

impl fmt::Display for ReducibleModule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.module.fmt(formatter)
    }
}

impl Reducible for ReducibleModule {
    type Pass = Pass;
    type Edit = Edit;
    type Measure = Measure;

    const PASSES: &'static [Pass] = Pass::ORDER;

    fn measure(&self) -> Measure {
        Measure::of(&self.module)
    }

    fn edits(&self, pass: Pass) -> Vec<Edit> {
        match pass {
            Pass::Constants if self.is_rough => Vec::new(),
            _ => pass.edits(&self.module),
        }
    }

    fn apply(&self, edit: &Edit) -> Option<Self> {
        let mut module = self.changed(&edit.change)?;
        if !edit.keeps_dead_code {
            module
                .functions
                .values_mut()
                .for_each(tidy::remove_dead_code);
        }
        let kept = match &edit.change {
            Change::Replay => &[][..],
            Change::KeepUncalled(kept) => kept,
            _ => self.uncalled(),
        };
        tidy::tidy(&mut module, kept);
        // The driver compares the measures too, but only after the runs that this saves.
        if Measure::of(&module) >= self.measure() {
            return None;
        }
        Self::checked(module, self.allowance, self.is_rough)
    }
}
