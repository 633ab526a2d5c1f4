//! simple: functions of `let` and `return` over sums of 64-bit integers.

use super::{Check, Definition};
use crate::check::{Redeclaration, Rules, Types};
use crate::lexer::{Comments, Kind, Lexicon, Names, Numbers, Strings};
use crate::parser::{Absent, Operators, Parsed, Parser, Precedence};
use crate::syntax::{Expr, ExprKind, Function, Items};

pub(super) static DEFINITION: Definition = Definition {
    title: "simple",
    lexicon: Lexicon {
        keywords: &[Kind::Fn, Kind::Let, Kind::Return],
        names: Names::Unicode,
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
    redeclaration: Redeclaration::Shadows,
    main_parameters: 0,
};

const ABSENT: &[Absent] = &[
    Absent::new(
        "-",
        "subtraction or negative literals",
        "the only operator is `+`, which wraps around",
    ),
    Absent::new(
        "* / % & | ^ << >> < <= > >= == != && || ! ~ ++ --",
        "{} operator",
        "the only operator is `+`",
    ),
    Absent::new(
        "+= -= *= /= mut",
        "assignment",
        "declare the name again: `let <update>;`",
    ),
    Absent::new(
        "if else while for loop",
        "{}",
        "a function holds only `let` and `return` statements",
    ),
    Absent::new(
        ": ->",
        "type annotations",
        "remove it; every value is a 64-bit integer",
    ),
    Absent::new("true false", "booleans", "write 1 or 0"),
];

/// `program ::= function*`
fn program<'a>(p: &mut Parser<'_, 'a>) -> Items<'a> {
    p.items(|p| function(p).map(Some))
}

/// `function ::= "fn" name "(" ")" "{" statement* "}"`
fn function<'a>(p: &mut Parser<'_, 'a>) -> Parsed<Function<'a>> {
    if !p.eat(Kind::Fn) {
        return Err(p.unexpected(
            "`fn`",
            "the top level holds only functions: `fn main() { ... }`",
        ));
    }
    let name = p.name()?;
    let open = p.expect(Kind::OpenParen)?;
    if p.at(Kind::Name) {
        return Err(p.refuse(
            p.token.span,
            "parameters",
            "declare it with `let` in the body",
        ));
    }
    p.close_paren(open, "`)`")?;
    Ok(Function {
        name,
        parameters: &[],
        result: None,
        body: p.block(statement)?,
    })
}

/// `statement ::= "return" expression ";" | "let" name "=" expression ";"`
fn statement<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.refuse_nested_function()?;
    match p.token.kind {
        Kind::Return => p.return_statement(expression),
        Kind::Let => {
            let declaration = p.untyped_let(expression)?;
            p.semicolon()?;
            Ok(declaration)
        }
        Kind::Name if p.peek().kind == Kind::Assign => {
            let instead = format!("declare the name again: `let {} = ...;`", p.text(p.token));
            Err(p.refuse(p.token.span, "assignment", instead))
        }
        _ => Err(p.unexpected(
            "`let` or `return`",
            "to give a result, put `return` before it and `;` after it",
        )),
    }
}

/// `expression ::= operand ("+" operand)*`
fn expression<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.binary::<Infix>()
}

struct Infix;

impl Operators for Infix {
    fn precedence(kind: Kind) -> Option<Precedence> {
        (kind == Kind::Plus).then_some(0)
    }

    fn operand<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
        operand(p)
    }
}

/// `operand ::= integer | name`
fn operand<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    match p.token.kind {
        Kind::Number => p.number(),
        Kind::Name => {
            let name = p.name()?;
            if p.at(Kind::OpenParen) {
                return Err(p.refuse(name.span, "calls", "compute the value here, with `let`"));
            }
            Ok(p.node(name.span, ExprKind::Name(name)))
        }
        Kind::OpenParen => {
            let instead = "remove them; the grouping of a sum does not change its value";
            Err(p.refuse(p.token.span, "parentheses", instead))
        }
        _ => Err(p.missing_operand()),
    }
}
