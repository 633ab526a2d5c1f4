//! What the operators and the conversions make of numbers and vectors.

use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, One, Signed, ToPrimitive, Zero};

use super::tree::{Operator, Value};
use super::types::{Int, Rank, Type};
use super::typing::is_comparison;
use super::{Flaw, Model, Result, Site, Span};

/// Floats stay well clear of the subnormal ones and of infinity.
const MAGNITUDES: std::ops::Range<f64> = 1e-30..1e38;

fn float(number: f64, span: Span) -> Result<Value> {
    let is_fit = number == 0.0 || MAGNITUDES.contains(&number.abs());
    (is_fit.then_some(Value::Float(number)))
        .ok_or_else(|| Flaw::uncovered("a float of this size", span))
}

/// Whether a float of so many `bits` holds `number`, on every target.
fn is_exact(number: f64, bits: u32) -> bool {
    match bits {
        16 => {
            let is_normal = number == 0.0 || (1.0 / 16384.0..65536.0).contains(&number.abs());
            is_normal && number.to_bits().trailing_zeros() >= 52 - 10
        }
        32 => f64::from(number as f32) == number,
        _ => true,
    }
}

/// A compiler may work out `_Float16` in `float`, and `long double` differs between targets. So nothing
/// is rounded to either.
fn unrounded(value: Value, bits: u32, span: Span) -> Result<Value> {
    let number = match value {
        Value::Float(number) => Some(number),
        _ => (value.number().to_f64())
            .filter(|&it| BigInt::from_f64(it).as_ref() == Some(value.number())),
    };
    let number = number.filter(|&it| is_exact(it, bits));
    float(
        number.ok_or_else(|| Flaw::uncovered("a conversion that rounds", span))?,
        span,
    )
}

pub(super) fn convert(value: Value, to: &Type, span: Span) -> Result<Value> {
    Ok(match (value, to) {
        (value, &Type::Float(bits @ (16 | 80))) => unrounded(value, bits, span)?,
        (_, Type::Void) => Value::Unset,
        (value, Type::Int(int)) if int.rank == Rank::Bool => Value::int(value.is_true()),
        (Value::Int(number), Type::Int(int)) => Value::Int(int.wrap(number)),
        (Value::Int(number), Type::Float(32)) => {
            float(number.to_f32().map_or(f64::NAN, f64::from), span)?
        }
        (Value::Int(number), Type::Float(_)) => float(number.to_f64().unwrap_or(f64::NAN), span)?,
        (Value::Float(number), Type::Float(32)) => float((number as f32).into(), span)?,
        (Value::Float(number), Type::Int(int)) => {
            let whole = BigInt::from_f64(number).filter(|it| int.holds(it));
            Value::Int(
                whole
                    .ok_or_else(|| Flaw::undefined("a float that its integer cannot hold", span))?,
            )
        }
        (Value::Int(number), Type::Vector(lane, lanes)) => {
            Value::Cells(vec![Value::Int(lane.wrap(number)); *lanes])
        }
        (Value::Cells(lanes), Type::Vector(lane, _)) => Value::Cells(
            lanes
                .iter()
                .map(|it| Value::Int(lane.wrap(it.number().clone())))
                .collect(),
        ),
        (value, _) => value,
    })
}

/// The lanes of a vector. An integer has one.
fn lanes_of(ty: &Type) -> (Int, usize) {
    match *ty {
        Type::Vector(lane, lanes) => (lane, lanes),
        _ => (ty.int().expect("its type has been checked"), 1),
    }
}

pub(super) fn reinterpret(value: Value, from: &Type, to: &Type, model: Model) -> Value {
    let ((old, _), (new, count)) = (lanes_of(from), lanes_of(to));
    let lowest_first = |mut lanes: Vec<Value>| {
        if model.is_big_endian {
            lanes.reverse();
        }
        lanes
    };
    let unsigned = Int {
        is_signed: false,
        ..old
    };
    let append =
        |bits: BigInt, lane: &Value| bits << old.bits | unsigned.wrap(lane.number().clone());
    let bits = lowest_first(value.into_cells())
        .iter()
        .rfold(BigInt::ZERO, append);
    let lane = |index| Value::Int(new.wrap(&bits >> (index * new.bits as usize)));
    match to {
        Type::Vector(..) => Value::Cells(lowest_first((0..count).map(lane).collect())),
        _ => lane(0),
    }
}

