//! What only Holymer has: function values, polymorphism and `let ... in`.

use super::expression::Form;
use super::scope::Role;
use super::{Generator, when};
use crate::programs::features::Feature;
use crate::programs::source::dialect::Dialect;

use crate::programs::source::tree::{Annotation, Declaration, Kind, Name, Node};
use crate::programs::source::value::Type;

/// The steps that a value of each function type may take. A function may call values of the types
/// before its own, which keeps a chain of closures short.
const BUDGETS: [usize; 4] = [30, 70, 160, 350];

#[derive(Clone)]
pub(super) struct FunctionType {
    parameters: Vec<Type>,
    result: Type,
}

/// A polymorphic function that a program may define.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Generic {
    Same,
    First,
    Choose,
    Always,
    Pair,
    Pipe,
    Compose,
    Traced,
    Shown,
    Plus,
    Equal,
    Less,
}

impl Generic {
    const DEFINITIONS: [(Generic, &str, &[Feature]); 12] = [
        (
            Self::Traced,
            "fun traced(x) = { println(x); x }",
            &[Feature::Output],
        ),
        (
            Self::Shown,
            "fun shown(x) = let show = print, done = show(x) in x",
            &[Feature::Output, Feature::IndirectCalls],
        ),
        (Self::Plus, "fun plus(x, y) = x + y", &[]),
        (Self::Equal, "fun equal(x, y) = x == y", &[]),
        (
            Self::Less,
            r"let less = \x, y -> x < y",
            &[Feature::IndirectCalls],
        ),
        (Self::Same, "fun same(x) = x", &[]),
        (
            Self::First,
            r"let first = \x, y -> x",
            &[Feature::IndirectCalls],
        ),
        (
            Self::Choose,
            "fun choose(c, x: t, y: t) = if c then x else y",
            &[Feature::Branches],
        ),
        (
            Self::Always,
            r"fun always(x) = \ -> x",
            &[Feature::Closures, Feature::IndirectCalls],
        ),
        (
            Self::Pair,
            r"fun pair(x, y) = \take -> take(x, y)",
            &[Feature::Closures, Feature::IndirectCalls],
        ),
        (
            Self::Pipe,
            "fun pipe(x: a, f: (a) -> b): b = f(x)",
            &[Feature::IndirectCalls],
        ),
        (
            Self::Compose,
            r"let compose = \f, g -> \x -> g(f(x))",
            &[Feature::Closures, Feature::IndirectCalls],
        ),
    ];
}

fn applied(callee: Node, arguments: impl IntoIterator<Item = Node>) -> Node {
    Node::new(Kind::Apply, [callee].into_iter().chain(arguments))
}

impl Generator<'_, '_> {
    fn has_lambdas(&self) -> bool {
        self.has(Feature::Calls) && self.has(Feature::IndirectCalls)
    }

    pub(super) fn choose_function_types(&mut self) {
        while self.has_lambdas() && self.function_types.len() < BUDGETS.len() {
            let most = if self.sometimes(Feature::ManyArguments, 25) {
                11
            } else {
                3
            };
            // Only the first may be a function, or the types would multiply in size.
            let parameters = (0..self.choices.range(0..=most))
                .map(|place| {
                    if place == 0 {
                        self.storable_type()
                    } else {
                        self.any_type()
                    }
                })
                .collect();
            let result = self.storable_type();
            self.function_types
                .push(FunctionType { parameters, result });
        }
    }

    pub(super) fn define_generics(&mut self) {
        for (generic, definition, needs) in Generic::DEFINITIONS {
            let is_possible =
                self.has(Feature::Calls) && needs.iter().all(|&feature| self.has(feature));
            if is_possible && self.sometimes(Feature::Polymorphism, 45) {
                self.emit_text(definition);
                self.generics.push(generic);
            }
        }
    }

    fn affordable_function_type(&mut self) -> Option<usize> {
        let index = self.choices.below(self.function_types.len().max(1));
        (index < self.function_types.len() && self.can_afford(2 * BUDGETS[index])).then_some(index)
    }

    /// The type of a variable, a parameter or a result.
    pub(super) fn storable_type(&mut self) -> Type {
        let wants_function = !self.function_types.is_empty() && self.choices.chance(22);
        let function = wants_function
            .then(|| self.affordable_function_type())
            .flatten();
        function.map_or_else(|| self.any_type(), Type::Function)
    }

