//! Float arithmetic, and conversions to and from floats.

use iced_x86::Code::{
    self, Andps_xmm_xmmm128 as ANDPS, Orps_xmm_xmmm128 as ORPS, Xorps_xmm_xmmm128 as XORPS,
};
use tribunal_ir::Type::{self, F32, F64, I8, I64};
use tribunal_ir::{BinaryOp, UnaryOp, Value};

use super::Emitter;
use super::instructions::immediate;
use super::integer::read_later;
use crate::x64::opcodes::{self, Cc, Opcode};
use crate::x64::operand::{Operand, Operand::Imm, RAX, Reg, XMM14, XMM15};

impl Emitter<'_> {
    pub(super) fn float_unary(&mut self, op: UnaryOp, ty: Type, to: Operand, a: Value) {
        let a = self.operand(a);
        self.compute(ty, to, &[], |this, result| {
            this.mov(ty, result, a);
            let mode = match op {
                UnaryOp::FNeg => return this.op2(XORPS, ty, result, Imm(ty.signed_min())),
                UnaryOp::FAbs => return this.op2(ANDPS, ty, result, Imm(ty.signed_max())),
                UnaryOp::FSqrt => return this.op2(opcodes::FSQRT, ty, result, result),
                UnaryOp::FNearest => 0,
                UnaryOp::FFloor => 1,
                UnaryOp::FCeil => 2,
                UnaryOp::FTrunc => 3,
                _ => unreachable!("{op} is an integer operation"),
            };
            let register = this.arg(ty, result);
            this.assembler.emit(
                opcodes::FROUND.at(ty),
                [register, register, immediate(I8, mode)],
            );
        });
    }

    pub(super) fn float_binary(&mut self, op: BinaryOp, ty: Type, to: Operand, a: Value, b: Value) {
        let (a, b) = self.operand_pair(op, to, a, b);
        self.compute(ty, to, read_later(to, a, &b), |this, result| {
            this.mov(ty, result, a);
            match op {
                BinaryOp::FAdd => this.op2(opcodes::FADD, ty, result, b),
                BinaryOp::FSub => this.op2(opcodes::FSUB, ty, result, b),
                BinaryOp::FMul => this.op2(opcodes::FMUL, ty, result, b),
                BinaryOp::FDiv => this.op2(opcodes::FDIV, ty, result, b),
                BinaryOp::FMin => this.float_min_max(opcodes::FMIN, ORPS, ty, result, b),
                BinaryOp::FMax => this.float_min_max(opcodes::FMAX, ANDPS, ty, result, b),
                BinaryOp::FCopysign => {
                    this.mov(ty, XMM14, b);
                    this.op2(ANDPS, ty, XMM14, Imm(ty.signed_min()));
                    this.op2(ANDPS, ty, result, Imm(ty.signed_max()));
                    this.op2(ORPS, ty, result, XMM14);
                }
                _ => unreachable!("{op} is an integer operation"),
            }
        });
    }

    /// `minsd` and `maxsd` are right only for operands that are ordered and unequal. For equal ones,
    /// `merge_signs` chooses between the zeros, and a sum passes a NaN on.
    fn float_min_max(
        &mut self,
        op: opcodes::Float,
        merge_signs: Code,
        ty: Type,
        result: Reg,
        b: Operand,
    ) {
        let done = self.assembler.new_label();
        self.mov(ty, XMM14, b);
        self.op2(opcodes::FCOMPARE, ty, result, XMM14);
        self.unless(Cc::NotEqual, |this| {
            this.unless(Cc::Parity, |this| {
                this.op2(merge_signs, ty, result, XMM14);
                this.assembler.jump(None, done);
            });
            this.op2(opcodes::FADD, ty, result, XMM14);
            this.assembler.jump(None, done);
        });
        self.op2(op, ty, result, XMM14);
        self.assembler.bind(done);
    }

    /// Turns a float of type `from` into one of the other type.
    pub(super) fn resize_float(&mut self, from: Type, result: Reg, a: Operand) {
        let code = if from == F32 {
            Code::Cvtss2sd_xmm_xmmm32
        } else {
            Code::Cvtsd2ss_xmm_xmmm64
        };
        // These keep the rest of the register, and would wait for whatever last wrote to it.
        self.mov(from, result, a);
        self.op2(code, from, result, result);
    }

    pub(super) fn integer_to_float(
        &mut self,
        signed: bool,
        from: Type,
        ty: Type,
        result: Reg,
        a: Operand,
    ) {
        let convert = |this: &mut Self| this.op2(opcodes::FROM_I64.at(ty), I64, result, RAX);
        self.extend(signed, from, RAX, a);
        self.mov(ty, result, Imm(0));
        convert(self);
        if !signed && from == I64 {
            // With its top bit set, it is halved and doubled. The bit shifted out still counts
            // towards the rounding.
            self.compare_with_zero(I64, RAX.into());
            self.unless(Cc::NoSign, |this| {
                this.shift_by(&opcodes::SHR, I64, RAX, 1);
                this.unless(Cc::AboveOrEqual, |this| {
                    this.alu(&opcodes::OR, I64, RAX, Imm(1))
                });
                convert(this);
                this.op2(opcodes::FADD, ty, result, result);
            });
        }
    }

    /// Leaves the result in `rax`.
    pub(super) fn float_to_integer(&mut self, signed: bool, from: Type, ty: Type, a: Operand) {
        let float = |number: f64| Imm(F64.float_to_bits(number));
        let truncate =
            |this: &mut Self, from: Reg| this.op2(Code::Cvttsd2si_r64_xmmm64, I64, RAX, from);
        match from {
            F32 => self.resize_float(F32, XMM15, a),
            _ => self.mov(F64, XMM15, a),
        }
        truncate(self, XMM15);
        if !signed && ty == I64 {
            let top_bit = float(2_f64.powi(63));
            self.op2(opcodes::FCOMPARE, F64, XMM15, top_bit);
            self.unless(Cc::Below, |this| {
                this.mov(F64, XMM14, XMM15);
                this.op2(opcodes::FSUB, F64, XMM14, top_bit);
                truncate(this, XMM14);
                this.alu(&opcodes::OR, I64, RAX, Imm(i64::MIN));
            });
        }

        let (least, greatest) = if signed {
            (ty.signed_min(), ty.signed_max())
        } else {
            (0, -1)
        };
        let past_greatest = 2_f64.powi((ty.bits() - u32::from(signed)) as i32);
        self.op2(opcodes::FCOMPARE, F64, XMM15, float(least as f64));
        self.move_if(Cc::Below, I64, RAX, Imm(least));
        self.op2(opcodes::FCOMPARE, F64, XMM15, float(past_greatest));
        self.move_if(Cc::AboveOrEqual, I64, RAX, Imm(greatest));
        self.move_if(Cc::Parity, I64, RAX, Imm(0));
    }
}
