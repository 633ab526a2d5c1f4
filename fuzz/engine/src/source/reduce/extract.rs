//! Edits that start again from one operation or one call, with the values that it had at run time.
//!
//! Most miscompiles are of one operator on particular operands, so these reach the final form in
//! one step, however much code it took to compute those operands.

use super::Edit;
use super::survey::{Site, Survey};
use crate::source::dialect::Dialect;
use crate::source::tree::{Annotation, Declaration, Kind, Name, Node};
use crate::source::value::{Type, Value};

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
pub(super) fn operations(survey: &Survey) -> Vec<Edit> {
    let mut programs = Vec::new();
    for site in survey
        .sites
        .iter()
        .filter(|site| is_operation(survey.dialect, site.node))
    {
        let Some(ty) = survey.values(site).next().and_then(Value::ty) else {
            continue;
        };
        let is_tested = matches!(
            (&survey.parent(site).node.kind, site.place),
            (Kind::If | Kind::While, 0) | (Kind::For, 1)
        );
        for inputs in input_choices(survey, site) {
            for (rank, sample) in survey
                .samples(site, &inputs, SAMPLES_PER_OPERATION)
                .iter()
                .enumerate()
            {
                let uses = [Use::Value]
                    .into_iter()
                    .chain(is_tested.then_some(Use::Branch));
                let extraction = Extraction {
                    survey,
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
fn input_choices<'survey>(
    survey: &'survey Survey,
    site: &Site,
) -> Vec<Vec<&'survey Site<'survey>>> {
    let varies = |site: &&Site| survey.dialect.constant_value(site.node).is_none();
    let operands: Vec<_> = survey.children(site).filter(varies).collect();
    let is_deep = operands
        .iter()
        .any(|operand| is_operation(survey.dialect, operand.node));
    let mut choices = vec![operands.clone()];
    if is_deep && survey.within(site).len() <= LARGEST_OPERATION {
        let (mut pending, mut leaves) = (operands, Vec::new());
        while let Some(next) = pending.pop() {
            if is_operation(survey.dialect, next.node) {
                pending.extend(survey.children(next).filter(varies));
            } else {
                leaves.insert(0, next);
            }
        }
        choices.push(leaves);
    }
    choices
}

struct Extraction<'survey> {
    survey: &'survey Survey<'survey>,
    inputs: &'survey [&'survey Site<'survey>],
    sample: &'survey [Value],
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
            self.survey
                .children(site)
                .map(|child| self.operation(child, fill)),
        )
    }

    fn program(&self, site: &Site, ty: Type, used: Use) -> Node {
        let dialect = self.survey.dialect;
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
pub(super) fn calls(survey: &Survey) -> Vec<Edit> {
    let dialect = survey.dialect;
    let mut edits = Vec::new();
    for site in &survey.sites {
        let Some((function, arguments)) = survey
            .callee(site)
            .filter(|(function, _)| function.parent == 0)
        else {
            continue;
        };
        let (Some(name), Some(ty)) = (
            function.node.function_name(),
            survey.values(site).next().and_then(Value::ty),
        ) else {
            continue;
        };
        for sample in survey.samples(site, &arguments, SAMPLES_PER_CALL) {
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
