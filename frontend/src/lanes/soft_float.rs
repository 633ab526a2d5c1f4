//! IEEE 754 arithmetic in integers, for what the IR lacks: `fma`, `f16`, `f128`, and conversions
//! of `i128`.
//!
//! An operation works on exact numbers, and [`Unpacked::pack`] rounds once at the end. Where bits
//! have to be dropped sooner, a *sticky* lowest bit records that they were not all zero.

use cranelift_codegen::ir::Opcode;
use tribunal_ir::{BinaryOp, UnaryOp};

use super::float::is_nan;
use super::float_format::Format;
use super::int::Int;

/// The bits of a quotient or a root that are worked out: an `f128`'s 113, and some to round by.
const DIGITS: i128 = 120;

/// An exponent so low that a zero which has it never outweighs another term.
const ZERO_EXPONENT: i128 = -(1 << 20);

/// The number `significand * 2^exponent` with a sign, unless a flag says otherwise.
#[derive(Clone, Copy)]
pub(crate) struct Unpacked<'e> {
    is_negative: Int<'e>,
    /// A NaN may also have `is_infinite` set.
    is_nan: Int<'e>,
    is_infinite: Int<'e>,
    /// Of 64 or 128 bits. Arithmetic needs 128.
    significand: Int<'e>,
    /// An `i64`.
    exponent: Int<'e>,
}

impl<'e> Unpacked<'e> {
    pub(crate) fn new(lane: Int<'e>, significand_width: u32) -> Self {
        let format = Format::of_width(lane.width());
        let magnitude = lane & format.magnitude_mask();
        let biased = (magnitude >> format.fraction).zext(64);
        let fraction = (lane & format.fraction_mask()).zext(significand_width);
        Self {
            is_negative: lane.slt(0),
            is_nan: is_nan(lane),
            is_infinite: magnitude.eq(format.infinity()),
            significand: biased.select(fraction | 1 << format.fraction, fraction),
            exponent: biased.smax(1) - (format.bias() + format.fraction),
        }
    }

    pub(crate) fn of_integer(x: Int<'e>, is_signed: bool) -> Self {
        let no = x.emitter.constant(8, 0);
        let is_negative = if is_signed { x.slt(0) } else { no };
        Self {
            is_negative,
            is_nan: no,
            is_infinite: no,
            significand: x.negate_if(is_negative).zext(128),
            exponent: x.emitter.word(0),
        }
    }

