//! Counted loops over arrays, of the kinds that vectorisers and loop optimisers are built for.

use tribunal_ir::{BinaryOp, Block, Condition, DataItem, Symbol, Type, UnaryOp, Value, Variable};

use super::Generator;
use super::operators::Operator;
use crate::programs::features::Feature;

/// Around the widths of vectors, so that loops have bodies, remainders or both.
const LENGTHS: [i64; 10] = [32, 64, 17, 24, 33, 47, 65, 16, 9, 71];

#[derive(Clone, Copy)]
struct Array {
    base: Value,
    ty: Type,
    is_writable: bool,
}

/// The arrays of one statement, which all have the same length.
struct Arrays {
    all: Vec<Array>,
    length: i64,
}

/// The part of a subscript that changes: it goes from 0 to below `span`, by `stride` in the innermost loop.
#[derive(Clone, Copy)]
struct Subscript {
    value: Value,
    span: i64,
    stride: i64,
}

/// What the body of a loop has to work with.
struct Trip<'a> {
    arrays: &'a Arrays,
    subscript: Subscript,
    /// The variables that go from one trip to the next.
    carried: &'a [Variable],
    exit: Block,
}

impl Generator<'_, '_> {
    pub(super) fn can_loop_over_arrays(&self) -> bool {
        self.has(Feature::Arrays) && self.frame.scope.inputs.is_empty() && self.can_repeat(200)
    }

    /// Declares a few arrays, runs some loops over them, and observes all that those have written.
    pub(super) fn array_loops(&mut self) {
        let (main, other) = (self.any_type(), self.any_type());
        let length = self.choices.pick(&LENGTHS);
        let mut arrays = Arrays {
            all: vec![self.constant_array(main, length)],
            length,
        };
        for is_writable in [true, self.choices.chance(50)]
            .into_iter()
            .take(self.choices.range(1..=2))
        {
            let ty = self.choices.pick(&[main, main, other]);
            let array = match is_writable {
                true => self.filled_array(ty, &arrays),
                false => self.constant_array(ty, length),
            };
            arrays.all.push(array);
        }
        for _ in 0..self.choices.pick(&[1, 1, 2]) {
            self.array_loop(&arrays);
        }
        for &array in arrays.all.iter().filter(|it| it.is_writable) {
            self.count_up(0, length, |this, index, _| {
                let (address, offset) = this.element(array, index, 0);
                let value = this.code().load(array.ty, address, offset);
                this.observe(value);
            });
        }
    }

    /// Small numbers let signed arithmetic stay in range, and C compilers rely on that.
    fn constant_array(&mut self, ty: Type, length: i64) -> Array {
        let boundary_percent = self.choices.pick(&[0, 0, 10, 60]);
        let (least, spread) = self.choices.pick(&[(-8, 17), (0, 12), (-100, 200), (0, 2)]);
        let item = |_| {
            let small = least + self.choices.below(spread) as i64;
            DataItem::Number(
                ty,
                match self.choices.chance(boundary_percent) {
                    true => self.boundary(ty),
                    false if ty.is_float() => ty.float_to_bits(small as f64 / 2.0),
                    false => small,
                },
            )
        };
        let items = (0..length).map(item).collect();
        let data = super::add_data(&mut self.module, "array", items);
        Array {
            base: self.code().address(Symbol::Data(data)),
            ty,
            is_writable: false,
        }
    }

    /// A new slot, each element of which is a function of the same element of another array.
    fn filled_array(&mut self, ty: Type, arrays: &Arrays) -> Array {
        let slot = self.code().new_slot(arrays.length as u32 * ty.bytes());
        let array = Array {
            base: self.code().slot_address(slot),
            ty,
            is_writable: true,
        };
        self.count_up(0, arrays.length, |this, value, exit| {
            let subscript = Subscript {
                value,
                span: arrays.length,
                stride: 1,
            };
            let depth = this.choices.below(3);
            let trip = Trip {
                arrays,
                subscript,
                carried: &[],
                exit,
            };
            let stored = this.lane_value(ty, depth, &trip);
            let (address, offset) = this.element(array, value, 0);
            this.code().store(stored, address, offset);
        });
        array
    }

    /// Runs `body` on each index from `start` up to `end`, which is greater. `body` gets the exit too.
    fn count_up(&mut self, start: i64, end: i64, body: impl FnOnce(&mut Self, Value, Block)) {
        let ty = match self.allows(Feature::Conversions) && self.choices.chance(50) {
            true => Type::I32,
            false => Type::I64,
        };
        let bound = match self.choices.chance(35) {
            true => self.hidden(ty, end),
            false => self.constant(ty, end),
        };
        let first = self.constant(ty, start);
        let counter = self.code().declare(first);
        let [top, exit] = self.new_blocks();
        self.code().jump(top);
        self.code().switch_to(top);
        let index = self.code().read(counter);
        self.repeated_scope((end - start) as u64, None, |this| {
            let wide = this.coerce(index, Type::I64);
            body(this, wide, exit);
        });
        let next = self.with_constant(BinaryOp::Add, index, 1);
        self.code().assign(counter, next);
        let condition = self
            .choices
            .pick(&[Condition::SLt, Condition::SLt, Condition::Ne]);
        let more = self.code().compare(condition, next, bound);
        self.code().branch(more, top, exit);
        self.code().switch_to(exit);
        self.spend(8);
    }

