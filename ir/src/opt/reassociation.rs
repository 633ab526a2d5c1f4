//! Reorders the terms of sums in loops, after Briggs and Cooper, "Effective Partial Redundancy
//! Elimination". What the loop does not change comes first, so that it can be moved out. What waits
//! for the sum of the turn before comes last, so that the next turn waits for only one addition.

use cranelift_entity::SecondaryMap;
use smallvec::{SmallVec, smallvec};

use super::arguments::Arguments;
use super::has_cycles;
use crate::analysis::{Cfg, Dominators, Loops};
use crate::function::dense_map;
use crate::{BinaryOp, Block, Function, Inst, Value};

/// All the terms of a sum are live at once.
const MOST_TERMS: usize = 8;
/// The most values that are looked at to tell whether a term depends on its own sum.
const MOST_SEARCHED: usize = 24;

#[derive(Clone, Copy)]
struct Term {
    value: Value,
    is_negated: bool,
}

type Terms = SmallVec<[Term; MOST_TERMS]>;

#[derive(Clone, Copy, Default)]
struct Node {
    /// The depth of the innermost loop that changes it.
    rank: u32,
    uses: u32,
    /// The block that it is a sum in, if it is one.
    home: Option<Block>,
    /// Whether a sum in that same block uses it.
    is_term: bool,
}

struct Sums {
    nodes: SecondaryMap<Value, Node>,
    arguments: Arguments,
}

pub(super) fn run(function: &mut Function) -> bool {
    if !has_cycles(function) {
        return false;
    }
    let cfg = Cfg::new(function);
    let loops = Loops::new(&cfg, &Dominators::new(&cfg));
    let sums = Sums::new(function, &loops);
    let mut changed = false;
    for block in function.blocks.keys().filter(|&it| loops.depth(it) > 0) {
        for value in std::mem::take(&mut function.blocks[block].body) {
            if let Some(terms) = sums.better_order(function, value) {
                function.values[value].inst = sum(function, block, &terms);
                changed = true;
            }
            function.blocks[block].body.push(value);
        }
    }
    changed
}

/// The two terms of `inst`, if it is a sum or a difference.
fn terms_of(inst: &Inst) -> Option<[Term; 2]> {
    let &Inst::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), a, b) = inst else {
        return None;
    };
    let terms = [(a, false), (b, op == BinaryOp::Sub)];
    Some(terms.map(|(value, is_negated)| Term { value, is_negated }))
}

impl Sums {
    fn new(function: &Function, loops: &Loops) -> Self {
        let mut nodes = dense_map(function.values.len(), Node::default());
        for (block, data) in &function.blocks {
            let depth = loops.depth(block);
            for &param in &data.params {
                nodes[param].rank = depth;
            }
            for &value in &data.body {
                let inst = function.inst(value);
                let is_pinned = function.has_effect(value) || matches!(inst, Inst::Load { .. });
                let mut rank = if is_pinned { depth } else { 0 };
                let home = terms_of(inst).map(|_| block);
                inst.for_each_operand(|operand| {
                    let node = &mut nodes[operand];
                    node.uses += 1;
                    node.is_term |= home.is_some() && node.home == home;
                    rank = rank.max(node.rank.min(depth));
                });
                (nodes[value].rank, nodes[value].home) = (rank, home);
            }
            data.terminator
                .for_each_operand(|operand| nodes[operand].uses += 1);
        }
        Self {
            nodes,
            arguments: Arguments::new(function),
        }
    }

    /// Whether all that uses `value` is one further sum in its block.
    fn is_partial_sum(&self, value: Value) -> bool {
        self.nodes[value].uses == 1 && self.nodes[value].is_term
    }

    /// The terms of `root` as they are best added, if that gains anything.
    fn better_order(&self, function: &Function, root: Value) -> Option<Terms> {
        let outermost = terms_of(function.inst(root))?;
        if self.is_partial_sum(root) {
            return None;
        }
        let (mut terms, mut index) = (Terms::from_slice(&outermost), 0);
        while let Some(&Term { value, is_negated }) = terms.get(index) {
            let is_inner = |_: &_| terms.len() < MOST_TERMS && self.is_partial_sum(value);
            match terms_of(function.inst(value)).filter(is_inner) {
                Some(mut parts) => {
                    parts.iter_mut().for_each(|it| it.is_negated ^= is_negated);
                    terms[index] = parts[0];
                    terms.insert(index + 1, parts[1]);
                }
                None => index += 1,
            }
        }
        if terms.len() == 2 {
            return None;
        }

        let rank = |term: &Term| self.nodes[term.value].rank;
        let is_invariant = |term: &Term| rank(term) < self.nodes[root].rank;
        let is_carried = |it: &Term| !is_invariant(it) && self.depends_on(function, it.value, root);
        terms.sort_by_cached_key(|term| (is_carried(term), rank(term)));
        let last = &terms[terms.len() - 1];
        let waits_less = is_carried(last)
            && !is_carried(&terms[terms.len() - 2])
            && outermost.iter().all(|it| it.value != last.value);
        (waits_less || is_invariant(&terms[1])).then_some(terms)
    }

    /// Whether `value` is seen to come from what `root` was in an earlier turn.
    fn depends_on(&self, function: &Function, value: Value, root: Value) -> bool {
        let mut found: SmallVec<[Value; MOST_SEARCHED]> = smallvec![value];
        let mut index = 0;
        while let Some(&value) = found.get(index).filter(|&&it| it != root) {
            let mut visit = |source: Value| {
                let is_changed = self.nodes[source].rank >= self.nodes[root].rank;
                if is_changed && found.len() < MOST_SEARCHED && !found.contains(&source) {
                    found.push(source);
                }
            };
            function.inst(value).for_each_operand(&mut visit);
            self.arguments.of(value).take(MOST_SEARCHED).for_each(visit);
            index += 1;
        }
        index < found.len()
    }
}

/// The last step of the sum of `terms`, one of which is not negated. The others go into `block`.
fn sum(function: &mut Function, block: Block, terms: &[Term]) -> Inst {
    // `-a - b` => `-(a + b)`, and `-a + b` => `b - a`
    let step = |a: Term, b: Term| match (a.is_negated, b.is_negated) {
        (true, false) => Inst::Binary(BinaryOp::Sub, b.value, a.value),
        (false, true) => Inst::Binary(BinaryOp::Sub, a.value, b.value),
        _ => Inst::Binary(BinaryOp::Add, b.value, a.value),
    };
    let ty = function.ty(terms[0].value);
    let add = |a: Term, &b: &Term| Term {
        value: function.append(block, step(a, b), Some(ty)),
        is_negated: a.is_negated && b.is_negated,
    };
    let last = terms.len() - 1;
    step(terms[1..last].iter().fold(terms[0], add), terms[last])
}
