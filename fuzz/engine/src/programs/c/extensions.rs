//! What GCC and Clang have beyond C99: vectors, wide integers and builtins.

use super::expressions::bare;
use super::generate::{Access, Generator};
use super::types::{Integer, Type, Vector};
use crate::Feature::*;

const WIDEST_VECTOR: usize = 64;

impl Generator<'_, '_> {
    pub(super) fn wide_integers(&mut self) -> Vec<Integer> {
        let mut integers = vec![Integer::INT128; if self.has(WideIntegers) { 2 } else { 0 }];
        for _ in 0..if self.has(BitInts) {
            self.choices.range(1..=4)
        } else {
            0
        } {
            let edge = self.choices.pick(&[8, 32, 64, 64, 128, 128, 192, 256, 512]);
            let bits = match self.choices.chance(50) {
                true => self.choices.range(1..=edge),
                false => self.choices.range(edge - 1..=edge + 1),
            };
            integers.push(Integer::precise(bits as u32));
        }
        integers
    }

    /// A constant that is likely to be near an edge of `ty`.
    pub(super) fn number_of(&mut self, ty: Integer) -> String {
        if ty.bits <= 64 || self.choices.chance(40) || !self.has(ShiftLeft) {
            return self.literal(ty.bits);
        }
        let (name, shift) = (
            ty.unsigned().name(),
            self.choices
                .pick(&[ty.bits - 1, ty.bits - 64, 64, 63, ty.bits / 2]),
        );
        let (high, sign, low) = (
            self.literal(64),
            self.choices.pick(&["+", "-"]),
            self.literal(64),
        );
        format!(
            "(({})((({name}){high} << {shift}) {sign} {low}))",
            ty.name()
        )
    }

    /// Each has something in common with another, so that there are casts and shuffles among them.
    pub(super) fn define_vectors(&mut self) {
        let mut lanes = Integer::FIXED.to_vec();
        lanes.extend(self.has(WideIntegers).then_some(Integer::INT128));
        for _ in 0..if self.has(Vectors) {
            self.choices.range(1..=4)
        } else {
            0
        } {
            let lane = Integer {
                is_signed: self.choices.chance(35),
                ..self.choices.pick(&lanes)
            };
            let bytes = self.choices.pick(&[16, 16, 16, 8, 32, 32, 64, 4, 2]);
            let filling = |lane: Integer, bytes: usize| Vector {
                lane,
                lanes: (8 * bytes / lane.bits as usize).max(1),
            };
            let vector = match (self.vectors.last(), self.choices.below(3)) {
                (Some(other), 0) => filling(lane, other.bytes()),
                (Some(other), 1) => Vector { lane, ..*other },
                (Some(other), _) => filling(other.lane, bytes),
                (None, _) => filling(lane, bytes),
            };
            if !self.vectors.contains(&vector) && vector.bytes() <= WIDEST_VECTOR {
                let (lane, name, bytes) = (vector.lane.name(), vector.name(), vector.bytes());
                self.line(format!(
                    "typedef {lane} {name} __attribute__((vector_size({bytes})));"
                ));
                self.vectors.push(vector);
            }
        }
    }

    fn vector_type(&mut self, is_wanted: impl Fn(&Vector) -> bool) -> Option<Vector> {
        let types = Vec::from_iter(self.vectors.iter().copied().filter(is_wanted));
        (!types.is_empty()).then(|| self.choices.pick(&types))
    }

    /// The integer type of that many bytes.
    fn integer_of_size(&self, bytes: usize) -> Option<Integer> {
        let mut all = Integer::FIXED
            .into_iter()
            .chain(self.has(WideIntegers).then_some(Integer::INT128));
        all.find(|it| it.bits as usize == 8 * bytes)
            .map(Integer::unsigned)
    }

    pub(super) fn vector(&mut self, ty: Vector, depth: usize) -> String {
        let whole = Type::Vector(ty);
        let operation = depth
            .checked_sub(1)
            .and_then(|depth| self.vector_operation(ty, depth));
        let variable = || {
            self.choices
                .chance(75)
                .then(|| self.path(Access::Read, &|it| *it == whole))?
                .map(|it| it.0)
        };
        (operation.or_else(variable))
            .unwrap_or_else(|| format!("(({}){})", ty.name(), self.braces(&whole, false)))
    }