    fn is_zero(self) -> Int<'e> {
        self.significand.eq(0)
    }

    /// The same number, with `headroom` zeros above the leading bit. It must have that many.
    fn normalised(self, headroom: i128) -> Self {
        let shift = self.significand.clz().zext(64) - headroom;
        Self {
            significand: self.significand << shift,
            exponent: (self.significand).select(self.exponent - shift, ZERO_EXPONENT),
            ..self
        }
    }

    /// The nearest float of the format of `nan`, with ties to even.
    pub(crate) fn pack(self, nan: Int<'e>) -> Int<'e> {
        let format = Format::of_width(nan.width());
        let (number, top) = (self.normalised(0), i128::from(self.significand.width()) - 1);
        let biased = number.exponent + (top + format.bias());
        // A subnormal keeps fewer bits. Two more than are kept decide the rounding.
        let dropped = biased.smax(1) - biased + (top - format.fraction - 2);
        let quarters = shift_right_sticky(number.significand, dropped).zext(format.width);
        // The leading bit adds 1 to the exponent's field, as does a carry from rounding.
        let field = (biased.smax(1) - 1).zext(format.width) << format.fraction;
        let finite = field + (quarters >> 2) + rounds_up(quarters).zext(format.width);
        let is_infinite = self.is_infinite | biased.sgt(2 * format.bias());
        let magnitude = is_infinite.select(nan.like(format.infinity()), finite);
        let sign = self.is_negative.zext(format.width) << -1;
        self.is_nan.select(nan, sign | magnitude)
    }

    /// The integer part, saturated and 0 for a NaN, and whether that is the true integer part.
    pub(crate) fn to_integer(self, width: u32, is_signed: bool) -> (Int<'e>, Int<'e>) {
        let (significand, exponent) = (self.significand, self.exponent);
        let whole = shift_right_sticky(significand << 1, -exponent) >> 1;
        let magnitude = exponent.slt(0).select(whole, significand << exponent);
        let all_ones = (u128::MAX >> (128 - width)) as i128;
        let limit = match is_signed {
            true => self.is_negative.zext(magnitude.width()) + (i128::MAX >> (128 - width)),
            false => self.is_negative.select(magnitude.like(0), all_ones),
        };
        let is_huge = self.is_infinite | exponent.sgt(significand.clz().zext(64));
        let fits = (self.is_nan | is_huge | magnitude.ugt(limit)).eq(0);
        let result = fits.select(magnitude, limit).negate_if(self.is_negative);
        (self.is_nan.eq(0).select(result.zext(width), 0), fits)
    }

    pub(crate) fn negated(self) -> Self {
        Self {
            is_negative: self.is_negative ^ 1,
            ..self
        }
    }

    /// Each term has at most 113 significant bits, so alignment drops some only where the terms are
    /// too far apart to cancel.
    pub(crate) fn sum(self, other: Self) -> Self {
        let (a, b) = (self.normalised(2), other.normalised(2));
        let exponent = a.exponent.smax(b.exponent);
        let term = |it: Self| {
            shift_right_sticky(it.significand, exponent - it.exponent).negate_if(it.is_negative)
        };
        let sum = term(a) + term(b);
        let sign = sum.select(sum.slt(0), a.is_negative & b.is_negative);
        let infinities_cancel = a.is_infinite & b.is_infinite & (a.is_negative ^ b.is_negative);
        Self {
            is_negative: (a.is_infinite)
                .select(a.is_negative, b.is_infinite.select(b.is_negative, sign)),
            is_nan: a.is_nan | b.is_nan | infinities_cancel,
            is_infinite: a.is_infinite | b.is_infinite,
            significand: sum.unary(UnaryOp::Abs),
            exponent,
        }
    }

    /// Exact for formats of up to 64 bits, and with room for [`sum`](Self::sum).
    pub(crate) fn product(self, other: Self) -> Self {
        let (a, b) = (self.normalised(1), other.normalised(1));
        let high = a.significand.binary(BinaryOp::UMulHi, b.significand);
        let is_invalid = a.is_infinite & b.is_zero() | a.is_zero() & b.is_infinite;
        Self {
            is_negative: a.is_negative ^ b.is_negative,
            is_nan: a.is_nan | b.is_nan | is_invalid,
            is_infinite: a.is_infinite | b.is_infinite,
            significand: sticky(high, a.significand * b.significand),
            exponent: a.exponent + b.exponent + 128,
        }
    }

    /// `self * other + addend` for `f128`, whose exact product takes twice 128 bits.
    pub(crate) fn wide_product_sum(self, other: Self, addend: Self) -> Self {
        let (a, b) = (self.normalised(2), other.normalised(2));
        let (c, zero) = (addend.normalised(4), a.significand.like(0));
        let product = Wide {
            low: a.significand * b.significand,
            high: a.significand.binary(BinaryOp::UMulHi, b.significand),
        };
        let last = Wide {
            low: zero,
            high: c.significand,
        };
        // Exponents are those of the high halves.
        let product_exponent = a.exponent + b.exponent + 128;
        let exponent = product_exponent.smax(c.exponent);
        let product = product.shift_right_sticky(exponent - product_exponent);
        let last = last.shift_right_sticky(exponent - c.exponent);
        let sum =
            (product.negate_if(a.is_negative ^ b.is_negative)).sum(last.negate_if(c.is_negative));
        let Wide { low, high } = sum.negate_if(sum.high.slt(0));
        let shift = high.clz().zext(64);
        let leading = sticky(high << shift | low >> 1 >> !shift, low << shift);

        // The rounded product is enough to tell a NaN, an infinity and the sign of a zero.
        let rough = self.product(other).sum(addend);
        let is_special = rough.is_infinite | (high | low).eq(0);
        Self {
            is_negative: is_special.select(rough.is_negative, sum.high.slt(0)),
            significand: high.select(leading, low),
            exponent: exponent - shift,
            ..rough
        }
    }

    pub(crate) fn quotient(self, other: Self) -> Self {
        let (a, b) = (self.normalised(2), other.normalised(2));
        let (e, divisor) = (a.exponent.emitter, b.significand);
        let step = |[left, quotient, remainder]: [Int<'e>; 3]| {
            let fits = remainder.uge(divisor);
            let remainder = remainder - fits.select(divisor, 0);
            [
                left - 1,
                quotient + quotient + fits.zext(128),
                remainder + remainder,
            ]
        };
        let start = [e.word(DIGITS), divisor.like(0), a.significand];
        let [_, quotient, remainder] = e.iterate(start, |[left, ..]| left, step);
        let is_invalid = a.is_infinite & b.is_infinite | a.is_zero() & b.is_zero();
        Self {
            is_negative: a.is_negative ^ b.is_negative,
            is_nan: a.is_nan | b.is_nan | is_invalid,
            is_infinite: a.is_infinite | b.is_zero(),
            significand: b.is_infinite.eq(0).select(sticky(quotient, remainder), 0),
            exponent: a.exponent - b.exponent - (DIGITS - 1),
        }
    }

    /// Digit by digit: each two bits of the radicand give one of the root.
    pub(crate) fn square_root(self) -> Self {
        let number = self.normalised(1);
        let (e, odd) = (number.exponent.emitter, number.exponent & 1);
        let step = |[left, radicand, root, remainder]: [Int<'e>; 4]| {
            let (remainder, trial) = (remainder << 2 | radicand >> 126, root << 2 | 1);
            let fits = remainder.uge(trial);
            let root = root + root + fits.zext(128);
            [
                left - 1,
                radicand << 2,
                root,
                remainder - fits.select(trial, 0),
            ]
        };
        let zero = e.constant(128, 0);
        let start = [e.word(DIGITS), number.significand << odd, zero, zero];
        let [_, _, root, remainder] = e.iterate(start, |[left, ..]| left, step);
        Self {
            is_nan: self.is_nan | self.is_negative & self.significand.ne(0),
            significand: sticky(root, remainder),
            exponent: number.exponent.sshr(1) - (DIGITS - 64),
            ..self
        }
    }

    /// `ceil`, `floor`, `trunc` or `nearest`.
    pub(crate) fn integral(self, opcode: Opcode) -> Self {
        let quarters = shift_right_sticky(self.significand << 2, (-self.exponent).smax(0));
        let is_inexact = (quarters & 3).ne(0);
        let away_from_zero = match opcode {
            Opcode::Ceil => is_inexact & (self.is_negative ^ 1),
            Opcode::Floor => is_inexact & self.is_negative,
            Opcode::Nearest => rounds_up(quarters),
            _ => is_inexact.like(0),
        };
        Self {
            significand: (quarters >> 2) + away_from_zero.zext(128),
            exponent: self.exponent.smax(0),
            ..self
        }
    }
}

