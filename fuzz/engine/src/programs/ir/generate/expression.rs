//! Turns a shape into instructions. Now and then it misses the shape narrowly, since a wrong
//! rewrite rule is most often one that matches a little too much.

use std::mem;

use tribunal_ir::{BinaryOp, Condition, Conversion, Type, UnaryOp, Value};

use super::Generator;
use super::shape::{CATALOGUE, Constant, Operation, Operator, Shape};
use crate::programs::features::Feature;

/// How many shapes are tried before a program with few features settles for a plain operand.
const ATTEMPTS: usize = 12;

/// The choices that hold throughout one use of a shape.
struct Instance {
    integer: Type,
    float: Type,
    /// The type in which the condition of a `select` is computed.
    tested: Type,
    /// Picks among the types that a conversion could start from.
    source: usize,
    extended_width: u32,
    /// The chance, in percent, that a part departs from the shape.
    miss: u32,
    /// Whether the orderings that the shape leaves open are all signed, or all unsigned.
    signed: Option<bool>,
    /// The name of the value that comes from memory.
    reloaded: char,
    operators: Vec<(&'static str, Operator)>,
    values: Vec<(char, Value)>,
    constants: Vec<(char, i64)>,
}

impl Instance {
    /// `wanted` if it is of the right class, and otherwise the instance's type of that class.
    fn in_class(&self, float: bool, wanted: Type) -> Type {
        match (float, wanted.is_float()) {
            (true, false) => self.float,
            (false, true) => self.integer,
            _ => wanted,
        }
    }
}

fn recall<Key: PartialEq, T: Copy>(known: &[(Key, T)], key: Key) -> Option<T> {
    let entry = known.iter().find(|entry| entry.0 == key);
    entry.map(|entry| entry.1)
}

impl Generator<'_, '_> {
    /// A new value of any type.
    pub(super) fn expression(&mut self) -> Value {
        let ty = self.subject_type();
        let value = self.expression_near(ty);
        self.reloaded(value)
    }

    pub(super) fn expression_of(&mut self, ty: Type) -> Value {
        let value = self.expression_near(ty);
        self.coerce(value, ty)
    }

    /// A new value that is computed in `ty`, though a comparison or conversion may come last.
    fn expression_near(&mut self, ty: Type) -> Value {
        let Some(shape) = self.pick_shape(ty) else {
            return self.operand(ty);
        };
        let (integer, float) = match ty.is_float() {
            true => (self.integer_type(), ty),
            false => (ty, self.choices.pick(&[Type::F64, Type::F32])),
        };
        let other = Some(self.any_type()).filter(|ty| ty.is_int());
        let mut instance = Instance {
            integer,
            float,
            tested: self.choices.pick(&[integer, other.unwrap_or(integer)]),
            source: self.choices.below(12),
            extended_width: ty.bits() / 2,
            miss: self.choices.pick(&[0, 0, 0, 10, 20]),
            signed: self.choices.pick(&[Some(true), Some(false), None]),
            reloaded: self.choices.pick(&['x', 'y', 'x', 'y', 'z']),
            operators: Vec::new(),
            values: Vec::new(),
            constants: Vec::new(),
        };
        self.instantiate(shape, ty, &mut instance)
    }

    /// An integer to branch on.
    pub(super) fn condition(&mut self) -> Value {
        if self.choices.chance(30) {
            let ty = self.integer_type();
            let value = self.expression_near(ty);
            return match self.ty(value).is_int() {
                true => value,
                false => self.coerce(value, ty),
            };
        }
        let ty = self.subject_type();
        let left = self.argument(ty);
        let right = match self.choices.chance(50) {
            true => self.boundary_constant(ty),
            false => self.operand(ty),
        };
        let condition = self.way_to_compare(ty);
        self.code().compare(condition, left, right)
    }

    /// A way to compare two values of type `ty`.
    pub(super) fn way_to_compare(&mut self, ty: Type) -> Condition {
        let unsigned = self.has(Feature::Unsigned);
        let conditions: Vec<_> = (Condition::ALL.iter().copied())
            .filter(|condition| condition.is_float() == ty.is_float())
            .filter(|condition| unsigned || !condition.is_unsigned())
            .collect();
        self.choices.pick(&conditions)
    }

    fn pick_shape(&mut self, ty: Type) -> Option<&'static Shape> {
        let shapes = match self.maybe(Feature::Idioms, 65) {
            true => &CATALOGUE.idioms,
            false => &CATALOGUE.operations,
        };
        // Few of the shapes suit a float.
        (0..ATTEMPTS * if ty.is_float() { 4 } else { 1 }).find_map(|_| {
            let shape = self.choices.pick(shapes);
            let suits = match ty.is_float() {
                true => involves_floats(shape),
                false => !involves_floats(shape) || self.choices.chance(30),
            };
            (suits && self.can_build(shape)).then_some(shape)
        })
    }

