//! Types, values and what each operator does to them, as the languages' rules have it.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use super::tree::{BinaryOp, UnaryOp};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type {
    /// The 64-bit integer of simple, Rue and Reaver.
    Long,
    Int,
    Uint,
    /// Also Holymer's `num`.
    Double,
    Float,
    Bool,
    Text,
    Unit,
    /// One of the function types that a generator has made up for its program.
    Function(usize),
}

impl Type {
    pub(super) fn is_integer(self) -> bool {
        matches!(self, Type::Long | Type::Int | Type::Uint)
    }

    pub(super) fn is_float(self) -> bool {
        matches!(self, Type::Float | Type::Double)
    }

    pub(super) fn is_number(self) -> bool {
        self.is_integer() || self.is_float()
    }

    /// The bits in a number of this type.
    pub(super) fn width(self) -> u32 {
        if matches!(self, Type::Long | Type::Double) {
            64
        } else {
            32
        }
    }

    /// `integer` wrapped or rounded to this type. Zero gives the value of a variable that has no
    /// initialiser.
    pub(super) fn of(self, integer: i64) -> Value {
        match self {
            Type::Long => Value::Long(integer),
            Type::Int => Value::Int(integer as i32),
            Type::Uint => Value::Uint(integer as u32),
            Type::Float => Value::Float(integer as f32),
            Type::Double => Value::Double(integer as f64),
            Type::Bool => Value::Bool(integer != 0),
            Type::Text => Value::Text(if integer == 0 { "" } else { "a" }.into()),
            Type::Unit | Type::Function(_) => Value::Unit,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Long(i64),
    Int(i32),
    Uint(u32),
    Float(f32),
    Double(f64),
    Bool(bool),
    Text(Arc<str>),
    Unit,
    /// An index into the closures of one evaluation.
    Closure(usize),
}

/// Why an operator gave no value.
pub(super) enum Undefined {
    DivisionByZero,
    WrongTypes,
}

/// The operators of an integer type, whose signedness decides division and the right shift.
macro_rules! integer_operation {
    ($op:expr, $a:expr, $b:expr) => {
        match $op {
            BinaryOp::Divide | BinaryOp::Remainder if $b == 0 => {
                return Err(Undefined::DivisionByZero);
            }
            BinaryOp::Add => $a.wrapping_add($b),
            BinaryOp::Subtract => $a.wrapping_sub($b),
            BinaryOp::Multiply => $a.wrapping_mul($b),
            BinaryOp::Divide => $a.wrapping_div($b),
            BinaryOp::Remainder => $a.wrapping_rem($b),
            BinaryOp::BitAnd => $a & $b,
            BinaryOp::BitOr => $a | $b,
            BinaryOp::BitXor => $a ^ $b,
            _ => return Err(Undefined::WrongTypes),
        }
    };
}

macro_rules! float_operation {
    ($op:expr, $a:expr, $b:expr) => {
        match $op {
            BinaryOp::Add => $a + $b,
            BinaryOp::Subtract => $a - $b,
            BinaryOp::Multiply => $a * $b,
            BinaryOp::Divide => $a / $b,
            BinaryOp::Remainder => $a % $b,
            _ => return Err(Undefined::WrongTypes),
        }
    };
}

impl Value {
    /// The type, unless this is a closure.
    pub(super) fn ty(&self) -> Option<Type> {
        Some(match self {
            Value::Long(_) => Type::Long,
            Value::Int(_) => Type::Int,
            Value::Uint(_) => Type::Uint,
            Value::Float(_) => Type::Float,
            Value::Double(_) => Type::Double,
            Value::Bool(_) => Type::Bool,
            Value::Text(_) => Type::Text,
            Value::Unit => Type::Unit,
            Value::Closure(_) => return None,
        })
    }

    pub(super) fn integer(&self) -> Option<i64> {
        match *self {
            Value::Long(value) => Some(value),
            Value::Int(value) => Some(value.into()),
            Value::Uint(value) => Some(value.into()),
            _ => None,
        }
    }

    pub(super) fn float(&self) -> Option<f64> {
        match *self {
            Value::Float(value) => Some(value.into()),
            Value::Double(value) => Some(value),
            _ => None,
        }
    }

    /// Equality under which NaN is itself and the two zeros differ.
    pub(super) fn is_identical(&self, other: &Value) -> bool {
        match (self.float(), other.float()) {
            (Some(a), Some(b)) if self.ty() == other.ty() => {
                a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
            }
            _ => self == other,
        }
    }

    pub(super) fn unary(&self, op: UnaryOp) -> Option<Value> {
        Some(match (op, self) {
            (UnaryOp::Plus, _) => self.clone(),
            (UnaryOp::Not, Value::Bool(value)) => Value::Bool(!value),
            (UnaryOp::Negate, Value::Float(value)) => Value::Float(-value),
            (UnaryOp::Negate, Value::Double(value)) => Value::Double(-value),
            (UnaryOp::Negate, _) => self.ty()?.of(self.integer()?.wrapping_neg()),
            (UnaryOp::Complement, _) => self.ty()?.of(!self.integer()?),
            (UnaryOp::Not, _) => return None,
        })
    }

    /// Any binary operator but the comparisons and the two that short-circuit.
    pub(super) fn arithmetic(&self, op: BinaryOp, right: &Value) -> Result<Value, Undefined> {
        if op.is_shift() {
            return self.shift(op, right).ok_or(Undefined::WrongTypes);
        }
        Ok(match (self, right) {
            (&Value::Long(a), &Value::Long(b)) => Value::Long(integer_operation!(op, a, b)),
            (&Value::Int(a), &Value::Int(b)) => Value::Int(integer_operation!(op, a, b)),
            (&Value::Uint(a), &Value::Uint(b)) => Value::Uint(integer_operation!(op, a, b)),
            (&Value::Float(a), &Value::Float(b)) => Value::Float(float_operation!(op, a, b)),
            (&Value::Double(a), &Value::Double(b)) => Value::Double(float_operation!(op, a, b)),
            (Value::Text(a), Value::Text(b)) if op == BinaryOp::Add => {
                Value::Text([&**a, &**b].concat().into())
            }
            _ => return Err(Undefined::WrongTypes),
        })
    }

    fn shift(&self, op: BinaryOp, count: &Value) -> Option<Value> {
        let (value, count) = (self.integer()?, count.integer()?.rem_euclid(32));
        Some(self.ty()?.of(if op == BinaryOp::ShiftLeft {
            value << count
        } else {
            value >> count
        }))
    }

    pub(super) fn compare(&self, op: BinaryOp, right: &Value) -> Option<bool> {
        let order = match (self, right) {
            (Value::Long(a), Value::Long(b)) => a.partial_cmp(b),
            (Value::Int(a), Value::Int(b)) => a.partial_cmp(b),
            (Value::Uint(a), Value::Uint(b)) => a.partial_cmp(b),
            (Value::Float(a), Value::Float(b)) => a.partial_cmp(b),
            (Value::Double(a), Value::Double(b)) => a.partial_cmp(b),
            (Value::Bool(a), Value::Bool(b)) => a.partial_cmp(b),
            (Value::Text(a), Value::Text(b)) => a.partial_cmp(b),
            (Value::Unit, Value::Unit) => Some(Ordering::Equal),
            _ => return None,
        };
        Some(match op {
            BinaryOp::Equal => order.is_some_and(Ordering::is_eq),
            BinaryOp::NotEqual => order.is_none_or(Ordering::is_ne),
            BinaryOp::Less => order.is_some_and(Ordering::is_lt),
            BinaryOp::LessOrEqual => order.is_some_and(Ordering::is_le),
            BinaryOp::Greater => order.is_some_and(Ordering::is_gt),
            BinaryOp::GreaterOrEqual => order.is_some_and(Ordering::is_ge),
            _ => return None,
        })
    }

    /// Zirco's `as`, which is Rust's: a float saturates, and NaN gives zero.
    pub(super) fn cast(&self, target: Type) -> Option<Value> {
        if let Value::Bool(value) = *self {
            return Some(target.of(value.into()));
        }
        let Some(float) = self.float() else {
            return Some(target.of(self.integer()?));
        };
        Some(match target {
            Type::Long => Value::Long(float as i64),
            Type::Int => Value::Int(float as i32),
            Type::Uint => Value::Uint(float as u32),
            Type::Float => Value::Float(float as f32),
            Type::Double => Value::Double(float),
            _ => return None,
        })
    }
}

/// The value as a program prints it.
impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Long(value) => value.fmt(formatter),
            Value::Int(value) => value.fmt(formatter),
            Value::Uint(value) => value.fmt(formatter),
            Value::Float(value) => value.fmt(formatter),
            Value::Double(value) => value.fmt(formatter),
            Value::Bool(value) => value.fmt(formatter),
            Value::Text(value) => value.fmt(formatter),
            Value::Unit => formatter.write_str("()"),
            Value::Closure(_) => formatter.write_str("a function"),
        }
    }
}
