//! Changes that take a feature out of a program, at the price of changing what it computes.

use std::iter;

use super::Avoidance;
use crate::programs::features::Feature;
use crate::programs::source::tree::{BinaryOp, Kind, Name, Node};
use crate::programs::source::usage::{ARGUMENT_COUNTS, Site};

/// What stands in for a value. It is neither 0 nor 1, which would hide what it is combined with.
const STAND_IN: i64 = 3;

/// Puts another operator in place of each excluded one: `a * b` becomes `a + b`.
pub(super) fn swap_operators(avoidance: &Avoidance, tree: &mut Node) {
    avoidance.for_each_use(tree, &|node, _| {
        if !avoidance.allows(&node.kind) {
            let other = avoidance.other_operators(node).next();
            *node = other.unwrap_or(node.clone());
        }
    });
}

/// Turns the parameters that a function may not have into its variables: `f(a, b)` becomes `f(a)`.
pub(super) fn drop_parameters(avoidance: &Avoidance, tree: &mut Node) {
    let mut counts = ARGUMENT_COUNTS.into_iter();
    let Some((least, _)) = counts.find(|&(_, feature)| avoidance.excluded.contains(feature)) else {
        return;
    };
    let dialect = avoidance.dialect;
    avoidance.for_each_use(tree, &|node, _| match &mut node.kind {
        Kind::Call(_) => node.children.truncate(least - 1),
        Kind::Apply => node.children.truncate(least),
        Kind::Function(function, parameters) if parameters.len() >= least => {
            let body = &mut node.children[0];
            dialect.make_block_body(function, body);
            let lets = parameters.drain(least - 1..).map(|parameter| {
                let value = parameter.ty().unwrap_or(dialect.number()).of(STAND_IN);
                Node::new(Kind::Let(parameter), [dialect.constant(&value)])
            });
            body.children.splice(..0, lets);
        }
        _ => {}
    });
}

/// Trees without the site at `index`, those that lose least first. They go on to what encloses it.
pub(super) fn candidates<'a>(
    avoidance: &'a Avoidance,
    sites: &'a [Site],
    index: usize,
) -> impl Iterator<Item = Node> + 'a {
    let outwards = iter::successors(Some(index), |&it| Some(sites[it].parent));
    outwards.take_while(|&it| it != 0).flat_map(move |at| {
        let Site {
            node,
            parent,
            place,
            ..
        } = sites[at];
        let replacements = avoidance.replacements(node, (at == index).then_some(at));
        let replaced = replacements.into_iter().map(move |it| (at, it));
        let removed = avoidance.without_child(sites[parent].node, place);
        let changes = removed.into_iter().map(move |it| (parent, it));
        replaced.chain(changes).map(|(at, node)| {
            let mut tree = sites[0].node.clone();
            *tree.descendant_mut(at) = node;
            tree
        })
    })
}

impl Avoidance {
    fn other_operators(&self, node: &Node) -> impl Iterator<Item = Node> {
        use BinaryOp::*;
        let others: &[BinaryOp] = match node.kind {
            Kind::Binary(And | Or) => &[And, Or, Equal, NotEqual],
            Kind::Binary(op) if op.is_comparison() => {
                &[Less, Greater, LessOrEqual, GreaterOrEqual, NotEqual, Equal]
            }
            Kind::Binary(_) => &[Add, Subtract, BitXor, Multiply],
            _ => &[],
        };
        let kinds = others.iter().map(|&op| Kind::Binary(op));
        (kinds.filter(|it| *it != node.kind && self.allows(it)))
            .map(|it| Node::new(it, node.children.clone()))
    }

    fn stand_ins(&self) -> impl Iterator<Item = Node> {
        let types = self.dialect.types();
        types.map(|ty| self.dialect.constant(&ty.of(STAND_IN)))
    }

    /// What could stand for `node`. If it is itself the `offender`, that may be its like.
    fn replacements(&self, node: &Node, offender: Option<usize>) -> Vec<Node> {
        let mut replacements = Vec::new();
        if let Some(used) = offender.map(|index| self.uses[index]) {
            let mut reworded = node.clone();
            self.reword(&mut reworded, used);
            replacements.extend((reworded != *node).then_some(reworded));
            replacements.extend(self.other_operators(node));
            if used.contains(Feature::Else) {
                replacements.push(Node::new(Kind::If, node.children[..2].to_vec()));
            }
        }
        if !node.is_declaration() {
            let parts = node
                .children
                .iter()
                .skip(usize::from(node.kind == Kind::If));
            replacements.extend(parts.filter(|it| it.can_stand_alone()).cloned());
            let is_statement = matches!(
                node.kind,
                Kind::While | Kind::For | Kind::Return | Kind::Block | Kind::Print(_)
            );
            if !is_statement || self.dialect.has_block_values() {
                replacements.extend(self.stand_ins());
            }
        }
        replacements
    }

    /// Versions of `parent` without its item at `place`.
    fn without_child(&self, parent: &Node, place: usize) -> Vec<Node> {
        if !matches!(parent.kind, Kind::Block | Kind::Lets | Kind::LetIn) {
            return Vec::new();
        }
        let mut shorter = parent.clone();
        let item = shorter.children.remove(place);
        if shorter.children.len()
            < usize::from(parent.kind != Kind::Block) + usize::from(parent.kind == Kind::LetIn)
        {
            return Vec::new();
        }
        let mut versions = vec![shorter.clone()];
        if let Kind::Let(declared) | Kind::Function(declared, _) = &item.kind {
            let name = &declared.name;
            let value = declared.ty().unwrap_or(self.dialect.number()).of(STAND_IN);
            // A loop that counts with the variable would never end.
            let mut loopless = shorter.clone();
            loopless.rewrite(&mut |node| {
                let counts =
                    |it: &Node| matches!(it.kind, Kind::While | Kind::For) && it.mentions(name);
                if node.kind == Kind::Block {
                    node.children.retain(|it| !counts(it));
                }
            });
            for mut version in [shorter, loopless] {
                substitute(&mut version, name, &self.dialect.constant(&value));
                versions.push(version);
            }
        }
        if parent.kind == Kind::Block {
            let ended = |items: &[Node]| {
                let results = self.stand_ins().map(|it| self.dialect.result(it));
                Vec::from_iter(results.map(|it| Node::block(items.iter().cloned().chain([it]))))
            };
            let independent = independent_of(&parent.children, place);
            versions.extend(
                [Node::block(independent.clone())]
                    .into_iter()
                    .chain(ended(&independent)),
            );
            versions.extend(ended(&parent.children[..place]));
        }
        versions
    }
}

/// `items` without the one at `place`, and without the later ones that need what is gone.
fn independent_of(items: &[Node], place: usize) -> Vec<Node> {
    let (mut kept, mut gone) = (items[..place].to_vec(), Vec::new());
    for (index, item) in items.iter().enumerate().skip(place) {
        if index > place && !gone.iter().any(|name| item.mentions(name)) {
            kept.push(item.clone());
            continue;
        }
        gone.extend(item.declared_names().cloned());
    }
    kept
}

fn substitute(node: &mut Node, name: &Name, constant: &Node) {
    let is_target = node.children.first().and_then(Node::reference) == Some(name);
    match node.kind {
        Kind::Assign(_) if is_target => *node = node.children[1].clone(),
        Kind::Step(..) | Kind::Apply if is_target => *node = constant.clone(),
        _ => {}
    }
    match node.reference() == Some(name) {
        true => *node = constant.clone(),
        false => node
            .children
            .iter_mut()
            .for_each(|it| substitute(it, name, constant)),
    }
}
