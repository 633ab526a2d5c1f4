//! Coalescing: values that are never live together, and that a move would otherwise join, become
//! one bundle with one location.

use std::ops::Range;

use cranelift_entity::PrimaryMap;
use tribunal_ir::{Conversion, Function, Inst, Value};

use super::layout::Layout;
use super::liveness::{Interval, Liveness};

/// Bounds the cost of each merge.
const MOST_INTERVALS: usize = 32;

/// A union-find forest. The root of each tree holds the live range of the whole bundle.
pub(super) struct Bundles {
    parents: PrimaryMap<Value, Value>,
}

impl Bundles {
    pub(super) fn new(function: &Function, layout: &Layout, liveness: &mut Liveness) -> Self {
        let mut bundles = Self {
            parents: (0..function.values.len() as u32)
                .map(Value::from_u32)
                .collect(),
        };

        // The busiest edges first, since an early merge can rule out a later one.
        let mut blocks = layout.order.clone();
        blocks.retain(|&block| {
            let edges = function.blocks[block].terminator.edges();
            edges.iter().any(|edge| !edge.args.is_empty())
        });
        blocks.sort_by(|&a, &b| layout.frequency(b).total_cmp(&layout.frequency(a)));
        for edge in blocks
            .iter()
            .flat_map(|&block| function.blocks[block].terminator.edges())
        {
            for (&param, &arg) in function.blocks[edge.block].params.iter().zip(&edge.args) {
                bundles.merge(liveness, param, arg);
            }
        }

        // Most instructions overwrite an operand with their result.
        for index in 0..liveness.values.len() {
            let value = liveness.values[index];
            let mut merge = |operand| bundles.merge(liveness, value, operand);
            _ = match *function.inst(value) {
                Inst::Binary(op, a, b) => merge(a) || op.is_commutative() && merge(b),
                Inst::Unary(_, a) | Inst::Convert(Conversion::Trunc, a) => merge(a),
                Inst::Select(_, then, otherwise) => merge(otherwise) || merge(then),
                _ => false,
            };
        }
        bundles
    }

    pub(super) fn root(&mut self, mut value: Value) -> Value {
        while self.parents[value] != value {
            self.parents[value] = self.parents[self.parents[value]];
            value = self.parents[value];
        }
        value
    }

    /// Whether the two now share a bundle.
    #[inline(always)]
    fn merge(&mut self, liveness: &mut Liveness, a: Value, b: Value) -> bool {
        let (a, b) = (self.root(a), self.root(b));
        if a == b {
            return true;
        }
        let [left, right] = [a, b].map(|it| liveness.ranges[it].intervals.clone());
        let Some(both) = union(&mut liveness.intervals, left, right) else {
            return false;
        };
        self.parents[a] = b;
        let absorbed = std::mem::take(&mut liveness.ranges[a]);
        let bundle = &mut liveness.ranges[b];
        bundle.intervals = both;
        bundle.weight += absorbed.weight;
        bundle.hint = bundle.hint.or(absorbed.hint);
        true
    }
}

/// The union of two parts of `all`, unless they overlap. Neither part is needed afterwards.
#[inline(always)]
fn union(all: &mut Vec<Interval>, left: Range<u32>, right: Range<u32>) -> Option<Range<u32>> {
    if left.is_empty() || right.is_empty() || left.len() + right.len() > MOST_INTERVALS {
        return None;
    }
    // Usually a result begins where its operand ends, and one of them has no holes.
    let (last, first) = (right.end as usize - 1, left.start as usize);
    if all[last].end == all[first].start {
        if left.len() == 1 {
            all[last].end = all[first].end;
            return Some(right);
        } else if right.len() == 1 {
            all[first].start = all[last].start;
            return Some(left);
        }
    }
    interleave(all, left, right)
}

#[inline(never)]
fn interleave(
    all: &mut Vec<Interval>,
    mut left: Range<u32>,
    mut right: Range<u32>,
) -> Option<Range<u32>> {
    let first = all.len();
    while !left.is_empty() || !right.is_empty() {
        let start = |index: u32| all[index as usize].start;
        let takes_left =
            right.is_empty() || !left.is_empty() && start(left.start) < start(right.start);
        let side = if takes_left { &mut left } else { &mut right };
        let next: Interval = all[side.start as usize];
        side.start += 1;
        match all[first..].last_mut() {
            Some(last) if last.end > next.start => {
                all.truncate(first);
                return None;
            }
            Some(last) if last.end == next.start => last.end = next.end,
            _ => all.push(next),
        }
    }
    Some(first as u32..all.len() as u32)
}