/// An integer of 256 bits.
#[derive(Clone, Copy)]
struct Wide<'e> {
    low: Int<'e>,
    high: Int<'e>,
}

impl<'e> Wide<'e> {
    fn sum(self, other: Self) -> Self {
        let low = self.low + other.low;
        let high = self.high + other.high + low.ult(self.low).zext(128);
        Self { low, high }
    }

    fn negate_if(self, condition: Int<'e>) -> Self {
        Self {
            low: self.low.negate_if(condition),
            high: condition.select(!self.high + self.low.eq(0).zext(128), self.high),
        }
    }

    fn shift_right_sticky(self, count: Int<'e>) -> Self {
        let (Self { low, high }, is_near) = (self, count.ult(128));
        let near = high << 1 << !count | shift_right_sticky(low, count);
        let far = sticky(shift_right_sticky(high, count - 128), low);
        Self {
            low: is_near.select(near, far),
            high: is_near.select(high >> count, 0),
        }
    }
}

fn sticky<'e>(kept: Int<'e>, dropped: Int<'e>) -> Int<'e> {
    kept | dropped.ne(0).zext(kept.width())
}

/// `count` may be beyond the width.
fn shift_right_sticky<'e>(x: Int<'e>, count: Int<'e>) -> Int<'e> {
    let kept = count.ult(i128::from(x.width())).select(x >> count, 0);
    sticky(kept, x ^ kept << count)
}

/// Whether a number of quarters is nearer the whole number above it, with ties to even.
fn rounds_up(quarters: Int<'_>) -> Int<'_> {
    let quarters = quarters.zext(8);
    ((quarters & 3) + (quarters >> 2 & 1)).ugt(2)
}
