//! Rue: an expression language of 64-bit integers, without separators.

use super::{Check, Definition};
use crate::check::{Redeclaration, Rules, Types};
use crate::lexer::{Comments, Kind, Lexicon, Names, Numbers, Strings};
use crate::parser::{Absent, Operators, Parsed, Parser, Precedence};
use crate::syntax::{Block, Expr, ExprKind, Function, Items, Update};

pub(super) static DEFINITION: Definition = Definition {
    title: "Rue",
    lexicon: Lexicon {
        keywords: &[Kind::Fn, Kind::Let, Kind::If, Kind::Else, Kind::While],
        names: Names::Ascii,
        comments: Comments::None,
        numbers: Numbers::Integers,
        strings: Strings::None,
        has_increments: false,
    },
    absent: ABSENT,
    parse: program,
    at_item: |p| p.at(Kind::Fn),
    check: Check::Functions(&RULES),
};

const RULES: Rules = Rules {
    types: Types::OnlyIntegers,
    redeclaration: Redeclaration::Refused,
    main_parameters: 1,
};

const ABSENT: &[Absent] = &[
    Absent::new(";", "semicolons", "remove it; nothing separates statements"),
    Absent::new(
        ",",
        "functions of more than one parameter",
        "pack the values into one integer, or split the function",
    ),
    Absent::new(
        ": ->",
        "type annotations",
        "remove it; every value is a 64-bit integer",
    ),
    Absent::new("mut", "{}", "remove it; every variable can be assigned"),
    Absent::new(
        "return",
        "{}",
        "a function gives the value of its last expression",
    ),
    Absent::new(
        "break continue",
        "{}",
        "make the loop's condition false instead",
    ),
    Absent::new("for loop", "{} loop", "write `while condition { ... }`"),
    Absent::new("true false", "booleans", "write 1 or 0"),
    Absent::new("&&", "{}", "write `if <before> { <after> } else { 0 }`"),
    Absent::new("||", "{}", "write `if <before> { 1 } else { <after> }`"),
    Absent::new("!", "{}", "write `<right> == 0`"),
    Absent::new("+= -= *= /= %= ++ --", "{}", "write it out: `<update>`"),
    Absent::new(
        "& | ^ ~ << >>",
        "bitwise operators",
        "use `*`, `/` and `%` with powers of two",
    ),
    Absent::new("=== !==", "{}", "write `==` or `!=`"),
    Absent::new("[", "arrays", "every value is a 64-bit integer"),
    Absent::new(
        "print println",
        "output",
        "a program's only result is the value of `main`",
    ),
];

/// `program ::= function*`
fn program<'a>(p: &mut Parser<'_, 'a>) -> Items<'a> {
    p.items(|p| function(p).map(Some))
}

/// `function ::= "fn" name "(" name? ")" block`
fn function<'a>(p: &mut Parser<'_, 'a>) -> Parsed<Function<'a>> {
    if !p.eat(Kind::Fn) {
        return Err(p.unexpected(
            "`fn`",
            "the top level holds only functions: `fn main() { ... }`",
        ));
    }
    Ok(Function {
        name: p.name()?,
        parameters: p.list(|p| single_item(p, Parser::untyped))?,
        result: None,
        body: block(p)?,
    })
}

/// A parameter or argument, which no other may follow.
fn single_item<'s, 'a, T>(
    p: &mut Parser<'s, 'a>,
    element: fn(&mut Parser<'s, 'a>) -> Parsed<T>,
) -> Parsed<T> {
    let element = element(p)?;
    if p.at(Kind::Comma) {
        return Err(p.unexpected("`)`", "a function takes at most one value"));
    }
    Ok(element)
}

/// `block ::= "{" statement* "}"`
fn block<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let start = p.token.span;
    let items = p.braced(statement)?;
    let is_expression = |item: &&Expr| !matches!(item.kind, ExprKind::Let(_) | ExprKind::Assign(_));
    let has_value = items.last().is_some_and(is_expression);
    Ok(p.node(start, ExprKind::Block(Block { items, has_value })))
}

/// `statement ::= "let" name "=" expression | name "=" expression | expression`
fn statement<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.refuse_nested_function()?;
    match p.token.kind {
        Kind::Let => p.untyped_let(expression),
        Kind::Name if p.peek().kind == Kind::Assign => {
            let target = operand(p)?;
            p.advance();
            let update = Update::Set(expression(p)?);
            p.assignment(target.span, target, update)
        }
        Kind::Assign => {
            let hint = "only a statement that begins with a variable can assign; `==` compares";
            Err(p.unexpected("a statement", hint))
        }
        _ => expression(p),
    }
}

/// `expression ::= operand (operator operand)*`
fn expression<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.binary::<Infix>()
}

struct Infix;

impl Operators for Infix {
    fn precedence(kind: Kind) -> Option<Precedence> {
        use Kind::*;
        match kind {
            Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual => Some(0),
            Plus | Minus => Some(1),
            Star | Slash | Percent => Some(2),
            _ => None,
        }
    }

    fn operand<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
        operand(p)
    }
}

/// ```text
/// operand ::= integer | name | name "(" expression? ")" | "(" expression ")"
///           | "if" expression block ("else" "if" expression block)* ("else" block)?
///           | "while" expression block
/// ```
fn operand<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.nested(|p| match p.token.kind {
        Kind::Number => p.number(),
        Kind::Name => p.name_or_call(|p| single_item(p, expression)),
        Kind::OpenParen => p.parenthesised(expression),
        Kind::If => p.if_chain(expression, block),
        Kind::While => p.while_loop(expression, block),
        Kind::Minus
            if p.previous.kind != Kind::Minus || p.previous.span.end != p.token.span.start =>
        {
            let next = p.peek();
            let is_short = matches!(next.kind, Kind::Name | Kind::Number);
            let negated = if is_short { p.text(next) } else { "x" };
            let instead = format!("write `0 - {negated}`, in parentheses if it is an operand");
            Err(p.refuse(p.token.span, "unary minus", instead))
        }
        Kind::OpenBrace if !matches!(p.previous.kind, Kind::If | Kind::While) => {
            Err(p.complain(DEFINITION.refusal(p.token.span, "bare blocks", "write `if 1 { ... }`")))
        }
        _ => Err(p.missing_operand()),
    })
}