    fn can_build(&self, shape: &Shape) -> bool {
        let Shape::Operation(operation) = shape else {
            return true;
        };
        operation.operators.iter().any(|&op| self.can_use(op))
            && operation.operands.iter().all(|part| self.can_build(part))
    }

    pub(super) fn can_use(&self, operator: Operator) -> bool {
        operator.needs().iter().all(|&feature| self.has(feature))
    }

    /// One of `operators` that the program may use.
    pub(super) fn pick_operator(&mut self, operators: &[Operator]) -> Option<Operator> {
        let usable: Vec<_> = (operators.iter().copied())
            .filter(|&operator| self.can_use(operator))
            .collect();
        (!usable.is_empty()).then(|| self.choices.pick(&usable))
    }

    /// Builds `shape`, with the type `wanted` where the shape leaves a choice.
    fn instantiate(&mut self, shape: &'static Shape, wanted: Type, it: &mut Instance) -> Value {
        match shape {
            Shape::Operation(operation) => self.operation(operation, wanted, it),
            Shape::Value(name) => match recall(&it.values, *name) {
                Some(value) if !self.choices.chance(it.miss) => value,
                _ => {
                    let value = self.unlike_the_others(wanted, it);
                    it.values.push((*name, value));
                    match *name == it.reloaded {
                        true => self.reloaded(value),
                        false => value,
                    }
                }
            },
            Shape::Constant(constant) if wanted.is_float() => match *constant {
                Constant::Number(number) => self.code().float(wanted, number as f64),
                Constant::Min => self.code().float(wanted, -0.0),
                _ => self.boundary_constant(wanted),
            },
            Shape::Constant(constant) => {
                let mut bits = self.evaluate(constant, wanted, it);
                if self.choices.chance(it.miss) {
                    let width = wanted.bits().into();
                    bits = bits.wrapping_add(self.choices.pick(&[1, -1, width, 1 << 32]));
                }
                self.noted_constant(wanted, bits)
            }
        }
    }

    /// An operand that, given a few tries, no other name of the instance stands for.
    fn unlike_the_others(&mut self, ty: Type, it: &Instance) -> Value {
        let mut value = self.argument(ty);
        for _ in 0..3 {
            if it.values.iter().any(|&(_, other)| other == value) {
                value = self.operand(ty);
            }
        }
        value
    }

    fn instantiate_as(&mut self, shape: &'static Shape, ty: Type, it: &mut Instance) -> Value {
        let value = self.instantiate(shape, ty, it);
        self.coerce(value, ty)
    }

    /// Builds an operand of the given class, keeping its own type if that is of the class.
    fn first_operand(
        &mut self,
        shape: &'static Shape,
        float: bool,
        wanted: Type,
        it: &mut Instance,
    ) -> Value {
        let wanted = it.in_class(float, wanted);
        let value = self.instantiate(shape, wanted, it);
        match self.ty(value).is_float() == float {
            true => value,
            false => self.coerce(value, wanted),
        }
    }

    fn operation(&mut self, shape: &'static Operation, wanted: Type, it: &mut Instance) -> Value {
        let operands = &shape.operands[..];
        let operator = self.operator(shape, it);
        let commutes = matches!(operator, Operator::Binary(op) if op.is_commutative());
        let swap = self.choices.chance(if commutes { 40 } else { it.miss });
        let value = match operator {
            Operator::Unary(op) => self.unary(op, &operands[0], wanted, it),
            Operator::Convert(conversion) => self.conversion(conversion, &operands[0], wanted, it),
            Operator::Binary(op) => {
                let left = self.first_operand(&operands[0], op.is_float(), wanted, it);
                let right = match op.is_shift() && self.choices.chance(40) {
                    true => {
                        let count_type = self.integer_type();
                        self.count(&operands[1], self.ty(left), count_type, it)
                    }
                    false => self.instantiate_as(&operands[1], self.ty(left), it),
                };
                match swap {
                    true => self.apply(op, right, left),
                    false => self.apply(op, left, right),
                }
            }
            Operator::Compare(condition) => {
                let left = self.first_operand(&operands[0], condition.is_float(), it.integer, it);
                let right = self.instantiate_as(&operands[1], self.ty(left), it);
                let (left, right) = if swap { (right, left) } else { (left, right) };
                match self.choices.chance(25) {
                    true => self.code().compare(condition.swapped(), right, left),
                    false => self.code().compare(condition, left, right),
                }
            }
            Operator::Select => {
                let integer = mem::replace(&mut it.integer, it.tested);
                let condition = self.first_operand(&operands[0], false, it.integer, it);
                it.integer = integer;
                let then = self.instantiate(&operands[1], wanted, it);
                let otherwise = self.instantiate_as(&operands[2], self.ty(then), it);
                self.code().select(condition, then, otherwise)
            }
        };
        // A second use of a part forbids the folding that a single use allows.
        if self.choices.chance(4) {
            self.keep(value);
        }
        value
    }

