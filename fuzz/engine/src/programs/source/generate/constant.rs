//! Constants at the boundaries, in plain sight or hidden from constant folding.

use super::Generator;
use crate::programs::features::Feature;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::lookup;
use crate::programs::source::tree::{BinaryOp, Kind, Name, Node};
use crate::programs::source::value::{Type, Value};

const HIDDEN_ZERO: &str = "hidden_zero";

/// The hidden zero comes from doubling up to this value. That takes 19 rounds, which is more than
/// compilers unroll, and the recurrence is not one that they solve.
const DOUBLING_END: i64 = (1 << 20) - 1;
const DOUBLING_LIMIT: i64 = 1_000_000;
const DOUBLING_STEPS: usize = 200;

const POOL_SIZE: usize = 10;

/// A float has no exponent to shorten it, so most that need more digits give way to an integer.
const READABLE_DIGITS: usize = 24;

const TEXTS: [&str; 12] = [
    "",
    "a",
    "b",
    "ab",
    "a b",
    "B",
    "abcdefgh",
    "abcdefgi",
    "0",
    "// no comment",
    "/* 100%d {} */",
    "a\\n\\",
];
const WIDE_TEXTS: [&str; 3] = ["é", "zé", "数🙂"];
const ESCAPED_TEXTS: [&str; 5] = ["\"", "a\n", "\t\r", "a\0b", "a\0c"];

impl Generator<'_, '_> {
    pub(super) fn number(&self, integer: i64) -> Node {
        self.dialect.constant(&self.dialect.number().of(integer))
    }

    pub(super) fn number_below(&mut self, bound: usize) -> Node {
        let integer = self.choices.below(bound);
        self.number(integer as i64)
    }

    pub(super) fn constant(&mut self, ty: Type) -> Node {
        let value = self.any_value(ty);
        self.dialect.constant(&value)
    }

    /// A value of a type that is not a function's.
    pub(super) fn any_value(&mut self, ty: Type) -> Value {
        if self.choices.chance(40) && !self.pool.is_empty() {
            let pooled = self.pool[self.choices.below(self.pool.len())].clone();
            if pooled.ty() == Some(ty) {
                return self.near(&pooled);
            }
        }
        let value = self.boundary_value(ty);
        if ty.is_number() && self.pool.len() < POOL_SIZE {
            self.pool.push(value.clone());
        }
        value
    }

    pub(super) fn nonzero_value(&mut self, ty: Type) -> Value {
        Some(self.any_value(ty))
            .filter(|value| *value != ty.of(0))
            .unwrap_or(ty.of(self.minus_one()))
    }

    fn minus_one(&self) -> i64 {
        if self.dialect == Dialect::Simple {
            1
        } else {
            -1
        }
    }

    /// `value`, or one of its neighbours.
    pub(super) fn near(&mut self, value: &Value) -> Value {
        let (Some(ty), offset) = (value.ty(), self.choices.pick(&[0, 0, 0, 1, -1])) else {
            return value.clone();
        };
        match value.arithmetic(BinaryOp::Add, &ty.of(offset)) {
            Ok(neighbour) if ty.is_number() && offset != 0 => self.writable(neighbour),
            _ => self.writable(value.clone()),
        }
    }

    fn boundary_value(&mut self, ty: Type) -> Value {
        let value = match ty {
            Type::Float => Value::Float(self.choices.boundary_f32()),
            Type::Double => Value::Double(self.choices.boundary_f64()),
            Type::Text => Value::Text(self.text().into()),
            Type::Bool => Value::Bool(self.choices.chance(50)),
            _ if self.has(Feature::LargeConstants) => {
                ty.of(self.choices.boundary_integer(ty.width()))
            }
            _ => ty.of(self.choices.boundary_integer(32)),
        };
        let value = self.readable(value, ty);
        self.writable(value)
    }

    /// `value`, or mostly an integer if it is a float of very many digits.
    pub(super) fn readable(&mut self, value: Value, ty: Type) -> Value {
        let is_long = |float: f64| float.is_finite() && value.to_string().len() > READABLE_DIGITS;
        match value.float().is_some_and(is_long) && !self.choices.chance(20) {
            true => ty.of(self.choices.boundary_integer(32)),
            false => value,
        }
    }

    /// `value`, or something like it if the language or the features cannot write it.
    pub(super) fn writable(&self, value: Value) -> Value {
        let is_special = value.float().is_some_and(|float| !float.is_finite());
        match value {
            Value::Long(integer) => {
                let is_large = self.has(Feature::LargeConstants);
                let integer = if is_large {
                    integer
                } else {
                    i64::from(integer as i32)
                };
                Value::Long(if self.dialect == Dialect::Simple && integer < 0 {
                    !integer
                } else {
                    integer
                })
            }
            Value::Float(_) if is_special && !self.may_use(Feature::Division) => Value::Float(-0.0),
            Value::Double(_) if is_special && !self.may_use(Feature::Division) => {
                Value::Double(-0.0)
            }
            _ => value,
        }
    }

