//! Where operands come from, and the guards that keep them within what the IR specifies.

use tribunal_ir::{BinaryOp, Condition, Conversion, DataItem, Symbol, Type, Value, Variable};

use super::Generator;
use crate::programs::features::Feature;
use crate::programs::trees::related_integer;

/// How many of the latest values and constants are the likeliest to be used again.
const RECENT: usize = 8;

impl Generator<'_, '_> {
    pub(super) fn any_type(&mut self) -> Type {
        self.choices.pick(&self.types)
    }

    pub(super) fn integer_type(&mut self) -> Type {
        let subject = self.subject_type();
        if subject.is_int() {
            return subject;
        }
        let integers = self.types.iter().filter(|ty| ty.is_int()).count();
        self.choices.pick(&self.types[..integers])
    }

    /// A type to compute in. Within a table loop it is mostly that of the inputs.
    pub(super) fn subject_type(&mut self) -> Type {
        match self.frame.scope.inputs.last() {
            Some(&input) if self.choices.chance(85) => self.ty(input),
            _ => self.any_type(),
        }
    }

    /// The bits of a boundary value. It is often related to its width, or to a recent constant.
    pub(super) fn boundary(&mut self, ty: Type) -> i64 {
        let recent = &self.constants[self.constants.len().saturating_sub(RECENT)..];
        let bits = match ty {
            Type::F32 => self.choices.boundary_f32().to_bits().into(),
            Type::F64 => self.choices.boundary_f64().to_bits() as i64,
            _ if self.choices.chance(30) => {
                let earlier: Vec<_> = recent.iter().map(|&(_, bits)| bits.into()).collect();
                related_integer(self.choices, ty.bits(), &earlier) as i64
            }
            _ => self.choices.boundary_integer(ty.bits()),
        };
        self.fit(ty, bits)
    }

    /// `bits` as a constant of `ty` that the program may use.
    pub(super) fn fit(&self, ty: Type, bits: i64) -> i64 {
        match ty == Type::I64 && !self.allows(Feature::LargeConstants) {
            true => Type::I32.wrap(bits),
            false => ty.wrap(bits),
        }
    }

    /// A constant that run-time values will be made to hit.
    pub(super) fn noted_constant(&mut self, ty: Type, bits: i64) -> Value {
        let bits = self.fit(ty, bits);
        self.constants.push((ty, bits));
        self.constant(ty, bits)
    }

    pub(super) fn boundary_constant(&mut self, ty: Type) -> Value {
        let bits = self.boundary(ty);
        self.noted_constant(ty, bits)
    }

    pub(super) fn constant(&mut self, ty: Type, bits: i64) -> Value {
        let value = self.code().constant(ty, bits);
        self.frame.literals.insert(value, ty.wrap(bits));
        value
    }

    /// `left` combined with a constant that belongs to the scaffolding.
    pub(super) fn with_constant(&mut self, op: BinaryOp, left: Value, bits: i64) -> Value {
        let right = self.constant_like(left, bits);
        self.code().binary(op, left, right)
    }

    pub(super) fn compare_with_constant(
        &mut self,
        condition: Condition,
        left: Value,
        bits: i64,
    ) -> Value {
        let right = self.constant_like(left, bits);
        self.code().compare(condition, left, right)
    }

    fn constant_like(&mut self, model: Value, bits: i64) -> Value {
        self.constant(self.ty(model), bits)
    }

    /// A value with these bits that no optimiser can see through.
    pub(super) fn hidden(&mut self, ty: Type, bits: i64) -> Value {
        if !self.allows(Feature::Memory) {
            return self.constant(ty, bits);
        }
        let stored = self.storage_type(ty);
        let item = self.item(stored, ty, bits);
        let (data, size) = *self.hidden_data.get_or_insert_with(|| {
            let data = super::add_data(&mut self.module, "hidden", Vec::new());
            (data, 0)
        });
        self.module.data[data].items.push(item);
        self.hidden_data = Some((data, size + stored.bytes() as i32));
        let address = match self.frame.scope.hidden_data {
            Some(address) => address,
            None => self.code().address(Symbol::Data(data)),
        };
        self.frame.scope.hidden_data = Some(address);
        let loaded = self.code().load(stored, address, size);
        self.coerce(loaded, ty)
    }

    /// The type in which to keep a `ty` in data. A narrow integer that is cut from a wide one has
    /// junk in the rest of its register, which a backend must not let in.
    pub(super) fn storage_type(&mut self, ty: Type) -> Type {
        match ty.is_int() && self.choices.chance(if ty.bits() < 32 { 60 } else { 35 }) {
            true => Type::I64,
            false => ty,
        }
    }

