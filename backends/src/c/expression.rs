//! A C expression for each arithmetic operation, with the guards that it is asked for.
//!
//! Only unsigned arithmetic wraps, so that is what an operation uses where it may overflow.

use tribunal_ir::{BinaryOp, Condition, Conversion, Inst, Type, UnaryOp};

use super::operand::Sign::{Either, Signed, Unsigned};
use super::operand::{Operand, Sign};
use crate::profile::Guards;

/// Whether the expression for `inst` has an operand more than once.
pub(super) fn repeats_an_operand(inst: &Inst, guards: Guards) -> bool {
    use BinaryOp::*;
    match *inst {
        Inst::Unary(UnaryOp::Abs, _) => true,
        Inst::Unary(UnaryOp::Clz | UnaryOp::Ctz, _) => guards.zero,
        Inst::Binary(Rotl | Rotr | SMin | SMax | UMin | UMax | FMin | FMax, ..) => true,
        Inst::Binary(SDiv | SRem, ..) => guards.zero || guards.range,
        Inst::Binary(UDiv | URem, ..) => guards.zero,
        Inst::Convert(Conversion::ToSigned | Conversion::ToUnsigned, _) => guards.range,
        _ => false,
    }
}

/// Unsigned arithmetic, cut to `ty` where C has promoted it.
fn wrapped(text: String, ty: Type) -> Operand {
    let result = Operand::compound(text, ty, Unsigned);
    if ty.bits() < 32 {
        result.cast(ty, Unsigned)
    } else {
        result
    }
}

/// `a` in a type that C does not promote to `int`, where it could overflow.
fn unpromoted(a: &Operand) -> Operand {
    match a.ty.bits() < 32 {
        true => a.unsigned().cast(Type::I32, Unsigned),
        false => a.unsigned(),
    }
}

fn float_suffix(ty: Type) -> &'static str {
    if ty == Type::F32 { "f" } else { "" }
}

pub(super) fn unary(op: UnaryOp, a: &Operand, guards: Guards) -> Operand {
    let (ty, s, u) = (a.ty, a.signed(), a.unsigned());
    let (width, unused) = (ty.bits(), 64 - ty.bits());
    let library = |name| {
        Operand::primary(
            format!("{name}{}({})", float_suffix(ty), a.text),
            ty,
            Signed,
        )
    };
    let cut = |text| Operand::compound(text, ty, Unsigned).cast(ty, Unsigned);
    let count = |text| {
        cut(if guards.zero {
            format!("{u} ? {text} : {width}")
        } else {
            text
        })
    };
    match op {
        UnaryOp::Neg if guards.range => wrapped(format!("0u - {u}"), ty),
        UnaryOp::Neg | UnaryOp::FNeg => s.negated(),
        UnaryOp::Abs if guards.range => wrapped(format!("{s} < 0 ? 0u - {u} : {u}"), ty),
        UnaryOp::Abs => Operand::compound(format!("{s} < 0 ? {} : {s}", s.negated()), ty, Signed),
        UnaryOp::Not if a.sign == Unsigned => wrapped(format!("~{a}"), ty),
        UnaryOp::Not => Operand::primary(format!("~{a}"), ty, Signed),
        UnaryOp::Clz => count(format!("rt_clz({}) - {unused}", u.text)),
        UnaryOp::Ctz => count(format!("rt_ctz({})", u.text)),
        UnaryOp::Popcnt => cut(format!("rt_popcnt({})", u.text)),
        UnaryOp::Bswap => cut(format!("rt_bswap({}) >> {unused}", u.text)),
        UnaryOp::FAbs => library("fabs"),
        UnaryOp::FSqrt => library("sqrt"),
        UnaryOp::FFloor => library("floor"),
        UnaryOp::FCeil => library("ceil"),
        UnaryOp::FTrunc => library("trunc"),
        UnaryOp::FNearest => library("rint"),
    }
}

