//! Complete unrolling: a short loop with a known number of turns becomes that many copies of itself.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::constants::{decided_edge, fold};
use super::control_flow::edges_into;
use super::{control_flow, has_cycles, is_modest, simplify, tidy_if, value_numbering};
use crate::{Block, Edge, Function, Inst, Terminator, Value, Values};

/// The most instructions in all the copies together.
const LARGEST: usize = 96;

/// A loop of a header that tests, and at most one more block.
struct SimpleLoop {
    header: Block,
    /// The index of the header's edge that leaves the loop.
    exit: usize,
    /// The blocks of one turn, each with the edge that it goes on by.
    turn: Vec<(Block, Edge)>,
}

pub(super) fn run(function: &mut Function) -> bool {
    if !is_modest(function) || !has_cycles(function) {
        return false;
    }
    let edges_into = edges_into(function);
    let mut changed = false;
    for source in function.blocks.keys() {
        for index in 0..function.blocks[source].terminator.edges().len() {
            let entry = function.blocks[source].terminator.edges()[index].clone();
            if entry.block > source
                && edges_into[entry.block] == 2
                && let Some(simple) = SimpleLoop::headed_by(function, entry.block, &edges_into)
                && let Some(turns) = simple.turns(function, &entry)
            {
                let copies = simple.unroll(function, entry, turns);
                function.blocks[source].terminator.edges_mut()[index] = copies.into();
                changed = true;
            }
        }
    }
    if tidy_if(changed, function) {
        control_flow::run(function);
        simplify::run(function);
        value_numbering::run(function);
    }
    changed
}

impl SimpleLoop {
    fn headed_by(
        function: &Function,
        header: Block,
        edges_into: &SecondaryMap<Block, u32>,
    ) -> Option<Self> {
        let Terminator::Branch(_, edges) = &function.blocks[header].terminator else {
            return None;
        };
        edges.iter().enumerate().find_map(|(index, edge)| {
            let mut turn = vec![(header, edge.clone())];
            match &function.blocks[edge.block].terminator {
                _ if edge.block == header => {}
                Terminator::Jump(back) if back.block == header && edges_into[edge.block] == 1 => {
                    turn.push((edge.block, back.clone()))
                }
                _ => return None,
            }
            let exit = 1 - index;
            Some(Self { header, exit, turn })
        })
    }

    /// How often it goes round from `entry`, if constants decide that and the copies are short.
    fn turns(&self, function: &Function, entry: &Edge) -> Option<usize> {
        let mut known = FxHashMap::<Value, Option<i64>>::default();
        let bits = |known: &FxHashMap<_, _>, value| {
            (known.get(&value).copied()).unwrap_or_else(|| function.constant(value))
        };
        let (mut room, mut edge) = (LARGEST, entry);
        for (step, (block, onward)) in self.turn.iter().cycle().enumerate() {
            let data = &function.blocks[*block];
            let args = Vec::from_iter(edge.args.iter().map(|&arg| bits(&known, arg)));
            known.extend(data.params.iter().copied().zip(args));
            room = room.checked_sub(data.body.len().max(1))?;
            for &value in &data.body {
                if let Inst::Call(_) = function.inst(value) {
                    return None;
                }
                known.insert(value, fold(function, value, |it| bits(&known, it)));
            }
            if *block == self.header
                && decided_edge(&data.terminator, |it| bits(&known, it))? == self.exit
            {
                return Some(step / self.turn.len());
            }
            edge = onward;
        }
        unreachable!("a cycle has no end")
    }

    /// A new block with `turns` copies. The header follows it, runs once, and leaves the loop.
    fn unroll(&self, function: &mut Function, mut edge: Edge, turns: usize) -> Block {
        let unrolled = function.add_block();
        let mut copies = FxHashMap::default();
        let copy = |copies: &FxHashMap<_, _>, value| *copies.get(&value).unwrap_or(&value);
        for (block, onward) in self.turn.iter().cycle().take(turns * self.turn.len()) {
            let data = function.blocks[*block].clone();
            copies.extend(data.params.into_iter().zip(edge.args));
            for value in data.body {
                let mut definition = function.values[value].clone();
                definition.inst.map_operands(|it| copy(&copies, it));
                let new = function.append(unrolled, definition.inst, definition.ty);
                copies.insert(value, new);
            }
            let args = Values::from_iter(onward.args.iter().map(|&it| copy(&copies, it)));
            edge = Edge::new(onward.block, &args);
        }
        function.blocks[unrolled].terminator = Terminator::Jump(edge);
        let test = &mut function.blocks[self.header].terminator;
        *test = Terminator::Jump(test.edges()[self.exit].clone());
        unrolled
    }
}
