//! Edits that start again from one operation or one call, with the values that it had at run time.
//!
//! Most miscompiles are of one operator on particular operands, so these reach the final form in
//! one step, however much code it took to compute those operands.

use super::Edit;
use super::tree_index::{Site, TreeIndex};
use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{Annotation, Declaration, Kind, Name, Node};
use crate::programs::source::value::{Type, Value};

const SAMPLES_PER_OPERATION: usize = 24;
const SAMPLES_PER_CALL: usize = 6;
const MOST_OPERATIONS: usize = 250;
const LARGEST_OPERATION: usize = 24;

/// How the extracted function uses the operation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Value,
    /// As a condition, which a backend compiles differently.
    Branch,
}

/// Programs of one function, whose parameters are the operands of an operation.
///
/// `... x / y ...` becomes `f(a, b) { a / b } main() { f(84, 2) }`.
pub(super) fn operations(tree_index: &TreeIndex) -> Vec<Edit> {
    let mut programs = Vec::new();
    for site in tree_index
        .sites
        .iter()
        .filter(|site| is_operation(tree_index.dialect, site.node))
    {
        let Some(ty) = tree_index.values(site).next().and_then(Value::ty) else {
            continue;
        };
        let is_tested = matches!(
            (&tree_index.parent(site).node.kind, site.place),
            (Kind::If | Kind::While, 0) | (Kind::For, 1)
        );
        for inputs in input_choices(tree_index, site) {
            for (rank, sample) in tree_index
                .samples(site, &inputs, SAMPLES_PER_OPERATION)
                .iter()
                .enumerate()
            {
                let uses = [Use::Value]
                    .into_iter()
                    .chain(is_tested.then_some(Use::Branch));
                let extraction = Extraction {
                    tree_index,
                    inputs: &inputs,
                    sample,
                };
                programs.extend(uses.map(|used| (rank, extraction.program(site, ty, used))));
            }
        }
    }
    programs.sort_by_key(|(rank, _)| *rank);
    programs
        .into_iter()
        .take(MOST_OPERATIONS)
        .map(|(_, program)| Edit::replace(0, program))
        .collect()
}

fn is_operation(dialect: Dialect, node: &Node) -> bool {
    let is_operator = matches!(
        node.kind,
        Kind::Unary(_) | Kind::Binary(_) | Kind::Cast(_) | Kind::Assign(Some(_))
    );
    is_operator && dialect.constant_value(node).is_none()
}

/// What may become the parameters: the operands, or else the leaves of the whole expression.
fn input_choices<'index>(
    tree_index: &'index TreeIndex,
    site: &Site,
) -> Vec<Vec<&'index Site<'index>>> {
    let varies = |site: &&Site| tree_index.dialect.constant_value(site.node).is_none();
    let operands: Vec<_> = tree_index.children(site).filter(varies).collect();
    let is_deep = operands
        .iter()
        .any(|operand| is_operation(tree_index.dialect, operand.node));
    let mut choices = vec![operands.clone()];
    if is_deep && tree_index.within(site).len() <= LARGEST_OPERATION {
        let (mut pending, mut leaves) = (operands, Vec::new());
        while let Some(next) = pending.pop() {
            if is_operation(tree_index.dialect, next.node) {
                pending.extend(tree_index.children(next).filter(varies));
            } else {
                leaves.insert(0, next);
            }
        }
        choices.push(leaves);
    }
    choices
}

struct Extraction<'index> {
    tree_index: &'index TreeIndex<'index>,
    inputs: &'index [&'index Site<'index>],
    sample: &'index [Value],
}

