//! Control-flow simplification.

use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;
use smallvec::SmallVec;

use super::constants::{decided_edge, fold};
use super::dead_code::remove_params;
use super::replacements::Replacements;
use super::{lookup, tidy_if};
use crate::function::dense_map;
use crate::{Block, Edge, Function, Terminator, Value};

/// Bounds the work on a long chain, and on a cycle, of empty blocks.
const MOST_HOPS: usize = 8;
/// Going around a block copies its arguments to each edge into it, so they must be few.
const MOST_EXTRA_ARGS: usize = 4;
/// The most instructions in a block that only tests its parameters.
const LONGEST_TEST: usize = 4;

pub(super) fn run(function: &mut Function) -> bool {
    if function.blocks.len() == 1 {
        return false;
    }
    let shortened = tidy_if(shorten_edges(function), function);
    let pruned = remove_trivial_params(function);
    let merged = tidy_if(merge_chains(function), function);
    shortened | pruned | merged
}

/// For each block, how many edges lead to it.
pub(super) fn edges_into(function: &Function) -> SecondaryMap<Block, u32> {
    let mut counts = dense_map(function.blocks.len(), 0);
    for edge in function
        .blocks
        .values()
        .flat_map(|data| data.terminator.edges())
    {
        counts[edge.block] += 1;
    }
    counts
}

/// Leads edges past empty blocks and the tests that they decide, and turns branches with only one
/// outcome into jumps.
fn shorten_edges(function: &mut Function) -> bool {
    let skippable = skippable_blocks(function);
    let mut changed = false;
    for block in function.blocks.keys().rev() {
        for index in 0..function.blocks[block].terminator.edges().len() {
            for _ in 0..MOST_HOPS {
                let edge = &function.blocks[block].terminator.edges()[index];
                let Some(onward) = skippable[edge.block]
                    .then(|| onward_edge(function, edge))
                    .flatten()
                else {
                    break;
                };
                function.blocks[block].terminator.edges_mut()[index] = onward;
                changed = true;
            }
        }
        let terminator = &function.blocks[block].terminator;
        let edges = terminator.edges();
        let are_alike = edges.len() > 1 && edges.iter().all(|edge| *edge == edges[0]);
        let only =
            decided_edge(terminator, |value| function.constant(value)).or(are_alike.then_some(0));
        if let Some(index) = only {
            function.blocks[block].terminator = Terminator::Jump(edges[index].clone());
            changed = true;
        }
    }
    changed
}

/// The blocks that are empty or a short test, head no loop, and have no value that another uses.
fn skippable_blocks(function: &Function) -> SecondaryMap<Block, bool> {
    let mut skippable = dense_map(function.blocks.len(), false);
    let mut owner: SecondaryMap<Value, PackedOption<Block>> = SecondaryMap::new();
    for (block, data) in &function.blocks {
        let is_test = !data.params.is_empty()
            && data.terminator.edges().len() > 1
            && data.body.len() <= LONGEST_TEST
            && !data.body.iter().any(|&value| function.has_effect(value));
        if data.body.is_empty() || is_test {
            skippable[block] = true;
            for &value in data.params.iter().chain(&data.body) {
                owner[value] = block.into();
            }
        }
        let mut note_use = |value| {
            if let Some(owner) = owner[value].expand() {
                skippable[owner] &= owner == block;
            }
        };
        for &value in &data.body {
            function.inst(value).for_each_operand(&mut note_use);
        }
        data.terminator.for_each_operand(note_use);
        for edge in data
            .terminator
            .edges()
            .iter()
            .filter(|edge| edge.block <= block)
        {
            skippable[edge.block] = false;
        }
    }
    skippable
}

/// The edge by which control leaves a skippable block that it enters by `edge`, if that is known.
fn onward_edge(function: &Function, edge: &Edge) -> Option<Edge> {
    const MOST_PARAMS: usize = 64;
    let data = &function.blocks[edge.block];
    if data.params.len() > MOST_PARAMS {
        return None;
    }
    let actual = |value| {
        data.params
            .iter()
            .position(|&param| param == value)
            .map_or(value, |index| edge.args[index])
    };
    let mut results: SmallVec<[(Value, i64); LONGEST_TEST]> = SmallVec::new();
    let known = |results: &[(Value, i64)], value| {
        lookup(results, value).or_else(|| function.constant(actual(value)))
    };
    for &value in &data.body {
        results.push((value, fold(function, value, |it| known(&results, it))?));
    }
    let onward = match &data.terminator {
        Terminator::Jump(onward) => onward,
        terminator => &terminator.edges()[decided_edge(terminator, |it| known(&results, it))?],
    };
    let can_go_around = onward.args.len() <= edge.args.len() + MOST_EXTRA_ARGS
        && !onward.args.iter().any(|arg| data.body.contains(arg));
    can_go_around.then(|| Edge {
        block: onward.block,
        args: onward.args.iter().map(|&arg| actual(arg)).collect(),
    })
}

/// Replaces each parameter that is only ever given one other value.
fn remove_trivial_params(function: &mut Function) -> bool {
    /// A further round finds the parameters that the last one made trivial, as in nested loops.
    const MOST_ROUNDS: usize = 4;
    #[derive(Clone, Copy, PartialEq)]
    enum Given {
        Nothing,
        Only(Value),
        Several,
    }

    let mut replacements = Replacements::default();
    for _ in 0..MOST_ROUNDS {
        let mut given = SecondaryMap::with_default(Given::Nothing);
        for edge in function
            .blocks
            .values()
            .flat_map(|data| data.terminator.edges())
        {
            for (&param, &arg) in function.blocks[edge.block].params.iter().zip(&edge.args) {
                let arg = replacements.resolve(arg);
                given[param] = match given[param] {
                    old if arg == param || old == Given::Only(arg) => old,
                    Given::Nothing => Given::Only(arg),
                    _ => Given::Several,
                };
            }
        }
        let mut found = false;
        for &param in function.blocks.values().flat_map(|data| &data.params) {
            if let (Given::Only(value), false) = (given[param], replacements.is_replaced(param)) {
                replacements.replace(param, value);
                found = true;
            }
        }
        if !found {
            break;
        }
    }
    replacements.apply(function);
    remove_params(function, |param| replacements.is_replaced(param))
}

/// Appends to a block the one that it jumps to, if nothing else leads there.
fn merge_chains(function: &mut Function) -> bool {
    let edges_into = edges_into(function);
    let mut replacements = Replacements::default();
    let mut changed = false;
    for block in function.blocks.keys() {
        while let Terminator::Jump(edge) = &function.blocks[block].terminator
            && edges_into[edge.block] == 1
        {
            let Edge { block: next, args } = edge.clone();
            let next = std::mem::take(&mut function.blocks[next]);
            for (&param, arg) in next.params.iter().zip(args) {
                replacements.replace(param, arg);
            }
            function.blocks[block].body.extend(next.body);
            function.blocks[block].terminator = next.terminator;
            changed = true;
        }
    }
    replacements.apply(function);
    changed
}
