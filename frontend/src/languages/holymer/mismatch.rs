//! Explains a type error: both types, and where each came from.

use super::types::{Class, Failure, Shape, TypeId, Types};
use crate::diagnostic::{Report, Span};
use crate::limits;
use crate::typed::Type;

/// Bytes of a type that are written out before the rest is left to an ellipsis.
const LONGEST: usize = 100;

/// The report for the expression at `span`, whose type is `found` where `expected` is needed.
pub(super) fn explain(
    types: &mut Types,
    span: Span,
    (expected, found): (TypeId, TypeId),
    failure: Failure,
) -> Report {
    let mut writer = Writer {
        types,
        variables: Vec::new(),
    };
    let (wanted, actual) = (writer.describe(expected), writer.describe(found));
    match failure {
        Failure::TooLarge => too_large(span),
        Failure::Cycle => Report::new(
            span,
            format!("infinite type: {wanted} would have to equal {actual}"),
        )
        .hint("a function cannot take or return itself"),
        Failure::Clash(expected, found) => {
            let mut report = Report::new(
                span,
                format!("mismatched types: expected {wanted}, found {actual}"),
            );
            for part in [expected, found] {
                let remark = format!("{} comes from here", writer.describe(part));
                report = report.label(writer.types.origin(part), remark);
            }
            report.hint(advice(
                writer.types.find(expected).1,
                writer.types.find(found).1,
            ))
        }
    }
}

pub(super) fn too_large(span: Span) -> Report {
    Report::new(span, "the inferred type is too large").hint(format!(
        "the limit is {} parts, or fewer if it is used very often; nest fewer functions in it",
        limits::TYPE_SIZE
    ))
}

fn advice(expected: Shape, found: Shape) -> &'static str {
    match (expected, found) {
        (Shape::Function(_), Shape::Function(_)) => {
            "the functions take different numbers of arguments"
        }
        (Shape::Function(_), _) => "only a function can be called",
        (
            Shape::Variable {
                class: Class::Plain,
                ..
            },
            _,
        ) => "a function cannot be printed or compared",
        (_, Shape::Function(_)) => "is a call missing?",
        (Shape::Variable { .. }, _) | (_, Shape::Variable { .. }) => {
            "`+`, `<`, `<=`, `>` and `>=` work on numbers and on strings"
        }
        (Shape::Primitive(Type::Bool), Shape::Primitive(Type::F64)) => "compare it: `<it> != 0`",
        (Shape::Primitive(Type::Unit), _) | (_, Shape::Primitive(Type::Unit)) => {
            "a `let`, an `if` without `else` and a block that ends in `;` all give `()`"
        }
        _ => "nothing converts by itself, so change one of the two",
    }
}

struct Writer<'t, 'a> {
    types: &'t mut Types<'a>,
    /// In the order of their names.
    variables: Vec<TypeId>,
}

impl Writer<'_, '_> {
    fn describe(&mut self, ty: TypeId) -> String {
        match self.types.find(ty).1 {
            Shape::Variable {
                class: Class::Ordered,
                ..
            } => "`num` or `str`".into(),
            Shape::Variable {
                class: Class::Plain,
                ..
            } => "`num`, `bool`, `str` or `()`".into(),
            _ => {
                let mut text = String::new();
                self.write(ty, &mut text);
                format!("`{text}`")
            }
        }
    }

    fn write(&mut self, ty: TypeId, text: &mut String) {
        match self.types.find(ty) {
            _ if text.len() > LONGEST => text.push_str("..."),
            (_, Shape::Primitive(Type::F64)) => text.push_str("num"),
            (_, Shape::Primitive(Type::Bool)) => text.push_str("bool"),
            (_, Shape::Primitive(Type::String)) => text.push_str("str"),
            (_, Shape::Primitive(_)) => text.push_str("()"),
            (variable, Shape::Variable { .. }) => text.push_str(&self.name(variable)),
            (_, Shape::Function(parts)) => self.write_function(parts, text),
        }
    }

    fn write_function(&mut self, parts: &[TypeId], text: &mut String) {
        let (&result, parameters) = parts.split_last().expect("a function has a result");
        text.push('(');
        for (index, &parameter) in parameters.iter().enumerate() {
            text.push_str(if index > 0 { ", " } else { "" });
            self.write(parameter, text);
            if text.ends_with("...") {
                break;
            }
        }
        text.push(')');
        if text.len() <= LONGEST {
            text.push_str(" -> ");
            self.write(result, text);
        }
    }

    fn name(&mut self, variable: TypeId) -> String {
        let known = self.variables.iter().position(|&each| each == variable);
        let index = known.unwrap_or_else(|| {
            self.variables.push(variable);
            self.variables.len() - 1
        });
        ('a'..='z')
            .nth(index)
            .map_or_else(|| format!("t{index}"), String::from)
    }
}
