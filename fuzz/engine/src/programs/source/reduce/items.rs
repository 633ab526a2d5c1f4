//! Edits to the items of blocks: removing them, and taking away what is around them.

use std::collections::HashSet;
use std::mem;
use std::ops::Range;

use super::Edit;
use super::tree_index::{Site, TreeIndex};
use crate::programs::reduce::halving_runs;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{Kind, Name, Node};

/// Removes runs of items from each block, from `main` first since that frees whole functions.
///
/// `{ a(); b(); c(); }` becomes `{ c(); }`.
pub(super) fn remove_runs(tree_index: &TreeIndex) -> Vec<Edit> {
    let dialect = tree_index.dialect;
    let mut blocks: Vec<_> = tree_index
        .sites
        .iter()
        .filter(|site| site.node.kind == Kind::Block)
        .collect();
    blocks.sort_by_key(|block| {
        block.index != 0
            && !tree_index
                .parent(block)
                .node
                .function_name()
                .is_some_and(Name::is_main)
    });
    let mut edits = Vec::new();
    for block in blocks {
        let length = block.node.children.len();
        let ends_in_result = block
            .node
            .children
            .last()
            .is_some_and(|last| dialect.has_block_values() || last.kind == Kind::Return);
        for run in halving_runs(length - usize::from(ends_in_result), 1) {
            edits.push(Edit::at(block.index, move |block| {
                remove_run(&mut block.children, run.clone())
            }));
        }
        if ends_in_result {
            edits.push(Edit::at(block.index, |block| drop(block.children.pop())));
        }
    }
    edits
}

/// Removes `run`, but for the declarations that the rest still needs.
fn remove_run(items: &mut Vec<Node>, run: Range<usize>) {
    let main = Name::new("main");
    let mut is_kept: Vec<_> = (0..items.len())
        .map(|index| !run.contains(&index))
        .collect();
    let mut needed = HashSet::from([&main]);
    let neighbours = items[..run.start]
        .iter()
        .filter(|item| item.function_name().is_some());
    needed.extend(
        neighbours
            .chain(&items[run.end..])
            .flat_map(Node::descendants)
            .filter_map(Node::reference),
    );
    for index in run.rev() {
        let item = &items[index];
        if item.declared_names().any(|name| needed.contains(name)) {
            is_kept[index] = true;
            if let Kind::Let(variable) = &item.kind {
                needed.remove(&variable.name);
            }
            needed.extend(item.descendants().filter_map(Node::reference));
        }
    }
    let mut is_kept = is_kept.into_iter();
    items.retain(|_| is_kept.next() == Some(true));
}

/// Puts `replacement` where `item` is in its block.
pub(super) fn splice(item: &Site, replacement: Vec<Node>) -> Edit {
    let place = item.place;
    Edit::at(item.parent, move |block| {
        drop(block.children.splice(place..=place, replacement.clone()))
    })
}

fn items_of(body: &Node) -> Vec<Node> {
    if body.kind == Kind::Block {
        body.children.clone()
    } else {
        vec![body.clone()]
    }
}

/// Replaces branches, loops and inner blocks by what they hold.
///
/// `if c { a(); }` becomes `a();`.
pub(super) fn unwrap(tree_index: &TreeIndex) -> Vec<Edit> {
    let mut edits = Vec::new();
    for item in tree_index.items() {
        match (&item.node.kind, item.node.children.as_slice()) {
            (Kind::Block | Kind::Lets, inner) => edits.push(splice(item, inner.to_vec())),
            (Kind::If | Kind::While, [_, bodies @ ..]) => {
                edits.extend(bodies.iter().map(|body| splice(item, items_of(body))));
            }
            (Kind::For, [start, condition, step, body]) => {
                let with_start = |rest: Vec<Node>| {
                    splice(item, [start.clone()].into_iter().chain(rest).collect())
                };
                let round = Node::block(items_of(body).into_iter().chain([step.clone()]));
                edits.push(with_start(items_of(body)));
                edits.push(with_start(vec![Node::new(
                    Kind::While,
                    [condition.clone(), round],
                )]));
            }
            (
                Kind::Let(variable),
                [
                    Node {
                        kind: Kind::Lambda(parameters),
                        children,
                        ..
                    },
                ],
            ) => {
                let mut function = variable.clone();
                function.annotation = None;
                let kind = Kind::Function(function, parameters.clone());
                edits.push(Edit::replace(item.index, Node::new(kind, children.clone())));
            }
            _ => {}
        }
    }
    if tree_index.dialect.has_block_values() {
        edits.extend(
            tree_index.sites[1..]
                .iter()
                .filter_map(|site| lift(tree_index, site)),
        );
    }
    edits
}

/// Moves the items of a block that is inside an expression to before that expression.
fn lift(tree_index: &TreeIndex, block: &Site) -> Option<Edit> {
    let (value, before) = block.node.children.split_last()?;
    (matches!(block.node.kind, Kind::Block | Kind::LetIn) && value.can_stand_alone())
        .then_some(())?;
    let replaced = if tree_index.dialect == Dialect::Rue {
        tree_index.parent(block)
    } else {
        block
    };
    let item = tree_index.enclosing_item(replaced);
    let (value, before) = (value.clone(), before.to_vec());
    let (replaced, home, place) = (replaced.index, item.parent, item.place);
    item.node.function_name().is_none().then(|| {
        Edit::new(move |draft| {
            *draft.node(replaced) = value.clone();
            draft
                .node(home)
                .children
                .splice(place..place, before.clone());
        })
    })
}

/// Makes what an item computes the result, or prints it, so that no checksum need carry it.
///
/// `let a = x * y; ...` becomes `return x * y;`.
pub(super) fn end_early(tree_index: &TreeIndex) -> Vec<Edit> {
    let dialect = tree_index.dialect;
    let mut edits = Vec::new();
    for item in tree_index
        .items()
        .filter(|item| item.node.function_name().is_none())
    {
        let operands = tree_index
            .children(item)
            .flat_map(|child| [child].into_iter().chain(tree_index.children(child)));
        let is_value = |site: &&Site| !site.node.is_declaration() && site.node.kind != Kind::Block;
        for operand in operands
            .filter(is_value)
            .filter(|site| !site.node.children.is_empty())
        {
            let (place, value) = (item.place, operand.node.clone());
            let printed = value.clone().printed();
            edits.push(Edit::at(item.parent, move |block| {
                let rest = mem::take(&mut block.children).into_iter().take(place);
                block.children = rest.chain([dialect.result(value.clone())]).collect();
            }));
            if dialect.truth() != dialect.number() {
                edits.push(Edit::replace(item.index, printed));
            }
        }
    }
    edits
}
