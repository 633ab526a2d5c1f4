//! Binary and prefix operators, by precedence climbing.

use std::slice;

use super::{List, Parsed, Parser, Production};
use crate::lexer::Kind;
use crate::syntax::{Expr, ExprKind, Link, PrefixOperator};
use crate::typed::{BinaryOperator, Connective, Relation};

/// Higher binds tighter. Every level associates to the left.
pub(crate) type Precedence = u8;

/// A language's binary operators. As a type, they cost no indirect calls.
pub(crate) trait Operators {
    fn precedence(kind: Kind) -> Option<Precedence>;
    fn operand<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>>;
}

impl<'a> Parser<'_, 'a> {
    /// `operand (operator operand)*`
    pub(crate) fn binary<O: Operators>(&mut self) -> Parsed<&'a Expr<'a>> {
        self.binary_from::<O>(0)
    }

    #[inline(always)]
    fn binary_from<O: Operators>(&mut self, loosest: Precedence) -> Parsed<&'a Expr<'a>> {
        let operand = O::operand(self);
        match O::precedence(self.token.kind) {
            Some(level) if level >= loosest => self.extend::<O>(loosest, operand?),
            _ => operand,
        }
    }

    /// Applies to `left` the operators that follow it, down to the `loosest`.
    fn extend<O: Operators>(
        &mut self,
        loosest: Precedence,
        mut left: &'a Expr<'a>,
    ) -> Parsed<&'a Expr<'a>> {
        while let Some(level) = O::precedence(self.token.kind)
            && level >= loosest
        {
            let kind = match self.token.kind {
                Kind::AndAnd => self.logical::<O>(level, left, Connective::And)?,
                Kind::OrOr => self.logical::<O>(level, left, Connective::Or)?,
                _ => self.chain::<O>(level, left)?,
            };
            left = self.node(left.span, kind);
        }
        Ok(left)
    }

    fn chain<O: Operators>(
        &mut self,
        level: Precedence,
        first: &'a Expr<'a>,
    ) -> Parsed<ExprKind<'a>> {
        let link = self.link::<O>(level)?;
        // Most chains have one link, which then needs no list.
        if O::precedence(self.token.kind) != Some(level) {
            return Ok(ExprKind::Chain(first, slice::from_ref(self.alloc(link))));
        }
        let mut links = List::from_elem(link, 1);
        while O::precedence(self.token.kind) == Some(level) {
            links.push(self.link::<O>(level)?);
        }
        Ok(ExprKind::Chain(first, self.alloc_slice(&links)))
    }

    #[inline(always)]
    fn link<O: Operators>(&mut self, level: Precedence) -> Parsed<Link<'a>> {
        let token = self.advance();
        Ok(Link {
            operator: binary_operator(token.kind),
            span: token.span,
            operand: self.binary_from::<O>(level + 1)?,
        })
    }

    fn logical<O: Operators>(
        &mut self,
        level: Precedence,
        first: &'a Expr<'a>,
        connective: Connective,
    ) -> Parsed<ExprKind<'a>> {
        let token = self.token.kind;
        let mut operands = List::from_elem(first, 1);
        while self.eat(token) {
            operands.push(self.binary_from::<O>(level + 1)?);
        }
        Ok(ExprKind::Logical(connective, self.alloc_slice(&operands)))
    }

    /// `operator operand`, at the operator.
    pub(crate) fn prefix(
        &mut self,
        operator: PrefixOperator,
        operand: Production,
    ) -> Parsed<&'a Expr<'a>> {
        let start = self.advance().span;
        let is_bare_number = self.at(Kind::Number);
        let operand = operand(self)?;
        let kind = match operand.kind {
            // The sign is part of the literal, or the most negative value would be out of range.
            ExprKind::Number(mut number)
                if is_bare_number && operator == PrefixOperator::Negate =>
            {
                number.is_negative = true;
                ExprKind::Number(number)
            }
            _ => ExprKind::Prefix(operator, operand),
        };
        Ok(self.node(start, kind))
    }
}

fn binary_operator(kind: Kind) -> BinaryOperator {
    match kind {
        Kind::Plus => BinaryOperator::Add,
        Kind::Minus => BinaryOperator::Subtract,
        Kind::Star => BinaryOperator::Multiply,
        Kind::Slash => BinaryOperator::Divide,
        Kind::Percent => BinaryOperator::Remainder,
        Kind::Ampersand => BinaryOperator::And,
        Kind::Pipe => BinaryOperator::Or,
        Kind::Caret => BinaryOperator::Xor,
        Kind::ShiftLeft => BinaryOperator::ShiftLeft,
        Kind::ShiftRight => BinaryOperator::ShiftRight,
        Kind::Equal | Kind::LongEqual => BinaryOperator::Compare(Relation::Equal),
        Kind::NotEqual | Kind::LongNotEqual => BinaryOperator::Compare(Relation::NotEqual),
        Kind::Less => BinaryOperator::Compare(Relation::Less),
        Kind::LessEqual => BinaryOperator::Compare(Relation::LessOrEqual),
        Kind::Greater => BinaryOperator::Compare(Relation::Greater),
        Kind::GreaterEqual => BinaryOperator::Compare(Relation::GreaterOrEqual),
        _ => unreachable!("a grammar gave a precedence to {kind:?}"),
    }
}
