//! Chains of binary operators.

use super::Checker;
use super::expression::agree;
use crate::syntax;
use crate::typed::{BinaryOperator, Expr, Kind, Link, Relation, Type};

impl<'a, 't> Checker<'_, 'a, 't> {
    pub(super) fn chain(
        &mut self,
        first: &syntax::Expr<'a>,
        links: &[syntax::Link<'a>],
        context: Option<Type>,
    ) -> Expr<'t> {
        // The operands that share the first one's type.
        let (peers, context) = match links[0].operator {
            BinaryOperator::Compare(_) => (&links[..1], None),
            operator if operator.is_shift() => (&links[..0], context),
            _ => (links, context),
        };
        if self.literals(first).is_none() {
            let first = self.expression(first, None);
            return self.fold(first, links);
        }
        // The first operand takes its type from the nearest one that has a type of its own.
        let Some(index) = peers
            .iter()
            .position(|link| self.literals(link.operand).is_none())
        else {
            let ty = self
                .chain_literals(first, peers)
                .map(|sort| sort.resolve_type(context));
            let first = self.expression(first, ty);
            return self.fold(first, links);
        };
        let anchor = self.expression(links[index].operand, None);
        let first = self.expression(first, Some(anchor.ty));
        self.fold_around(first, links, Some((index, anchor)))
    }

    /// Applies `links` to a first operand that has been checked.
    pub(super) fn fold(&mut self, first: Expr<'t>, links: &[syntax::Link<'a>]) -> Expr<'t> {
        self.fold_around(first, links, None)
    }

    /// `anchor` is an operand that has been checked too, with the index of its link.
    fn fold_around(
        &mut self,
        first: Expr<'t>,
        links: &[syntax::Link<'a>],
        anchor: Option<(usize, Expr<'t>)>,
    ) -> Expr<'t> {
        let mut ty = first.ty;
        let links = self.arena.alloc_slice_fill_with(links.len(), |index| {
            let link = &links[index];
            let operand = match anchor {
                Some((at, anchor)) if at == index => anchor,
                _ if link.operator.is_shift() => self.expression(link.operand, None),
                _ => self.expression(link.operand, Some(ty)),
            };
            ty = self.result_type(ty, link, operand.ty);
            let operator = link.operator;
            Link { operator, operand }
        });
        Kind::Chain(self.alloc(first), links).of(ty)
    }

    fn result_type(&mut self, left: Type, link: &syntax::Link<'a>, right: Type) -> Type {
        let operator = link.operator;
        if let Some(refused) = [left, right].into_iter().find(|&ty| !accepts(operator, ty)) {
            return self
                .inapplicable(
                    operator.spelling(),
                    link.span,
                    refused,
                    describe_operands(operator),
                )
                .ty;
        }
        if !operator.is_shift() && !agree(left, right) {
            let remark = format!("the left operand is {}", super::with_article(left));
            let report = self.mismatch(link.operand.span, left, right);
            return self.error(report.label(link.span, remark)).ty;
        }
        match operator {
            BinaryOperator::Compare(_) => self.rules.truth(),
            _ if right == Type::Unknown => right,
            _ => left,
        }
    }
}

fn accepts(operator: BinaryOperator, ty: Type) -> bool {
    use BinaryOperator::*;
    ty.is_integer()
        || match operator {
            Compare(Relation::Equal | Relation::NotEqual) => true,
            Add => ty.is_float() || ty == Type::String,
            Subtract | Multiply | Divide | Remainder | Compare(_) => ty.is_float(),
            And | Or | Xor | ShiftLeft | ShiftRight => false,
        }
}

/// What an operator [`accepts`], in words.
fn describe_operands(operator: BinaryOperator) -> &'static str {
    use BinaryOperator::*;
    match operator {
        Compare(Relation::Equal | Relation::NotEqual) => "every type",
        Add => "numbers and strings",
        Subtract | Multiply | Divide | Remainder | Compare(_) => "numbers",
        And | Or | Xor => "`int` and `uint`; for `bool`, use `&&`, `||` or `!=`",
        ShiftLeft | ShiftRight => "`int` and `uint`",
    }
}
