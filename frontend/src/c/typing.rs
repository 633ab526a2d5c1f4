//! Which operands each operator takes, and how it converts them.

use super::tree::{Assignment, Category, Expression, Node, Operator, Value};
use super::types::{Int, Rank, Type};
use super::{Flaw, Model, Result, Span};

fn misfit(span: Span) -> Flaw {
    Flaw::uncovered("an operation on these types", span)
}

/// An operand as a value, which for an array is the address of its first element.
pub(super) fn value(operand: Expression) -> Result<Expression> {
    let span = operand.span;
    match operand.ty.clone() {
        Type::Array(element, 1..) if operand.category == Category::Object => Ok(
            Expression::implicit(Node::Decay(operand.into()), Type::Pointer(element), span),
        ),
        Type::Array(..) | Type::VaList => Err(misfit(span)),
        _ => Ok(operand),
    }
}

pub(super) fn scalar(operand: Expression) -> Result<Expression> {
    let span = operand.span;
    Some(value(operand)?)
        .filter(|it| it.ty.is_scalar())
        .ok_or_else(|| misfit(span))
}

pub(super) fn converted(operand: Expression, ty: &Type) -> Expression {
    let span = operand.span;
    Expression::implicit(Node::Convert(operand.into()), ty.clone(), span)
}

fn is_null(operand: &Expression) -> bool {
    matches!(&operand.node, Node::Literal(zero @ Value::Int(_)) if !zero.is_true())
}

/// An operand as an assignment to `ty` converts it.
pub(super) fn assigned(operand: Expression, ty: &Type) -> Result<Expression> {
    let (span, operand) = (operand.span, value(operand)?);
    let is_bool = ty.int().is_some_and(|it| it.rank == Rank::Bool);
    match ty {
        _ if operand.ty == *ty && ty.is_complete() => Ok(operand),
        Type::Pointer(_) if is_null(&operand) => Ok(Expression::implicit(
            Node::Literal(Value::Null),
            ty.clone(),
            span,
        )),
        _ if ty.is_arithmetic() && operand.ty.is_arithmetic()
            || is_bool && operand.ty.is_scalar() =>
        {
            Ok(converted(operand, ty))
        }
        _ => Err(misfit(span)),
    }
}

/// An argument that goes to a `...`.
pub(super) fn promoted(operand: Expression) -> Result<Expression> {
    let (span, operand) = (operand.span, value(operand)?);
    let ty = match operand.ty {
        Type::Int(int) => int
            .promoted()
            .filter(|it| it.is_whole_bytes())
            .map(Type::Int),
        Type::Float(bits @ 32..) => Some(Type::Float(bits.max(64))),
        Type::Pointer(_) | Type::Record(_) => Some(operand.ty.clone()),
        _ => None,
    };
    Ok(converted(operand, &ty.ok_or_else(|| misfit(span))?))
}

pub(super) fn cast(operand: Expression, ty: &Type, span: Span) -> Result<Expression> {
    let bits = |ty: &Type| match ty {
        Type::Vector(lane, lanes) => Some(lane.bits as usize * lanes),
        _ => ty
            .int()
            .filter(|it| it.is_whole_bytes())
            .map(|it| it.bits as usize),
    };
    let operand = value(operand)?;
    match (&operand.ty, ty) {
        (_, Type::Void) => Ok(converted(operand, ty)),
        (Type::Vector(..), _) | (_, Type::Vector(..)) if bits(&operand.ty) == bits(ty) => Ok(
            Expression::implicit(Node::Reinterpret(operand.into()), ty.clone(), span),
        ),
        _ if ty.is_scalar() => {
            let operand = assigned(operand, ty).map_err(|_| misfit(span))?;
            Ok(
                if matches!(operand.node, Node::Convert(_)) && operand.phrase.is_none() {
                    operand
                } else {
                    converted(operand, ty)
                },
            )
        }
        _ => Err(misfit(span)),
    }
}

pub(super) fn unary(operator: Operator, operand: Expression) -> Result<Expression> {
    let (span, operand) = (operator.span.to(operand.span), value(operand)?);
    let ty = match (operator.symbol, &operand.ty) {
        ("!", ty) => ty.is_scalar().then_some(Type::INT),
        (_, Type::Int(int)) => int.promoted().map(Type::Int),
        ("-" | "+", ty @ Type::Float(_)) | ("-" | "~", ty @ Type::Vector(..)) => Some(ty.clone()),
        _ => None,
    };
    let ty = ty.ok_or_else(|| misfit(span))?;
    Ok(Expression::implicit(
        Node::Unary(operator, operand.into()),
        ty,
        span,
    ))
}

