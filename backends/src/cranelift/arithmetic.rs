//! Translates arithmetic to Cranelift's IR, nearly always as one instruction.

use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::immediates::{Ieee32, Ieee64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value, types};
use tribunal_ir::{BinaryOp, Condition, Conversion, Type, UnaryOp};

use super::declarations::clif_type;

pub(super) fn constant(cursor: &mut FuncCursor<'_>, ty: Type, bits: i64) -> Value {
    match ty {
        Type::F32 => cursor.ins().f32const(Ieee32::with_bits(bits as u32)),
        Type::F64 => cursor.ins().f64const(Ieee64::with_bits(bits as u64)),
        _ => cursor.ins().iconst(clif_type(ty), ty.unsigned(bits) as i64),
    }
}

pub(super) fn unary(cursor: &mut FuncCursor<'_>, op: UnaryOp, ty: Type, a: Value) -> Value {
    let ins = cursor.ins();
    match op {
        UnaryOp::Neg => ins.ineg(a),
        UnaryOp::Abs => ins.iabs(a),
        UnaryOp::Not => ins.bnot(a),
        UnaryOp::Clz => ins.clz(a),
        UnaryOp::Ctz => ins.ctz(a),
        UnaryOp::Popcnt => ins.popcnt(a),
        UnaryOp::Bswap if ty == Type::I8 => a,
        UnaryOp::Bswap => ins.bswap(a),
        UnaryOp::FNeg => ins.fneg(a),
        UnaryOp::FAbs => ins.fabs(a),
        UnaryOp::FSqrt => ins.sqrt(a),
        UnaryOp::FFloor => ins.floor(a),
        UnaryOp::FCeil => ins.ceil(a),
        UnaryOp::FTrunc => ins.trunc(a),
        UnaryOp::FNearest => ins.nearest(a),
    }
}

/// `known_b` is the second operand, if that is a constant. A divisor is not zero by now.
pub(super) fn binary(
    cursor: &mut FuncCursor<'_>,
    op: BinaryOp,
    ty: Type,
    a: Value,
    b: Value,
    known_b: Option<i64>,
) -> Value {
    let ins = cursor.ins();
    match op {
        BinaryOp::Add => ins.iadd(a, b),
        BinaryOp::Sub => ins.isub(a, b),
        BinaryOp::Mul => ins.imul(a, b),
        BinaryOp::SMulHi => ins.smulhi(a, b),
        BinaryOp::UMulHi => ins.umulhi(a, b),
        BinaryOp::SDiv if matches!(known_b, None | Some(-1)) => wrapping_sdiv(cursor, ty, a, b),
        BinaryOp::SDiv => ins.sdiv(a, b),
        BinaryOp::UDiv => ins.udiv(a, b),
        BinaryOp::SRem => ins.srem(a, b),
        BinaryOp::URem => ins.urem(a, b),
        BinaryOp::And => ins.band(a, b),
        BinaryOp::Or => ins.bor(a, b),
        BinaryOp::Xor => ins.bxor(a, b),
        BinaryOp::Shl => ins.ishl(a, b),
        BinaryOp::SShr => ins.sshr(a, b),
        BinaryOp::UShr => ins.ushr(a, b),
        BinaryOp::Rotl => ins.rotl(a, b),
        BinaryOp::Rotr => ins.rotr(a, b),
        BinaryOp::SMin => ins.smin(a, b),
        BinaryOp::SMax => ins.smax(a, b),
        BinaryOp::UMin => ins.umin(a, b),
        BinaryOp::UMax => ins.umax(a, b),
        BinaryOp::FAdd => ins.fadd(a, b),
        BinaryOp::FSub => ins.fsub(a, b),
        BinaryOp::FMul => ins.fmul(a, b),
        BinaryOp::FDiv => ins.fdiv(a, b),
        BinaryOp::FMin => ins.fmin(a, b),
        BinaryOp::FMax => ins.fmax(a, b),
        BinaryOp::FCopysign => ins.fcopysign(a, b),
    }
}

