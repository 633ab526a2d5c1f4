//! Edits that put something simpler in the place of one node.

use super::Edit;
use super::tree_index::{Site, TreeIndex};
use crate::programs::source::tree::{Kind, Name, Node};
use crate::programs::source::value::{Type, Value};

/// How many of the variables before an expression are tried in its place.
const VARIABLES_TRIED: usize = 3;

/// `a + b` becomes `a`, `b`, its value, or an earlier variable.
pub(super) fn simplify(tree_index: &TreeIndex) -> Vec<Edit> {
    let mut edits = Vec::new();
    let is_replaceable = |site: &&Site| {
        !site.node.is_declaration() && tree_index.dialect.constant_value(site.node).is_none()
    };
    for site in tree_index.sites[1..].iter().filter(is_replaceable) {
        let index = site.index;
        let is_operand = is_operand(tree_index, site);
        if is_operand {
            let constants = constants(tree_index, site);
            edits.extend(
                constants
                    .iter()
                    .map(|value| Edit::replace(index, tree_index.dialect.constant(value))),
            );
        }
        for child in tree_index.children(site) {
            let parts = [child].into_iter().chain(tree_index.children(child));
            edits.extend(
                parts
                    .filter(|part| part.node.can_stand_alone())
                    .map(|part| hoist(index, part.index)),
            );
        }
        if site.node.kind == Kind::If && site.node.children.len() == 3 {
            edits.push(Edit::at(index, |node| drop(node.children.remove(2))));
            edits.push(Edit::at(index, |node| drop(node.children.remove(1))));
        }
        if is_operand {
            edits.extend(
                variables_before(tree_index, site)
                    .map(|name| Edit::replace(index, Node::variable(name))),
            );
        }
    }
    edits
}

fn hoist(index: usize, descendant: usize) -> Edit {
    Edit::new(move |draft| *draft.node(index) = draft.node(descendant).clone())
}

/// Whether anything uses the value of `site`.
fn is_operand(tree_index: &TreeIndex, site: &Site) -> bool {
    let parent = tree_index.parent(site).node;
    let is_last = site.place + 1 == parent.children.len();
    parent.kind != Kind::Block || (tree_index.dialect.has_block_values() && is_last)
}

/// The plainest values of the type, and then those that `site` had.
fn constants(tree_index: &TreeIndex, site: &Site) -> Vec<Value> {
    let known = tree_index.values(site).next().and_then(Value::ty);
    let any_type = || tree_index.dialect.types();
    let types: Vec<Type> = known.map_or_else(|| any_type().collect(), |ty| vec![ty]);
    let ones = known.map(|ty| ty.of(1));
    types
        .into_iter()
        .map(|ty| ty.of(0))
        .chain(ones)
        .chain(tree_index.values(site).cloned())
        .collect()
}

/// The first variables of the function that holds `site`.
fn variables_before<'tree>(
    tree_index: &TreeIndex<'tree>,
    site: &Site,
) -> impl Iterator<Item = &'tree Name> {
    let mut function = tree_index.parent(site);
    while function.index != 0 && !matches!(function.node.kind, Kind::Function(..) | Kind::Lambda(_))
    {
        function = tree_index.parent(function);
    }
    let (index, parameters) = (site.index, function.node.parameters().iter());
    let locals =
        tree_index
            .within(function)
            .iter()
            .filter_map(move |other| match &other.node.kind {
                Kind::Let(variable) if other.end <= index => Some(variable),
                _ => None,
            });
    parameters
        .chain(locals)
        .map(|variable| &variable.name)
        .take(VARIABLES_TRIED)
}
