//! Holymer's rules: Hindley-Milner inference, generalising by levels (Rémy, 1992).

use std::collections::HashMap;

use super::require;
use crate::programs::source::lookup;
use crate::programs::source::tree::{Annotation, BinaryOp, Declaration, Kind, Name, Node, UnaryOp};
use crate::programs::source::value::Type;

/// The level of a variable that each use of its definition replaces afresh.
const GENERIC: usize = usize::MAX;

pub(super) fn check(program: &Node) -> Option<()> {
    let mut inference = Inference::default();
    let printable = inference.add(Term::Unknown {
        level: GENERIC,
        class: Class::Data,
    });
    let unit = inference.primitive(Type::Unit);
    let print = inference.add(Term::Function(vec![printable, unit]));
    inference
        .scope
        .extend(["print", "println"].map(|name| (Name::new(name), print)));
    inference.items(&program.children).map(drop)
}

/// An index into the terms.
type Id = usize;

#[derive(Clone)]
enum Term {
    Unknown {
        level: usize,
        class: Class,
    },
    Same(Id),
    Primitive(Type),
    /// The parameters, and then the result.
    Function(Vec<Id>),
}

/// What an unknown type may turn out to be. Each class lies within the one before.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    Any,
    /// Not a function.
    Data,
    /// A number or a string.
    Ordered,
}

#[derive(Default)]
struct Inference {
    terms: Vec<Term>,
    scope: Vec<(Name, Id)>,
    type_variables: Vec<(Name, Id)>,
    /// How many definitions enclose this point.
    level: usize,
    /// The type of the block that a `return` here would leave.
    block: Option<Id>,
}

impl Inference {
    fn add(&mut self, term: Term) -> Id {
        self.terms.push(term);
        self.terms.len() - 1
    }

    fn primitive(&mut self, ty: Type) -> Id {
        self.add(Term::Primitive(ty))
    }

    fn unknown(&mut self, class: Class) -> Id {
        self.add(Term::Unknown {
            level: self.level,
            class,
        })
    }

    fn resolve(&self, mut id: Id) -> Id {
        while let Term::Same(other) = self.terms[id] {
            id = other;
        }
        id
    }

    fn unify(&mut self, a: Id, b: Id) -> Option<()> {
        let (a, b) = (self.resolve(a), self.resolve(b));
        match (self.terms[a].clone(), self.terms[b].clone()) {
            _ if a == b => Some(()),
            (Term::Unknown { level, class }, _) => {
                self.confine(b, a, level, class)?;
                self.terms[a] = Term::Same(b);
                Some(())
            }
            (_, Term::Unknown { .. }) => self.unify(b, a),
            (Term::Primitive(a), Term::Primitive(b)) => require(a == b),
            (Term::Function(a), Term::Function(b)) if a.len() == b.len() => {
                a.into_iter().zip(b).try_for_each(|(a, b)| self.unify(a, b))
            }
            _ => None,
        }
    }

    /// Makes `id` fit to stand for `unknown`, which has the given level and class.
    fn confine(&mut self, id: Id, unknown: Id, outer: usize, demanded: Class) -> Option<()> {
        let id = self.resolve(id);
        match self.terms[id].clone() {
            Term::Unknown { level, class } => {
                self.terms[id] = Term::Unknown {
                    level: level.min(outer),
                    class: class.max(demanded),
                };
                require(id != unknown)
            }
            Term::Function(parts) if demanded == Class::Any => parts
                .into_iter()
                .try_for_each(|part| self.confine(part, unknown, outer, demanded)),
            Term::Primitive(ty) => {
                require(demanded != Class::Ordered || matches!(ty, Type::Double | Type::Text))
            }
            _ => None,
        }
    }

    /// Makes generic what only the definition just left knows of, up to the class `strictest`.
    fn generalise(&mut self, id: Id, strictest: Class) {
        let id = self.resolve(id);
        match self.terms[id].clone() {
            Term::Unknown { level, class } if level > self.level => {
                let level = if class <= strictest {
                    GENERIC
                } else {
                    self.level
                };
                self.terms[id] = Term::Unknown { level, class };
            }
            Term::Function(parts) => parts
                .into_iter()
                .for_each(|part| self.generalise(part, strictest)),
            _ => {}
        }
    }

