//! Single instructions on operands of any kind, each in the form that suits them.

use iced_x86::{Code, OpKind};
use tribunal_ir::Type::{self, I8, I16, I32, I64};

use super::Emitter;
use crate::x64::encoding::Arg;
use crate::x64::opcodes::{self, Alu, Cc, Opcode, Shift};
use crate::x64::operand::{Address, Operand, RAX, Reg, XMM15, widened};

/// An immediate of the size that an instruction on `ty` takes.
pub(super) fn immediate(ty: Type, bits: i32) -> Arg {
    let kind = match ty {
        I8 => OpKind::Immediate8,
        I16 => OpKind::Immediate16,
        I32 | Type::F32 => OpKind::Immediate32,
        I64 | Type::F64 => OpKind::Immediate32to64,
    };
    Arg::Immediate(kind, bits.into())
}

/// A byte that the processor sign-extends to `ty`.
fn small_immediate(ty: Type, bits: i8) -> Arg {
    let kind = match ty {
        I8 => OpKind::Immediate8,
        I16 => OpKind::Immediate8to16,
        I32 => OpKind::Immediate8to32,
        _ => OpKind::Immediate8to64,
    };
    Arg::Immediate(kind, bits.into())
}

impl Emitter<'_> {
    /// A register or memory operand of type `ty`. A constant is read from the pool.
    #[inline(always)]
    pub(super) fn arg(&mut self, ty: Type, operand: impl Into<Operand>) -> Arg {
        match operand.into() {
            Operand::Reg(register) => Arg::Register(register, ty.bytes()),
            Operand::Mem(address) => Arg::Memory(address),
            Operand::Imm(bits) => Arg::Memory(self.assembler.constant(bits)),
        }
    }

    pub(super) fn op1(&mut self, opcode: impl Opcode, ty: Type, a: impl Into<Operand>) {
        let a = self.arg(ty, a);
        self.assembler.emit(opcode.at(ty), [a]);
    }

    #[inline]
    pub(super) fn op2(
        &mut self,
        opcode: impl Opcode,
        ty: Type,
        a: impl Into<Operand>,
        b: impl Into<Operand>,
    ) {
        self.op2_mixed(opcode.at(ty), (ty, a.into()), (ty, b.into()));
    }

    pub(super) fn op2_mixed(&mut self, code: Code, a: (Type, Operand), b: (Type, Operand)) {
        let args = [self.arg(a.0, a.1), self.arg(b.0, b.1)];
        self.assembler.emit(code, args);
    }

    pub(super) fn op_immediate(
        &mut self,
        code: Code,
        ty: Type,
        a: impl Into<Operand>,
        immediate: Arg,
    ) {
        let a = self.arg(ty, a);
        self.assembler.emit(code, [a, immediate]);
    }

    /// Copies between any two places of either class, and leaves the flags alone. Memory to memory
    /// goes through `xmm15`, and a wide constant to memory through `rax`.
    #[inline]
    pub(super) fn mov(&mut self, ty: Type, to: impl Into<Operand>, from: impl Into<Operand>) {
        let (to, from) = (to.into(), from.into());
        if to != from {
            self.copy(widened(ty), to, from);
        }
    }

    fn copy(&mut self, ty: Type, to: Operand, from: Operand) {
        match (to, from) {
            (Operand::Reg(to), Operand::Reg(from)) => match (to.is_float(), from.is_float()) {
                (false, false) => self.op2(opcodes::LOAD, ty, to, from),
                (true, true) => self.op2(Code::Movaps_xmm_xmmm128, ty, to, from),
                (true, false) => self.op2(opcodes::BITS_TO_FLOAT, ty, to, from),
                (false, true) => self.op2(opcodes::FLOAT_TO_BITS, ty, to, from),
            },
            (Operand::Reg(to), Operand::Imm(0)) if to.is_float() => {
                self.op2(Code::Xorps_xmm_xmmm128, ty, to, to)
            }
            (Operand::Reg(to), _) if to.is_float() => self.op2(opcodes::FLOAD, ty, to, from),
            (Operand::Reg(to), Operand::Imm(bits)) => self.load_constant(to, ty.unsigned(bits)),
            (Operand::Reg(to), _) => self.op2(opcodes::LOAD, ty, to, from),
            (Operand::Mem(to), Operand::Mem(_)) => {
                self.copy(ty, XMM15.into(), from);
                self.store(ty, to, XMM15.into());
            }
            (Operand::Mem(to), _) => self.store(ty, to, from),
            (Operand::Imm(_), _) => unreachable!("a constant is not a destination"),
        }
    }

    fn load_constant(&mut self, to: Reg, bits: u64) {
        if let Ok(bits) = u32::try_from(bits) {
            self.op_immediate(Code::Mov_r32_imm32, I32, to, immediate(I32, bits as i32));
        } else if let Ok(bits) = i32::try_from(bits as i64) {
            self.op_immediate(Code::Mov_rm64_imm32, I64, to, immediate(I64, bits));
        } else {
            self.op_immediate(
                Code::Mov_r64_imm64,
                I64,
                to,
                Arg::Immediate(OpKind::Immediate64, bits as i64),
            );
        }
    }

    /// Writes exactly the bytes of `ty`, through `rax` if no one instruction can.
    pub(super) fn store(&mut self, ty: Type, to: Address, from: Operand) {
        match (from, from.imm32()) {
            (Operand::Reg(from), _) if from.is_float() => self.op2(opcodes::FSTORE, ty, to, from),
            (Operand::Reg(from), _) => self.op2(opcodes::STORE, ty, to, from),
            (_, Some(bits)) => {
                self.op_immediate(opcodes::STORE_IMMEDIATE.at(ty), ty, to, immediate(ty, bits))
            }
            _ => {
                self.mov(ty, RAX, from);
                self.op2(opcodes::STORE, ty, to, RAX);
            }
        }
    }

    /// Reads exactly the bytes of `ty`, and fills all 64 bits of `to`.
    pub(super) fn sign_extend(&mut self, ty: Type, to: Reg, from: Operand) {
        match from {
            _ if ty == I64 || from.is_imm() => self.mov(I64, to, from),
            _ => self.op2_mixed(opcodes::SIGN_EXTEND.at(ty), (I64, to.into()), (ty, from)),
        }
    }

    /// Reads exactly the bytes of `ty`, and fills all 64 bits of `to`.
    pub(super) fn zero_extend(&mut self, ty: Type, to: Reg, from: Operand) {
        match from {
            Operand::Imm(bits) => self.load_constant(to, ty.unsigned(bits)),
            _ if ty == I64 => self.mov(I64, to, from),
            _ => self.op2_mixed(opcodes::ZERO_EXTEND.at(ty), (I32, to.into()), (ty, from)),
        }
    }

    pub(super) fn extend(&mut self, signed: bool, ty: Type, to: Reg, from: Operand) {
        match signed {
            true => self.sign_extend(ty, to, from),
            false => self.zero_extend(ty, to, from),
        }
    }

    /// If `a` is in memory, then `b` is a register or fits in 32 bits.
    pub(super) fn alu(&mut self, op: &Alu, ty: Type, a: impl Into<Operand>, b: impl Into<Operand>) {
        let (a, b) = (a.into(), b.into());
        match b.imm32().map(|bits| i8::try_from(bits).map_err(|_| bits)) {
            Some(Ok(bits)) => {
                self.op_immediate(op.small_immediate.at(ty), ty, a, small_immediate(ty, bits))
            }
            Some(Err(bits)) => self.op_immediate(op.immediate.at(ty), ty, a, immediate(ty, bits)),
            None if a.is_mem() => self.op2(op.to_memory, ty, a, b),
            None => self.op2(op.to_register, ty, a, b),
        }
    }

    pub(super) fn shift_by(&mut self, op: &Shift, ty: Type, a: Reg, count: u32) {
        if count != 0 {
            self.op_immediate(op.by_immediate.at(ty), ty, a, immediate(I8, count as i32));
        }
    }

    pub(super) fn move_if(&mut self, condition: Cc, ty: Type, to: Reg, from: Operand) {
        match ty {
            I64 => self.op2(condition.forms().move_64, I64, to, from),
            _ => self.op2(condition.forms().move_32, I32, to, from),
        }
    }

    pub(super) fn load_address(&mut self, ty: Type, to: Operand, address: Address) {
        self.compute(ty, to, &[], |this, result| {
            this.op2(opcodes::LEA, widened(ty), result, address)
        });
    }

    /// Emits `code` so that it runs only if `condition` does not hold.
    pub(super) fn unless(&mut self, condition: Cc, code: impl FnOnce(&mut Self)) {
        let skip = self.assembler.new_label();
        self.assembler.jump(condition, skip);
        code(self);
        self.assembler.bind(skip);
    }
}