/// Cranelift traps on `MIN / -1`. For that pair alone, the division is by 1.
fn wrapping_sdiv(cursor: &mut FuncCursor<'_>, ty: Type, a: Value, b: Value) -> Value {
    let [min, minus_one, one] = [ty.signed_min(), -1, 1].map(|bits| constant(cursor, ty, bits));
    let a_is_min = cursor.ins().icmp(IntCC::Equal, a, min);
    let b_is_minus_one = cursor.ins().icmp(IntCC::Equal, b, minus_one);
    let overflows = cursor.ins().band(a_is_min, b_is_minus_one);
    let divisor = cursor.ins().select(overflows, one, b);
    cursor.ins().sdiv(a, divisor)
}

pub(super) fn compare(
    cursor: &mut FuncCursor<'_>,
    condition: Condition,
    a: Value,
    b: Value,
) -> Value {
    let ins = cursor.ins();
    match condition {
        Condition::Eq => ins.icmp(IntCC::Equal, a, b),
        Condition::Ne => ins.icmp(IntCC::NotEqual, a, b),
        Condition::SLt => ins.icmp(IntCC::SignedLessThan, a, b),
        Condition::SLe => ins.icmp(IntCC::SignedLessThanOrEqual, a, b),
        Condition::SGt => ins.icmp(IntCC::SignedGreaterThan, a, b),
        Condition::SGe => ins.icmp(IntCC::SignedGreaterThanOrEqual, a, b),
        Condition::ULt => ins.icmp(IntCC::UnsignedLessThan, a, b),
        Condition::ULe => ins.icmp(IntCC::UnsignedLessThanOrEqual, a, b),
        Condition::UGt => ins.icmp(IntCC::UnsignedGreaterThan, a, b),
        Condition::UGe => ins.icmp(IntCC::UnsignedGreaterThanOrEqual, a, b),
        Condition::FEq => ins.fcmp(FloatCC::Equal, a, b),
        Condition::FNe => ins.fcmp(FloatCC::NotEqual, a, b),
        Condition::FLt => ins.fcmp(FloatCC::LessThan, a, b),
        Condition::FLe => ins.fcmp(FloatCC::LessThanOrEqual, a, b),
        Condition::FGt => ins.fcmp(FloatCC::GreaterThan, a, b),
        Condition::FGe => ins.fcmp(FloatCC::GreaterThanOrEqual, a, b),
    }
}

pub(super) fn convert(
    cursor: &mut FuncCursor<'_>,
    conversion: Conversion,
    ty: Type,
    a: Value,
) -> Value {
    let (ins, to) = (cursor.ins(), clif_type(ty));
    match conversion {
        Conversion::SExt => ins.sextend(to, a),
        Conversion::ZExt => ins.uextend(to, a),
        Conversion::Trunc => ins.ireduce(to, a),
        Conversion::Promote => ins.fpromote(to, a),
        Conversion::Demote => ins.fdemote(to, a),
        Conversion::FromSigned => ins.fcvt_from_sint(to, a),
        Conversion::FromUnsigned => ins.fcvt_from_uint(to, a),
        Conversion::Bitcast => ins.bitcast(to, MemFlagsData::new(), a),
        Conversion::ToSigned if ty.bits() >= 32 => ins.fcvt_to_sint_sat(to, a),
        Conversion::ToUnsigned if ty.bits() >= 32 => ins.fcvt_to_uint_sat(to, a),
        // On x86, Cranelift saturates to 32 and 64 bits only.
        Conversion::ToSigned => {
            let wide = ins.fcvt_to_sint_sat(types::I32, a);
            let [min, max] =
                [ty.signed_min(), ty.signed_max()].map(|bits| constant(cursor, Type::I32, bits));
            let at_least_min = cursor.ins().smax(wide, min);
            let clamped = cursor.ins().smin(at_least_min, max);
            cursor.ins().ireduce(to, clamped)
        }
        Conversion::ToUnsigned => {
            let wide = ins.fcvt_to_uint_sat(types::I32, a);
            let max = constant(cursor, Type::I32, ty.unsigned(-1) as i64);
            let clamped = cursor.ins().umin(wide, max);
            cursor.ins().ireduce(to, clamped)
        }
    }
}