    fn instantiate(&mut self, id: Id, copies: &mut HashMap<Id, Id>) -> Id {
        let id = self.resolve(id);
        match self.terms[id].clone() {
            Term::Unknown {
                level: GENERIC,
                class,
            } => *copies.entry(id).or_insert_with(|| self.unknown(class)),
            Term::Function(parts) => {
                let parts = parts
                    .into_iter()
                    .map(|part| self.instantiate(part, copies))
                    .collect();
                self.add(Term::Function(parts))
            }
            _ => id,
        }
    }

    fn annotated(&mut self, annotation: &Annotation) -> Id {
        match annotation {
            Annotation::Primitive(ty) => self.primitive(*ty),
            Annotation::Function(parameters, result) => {
                let parts = parameters
                    .iter()
                    .chain([&**result])
                    .map(|part| self.annotated(part))
                    .collect();
                self.add(Term::Function(parts))
            }
            Annotation::Variable(name) => lookup(&self.type_variables, name)
                .copied()
                .unwrap_or_else(|| {
                    let unknown = self.unknown(Class::Any);
                    self.type_variables.push((name.clone(), unknown));
                    unknown
                }),
        }
    }

    fn declared(&mut self, declaration: &Declaration) -> Id {
        match &declaration.annotation {
            Some(annotation) => self.annotated(annotation),
            None => self.unknown(Class::Any),
        }
    }

    /// Infers the inside of one definition.
    fn within_definition<T>(&mut self, infer: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let type_variables = self.type_variables.len();
        self.level += 1;
        let inferred = infer(self)?;
        self.level -= 1;
        self.type_variables.truncate(type_variables);
        Some(inferred)
    }

    fn items(&mut self, items: &[Node]) -> Option<Id> {
        let mut last = self.primitive(Type::Unit);
        for run in items.chunk_by(|a, b| a.function_name().and(b.function_name()).is_some()) {
            last = self.primitive(Type::Unit);
            match (&run[0].kind, run[0].children.as_slice()) {
                (Kind::Function(..), _) => self.functions(run)?,
                (Kind::Lets, bindings) => last = self.items(bindings)?,
                (Kind::Let(variable), [value]) => self.binding(variable, value)?,
                (Kind::Empty, _) => {}
                _ => last = self.expression(&run[0])?,
            }
        }
        Some(last)
    }

    fn binding(&mut self, variable: &Declaration, value: &Node) -> Option<()> {
        let ty = self.within_definition(|this| {
            let ty = this.declared(variable);
            this.expect(value, ty).map(|()| ty)
        })?;
        // A value that has to be computed is computed once, at one type of operand.
        let is_ready = matches!(value.kind, Kind::Lambda(_) | Kind::Variable(_));
        self.generalise(ty, if is_ready { Class::Ordered } else { Class::Any });
        self.scope.push((variable.name.clone(), ty));
        Some(())
    }

    /// Neighbouring functions. One that is mentioned before its definition is inferred together
    /// with all since that mention, as if they were a cycle of calls.
    fn functions(&mut self, functions: &[Node]) -> Option<()> {
        let places: HashMap<_, _> = functions.iter().map(Node::function_name).zip(0..).collect();
        require(places.len() == functions.len())?;
        let (mut start, mut furthest) = (0, 0);
        for (place, function) in functions.iter().enumerate() {
            let mentioned = function
                .descendants()
                .filter_map(|node| places.get(&Some(node.reference()?)));
            furthest = mentioned.copied().fold(furthest.max(place), usize::max);
            if furthest == place {
                self.cycle(&functions[start..=place])?;
                start = place + 1;
            }
        }
        Some(())
    }

    fn cycle(&mut self, functions: &[Node]) -> Option<()> {
        let first = self.scope.len();
        for function in functions {
            let ty = self.add(Term::Unknown {
                level: self.level + 1,
                class: Class::Any,
            });
            self.scope.push((function.function_name()?.clone(), ty));
        }
        for (function, index) in functions.iter().zip(first..) {
            let ty = self.within_definition(|this| this.function(function))?;
            self.unify(self.scope[index].1, ty)?;
        }
        (first..self.scope.len())
            .for_each(|index| self.generalise(self.scope[index].1, Class::Ordered));
        Some(())
    }

