//! Integer arithmetic, but for division.

use iced_x86::Code;
use tribunal_ir::Type::{self, I8, I16, I32, I64};
use tribunal_ir::{BinaryOp, Condition, UnaryOp, Value};

use super::Emitter;
use super::compare::Flags;
use super::instructions::immediate;
use crate::x64::opcodes::{self, Alu, Cc, Opcode, Shift};
use crate::x64::operand::{Address, Operand, RAX, RCX, RDX, Reg, widened};

impl Emitter<'_> {
    pub(super) fn integer_unary(&mut self, op: UnaryOp, ty: Type, to: Operand, a: Value) {
        let (a, wide) = (self.operand(a), widened(ty));
        let later = if op == UnaryOp::Abs { &[a][..] } else { &[] };
        let width = i64::from(ty.bits());
        self.compute(ty, to, later, |this, result| {
            match op {
                UnaryOp::Clz | UnaryOp::Ctz | UnaryOp::Popcnt => this.zero_extend(ty, result, a),
                _ => this.mov(ty, result, a),
            }
            match op {
                UnaryOp::Neg => this.op1(opcodes::NEG, wide, result),
                UnaryOp::Not => this.op1(opcodes::NOT, wide, result),
                UnaryOp::Abs => {
                    this.op1(opcodes::NEG, ty, result);
                    this.move_if(Cc::Sign, ty, result, a);
                }
                UnaryOp::Clz => {
                    this.op2(Code::Bsr_r64_rm64, I64, result, result);
                    this.move_if(Cc::Equal, I64, result, Operand::Imm(-1));
                    this.op1(opcodes::NEG, I64, result);
                    this.alu(&opcodes::ADD, I64, result, Operand::Imm(width - 1));
                }
                UnaryOp::Ctz => {
                    this.op2(Code::Bsf_r64_rm64, I64, result, result);
                    this.move_if(Cc::Equal, I64, result, Operand::Imm(width));
                }
                UnaryOp::Popcnt => this.op2(Code::Popcnt_r64_rm64, I64, result, result),
                UnaryOp::Bswap if ty == I8 => {}
                UnaryOp::Bswap if ty == I16 => this.shift_by(&opcodes::ROL, I16, result, 8),
                UnaryOp::Bswap => this.op1(opcodes::BSWAP, ty, result),
                _ => unreachable!("{op} is a float operation"),
            }
        });
    }

    pub(super) fn integer_binary(
        &mut self,
        op: BinaryOp,
        (value, ty): (Value, Type),
        to: Operand,
        a: Value,
        b: Value,
    ) {
        if op == BinaryOp::Add && self.folded_index(a).or(self.folded_index(b)).is_some() {
            let sum = self.sum(ty, a, b, 0, RAX);
            return self.load_address(ty, to, sum);
        }
        let (a, b) = self.operand_pair(op, to, a, b);
        let wide = widened(ty);
        match op {
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => {
                // A narrower result lies among stray bits, which the flags take in.
                let flags = self.arithmetic(op, wide, to, a, b).filter(|_| ty == wide);
                self.tested = flags.map(|flags| (value, flags));
            }
            BinaryOp::Mul => self.compute(ty, to, read_later(to, a, &b), |this, result| {
                this.multiply(wide, result, a, b)
            }),
            BinaryOp::SMulHi | BinaryOp::UMulHi => {
                self.multiply_high(op == BinaryOp::SMulHi, ty, to, a, b)
            }
            BinaryOp::Shl => self.shift(&opcodes::SHL, ty, wide, to, a, b),
            BinaryOp::SShr => self.shift(&opcodes::SAR, ty, ty, to, a, b),
            BinaryOp::UShr => self.shift(&opcodes::SHR, ty, ty, to, a, b),
            BinaryOp::Rotl => self.shift(&opcodes::ROL, ty, ty, to, a, b),
            BinaryOp::Rotr => self.shift(&opcodes::ROR, ty, ty, to, a, b),
            BinaryOp::SMin => self.pick(Condition::SLt, ty, to, a, b),
            BinaryOp::SMax => self.pick(Condition::SGt, ty, to, a, b),
            BinaryOp::UMin => self.pick(Condition::ULt, ty, to, a, b),
            BinaryOp::UMax => self.pick(Condition::UGt, ty, to, a, b),
            _ => unreachable!("{op} is a division or a float operation"),
        }
    }

    /// The operands, exchanged if that is allowed and suits an instruction that overwrites its first.
    #[inline(always)]
    pub(super) fn operand_pair(
        &mut self,
        op: BinaryOp,
        to: Operand,
        a: Value,
        b: Value,
    ) -> (Operand, Operand) {
        let (a, b) = (self.operand(a), self.operand(b));
        if op.is_commutative() && (b == to || a.is_imm()) {
            (b, a)
        } else {
            (a, b)
        }
    }

    /// Gives the flags that tell whether the result is other than zero, unless it takes a `lea`.
    fn arithmetic(
        &mut self,
        op: BinaryOp,
        ty: Type,
        to: Operand,
        a: Operand,
        b: Operand,
    ) -> Option<Flags> {
        let (op, b) = match (op, b) {
            (BinaryOp::Sub, Operand::Imm(bits)) if to != a => {
                (BinaryOp::Add, Operand::Imm(ty.wrap(bits.wrapping_neg())))
            }
            other => other,
        };
        if let Some(sum) = as_address(a, b).filter(|_| op == BinaryOp::Add && a != to) {
            self.load_address(ty, to, sum);
            return None;
        }
        let alu = match op {
            BinaryOp::Add => &opcodes::ADD,
            BinaryOp::Sub => &opcodes::SUB,
            BinaryOp::And => &opcodes::AND,
            BinaryOp::Or => &opcodes::OR,
            _ => &opcodes::XOR,
        };
        self.two_address(alu, ty, to, a, b);
        Some(Flags::Holds(Cc::NotEqual))
    }

    fn two_address(&mut self, op: &Alu, ty: Type, to: Operand, a: Operand, b: Operand) {
        if to == a && (matches!(b, Operand::Reg(_)) || b.imm32().is_some()) {
            return self.alu(op, ty, to, b);
        }
        self.compute(ty, to, read_later(to, a, &b), |this, result| {
            this.mov(ty, result, a);
            this.alu(op, ty, result, b);
        });
    }

    /// `result` may hold `a`, but not `b` alone.
    pub(super) fn multiply(&mut self, ty: Type, result: Reg, a: Operand, b: Operand) {
        match (b, b.imm32()) {
            // A `lea` and a shift take two cycles, and `imul` three.
            (Operand::Imm(factor @ 1..), _) if matches!(odd_part(factor), 3 | 5 | 9) => {
                let a = self.in_register(ty, a, result);
                let scale = (odd_part(factor) - 1).ilog2() as u8;
                self.op2(opcodes::LEA, ty, result, Address::indexed(a, a, scale));
                self.shift_by(&opcodes::SHL, ty, result, factor.trailing_zeros());
            }
            (Operand::Imm(factor), _) if ty.unsigned(factor).is_power_of_two() => {
                self.mov(ty, result, a);
                self.shift_by(&opcodes::SHL, ty, result, factor.trailing_zeros());
            }
            // So do a shift and a sum or a difference, given a second register.
            (Operand::Imm(factor), _)
                if result != RAX
                    && let Some((op, exponent)) = next_to_power(factor) =>
            {
                self.mov(ty, RAX, a);
                self.mov(ty, result, a);
                self.shift_by(&opcodes::SHL, ty, result, exponent);
                self.alu(op, ty, result, RAX);
            }
            (_, Some(factor)) => {
                let args = [self.arg(ty, result), self.arg(ty, a), immediate(ty, factor)];
                self.assembler.emit(opcodes::IMUL_IMMEDIATE.at(ty), args);
            }
            _ => {
                self.mov(ty, result, a);
                self.op2(opcodes::IMUL, ty, result, b);
            }
        }
    }

    fn multiply_high(&mut self, signed: bool, ty: Type, to: Operand, a: Operand, b: Operand) {
        self.extend(signed, ty, RAX, a);
        if ty == I64 {
            self.op1(
                if signed {
                    Code::Imul_rm64
                } else {
                    Code::Mul_rm64
                },
                I64,
                b,
            );
        } else {
            self.extend(signed, ty, RDX, b);
            self.op2(opcodes::IMUL, I64, RDX, RAX);
            self.shift_by(&opcodes::SHR, I64, RDX, ty.bits());
        }
        self.mov(ty, to, RDX);
    }

    /// Shifts a value of type `ty` with an instruction of the size of `size`.
    fn shift(&mut self, op: &Shift, ty: Type, size: Type, to: Operand, a: Operand, count: Operand) {
        let mask = i64::from(ty.bits() - 1);
        if let Operand::Imm(count) = count {
            return self.compute(ty, to, &[], |this, result| {
                this.mov(ty, result, a);
                this.shift_by(op, size, result, (count & mask) as u32);
            });
        }
        self.mov(I32, RCX, count);
        // The processor takes the count modulo 32 even for narrower operands.
        if ty.bits() < 32 {
            self.alu(&opcodes::AND, I32, RCX, Operand::Imm(mask));
        }
        self.compute(ty, to, &[RCX.into()], |this, result| {
            this.mov(ty, result, a);
            this.op2_mixed(op.by_cl.at(size), (size, result.into()), (I8, RCX.into()));
        });
    }

    /// `a` if it compares so with `b`, and otherwise `b`.
    fn pick(&mut self, condition: Condition, ty: Type, to: Operand, a: Operand, b: Operand) {
        let flags = self.compare_operands(condition, ty, a, b);
        self.select_on(flags, ty, to, a, b);
    }
}

