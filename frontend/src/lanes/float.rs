//! Operations on one float lane, whose format its width tells.
//!
//! The IR's own operations serve where it has them. [`Unpacked`] does the rest with integers.

use cranelift_codegen::ir::Opcode;
use cranelift_codegen::ir::condcodes::FloatCC;
use tribunal_ir::{BinaryOp, Condition, Conversion, Type, UnaryOp, Value};

use super::Lanes;
use super::emitter::parts;
use super::float_format::Format;
use super::int::Int;
use super::soft_float::Unpacked;

#[derive(Clone, Copy)]
pub(crate) struct Floats {
    /// The `f64` NaN that every computed NaN takes after. With `None` its bits are open.
    pub(crate) nan: Option<u64>,
}

impl Floats {
    pub(crate) fn arithmetic<'e>(self, opcode: Opcode, args: &[Int<'e>]) -> Int<'e> {
        let (x, y) = (args[0], args[args.len() - 1]);
        let format = Format::of_width(x.width());
        let unary = |op| {
            let x = as_float(x);
            let result = args[0].emitter.builder().unary(op, x);
            self.bits_of(args[0], result)
        };
        let binary = |op| {
            let (a, b) = (as_float(x), as_float(y));
            let result = x.emitter.builder().binary(op, a, b);
            self.bits_of(x, result)
        };
        match opcode {
            Opcode::Fneg => x ^ format.sign_mask(),
            Opcode::Fabs => x & format.magnitude_mask(),
            Opcode::Fcopysign => x & format.magnitude_mask() | y & format.sign_mask(),
            _ if float_type(x.width()).is_none() => self.soft_arithmetic(opcode, args),
            Opcode::Fadd => binary(BinaryOp::FAdd),
            Opcode::Fsub => binary(BinaryOp::FSub),
            Opcode::Fmul => binary(BinaryOp::FMul),
            Opcode::Fdiv => binary(BinaryOp::FDiv),
            Opcode::Fmin => binary(BinaryOp::FMin),
            Opcode::Fmax => binary(BinaryOp::FMax),
            Opcode::Sqrt => unary(UnaryOp::FSqrt),
            Opcode::Ceil => unary(UnaryOp::FCeil),
            Opcode::Floor => unary(UnaryOp::FFloor),
            Opcode::Trunc => unary(UnaryOp::FTrunc),
            Opcode::Nearest => unary(UnaryOp::FNearest),
            _ => self.soft_arithmetic(opcode, args),
        }
    }

    pub(crate) fn soft_arithmetic<'e>(self, opcode: Opcode, args: &[Int<'e>]) -> Int<'e> {
        let (first, last) = (args[0], args[args.len() - 1]);
        if matches!(opcode, Opcode::Fmin | Opcode::Fmax) {
            let is_less = rank(first).slt(rank(last));
            let chosen = (is_less.eq(i128::from(opcode == Opcode::Fmin))).select(first, last);
            let nan = self.open_nan(first, first.width());
            return (is_nan(first) | is_nan(last)).select(nan, chosen);
        }
        let operand = |at: usize| Unpacked::new(args[at], 128);
        let x = operand(0);
        let result = match opcode {
            Opcode::Fadd => x.sum(operand(1)),
            Opcode::Fsub => x.sum(operand(1).negated()),
            Opcode::Fmul => x.product(operand(1)),
            Opcode::Fdiv => x.quotient(operand(1)),
            Opcode::Fma if first.width() == 128 => x.wide_product_sum(operand(1), operand(2)),
            Opcode::Fma => x.product(operand(1)).sum(operand(2)),
            Opcode::Sqrt => x.square_root(),
            _ => x.integral(opcode),
        };
        result.pack(self.open_nan(first, first.width()))
    }

    /// An `i8`, 1 or 0.
    pub(crate) fn compare<'e>(self, condition: FloatCC, args: &[Int<'e>]) -> Int<'e> {
        let (x, y) = (args[0], args[1]);
        let holds = |condition| ordered(condition, x, y);
        let unordered = || is_nan(x) | is_nan(y);
        match condition {
            FloatCC::Ordered => unordered() ^ 1,
            FloatCC::Unordered => unordered(),
            FloatCC::Equal => holds(Condition::FEq),
            FloatCC::NotEqual => holds(Condition::FEq) ^ 1,
            FloatCC::OrderedNotEqual => holds(Condition::FLt) | holds(Condition::FGt),
            FloatCC::UnorderedOrEqual => unordered() | holds(Condition::FEq),
            FloatCC::LessThan => holds(Condition::FLt),
            FloatCC::LessThanOrEqual => holds(Condition::FLe),
            FloatCC::GreaterThan => holds(Condition::FGt),
            FloatCC::GreaterThanOrEqual => holds(Condition::FGe),
            FloatCC::UnorderedOrLessThan => unordered() | holds(Condition::FLt),
            FloatCC::UnorderedOrLessThanOrEqual => unordered() | holds(Condition::FLe),
            FloatCC::UnorderedOrGreaterThan => unordered() | holds(Condition::FGt),
            FloatCC::UnorderedOrGreaterThanOrEqual => unordered() | holds(Condition::FGe),
        }
    }

    /// A conversion that cannot trap, to a lane of `width` bits.
    pub(crate) fn convert(self, opcode: Opcode, x: Int<'_>, width: u32) -> Int<'_> {
        use Opcode::*;
        let (e, from) = (x.emitter, x.width());
        let convert = |conversion, to, value| e.builder().convert(conversion, to, value);
        let conversion = match opcode {
            Fpromote => Conversion::Promote,
            Fdemote => Conversion::Demote,
            FcvtFromSint => Conversion::FromSigned,
            FcvtFromUint => Conversion::FromUnsigned,
            FcvtToUintSat => Conversion::ToUnsigned,
            _ => Conversion::ToSigned,
        };
        match (opcode, float_type(from), float_type(width)) {
            (Fpromote | Fdemote, Some(_), Some(to)) => {
                self.bits_of(x, convert(conversion, to, as_float(x)))
            }
            (Fpromote | Fdemote, ..) => {
                Unpacked::new(x, from.max(width).max(64)).pack(self.open_nan(x, width))
            }
            (FcvtFromSint | FcvtFromUint, _, Some(to)) if from <= 64 => {
                self.bits_of(x, convert(conversion, to, x.value()))
            }
            (FcvtFromSint | FcvtFromUint, ..) => {
                Unpacked::of_integer(x, opcode == FcvtFromSint).pack(e.constant(width, 0))
            }
            // The instructions that it is named after give 32 bits, also for a wider lane.
            (X86Cvtt2dq, ..) => {
                let (result, fits) = self.truncate(x, width.min(32), true);
                fits.select(result, result.signed_min()).sext(width)
            }
            (_, Some(_), _) if width <= 64 => {
                e.int(convert(conversion, parts(width)[0], as_float(x)))
            }
            _ => self.truncate(x, width, opcode == FcvtToSintSat).0,
        }
    }

    /// The integer part, saturated and 0 for a NaN, and whether it is exactly the integer part.
    pub(crate) fn truncate(self, x: Int<'_>, width: u32, is_signed: bool) -> (Int<'_>, Int<'_>) {
        Unpacked::new(x, x.width().max(width).max(64)).to_integer(width, is_signed)
    }

    /// A computed NaN of `width` bits, in the function that `neighbour` is in.
    pub(crate) fn open_nan(self, neighbour: Int<'_>, width: u32) -> Int<'_> {
        let e = neighbour.emitter;
        let model = match self.nan {
            Some(bits) => e.word(bits.into()),
            None => {
                let nan = e.builder().float(Type::F64, f64::NAN);
                self.bits_of(neighbour, nan)
            }
        };
        resize_nan(model, width)
    }

    /// The lane that holds a float of the IR.
    pub(crate) fn bits_of(self, neighbour: Int<'_>, float: Value) -> Int<'_> {
        let e = neighbour.emitter;
        let width = e.builder().ty(float).bits();
        let bits = (e.builder()).convert(Conversion::Bitcast, parts(width)[0], float);
        let bits = e.int(bits);
        match self.nan {
            Some(_) => is_nan(bits).select(self.open_nan(neighbour, width), bits),
            None => bits,
        }
    }
}

/// The NaN of `width` bits with the sign of `nan` and the top of its payload.
fn resize_nan(nan: Int<'_>, width: u32) -> Int<'_> {
    let (from, to) = (Format::of_width(nan.width()), Format::of_width(width));
    let fraction = nan & from.fraction_mask();
    let fraction = match to.fraction - from.fraction {
        more @ 0.. => fraction.zext(width) << more,
        fewer => (fraction >> -fewer).zext(width),
    };
    nan.slt(0).zext(width) << -1 | fraction | to.infinity()
}

/// `results`, with NaNs that differ among themselves as a processor's may. Each is the first NaN
/// among its operands, made quiet, or else has a payload that depends on `site`.
pub(crate) fn inherit_nans<'e>(results: &Lanes<'e>, args: &[Lanes<'e>], site: u32) -> Lanes<'e> {
    let lanes = results.iter().enumerate().map(|(index, &result)| {
        let (width, operands) = (result.width(), args.iter().filter_map(|it| it.get(index)));
        let own = result ^ i128::from(site % 512);
        let nan = operands.rfold(own, |nan, &it| {
            is_nan(it).select(resize_nan(it, width), nan)
        });
        is_nan(result).select(nan | Format::of_width(width).nan(), result)
    });
    lanes.collect()
}

fn float_type(width: u32) -> Option<Type> {
    match width {
        32 => Some(Type::F32),
        64 => Some(Type::F64),
        _ => None,
    }
}

fn as_float(lane: Int) -> Value {
    let ty = float_type(lane.width()).expect("the IR has a float of this width");
    (lane.emitter.builder()).convert(Conversion::Bitcast, ty, lane.value())
}

pub(crate) fn is_nan(lane: Int<'_>) -> Int<'_> {
    let format = Format::of_width(lane.width());
    (lane & format.magnitude_mask()).ugt(format.infinity())
}

/// A signed integer that is ordered as the floats are, with -0 just below 0.
fn rank(lane: Int<'_>) -> Int<'_> {
    lane ^ lane.sshr(-1) >> 1
}

/// One of the comparisons that no NaN satisfies.
fn ordered<'e>(condition: Condition, x: Int<'e>, y: Int<'e>) -> Int<'e> {
    if float_type(x.width()).is_some() {
        let (a, b) = (as_float(x), as_float(y));
        let holds = x.emitter.builder().compare(condition, a, b);
        return x.emitter.int(holds);
    }
    let on_integers = match condition {
        Condition::FEq => Condition::Eq,
        Condition::FLt => Condition::SLt,
        Condition::FLe => Condition::SLe,
        Condition::FGt => Condition::SGt,
        _ => Condition::SGe,
    };
    let signed = |lane: Int<'e>| (lane & lane.signed_max()).negate_if(lane.slt(0));
    signed(x).compare(on_integers, signed(y)) & (is_nan(x) | is_nan(y)).eq(0)
}
