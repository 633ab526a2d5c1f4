//! Jump threading. Where the way into a join decides a branch a little further on, that way gets its
//! own copy of the blocks between, without the branch.
//!
//! A path may go round a loop, past the test for its end. That gives each state of a state machine a
//! direct jump to the next.

use smallvec::SmallVec;

use super::constants::{decided_edge, fold};
use super::entry_condition::EntryCondition;
use super::implied_conditions::{for_each_block, implied};
use super::{control_flow, dead_code, is_worth_growing, lookup, simplify};
use crate::analysis::{Cfg, Dominators, Loops};
use crate::builder::repair_ssa;
use crate::{Block, Edge, Function, Inst, Terminator, Value};

/// The most instructions that are copied for one path, and for all of a function's.
const LONGEST_PATH: usize = 20;
const GROWTH: usize = 200;

/// A block of a path, and the index of the edge by which the path goes on.
#[derive(Clone, Copy)]
struct Step {
    block: Block,
    edge: usize,
    is_decided: bool,
}

/// The first step is where it starts, and is not copied.
type Path = SmallVec<[Step; 8]>;

pub(super) fn run(function: &mut Function) -> bool {
    if function.blocks.len() < 4 || !is_worth_growing(function) {
        return false;
    }
    let paths = find_paths(function);
    if paths.is_empty() {
        return false;
    }
    let mut copies = Vec::new();
    let starts = Vec::from_iter(paths.iter().map(|it| copy(function, &it[1..], &mut copies)));
    for (path, start) in paths.iter().zip(starts) {
        function.blocks[path[0].block].terminator.edges_mut()[path[0].edge].block = start;
    }
    repair_ssa(function, &copies);
    dead_code::run(function);
    control_flow::run(function);
    simplify::run(function);
    true
}

fn find_paths(function: &Function) -> Vec<Path> {
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(&cfg);
    let loops = Loops::new(&cfg, &dominators);
    let (mut paths, mut room) = (Vec::new(), GROWTH);
    for_each_block(function, &cfg, &dominators, |block, facts| {
        for (index, edge) in function.blocks[block].terminator.edges().iter().enumerate() {
            if cfg.predecessors(edge.block).len() == 1 {
                continue;
            }
            let walk = Walk {
                function,
                loops: &loops,
                facts,
                first_fact: EntryCondition::on_edge(function, block, index),
                known: SmallVec::new(),
            };
            if let Some((path, size)) = walk.path_from(block, index)
                && let Some(left) = room.checked_sub(size)
            {
                room = left;
                paths.push(path);
            }
        }
    });
    paths
}

/// What is known of a value that a path defines.
#[derive(Clone, Copy)]
enum Known {
    Constant(i64),
    /// It is what this value was at the start.
    Earlier(Value),
    Nothing,
}

struct Walk<'a> {
    function: &'a Function,
    loops: &'a Loops,
    /// The branches that lead to the start, and the one there.
    facts: &'a [EntryCondition],
    first_fact: Option<EntryCondition>,
    known: SmallVec<[(Value, Known); 16]>,
}