    fn function(&mut self, function: &Node) -> Option<Id> {
        let (outer_scope, outer_block) = (self.scope.len(), self.block.take());
        let mut parts = Vec::new();
        for parameter in function.parameters() {
            require(
                lookup(&self.scope[outer_scope..], &parameter.name)
                    .copied()
                    .is_none(),
            )?;
            let ty = self.declared(parameter);
            self.scope.push((parameter.name.clone(), ty));
            parts.push(ty);
        }
        let result = match &function.kind {
            Kind::Function(declaration, _) => self.declared(declaration),
            _ => self.unknown(Class::Any),
        };
        self.expect(&function.children[0], result)?;
        parts.push(result);
        self.scope.truncate(outer_scope);
        self.block = outer_block;
        Some(self.add(Term::Function(parts)))
    }

    fn expect(&mut self, node: &Node, ty: Id) -> Option<()> {
        let found = self.expression(node)?;
        self.unify(found, ty)
    }

    /// The one type of all `operands`, which `term` constrains.
    fn operands(&mut self, operands: &[Node], term: Term) -> Option<Id> {
        let ty = self.add(term);
        operands
            .iter()
            .try_for_each(|operand| self.expect(operand, ty))
            .map(|()| ty)
    }

    fn expression(&mut self, node: &Node) -> Option<Id> {
        let level = self.level;
        let any = |class| Term::Unknown { level, class };
        let operands = node.children.as_slice();
        match (&node.kind, operands) {
            (Kind::Literal(literal), _) => Some(self.primitive(literal.value.ty()?)),
            (Kind::Variable(name), _) => {
                Some(self.instantiate(lookup(&self.scope, name).copied()?, &mut HashMap::new()))
            }
            (Kind::Unary(UnaryOp::Not) | Kind::Binary(BinaryOp::And | BinaryOp::Or), _) => {
                self.operands(operands, Term::Primitive(Type::Bool))
            }
            (Kind::Binary(BinaryOp::Add), _) => self.operands(operands, any(Class::Ordered)),
            (Kind::Binary(op), _) if op.is_comparison() => {
                self.operands(
                    operands,
                    any(if op.is_equality() {
                        Class::Data
                    } else {
                        Class::Ordered
                    }),
                )?;
                Some(self.primitive(Type::Bool))
            }
            (Kind::Binary(op), _) if op.is_bitwise() || op.is_shift() => None,
            (Kind::Unary(UnaryOp::Negate) | Kind::Binary(_), _) => {
                self.operands(operands, Term::Primitive(Type::Double))
            }
            (Kind::Print(_), [_]) => {
                self.operands(operands, any(Class::Data))?;
                Some(self.primitive(Type::Unit))
            }
            (Kind::If, [condition, branches @ ..]) => {
                self.operands(std::slice::from_ref(condition), Term::Primitive(Type::Bool))?;
                self.operands(
                    branches,
                    if branches.len() == 1 {
                        Term::Primitive(Type::Unit)
                    } else {
                        any(Class::Any)
                    },
                )
            }
            (Kind::Apply, [callee, arguments @ ..]) => self.apply(callee, arguments),
            (Kind::Lambda(_), _) => self.function(node),
            (Kind::Block | Kind::LetIn, _) => self.scoped(node),
            (Kind::Return, [value]) => self
                .expect(value, self.block?)
                .map(|()| self.unknown(Class::Any)),
            _ => None,
        }
    }

    fn apply(&mut self, callee: &Node, arguments: &[Node]) -> Option<Id> {
        let mut parts: Vec<_> = arguments
            .iter()
            .map(|argument| self.expression(argument))
            .collect::<Option<_>>()?;
        let result = self.unknown(Class::Any);
        parts.push(result);
        self.operands(std::slice::from_ref(callee), Term::Function(parts))?;
        Some(result)
    }

    fn scoped(&mut self, node: &Node) -> Option<Id> {
        let (outer_scope, outer_block, ty) =
            (self.scope.len(), self.block, self.unknown(Class::Any));
        if node.kind == Kind::Block {
            self.block = Some(ty);
        }
        let last = self.items(&node.children)?;
        self.scope.truncate(outer_scope);
        self.block = outer_block;
        self.unify(last, ty).map(|()| ty)
    }
}