/// The address that is the sum of `a` and `b`, if there is one.
fn as_address(a: Operand, b: Operand) -> Option<Address> {
    match (a, b) {
        (Operand::Reg(base), Operand::Reg(index)) => Some(Address::indexed(base, index, 0)),
        (Operand::Reg(base), _) => Some(Address::at(base, b.imm32()?)),
        _ => None,
    }
}

/// The operation and the exponent, if `factor` is a small power of two plus or minus one.
fn next_to_power(factor: i64) -> Option<(&'static Alu, u32)> {
    let factor = u16::try_from(factor).ok().filter(|&it| it > 2)?;
    let powers = [
        (&opcodes::ADD, u32::from(factor) - 1),
        (&opcodes::SUB, u32::from(factor) + 1),
    ];
    let (op, power) = powers
        .into_iter()
        .find(|(_, factor)| factor.is_power_of_two())?;
    Some((op, power.ilog2()))
}

fn odd_part(number: i64) -> i64 {
    number >> number.trailing_zeros()
}

/// What a two-address instruction reads after `a` has been copied to the result's register. If `a`
/// is there already, the copy writes nothing.
pub(super) fn read_later(to: Operand, a: Operand, b: &Operand) -> &[Operand] {
    if to == a {
        &[]
    } else {
        std::slice::from_ref(b)
    }
}