impl Walk<'_> {
    /// The path that leaves `block` by this edge, as far as the last branch that it decides, and its size.
    fn path_from(mut self, block: Block, edge: usize) -> Option<(Path, usize)> {
        let mut path = Path::new();
        let (mut size, mut best) = (0, None);
        let mut next = Some(Step {
            block,
            edge,
            is_decided: false,
        });
        while let Some(step) = next {
            path.push(step);
            if step.is_decided {
                best = Some((path.len(), size));
            }
            let edge = &self.function.blocks[step.block].terminator.edges()[step.edge];
            let data = &self.function.blocks[edge.block];
            // A decided branch and its comparison leave no code.
            size += data.body.len() + data.params.len() / 4;
            let can_enter = size <= LONGEST_PATH + 2 * decided(&path)
                && !self.enters_loop(step.block, edge.block)
                && path.iter().all(|it| it.block != edge.block);
            next = can_enter.then(|| self.run_block(edge)).flatten();
        }
        let (length, size) = best?;
        path.truncate(length);
        Some((path, size))
    }

    /// To copy a header on the way in would give its loop a second entry.
    fn enters_loop(&self, from: Block, to: Block) -> bool {
        (self.loops.around(to).next()).is_some_and(|id| self.loops.around(from).all(|it| it != id))
    }

    /// Runs the block that `edge` leads to, as far as its values are known.
    fn run_block(&mut self, edge: &Edge) -> Option<Step> {
        let (function, block) = (self.function, edge.block);
        let data = &function.blocks[block];
        let args: SmallVec<[Known; 8]> = edge.args.iter().map(|&it| self.of(it)).collect();
        self.known.extend(data.params.iter().copied().zip(args));
        for &value in &data.body {
            let bits = match *function.inst(value) {
                Inst::Call(_) => return None,
                Inst::Compare(condition, a, b) => {
                    (self.earlier_value(a).zip(self.earlier_value(b)))
                        .and_then(|(a, b)| {
                            let facts = self.facts.iter().chain(&self.first_fact);
                            implied(function, facts, condition, [a, b])
                        })
                        .map(i64::from)
                }
                _ => None,
            };
            let bits = bits.or_else(|| fold(function, value, |it| self.bits(it)));
            (self.known).push((value, bits.map_or(Known::Nothing, Known::Constant)));
        }
        let decided = decided_edge(&data.terminator, |it| self.bits(it));
        Some(Step {
            block,
            edge: decided.or_else(|| self.usual_edge(block))?,
            is_decided: decided.is_some(),
        })
    }

    /// The only edge, or the only one that stays in the loop.
    fn usual_edge(&self, block: Block) -> Option<usize> {
        let stays = |edge: &Edge| self.loops.depth(edge.block) >= self.loops.depth(block);
        match self.function.blocks[block].terminator.edges() {
            [_] => Some(0),
            [first, second] if stays(first) != stays(second) => Some(stays(second).into()),
            _ => None,
        }
    }

    fn of(&self, value: Value) -> Known {
        lookup(&self.known, value).unwrap_or(Known::Earlier(value))
    }

    fn earlier_value(&self, value: Value) -> Option<Value> {
        match self.of(value) {
            Known::Earlier(value) => Some(value),
            Known::Constant(_) | Known::Nothing => None,
        }
    }

    fn bits(&self, value: Value) -> Option<i64> {
        match self.of(value) {
            Known::Constant(bits) => Some(bits),
            Known::Earlier(value) => self.function.constant(value),
            Known::Nothing => None,
        }
    }
}

fn decided(path: &Path) -> usize {
    path.iter().filter(|it| it.is_decided).count()
}

/// Adds a chain of copies of `steps`, and gives the first. Each of `copies` is an original and its copy.
fn copy(function: &mut Function, steps: &[Step], copies: &mut Vec<(Value, Value)>) -> Block {
    let start = function.blocks.next_key();
    for (index, step) in steps.iter().enumerate() {
        let (mut data, first) = (function.blocks[step.block].clone(), copies.len());
        let local =
            |copies: &[(Value, Value)], value| lookup(&copies[first..], value).unwrap_or(value);
        for value in data.params.iter_mut().chain(&mut data.body) {
            let mut definition = function.values[*value].clone();
            definition.inst.map_operands(|it| local(copies, it));
            let has_result = definition.ty.is_some();
            let original = std::mem::replace(value, function.values.push(definition));
            copies.extend(has_result.then_some((original, *value)));
        }
        data.terminator.map_operands(|it| local(copies, it));
        let onward = &mut data.terminator.edges_mut()[step.edge];
        if index + 1 < steps.len() {
            onward.block = Block::from_u32(start.as_u32() + index as u32 + 1);
        }
        if step.is_decided {
            data.terminator = Terminator::Jump(onward.clone());
        }
        function.blocks.push(data);
    }
    start
}
