//! Comparisons, which leave their answer in the flags, and the selections that read it.

use tribunal_ir::Type::{self, I8};
use tribunal_ir::{BinaryOp, Condition, Inst, Value};

use super::Emitter;
use super::instructions::immediate;
use crate::x64::assembler::Label;
use crate::x64::opcodes::{self, Cc, Opcode};
use crate::x64::operand::{Operand, RAX, Reg, XMM15};

/// How to read the answer from the flags.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flags {
    Holds(Cc),
    /// Unordered floats set the zero flag too, so this needs the parity flag clear as well.
    FloatsEqual,
    FloatsUnequal,
}

impl Flags {
    pub(super) fn opposite(self) -> Self {
        match self {
            Self::Holds(condition) => Self::Holds(condition.opposite()),
            Self::FloatsEqual => Self::FloatsUnequal,
            Self::FloatsUnequal => Self::FloatsEqual,
        }
    }
}

impl Emitter<'_> {
    /// Tests whether `value` is other than zero.
    pub(super) fn test(&mut self, value: Value) -> Flags {
        if let Some((_, flags)) = self.tested.filter(|&(tested, _)| tested == value) {
            return flags;
        }
        if let Some(&Inst::Compare(condition, a, b)) = self.folded(value) {
            return self.compare(condition, a, b);
        }
        let operand = self.operand(value);
        self.compare_operands(
            Condition::Ne,
            self.function.ty(value),
            operand,
            Operand::Imm(0),
        )
    }

    fn compare(&mut self, condition: Condition, a: Value, b: Value) -> Flags {
        let ty = self.function.ty(a);
        if let Some(&Inst::Binary(BinaryOp::And, bits, mask)) = self.folded(a) {
            let (bits, mask) = (self.operand(bits), self.operand(mask));
            self.test_bits(ty, bits, mask);
            return Flags::Holds(integer_condition(condition));
        }
        let (a, b) = (self.operand(a), self.operand(b));
        self.compare_operands(condition, ty, a, b)
    }

    fn test_bits(&mut self, ty: Type, bits: Operand, mask: Operand) {
        match mask.imm32() {
            Some(mask) => self.op_immediate(
                opcodes::TEST_IMMEDIATE.at(ty),
                ty,
                bits,
                immediate(ty, mask),
            ),
            None => {
                let mask = self.in_register(ty, mask, RAX);
                self.op2(opcodes::TEST, ty, bits, mask);
            }
        }
    }

    pub(super) fn compare_operands(
        &mut self,
        condition: Condition,
        ty: Type,
        a: Operand,
        b: Operand,
    ) -> Flags {
        // For floats, only "above" is false of a NaN.
        let is_backward =
            matches!(condition, Condition::FLt | Condition::FLe) || ty.is_int() && a.is_imm();
        let (condition, a, b) = if is_backward {
            (condition.swapped(), b, a)
        } else {
            (condition, a, b)
        };
        if ty.is_float() {
            let a = self.in_register(ty, a, XMM15);
            self.op2(opcodes::FCOMPARE, ty, a, b);
            return match condition {
                Condition::FEq => Flags::FloatsEqual,
                Condition::FNe => Flags::FloatsUnequal,
                Condition::FGt => Flags::Holds(Cc::Above),
                _ => Flags::Holds(Cc::AboveOrEqual),
            };
        }
        match (a, b) {
            (Operand::Reg(_), Operand::Imm(0)) => self.compare_with_zero(ty, a),
            (Operand::Reg(_), _) | (Operand::Mem(_), Operand::Reg(_)) => {
                self.alu(&opcodes::CMP, ty, a, b)
            }
            (Operand::Mem(_), _) if b.imm32().is_some() => self.alu(&opcodes::CMP, ty, a, b),
            _ => {
                self.zero_extend(ty, RAX, a);
                self.alu(&opcodes::CMP, ty, RAX, b);
            }
        }
        Flags::Holds(integer_condition(condition))
    }

    pub(super) fn compare_with_zero(&mut self, ty: Type, a: Operand) {
        match a {
            Operand::Reg(register) => self.op2(opcodes::TEST, ty, register, register),
            _ => self.alu(&opcodes::CMP, ty, a, Operand::Imm(0)),
        }
    }

    pub(super) fn jump_if(&mut self, flags: Flags, label: Label) {
        match flags {
            Flags::Holds(condition) => self.assembler.jump(condition, label),
            Flags::FloatsEqual => {
                self.unless(Cc::Parity, |this| this.assembler.jump(Cc::Equal, label))
            }
            Flags::FloatsUnequal => {
                self.assembler.jump(Cc::NotEqual, label);
                self.assembler.jump(Cc::Parity, label);
            }
        }
    }

    pub(super) fn set_on_comparison(
        &mut self,
        condition: Condition,
        to: Operand,
        a: Value,
        b: Value,
    ) {
        let flags = self.compare(condition, a, b);
        self.compute(I8, to, &[], |this, result| {
            let zero_flag = match flags {
                Flags::Holds(condition) => condition,
                Flags::FloatsEqual => Cc::Equal,
                Flags::FloatsUnequal => Cc::NotEqual,
            };
            // Clearing the register first spares `setcc` a wait for its old value.
            this.mov(I8, result, Operand::Imm(0));
            this.op1(zero_flag.forms().set, I8, result);
            if !matches!(flags, Flags::Holds(_)) {
                let unordered = Operand::Imm((flags == Flags::FloatsUnequal).into());
                this.move_if(Cc::Parity, I8, result, unordered);
            }
        });
    }

    pub(super) fn select(
        &mut self,
        ty: Type,
        to: Operand,
        condition: Value,
        then: Value,
        otherwise: Value,
    ) {
        let flags = self.test(condition);
        self.tested = Some((condition, flags));
        let (then, otherwise) = (self.operand(then), self.operand(otherwise));
        self.select_on(flags, ty, to, then, otherwise);
    }

    pub(super) fn select_on(
        &mut self,
        flags: Flags,
        ty: Type,
        to: Operand,
        then: Operand,
        otherwise: Operand,
    ) {
        let exchanges = match flags {
            Flags::Holds(_) => then == to || then.is_imm() && otherwise != to,
            Flags::FloatsEqual => true,
            Flags::FloatsUnequal => false,
        };
        let (flags, then, otherwise) = if exchanges {
            (flags.opposite(), otherwise, then)
        } else {
            (flags, then, otherwise)
        };
        self.compute(ty, to, &[then], |this, result| {
            this.mov(ty, result, otherwise);
            this.overwrite_if(flags, ty, result, then);
        });
    }

    fn overwrite_if(&mut self, flags: Flags, ty: Type, result: Reg, with: Operand) {
        match flags {
            Flags::Holds(condition) if ty.is_int() => self.move_if(condition, ty, result, with),
            Flags::FloatsUnequal if ty.is_int() => {
                self.move_if(Cc::NotEqual, ty, result, with);
                self.move_if(Cc::Parity, ty, result, with);
            }
            _ => {
                let skip = self.assembler.new_label();
                self.jump_if(flags.opposite(), skip);
                self.mov(ty, result, with);
                self.assembler.bind(skip);
            }
        }
    }
}

fn integer_condition(condition: Condition) -> Cc {
    match condition {
        Condition::Eq => Cc::Equal,
        Condition::Ne => Cc::NotEqual,
        Condition::SLt => Cc::Less,
        Condition::SLe => Cc::LessOrEqual,
        Condition::SGt => Cc::Greater,
        Condition::SGe => Cc::GreaterOrEqual,
        Condition::ULt => Cc::Below,
        Condition::ULe => Cc::BelowOrEqual,
        Condition::UGt => Cc::Above,
        Condition::UGe => Cc::AboveOrEqual,
        _ => unreachable!("{condition} compares floats"),
    }
}
