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

    /// The registers that are taken anywhere in `interval`.
    #[inline]
    pub(super) fn during(&self, interval: Interval) -> RegSet {
        let union = |sets: &[RegSet]| sets.iter().fold(RegSet::EMPTY, |all, &set| all.union(set));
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