/// The divisor of a division has been checked already.
pub(super) fn binary(
    op: BinaryOp,
    a: &Operand,
    b: &Operand,
    guards: Guards,
    is_gnu: bool,
) -> Operand {
    use BinaryOp::*;
    let (ty, width) = (a.ty, a.ty.bits());
    let (sa, sb, ua, ub) = (a.signed(), b.signed(), a.unsigned(), b.unsigned());
    let signed = |text| Operand::compound(text, ty, Signed);
    let unsigned = |text| Operand::compound(text, ty, Unsigned);
    let arithmetic = |operator| match guards.range {
        true if op == Mul => wrapped(format!("{} * {ub}", unpromoted(a)), ty),
        true => wrapped(format!("{ua} {operator} {ub}"), ty),
        false => signed(format!("{sa} {operator} {sb}")),
    };
    let bitwise = |operator| {
        let (a, b, sign) = Operand::with_common_sign(a, b);
        Operand::compound(format!("{a} {operator} {b}"), ty, sign)
    };
    match op {
        Add => arithmetic('+'),
        Sub => arithmetic('-'),
        Mul => arithmetic('*'),
        SMulHi | UMulHi if ty == Type::I64 => {
            Operand::primary(format!("rt_{op}({}, {})", a.text, b.text), ty, Unsigned)
        }
        SMulHi => signed(format!("(i64){sa} * {sb} >> {width}")).cast(ty, Signed),
        UMulHi => unsigned(format!("(u64){ua} * {ub} >> {width}")).cast(ty, Unsigned),
        SDiv if guards.range => {
            let quotient = signed(format!("{sa} / {sb}")).unsigned();
            wrapped(format!("{sb} == -1 ? 0u - {ua} : {quotient}"), ty)
        }
        SRem if guards.range => signed(format!("{sb} == -1 ? 0 : {sa} % {sb}")),
        SDiv => signed(format!("{sa} / {sb}")),
        SRem => signed(format!("{sa} % {sb}")),
        UDiv => unsigned(format!("{ua} / {ub}")),
        URem => unsigned(format!("{ua} % {ub}")),
        And => bitwise('&'),
        Or => bitwise('|'),
        Xor => bitwise('^'),
        Shl | SShr | UShr | Rotl | Rotr => shift(op, a, b, guards),
        SMin => signed(format!("{sa} < {sb} ? {sa} : {sb}")),
        SMax => signed(format!("{sa} > {sb} ? {sa} : {sb}")),
        UMin => unsigned(format!("{ua} < {ub} ? {ua} : {ub}")),
        UMax => unsigned(format!("{ua} > {ub} ? {ua} : {ub}")),
        FAdd => signed(format!("{a} + {b}")),
        FSub => signed(format!("{a} - {b}")),
        FMul => signed(format!("{a} * {b}")),
        FDiv => signed(format!("{a} / {b}")),
        FMin => float_min_max(['<', '|'], a, b, guards),
        FMax => float_min_max(['>', '&'], a, b, guards),
        FCopysign if is_gnu => {
            let call = format!(
                "__builtin_copysign{}({}, {})",
                float_suffix(ty),
                a.text,
                b.text
            );
            Operand::primary(call, ty, Signed)
        }
        FCopysign => {
            let (magnitude, sign) = (ty.signed_max(), ty.unsigned(ty.signed_min()));
            let (a, b) = (bits(a), bits(b));
            Operand::primary(
                format!("rt_{ty}(({a} & {magnitude:#x}u) | ({b} & {sign:#x}u))"),
                ty,
                Signed,
            )
        }
    }
}

fn bits(float: &Operand) -> String {
    format!("rt_bits_{}({})", float.ty, float.text)
}

fn shift(op: BinaryOp, a: &Operand, b: &Operand, guards: Guards) -> Operand {
    let (ty, mask) = (a.ty, i64::from(a.ty.bits() - 1));
    let (s, u, wide) = (a.signed(), a.unsigned(), unpromoted(a));
    let (count, rest) = match b.constant {
        Some(bits) => (
            (bits & mask).to_string(),
            (bits.wrapping_neg() & mask).to_string(),
        ),
        None => (
            if guards.count {
                format!("({b} & {mask})")
            } else {
                b.to_string()
            },
            format!("((0u - {}) & {mask})", b.unsigned()),
        ),
    };
    match op {
        BinaryOp::Shl if guards.range => wrapped(format!("{wide} << {count}"), ty),
        BinaryOp::Shl => Operand::compound(format!("{s} << {count}"), ty, Signed),
        BinaryOp::SShr => Operand::compound(format!("{s} >> {count}"), ty, Signed),
        BinaryOp::UShr => Operand::compound(format!("{u} >> {count}"), ty, Unsigned),
        BinaryOp::Rotl => wrapped(format!("{wide} << {count} | {u} >> {rest}"), ty),
        _ => wrapped(format!("{u} >> {count} | {wide} << {rest}"), ty),
    }
}

