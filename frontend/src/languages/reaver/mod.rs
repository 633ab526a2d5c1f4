//! Reaver: a small C with one type, the 64-bit `int`.

use super::{Check, Definition};
use crate::check::{Redeclaration, Rules, Types};
use crate::diagnostic::Report;
use crate::lexer::{Comments, Kind, Lexicon, Names, Numbers, Strings};
use crate::parser::{Absent, Operators, Parsed, Parser, Precedence};
use crate::syntax::{Declaration, Expr, ExprKind, Function, Items, PrefixOperator, Update};

pub(super) static DEFINITION: Definition = Definition {
    title: "Reaver",
    lexicon: Lexicon {
        keywords: &[Kind::Int, Kind::If, Kind::Else, Kind::While, Kind::Return],
        names: Names::Ascii,
        comments: Comments::None,
        numbers: Numbers::Integers,
        strings: Strings::Ascii,
        has_increments: false,
    },
    absent: ABSENT,
    parse: program,
    at_item: at_function,
    check: Check::Functions(&RULES),
};

const RULES: Rules = Rules {
    types: Types::OnlyIntegers,
    redeclaration: Redeclaration::Refused,
    main_parameters: 0,
};

const ABSENT: &[Absent] = &[
    Absent::new(
        "% %=",
        "{} operator",
        "the remainder of `<left>` by `<right>` is `<left> - <left> / <right> * <right>`",
    ),
    Absent::new("!", "{} operator", "write `<right> == 0`"),
    Absent::new("for do", "{} loop", "write `while (condition) { ... }`"),
    Absent::new(
        "break continue goto",
        "{}",
        "make the loop's condition false, or `return`",
    ),
    Absent::new("switch ?", "{}", "write `if` and `else`"),
    Absent::new(
        "void",
        "{}",
        "write `int` as the result, and `()` for no parameters",
    ),
    Absent::new(
        "char short long unsigned float double bool const",
        "{}",
        "the only type is `int`, of 64 bits",
    ),
    Absent::new("true false", "booleans", "write 1 or 0"),
    Absent::new("+= -= *= /= ++ --", "{}", "write it out: `<update>`"),
    Absent::new(
        "& | ^ ~ << >>",
        "bitwise operators",
        "use `*` and `/` with powers of two, or `&&` and `||`",
    ),
    Absent::new("=== !==", "{}", "write `==` or `!=`"),
    Absent::new("[", "arrays", "the only type is `int`"),
    Absent::new("printf puts print println", "{}", "print with `rp<right>;`"),
];

/// The built-in statement that prints.
const PRINT: &str = "rp";

/// `program ::= function*`
fn program<'a>(p: &mut Parser<'_, 'a>) -> Items<'a> {
    p.items(|p| function(p).map(Some))
}

fn at_function(p: &Parser) -> bool {
    p.at(Kind::Int)
        && p.ahead()
            .take(2)
            .map(|token| token.kind)
            .eq([Kind::Name, Kind::OpenParen])
}

/// `function ::= declaration "(" (declaration ("," declaration)*)? ")" block`
fn function<'a>(p: &mut Parser<'_, 'a>) -> Parsed<Function<'a>> {
    if !p.eat(Kind::Int) {
        return Err(p.unexpected(
            "`int`",
            "the top level holds only functions: `int main() { ... }`",
        ));
    }
    let name = p.name()?;
    if p.text(p.previous) == PRINT {
        let report = Report::new(name.span, "`rp` is built in and cannot be redefined");
        p.report(report.hint("choose another name"));
    }
    if matches!(p.token.kind, Kind::Assign | Kind::Semicolon) {
        return Err(p.refuse(
            name.span,
            "global variables",
            "pass the value as a parameter",
        ));
    }
    let parameters = p.list(declaration)?;
    if p.at(Kind::Semicolon) {
        let instead = "remove it; a function can be called before its definition";
        return Err(p.refuse(p.token.span, "prototypes", instead));
    }
    Ok(Function {
        name,
        parameters,
        result: None,
        body: p.block(statement)?,
    })
}

/// `declaration ::= "int" name`
fn declaration<'a>(p: &mut Parser<'_, 'a>) -> Parsed<Declaration<'a>> {
    p.expect(Kind::Int)?;
    p.untyped()
}

/// ```text
/// statement ::= declaration ("=" expression)? ";" | "{" statement* "}" | print
///             | "if" condition statement ("else" statement)? | "while" condition statement
///             | "return" expression ";" | expression? ";"
/// ```
fn statement<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.nested(|p| match p.token.kind {
        Kind::Int => {
            p.refuse_nested_function()?;
            let start = p.token.span;
            let declaration = declaration(p)?;
            p.initialiser(start, declaration, expression)
        }
        Kind::OpenBrace => p.block(statement),
        Kind::If => p.if_chain(condition, body),
        Kind::While => p.while_loop(condition, body),
        Kind::Return => p.return_statement(expression),
        _ if at_print(p) => print(p),
        _ => p.expression_statement(expression),
    })
}

fn body<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.body(statement)
}

/// `condition ::= "(" expression ")"`
fn condition<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.parenthesised(expression)
}

#[inline]
fn at_print(p: &Parser) -> bool {
    p.at_name(PRINT) && p.peek().kind == Kind::OpenParen
}

/// `print ::= "rp" "(" (string | expression) ")" ";"`
fn print<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let start = p.advance().span;
    let arguments = p.list(|p| match p.token.kind {
        Kind::Text if Infix::precedence(p.peek().kind).is_none() => p.string(),
        _ => expression(p),
    })?;
    let [argument] = arguments else {
        let message = format!("`rp` takes 1 argument but is given {}", arguments.len());
        return Err(p.fail(Report::new(start, message).hint("use one `rp` for each line")));
    };
    p.semicolon()?;
    Ok(p.node(start, ExprKind::PrintLine(argument)))
}

/// `expression ::= unary (operator unary)* ("=" expression)?`
fn expression<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let left = p.binary::<Infix>()?;
    if !p.eat(Kind::Assign) {
        return Ok(left);
    }
    let update = Update::Set(p.nested(expression)?);
    p.assignment(left.span, left, update)
}

struct Infix;

impl Operators for Infix {
    fn precedence(kind: Kind) -> Option<Precedence> {
        use Kind::*;
        match kind {
            OrOr => Some(0),
            AndAnd => Some(1),
            Equal | NotEqual => Some(2),
            Less | LessEqual | Greater | GreaterEqual => Some(3),
            Plus | Minus => Some(4),
            Star | Slash => Some(5),
            _ => None,
        }
    }

    fn operand<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
        unary(p)
    }
}

/// `unary ::= ("+" | "-") unary | integer | name | name "(" arguments ")" | "(" expression ")"`
fn unary<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.nested(|p| match p.token.kind {
        Kind::Plus => p.prefix(PrefixOperator::Plus, unary),
        Kind::Minus => p.prefix(PrefixOperator::Negate, unary),
        Kind::Number => p.number(),
        Kind::Name if at_print(p) => {
            let report = Report::new(p.token.span, "`rp` is a statement and has no value");
            Err(p.fail(report.hint("write `rp<right>;` by itself")))
        }
        Kind::Name => p.name_or_call(expression),
        Kind::OpenParen => p.parenthesised(expression),
        Kind::Text => {
            let instead = "a string can only be printed, as in `rp(\"text\");`";
            Err(p.refuse(p.token.span, "string values", instead))
        }
        _ => Err(p.missing_operand()),
    })
}
