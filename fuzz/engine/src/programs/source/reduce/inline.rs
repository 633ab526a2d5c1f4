//! Edits that do away with a name: a variable, a function or a parameter.

use super::Edit;
use super::tree_index::{Site, TreeIndex};
use crate::programs::source::dialect::Dialect;
use crate::programs::source::lookup;
use crate::programs::source::tree::{Declaration, Kind, Name, Node};

/// Replaces each use of a name, all at once.
fn substitute(node: &mut Node, replacements: &[(Name, Node)]) {
    node.rewrite(&mut |node| {
        if let Kind::Variable(name) = &node.kind
            && let Some(replacement) = lookup(replacements, name)
        {
            *node = replacement.clone();
        }
    });
}

/// Writes a variable's value wherever it is read, up to its next assignment.
///
/// `let a = 5; a + b` becomes `5 + b`.
pub(super) fn variables(tree_index: &TreeIndex) -> Vec<Edit> {
    let dialect = tree_index.dialect;
    let definitions = tree_index
        .items()
        .filter(|item| matches!(item.node.kind, Kind::Let(_) | Kind::Assign(_)));
    let edit = |&Site { parent, place, .. }| {
        Edit::at(parent, move |block| {
            propagate(dialect, &mut block.children, place)
        })
    };
    definitions.map(edit).collect()
}

/// The variable that an item sets, and its new value.
fn definition(dialect: Dialect, item: &Node) -> Option<(Name, Node)> {
    Some(match (&item.kind, item.children.as_slice()) {
        (Kind::Let(variable), [value]) => (variable.name.clone(), value.clone()),
        (Kind::Let(variable), []) => (
            variable.name.clone(),
            dialect.constant(&variable.ty()?.of(0)),
        ),
        (Kind::Assign(None), [target, value]) => (target.reference()?.clone(), value.clone()),
        (&Kind::Assign(Some(op)), [target, value]) => (
            target.reference()?.clone(),
            target.clone().binary(op, value.clone()),
        ),
        _ => return None,
    })
}

fn propagate(dialect: Dialect, items: &mut Vec<Node>, place: usize) {
    let removed = items.remove(place);
    let Some(replacement) = definition(dialect, &removed) else {
        return;
    };
    let replacements = [replacement];
    for item in &mut items[place..] {
        let Some((name, mut value)) =
            definition(dialect, item).filter(|(name, _)| lookup(&replacements, name).is_some())
        else {
            substitute(item, &replacements);
            continue;
        };
        substitute(&mut value, &replacements);
        *item = match (&item.kind, &removed.kind) {
            (kind @ Kind::Let(_), _) | (_, kind @ Kind::Let(_)) => Node::new(kind.clone(), [value]),
            _ => Node::assign(&name, value),
        };
        return;
    }
}

/// Replaces a call by the body of its function.
///
/// `f(a) { a + 1 } main() { f(2) }` becomes `main() { 2 + 1 }`.
pub(super) fn calls(tree_index: &TreeIndex) -> Vec<Edit> {
    let mut edits = Vec::new();
    for call in &tree_index.sites {
        let Some((function, arguments)) = tree_index.callee(call) else {
            continue;
        };
        let arguments: Vec<_> = arguments
            .iter()
            .map(|argument| argument.node.clone())
            .collect();
        let (before, result) = split_body(tree_index.dialect, &function.node.children[0]);
        let parameters = function.node.parameters();
        if before.is_empty() {
            let names = parameters.iter().map(|parameter| parameter.name.clone());
            let mut value = result;
            substitute(&mut value, &names.zip(arguments).collect::<Vec<_>>());
            edits.push(Edit::replace(call.index, value));
        } else {
            let bind = |(parameter, argument): (&Declaration, _)| {
                Node::new(Kind::Let(parameter.clone()), [argument])
            };
            let bindings = parameters.iter().zip(arguments).map(bind);
            let body = Node::block(bindings.chain(before).chain([result]));
            edits.push(expand(tree_index, call, body, parameters.len()));
        }
    }
    edits
}

