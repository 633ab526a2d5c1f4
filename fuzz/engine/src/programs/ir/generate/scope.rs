//! What is in reach at a point of a function, and the checksum that all of it ends up in.

use tribunal_ir::{BinaryOp, Builtin, Conversion, Type, Value, Variable};

use super::Generator;
use super::memory::Region;
use crate::programs::features::Feature;

/// A statement that runs more often than this prints nothing, to keep the output short.
const MOST_PRINTS: u64 = 12;

/// Everything here dominates the point where code is being added.
#[derive(Default)]
pub(super) struct Scope {
    pub(super) values: Vec<Value>,
    /// The values that have yet to reach the checksum.
    pub(super) pending: Vec<Value>,
    /// The values that the table loops around this point run through.
    pub(super) inputs: Vec<Value>,
    pub(super) variables: Vec<(Variable, Type)>,
    pub(super) regions: Vec<Region>,
    /// The address of the hidden constants.
    pub(super) hidden_data: Option<Value>,
}

/// The size of a [`Scope`] at some earlier point.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    values: usize,
    pending: usize,
    inputs: usize,
    variables: usize,
    regions: usize,
    hidden_data: Option<Value>,
}

/// What is done to the checksum before a value is added, so that the order of values matters.
#[derive(Clone, Copy)]
pub(super) enum Mixer {
    /// The best: under the others, two errors in the top bit cancel.
    Rotate,
    Multiply,
    /// Three times the checksum, which needs neither multiplication nor shifts.
    Triple,
}

impl Generator<'_, '_> {
    /// Runs `fill`, and then sends all that it left in scope to the checksum.
    pub(super) fn scoped<T>(&mut self, fill: impl FnOnce(&mut Self) -> T) -> T {
        let scope = &self.frame.scope;
        let mark = Mark {
            values: scope.values.len(),
            pending: scope.pending.len(),
            inputs: scope.inputs.len(),
            variables: scope.variables.len(),
            regions: scope.regions.len(),
            hidden_data: scope.hidden_data,
        };
        self.frame.depth += 1;
        let result = fill(self);
        self.frame.depth -= 1;
        self.observe_since(mark);
        let scope = &mut self.frame.scope;
        scope.values.truncate(mark.values);
        scope.pending.truncate(mark.pending);
        scope.inputs.truncate(mark.inputs);
        scope.variables.truncate(mark.variables);
        scope.regions.truncate(mark.regions);
        scope.hidden_data = mark.hidden_data;
        result
    }

    /// Sends all that came into scope after `mark` to the checksum.
    pub(super) fn observe_since(&mut self, mark: Mark) {
        for index in mark.pending..self.frame.scope.pending.len() {
            self.observe(self.frame.scope.pending[index]);
        }
        for index in mark.variables..self.frame.scope.variables.len() {
            let (variable, _) = self.frame.scope.variables[index];
            let value = self.code().read(variable);
            self.observe(value);
        }
        for index in mark.regions..self.frame.scope.regions.len() {
            self.observe_region(self.frame.scope.regions[index]);
        }
    }

    /// Offers `value` as an operand, and sees that it reaches the checksum now or later.
    pub(super) fn keep(&mut self, value: Value) {
        self.frame.scope.values.push(value);
        match self.choices.chance(30) {
            true => self.frame.scope.pending.push(value),
            false => self.observe(value),
        }
    }

    pub(super) fn declare(&mut self, initial: Value) -> Variable {
        let (variable, ty) = (self.code().declare(initial), self.ty(initial));
        self.frame.scope.variables.push((variable, ty));
        variable
    }

    /// Makes every bit of `value` matter to the outcome.
    pub(super) fn observe(&mut self, value: Value) {
        let percent = if self.ty(value).is_float() { 40 } else { 5 };
        if self.may_print() && self.choices.chance(percent) {
            return self.print(value);
        }
        let bits = self.bits_of(value);
        let old = self.checksum();
        let mixed = match self.mixer {
            Mixer::Multiply => self.mixed_by(BinaryOp::Mul, old),
            Mixer::Rotate => self.mixed_by(BinaryOp::Rotl, old),
            Mixer::Triple => {
                let double = self.code().binary(BinaryOp::Add, old, old);
                self.code().binary(BinaryOp::Add, double, old)
            }
        };
        let new = self.code().binary(BinaryOp::Add, mixed, bits);
        self.frame.code.assign(self.frame.checksum, new);
        self.spend(3);
    }

    fn mixed_by(&mut self, op: BinaryOp, checksum: Value) -> Value {
        self.frame
            .code
            .binary(op, checksum, self.frame.mixer_operand)
    }

    fn bits_of(&mut self, value: Value) -> Value {
        let integer = match self.ty(value) {
            Type::F32 => Type::I32,
            Type::F64 => Type::I64,
            _ => return self.coerce(value, Type::I64),
        };
        let number = self.without_nan(value);
        let bits = self.code().convert(Conversion::Bitcast, integer, number);
        self.spend(4);
        self.coerce(bits, Type::I64)
    }

    pub(super) fn checksum(&mut self) -> Value {
        self.frame.code.read(self.frame.checksum)
    }

    /// The checksum, with all of its bits folded into the low bits that a `ty` has room for.
    pub(super) fn folded_checksum(&mut self, ty: Type) -> Value {
        let mut checksum = self.checksum();
        let mut width = 64;
        while width > ty.bits() && self.allows(Feature::Shifts) {
            width /= 2;
            let high = self.with_constant(BinaryOp::UShr, checksum, width.into());
            checksum = self.code().binary(BinaryOp::Add, checksum, high);
        }
        checksum
    }

    pub(super) fn may_print(&self) -> bool {
        self.has(Feature::Output) && self.trips <= MOST_PRINTS
    }

    pub(super) fn print(&mut self, value: Value) {
        let (builtin, value) = match self.ty(value) {
            Type::F32 => (Builtin::PrintF32, value),
            Type::F64 => (Builtin::PrintF64, value),
            _ => (Builtin::PrintInt, self.coerce(value, Type::I64)),
        };
        self.code().call_builtin(builtin, &[value]);
        self.spend(1);
    }
}