    fn vector_operation(&mut self, ty: Vector, depth: usize) -> Option<String> {
        let name = ty.name();
        Some(match self.choices.below(20) {
            0..=8 => {
                let (operator, left) = (self.operator(), self.vector(ty, depth));
                let right = match (operator, self.choices.chance(35)) {
                    ("<<" | ">>", true) => self.choices.below(ty.lane.bits as usize).to_string(),
                    ("<<" | ">>", _) => {
                        format!("({} & {})", self.vector(ty, depth), ty.lane.bits - 1)
                    }
                    (_, true) => self
                        .choices
                        .boundary_integer(ty.lane.bits.min(32) - 1)
                        .abs()
                        .max(1)
                        .to_string(),
                    ("/" | "%", _) => format!("({} | 1)", self.vector(ty, depth)),
                    _ if ty.lane.bits >= 32 && self.choices.chance(20) => {
                        format!("({}){}", ty.lane.name(), self.integer(depth))
                    }
                    _ => self.vector(ty, depth),
                };
                format!("({left} {operator} {right})")
            }
            9 => format!(
                "({}{})",
                self.choices.pick(&["-", "~"]),
                self.vector(ty, depth)
            ),
            10 | 11 => {
                let other = self.vector_type(|it| it.bytes() == ty.bytes())?;
                format!(
                    "(({name})({} {} {}))",
                    self.vector(other, depth),
                    self.comparison(),
                    self.vector(other, depth)
                )
            }
            12 => {
                let ([a, b], order) = ([(); 2].map(|()| self.vector(ty, 0)), self.comparison());
                format!("((({name})({a} {order} {b}) & {a}) | (~({name})({a} {order} {b}) & {b}))")
            }
            13 | 14 => {
                let other = self.vector_type(|it| it.bytes() == ty.bytes() && *it != ty)?;
                format!("(({name}){})", self.vector(other, depth + 1))
            }
            15 => format!(
                "(({name})({}){})",
                self.integer_of_size(ty.bytes())?.name(),
                self.integer(depth)
            ),
            16 => {
                let other = self.vector_type(|it| it.lanes == ty.lanes && *it != ty)?;
                format!(
                    "__builtin_convertvector({}, {name})",
                    bare(&self.vector(other, depth + 1))
                )
            }
            17 | 18 => {
                let other = self.vector_type(|it| it.lane == ty.lane)?;
                let (first, stride) = (
                    self.choices.below(2 * other.lanes),
                    self.choices.pick(&[0, 1, 1, 2, 2 * other.lanes - 1]),
                );
                let odd_percent = self.choices.pick(&[0, 15, 100]);
                let index = |it| {
                    if self.choices.chance(odd_percent) {
                        self.choices.below(2 * other.lanes)
                    } else {
                        (first + it * stride) % (2 * other.lanes)
                    }
                };
                let indices =
                    Vec::from_iter((0..ty.lanes).map(index).map(|it| it.to_string())).join(", ");
                format!(
                    "__builtin_shufflevector({}, {}, {indices})",
                    self.vector(other, depth),
                    self.vector(other, depth)
                )
            }
            _ => {
                let callee = self.callee(&|it| *it == Type::Vector(ty))?;
                self.call(&callee, depth)
            }
        })
    }

    /// A lane, or all the bits.
    pub(super) fn integer_from_vector(&mut self, depth: usize) -> Option<String> {
        let ty = self.vector_type(|_| true)?;
        let vector = self.vector(ty, depth + 1);
        Some(
            match self
                .integer_of_size(ty.bytes())
                .filter(|_| self.choices.chance(40))
            {
                Some(integer) => format!("(({}){vector})", integer.name()),
                None => format!("{vector}[{}]", self.choices.below(ty.lanes)),
            },
        )
    }

    /// An integer's bits as a vector, and then a lane of that, or all of them again.
    pub(super) fn integer_through_vector(&mut self, depth: usize) -> Option<String> {
        let ty = self.vector_type(|it| it.bytes() <= 16)?;
        let whole = self.integer_of_size(ty.bytes())?.name();
        let mut vector = format!("(({})({whole}){})", ty.name(), self.integer(depth + 1));
        if self.choices.chance(40) {
            let operator = self.choices.pick(&["+", "-", "&", "|", "^"]);
            vector = format!("({vector} {operator} {})", self.vector(ty, 0));
        }
        Some(match self.choices.chance(50) {
            true => format!("(({whole}){vector})"),
            false => format!("{vector}[{}]", self.choices.below(ty.lanes)),
        })
    }

