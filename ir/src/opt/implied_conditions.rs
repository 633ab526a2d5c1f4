//! Decides a comparison by the branches on the same two values that lead to it.

use super::entry_condition::EntryCondition;
use crate::analysis::{Cfg, Dominators};
use crate::{Condition, Function, Inst, Value};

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

fn satisfying(condition: Condition) -> Relations {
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
    fn allows(&self, a: Value, b: Value) -> Relations {
        let relations = match self.operands {
            same if same == [a, b] => satisfying(self.condition),
            swapped if swapped == [b, a] => satisfying(self.condition.swapped()),
            _ => return Relations::MAX,
        };
        if self.holds { relations } else { !relations }
    }
}

pub(super) fn run(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(&cfg);
    let (mut facts, mut changed) = (Vec::<EntryCondition>::new(), false);
    for &block in dominators.preorder() {
        while (facts.pop_if(|fact| !dominators.dominates(fact.block, block))).is_some() {}
        facts.extend(EntryCondition::of(function, &cfg, block));
        let nearest = &facts[facts.len().saturating_sub(MOST_BRANCHES)..];
        for &value in &function.blocks[block].body {
            let inst = &mut function.values[value].inst;
            let Inst::Compare(condition, a, b) = *inst else {
                continue;
            };
            let all = EQUAL | LESS | GREATER | if condition.is_float() { UNORDERED } else { 0 };
            let possible = nearest.iter().fold(all, |all, it| all & it.allows(a, b));
            let satisfied = possible & satisfying(condition);
            if satisfied == 0 || satisfied == possible {
                *inst = Inst::Const((satisfied != 0).into());
                changed = true;
            }
        }
    }
    changed
}