    /// Data of type `stored` whose low part is the `ty` with these bits.
    pub(super) fn item(&mut self, stored: Type, ty: Type, bits: i64) -> DataItem {
        let junk = match stored == ty {
            true => 0,
            false => self.choices.bits(64) << ty.bits(),
        };
        DataItem::Number(stored, self.fit(stored, (junk | ty.unsigned(bits)) as i64))
    }

    /// An operand that is now and then an expression of its own.
    pub(super) fn argument(&mut self, ty: Type) -> Value {
        if self.frame.nested_expressions >= 2 || !self.choices.chance(8) {
            return self.operand(ty);
        }
        self.frame.nested_expressions += 1;
        let value = self.expression_of(ty);
        self.frame.nested_expressions -= 1;
        value
    }

    /// A value of type `ty` that costs few instructions or none.
    pub(super) fn operand(&mut self, ty: Type) -> Value {
        if !self.frame.scope.inputs.is_empty() && self.choices.chance(75) {
            let input = self.choices.pick(&self.frame.scope.inputs);
            return self.coerce(input, ty);
        }
        let existing = match self.choices.below(10) {
            0..=2 => None,
            3 => self.recent_value(|_| true),
            4 | 5 => self
                .variable_of(ty)
                .map(|variable| self.code().read(variable)),
            6 => self.load_anywhere(ty),
            _ => self.recent_value(|other| other == ty),
        };
        if let Some(value) = existing {
            return self.coerce(value, ty);
        }
        let bits = self.boundary(ty);
        match self.choices.chance(self.visible_percent) {
            true => self.noted_constant(ty, bits),
            false => self.hidden(ty, bits),
        }
    }

    fn recent_value(&mut self, suits: impl Fn(Type) -> bool) -> Option<Value> {
        let reach = self.choices.pick(&[2, RECENT, 4 * RECENT]);
        let candidates: Vec<_> = (self.frame.scope.values.iter().rev().copied())
            .filter(|&value| suits(self.ty(value)))
            .take(reach)
            .collect();
        (!candidates.is_empty()).then(|| self.choices.pick(&candidates))
    }

    pub(super) fn variable_of(&mut self, ty: Type) -> Option<Variable> {
        let candidates: Vec<_> = (self.frame.scope.variables.iter())
            .filter_map(|&(variable, other)| (other == ty).then_some(variable))
            .collect();
        (!candidates.is_empty()).then(|| self.choices.pick(&candidates))
    }

    /// `value` converted to `to` in any way that keeps its number, or the low bits of it.
    pub(super) fn coerce(&mut self, value: Value, to: Type) -> Value {
        use Conversion::*;
        let from = self.ty(value);
        if from == to {
            return value;
        }
        let conversions = match self.sometimes(Feature::Unsigned, 50) {
            true => [ZExt, FromUnsigned, ToUnsigned, Trunc, Promote, Demote],
            false => [SExt, FromSigned, ToSigned, Trunc, Promote, Demote],
        };
        let conversion = conversions.into_iter().find(|it| it.accepts(from, to));
        let conversion = conversion.expect("some conversion joins any two types");
        self.code().convert(conversion, to, value)
    }

    /// `value`, unless it is a NaN, whose bits a program must not see.
    pub(super) fn without_nan(&mut self, value: Value) -> Value {
        let ty = self.ty(value);
        let literal = self.frame.literals.get(&value);
        if ty.is_int() || literal.is_some_and(|&bits| !ty.float_from_bits(bits).is_nan()) {
            return value;
        }
        let ordered = self.code().compare(Condition::FEq, value, value);
        let stand_in = self.code().float(ty, 1234.5);
        self.code().select(ordered, value, stand_in)
    }

    /// `value`, unless it is zero and the program is not meant to trap.
    pub(super) fn without_zero(&mut self, value: Value) -> Value {
        let ty = self.ty(value);
        match self.frame.literals.get(&value).copied() {
            _ if self.is_reckless() || self.sometimes(Feature::Traps, 30) => value,
            Some(0) => self.noted_constant(ty, -1),
            Some(_) => value,
            None if self.allows(Feature::Select) && self.choices.chance(70) => {
                let stand_in = self.choices.pick(&[1, -1, 7]);
                let stand_in = self.constant(ty, stand_in);
                self.code().select(value, value, stand_in)
            }
            None if self.allows(Feature::Bitwise) => self.with_constant(BinaryOp::Or, value, 1),
            None => self.with_constant(BinaryOp::SMax, value, 1),
        }
    }
}