    /// A count of bits or a checked operation, at any of the program's types.
    fn wide_builtin(&mut self, depth: usize) -> Option<String> {
        let [a, b] = [(); 2].map(|()| self.choices.pick(&self.integers));
        if self.choices.chance(35) {
            let name = self.choices.pick(&["popcountg", "clzg", "ctzg"]);
            let of_zero = match name {
                "popcountg" => String::new(),
                _ => format!(", {}", self.choices.pick(&[0, a.bits - 1, a.bits, a.bits])),
            };
            let (ty, operand) = (a.unsigned().name(), self.integer(depth));
            return Some(format!("__builtin_{name}(({ty}){operand}{of_zero})"));
        }
        let (result, _) = self.path(Access::Address, &Type::is_integer)?;
        let operation = self.choices.pick(&["add", "sub", "mul"]);
        let [a, b] = [a, b].map(|it| format!("({}){}", it.name(), self.integer(depth)));
        Some(format!(
            "__builtin_{operation}_overflow({a}, {b}, &{result})"
        ))
    }

    /// Overwrites some bytes of a variable, with those of another or with one value.
    pub(super) fn byte_copy(&mut self) -> Option<String> {
        let (target, size) = self.bytes_in_scope()?;
        let source = self
            .choices
            .chance(75)
            .then(|| self.bytes_in_scope())
            .flatten();
        let most = source.as_ref().map_or(size, |&(_, other)| size.min(other));
        let count = match self.choices.chance(65) {
            true => 1 << self.choices.below(most.ilog2() as usize + 1),
            false => self.choices.range(1..=most),
        };
        let target = self.byte_address(&target, size - count);
        Some(match source {
            Some((source, size)) => {
                let source = self.byte_address(&source, size - count);
                format!("__builtin_memmove({target}, {source}, {count})")
            }
            None => format!("__builtin_memset({target}, {}, {count})", self.integer(1)),
        })
    }

    /// A place that has no padding, and its size.
    fn bytes_in_scope(&mut self) -> Option<(String, usize)> {
        let (place, ty) = self.path(Access::Address, &|it| it.bytes().is_some())?;
        Some((place, ty.bytes()?))
    }

    fn byte_address(&mut self, place: &str, most_offset: usize) -> String {
        let offset = match self.choices.below(4) {
            0 => "0".to_owned(),
            1 => most_offset.to_string(),
            _ => self.index(most_offset + 1),
        };
        match offset.parse::<usize>() {
            Ok(0) => format!("&{place}"),
            Ok(_) => format!("(char *)&{place} + {offset}"),
            Err(_) => format!("(char *)&{place} + ({offset})"),
        }
    }

    pub(super) fn builtin(&mut self, depth: usize) -> Option<String> {
        if self.uses(WideBuiltins, 60) {
            return self.wide_builtin(depth);
        }
        let (operand, suffix) = (self.integer(depth), self.choices.pick(&["", "ll"]));
        Some(match self.choices.below(8) {
            0 => format!(
                "__builtin_{}{suffix}({})",
                self.choices.pick(&["popcount", "parity"]),
                bare(&operand)
            ),
            1 => format!(
                "__builtin_{}{suffix}({operand} | {})",
                self.choices.pick(&["clz", "ctz"]),
                1_u32 << self.choices.below(31)
            ),
            2 | 3 => format!(
                "__builtin_bswap{}({})",
                self.choices.pick(&[16, 32, 64]),
                bare(&operand)
            ),
            _ => {
                let ((result, _), operation) = (
                    self.path(Access::Address, &Type::is_word)?,
                    self.choices.pick(&["add", "sub", "mul"]),
                );
                let [a, b] = [(); 2].map(|()| {
                    Integer {
                        is_signed: self.choices.chance(50),
                        ..self.choices.pick(&Integer::FIXED)
                    }
                    .name()
                });
                format!(
                    "__builtin_{operation}_overflow(({a}){operand}, ({b}){}, &{result})",
                    self.integer(depth)
                )
            }
        })
    }
}
