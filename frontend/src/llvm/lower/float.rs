//! Operations on float lanes.
//!
//! A signalling NaN may or may not be made quiet, so all that is computed from one is open. Any other
//! NaN is then known to be quiet, and only its bits are open.

use cranelift_codegen::ir::Opcode;
use cranelift_codegen::ir::condcodes::FloatCC;
use tribunal_ir::{BinaryOp, Builtin, Conversion, Type};

use super::lane::Lane;
use crate::lanes::float::{Floats, is_nan};
use crate::lanes::float_format::Format;
use crate::lanes::int::Int;
use crate::llvm::{Flag, Scalar};

pub(in crate::llvm) const FLOATS: Floats = Floats {
    nan: Some(0x7ff8 << 48),
};

/// The bits of a result. `name` lacks any `llvm.`. `compute` is how the operations of CLIF are done.
pub(in crate::llvm) fn value<'e>(
    name: &str,
    args: &[Int<'e>],
    compute: &impl Fn(Opcode, &[Int<'e>]) -> Int<'e>,
) -> Int<'e> {
    let (x, y) = (args[0], args[args.len() - 1]);
    let opcode = match name {
        "fneg" => Opcode::Fneg,
        "fabs" => Opcode::Fabs,
        "copysign" => Opcode::Fcopysign,
        "fadd" => Opcode::Fadd,
        "fsub" => Opcode::Fsub,
        "fmul" => Opcode::Fmul,
        "fdiv" => Opcode::Fdiv,
        "sqrt" => Opcode::Sqrt,
        "fma" | "fmuladd" => Opcode::Fma,
        "floor" => Opcode::Floor,
        "ceil" => Opcode::Ceil,
        "trunc" => Opcode::Trunc,
        "roundeven" | "rint" | "nearbyint" => Opcode::Nearest,
        "minimum" => Opcode::Fmin,
        "maximum" => Opcode::Fmax,
        "minnum" | "minimumnum" | "maxnum" | "maximumnum" => {
            let opcode = if name.starts_with("min") {
                Opcode::Fmin
            } else {
                Opcode::Fmax
            };
            return compute(opcode, &[is_nan(x).select(y, x), is_nan(y).select(x, y)]);
        }
        "round" => {
            // Adding the float just below one half reaches the next whole number exactly from a tie on.
            let format = Format::of_width(x.width());
            let nearly_half =
                x & format.sign_mask() | (((format.bias() - 1) << format.fraction) - 1);
            return compute(
                Opcode::Trunc,
                &[FLOATS.arithmetic(Opcode::Fadd, &[x, nearly_half])],
            );
        }
        _ => return remainder(x, y),
    };
    compute(opcode, args)
}

/// It is exact, so a wider format gives the same.
fn remainder<'e>(x: Int<'e>, y: Int<'e>) -> Int<'e> {
    let e = x.emitter;
    let wide = [x, y].map(|it| resized(it, 64)).map(|it| {
        e.builder()
            .convert(Conversion::Bitcast, Type::F64, it.value())
    });
    let result = e
        .builder()
        .call_builtin(Builtin::Fmod, &wide)
        .expect("it has a result");
    resized(FLOATS.bits_of(x, result), x.width())
}

pub(in crate::llvm) fn resized(x: Int<'_>, width: u32) -> Int<'_> {
    match width.cmp(&x.width()) {
        std::cmp::Ordering::Less => FLOATS.convert(Opcode::Fdemote, x, width),
        std::cmp::Ordering::Equal => x,
        std::cmp::Ordering::Greater => FLOATS.convert(Opcode::Fpromote, x, width),
    }
}

pub(super) fn is_signalling(x: Lane<'_>) -> Int<'_> {
    is_nan(x.bits) & (x.bits & Format::of_width(x.width()).quiet_bit()).eq(0)
}

/// The lane with the `bits` of an operation on `args`.
pub(super) fn result<'e>(name: &str, args: &[Lane<'e>], bits: Int<'e>) -> Lane<'e> {
    let (x, y) = (args[0], args[args.len() - 1]);
    let result = args.iter().fold(x.with(bits), |result, &it| {
        result.open_if(it.is_open | is_signalling(it))
    });
    match name {
        "copysign" => result.open_if(is_nan(y.bits)),
        // Some versions let either of two zeros be the lesser.
        "minnum" | "maxnum" => result.open_if(((x.bits | y.bits) << 1).eq(0) & x.bits.ne(y.bits)),
        _ => result,
    }
}

/// `result`, which is open if it or one of `args` breaks `nnan` or `ninf`.
pub(super) fn promised<'e>(flags: &[Flag], args: &[Lane<'e>], result: Lane<'e>) -> Lane<'e> {
    let floats = args
        .iter()
        .chain([&result])
        .filter(|it| it.scalar.is_float());
    floats
        .flat_map(|lane| flags.iter().map(move |flag| (lane, flag)))
        .fold(result, |result, (lane, flag)| {
            let format = Format::of_width(lane.width());
            match flag {
                Flag::Nnan => result.open_if(is_nan(lane.bits)),
                Flag::Ninf => {
                    result.open_if((lane.bits & format.magnitude_mask()).eq(format.infinity()))
                }
                _ => result,
            }
        })
}

pub(super) fn compare<'e>(predicate: &str, x: Lane<'e>, y: Lane<'e>) -> Lane<'e> {
    let holds = |condition| FLOATS.compare(condition, &[x.bits, y.bits]);
    let bit = match predicate {
        "true" | "false" => x.is_open.like((predicate == "true").into()),
        "ord" => holds(FloatCC::Ordered),
        "uno" => holds(FloatCC::Unordered),
        "oeq" => holds(FloatCC::Equal),
        "one" => holds(FloatCC::OrderedNotEqual),
        "olt" => holds(FloatCC::LessThan),
        "ole" => holds(FloatCC::LessThanOrEqual),
        "ogt" => holds(FloatCC::GreaterThan),
        "oge" => holds(FloatCC::GreaterThanOrEqual),
        "ueq" => holds(FloatCC::UnorderedOrEqual),
        "une" => holds(FloatCC::NotEqual),
        "ult" => holds(FloatCC::UnorderedOrLessThan),
        "ule" => holds(FloatCC::UnorderedOrLessThanOrEqual),
        "ugt" => holds(FloatCC::UnorderedOrGreaterThan),
        _ => holds(FloatCC::UnorderedOrGreaterThanOrEqual),
    };
    x.becoming(Scalar::Int(1), bit).open_if(y.is_open)
}

/// `fptosi`, `fptoui`, and their saturating forms. The integer has at most 128 bits.
pub(super) fn to_integer<'e>(name: &str, x: Lane<'e>, to: Scalar) -> Lane<'e> {
    let is_signed = name.starts_with("fptosi");
    let (whole, fits) = FLOATS.truncate(x.bits, to.container(), is_signed);
    let padding = i128::from(to.container() - to.bits());
    let clamped = match is_signed {
        true => whole
            .smin(whole.signed_max() >> padding)
            .smax(whole.signed_min().sshr(padding)),
        false => whole.binary(BinaryOp::UMin, whole.like(-1) >> padding),
    };
    match name.ends_with(".sat") {
        true => x.becoming(to, clamped),
        false => x
            .becoming(to, clamped)
            .open_if(fits ^ 1 | clamped.ne(whole)),
    }
}

pub(in crate::llvm) fn of_integer(x: Int<'_>, is_signed: bool, width: u32) -> Int<'_> {
    FLOATS.convert(
        if is_signed {
            Opcode::FcvtFromSint
        } else {
            Opcode::FcvtFromUint
        },
        x,
        width,
    )
}
