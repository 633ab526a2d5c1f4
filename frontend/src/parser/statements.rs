//! Productions that several of the grammars have in the same form.

use super::{Parsed, Parser, Production};
use crate::diagnostic::{Report, Span};
use crate::lexer::Kind;
use crate::syntax::{
    Annotation, AnnotationKind, Assignment, Binding, Declaration, Expr, ExprKind, Loop, Update,
};
use crate::typed::Type;

impl<'a> Parser<'_, 'a> {
    pub(crate) fn primitive(&self, ty: Type, span: Span) -> &'a Annotation<'a> {
        let kind = AnnotationKind::Primitive(ty);
        self.alloc(Annotation { kind, span })
    }

    /// A name with no type written.
    pub(crate) fn untyped(&mut self) -> Parsed<Declaration<'a>> {
        Ok(Declaration {
            name: self.name()?,
            annotation: None,
        })
    }

    /// `"let" name "=" value`
    pub(crate) fn untyped_let(&mut self, value: Production) -> Parsed<&'a Expr<'a>> {
        let start = self.expect(Kind::Let)?.span;
        let declaration = self.untyped()?;
        self.expect(Kind::Assign)?;
        let value = Some(value(self)?);
        Ok(self.binding(start, Binding { declaration, value }))
    }

    /// `("=" value)? ";"`, after a declaration that began at `start`.
    pub(crate) fn initialiser(
        &mut self,
        start: Span,
        declaration: Declaration<'a>,
        value: Production,
    ) -> Parsed<&'a Expr<'a>> {
        let value = self.eat(Kind::Assign).then(|| value(self)).transpose()?;
        if self.at(Kind::Comma) {
            let instead = "declare each variable in a statement of its own";
            return Err(self.refuse(self.token.span, "comma-separated declarations", instead));
        }
        self.semicolon()?;
        Ok(self.binding(start, Binding { declaration, value }))
    }

    fn binding(&self, start: Span, binding: Binding<'a>) -> &'a Expr<'a> {
        self.node(start, ExprKind::Let(self.alloc_slice(&[binding])))
    }

    /// `expression? ";"`
    pub(crate) fn expression_statement(&mut self, expression: Production) -> Parsed<&'a Expr<'a>> {
        let statement = if self.at(Kind::Semicolon) {
            self.node(self.token.span, ExprKind::Empty)
        } else {
            expression(self)?
        };
        self.semicolon()?;
        Ok(statement)
    }

    /// `"return" value ";"`
    pub(crate) fn return_statement(&mut self, value: Production) -> Parsed<&'a Expr<'a>> {
        let start = self.expect(Kind::Return)?.span;
        let value = value(self)?;
        self.semicolon()?;
        Ok(self.node(start, ExprKind::Return(Some(value))))
    }

    /// `"while" condition body`
    pub(crate) fn while_loop(
        &mut self,
        condition: Production,
        body: Production,
    ) -> Parsed<&'a Expr<'a>> {
        let start = self.expect(Kind::While)?.span;
        let looped = Loop {
            condition: Some(condition(self)?),
            step: None,
            body: body(self)?,
        };
        Ok(self.node(start, ExprKind::Loop(self.alloc(looped))))
    }

    /// The body of an `if` or a loop: any statement. A block is no deeper than its `if`.
    pub(crate) fn body(&mut self, statement: Production) -> Parsed<&'a Expr<'a>> {
        if self.at(Kind::OpenBrace) {
            return self.block(statement);
        }
        let outer = std::mem::replace(&mut self.statement_start, self.token);
        let body = statement(self);
        self.statement_start = outer;
        body
    }

    /// An assignment that began at `start`. Its target must be a variable.
    pub(crate) fn assignment(
        &mut self,
        start: Span,
        target: &'a Expr<'a>,
        update: Update<'a>,
    ) -> Parsed<&'a Expr<'a>> {
        let ExprKind::Name(target) = target.kind else {
            let report = Report::new(target.span, "only a variable can be assigned");
            return Err(self.fail(report.hint(match update {
                Update::Set(_) => "to compare two values, write `==`",
                _ => "put the value in a variable first",
            })));
        };
        let assignment = self.alloc(Assignment { target, update });
        Ok(self.node(start, ExprKind::Assign(assignment)))
    }
}
