//! Decides a comparison by the branches that lead to it, if they test the same two values, or the same
//! value against other constants.

use std::cmp::Ordering;

use super::entry_condition::EntryCondition;
use crate::analysis::{Cfg, Dominators};
use crate::{Block, Condition, Function, Inst, Value};

/// Only so many of the branches above a block are looked at.
const MOST_BRANCHES: usize = 16;

/// A set of the ways in which two values can be related.
type Relations = u8;

const EQUAL: Relations = 1;
const UNORDERED: Relations = 1 << 1;
// Each of the other four is a signed order together with an unsigned one.
const LESS: Relations = 0b0011 << 2;
const GREATER: Relations = 0b1100 << 2;
const BELOW: Relations = 0b0101 << 2;
const ABOVE: Relations = 0b1010 << 2;

fn relations_satisfying(condition: Condition) -> Relations {
    use Condition::*;
    match condition {
        Eq | FEq => EQUAL,
        Ne => LESS | GREATER,
        FNe => LESS | GREATER | UNORDERED,
        SLt | FLt => LESS,
        SLe | FLe => LESS | EQUAL,
        SGt | FGt => GREATER,
        SGe | FGe => GREATER | EQUAL,
        ULt => BELOW,
        ULe => BELOW | EQUAL,
        UGt => ABOVE,
        UGe => ABOVE | EQUAL,
    }
}

impl EntryCondition {
    /// The relations of `a` to `b` that it leaves possible.
    fn allows(&self, function: &Function, a: Value, b: Value) -> Relations {
        let relations = |condition| match self.holds {
            true => relations_satisfying(condition),
            false => !relations_satisfying(condition),
        };
        match self.operands {
            same if same == [a, b] => relations(self.condition),
            swapped if swapped == [b, a] => relations(self.condition.swapped()),
            [x, bound] if x == a && !self.condition.is_float() => {
                let constants = function.constant(bound).zip(function.constant(b));
                let moved = |(from, to)| relations_to_other(relations(self.condition), from, to);
                constants.map_or(Relations::MAX, moved)
            }
            _ => Relations::MAX,
        }
    }
}

/// How an integer can be related to the constant `to`, given its `relations` to the constant `from`.
fn relations_to_other(relations: Relations, from: i64, to: i64) -> Relations {
    match from.cmp(&to) {
        Ordering::Equal => relations,
        Ordering::Less if relations & GREATER == 0 => LESS,
        Ordering::Greater if relations & LESS == 0 => GREATER,
        _ => Relations::MAX,
    }
}

/// What the comparison gives, if `facts` leave only one answer.
pub(super) fn implied<'a>(
    function: &Function,
    facts: impl Iterator<Item = &'a EntryCondition>,
    condition: Condition,
    [a, b]: [Value; 2],
) -> Option<bool> {
    let all = EQUAL | LESS | GREATER | if condition.is_float() { UNORDERED } else { 0 };
    let possible = facts.fold(all, |all, it| all & it.allows(function, a, b));
    let satisfied = possible & relations_satisfying(condition);
    (satisfied == 0 || satisfied == possible).then_some(satisfied != 0)
}

/// Visits each block with the nearest of the branches that lead to it.
pub(super) fn for_each_block(
    function: &Function,
    cfg: &Cfg,
    dominators: &Dominators,
    mut visit: impl FnMut(Block, &[EntryCondition]),
) {
    let mut facts = Vec::<EntryCondition>::new();
    for &block in dominators.preorder() {
        while (facts.pop_if(|fact| !dominators.dominates(fact.block, block))).is_some() {}
        facts.extend(EntryCondition::of(function, cfg, block));
        visit(block, &facts[facts.len().saturating_sub(MOST_BRANCHES)..]);
    }
}

pub(super) fn run(function: &mut Function) -> bool {
    let (cfg, mut decided) = (Cfg::new(function), Vec::new());
    for_each_block(function, &cfg, &Dominators::new(&cfg), |block, facts| {
        for &value in &function.blocks[block].body {
            if let Inst::Compare(condition, a, b) = *function.inst(value) {
                decided.extend(
                    implied(function, facts.iter(), condition, [a, b]).map(|it| (value, it)),
                );
            }
        }
    });
    for &(value, holds) in &decided {
        function.values[value].inst = Inst::Const(holds.into());
    }
    !decided.is_empty()
}
