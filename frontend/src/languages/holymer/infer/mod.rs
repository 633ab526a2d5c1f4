//! Infers the type of every expression, and records those that decide what code to generate.
//!
//! `+`, `<`, `==` and `print` work on several types, with different code for each. Their operand
//! is a variable with a [`Class`]. A function can be generic in such a variable, and is then
//! copied for each type that it is used with.

mod definition;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::by_place::ByPlace;
use super::mismatch;
use super::resolve::Names;
use super::types::{Class, Constrained, Failure, Shape, TypeId, Types};
use crate::check::wrong_argument_count;
use crate::diagnostic::{Report, Span};
use crate::limits::{self, with_stack};
use crate::scope::Scopes;
use crate::session::Session;
use crate::syntax::{Arm, Block, Expr, ExprKind, Link, Name, PrefixOperator};
use crate::typed::{BinaryOperator, Relation, Type};

pub(super) struct Inferred<'a> {
    pub(super) types: Types<'a>,
    /// For each binding, the constrained variables that it is generic in.
    pub(super) generic_in: Vec<&'a [TypeId]>,
    /// For a use of such a binding, what those variables stand for there.
    pub(super) instances: ByPlace<Constrained>,
    /// The operand type of each binary operator and each mention of `print`.
    pub(super) operands: ByPlace<TypeId>,
    /// The type of each last item whose value a `;` discards.
    pub(super) discarded: FxHashMap<Span, TypeId>,
    pub(super) result: TypeId,
}

#[derive(Clone, Copy)]
enum Scheme {
    /// Its definition has an error, so a use may have any type.
    Unknown,
    Monomorphic(TypeId),
    Generalised(TypeId),
}

type Parts = SmallVec<[TypeId; 8]>;

struct Inference<'s, 'a> {
    session: &'s mut Session<'a>,
    names: &'s Names<'a>,
    out: Inferred<'a>,
    schemes: Vec<Scheme>,
    /// The type variables that annotations have named.
    named: Scopes<TypeId>,
    /// The type of the block that a `return` would leave.
    block: Option<TypeId>,
    /// Set once a type has been too large. Later errors would be its consequences.
    has_given_up: bool,
    /// How many uses of undeclared names have been passed.
    undeclared: usize,
}

pub(super) fn script<'a>(
    session: &mut Session<'a>,
    names: &Names<'a>,
    script: Block<'a>,
) -> Inferred<'a> {
    let mut types = Types::new(session.arena, limits::steps(session.tokens_read));
    let out = Inferred {
        result: types.variable(Class::Any, Span::default()),
        types,
        generic_in: vec![&[]; names.count],
        instances: ByPlace::default(),
        operands: ByPlace::default(),
        discarded: FxHashMap::default(),
    };
    let mut inference = Inference {
        session,
        names,
        out,
        schemes: vec![Scheme::Unknown; names.count],
        named: Scopes::default(),
        block: None,
        has_given_up: false,
        undeclared: 0,
    };
    inference.out.result = inference.sequence(script, Span::default());
    inference.out
}

