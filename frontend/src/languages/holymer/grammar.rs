//! Holymer's grammar.

use super::annotation::{Follower, declaration, optional_annotation};
use crate::diagnostic::Report;
use crate::lexer::Kind;
use crate::parser::{List, Operators, Parsed, Parser, Precedence};
use crate::syntax::{Binding, Block, Expr, ExprKind, Function, Items, PrefixOperator};

/// `program ::= item*`
pub(super) fn program<'a>(p: &mut Parser<'_, 'a>) -> Items<'a> {
    let items = p.script(item);
    Items::Script(sequence(p, items))
}

/// `item ::= ";" | expression`, where an expression ends at a `;`, a `}` or a line end.
fn item<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    if p.eat(Kind::Semicolon) {
        return Ok(p.node(p.previous.span, ExprKind::Empty));
    }
    let item = expression(p)?;
    match p.token.kind {
        Kind::Assign => Err(p.refuse(
            p.token.span,
            "assignment",
            "bind the name again: `let <update>`",
        )),
        Kind::Semicolon | Kind::CloseBrace | Kind::End => Ok(item),
        _ if p.token.starts_line => Ok(item),
        _ => {
            let hint = "separate expressions with `;`, and put a call's arguments in parentheses";
            Err(p.unexpected("`;` or a line end", hint))
        }
    }
}

/// Drops the separators, and gathers each run of `fun`s into one item.
fn sequence<'a>(p: &Parser<'_, 'a>, items: &[&'a Expr<'a>]) -> Block<'a> {
    let is_in_run = |item: &Expr| {
        matches!(
            item.kind,
            ExprKind::Functions(_) | ExprKind::Empty | ExprKind::Broken(_)
        )
    };
    let mut gathered = List::new();
    for run in items.chunk_by(|one, next| is_in_run(one) && is_in_run(next)) {
        let mut functions = Vec::new();
        for item in run {
            match item.kind {
                ExprKind::Functions(found) => functions.extend(found),
                ExprKind::Empty => {}
                // A broken item may be a `fun` too, so it goes before the run and does not end it.
                _ => gathered.push(*item),
            }
        }
        if !functions.is_empty() {
            gathered.push(p.alloc(Expr {
                kind: ExprKind::Functions(p.alloc_slice(&functions)),
                span: run[0].span.to(run[run.len() - 1].span),
            }));
        }
    }
    Block {
        items: p.alloc_slice(&gathered),
        has_value: items
            .last()
            .is_some_and(|last| !matches!(last.kind, ExprKind::Empty)),
    }
}

/// `expression ::= unary (operator unary)*`
fn expression<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.binary::<Infix>()
}

/// An operand of a binary operator, or the first of an expression. A `-` before it is binary.
fn operand<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let sign = p.previous;
    if sign.kind == Kind::Minus && sign.starts_line && sign.span.end == p.token.span.start {
        let message = format!(
            "a line that starts with `-{}` continues the line before",
            p.text(p.token)
        );
        let report = Report::new(sign.span.to(p.token.span), message);
        p.warn(report.hint("end that one with `;`, or put a space after the `-` to subtract"));
    }
    unary(p)
}

struct Infix;

impl Operators for Infix {
    fn precedence(kind: Kind) -> Option<Precedence> {
        use Kind::*;
        match kind {
            OrOr => Some(0),
            AndAnd => Some(1),
            Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual => Some(2),
            Plus | Minus => Some(3),
            Star | Slash | Percent => Some(4),
            _ => None,
        }
    }

    fn operand<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
        operand(p)
    }
}

/// ```text
/// unary ::= ("-" | "!") unary | if | let | fun | lambda | "return" expression | call
/// if    ::= "if" expression "then" expression ("else" expression)?
/// ```
fn unary<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.nested(|p| match p.token.kind {
        Kind::Minus => p.prefix(PrefixOperator::Negate, unary),
        Kind::Bang => p.prefix(PrefixOperator::Not, unary),
        Kind::If => p.if_chain(condition, expression),
        Kind::Let => let_chain(p),
        Kind::Fun => function(p),
        Kind::Backslash => lambda(p),
        Kind::Return => {
            let start = p.advance().span;
            let value = expression(p)?;
            Ok(p.node(start, ExprKind::Return(Some(value))))
        }
        _ => call(p),
    })
}

