//! Which registers are taken at each position.

use super::liveness::{Interval, Position};
use super::operand::RegSet;

const FAN_OUT: usize = 32;

/// The first level has a set for each position. In each level after it, a set is the union of
/// `FAN_OUT` sets of the level before, so that a long interval is looked up in a few steps.
pub(super) struct Occupancy {
    levels: Vec<Vec<RegSet>>,
}

impl Occupancy {
    pub(super) fn new(end: Position) -> Self {
        let coarser = |&len: &usize| (len > 4 * FAN_OUT).then(|| len.div_ceil(FAN_OUT));
        let lengths = std::iter::successors(Some(end as usize), coarser);
        Self {
            levels: lengths.map(|len| vec![RegSet::EMPTY; len]).collect(),
        }
    }

    /// This visits every position, but a register is taken at most once at each.
    #[inline]
    pub(super) fn take(&mut self, interval: Interval, registers: RegSet) {
        let (mut start, mut end) = (interval.start as usize, interval.end as usize);
        for level in &mut self.levels {
            for set in &mut level[start..end] {
                *set = set.union(registers);
            }
            (start, end) = (start / FAN_OUT, end.div_ceil(FAN_OUT));
        }
    }

    pub(super) fn at(&self, position: Position) -> RegSet {
        self.levels[0][position as usize]
    }

    /// Most of what [`taken_during`](Self::taken_during) gives for a long interval. It reads only a
    /// level that is small enough to stay in the cache.
    pub(super) fn taken_coarsely(&self, interval: Interval) -> RegSet {
        const LEVEL: usize = 2;
        const SPAN: usize = FAN_OUT.pow(LEVEL as u32);
        let inner = (interval.start as usize).div_ceil(SPAN)..interval.end as usize / SPAN;
        let sets = self.levels.get(LEVEL).and_then(|level| level.get(inner));
        union(sets.map_or(&[], |sets| &sets[..sets.len().min(FAN_OUT)]))
    }

    /// The registers that are taken anywhere in `interval`.
    #[inline]
    pub(super) fn taken_during(&self, interval: Interval) -> RegSet {
        let (mut start, mut end) = (interval.start as usize, interval.end as usize);
        let mut taken = RegSet::EMPTY;
        let mut levels = self.levels.as_slice();
        while let [level, coarser @ ..] = levels {
            if coarser.is_empty() || end - start < 2 * FAN_OUT {
                return taken.union(union(&level[start..end]));
            }
            let (inner_start, inner_end) = (start.div_ceil(FAN_OUT), end / FAN_OUT);
            taken = taken.union(union(&level[start..inner_start * FAN_OUT]));
            taken = taken.union(union(&level[inner_end * FAN_OUT..end]));
            (start, end, levels) = (inner_start, inner_end, coarser);
        }
        taken
    }
}

fn union(sets: &[RegSet]) -> RegSet {
    sets.iter().fold(RegSet::EMPTY, |all, &set| all.union(set))
}
