//! The values that a module computes when it is interpreted.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use tribunal_ir::interp::{self, Limits};
use tribunal_ir::{Function, Module};

use super::Site;

/// A run that computes more values than this, or takes more steps, is known only that far.
const MOST_EVENTS: usize = 1 << 19;

/// Which of the times that a value is computed.
#[derive(Clone, Copy)]
pub(super) enum Visit {
    First,
    Last,
}

pub(super) struct Trace {
    /// Each value with its bits, in the order of the run. Constants are left out.
    pub(super) events: Vec<(Site, i64)>,
    first_and_last: FxHashMap<Site, [i64; 2]>,
}

impl Trace {
    pub(super) fn record(module: &Module) -> Self {
        let (mut events, mut first_and_last) = (Vec::new(), FxHashMap::default());
        let limits = Limits::default().with_fuel(MOST_EVENTS as u64);
        interp::trace(module, limits, |site, bits| {
            if events.len() < MOST_EVENTS {
                events.push((site, bits));
                first_and_last.entry(site).or_insert([bits; 2])[Visit::Last as usize] = bits;
            }
        });
        Self {
            events,
            first_and_last,
        }
    }

    /// The bits of a value, if the run computes it.
    pub(super) fn bits(&self, site: Site, visit: Visit) -> Option<i64> {
        Some(self.first_and_last.get(&site)?[visit as usize])
    }

    /// The same for a value of `function` that may be a constant.
    pub(super) fn operand_bits(
        &self,
        function: &Function,
        site @ (_, value): Site,
        visit: Visit,
    ) -> Option<i64> {
        function.constant(value).or_else(|| self.bits(site, visit))
    }
}

/// Whether any value in the run of `module` is a NaN, constants aside.
pub(crate) fn computes_nan(module: &Module) -> bool {
    let mut events = Trace::record(module).events.into_iter();
    events.any(|((id, value), bits)| {
        let ty = module.functions[id].ty(value);
        ty.is_float() && ty.float_from_bits(bits).is_nan()
    })
}

/// Whether the run of `module` works out one of these `magnitudes`, with either sign.
pub(crate) fn computes_any(module: &Module, magnitudes: &BTreeSet<u64>) -> bool {
    let mut events = Trace::record(module).events.into_iter();
    events.any(|(_, bits)| magnitudes.contains(&bits.unsigned_abs()))
}
