//! Zirco's items and statements.

use super::expression::expression;
use crate::diagnostic::Report;
use crate::diagnostic::did_you_mean;
use crate::lexer::Kind;
use crate::parser::{Failed, Parsed, Parser};
use crate::syntax::{Annotation, Block, Declaration, Expr, ExprKind, Function, Items, Loop};
use crate::typed::Type;

pub(super) const TYPES: &str =
    "the types are `int`, `uint`, `float`, `double`, `string` and `bool`";

/// `module ::= (using | function)*`
pub(super) fn module<'a>(p: &mut Parser<'_, 'a>) -> Items<'a> {
    p.items(|p| match p.token.kind {
        Kind::Using => using(p).map(|()| None),
        Kind::Fn => function(p).map(Some),
        _ => {
            let hint = "the top level holds only imports and functions: `fn main(): int { ... }`";
            Err(p.unexpected("`fn` or `using`", hint))
        }
    })
}

/// `using ::= "using" string ";"`
fn using(p: &mut Parser) -> Parsed<()> {
    p.expect(Kind::Using)?;
    if !p.at(Kind::Text) {
        return Err(p.unexpected("a module's name in quotes", "write `using \"<it>\";`"));
    }
    let token = p.advance();
    let name = p.text(token).trim_matches('"');
    let is_name_byte = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$');
    if !name.bytes().all(is_name_byte) || !name.starts_with(|c: char| !c.is_ascii_digit()) {
        let report = Report::new(token.span, format!("`{name}` is not a module's name"))
            .hint("give an identifier: `using \"shapes\";` reads `shapes.zr` beside this file");
        return Err(p.fail(report));
    }
    let import = p.intern(name, token.span);
    p.imports.push(import);
    p.semicolon()
}

/// `function ::= "fn" name "(" declarations ")" (":" type)? (block | "->" expression ";")`
fn function<'a>(p: &mut Parser<'_, 'a>) -> Parsed<Function<'a>> {
    p.expect(Kind::Fn)?;
    let name = p.name()?;
    let parameters = p.list(declaration)?;
    let result = p.eat(Kind::Colon).then(|| annotation(p)).transpose()?;
    let body = if p.at(Kind::Arrow) {
        expression_body(p, result.is_some())?
    } else {
        p.block(statement)?
    };
    Ok(Function {
        name,
        parameters,
        result: result.or_else(|| Some(p.primitive(Type::Unit, name.span))),
        body,
    })
}

fn expression_body<'a>(p: &mut Parser<'_, 'a>, has_value: bool) -> Parsed<&'a Expr<'a>> {
    let arrow = p.advance().span;
    let is_type = primitive(p.token.kind).is_some();
    if is_type || (p.at(Kind::Name) && p.peek().kind == Kind::OpenBrace) {
        let ty = if is_type { p.text(p.token) } else { "int" };
        let report = Report::new(arrow, "a result type follows `:`, not `->`").hint(format!(
            "this version of Zirco writes `fn <left>: {ty} {{ ... }}`"
        ));
        return Err(p.fail(report));
    }
    let value = expression(p)?;
    p.semicolon()?;
    let items = p.alloc_slice(&[value]);
    Ok(p.node(arrow, ExprKind::Block(Block { items, has_value })))
}

/// `declaration ::= type name`
fn declaration<'a>(p: &mut Parser<'_, 'a>) -> Parsed<Declaration<'a>> {
    if p.at(Kind::Name) && p.peek().kind == Kind::Colon {
        let report = Report::new(p.token.span, "a type comes before the name");
        let hint = format!(
            "this version of Zirco writes `{}`",
            corrected_declaration(p)
        );
        return Err(p.fail(report.hint(hint)));
    }
    Ok(Declaration {
        annotation: Some(annotation(p)?),
        name: p.name()?,
    })
}

/// The declaration that `name: type` stands for, at the name.
fn corrected_declaration(p: &Parser) -> String {
    let written = p.ahead().nth(1).filter(|ty| primitive(ty.kind).is_some());
    let ty = written.map_or("int", |ty| p.text(ty));
    format!("{ty} {}", p.text(p.token))
}

