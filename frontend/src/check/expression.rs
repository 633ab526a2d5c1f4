//! Expressions other than literals, calls and binary operators.

use super::{Checker, name, with_article};
use crate::diagnostic::{Report, Span};
use crate::limits::with_stack_if;
use crate::syntax::{self, ExprKind, PrefixOperator, Update};
use crate::typed::{BinaryOperator, Expr, Kind, Link, Type};

impl<'a, 't> Checker<'_, 'a, 't> {
    /// Checks an expression that must have a value. Only a literal heeds `context`, the type that
    /// the surroundings ask for.
    #[inline(always)]
    pub(super) fn expression(
        &mut self,
        expr: &syntax::Expr<'a>,
        context: Option<Type>,
    ) -> Expr<'t> {
        self.expressions += 1;
        match expr.kind {
            ExprKind::Number(number) => self.number(number, expr.span, context),
            ExprKind::Bool(value) => {
                let ty = context.filter(|&ty| ty == Type::I32).unwrap_or(Type::Bool);
                Expr::constant(value.into(), ty)
            }
            ExprKind::Text(text) => Kind::Text(self.arena.alloc_str(text)).of(Type::String),
            ExprKind::Name(name) => {
                let variable = self.variable(name);
                Kind::Read(variable.id).of(variable.ty)
            }
            _ => with_stack_if(self.session.is_deep, || self.compound(expr, context)),
        }
    }

    fn compound(&mut self, expr: &syntax::Expr<'a>, context: Option<Type>) -> Expr<'t> {
        match expr.kind {
            ExprKind::Prefix(operator, operand) => {
                self.prefix(operator, operand, expr.span, context)
            }
            ExprKind::Chain(first, links) => self.chain(first, links, context),
            ExprKind::Logical(connective, operands) => {
                let operands = self.each(operands, |this, it| this.condition(it));
                Kind::Logical(connective, operands).of(self.rules.truth())
            }
            ExprKind::Cast(value, ty) => self.cast(value, ty, expr.span),
            ExprKind::Assign(assignment) => self.assignment(assignment, expr.span),
            ExprKind::Call(call) => self.call_for_value(call, expr.span),
            ExprKind::Block(block) => self.block_value(block),
            ExprKind::If(arms, otherwise) => {
                let ty = self.rules.integer();
                let (arms, otherwise) =
                    self.branches(arms, otherwise, |this, body| this.expression(body, None));
                let otherwise = otherwise.unwrap_or_else(|| self.alloc(Expr::constant(0, ty)));
                Kind::If(arms, Some(otherwise)).of(ty)
            }
            ExprKind::Loop(_) | ExprKind::Broken(_) => {
                let effect = self.statement(expr);
                self.convert(effect, self.rules.integer())
            }
            _ => unreachable!("this checker's grammars put no other construct where a value goes"),
        }
    }

    /// Checks an expression that must have type `ty`.
    pub(super) fn expect(&mut self, expr: &syntax::Expr<'a>, ty: Type) -> Expr<'t> {
        let checked = self.expression(expr, Some(ty));
        if !agree(checked.ty, ty) {
            let report = self.mismatch(expr.span, ty, checked.ty);
            return self
                .error(report.hint_if(self.meant_comparison(expr).filter(|_| ty == Type::Bool)));
        }
        checked
    }

    fn meant_comparison(&self, expr: &syntax::Expr<'a>) -> Option<String> {
        let ExprKind::Assign(&syntax::Assignment {
            target,
            update: Update::Set(value),
        }) = expr.kind
        else {
            return None;
        };
        let value = self.session.reporter.text()[value.span.range()]
            .lines()
            .next()?;
        let name = self.session.text(target);
        Some(format!(
            "`=` assigns; to compare, write `{name} == {value}`"
        ))
    }

    pub(super) fn mismatch(&self, span: Span, expected: Type, found: Type) -> Report {
        let report = mismatch(span, expected, found);
        if !expected.is_float() || !found.is_float() {
            return report;
        }
        let text = self.session.reporter.text();
        let start = text[..span.range().start]
            .rfind([';', '{', '\n'])
            .unwrap_or(0);
        let mut words =
            text[start..span.range().end].split(|c: char| !c.is_alphanumeric() && c != '.');
        let is_number =
            |it: &&str| it.starts_with(|c: char| c.is_ascii_digit()) && it.parse::<f64>().is_ok();
        let literal = words.find_map(|word| word.strip_suffix('f').filter(is_number));
        report.hint_if(
            literal.map(|it| {
                format!("unlike in C, the `f` of `{it}f` makes it a `double`; write `{it}`")
            }),
        )
    }

    pub(super) fn condition(&mut self, expr: &syntax::Expr<'a>) -> Expr<'t> {
        self.expect(expr, self.rules.truth())
    }

    fn block_value(&mut self, block: syntax::Block<'a>) -> Expr<'t> {
        self.scoped(|this| {
            let ty = this.rules.integer();
            let (statements, value) = block.split();
            let statements = this.statements(statements);
            let value = value.map_or(Expr::constant(0, ty), |value| this.expect(value, ty));
            this.sequence([statements, value], ty)
        })
    }

    fn prefix(
        &mut self,
        operator: PrefixOperator,
        operand: &syntax::Expr<'a>,
        span: Span,
        context: Option<Type>,
    ) -> Expr<'t> {
        if operator == PrefixOperator::Not {
            let operand = self.condition(operand);
            return Kind::Not(self.alloc(operand)).of(self.rules.truth());
        }
        let context = self
            .literals(operand)
            .map(|literals| literals.resolve_type(context));
        let operand = self.expression(operand, context);
        let ty = operand.ty;
        match operator {
            PrefixOperator::Negate if ty.is_number() => Kind::Negate(self.alloc(operand)).of(ty),
            PrefixOperator::Complement if ty.is_integer() => {
                Kind::Complement(self.alloc(operand)).of(ty)
            }
            PrefixOperator::Negate => self.inapplicable("-", span, ty, "numbers"),
            PrefixOperator::Complement => self.inapplicable("~", span, ty, "`int` and `uint`"),
            PrefixOperator::Plus | PrefixOperator::Not => operand,
        }
    }

    /// Refuses an operator on a `ty`, since it is only for `accepted`.
    pub(super) fn inapplicable(
        &mut self,
        operator: &str,
        span: Span,
        ty: Type,
        accepted: &str,
    ) -> Expr<'t> {
        if ty == Type::Unknown {
            return Expr::UNKNOWN;
        }
        let report = Report::new(
            span,
            format!("`{operator}` cannot be applied to {}", with_article(ty)),
        );
        self.error(report.hint(format!("it works on {accepted}")))
    }

    fn cast(&mut self, value: &syntax::Expr<'a>, to: Type, span: Span) -> Expr<'t> {
        let value = self.expression(value, super::literal::cast_context(value, to));
        let from = value.ty;
        if agree(from, to) || (to.is_number() && (from.is_number() || from == Type::Bool)) {
            return self.convert(value, to);
        }
        let report = Report::new(
            span,
            format!(
                "cannot convert {} to {}",
                with_article(from),
                with_article(to)
            ),
        );
        self.error(report.hint(match to {
            Type::Bool if from.is_number() => "compare it with `!= 0` instead",
            _ => "`as` converts among the numeric types, and from `bool` to a number",
        }))
    }

    fn assignment(&mut self, assignment: &syntax::Assignment<'a>, span: Span) -> Expr<'t> {
        let variable = self.variable(assignment.target);
        let old = Kind::Read(variable.id).of(variable.ty);
        let new = match &assignment.update {
            Update::Set(value) => self.expect(value, variable.ty),
            Update::Combine(link) => self.fold(old, std::slice::from_ref(link)),
            Update::StepBefore(operator) | Update::StepAfter(operator) => {
                self.step(old, *operator, span)
            }
        };
        let kind = match assignment.update {
            Update::StepAfter(_) => Kind::Exchange(variable.id, self.alloc(new)),
            _ => Kind::Assign(variable.id, self.alloc(new)),
        };
        kind.of(variable.ty)
    }

    fn step(&mut self, old: Expr<'t>, operator: BinaryOperator, span: Span) -> Expr<'t> {
        if !old.ty.is_number() {
            return self.inapplicable(&operator.spelling().repeat(2), span, old.ty, "numbers");
        }
        let operand = Expr::constant(1, old.ty);
        Kind::Chain(self.alloc(old), self.alloc([Link { operator, operand }])).of(old.ty)
    }
}

pub(super) fn agree(one: Type, other: Type) -> bool {
    one == other || one == Type::Unknown || other == Type::Unknown
}

fn mismatch(span: Span, expected: Type, found: Type) -> Report {
    let hint = match expected {
        Type::Bool if found.is_number() => "compare it: `<it> != 0`".into(),
        _ if expected.is_number() && found != Type::String => {
            format!(
                "nothing converts by itself; write `<it> as {}`",
                name(expected)
            )
        }
        _ => format!(
            "there is no conversion from `{}` to `{}`",
            name(found),
            name(expected)
        ),
    };
    let message = format!(
        "mismatched types: expected `{}`, found `{}`",
        name(expected),
        name(found)
    );
    Report::new(span, message).hint(hint)
}