    fn operator(&mut self, shape: &'static Operation, it: &mut Instance) -> Operator {
        let usual = recall(&it.operators, &shape.spelling).unwrap_or_else(|| {
            let mut alike = shape.operators.clone();
            alike.retain(|op| op.is_signed().zip(it.signed).is_none_or(|(a, b)| a == b));
            let operator = (self.pick_operator(&alike))
                .or_else(|| self.pick_operator(&shape.operators))
                .expect("the shape can be built");
            it.operators.push((&shape.spelling, operator));
            operator
        });
        match self.choices.chance(it.miss) {
            true => (self.pick_operator(CATALOGUE.relatives(usual))).unwrap_or(usual),
            false => usual,
        }
    }

    fn unary(&mut self, op: UnaryOp, shape: &'static Shape, ty: Type, it: &mut Instance) -> Value {
        let operand = self.first_operand(shape, op.is_float(), ty, it);
        self.code().unary(op, operand)
    }

    /// A count for shifting a `shifted`, in a type of its own.
    fn count(
        &mut self,
        shape: &'static Shape,
        shifted: Type,
        ty: Type,
        it: &mut Instance,
    ) -> Value {
        match shape {
            Shape::Constant(constant) => {
                let bits = self.evaluate(constant, shifted, it);
                self.noted_constant(ty, bits)
            }
            _ => self.first_operand(shape, false, ty, it),
        }
    }

    fn conversion(
        &mut self,
        conversion: Conversion,
        shape: &'static Shape,
        wanted: Type,
        it: &mut Instance,
    ) -> Value {
        let types = &self.types;
        let mut pairs: Vec<_> = (types.iter())
            .flat_map(|&from| types.iter().map(move |&to| (from, to)))
            .filter(|&(from, to)| conversion.accepts(from, to))
            .collect();
        if pairs.iter().any(|pair| pair.1 == wanted) {
            pairs.retain(|pair| pair.1 == wanted);
        } else if pairs.iter().any(|pair| pair.0 == wanted) {
            pairs.retain(|pair| pair.0 == wanted);
        }
        let Some(&(from, to)) = pairs.get(it.source % pairs.len().max(1)) else {
            return self.instantiate(shape, wanted, it);
        };
        let mut operand = self.instantiate(shape, from, it);
        if !conversion.accepts(self.ty(operand), to) {
            operand = self.coerce(operand, from);
        }
        it.extended_width = self.ty(operand).bits();
        if conversion == Conversion::Bitcast {
            operand = self.without_nan(operand);
        }
        self.code().convert(conversion, to, operand)
    }

    /// Any binary operation, with the guard that it needs to neither trap nor see into a NaN.
    pub(super) fn apply(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        let right = match op {
            BinaryOp::FCopysign => self.without_nan(right),
            _ if op.is_division() => self.without_zero(right),
            _ => right,
        };
        self.code().binary(op, left, right)
    }

    fn evaluate(&mut self, constant: &Constant, ty: Type, it: &mut Instance) -> i64 {
        match *constant {
            Constant::Number(number) => number,
            Constant::Min => ty.signed_min(),
            Constant::Max => ty.signed_max(),
            Constant::Named('w') => ty.bits().into(),
            Constant::Named('n') => it.extended_width.into(),
            Constant::Named(name) => recall(&it.constants, name).unwrap_or_else(|| {
                let bits = self.draw_named(name, ty);
                it.constants.push((name, bits));
                bits
            }),
            Constant::Derived(op, ref operands) => {
                let [a, b] = [0, 1].map(|index| self.evaluate(&operands[index], ty, it));
                match op {
                    BinaryOp::Add => a.wrapping_add(b),
                    BinaryOp::Sub => a.wrapping_sub(b),
                    BinaryOp::Xor => a ^ b,
                    BinaryOp::Shl => a.wrapping_shl(b as u32),
                    BinaryOp::UShr => ty.unsigned(a).wrapping_shr(b as u32) as i64,
                    _ => unreachable!("no shape derives a constant with `{op}`"),
                }
            }
        }
    }

    fn draw_named(&mut self, name: char, ty: Type) -> i64 {
        let width = i64::from(ty.bits());
        let anywhere = self.choices.below(width as usize) as i64;
        let place = (self.choices).pick(&[anywhere, anywhere, 1, width - 1, width / 2, 8 % width]);
        match name {
            's' | 't' if self.choices.chance(20) => {
                (self.choices).pick(&[0, width, width + place, -place, 2 * width, 255])
            }
            's' | 't' => place,
            'c' => self.choices.pick(&[1, 2, 3, 3, 0, 4]),
            'd' => self.choices.range(3..=13) as i64 * self.choices.pick(&[1, 1, 1, -1]),
            'p' => 1 << place,
            'm' => (1i64 << place).wrapping_sub(1),
            _ => self.boundary(ty),
        }
    }
}

fn involves_floats(shape: &Shape) -> bool {
    let Shape::Operation(operation) = shape else {
        return false;
    };
    (operation.operators.iter()).all(|operator| operator.needs().contains(&Feature::Floats))
        || operation.operands.iter().any(involves_floats)
}