fn refuse_let(p: &mut Parser) -> Failed {
    let keyword = p.advance();
    let what = format!("`{}`", p.text(keyword));
    let instead = format!(
        "this version of Zirco writes `{} = ...;`",
        corrected_declaration(p)
    );
    p.refuse(keyword.span, &what, instead)
}

fn annotation<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Annotation<'a>> {
    let ty = type_name(p)?;
    Ok(p.primitive(ty, p.previous.span))
}

/// `type ::= "int" | "uint" | "float" | "double" | "string" | "bool"`
pub(super) fn type_name(p: &mut Parser) -> Parsed<Type> {
    let Some(ty) = primitive(p.token.kind) else {
        let hint = did_you_mean(p.text(p.token), TYPES.split('`').skip(1).step_by(2));
        return Err(p.unexpected("a type", hint.as_deref().unwrap_or(TYPES)));
    };
    p.advance();
    Ok(ty)
}

pub(super) fn primitive(kind: Kind) -> Option<Type> {
    match kind {
        Kind::Int => Some(Type::I32),
        Kind::Uint => Some(Type::U32),
        Kind::Float => Some(Type::F32),
        Kind::Double => Some(Type::F64),
        Kind::String => Some(Type::String),
        Kind::Bool => Some(Type::Bool),
        _ => None,
    }
}

/// ```text
/// statement ::= "{" statement* "}" | "if" condition statement ("else" statement)?
///             | "while" condition statement | for | "break" ";" | "continue" ";"
///             | "return" expression? ";" | simple
/// ```
fn statement<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.nested(|p| match p.token.kind {
        Kind::OpenBrace => p.block(statement),
        Kind::If => p.if_chain(condition, body),
        Kind::While => p.while_loop(condition, body),
        Kind::For => for_loop(p),
        Kind::Break => keyword_statement(p, ExprKind::Break),
        Kind::Continue => keyword_statement(p, ExprKind::Continue),
        Kind::Return if p.peek().kind == Kind::Semicolon => {
            keyword_statement(p, ExprKind::Return(None))
        }
        Kind::Return => p.return_statement(expression),
        Kind::Using => Err(p.unexpected("a statement", "move `using` to the top level")),
        _ => simple(p),
    })
}

fn keyword_statement<'a>(p: &mut Parser<'_, 'a>, kind: ExprKind<'a>) -> Parsed<&'a Expr<'a>> {
    let start = p.advance().span;
    let statement = p.node(start, kind);
    p.semicolon()?;
    Ok(statement)
}

/// `simple ::= declaration ("=" expression)? ";" | expression? ";"`
fn simple<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.refuse_nested_function()?;
    if matches!(p.text(p.token), "let" | "var") && p.peek().kind == Kind::Name {
        return Err(refuse_let(p));
    }
    if primitive(p.token.kind).is_none() {
        return p.expression_statement(expression);
    }
    let start = p.token.span;
    let declaration = declaration(p)?;
    p.initialiser(start, declaration, expression)
}

/// `for ::= "for" "(" simple expression? ";" expression? ")" statement`
fn for_loop<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    let start = p.expect(Kind::For)?.span;
    let open = p.expect(Kind::OpenParen)?;
    let first = simple(p)?;
    let condition = (!p.at(Kind::Semicolon))
        .then(|| expression(p))
        .transpose()?;
    p.expect(Kind::Semicolon)?;
    let step = (!p.at(Kind::CloseParen))
        .then(|| expression(p))
        .transpose()?;
    p.close_paren(open, "`)`")?;
    let looped = Loop {
        condition,
        step,
        body: body(p)?,
    };
    let items = p.alloc_slice(&[first, p.node(start, ExprKind::Loop(p.alloc(looped)))]);
    Ok(p.node(start, ExprKind::Block(Block::of_statements(items))))
}

fn body<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.body(statement)
}

/// `condition ::= "(" expression ")"`
fn condition<'a>(p: &mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>> {
    p.parenthesised(expression)
}
