//! What each operation should give, in plain Rust on the primitive type of each width. Values go in
//! and come out as sign-extended bits.

use tribunal_ir::{BinaryOp, Condition, Conversion, Type, UnaryOp};

/// Evaluates `$body` with `$s` and `$u` naming the signed and unsigned type of an integer type.
macro_rules! with_integer {
    ($ty:expr, |$s:ident, $u:ident| $body:expr) => {
        match $ty {
            Type::I8 => with_integer!(i8, u8, $s, $u, $body),
            Type::I16 => with_integer!(i16, u16, $s, $u, $body),
            Type::I32 => with_integer!(i32, u32, $s, $u, $body),
            _ => with_integer!(i64, u64, $s, $u, $body),
        }
    };
    ($signed:ty, $unsigned:ty, $s:ident, $u:ident, $body:expr) => {{
        type $s = $signed;
        type $u = $unsigned;
        $body
    }};
}

/// Evaluates `$body` with `$f` naming the Rust type of a float type.
macro_rules! with_float {
    ($ty:expr, |$f:ident| $body:expr) => {
        if $ty == Type::F32 {
            type $f = f32;
            $body
        } else {
            type $f = f64;
            $body
        }
    };
}

trait Bits {
    fn read(bits: i64) -> Self;
    fn bits(self) -> i64;
}

impl Bits for f32 {
    fn read(bits: i64) -> Self {
        Self::from_bits(bits as u32)
    }

    fn bits(self) -> i64 {
        (self.to_bits() as i32).into()
    }
}

impl Bits for f64 {
    fn read(bits: i64) -> Self {
        Self::from_bits(bits as u64)
    }

    fn bits(self) -> i64 {
        self.to_bits() as i64
    }
}

pub(crate) fn unary(op: UnaryOp, ty: Type, a: i64) -> i64 {
    if op.is_float() {
        return with_float!(ty, |F| {
            let a = F::read(a);
            Bits::bits(match op {
                UnaryOp::FNeg => -a,
                UnaryOp::FAbs => a.abs(),
                UnaryOp::FSqrt => a.sqrt(),
                UnaryOp::FFloor => a.floor(),
                UnaryOp::FCeil => a.ceil(),
                UnaryOp::FTrunc => a.trunc(),
                UnaryOp::FNearest => a.round_ties_even(),
                _ => unreachable!(),
            })
        });
    }
    with_integer!(ty, |S, U| {
        let a = a as S;
        (match op {
            UnaryOp::Neg => a.wrapping_neg(),
            UnaryOp::Abs => a.wrapping_abs(),
            UnaryOp::Not => !a,
            UnaryOp::Clz => a.leading_zeros() as S,
            UnaryOp::Ctz => a.trailing_zeros() as S,
            UnaryOp::Popcnt => (a as U).count_ones() as S,
            UnaryOp::Bswap => a.swap_bytes(),
            _ => unreachable!(),
        }) as i64
    })
}

/// A divisor is not zero.
pub(crate) fn binary(op: BinaryOp, ty: Type, a: i64, b: i64) -> i64 {
    if op.is_float() {
        return with_float!(ty, |F| {
            let (a, b) = (F::read(a), F::read(b));
            Bits::bits(match op {
                BinaryOp::FAdd => a + b,
                BinaryOp::FSub => a - b,
                BinaryOp::FMul => a * b,
                BinaryOp::FDiv => a / b,
                BinaryOp::FCopysign => a.copysign(b),
                _ if a.is_nan() || b.is_nan() => F::NAN,
                BinaryOp::FMin => {
                    if a < b || a == b && a.is_sign_negative() {
                        a
                    } else {
                        b
                    }
                }
                BinaryOp::FMax => {
                    if a > b || a == b && a.is_sign_positive() {
                        a
                    } else {
                        b
                    }
                }
                _ => unreachable!(),
            })
        });
    }
    with_integer!(ty, |S, U| {
        let (count, ua, ub, a, b) = (b as u32, a as U, b as U, a as S, b as S);
        (match op {
            BinaryOp::Add => a.wrapping_add(b),
            BinaryOp::Sub => a.wrapping_sub(b),
            BinaryOp::Mul => a.wrapping_mul(b),
            BinaryOp::SMulHi => ((a as i128 * b as i128) >> S::BITS) as S,
            BinaryOp::UMulHi => ((ua as u128 * ub as u128) >> S::BITS) as S,
            BinaryOp::SDiv => a.wrapping_div(b),
            BinaryOp::UDiv => (ua / ub) as S,
            BinaryOp::SRem => a.wrapping_rem(b),
            BinaryOp::URem => (ua % ub) as S,
            BinaryOp::And => a & b,
            BinaryOp::Or => a | b,
            BinaryOp::Xor => a ^ b,
            BinaryOp::Shl => a.wrapping_shl(count),
            BinaryOp::SShr => a.wrapping_shr(count),
            BinaryOp::UShr => ua.wrapping_shr(count) as S,
            BinaryOp::Rotl => a.rotate_left(count),
            BinaryOp::Rotr => a.rotate_right(count),
            BinaryOp::SMin => a.min(b),
            BinaryOp::SMax => a.max(b),
            BinaryOp::UMin => ua.min(ub) as S,
            BinaryOp::UMax => ua.max(ub) as S,
            _ => unreachable!(),
        }) as i64
    })
}

pub(crate) fn compare(condition: Condition, ty: Type, a: i64, b: i64) -> bool {
    use Condition::*;
    use std::cmp::Ordering::{Equal, Greater, Less};
    let order = match condition {
        _ if condition.is_float() => with_float!(ty, |F| F::read(a).partial_cmp(&F::read(b))),
        _ => with_integer!(ty, |S, U| match condition {
            ULt | ULe | UGt | UGe => (a as U).partial_cmp(&(b as U)),
            _ => (a as S).partial_cmp(&(b as S)),
        }),
    };
    match condition {
        Eq | FEq => order == Some(Equal),
        Ne | FNe => order != Some(Equal),
        SLt | ULt | FLt => order == Some(Less),
        SGt | UGt | FGt => order == Some(Greater),
        SLe | ULe | FLe => matches!(order, Some(Less | Equal)),
        SGe | UGe | FGe => matches!(order, Some(Greater | Equal)),
    }
}

#[expect(clippy::unnecessary_cast, reason = "only one of the types is `i64`")]
pub(crate) fn convert(conversion: Conversion, from: Type, to: Type, a: i64) -> i64 {
    use Conversion::*;
    match conversion {
        Bitcast => a,
        Promote => f64::from(f32::read(a)).bits(),
        Demote => (f64::read(a) as f32).bits(),
        SExt | ZExt | Trunc => {
            with_integer!(from, |S, U| with_integer!(
                to,
                |ToS, ToU| match conversion {
                    ZExt => a as U as ToU as ToS as i64,
                    _ => a as S as ToS as i64,
                }
            ))
        }
        FromSigned | FromUnsigned => {
            with_integer!(from, |S, U| with_float!(to, |F| match conversion {
                FromSigned => (a as S as F).bits(),
                _ => (a as U as F).bits(),
            }))
        }
        ToSigned | ToUnsigned => {
            with_float!(from, |F| with_integer!(to, |S, U| match conversion {
                ToSigned => F::read(a) as S as i64,
                _ => F::read(a) as U as S as i64,
            }))
        }
    }
}