fn condition<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let condition = expression(p)?;
    if !p.eat(Kind::Then) {
        let hint = match p.token.kind {
            Kind::Assign => "to compare, write `<before> == <after>`",
            _ => "write `if <before> then ... else ...`",
        };
        return Err(p.unexpected("`then`", hint));
    }
    Ok(condition)
}

/// `let ::= "let" bindings ("in" expression)?`
///
/// A run of `let ... in let ... in` becomes one list of bindings, so that it is not nesting.
fn let_chain<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let start = p.token.span;
    let mut scoped = List::new();
    let body = loop {
        let keyword = p.expect(Kind::Let)?.span;
        let bindings = bindings(p)?;
        if !p.eat(Kind::In) {
            break p.node(keyword, ExprKind::Let(p.alloc_slice(&bindings)));
        }
        scoped.extend(bindings);
        if !p.at(Kind::Let) {
            break expression(p)?;
        }
    };
    if scoped.is_empty() {
        return Ok(body);
    }
    Ok(p.node(start, ExprKind::LetIn(p.alloc_slice(&scoped), body)))
}

/// `bindings ::= declaration "=" expression ("," declaration "=" expression)* ","?`
fn bindings<'a>(p: &mut Parser<'_, 'a>) -> Parsed<List<Binding<'a>>> {
    let mut bindings = List::new();
    loop {
        let declaration = declaration(p, Follower::Other)?;
        if p.at(Kind::OpenParen) {
            let hint = "define a function with `fun <left>(<after>) = ...`";
            return Err(p.unexpected("`=`", hint));
        }
        p.expect(Kind::Assign)?;
        let value = Some(expression(p)?);
        bindings.push(Binding { declaration, value });
        let has_comma = p.eat(Kind::Comma);
        if !(has_comma && p.at(Kind::Name) && matches!(p.peek().kind, Kind::Assign | Kind::Colon)) {
            return Ok(bindings);
        }
    }
}

/// `fun ::= "fun" name "(" declarations ")" (":" type)? "=" expression`
fn function<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let start = p.expect(Kind::Fun)?.span;
    let name = p.name()?;
    let parameters = p.list(|p| declaration(p, Follower::Other))?;
    let result = optional_annotation(p, Follower::Other)?;
    p.expect(Kind::Assign)?;
    let function = Function {
        name,
        parameters,
        result,
        body: expression(p)?,
    };
    Ok(p.node(start, ExprKind::Functions(p.alloc_slice(&[function]))))
}

/// `lambda ::= "\" (declaration ("," declaration)*)? "->" expression`
fn lambda<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let start = p.expect(Kind::Backslash)?.span;
    let mut parameters = List::new();
    while !p.eat(Kind::Arrow) {
        if !parameters.is_empty() && !p.eat(Kind::Comma) {
            return Err(p.unexpected(
                "`,` or `->`",
                "put `,` between a function's parameters, and `->` before its body",
            ));
        }
        parameters.push(declaration(p, Follower::Arrow)?);
    }
    let function = Function {
        name: p.intern("lambda", start),
        parameters: p.alloc_slice(&parameters),
        result: None,
        body: expression(p)?,
    };
    Ok(p.node(start, ExprKind::Lambda(p.alloc(function))))
}

/// `call ::= primary ("(" arguments ")")*`, where no `(` begins a line.
fn call<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let mut callee = primary(p)?;
    while p.at(Kind::OpenParen) && !p.token.starts_line {
        if matches!(callee.kind, ExprKind::Apply(..)) {
            p.deepen()?;
        }
        let arguments = p.list(expression)?;
        callee = p.node(callee.span, ExprKind::Apply(callee, arguments));
    }
    Ok(callee)
}

/// `primary ::= number | string | "true" | "false" | name | "(" expression? ")" | "{" item* "}"`
fn primary<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let start = p.token.span;
    let kind = match p.token.kind {
        Kind::Number => return p.number(),
        Kind::Text => return p.string(),
        Kind::True | Kind::False => return Ok(p.boolean()),
        Kind::Name => ExprKind::Name(p.name()?),
        Kind::OpenParen if p.peek().kind == Kind::CloseParen => {
            p.advance();
            p.advance();
            ExprKind::Unit
        }
        Kind::OpenParen => return p.parenthesised(expression),
        Kind::OpenBrace => {
            let items = p.braced(item)?;
            ExprKind::Block(sequence(p, items))
        }
        _ => return Err(p.missing_operand()),
    };
    Ok(p.node(start, kind))
}
