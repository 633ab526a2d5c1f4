//! The grammar of Holymer's type annotations.

use crate::diagnostic::{Report, Span};
use crate::lexer::Kind;
use crate::parser::{Parsed, Parser};
use crate::syntax::{Annotation, AnnotationKind, Declaration};
use crate::typed::Type;

/// What may come after a type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Follower {
    /// The `->` of a lambda, which in `\x: () -> x` is no part of the type.
    Arrow,
    Other,
}

/// `declaration ::= name (":" type)?`
pub(super) fn declaration<'a>(
    p: &mut Parser<'_, 'a>,
    follower: Follower,
) -> Parsed<Declaration<'a>> {
    Ok(Declaration {
        name: p.name()?,
        annotation: optional_annotation(p, follower)?,
    })
}

/// `(":" type)?`
pub(super) fn optional_annotation<'a>(
    p: &mut Parser<'_, 'a>,
    follower: Follower,
) -> Parsed<Option<&'a Annotation<'a>>> {
    let annotation = p
        .eat(Kind::Colon)
        .then(|| annotation(p, follower))
        .transpose()?;
    Ok(annotation.map(|annotation| p.alloc(annotation)))
}

/// `type ::= name | "(" ")" | "(" type ")" | "(" (type ("," type)*)? ")" "->" type`
fn annotation<'a>(p: &mut Parser<'_, 'a>, follower: Follower) -> Parsed<Annotation<'a>> {
    let start = p.token.span;
    let kind = p.nested(|p| match (p.token.kind, p.text(p.token)) {
        (Kind::OpenParen, _) => parenthesised(p, follower),
        (Kind::Name, text) => {
            let symbol = p.name()?.symbol;
            Ok(match text {
                "num" => AnnotationKind::Primitive(Type::F64),
                "bool" => AnnotationKind::Primitive(Type::Bool),
                "str" => AnnotationKind::Primitive(Type::String),
                _ => {
                    warn_of_foreign_type(p, text, start);
                    AnnotationKind::Variable(symbol)
                }
            })
        }
        _ => Err(p.unexpected(
            "a type",
            "the types are `num`, `bool`, `str`, `()` and `(a, b) -> r`",
        )),
    })?;
    let span = start.to(p.previous.span);
    Ok(Annotation { kind, span })
}

/// Any name that is no type's is a type variable, and so fits everything without a word.
fn warn_of_foreign_type(p: &mut Parser, name: &str, span: Span) {
    let meant = match name.to_lowercase().as_str() {
        "str" | "string" | "text" | "char" => "str",
        "num" | "number" | "int" | "integer" | "float" | "double" | "i32" | "i64" | "f32"
        | "f64" => "num",
        "bool" | "boolean" => "bool",
        "unit" | "void" => "()",
        _ => return,
    };
    let report = Report::new(
        span,
        format!("`{name}` is a type variable here, not a type"),
    );
    p.warn(report.hint(format!("did you mean `{meant}`?")));
}

fn parenthesised<'a>(p: &mut Parser<'_, 'a>, follower: Follower) -> Parsed<AnnotationKind<'a>> {
    let inside = p.list(|p| annotation(p, Follower::Other))?;
    if p.at(Kind::Arrow) && (follower == Follower::Other || header_continues(p)) {
        p.advance();
        let result = annotation(p, follower)?;
        return Ok(AnnotationKind::Function(inside, p.alloc(result)));
    }
    match inside {
        [] => Ok(AnnotationKind::Primitive(Type::Unit)),
        [only] => Ok(only.kind),
        _ => Err(p.refuse(
            p.previous.span,
            "tuples",
            "a function's type is written `(a, b) -> r`",
        )),
    }
}

/// At an arrow in a lambda's header: whether only the makings of types and parameters lie between
/// it and another arrow, so that it cannot be the one before the body.
fn header_continues(p: &Parser) -> bool {
    let mut depth = 0_usize;
    for token in p.ahead() {
        match token.kind {
            Kind::Arrow => return true,
            Kind::OpenParen => depth += 1,
            Kind::CloseParen if depth > 0 => depth -= 1,
            Kind::Name | Kind::Comma | Kind::Colon => {}
            _ => break,
        }
    }
    false
}