    fn scaled(&mut self, value: Value, factor: i64) -> Value {
        match factor {
            1 => value,
            2 | 4 | 8 => self.with_constant(BinaryOp::Shl, value, factor.ilog2().into()),
            _ => self.with_constant(BinaryOp::Mul, value, factor),
        }
    }

    /// The address and offset of the element `distance` past `index`.
    fn element(&mut self, array: Array, index: Value, distance: i64) -> (Value, i32) {
        let size = i64::from(array.ty.bytes());
        let scaled = self.scaled(index, size);
        self.spend(3);
        (
            self.code().binary(BinaryOp::Add, array.base, scaled),
            (distance * size) as i32,
        )
    }

    /// One loop or a nest of two, forwards or backwards, with some stride.
    fn array_loop(&mut self, arrays: &Arrays) {
        let carried: Vec<_> = (0..2)
            .map(|_| {
                let ty = self.choices.pick(&arrays.all).ty;
                let ty = if self.choices.chance(70) {
                    ty
                } else {
                    self.any_type()
                };
                let start = self.operand(ty);
                self.code().declare(start)
            })
            .collect();
        let stride = self.choices.pick(&[1, 1, 1, 1, 1, 2, 3, 4]);
        let rows = self
            .choices
            .pick(&[1, 1, 1, 1, 2, 3, 4])
            .min(arrays.length / (2 * stride));
        let columns =
            ((arrays.length - self.choices.pick(&[0, 0, 1, 2, 5])) / (rows * stride)).max(1);
        let (is_backwards, is_transposed) = (self.choices.chance(15), self.choices.chance(30));
        let start = i64::from(columns > 2 && self.choices.chance(15));
        let inner = |this: &mut Self, row: Option<Value>| {
            this.count_up(start, columns, |this, column, exit| {
                let mut value = column;
                if is_backwards {
                    let last = this.constant(Type::I64, columns - 1);
                    value = this.code().binary(BinaryOp::Sub, last, column);
                }
                if let Some(row) = row {
                    let (major, width, minor) = if is_transposed {
                        (value, rows, row)
                    } else {
                        (row, columns, value)
                    };
                    let major = this.scaled(major, width);
                    value = this.code().binary(BinaryOp::Add, major, minor);
                }
                let subscript = Subscript {
                    value: this.scaled(value, stride),
                    span: (rows * columns - 1) * stride + 1,
                    stride,
                };
                let trip = Trip {
                    arrays,
                    subscript,
                    carried: &carried,
                    exit,
                };
                for _ in 0..this.choices.pick(&[1, 1, 2, 2, 3]) {
                    this.array_statement(&trip);
                }
            });
        };
        match rows {
            1 => inner(self, None),
            _ => self.count_up(0, rows, |this, row, _| inner(this, Some(row))),
        }
        for variable in carried {
            let value = self.code().read(variable);
            self.observe(value);
        }
    }

    fn array_statement(&mut self, trip: &Trip) {
        let statements = [
            (40, Self::map as fn(&mut Self, &Trip)),
            (35, Self::accumulate),
            (
                self.allowed.weight(Feature::Branches, 15),
                Self::guarded_statement,
            ),
            (
                self.allowed.weight(Feature::EarlyExits, 12),
                Self::leave_array_loop,
            ),
        ];
        self.choices.weighted(&statements)(self, trip);
    }

    /// An element at the subscript or a little past it, so that trips may depend on each other.
    fn nearby_element(&mut self, array: Array, trip: &Trip) -> (Value, i32) {
        let Subscript {
            value,
            span,
            stride,
        } = trip.subscript;
        let room = (trip.arrays.length - span).min(stride + 4);
        let distance = if self.choices.chance(60) {
            self.choices.below(room as usize + 1)
        } else {
            0
        };
        let beyond = if self.is_reckless() { room + 1 } else { 0 };
        self.element(array, value, distance as i64 + beyond)
    }

    fn map(&mut self, trip: &Trip) {
        let writable = Vec::from_iter(trip.arrays.all.iter().copied().filter(|it| it.is_writable));
        let (array, depth) = (self.choices.pick(&writable), self.choices.range(1..=3));
        let value = self.lane_value(array.ty, depth, trip);
        let (address, offset) = self.nearby_element(array, trip);
        self.code().store(value, address, offset);
    }