impl<'a> Inference<'_, 'a> {
    fn fresh(&mut self, origin: Span) -> TypeId {
        self.out.types.variable(Class::Any, origin)
    }

    fn primitive(&mut self, ty: Type, origin: Span) -> TypeId {
        self.out.types.primitive(ty, origin)
    }

    /// Makes the expression at `span` agree with what is expected, and says whether it could.
    fn agree(&mut self, expected: TypeId, found: TypeId, span: Span) -> bool {
        self.agree_or_hint(expected, found, span, None)
    }

    /// The same, with a `hint` for a place where the usual cause is known.
    fn agree_or_hint(
        &mut self,
        expected: TypeId,
        found: TypeId,
        span: Span,
        hint: Option<&str>,
    ) -> bool {
        if self.has_given_up || self.session.reporter.is_full() {
            return false;
        }
        let Err(failure) = self.out.types.unify(expected, found) else {
            return true;
        };
        self.has_given_up = matches!(failure, Failure::TooLarge);
        let report = mismatch::explain(&mut self.out.types, span, (expected, found), failure);
        self.session.report(report.hint_if(hint));
        false
    }

    fn give_up(&mut self, span: Span) {
        if !std::mem::replace(&mut self.has_given_up, true) {
            self.session.report(mismatch::too_large(span));
        }
    }

    fn expect(&mut self, expr: &Expr<'a>, expected: TypeId) -> bool {
        let found = self.expression(expr);
        self.agree(expected, found, value_span(expr))
    }

    /// Checks operands that the construct at `origin` needs to be a `ty`, and gives that type.
    fn all_of(&mut self, ty: Type, operands: &[&Expr<'a>], origin: Span) -> TypeId {
        let ty = self.primitive(ty, origin);
        for operand in operands {
            self.expect(operand, ty);
        }
        ty
    }

    fn expression(&mut self, expr: &Expr<'a>) -> TypeId {
        let span = expr.span;
        with_stack(|| match expr.kind {
            ExprKind::Number(number) => {
                if number.float(Type::F64).is_none() {
                    let report = Report::new(span, "this literal is out of range for `num`");
                    self.session
                        .report(report.hint(format!("the largest is about {:e}", f64::MAX)));
                }
                self.primitive(Type::F64, span)
            }
            ExprKind::Bool(_) => self.primitive(Type::Bool, span),
            ExprKind::Text(_) => self.primitive(Type::String, span),
            ExprKind::Unit => self.primitive(Type::Unit, span),
            ExprKind::Name(name) => self.name(name),
            ExprKind::Prefix(PrefixOperator::Not, operand) => {
                self.all_of(Type::Bool, &[operand], span.head(1))
            }
            ExprKind::Prefix(_, operand) => self.all_of(Type::F64, &[operand], span.head(1)),
            ExprKind::Logical(_, operands) => {
                let operator =
                    Span::new(operands[0].span.range().end..operands[1].span.range().start);
                self.all_of(Type::Bool, operands, operator)
            }
            ExprKind::Chain(first, links) => self.chain(first, links),
            ExprKind::Apply(callee, arguments) => self.application(callee, arguments, span),
            ExprKind::If(arms, otherwise) => self.if_chain(arms, otherwise, span),
            ExprKind::Lambda(function) => self.lambda(function),
            ExprKind::Functions(run) => {
                self.functions(run);
                self.primitive(Type::Unit, span)
            }
            ExprKind::Let(bindings) => {
                bindings.iter().for_each(|binding| self.binding(binding));
                self.primitive(Type::Unit, span)
            }
            ExprKind::LetIn(bindings, body) => {
                bindings.iter().for_each(|binding| self.binding(binding));
                self.expression(body)
            }
            ExprKind::Block(block) => self.block(block, span),
            ExprKind::Return(Some(value)) => self.early_return(value, span),
            ExprKind::Broken(_) => self.fresh(span),
            _ => unreachable!("Holymer's grammar builds no other construct"),
        })
    }

    fn name(&mut self, name: Name) -> TypeId {
        let span = name.span;
        let Some(binding) = self.names.find(name).filter(|_| !self.has_given_up) else {
            self.undeclared += 1;
            return self.fresh(span);
        };
        if binding.is_built_in() {
            let printed = self.out.types.variable(Class::Plain, span);
            self.out.operands.insert(span, printed);
            let unit = self.primitive(Type::Unit, span);
            return self.out.types.function(&[printed, unit], span);
        }
        let generic_in = self.out.generic_in[binding.index()];
        match self.schemes[binding.index()] {
            Scheme::Unknown => self.fresh(span),
            Scheme::Monomorphic(ty) => ty,
            Scheme::Generalised(ty) => match self.out.types.instantiate(ty, generic_in) {
                Ok((ty, instance)) => {
                    if !instance.is_empty() {
                        self.out.instances.insert(span, instance);
                    }
                    ty
                }
                Err(_) => {
                    self.give_up(span);
                    self.fresh(span)
                }
            },
        }
    }

    fn chain(&mut self, first: &Expr<'a>, links: &[Link<'a>]) -> TypeId {
        let (mut left, mut left_span) = (self.expression(first), first.span);
        for link in links {
            let operand = match link.operator {
                BinaryOperator::Compare(Relation::Equal | Relation::NotEqual) => {
                    self.out.types.variable(Class::Plain, link.span)
                }
                BinaryOperator::Compare(_) | BinaryOperator::Add => {
                    self.out.types.variable(Class::Ordered, link.span)
                }
                _ => self.primitive(Type::F64, link.span),
            };
            self.out.operands.insert(link.span, operand);
            let right = self.expression(link.operand);
            let is_unit = matches!(self.out.types.find(left).1, Shape::Primitive(Type::Unit));
            let hint = (is_unit && link.operator == BinaryOperator::Subtract).then_some(
                "a `-` at the start of a line continues the line before; end that one with `;`",
            );
            let agrees = self.agree_or_hint(operand, left, left_span, hint)
                && self.agree(operand, right, link.operand.span);
            left_span = first.span.to(link.operand.span);
            left = match link.operator {
                BinaryOperator::Compare(_) => self.primitive(Type::Bool, link.span),
                _ if agrees => operand,
                _ => self.fresh(link.span),
            };
        }
        left
    }

    fn application(&mut self, callee: &Expr<'a>, arguments: &[&Expr<'a>], span: Span) -> TypeId {
        let function = self.expression(callee);
        let mut parts: Parts = arguments
            .iter()
            .map(|argument| self.expression(argument))
            .collect();
        let result = self.fresh(span);
        let (_, Shape::Function([parameters @ .., returned])) = self.out.types.find(function)
        else {
            parts.push(result);
            let called = self.out.types.function(&parts, span);
            self.agree(called, function, callee.span);
            return result;
        };
        if parameters.len() != arguments.len() {
            let name = match callee.kind {
                ExprKind::Name(name) => format!("`{}`", self.session.text(name)),
                _ => "this function".into(),
            };
            let report =
                wrong_argument_count(callee.span, &name, parameters.len(), arguments.len());
            self.session.report(report);
            return result;
        }
        // Parameters often share a type, so a second mismatch would tend to repeat the first.
        let mut pairs = parameters.iter().zip(parts).zip(arguments);
        let agrees = pairs.all(|((&parameter, found), argument)| {
            self.agree(parameter, found, value_span(argument))
        });
        if agrees { *returned } else { result }
    }

    fn if_chain(&mut self, arms: &[Arm<'a>], otherwise: Option<&Expr<'a>>, span: Span) -> TypeId {
        let keyword = span.head("if".len());
        let ty = match otherwise {
            Some(_) => self.fresh(span),
            None => self.primitive(Type::Unit, keyword),
        };
        let mut agrees = true;
        for arm in arms {
            self.all_of(Type::Bool, &[arm.condition], keyword);
            let returns = matches!(arm.body.kind, ExprKind::Block(block) if block.items.iter().copied().any(always_returns));
            let hint = (returns && otherwise.is_none()).then_some(
                "`return` leaves only the innermost braces; write `then return ...` without them",
            );
            let found = self.expression(arm.body);
            agrees &= self.agree_or_hint(ty, found, value_span(arm.body), hint);
        }
        agrees &= otherwise.is_none_or(|otherwise| self.expect(otherwise, ty));
        if agrees { ty } else { self.fresh(span) }
    }

    fn block(&mut self, block: Block<'a>, span: Span) -> TypeId {
        let ty = self.fresh(span);
        let outer = self.block.replace(ty);
        let end = span.last_byte();
        let last = self.sequence(block, end);
        self.block = outer;
        // A block that always returns never gets as far as its implied `()`.
        let value = block
            .split()
            .1
            .filter(|value| !matches!(value.kind, ExprKind::Let(_)));
        if value.is_some() || !block.items.iter().copied().any(always_returns) {
            self.agree(ty, last, value.map_or(end, value_span));
        }
        ty
    }

    /// The type of the last item, or a `()` that comes from `end`.
    fn sequence(&mut self, block: Block<'a>, end: Span) -> TypeId {
        let last = block
            .items
            .iter()
            .fold(None, |_, item| Some((item.span, self.expression(item))));
        match last {
            _ if block
                .items
                .iter()
                .any(|item| matches!(item.kind, ExprKind::Broken(_))) =>
            {
                self.fresh(end)
            }
            Some((_, ty)) if block.has_value => ty,
            _ => {
                self.out.discarded.extend(last);
                self.primitive(Type::Unit, end)
            }
        }
    }

    fn early_return(&mut self, value: &Expr<'a>, span: Span) -> TypeId {
        let block = self.block.unwrap_or_else(|| {
            let report = Report::new(span, "`return` outside a block")
                .hint("it leaves the innermost `{ ... }` of the same function, and there is none");
            self.session.report(report);
            self.fresh(span)
        });
        self.expect(value, block);
        self.fresh(span)
    }
}

/// The part of `expr` to mark when its value has the wrong type.
fn value_span(expr: &Expr) -> Span {
    match expr.kind {
        ExprKind::Block(block) => block.split().1.map_or(expr.span, |value| value.span),
        _ => expr.span,
    }
}

fn always_returns(expr: &Expr) -> bool {
    with_stack(|| match expr.kind {
        ExprKind::Return(_) => true,
        ExprKind::LetIn(_, body) => always_returns(body),
        ExprKind::If(arms, Some(otherwise)) => {
            arms.iter().all(|arm| always_returns(arm.body)) && always_returns(otherwise)
        }
        _ => false,
    })
}
