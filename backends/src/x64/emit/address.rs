//! Turns folded sums, shifts and symbols into x86 addresses.

use tribunal_ir::{BinaryOp, Inst, Type, Value};

use super::Emitter;
use crate::x64::opcodes;
use crate::x64::operand::{Address, Operand, Reg, Target, widened};
use crate::x64::select::scaled_index;

impl Emitter<'_> {
    /// The address `value + offset`. What is not in a register yet is brought into `scratch`.
    pub(super) fn address(&mut self, value: Value, offset: i32, scratch: Reg) -> Address {
        match self.folded(value) {
            Some(&Inst::Address(symbol)) => Address::of(Target::Symbol(symbol), offset),
            Some(&Inst::SlotAddress(slot)) => self.frame.slot(slot, offset),
            Some(&Inst::Binary(BinaryOp::Add, a, b)) => self.sum(Type::I64, a, b, offset, scratch),
            _ => {
                let base = self.operand(value);
                Address::at(self.in_register(Type::I64, base, scratch), offset)
            }
        }
    }

    /// The value and the shift, if `value` is a folded shift.
    pub(super) fn folded_index(&self, value: Value) -> Option<(Value, u8)> {
        self.folded(value)
            .and_then(|_| scaled_index(self.function, value))
    }

    /// The address `a + b + offset`, where either operand may be a folded shift.
    pub(super) fn sum(
        &mut self,
        ty: Type,
        a: Value,
        b: Value,
        offset: i32,
        scratch: Reg,
    ) -> Address {
        let (base, (index, shift)) = match self.folded_index(a) {
            Some(scaled) => (b, scaled),
            None => (a, self.folded_index(b).unwrap_or((b, 0))),
        };
        let (base, index) = (self.operand(base), self.operand(index));
        let constant = index
            .imm32()
            .and_then(|index| index.checked_mul(1 << shift)?.checked_add(offset));
        if let Some(displacement) = constant {
            return Address::at(self.in_register(ty, base, scratch), displacement);
        }
        if !matches!(base, Operand::Reg(_)) && !matches!(index, Operand::Reg(_)) {
            self.mov(ty, scratch, index);
            self.shift_by(&opcodes::SHL, Type::I64, scratch, shift.into());
            self.alu(&opcodes::ADD, widened(ty), scratch, base);
            return Address::at(scratch, offset);
        }
        let (base, index) = (
            self.in_register(ty, base, scratch),
            self.in_register(ty, index, scratch),
        );
        Address {
            displacement: offset,
            ..Address::indexed(base, index, shift)
        }
    }

    /// The register that holds `operand`, which is `scratch` if it has none of its own.
    pub(super) fn in_register(&mut self, ty: Type, operand: Operand, scratch: Reg) -> Reg {
        match operand {
            Operand::Reg(register) => register,
            _ => {
                self.mov(ty, scratch, operand);
                scratch
            }
        }
    }
}