pub(super) fn is_comparison(symbol: &str) -> bool {
    matches!(symbol, "==" | "!=" | "<" | "<=" | ">" | ">=")
}

fn is_precise_field(ty: &Type) -> bool {
    ty.int()
        .is_some_and(|it| matches!(it.rank, Rank::PreciseField(_)))
}

/// The type that the value of an expression has where it is no longer plainly a bit-field.
fn detached(ty: &Type) -> Type {
    match *ty {
        Type::Int(int) if int.rank == Rank::BitField && !int.is_signed || is_precise_field(ty) => {
            Type::Int(Int {
                rank: Rank::Disputed,
                ..int
            })
        }
        _ => ty.clone(),
    }
}

pub(super) fn binary(
    operator: Operator,
    left: Expression,
    right: Expression,
    model: Model,
) -> Result<Expression> {
    let (span, symbol) = (left.span.to(right.span), operator.symbol);
    let (left, right) = (value(left)?, value(right)?);
    let is_pointer = |it: &Expression| matches!(it.ty, Type::Pointer(_));
    let is_vector = |it: &Expression| matches!(it.ty, Type::Vector(..));
    let typed = match symbol {
        "," => Some((detached(&right.ty), [left, right])),
        "&&" | "||" => {
            (left.ty.is_scalar() && right.ty.is_scalar()).then_some((Type::INT, [left, right]))
        }
        _ if is_pointer(&left) || is_pointer(&right) => on_pointers(symbol, left, right, model),
        _ if is_vector(&left) => on_vectors(symbol, left, right),
        _ => on_numbers(symbol, left, right),
    };
    let (ty, operands) = typed.ok_or_else(|| misfit(span))?;
    Ok(Expression::implicit(
        Node::Binary(operator, operands.into()),
        ty,
        span,
    ))
}

type Typed = Option<(Type, [Expression; 2])>;

fn on_numbers(symbol: &str, left: Expression, right: Expression) -> Typed {
    if let "<<" | ">>" = symbol {
        let ty = Type::Int(right.ty.int().and(left.ty.int())?.promoted()?);
        return Some((ty.clone(), [converted(left, &ty), right]));
    }
    let ty = left.ty.common(&right.ty)?;
    (ty.int().is_some() || !"%&|^".contains(symbol)).then_some(())?;
    let operands = [left, right].map(|it| converted(it, &ty));
    Some((if is_comparison(symbol) { Type::INT } else { ty }, operands))
}

/// A scalar stands for a vector only where no compiler could see a truncation in that.
fn on_vectors(symbol: &str, left: Expression, right: Expression) -> Typed {
    let ty @ Type::Vector(lane, lanes) = left.ty.clone() else {
        return None;
    };
    let fits = match &right.node {
        Node::Literal(Value::Int(number)) if right.ty == Type::INT => lane.holds(number),
        _ => right.ty == ty || right.ty == Type::Int(lane) && lane.rank >= Rank::Int,
    };
    let mask = Int {
        rank: Rank::Mask,
        is_signed: true,
        ..lane
    };
    let right = converted(right, &ty);
    fits.then(|| {
        (
            if is_comparison(symbol) {
                Type::Vector(mask, lanes)
            } else {
                ty
            },
            [left, right],
        )
    })
}

/// The pointer comes first in a sum.
fn on_pointers(symbol: &str, left: Expression, right: Expression, model: Model) -> Typed {
    let (is_alike, is_to_object) = (left.ty == right.ty, left.ty.pointee().is_some());
    let ty = match symbol {
        "+" if left.ty.int().is_some() => return on_pointers(symbol, right, left, model),
        "+" | "-" if is_to_object && right.ty.int().is_some() => left.ty.clone(),
        "-" if is_to_object && is_alike => Type::Int(Int::of_sizes(true, model)),
        "==" | "!=" if matches!(left.ty, Type::Pointer(_)) => {
            let right = assigned(right, &left.ty).ok()?;
            return Some((Type::INT, [left, right]));
        }
        _ if is_comparison(symbol) && is_to_object && is_alike => Type::INT,
        _ => return None,
    };
    Some((ty, [left, right]))
}

pub(super) fn conditional(
    condition: Expression,
    then: Expression,
    otherwise: Expression,
) -> Result<Expression> {
    let span = condition.span.to(otherwise.span);
    let (then, otherwise) = (value(then)?, value(otherwise)?);
    let is_alike = then.ty == otherwise.ty && !then.ty.is_arithmetic();
    let ty = then
        .ty
        .common(&otherwise.ty)
        .or(is_alike.then(|| then.ty.clone()));
    let ty = ty.ok_or_else(|| misfit(span))?;
    let operands = [
        scalar(condition)?,
        converted(then, &ty),
        converted(otherwise, &ty),
    ];
    Ok(Expression::implicit(
        Node::Conditional(operands.into()),
        ty,
        span,
    ))
}

