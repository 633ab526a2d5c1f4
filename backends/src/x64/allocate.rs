//! Register allocation by priority, after Chow and Hennessy, "The Priority-Based Coloring Approach
//! to Register Allocation".
//!
//! Each bundle keeps one location for its whole life, and the bundles that loops use most choose
//! first. One that finds no register lives in the frame, where x86 instructions can use it directly.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use tribunal_ir::{Function, Value};

use super::abi::{CALLEE_SAVED, CALLER_SAVED, CALLER_SAVED_INTEGER, FLOAT};
use super::bundles::Bundles;
use super::layout::Layout;
use super::liveness::{Interval, Liveness, Position};
use super::occupancy::Occupancy;
use super::operand::{RCX, RDX, RSP, Reg, RegSet};

/// `rsp` is never allocated, so in the occupancy it can mark the calls.
const CALL_MARK: Reg = RSP;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Location {
    Register(Reg),
    /// The spill slot with this number.
    Spilled(u32),
}

#[derive(Default)]
pub(super) struct Allocation {
    /// Absent for a value that is folded or unused.
    pub(super) locations: PrimaryMap<Value, Option<Location>>,
    /// For each call, the caller-saved registers whose values outlast it.
    pub(super) saved_at: SecondaryMap<Value, RegSet>,
    /// The union of `saved_at`.
    pub(super) saved_at_calls: RegSet,
    /// For each block of the layout, the registers that its edges need.
    pub(super) live_out: Vec<RegSet>,
    pub(super) used: RegSet,
    pub(super) spill_slots: u32,
    pub(super) makes_calls: bool,
}

pub(super) fn allocate(function: &Function, layout: &Layout, mut liveness: Liveness) -> Allocation {
    let mut bundles = Bundles::new(function, layout, &mut liveness);
    let mut allocator = Allocator {
        liveness: &liveness,
        occupancy: Occupancy::new(liveness.end),
        allocation: Allocation::default(),
    };
    allocator.allocation.locations = vec![None; function.values.len()].into();
    allocator.reserve();
    let mut spilled = allocator.by_priority();
    spilled.retain(|&bundle| !allocator.assign_register(bundle));
    allocator.assign_spill_slots(spilled);
    allocator.note_saves();

    let mut allocation = allocator.allocation;
    let ends = liveness.blocks.iter().map(|block| block.end - 1);
    allocation.live_out = ends.map(|end| allocator.occupancy.at(end)).collect();
    for &value in &liveness.values {
        allocation.locations[value] = allocation.locations[bundles.root(value)];
    }
    allocation
}

struct Allocator<'a> {
    liveness: &'a Liveness,
    occupancy: Occupancy,
    allocation: Allocation,
}

impl<'a> Allocator<'a> {
    fn intervals(&self, bundle: Value) -> &'a [Interval] {
        let range = &self.liveness.ranges[bundle].intervals;
        &self.liveness.intervals[range.start as usize..range.end as usize]
    }

    fn reserve(&mut self) {
        for &(interval, registers) in &self.liveness.reserved {
            self.occupancy.take(interval, registers);
        }
        for call in &self.liveness.calls {
            let interval = Interval {
                start: call.position,
                end: call.position + 1,
            };
            self.occupancy.take(interval, RegSet::of(&[CALL_MARK]));
        }
    }

    /// Weight alone would starve brief temporaries, and weight for length would favour them over
    /// the variables of an inner loop. The square root lies between.
    fn by_priority(&self) -> Vec<Value> {
        let mut keys = Vec::with_capacity(self.liveness.values.len());
        for &bundle in &self.liveness.values {
            let length: u32 = self
                .intervals(bundle)
                .iter()
                .map(|interval| interval.end - interval.start)
                .sum();
            if length > 0 {
                let priority = self.liveness.ranges[bundle].weight / (length as f32).sqrt();
                // The bits of positive floats are in the order of their values.
                keys.push(u64::from(!priority.to_bits()) << 32 | u64::from(bundle.as_u32()));
            }
        }
        keys.sort_unstable();
        keys.into_iter()
            .map(|key| Value::from_u32(key as u32))
            .collect()
    }

    fn assign_register(&mut self, bundle: Value) -> bool {
        let Some(register) = self.choose_register(bundle) else {
            return false;
        };
        for &interval in self.intervals(bundle) {
            self.occupancy.take(interval, RegSet::EMPTY.with(register));
        }
        self.allocation.used = self.allocation.used.with(register);
        self.allocation.locations[bundle] = Some(Location::Register(register));
        true
    }

    fn choose_register(&self, bundle: Value) -> Option<Reg> {
        let range = &self.liveness.ranges[bundle];
        let (volatile, preserved) = match range.is_float {
            true => (FLOAT, RegSet::EMPTY),
            false => (CALLER_SAVED_INTEGER, CALLEE_SAVED),
        };
        let surely_taken = self.occupancy.taken_coarsely(self.intervals(bundle)[0]);
        if volatile.union(preserved).without(surely_taken) == RegSet::EMPTY {
            return None;
        }
        let taken = (self.intervals(bundle).iter()).fold(RegSet::EMPTY, |taken, &interval| {
            taken.union(self.occupancy.taken_during(interval))
        });
        let (volatile, preserved) = (volatile.without(taken), preserved.without(taken));
        // Shifts and divisions need `rcx` and `rdx`, so only brief values can usually have them.
        let volatile = (range.hint.filter(|&hint| volatile.contains(hint)))
            .or(volatile.intersection(RegSet::of(&[RCX, RDX])).first())
            .or(volatile.first());
        if !taken.contains(CALL_MARK) {
            return volatile.or(preserved.first());
        }
        let saving_is_cheaper =
            |_: &Reg| 2.0 * self.frequency_of_calls(bundle) < f64::from(range.weight);
        preserved
            .first()
            .or_else(|| volatile.filter(saving_is_cheaper))
    }

    /// How often a call happens while the bundle is live.
    fn frequency_of_calls(&self, bundle: Value) -> f64 {
        let calls = &self.liveness.calls;
        let before = |position: Position| {
            let next = calls.get(calls.partition_point(|call| call.position < position));
            next.map_or(self.liveness.call_frequency, |call| call.earlier_frequency)
        };
        self.intervals(bundle)
            .iter()
            .map(|interval| before(interval.end) - before(interval.start))
            .sum()
    }

    /// A slot is used again once its bundle has ended, which keeps deep recursion affordable.
    fn assign_spill_slots(&mut self, mut spilled: Vec<Value>) {
        spilled.sort_unstable_by_key(|&bundle| (self.intervals(bundle)[0].start, bundle));
        let mut slots_by_end = BinaryHeap::new();
        for bundle in spilled {
            let intervals = self.intervals(bundle);
            let slot = match slots_by_end.peek() {
                Some(&Reverse((end, slot))) if end <= intervals[0].start => {
                    slots_by_end.pop();
                    slot
                }
                _ => slots_by_end.len() as u32,
            };
            slots_by_end.push(Reverse((intervals[intervals.len() - 1].end, slot)));
            self.allocation.locations[bundle] = Some(Location::Spilled(slot));
        }
        self.allocation.spill_slots = slots_by_end.len() as u32;
    }

    fn note_saves(&mut self) {
        self.allocation.makes_calls = !self.liveness.calls.is_empty();
        for call in &self.liveness.calls {
            let saved = self.occupancy.at(call.position).intersection(CALLER_SAVED);
            if saved != RegSet::EMPTY {
                self.allocation.saved_at[call.value] = saved;
                self.allocation.saved_at_calls = self.allocation.saved_at_calls.union(saved);
            }
        }
    }
}