impl Extraction<'_> {
    /// The first input that is the same as the one at `place`, and so shares its parameter.
    fn first_like(&self, place: usize) -> usize {
        let is_same = |&other: &usize| {
            self.inputs[other].node == self.inputs[place].node
                && self.sample[other].is_identical(&self.sample[place])
        };
        (0..place).find(is_same).unwrap_or(place)
    }

    /// The operation at `site`, with what `fill` gives in place of each input.
    fn operation(&self, site: &Site, fill: &impl Fn(usize) -> Node) -> Node {
        if let Some(place) = self
            .inputs
            .iter()
            .position(|input| input.index == site.index)
        {
            return fill(self.first_like(place));
        }
        let kind = match site.node.kind {
            Kind::Assign(Some(op)) => Kind::Binary(op),
            _ => site.node.kind.clone(),
        };
        Node::new(
            kind,
            self.tree_index
                .children(site)
                .map(|child| self.operation(child, fill)),
        )
    }

    fn program(&self, site: &Site, ty: Type, used: Use) -> Node {
        let dialect = self.tree_index.dialect;
        let (function, name) = (Name::new("f"), |place| Name::new(&format!("a{place}")));
        let argument = |place: usize| dialect.constant(&self.sample[place]);
        let ty = if used == Use::Branch {
            dialect.number()
        } else {
            ty
        };
        let places: Vec<_> = (0..self.inputs.len())
            .filter(|&place| self.first_like(place) == place)
            .collect();
        let define = |parameters, body| {
            Node::new(
                Kind::Function(dialect.declaration(&function, ty), parameters),
                [body],
            )
        };
        if places.len() > dialect.most_parameters() {
            // With one parameter to a function, each operand is hidden by a call of its own.
            let identity = dialect.expression_body(Node::variable(&name(0)));
            let operation =
                self.operation(site, &|place| dialect.call(&function, [argument(place)]));
            let identity = define(vec![dialect.declaration(&name(0), ty)], identity);
            return Node::block([identity, dialect.main(body(dialect, operation, used))]);
        }
        let parameters = places.iter().map(|&place| Declaration {
            name: name(place),
            annotation: self.sample[place]
                .ty()
                .filter(|&ty| dialect.type_name(ty).is_some())
                .map(Annotation::Primitive),
        });
        let operation = self.operation(site, &|place| Node::variable(&name(place)));
        let call = dialect.call(&function, places.iter().copied().map(argument));
        Node::block([
            define(parameters.collect(), body(dialect, operation, used)),
            entry(dialect, call, ty),
        ])
    }
}

fn body(dialect: Dialect, operation: Node, used: Use) -> Node {
    let [one, zero] = [1, 0].map(|integer| dialect.constant(&dialect.number().of(integer)));
    match (used, dialect) {
        (Use::Value, _) => dialect.expression_body(operation),
        (Use::Branch, Dialect::Holymer) => Node::new(Kind::If, [operation, one, zero]),
        (Use::Branch, Dialect::Rue) => {
            Node::block([Node::new(Kind::If, [operation, Node::block([one])])])
        }
        (Use::Branch, _) => Node::block([
            Node::new(Kind::If, [operation, dialect.result(one)]),
            dialect.result(zero),
        ]),
    }
}

/// The item that makes `value` the whole of what a program shows.
fn entry(dialect: Dialect, value: Node, ty: Type) -> Node {
    let shown = |value: Node| {
        if ty == Type::Unit {
            value
        } else {
            value.printed()
        }
    };
    match dialect {
        Dialect::Holymer => shown(value),
        Dialect::Zirco if ty != Type::Int => dialect.main(Node::block([
            shown(value),
            dialect.result(dialect.constant(&Value::Int(0))),
        ])),
        _ => dialect.main(dialect.expression_body(value)),
    }
}

/// Programs that do nothing but one of the calls that this one made.
///
/// `main() { ...; g(h(1)); ... }` becomes `main() { g(7) }`.
pub(super) fn calls(tree_index: &TreeIndex) -> Vec<Edit> {
    let dialect = tree_index.dialect;
    let mut edits = Vec::new();
    for site in &tree_index.sites {
        let Some((function, arguments)) = tree_index
            .callee(site)
            .filter(|(function, _)| function.parent == 0)
        else {
            continue;
        };
        let (Some(name), Some(ty)) = (
            function.node.function_name(),
            tree_index.values(site).next().and_then(Value::ty),
        ) else {
            continue;
        };
        for sample in tree_index.samples(site, &arguments, SAMPLES_PER_CALL) {
            let call = dialect.call(name, sample.iter().map(|value| dialect.constant(value)));
            let entry = entry(dialect, call, ty);
            edits.push(Edit::at(0, move |program| {
                program.children.retain(|item| {
                    item.is_declaration() && !item.function_name().is_some_and(Name::is_main)
                });
                program.children.push(entry.clone());
            }));
        }
    }
    edits
}
