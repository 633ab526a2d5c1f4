//! The meaning of each arithmetic operation, on bits in the form that [`Type::wrap`] gives.
//!
//! An `f32` is computed as an `f64` and rounded. That is exact for each operation here, since the
//! wider type has more than twice the precision (Figueroa, "When is double rounding innocuous?").

use crate::{BinaryOp, Condition, Conversion, Trap, Type, UnaryOp};

pub(crate) fn unary(op: UnaryOp, ty: Type, a: i64) -> i64 {
    let unused_bits = 64 - ty.bits();
    let float = |function: fn(f64) -> f64| ty.float_to_bits(function(ty.float_from_bits(a)));
    ty.wrap(match op {
        UnaryOp::Neg => a.wrapping_neg(),
        UnaryOp::Abs => a.wrapping_abs(),
        UnaryOp::Not => !a,
        UnaryOp::Clz => (ty.unsigned(a).leading_zeros() - unused_bits).into(),
        UnaryOp::Ctz => a.trailing_zeros().min(ty.bits()).into(),
        UnaryOp::Popcnt => ty.unsigned(a).count_ones().into(),
        UnaryOp::Bswap => a.swap_bytes() >> unused_bits,
        UnaryOp::FNeg => float(|x| -x),
        UnaryOp::FAbs => float(f64::abs),
        UnaryOp::FSqrt => float(f64::sqrt),
        UnaryOp::FFloor => float(f64::floor),
        UnaryOp::FCeil => float(f64::ceil),
        UnaryOp::FTrunc => float(f64::trunc),
        UnaryOp::FNearest => float(f64::round_ties_even),
    })
}

#[inline(always)]
pub(crate) fn binary(op: BinaryOp, ty: Type, a: i64, b: i64) -> Result<i64, Trap> {
    if op.is_division() && b == 0 {
        return Err(Trap::DivisionByZero);
    }
    let width = ty.bits();
    let count = b as u32 & (width - 1);
    let (ua, ub) = (ty.unsigned(a), ty.unsigned(b));
    let float = |function: fn(f64, f64) -> f64| {
        ty.float_to_bits(function(ty.float_from_bits(a), ty.float_from_bits(b)))
    };
    Ok(ty.wrap(match op {
        BinaryOp::Add => a.wrapping_add(b),
        BinaryOp::Sub => a.wrapping_sub(b),
        BinaryOp::Mul => a.wrapping_mul(b),
        BinaryOp::SMulHi => ((i128::from(a) * i128::from(b)) >> width) as i64,
        BinaryOp::UMulHi => ((u128::from(ua) * u128::from(ub)) >> width) as i64,
        BinaryOp::SDiv => a.wrapping_div(b),
        BinaryOp::UDiv => (ua / ub) as i64,
        BinaryOp::SRem => a.wrapping_rem(b),
        BinaryOp::URem => (ua % ub) as i64,
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Shl => a << count,
        BinaryOp::SShr => a >> count,
        BinaryOp::UShr => (ua >> count) as i64,
        BinaryOp::Rotl => (ua << count | ua.unbounded_shr(width - count)) as i64,
        BinaryOp::Rotr => (ua >> count | ua.unbounded_shl(width - count)) as i64,
        BinaryOp::SMin => a.min(b),
        BinaryOp::SMax => a.max(b),
        BinaryOp::UMin => ua.min(ub) as i64,
        BinaryOp::UMax => ua.max(ub) as i64,
        BinaryOp::FAdd => float(|x, y| x + y),
        BinaryOp::FSub => float(|x, y| x - y),
        BinaryOp::FMul => float(|x, y| x * y),
        BinaryOp::FDiv => float(|x, y| x / y),
        BinaryOp::FMin => float(minimum),
        BinaryOp::FMax => float(|x, y| -minimum(-x, -y)),
        BinaryOp::FCopysign => a & ty.signed_max() | b & ty.signed_min(),
    }))
}

fn minimum(x: f64, y: f64) -> f64 {
    if x.is_nan() || y.is_nan() {
        f64::NAN
    } else {
        std::cmp::min_by(x, y, f64::total_cmp)
    }
}

#[inline(always)]
pub(crate) fn compare(condition: Condition, ty: Type, a: i64, b: i64) -> bool {
    let float = |bits| ty.float_from_bits(bits);
    match condition {
        Condition::Eq => a == b,
        Condition::Ne => a != b,
        Condition::SLt => a < b,
        Condition::SLe => a <= b,
        Condition::SGt => a > b,
        Condition::SGe => a >= b,
        Condition::ULt => (a as u64) < b as u64,
        Condition::ULe => a as u64 <= b as u64,
        Condition::UGt => a as u64 > b as u64,
        Condition::UGe => a as u64 >= b as u64,
        Condition::FEq => float(a) == float(b),
        Condition::FNe => float(a) != float(b),
        Condition::FLt => float(a) < float(b),
        Condition::FLe => float(a) <= float(b),
        Condition::FGt => float(a) > float(b),
        Condition::FGe => float(a) >= float(b),
    }
}

pub(crate) fn convert(conversion: Conversion, from: Type, to: Type, a: i64) -> i64 {
    let (unsigned, float) = (from.unsigned(a), from.float_from_bits(a));
    to.wrap(match conversion {
        Conversion::SExt | Conversion::Trunc | Conversion::Bitcast => a,
        Conversion::ZExt => unsigned as i64,
        Conversion::Promote | Conversion::Demote => to.float_to_bits(float),
        // A 64-bit integer would be rounded twice on a way through f64.
        Conversion::FromSigned if to == Type::F32 => (a as f32).to_bits().into(),
        Conversion::FromUnsigned if to == Type::F32 => (unsigned as f32).to_bits().into(),
        Conversion::FromSigned => to.float_to_bits(a as f64),
        Conversion::FromUnsigned => to.float_to_bits(unsigned as f64),
        Conversion::ToSigned => (float as i64).clamp(to.signed_min(), to.signed_max()),
        Conversion::ToUnsigned => (float as u64).min(to.unsigned(-1)) as i64,
    })
}