    /// Declares `name`. Holymer's inference is left to find the type only where the type that it
    /// falls back on, `num`, is right.
    pub(super) fn annotated(&mut self, name: &Name, ty: Type) -> Declaration {
        let mut declaration = self.dialect.declaration(name, ty);
        if self.is_functional() && (!self.is_all_numbers(ty) || self.choices.chance(15)) {
            declaration.annotation = Some(self.annotation(ty));
        }
        declaration
    }

    fn is_all_numbers(&self, ty: Type) -> bool {
        let Type::Function(index) = ty else {
            return ty == Type::Double;
        };
        let FunctionType { parameters, result } = &self.function_types[index];
        parameters
            .iter()
            .chain([result])
            .all(|&part| self.is_all_numbers(part))
    }

    fn annotation(&self, ty: Type) -> Annotation {
        let Type::Function(index) = ty else {
            return Annotation::Primitive(ty);
        };
        let FunctionType { parameters, result } = &self.function_types[index];
        let parameters = parameters
            .iter()
            .map(|&part| self.annotation(part))
            .collect();
        Annotation::Function(parameters, self.annotation(*result).into())
    }

    /// A variable or named function of a function type, or else a small lambda.
    pub(super) fn function_value(&mut self, index: usize) -> Node {
        let wanted = &self.function_types[index];
        let named = self.functions.iter().rfind(|function| {
            (&function.parameters, function.result) == (&wanted.parameters, wanted.result)
                && function.deepest.is_none()
                && function.steps <= BUDGETS[index]
        });
        if let Some(function) = named.filter(|_| self.choices.chance(60)) {
            return Node::variable(&function.name);
        }
        match self.pick_variable(|variable| variable.ty == Type::Function(index)) {
            Some(variable) => self.read(variable),
            None => self.lambda_of(index, 0),
        }
    }

    pub(super) fn lambda_of(&mut self, index: usize, depth: usize) -> Node {
        let FunctionType { parameters, result } = self.function_types[index].clone();
        self.lambda(&parameters, result, BUDGETS[index], depth).0
    }

    /// A lambda, and the steps that a call of it takes.
    fn lambda(
        &mut self,
        types: &[Type],
        result: Type,
        budget: usize,
        depth: usize,
    ) -> (Node, usize) {
        self.framed(result, budget, |this| {
            let parameters = this.parameters(types);
            let body = this.using_all(this.frame.first_own, result, depth);
            Node::new(Kind::Lambda(parameters), [body])
        })
    }

    /// A lambda that will be called exactly once.
    fn single_use_lambda(&mut self, types: &[Type], result: Type, depth: usize) -> Node {
        let (lambda, steps) = self.lambda(types, result, BUDGETS[1], depth);
        self.spend(steps);
        lambda
    }

    /// Calls `callee`, which has the function type `index`.
    pub(super) fn apply(&mut self, callee: Node, index: usize, depth: usize) -> (Node, Type) {
        let FunctionType { parameters, result } = self.function_types[index].clone();
        self.spend(BUDGETS[index]);
        (
            applied(
                callee,
                parameters.into_iter().map(|ty| self.expression(ty, depth)),
            ),
            result,
        )
    }

    pub(super) fn functional_form(&mut self, ty: Type, depth: usize) -> Option<Node> {
        let leaves_block =
            self.frame.may_return && self.frame.result != Type::Unit && self.has(Feature::Branches);
        let forms: [(u32, Form<Self>); 6] = [
            (2, Self::let_in),
            (
                when(self.prints, self.features.weight(Feature::NestedEffects, 3)),
                Self::announced_operand,
            ),
            (when(self.has_lambdas(), 8), Self::indirect_call),
            (
                when(self.has_lambdas() && depth > 0, 1),
                Self::immediate_call,
            ),
            (when(!self.generics.is_empty(), 5), Self::generic_call),
            (
                when(leaves_block, self.features.weight(Feature::EarlyExits, 1)),
                Self::operand_return,
            ),
        ];
        self.choices.weighted(&forms)(self, ty, depth)
    }

