//! Loops of a header that tests and at most one more block, and copies of their turns.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::control_flow::edges_into;
use super::{has_cycles, is_worth_growing, tidy_if};
use crate::{Block, Edge, Function, Terminator, Value, Values};

pub(super) struct SimpleLoop {
    pub(super) header: Block,
    /// The index of the header's edge that leaves the loop.
    pub(super) exit: usize,
    /// The blocks of one turn, each with the edge that it goes on by.
    pub(super) turn: Vec<(Block, Edge)>,
}

/// What each of a loop's values is in the latest copy of a turn.
#[derive(Default)]
pub(super) struct Copies(FxHashMap<Value, Value>);

impl Copies {
    pub(super) fn of(&self, value: Value) -> Value {
        *self.0.get(&value).unwrap_or(&value)
    }
}

/// Leads the one edge into each simple loop to the new block that `detour` gives, if any.
pub(super) fn redirect_entries(
    function: &mut Function,
    detour: impl Fn(&mut Function, &SimpleLoop, Edge) -> Option<Block>,
) -> bool {
    if !is_worth_growing(function) || !has_cycles(function) {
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
                && let Some(block) = detour(function, &simple, entry)
            {
                function.blocks[source].terminator.edges_mut()[index] = block.into();
                changed = true;
            }
        }
    }
    tidy_if(changed, function)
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

    pub(super) fn back_edge(&self) -> &Edge {
        &self.turn[self.turn.len() - 1].1
    }

    /// Appends to `target` the turn that begins with `edge`, and gives the edge that begins the next.
    pub(super) fn copy_turn(
        &self,
        function: &mut Function,
        target: Block,
        mut edge: Edge,
        copies: &mut Copies,
    ) -> Edge {
        for (block, onward) in &self.turn {
            let data = function.blocks[*block].clone();
            copies.0.extend(data.params.into_iter().zip(edge.args));
            for value in data.body {
                let mut definition = function.values[value].clone();
                definition.inst.map_operands(|it| copies.of(it));
                let new = function.append(target, definition.inst, definition.ty);
                copies.0.insert(value, new);
            }
            let args = Values::from_iter(onward.args.iter().map(|&it| copies.of(it)));
            edge = Edge::new(onward.block, &args);
        }
        edge
    }
}