pub(super) fn assign(
    target: Expression,
    value: Expression,
    kind: Assignment,
) -> Result<Expression> {
    let span = Span {
        start: target.span.start.min(value.span.start),
        end: target.span.end.max(value.span.end),
    };
    let value = assigned(value, &target.ty).ok();
    let value = value
        .filter(|_| target.category != Category::Value)
        .ok_or_else(|| misfit(span))?;
    let ty = if kind == Assignment::Postfix || is_precise_field(&target.ty) {
        detached(&target.ty)
    } else {
        target.ty.clone()
    };
    Ok(Expression::implicit(
        Node::Assign([target, value].into(), kind),
        ty,
        span,
    ))
}

/// A compound assignment, or an increment.
pub(super) fn update(
    target: Expression,
    operator: Operator,
    operand: Expression,
    kind: Assignment,
    model: Model,
) -> Result<Expression> {
    let start = Span {
        start: target.span.start.min(operand.span.start),
        ..target.span
    };
    let old = Expression::implicit(Node::Old, target.ty.clone(), start);
    // GCC needs a library of its own for that.
    let is_atomic_float = target.category == Category::Atomic && operand.ty.int().is_none();
    if is_atomic_float || matches!(operand.ty, Type::Pointer(_) | Type::Array(..)) {
        return Err(misfit(start.to(operand.span)));
    }
    assign(target, binary(operator, old, operand, model)?, kind)
}

pub(super) fn dereference(pointer: Expression, span: Span) -> Result<Expression> {
    let pointer = value(pointer)?;
    let ty = pointer.ty.clone();
    if ty.signature().is_some() {
        return Ok(converted(pointer, &ty));
    }
    let pointee = ty.pointee().ok_or_else(|| misfit(span))?.clone();
    let object = Expression::implicit(Node::Dereference(pointer.into()), pointee, span);
    Ok(Expression {
        category: Category::Object,
        ..object
    })
}

pub(super) fn address(object: Expression, span: Span) -> Result<Expression> {
    let ty = object.ty.clone();
    match object.node {
        Node::Literal(Value::Function(_)) => Ok(converted(object, &ty)),
        _ if object.category == Category::Object && ty.is_complete() => Ok(Expression::implicit(
            Node::Address(object.into()),
            ty.pointer(),
            span,
        )),
        _ => Err(misfit(span)),
    }
}

pub(super) fn element(
    base: Expression,
    index: Expression,
    span: Span,
    model: Model,
) -> Result<Expression> {
    let (Type::Vector(lane, _), Type::Int(_)) = (&base.ty, &index.ty) else {
        let sum = binary(Operator { symbol: "+", span }, base, index, model);
        return dereference(
            Expression {
                span,
                ..sum.map_err(|_| misfit(span))?
            },
            span,
        );
    };
    let (ty, category) = (Type::Int(*lane), base.category.min(Category::Assignable));
    Ok(Expression {
        category,
        ..Expression::implicit(Node::Lane([base, index].into()), ty, span)
    })
}

pub(super) fn member(base: Expression, name: &str, span: Span) -> Result<Expression> {
    let Type::Record(record) = base.ty.clone() else {
        return Err(misfit(span));
    };
    let member = record
        .members
        .iter()
        .find(|it| it.name == name)
        .ok_or_else(|| misfit(span))?;
    let category = match member.is_bit_field || record.is_union || record.is_packed {
        true => base.category.min(Category::Assignable),
        false => base.category,
    };
    // Whether what a call returns still has bit-fields, when it is promoted, is disputed too.
    let ty = if category == Category::Value {
        detached(&member.ty)
    } else {
        member.ty.clone()
    };
    Ok(Expression {
        category,
        ..Expression::implicit(Node::Member(base.into(), member.offset), ty, span)
    })
}

pub(super) fn call(
    function: Expression,
    arguments: Vec<Expression>,
    span: Span,
) -> Result<Expression> {
    let signature = function.ty.signature().cloned().filter(|it| {
        arguments.len() == it.params.len() || it.is_variadic && arguments.len() > it.params.len()
    });
    let (signature, mut operands) = (signature.ok_or_else(|| misfit(span))?, vec![function]);
    for (index, argument) in arguments.into_iter().enumerate() {
        operands.push(match signature.params.get(index) {
            Some(ty) => assigned(argument, ty)?,
            None => promoted(argument)?,
        });
    }
    Ok(Expression::implicit(
        Node::Call(operands),
        signature.result.clone(),
        span,
    ))
}
