//! Zirco's expressions.

use super::grammar::{primitive, type_name};
use crate::lexer::Kind;
use crate::parser::{Operators, Parsed, Parser, Precedence};
use crate::syntax::{Expr, ExprKind, Link, PrefixOperator, Update};
use crate::typed::BinaryOperator;

/// `expression ::= cast (operator cast)* (("=" | "+=" | ...) expression)?`
pub(super) fn expression<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let left = p.binary::<Infix>()?;
    let update = if p.eat(Kind::Assign) {
        Update::Set(p.nested(expression)?)
    } else if let Some(operator) = compound_assignment(p.token.kind) {
        Update::Combine(Link {
            operator,
            span: p.advance().span,
            operand: p.nested(expression)?,
        })
    } else {
        return Ok(left);
    };
    p.assignment(left.span, left, update)
}

struct Infix;

impl Operators for Infix {
    fn precedence(kind: Kind) -> Option<Precedence> {
        use Kind::*;
        match kind {
            OrOr => Some(0),
            AndAnd => Some(1),
            Equal | NotEqual | LongEqual | LongNotEqual => Some(2),
            Less | LessEqual | Greater | GreaterEqual => Some(3),
            Pipe => Some(4),
            Caret => Some(5),
            Ampersand => Some(6),
            ShiftLeft | ShiftRight => Some(7),
            Plus | Minus => Some(8),
            Star | Slash | Percent => Some(9),
            _ => None,
        }
    }

    fn operand<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
        cast(p)
    }
}

fn compound_assignment(kind: Kind) -> Option<BinaryOperator> {
    match kind {
        Kind::PlusAssign => Some(BinaryOperator::Add),
        Kind::MinusAssign => Some(BinaryOperator::Subtract),
        Kind::StarAssign => Some(BinaryOperator::Multiply),
        Kind::SlashAssign => Some(BinaryOperator::Divide),
        Kind::PercentAssign => Some(BinaryOperator::Remainder),
        Kind::AmpersandAssign => Some(BinaryOperator::And),
        Kind::PipeAssign => Some(BinaryOperator::Or),
        Kind::CaretAssign => Some(BinaryOperator::Xor),
        Kind::ShiftLeftAssign => Some(BinaryOperator::ShiftLeft),
        Kind::ShiftRightAssign => Some(BinaryOperator::ShiftRight),
        _ => None,
    }
}

fn step(kind: Kind) -> Option<BinaryOperator> {
    match kind {
        Kind::PlusPlus => Some(BinaryOperator::Add),
        Kind::MinusMinus => Some(BinaryOperator::Subtract),
        _ => None,
    }
}

/// `cast ::= prefix ("as" type)*`
fn cast<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.nested(|p| {
        let mut value = prefix(p)?;
        while p.eat(Kind::As) {
            p.deepen()?;
            let ty = type_name(p)?;
            value = p.node(value.span, ExprKind::Cast(value, ty));
        }
        Ok(value)
    })
}

/// `prefix ::= ("-" | "!" | "~" | "++" | "--") prefix | postfix`
fn prefix<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    if let Some(operator) = step(p.token.kind) {
        let start = p.advance().span;
        let target = p.nested(prefix)?;
        return p.assignment(start, target, Update::StepBefore(operator));
    }
    let operator = match p.token.kind {
        Kind::Minus => PrefixOperator::Negate,
        Kind::Bang => PrefixOperator::Not,
        Kind::Tilde => PrefixOperator::Complement,
        _ => return postfix(p),
    };
    p.prefix(operator, |p| p.nested(prefix))
}

/// `postfix ::= primary ("++" | "--")*`
fn postfix<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let mut value = primary(p)?;
    while let Some(operator) = step(p.token.kind) {
        p.advance();
        value = p.assignment(value.span, value, Update::StepAfter(operator))?;
    }
    Ok(value)
}

/// ```text
/// primary ::= number | string | "true" | "false" | name | (name "::")? name "(" arguments ")"
///           | "(" expression ")"
/// ```
fn primary<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    match p.token.kind {
        Kind::Number => p.number(),
        Kind::Text => p.string(),
        Kind::True | Kind::False => Ok(p.boolean()),
        Kind::Name if p.peek().kind == Kind::ColonColon => {
            let module = p.name()?;
            p.advance();
            let function = p.name()?;
            p.call(Some(module), function, expression)
        }
        Kind::Name => p.name_or_call(expression),
        Kind::OpenParen => p.parenthesised(expression),
        Kind::Plus => Err(p.refuse(p.token.span, "unary plus", "remove it")),
        kind if primitive(kind).is_some() => {
            let hint = format!("to convert, write `<right> as {}`", p.text(p.token));
            Err(p.unexpected("an expression", &hint))
        }
        _ => Err(p.missing_operand()),
    }
}