    /// `{ println(1); x }`, which shows when, and whether, an operand is evaluated.
    fn announced_operand(&mut self, ty: Type, depth: usize) -> Option<Node> {
        let may_return = std::mem::take(&mut self.frame.may_return);
        let block = self.collect(|this| {
            let mark = this.number_below(100);
            this.emit(mark.printed());
            let value = this.expression(ty, depth);
            this.emit(value);
        });
        self.frame.may_return = may_return;
        Some(block)
    }

    fn let_in(&mut self, ty: Type, depth: usize) -> Option<Node> {
        self.scoped(|this| {
            let mut children = Vec::new();
            for _ in 0..this.choices.range(1..=2) {
                let value = this.expression(ty, depth);
                children.push(this.binding(ty, Role::Plain, Some(value)));
            }
            children.push(this.using_all(this.frame.scope_start, ty, depth));
            Some(Node::new(Kind::LetIn, children))
        })
    }

    fn indirect_call(&mut self, ty: Type, depth: usize) -> Option<Node> {
        let gives = |index: &usize| {
            self.function_types[*index].result == ty && self.can_afford(BUDGETS[*index])
        };
        let fit: Vec<_> = (0..self.function_types.len()).filter(gives).collect();
        let index = (!fit.is_empty()).then(|| self.choices.pick(&fit))?;
        let callee = match self.pick_variable(|variable| variable.ty == Type::Function(index)) {
            Some(variable) if self.choices.chance(70) => self.read(variable),
            _ if depth > 0 => self.expression(Type::Function(index), depth),
            _ => return None,
        };
        Some(self.apply(callee, index, depth.min(1)).0)
    }

    fn immediate_call(&mut self, ty: Type, depth: usize) -> Option<Node> {
        let parameter = self.any_type();
        Some(applied(
            self.single_use_lambda(&[parameter], ty, depth),
            [self.expression(parameter, depth)],
        ))
    }

    /// `if c then return x else y`, which leaves a block with operands pending.
    fn operand_return(&mut self, ty: Type, depth: usize) -> Option<Node> {
        let condition = self.condition(0);
        let exit = Node::new(Kind::Return, [self.leaf(self.frame.result)]);
        Some(Node::new(
            Kind::If,
            [condition, exit, self.expression(ty, depth)],
        ))
    }

    fn generic_call(&mut self, ty: Type, depth: usize) -> Option<Node> {
        let call = |name, arguments: Vec<Node>| Dialect::Holymer.call(&Name::new(name), arguments);
        let other = self.any_type();
        self.spend(10);
        Some(match self.choices.pick(&self.generics) {
            Generic::Traced | Generic::Shown if matches!(ty, Type::Function(_)) => return None,
            Generic::Traced => call("traced", vec![self.expression(ty, depth)]),
            Generic::Shown => call("shown", vec![self.expression(ty, depth)]),
            Generic::Plus if matches!(ty, Type::Double | Type::Text) => {
                call("plus", vec![self.expression(ty, depth), self.constant(ty)])
            }
            Generic::Equal if ty == Type::Bool => {
                call("equal", vec![self.leaf(other), self.leaf(other)])
            }
            Generic::Less if ty == Type::Bool && other != Type::Bool => {
                call("less", vec![self.leaf(other), self.leaf(other)])
            }
            Generic::Plus | Generic::Equal | Generic::Less => return None,
            Generic::Same => call("same", vec![self.expression(ty, depth)]),
            Generic::First => call("first", vec![self.expression(ty, depth), self.leaf(other)]),
            Generic::Choose => call("choose", self.selection(ty, depth).into()),
            Generic::Always => applied(call("always", vec![self.expression(ty, depth)]), []),
            Generic::Pair | Generic::Pipe | Generic::Compose if depth == 0 => return None,
            Generic::Pair => {
                let pair = call("pair", vec![self.leaf(other), self.leaf(ty)]);
                applied(pair, [self.single_use_lambda(&[other, ty], ty, depth)])
            }
            Generic::Pipe => call(
                "pipe",
                vec![
                    self.leaf(other),
                    self.single_use_lambda(&[other], ty, depth),
                ],
            ),
            Generic::Compose => {
                let inner = self.single_use_lambda(&[ty], other, depth);
                let outer = self.single_use_lambda(&[other], ty, depth);
                applied(call("compose", vec![inner, outer]), [self.leaf(ty)])
            }
        })
    }
}