    /// A reduction, the last value for which a test holds, or one for the next trip to use.
    fn accumulate(&mut self, trip: &Trip) {
        let variable = self.choices.pick(trip.carried);
        let old = self.code().read(variable);
        let (ty, depth) = (self.ty(old), self.choices.below(3));
        let value = self.lane_value(ty, depth, trip);
        let classes: &[_] = if ty.is_float() {
            &["fbin"]
        } else {
            &["plain", "plain", "minmax", "arith"]
        };
        let class = self.choices.pick(classes);
        let new = match (self.choices.below(8), self.pick_operator(class)) {
            (6, _) if self.allows(Feature::Select) => {
                let condition = self.lane_condition(trip);
                self.code().select(condition, value, old)
            }
            (7, _) => value,
            (_, Some(Operator::Binary(op))) => self.apply(op, old, value),
            _ => self.difference(old, value),
        };
        self.code().assign(variable, new);
    }

    fn guarded_statement(&mut self, trip: &Trip) {
        let [then, join] = self.new_blocks();
        let condition = self.lane_condition(trip);
        self.code().branch(condition, then, join);
        self.code().switch_to(then);
        let statement = self
            .choices
            .pick(&[Self::map as fn(&mut Self, &Trip), Self::accumulate]);
        self.scoped(|this| statement(this, trip));
        self.code().jump(join);
        self.code().switch_to(join);
    }

    /// A search: the loop ends at an element that passes a test, and records where that was.
    fn leave_array_loop(&mut self, trip: &Trip) {
        let [found, onward] = self.new_blocks();
        let condition = self.lane_condition(trip);
        self.code().branch(condition, found, onward);
        self.code().switch_to(found);
        let old = self.code().read(trip.carried[0]);
        let place = self.coerce(trip.subscript.value, self.ty(old));
        let new = self.difference(place, old);
        self.code().assign(trip.carried[0], new);
        self.code().jump(trip.exit);
        self.code().switch_to(onward);
    }

    fn lane_condition(&mut self, trip: &Trip) -> Value {
        let ty = self.choices.pick(&trip.arrays.all).ty;
        let left = self.lane_load(ty, trip);
        let right = self.lane_value(ty, 0, trip);
        let condition = self.way_to_compare(ty);
        self.code().compare(condition, left, right)
    }

    fn lane_load(&mut self, ty: Type, trip: &Trip) -> Value {
        let array = self.choices.pick(&trip.arrays.all);
        let (address, offset) = self.nearby_element(array, trip);
        let loaded = self.code().load(array.ty, address, offset);
        self.coerce(loaded, ty)
    }

    /// An expression in the elements at the subscript, mostly of operations that vectors have.
    fn lane_value(&mut self, ty: Type, depth: usize, trip: &Trip) -> Value {
        self.spend(1);
        let Some(depth) = depth.checked_sub(1) else {
            return match self.choices.below(12) {
                7 => self.coerce(trip.subscript.value, ty),
                8 if !trip.carried.is_empty() => {
                    let variable = self.choices.pick(trip.carried);
                    let value = self.code().read(variable);
                    self.coerce(value, ty)
                }
                9 => self.boundary_constant(ty),
                10 | 11 => {
                    let small = self.choices.below(10) as i64 - 2;
                    match ty.is_float() {
                        true => self.code().float(ty, small as f64),
                        false => self.constant(ty, small),
                    }
                }
                _ => self.lane_load(ty, trip),
            };
        };
        let classes: &[_] = match ty.is_float() {
            true => &["farith", "farith", "fbin", "fun"],
            false => &[
                "plain", "plain", "arith", "arith", "minmax", "shift", "un", "bin",
            ],
        };
        let class = self.choices.pick(classes);
        match (self.choices.below(10), self.pick_operator(class)) {
            (7, _) if self.allows(Feature::Select) => {
                let condition = self.lane_condition(trip);
                let [then, otherwise] = [depth, 0].map(|depth| self.lane_value(ty, depth, trip));
                self.code().select(condition, then, otherwise)
            }
            // Wider or narrower, as for an average, a dot product or saturation.
            (8, _) => {
                let other = self.any_type();
                let value = self.lane_value(other, depth + 1, trip);
                self.coerce(value, ty)
            }
            (9, _) if self.choices.chance(60) => {
                let inputs = [(); 2].map(|()| self.lane_load(ty, trip));
                let cell = self.frame.last_cell.take();
                self.frame.scope.inputs.extend(inputs);
                let value = self.expression_of(ty);
                self.frame.last_cell = cell;
                value
            }
            (_, Some(Operator::Binary(op))) => {
                let left = self.lane_value(ty, depth, trip);
                let right = match (op.is_shift() || op.is_division()) && self.choices.chance(75) {
                    true => {
                        let count = self.choices.range(1..=ty.bits() as usize - 1);
                        self.constant(ty, count as i64)
                    }
                    false => self.lane_value(ty, depth / 2, trip),
                };
                self.apply(op, left, right)
            }
            (_, operator) => {
                let operand = self.lane_value(ty, depth, trip);
                let op = match operator {
                    Some(Operator::Unary(op)) => op,
                    _ if ty.is_float() => UnaryOp::FNeg,
                    _ => UnaryOp::Neg,
                };
                self.code().unary(op, operand)
            }
        }
    }
}