/// The statements of a function, and the expression that gives its result.
fn split_body(dialect: Dialect, body: &Node) -> (Vec<Node>, Node) {
    let mut items = if body.kind == Kind::Block {
        body.children.clone()
    } else {
        return (Vec::new(), body.clone());
    };
    let is_value = |last: &mut Node| match last.kind {
        Kind::Return => !last.children.is_empty(),
        Kind::Empty | Kind::Assign(_) => false,
        _ => dialect.has_block_values() && !last.is_declaration(),
    };
    let result = match items.pop_if(is_value) {
        Some(mut last) if last.kind == Kind::Return => last.children.remove(0),
        Some(last) => last,
        None => dialect.constant(&dialect.number().of(0)),
    };
    items.retain(|item| item.kind != Kind::Empty);
    (items, result)
}

/// Puts the last item of `body` in place of `call`, and the others before it. The first items bind
/// the `parameter_count` arguments, which keep the caller's names.
fn expand(tree_index: &TreeIndex, call: &Site, mut body: Node, parameter_count: usize) -> Edit {
    let locals = body.descendants().filter_map(|node| match &node.kind {
        Kind::Let(variable) => Some(variable.name.clone()),
        _ => None,
    });
    let apart = |name: &Name| Name::new(&format!("{name}_{}", call.index));
    let replacements: Vec<_> = locals
        .map(|name| (name.clone(), Node::variable(&apart(&name))))
        .collect();
    for (place, item) in body.children.iter_mut().enumerate() {
        if place >= parameter_count {
            substitute(item, &replacements);
        }
        item.rewrite(&mut |node| {
            if let Kind::Let(variable) = &mut node.kind {
                variable.name = apart(&variable.name);
            }
        });
    }
    let item = tree_index.enclosing_item(call);
    let (index, home, place) = (call.index, item.parent, item.place);
    let is_whole_function = item.node.function_name().is_some();
    let dialect = tree_index.dialect;
    Edit::new(move |draft| {
        let mut before = body.children.clone();
        *draft.node(index) = before.pop().expect("the body ends in its result");
        let items = &mut draft.node(home).children;
        if is_whole_function {
            let body = &mut items[place].children[0];
            *body = Node::block(before.into_iter().chain([dialect.result(body.clone())]));
        } else {
            items.splice(place..place, before);
        }
    })
}

/// Removes a parameter and its arguments. Its uses become a value that it had, or another parameter.
///
/// `f(a, b) { a + b }` becomes `f(a) { a + 3 }`, and `f(1, 3)` becomes `f(1)`.
pub(super) fn parameters(tree_index: &TreeIndex) -> Vec<Edit> {
    let mut edits = Vec::new();
    for function in &tree_index.sites {
        let parameters = function.node.parameters();
        for (place, parameter) in parameters.iter().enumerate().rev() {
            let mut uses = tree_index
                .within(function)
                .iter()
                .filter(|site| site.node.reference() == Some(&parameter.name));
            let known = uses
                .find_map(|site| tree_index.values(site).next())
                .cloned();
            let value =
                known.unwrap_or(parameter.ty().unwrap_or(tree_index.dialect.number()).of(0));
            let earlier = parameters[..place]
                .first()
                .map(|first| Node::variable(&first.name));
            for replacement in [tree_index.dialect.constant(&value)]
                .into_iter()
                .chain(earlier)
            {
                edits.push(without_parameter(tree_index, function, place, replacement));
            }
        }
    }
    edits
}

fn without_parameter(
    tree_index: &TreeIndex,
    function: &Site,
    place: usize,
    replacement: Node,
) -> Edit {
    let (index, count) = (function.index, function.node.parameters().len());
    let name = function.node.function_name().cloned();
    // Nothing says which calls reach a function value, so all with as many arguments lose one.
    let escapes = name.as_ref().is_none_or(|name| {
        let is_value =
            |site: &Site| site.place > 0 || tree_index.parent(site).node.kind != Kind::Apply;
        tree_index
            .sites
            .iter()
            .any(|site| site.node.reference() == Some(name) && is_value(site))
    });
    Edit::new(move |draft| {
        let function = draft.node(index);
        if let Kind::Function(_, parameters) | Kind::Lambda(parameters) = &mut function.kind {
            let removed = parameters.remove(place);
            substitute(function, &[(removed.name, replacement.clone())]);
        }
        draft.tree.rewrite(&mut |node| {
            let first = match &node.kind {
                Kind::Call(callee) if Some(callee) == name.as_ref() => 0,
                Kind::Apply if escapes || node.children[0].reference() == name.as_ref() => 1,
                _ => return,
            };
            if node.children.len() == first + count {
                node.children.remove(first + place);
            }
        });
    })
}