    fn text(&mut self) -> &'static str {
        match self.dialect {
            Dialect::Holymer if self.choices.chance(20) => self.choices.pick(&ESCAPED_TEXTS),
            Dialect::Holymer | Dialect::Zirco if self.choices.chance(15) => {
                self.choices.pick(&WIDE_TEXTS)
            }
            _ => self.choices.pick(&TEXTS),
        }
    }

    /// An expression that has `value`, and that a compiler cannot fold if there is a hidden zero.
    pub(super) fn hidden(&self, value: &Value) -> Node {
        let constant = self.dialect.constant(value);
        let ty = value.ty().unwrap_or(Type::Unit);
        let Some(zero) = lookup(&self.frame.zeros, &ty) else {
            return constant;
        };
        let zero = Node::variable(zero);
        match value.integer() {
            Some(integer) if integer < 0 && *value != ty.of(1 << (ty.width() - 1)) => {
                zero.binary(BinaryOp::Subtract, self.dialect.constant(&ty.of(-integer)))
            }
            Some(_) => zero.binary(BinaryOp::Add, constant),
            // Adding zero would lose the sign of a negative zero.
            None => constant.binary(BinaryOp::Subtract, zero),
        }
    }

    fn has_hiding_function(&self) -> bool {
        let recurses = [Feature::Recursion, Feature::Branches, Feature::TailCalls];
        let repeats: &[Feature] = if self.is_functional() {
            &recurses
        } else {
            &[Feature::Loops]
        };
        self.may_use(Feature::Calls) && repeats.iter().all(|&feature| self.may_use(feature))
    }

    /// Emits the function that computes the hidden zero.
    pub(super) fn define_hiding_function(&mut self) {
        if !self.has_hiding_function() {
            return;
        }
        let (name, counter) = (Name::new(HIDDEN_ZERO), Name::new("n"));
        let (condition, doubled, zero) = self.doubling(&counter);
        let body = if self.is_functional() {
            Node::new(
                Kind::If,
                [condition, self.dialect.call(&name, [doubled]), zero],
            )
        } else {
            self.lines += 4;
            let repeat = Node::new(
                Kind::While,
                [condition, Node::block([Node::assign(&counter, doubled)])],
            );
            Node::block([repeat, self.dialect.result(zero)])
        };
        let [function, counter] =
            [name, counter].map(|name| self.dialect.declaration(&name, self.dialect.number()));
        self.emit(Node::new(Kind::Function(function, vec![counter]), [body]));
    }

    /// The condition to go on, the next value of `counter`, and the zero that is left at the end.
    fn doubling(&self, counter: &Name) -> (Node, Node, Node) {
        let read = || Node::variable(counter);
        (
            read().binary(BinaryOp::Less, self.number(DOUBLING_LIMIT)),
            read()
                .binary(BinaryOp::Add, read())
                .binary(BinaryOp::Add, self.number(1)),
            read().binary(BinaryOp::Subtract, self.number(DOUBLING_END)),
        )
    }

    /// Gives the function being written a hidden zero, if the features and its budget allow.
    pub(super) fn declare_hidden_zero(&mut self) {
        if !self.frame.zeros.is_empty() || !self.can_afford(DOUBLING_STEPS) {
            return;
        }
        let zero = if self.has_hiding_function() {
            self.dialect.call(&Name::new(HIDDEN_ZERO), [self.number(1)])
        } else if self.may_use(Feature::Loops) && self.dialect.has(&Kind::While) {
            let counter = self.declare_scaffold("n", self.dialect.number(), self.number(1));
            let (condition, doubled, zero) = self.doubling(&counter);
            self.emit(Node::new(
                Kind::While,
                [condition, Node::block([Node::assign(&counter, doubled)])],
            ));
            zero
        } else {
            return;
        };
        self.spend(DOUBLING_STEPS);
        let number = self.dialect.number();
        let zero = self.declare_scaffold("zero", number, zero);
        for (ty, name) in [
            (Type::Uint, "uzero"),
            (Type::Float, "fzero"),
            (Type::Double, "dzero"),
        ] {
            let is_used = ty != number && self.types.iter().any(|&(_, other)| other == ty);
            if is_used && self.may_use(Feature::Conversions) {
                let converted = self.declare_scaffold(name, ty, Node::variable(&zero).cast(ty));
                self.frame.zeros.push((ty, converted));
            }
        }
        self.frame.zeros.push((number, zero));
    }
}
