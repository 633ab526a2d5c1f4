//! `_Generic` and `__typeof__`, which show the type that a compiler gives an expression.

use super::parser::Parser;
use super::tree::{Category, Expression, Node};
use super::types::Type;
use super::{Flaw, Result, Role, Span, typing};

impl Parser<'_> {
    /// The type of an expression that is not evaluated, if it has no qualifier and compilers agree on it.
    fn type_of_operand(&mut self) -> Result<Type> {
        let operand = self.nested(Self::assignment)?;
        let is_plain = match &operand.node {
            Node::Binary(operator, _) => operator.symbol != ",",
            Node::Unary(..) | Node::Conditional(_) | Node::Convert(_) | Node::Literal(_) => true,
            _ => operand.category == Category::Object,
        };
        let is_fit = is_plain && operand.ty.is_named_number();
        // GCC gives an operation on a bit-field of full width the type of that field.
        let is_fit = is_fit && !self.has_bit_field(operand.span);
        is_fit
            .then_some(operand.ty)
            .ok_or_else(|| Flaw::uncovered("the type of this", operand.span))
    }

    fn has_bit_field(&self, span: Span) -> bool {
        self.analysis.constructs.contains("bit-fields") && self.spelling(span).contains(['.', '>'])
    }

    /// `__typeof__ ( expression )`, after its `(`.
    pub(super) fn type_of(&mut self) -> Result<Type> {
        self.note("typeof")?;
        let ty = self.type_of_operand()?;
        self.expect(")").map(|()| ty)
    }

    /// `_Generic ( expression , (type | default) : expression , ... )`, after its `(`.
    pub(super) fn generic_selection(&mut self, start: Span) -> Result<Expression> {
        let (controlling, mut types) = (self.type_of_operand()?, Vec::new());
        self.expect(",")?;
        let (mut arms, spans) = self.list(")", |this| {
            let ty = (!this.take("default"))
                .then(|| this.type_name())
                .transpose()?;
            let is_fit = ty.as_ref().is_none_or(Type::is_named_number) && !types.contains(&ty);
            this.require(is_fit, "this association")?;
            types.push(ty);
            this.expect(":")?;
            this.assignment()
        })?;
        let (span, parts) = (self.since(start), arms.iter().map(|it| it.span).collect());
        self.note_at("generic", span)?;
        self.phrase(Role::List, self.since(spans[0]), spans);
        let chosen = [Some(controlling), None]
            .iter()
            .find_map(|wanted| types.iter().position(|it| it == wanted));
        let chosen = chosen.map(|it| arms.swap_remove(it));
        let chosen = chosen.filter(|it| it.ty.is_named_number() && it.category == Category::Value);
        let chosen = chosen.ok_or_else(|| Flaw::uncovered("this selection", span))?;
        let ty = chosen.ty.clone();
        Ok(self.spelled(typing::converted(chosen, &ty), start, parts, "generic"))
    }
}