/// Equal operands differ at most in the sign of zero, which the bitwise operator `tie` settles.
fn float_min_max([order, tie]: [char; 2], a: &Operand, b: &Operand, guards: Guards) -> Operand {
    let tied = format!("rt_{}({} {tie} {})", a.ty, bits(a), bits(b));
    let otherwise = match guards.range {
        true => format!("{b} {order} {a} ? {b} : {a} == {b} ? {tied} : {a} + {b}"),
        false => b.to_string(),
    };
    Operand::compound(format!("{a} {order} {b} ? {a} : {otherwise}"), a.ty, Signed)
}

/// With `simplifies`, a test of another comparison is that comparison or its opposite.
pub(super) fn compare(condition: Condition, a: &Operand, b: &Operand, simplifies: bool) -> Operand {
    use Condition::*;
    match (condition, b.constant) {
        _ if !simplifies || a.sign != Either => {}
        (Ne, Some(0)) | (Eq, Some(1)) => return a.clone(),
        (Eq, Some(0)) | (Ne, Some(1)) => return a.inverted(),
        _ => {}
    }
    let sign = match condition {
        Eq | Ne => Operand::with_common_sign(a, b).2,
        _ if condition.is_unsigned() => Unsigned,
        _ => Signed,
    };
    let text = |condition| {
        let operator = match condition {
            Eq | FEq => "==",
            Ne | FNe => "!=",
            SLt | ULt | FLt => "<",
            SLe | ULe | FLe => "<=",
            SGt | UGt | FGt => ">",
            SGe | UGe | FGe => ">=",
        };
        format!("{} {operator} {}", a.with_sign(sign), b.with_sign(sign))
    };
    let mut result = Operand::compound(text(condition), Type::I8, Either);
    result.opposite = condition.negated().filter(|_| simplifies).map(text);
    result
}

pub(super) fn select(condition: &Operand, a: &Operand, b: &Operand) -> Operand {
    let (a, b, sign) = Operand::with_common_sign(a, b);
    Operand::compound(format!("{condition} ? {a} : {b}"), a.ty, sign)
}

/// `cast`, behind those of the `arms` that are needed.
fn saturated(arms: [(bool, String); 3], cast: Operand) -> Operand {
    let needed = arms.into_iter().filter(|&(is_needed, _)| is_needed);
    let text = String::from_iter(needed.map(|(_, arm)| arm)) + &cast.text;
    Operand::compound(text, cast.ty, cast.sign)
}

/// `sign` is the one to give an integer that could have either.
pub(super) fn convert(
    conversion: Conversion,
    a: &Operand,
    (to, sign): (Type, Sign),
    guards: Guards,
) -> Operand {
    let from = a.ty;
    let float = |number: f64| Operand::constant(from, from.float_to_bits(number), Signed, false);
    match conversion {
        Conversion::SExt | Conversion::FromSigned => a.signed().cast(to, sign),
        Conversion::ZExt | Conversion::FromUnsigned => a.unsigned().cast(to, sign),
        Conversion::Trunc | Conversion::Promote | Conversion::Demote => a.cast(to, sign),
        Conversion::ToSigned if guards.range => {
            let bound = float(-(to.signed_min() as f64));
            let [least, most] =
                [to.signed_min(), to.signed_max()].map(|it| Operand::integer(to, it, Signed));
            let arms = [
                (guards.too_high, format!("{a} >= {bound} ? {most} : ")),
                (guards.too_low, format!("{a} < -{bound} ? {least} : ")),
                (guards.nan, format!("{a} != {a} ? 0 : ")),
            ];
            saturated(arms, a.cast(to, Signed))
        }
        Conversion::ToUnsigned if guards.range => {
            let bound = float(-2.0 * to.signed_min() as f64);
            let most = Operand::integer(to, -1, Unsigned);
            let arms = [
                (guards.too_high, format!("{a} >= {bound} ? {most} : ")),
                (guards.too_low, format!("{a} < 0 ? 0 : ")),
                (guards.nan, format!("{a} != {a} ? 0 : ")),
            ];
            saturated(arms, a.cast(to, Unsigned))
        }
        Conversion::ToSigned => a.cast(to, Signed),
        Conversion::ToUnsigned => a.cast(to, Unsigned),
        Conversion::Bitcast if to.is_float() => {
            Operand::primary(format!("rt_{to}({})", a.text), to, Signed)
        }
        Conversion::Bitcast => Operand::primary(bits(a), to, Unsigned),
    }
}
