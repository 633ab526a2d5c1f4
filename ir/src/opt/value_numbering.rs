//! Value numbering over the dominator tree: an instruction that repeats one that dominates it takes
//! that one's result. Constants gather in the entry block, where they dominate everything.
//!
//! An expression is filed under its newest operand. That is nearly always at hand, where a hash table
//! for a huge function would miss the cache each time.

use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;
use rustc_hash::FxHashMap;

use super::replacements::Replacements;
use crate::analysis::{Cfg, Dominators};
use crate::function::dense_map;
use crate::{BinaryOp, Block, Function, Inst, Value, ValueData};

/// Only so many of the latest expressions under one operand are compared.
const MOST_COMPARED: usize = 64;

#[derive(Clone, Copy, Default)]
struct Entry {
    home: PackedOption<Block>,
    /// The latest expression that is filed under this value.
    latest: PackedOption<Value>,
    /// The one before this value, under the same operand.
    previous: PackedOption<Value>,
    /// These two spare most looks at its definition, which in a huge function is far away.
    hash: u16,
    is_constant: bool,
}

struct Expressions {
    dominators: Dominators,
    entries: SecondaryMap<Value, Entry>,
    /// The latest of each that has no operands but constants.
    closed: FxHashMap<ValueData, Value>,
}

pub(super) fn run(function: &mut Function) -> bool {
    let mut expressions = Expressions {
        dominators: Dominators::new(&Cfg::new(function)),
        entries: dense_map(function.values.len(), Entry::default()),
        closed: FxHashMap::default(),
    };
    let mut replacements = Replacements::default();
    let mut constants = Vec::new();
    let mut changed = false;

    for block in expressions.dominators.preorder().to_vec() {
        let mut body = std::mem::take(&mut function.blocks[block].body);
        let length = body.len();
        body.retain(|&value| {
            let inst = &mut function.values[value].inst;
            inst.map_operands(|operand| replacements.resolve(operand));
            let home = match inst {
                // A division is not among these, since the first of two would have trapped.
                Inst::Load { .. } | Inst::Store { .. } | Inst::Call(_) => return true,
                Inst::Const(_) => Block::ENTRY,
                _ => block,
            };
            if let Some(earlier) = expressions.find_or_add(function, value, home) {
                replacements.replace(value, earlier);
                return false;
            }
            constants.extend((home != block).then_some(value));
            home == block
        });
        changed |= body.len() != length;
        let data = &mut function.blocks[block];
        data.body = body;
        data.terminator
            .map_operands(|operand| replacements.resolve(operand));
    }
    function.blocks[Block::ENTRY].body.splice(..0, constants);
    changed
}

impl Expressions {
    /// An equal of `value` that can take its place in `block`.
    fn find_or_add(&mut self, function: &Function, value: Value, block: Block) -> Option<Value> {
        let definition = &function.values[value];
        let is_local = is_cheaper_to_repeat(function, &definition.inst);
        let is_at_hand = |&other: &Value| {
            let home = self.entries[other].home.unwrap();
            home == block || !is_local && self.dominators.dominates(home, block)
        };
        let (mut newest, mut hash) = (None, 0_u16);
        definition.inst.for_each_operand(|operand| {
            newest = newest.max((!self.entries[operand].is_constant).then_some(operand));
            hash = hash.wrapping_add(operand.as_u32() as u16);
        });
        let earlier = match newest {
            Some(operand) => {
                let previous = |&it: &Value| self.entries[it].previous.expand();
                std::iter::successors(self.entries[operand].latest.expand(), previous)
                    .take(MOST_COMPARED)
                    .filter(|&it| self.entries[it].hash == hash)
                    .find(|it| is_same(&function.values[*it], definition) && is_at_hand(it))
            }
            None => self.closed.get(definition).copied().filter(is_at_hand),
        };
        if earlier.is_none() {
            let entry = &mut self.entries[value];
            (entry.home, entry.hash) = (block.into(), hash);
            entry.is_constant = matches!(definition.inst, Inst::Const(_));
            match newest {
                Some(operand) => {
                    self.entries[value].previous = self.entries[operand].latest;
                    self.entries[operand].latest = value.into();
                }
                None => _ = self.closed.insert(definition.clone(), value),
            }
        }
        earlier
    }
}

/// Keeping a result for another block takes a register. Comparing again is free, and to add a
/// constant to a parameter nearly so.
fn is_cheaper_to_repeat(function: &Function, inst: &Inst) -> bool {
    match *inst {
        Inst::Compare(..) => true,
        Inst::Binary(BinaryOp::Add, a, b) => function.is_param(a) && function.constant(b).is_some(),
        _ => false,
    }
}

fn is_same(one: &ValueData, other: &ValueData) -> bool {
    match one.inst {
        Inst::Binary(op, a, b) if op.is_commutative() && other.inst == Inst::Binary(op, b, a) => {
            true
        }
        _ => one == other,
    }
}