fn undefined(what: &str, operator: Operator) -> Flaw {
    Flaw::undefined(what, operator.span).at(Site::Operator)
}

/// The exact `result` of an operation in `ty`.
fn fitted(result: BigInt, ty: Int, operator: Operator) -> Result<Value> {
    match ty.is_signed && !ty.holds(&result) {
        true => Err(undefined("a signed overflow", operator)),
        false => Ok(Value::Int(ty.wrap(result))),
    }
}

pub(super) fn unary(operator: Operator, operand: Value, ty: &Type) -> Result<Value> {
    match (operator.symbol, operand) {
        ("!", operand) => Ok(Value::int(!operand.is_true())),
        (_, Value::Cells(lanes)) => {
            let lanes = lanes.into_iter().map(|it| unary(operator, it, ty));
            lanes.collect::<Result<_>>().map(Value::Cells)
        }
        ("-", Value::Float(number)) => Ok(Value::Float(-number)),
        ("-", Value::Int(number)) => fitted(-number, lanes_of(ty).0, operator),
        ("~", Value::Int(number)) => fitted(!number, lanes_of(ty).0, operator),
        (_, operand) => Ok(operand),
    }
}

pub(super) fn holds(symbol: &str, order: Ordering) -> bool {
    match symbol {
        "==" => order.is_eq(),
        "!=" => order.is_ne(),
        "<" => order.is_lt(),
        "<=" => order.is_le(),
        ">" => order.is_gt(),
        _ => order.is_ge(),
    }
}

/// `ty` is that of the left operand, and `span` that of the whole.
pub(super) fn binary(
    operator: Operator,
    left: &Value,
    right: &Value,
    ty: &Type,
    span: Span,
) -> Result<Value> {
    let symbol = operator.symbol;
    match (left, right) {
        (Value::Cells(left), Value::Cells(right)) => {
            let lanes = left.iter().zip(right).map(|(a, b)| {
                let lane = binary(operator, a, b, ty, span)?;
                Ok(if is_comparison(symbol) {
                    Value::Int(-lane.number())
                } else {
                    lane
                })
            });
            lanes.collect::<Result<_>>().map(Value::Cells)
        }
        (Value::Float(a), Value::Float(b)) if is_comparison(symbol) => Ok(Value::int(
            a.partial_cmp(b).is_some_and(|it| holds(symbol, it)),
        )),
        (&Value::Float(a), &Value::Float(b)) => on_floats(symbol, a, b, ty, span),
        _ if is_comparison(symbol) => {
            Ok(Value::int(holds(symbol, left.number().cmp(right.number()))))
        }
        _ => on_integers(operator, left.number(), right.number(), lanes_of(ty).0),
    }
}

fn on_integers(operator: Operator, a: &BigInt, b: &BigInt, ty: Int) -> Result<Value> {
    let count = || {
        let count = b.to_u32().filter(|&it| it < ty.bits);
        count.ok_or_else(|| undefined("a shift past the width", operator))
    };
    let exact = match operator.symbol {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "&" => a & b,
        "|" => a | b,
        "^" => a ^ b,
        ">>" => a >> count()?,
        "<<" if a.is_negative() => {
            return Err(undefined("a left shift of a negative number", operator));
        }
        "<<" => a << count()?,
        _ if b.is_zero() => return Err(undefined("a division by zero", operator)),
        "/" => a / b,
        _ if (-b).is_one() => fitted(-a, ty, operator).map(|_| BigInt::ZERO)?,
        _ => a % b,
    };
    fitted(exact, ty, operator)
}

/// A compiler may fuse operations, or keep more bits than the type has. An exact result is the same either way.
fn on_floats(symbol: &str, a: f64, b: f64, ty: &Type, span: Span) -> Result<Value> {
    let sum = |b: f64| (a + b, a + b - a == b && a + b - b == a);
    let (result, is_exact_in_double) = match symbol {
        "+" => sum(b),
        "-" => sum(-b),
        "*" => (a * b, a.mul_add(b, -(a * b)) == 0.0),
        _ => (a / b, (a / b).mul_add(b, -a) == 0.0),
    };
    match is_exact_in_double && matches!(*ty, Type::Float(bits) if is_exact(result, bits)) {
        true => float(result, span),
        false => Err(Flaw::uncovered("arithmetic on floats that rounds", span)),
    }
}
