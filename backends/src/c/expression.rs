//! A C expression for each arithmetic operation. Assigning it to the result's variable truncates it.
//!
//! The prelude names the signed C types as the IR names its integers, so `({ty})a` reads `a` as signed.

use tribunal_ir::{BinaryOp, Condition, Conversion, Type, UnaryOp, Value};

use super::c_type;

pub(super) fn constant(ty: Type, bits: i64) -> String {
    let unsigned = ty.unsigned(bits);
    let (single, double) = (f32::from_bits(bits as u32), f64::from_bits(unsigned));
    match ty {
        Type::F32 if single.is_normal() => format!("{single:?}f"),
        Type::F64 if double.is_normal() => format!("{double:?}"),
        Type::F32 | Type::F64 => format!("rt_{ty}({unsigned:#x}u)"),
        _ if bits < 0 => format!("{unsigned:#x}u"),
        _ => format!("{unsigned}u"),
    }
}

/// `a` in a type that C does not promote to `int`, where it could overflow.
fn unpromoted(ty: Type, a: Value) -> String {
    let cast = if ty.bits() < 32 { "(u32)" } else { "" };
    format!("{cast}{a}")
}

pub(super) fn unary(op: UnaryOp, ty: Type, a: Value) -> String {
    let (width, unused) = (ty.bits(), 64 - ty.bits());
    let library = |name| format!("{name}{}({a})", if ty == Type::F32 { "f" } else { "" });
    match op {
        UnaryOp::Neg => format!("0u - {a}"),
        UnaryOp::Abs => format!("({ty}){a} < 0 ? 0u - {a} : {a}"),
        UnaryOp::Not => format!("~{a}"),
        UnaryOp::Clz => format!("{a} ? rt_clz({a}) - {unused} : {width}"),
        UnaryOp::Ctz => format!("{a} ? rt_ctz({a}) : {width}"),
        UnaryOp::Popcnt => format!("rt_popcnt({a})"),
        UnaryOp::Bswap => format!("rt_bswap({a}) >> {unused}"),
        UnaryOp::FNeg => format!("-{a}"),
        UnaryOp::FAbs => library("fabs"),
        UnaryOp::FSqrt => library("sqrt"),
        UnaryOp::FFloor => library("floor"),
        UnaryOp::FCeil => library("ceil"),
        UnaryOp::FTrunc => library("trunc"),
        UnaryOp::FNearest => library("rint"),
    }
}

/// The divisor of a division has been checked already.
pub(super) fn binary(op: BinaryOp, ty: Type, a: Value, b: Value) -> String {
    let (width, unsigned, wide) = (ty.bits(), c_type(ty), unpromoted(ty, a));
    let count = format!("({b} & {})", width - 1);
    let rest = format!("((0u - {b}) & {})", width - 1);
    let bits = |value| format!("rt_bits_{ty}({value})");
    // Equal operands differ at most in the sign of zero, which a bitwise operation settles.
    let extreme = |order, tie| {
        let tied = format!("rt_{ty}({} {tie} {})", bits(a), bits(b));
        format!("{a} {order} {b} ? {a} : {b} {order} {a} ? {b} : {a} == {b} ? {tied} : {a} + {b}")
    };
    match op {
        BinaryOp::Add | BinaryOp::FAdd => format!("{a} + {b}"),
        BinaryOp::Sub | BinaryOp::FSub => format!("{a} - {b}"),
        BinaryOp::Mul | BinaryOp::FMul => format!("{wide} * {b}"),
        BinaryOp::UDiv | BinaryOp::FDiv => format!("{a} / {b}"),
        BinaryOp::SMulHi | BinaryOp::UMulHi if ty == Type::I64 => format!("rt_{op}({a}, {b})"),
        BinaryOp::SMulHi => format!("(i64)({ty}){a} * ({ty}){b} >> {width}"),
        BinaryOp::UMulHi => format!("(u64){a} * {b} >> {width}"),
        BinaryOp::SDiv => {
            format!("({ty}){b} == -1 ? 0u - {a} : ({unsigned})(({ty}){a} / ({ty}){b})")
        }
        BinaryOp::SRem => format!("({ty}){b} == -1 ? 0 : ({ty}){a} % ({ty}){b}"),
        BinaryOp::URem => format!("{a} % {b}"),
        BinaryOp::And => format!("{a} & {b}"),
        BinaryOp::Or => format!("{a} | {b}"),
        BinaryOp::Xor => format!("{a} ^ {b}"),
        BinaryOp::Shl => format!("{wide} << {count}"),
        BinaryOp::SShr => format!("({ty}){a} >> {count}"),
        BinaryOp::UShr => format!("{a} >> {count}"),
        BinaryOp::Rotl => format!("{wide} << {count} | {a} >> {rest}"),
        BinaryOp::Rotr => format!("{a} >> {count} | {wide} << {rest}"),
        BinaryOp::SMin => format!("({ty}){a} < ({ty}){b} ? {a} : {b}"),
        BinaryOp::SMax => format!("({ty}){a} > ({ty}){b} ? {a} : {b}"),
        BinaryOp::UMin => format!("{a} < {b} ? {a} : {b}"),
        BinaryOp::UMax => format!("{a} > {b} ? {a} : {b}"),
        BinaryOp::FMin => extreme('<', '|'),
        BinaryOp::FMax => extreme('>', '&'),
        BinaryOp::FCopysign => {
            let (magnitude, sign) = (ty.signed_max(), ty.unsigned(ty.signed_min()));
            let (a, b) = (bits(a), bits(b));
            format!("rt_{ty}(({a} & {magnitude:#x}u) | ({b} & {sign:#x}u))")
        }
    }
}

pub(super) fn compare(condition: Condition, ty: Type, a: Value, b: Value) -> String {
    use Condition::*;
    let operator = match condition {
        Eq | FEq => "==",
        Ne | FNe => "!=",
        SLt | ULt | FLt => "<",
        SLe | ULe | FLe => "<=",
        SGt | UGt | FGt => ">",
        SGe | UGe | FGe => ">=",
    };
    match condition {
        SLt | SLe | SGt | SGe => format!("({ty}){a} {operator} ({ty}){b}"),
        _ => format!("{a} {operator} {b}"),
    }
}

pub(super) fn convert(conversion: Conversion, from: Type, to: Type, a: Value) -> String {
    let target = c_type(to);
    let float = |number: f64| constant(from, from.float_to_bits(number));
    let integer = |bits| constant(to, bits);
    match conversion {
        Conversion::SExt | Conversion::FromSigned => format!("({target})({from}){a}"),
        Conversion::ZExt
        | Conversion::Trunc
        | Conversion::Promote
        | Conversion::Demote
        | Conversion::FromUnsigned => format!("({target}){a}"),
        Conversion::ToSigned => {
            let bound = float(-(to.signed_min() as f64));
            let (least, most) = (integer(to.signed_min()), integer(to.signed_max()));
            format!(
                "{a} >= {bound} ? {most} : {a} > -{bound} ? ({target})({to}){a} : {a} == {a} ? {least} : 0"
            )
        }
        Conversion::ToUnsigned => {
            let (bound, most) = (float(-2.0 * to.signed_min() as f64), integer(-1));
            format!("{a} >= {bound} ? {most} : {a} > 0 ? ({target}){a} : 0")
        }
        Conversion::Bitcast if to.is_float() => format!("rt_{to}({a})"),
        Conversion::Bitcast => format!("rt_bits_{from}({a})"),
    }
}
