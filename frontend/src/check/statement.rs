//! Statements, and which of them control can reach.

use super::{Checker, Declared, with_article};
use crate::diagnostic::{Report, Span};
use crate::limits::with_stack_if;
use crate::syntax::{self, ExprKind};
use crate::typed::{Arm, Expr, Kind, Loop, Type};

/// How to check the body of an `if`: for its effect, or for its value.
pub(super) type BodyCheck<'s, 'a, 't> = fn(&mut Checker<'s, 'a, 't>, &syntax::Expr<'a>) -> Expr<'t>;

impl<'s, 'a, 't> Checker<'s, 'a, 't> {
    pub(super) fn statements(&mut self, statements: &[&syntax::Expr<'a>]) -> Expr<'t> {
        Kind::Block(self.each(statements, |this, it| this.statement(it))).of(Type::Unit)
    }

    pub(super) fn statement(&mut self, statement: &syntax::Expr<'a>) -> Expr<'t> {
        with_stack_if(self.session.is_deep, || match statement.kind {
            ExprKind::Empty => Expr::NOTHING,
            ExprKind::Let([binding]) => self.binding(binding),
            ExprKind::Block(block) => self.scoped(|this| this.statements(block.items)),
            ExprKind::If(arms, otherwise) => {
                let (arms, otherwise) = self.branches(arms, otherwise, Self::body);
                Kind::If(arms, otherwise).of(Type::Unit)
            }
            ExprKind::Loop(looped) => self.loop_statement(looped),
            ExprKind::Break => self.jump(Kind::Break, "break", statement.span),
            ExprKind::Continue => self.jump(Kind::Continue, "continue", statement.span),
            ExprKind::Return(value) => self.return_statement(value, statement.span),
            ExprKind::PrintLine(value) => {
                let print = self.print(value);
                self.sequence([print, Expr::PRINT_LINE_END], Type::Unit)
            }
            ExprKind::Broken(names) => {
                for &name in names {
                    self.declare(Declared::Variable, name, Type::Unknown);
                }
                self.is_reachable = false;
                Expr::UNKNOWN
            }
            ExprKind::Call(call) => self.call(call),
            _ => self.expression(statement, None),
        })
    }

    pub(super) fn scoped(&mut self, inside: impl FnOnce(&mut Self) -> Expr<'t>) -> Expr<'t> {
        self.variables.open();
        let checked = inside(self);
        self.variables.close();
        checked
    }

    /// The body of an `if` or a loop is a scope even without braces.
    fn body(&mut self, body: &syntax::Expr<'a>) -> Expr<'t> {
        self.scoped(|this| this.statement(body))
    }

    fn binding(&mut self, binding: &syntax::Binding<'a>) -> Expr<'t> {
        let ty = self.declared_type(binding.declaration.annotation);
        let value = match &binding.value {
            Some(value) => self.expect(value, ty),
            None if ty == Type::String => Kind::Text("").of(ty),
            None => Expr::constant(0, ty),
        };
        let variable = self.declare(Declared::Variable, binding.declaration.name, ty);
        Kind::Declare(variable, self.alloc(value)).of(Type::Unit)
    }

    pub(super) fn branches(
        &mut self,
        arms: &[syntax::Arm<'a>],
        otherwise: Option<&syntax::Expr<'a>>,
        body: BodyCheck<'s, 'a, 't>,
    ) -> (&'t [Arm<'t>], Option<&'t Expr<'t>>) {
        let before = self.is_reachable;
        let mut after = false;
        let arms = self.each(arms, |this, arm| {
            let condition = this.condition(arm.condition);
            let body = body(this, arm.body);
            after |= std::mem::replace(&mut this.is_reachable, before);
            Arm { condition, body }
        });
        let otherwise = otherwise.map(|otherwise| body(self, otherwise));
        self.is_reachable |= after;
        (arms, otherwise.map(|otherwise| self.alloc(otherwise)))
    }

    pub(super) fn loop_statement(&mut self, looped: &syntax::Loop<'a>) -> Expr<'t> {
        let before = self.is_reachable;
        let can_end = |condition: &syntax::Expr| !matches!(condition.kind, ExprKind::Bool(true));
        let condition = looped.condition.map(|condition| self.condition(condition));
        let step = looped.step.map(|step| self.statement(step));
        self.loops.push(false);
        let body = self.body(looped.body);
        let has_break = self.loops.pop() == Some(true);
        self.is_reachable = has_break || (before && looped.condition.is_some_and(can_end));
        let looped = Loop {
            condition,
            step,
            body,
        };
        Kind::Loop(self.alloc(looped)).of(Type::Unit)
    }

    fn jump(&mut self, kind: Kind<'t>, keyword: &str, span: Span) -> Expr<'t> {
        let was_reachable = std::mem::replace(&mut self.is_reachable, false);
        let Some(has_break) = self.loops.last_mut() else {
            let report = Report::new(span, format!("`{keyword}` outside a loop"));
            return self.error(report.hint("to leave the function, write `return`"));
        };
        *has_break |= was_reachable && matches!(kind, Kind::Break);
        kind.of(Type::Unit)
    }

    pub(super) fn return_statement(
        &mut self,
        value: Option<&syntax::Expr<'a>>,
        span: Span,
    ) -> Expr<'t> {
        self.is_reachable = false;
        let value = match (value, self.result) {
            (None, Type::Unit) => None,
            (None, result) => {
                let report = Report::new(
                    span,
                    format!("this function must return {}", with_article(result)),
                );
                Some(self.error(report.hint("give `return` a value")))
            }
            (Some(value), Type::Unit) => {
                let report = Report::new(value.span, "this function has no result to return")
                    .hint("write `return;`, or give the function a result type after a `:`");
                Some(self.error(report))
            }
            (Some(value), result) => Some(self.expect(value, result)),
        };
        Kind::Return(value.map(|value| self.alloc(value))).of(Type::Unit)
    }
}
