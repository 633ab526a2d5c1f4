//! An integer of 8 to 128 bits in the function being built. Its operators emit IR.
//!
//! This is the only place that knows an `i128` to be a pair of `i64`s. `>>` is the unsigned shift,
//! and counts are taken modulo the width.

use std::ops;

use tribunal_ir::{BinaryOp, Condition, Conversion, UnaryOp, Value};

use super::emitter::{Emitter, parts};

#[derive(Clone, Copy)]
pub(super) struct Int<'e> {
    pub(super) emitter: &'e Emitter,
    width: u32,
    low: Value,
    high: Option<Value>,
}

/// A second operand: an [`Int`], or a literal that takes the width of the first.
pub(super) trait Operand<'e> {
    fn with_width_of(self, first: Int<'e>) -> Int<'e>;
}

impl<'e> Operand<'e> for Int<'e> {
    fn with_width_of(self, _: Self) -> Self {
        self
    }
}

impl<'e> Operand<'e> for i128 {
    fn with_width_of(self, first: Int<'e>) -> Int<'e> {
        first.like(self)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $op:ident,)*) => {$(
        impl<'e, T: Operand<'e>> ops::$name<T> for Int<'e> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.binary(BinaryOp::$op, other)
            }
        }
    )*};
}

operators! {
    Add add Add, Sub sub Sub, Mul mul Mul,
    BitAnd bitand And, BitOr bitor Or, BitXor bitxor Xor,
    Shl shl Shl, Shr shr UShr,
}

macro_rules! comparisons {
    ($($method:ident $condition:ident,)*) => {$(
        pub(super) fn $method(self, other: impl Operand<'e>) -> Self {
            self.compare(Condition::$condition, other)
        }
    )*};
}

impl ops::Not for Int<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self.unary(UnaryOp::Not)
    }
}

impl ops::Neg for Int<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(UnaryOp::Neg)
    }
}

impl<'e> Int<'e> {
    pub(super) fn new(emitter: &'e Emitter, width: u32, low: Value, high: Option<Value>) -> Self {
        Self {
            emitter,
            width,
            low,
            high,
        }
    }

    pub(super) fn width(self) -> u32 {
        self.width
    }

    /// The IR's value, which of an `i128` is the low half.
    pub(super) fn value(self) -> Value {
        self.low
    }

    pub(super) fn parts(self) -> impl Iterator<Item = Value> + use<> {
        [self.low].into_iter().chain(self.high)
    }

    /// A constant of this width.
    pub(super) fn like(self, bits: i128) -> Self {
        self.emitter.constant(self.width, bits)
    }

    pub(super) fn signed_min(self) -> Self {
        self.like(-1 << (self.width - 1))
    }

    pub(super) fn signed_max(self) -> Self {
        self.like(i128::MAX >> (128 - self.width))
    }

    fn halves(self) -> Option<(Self, Self)> {
        let half = |value| Self::new(self.emitter, 64, value, None);
        self.high.map(|high| (half(self.low), half(high)))
    }

    /// The integer of twice the width whose low half this is.
    pub(super) fn concat(self, high: Self) -> Self {
        match self.width {
            64 => Self::new(self.emitter, 128, self.low, Some(high.low)),
            width => self.zext(2 * width) | high.zext(2 * width) << i128::from(width),
        }
    }

    /// The low half and the high half.
    pub(super) fn split(self) -> (Self, Self) {
        let half = self.width / 2;
        let narrow = || (self.zext(half), (self >> i128::from(half)).zext(half));
        self.halves().unwrap_or_else(narrow)
    }

    /// Extends with zeros, or truncates.
    pub(super) fn zext(self, width: u32) -> Self {
        self.resize(Conversion::ZExt, width)
    }

    /// Extends with the sign, or truncates.
    pub(super) fn sext(self, width: u32) -> Self {
        self.resize(Conversion::SExt, width)
    }

    fn resize(self, extension: Conversion, width: u32) -> Self {
        if width == self.width {
            return self;
        }
        if let Some((low, _)) = self.halves() {
            return low.resize(extension, width);
        }
        if width == 128 {
            let low = self.resize(extension, 64);
            let is_signed = extension == Conversion::SExt;
            return low.concat(if is_signed { low.sshr(63) } else { low.like(0) });
        }
        let conversion = match width < self.width {
            true => Conversion::Trunc,
            false => extension,
        };
        let value = (self.emitter.builder()).convert(conversion, parts(width)[0], self.low);
        self.emitter.int(value)
    }

    /// A value that is zero exactly if this is.
    pub(super) fn truth(self) -> Value {
        self.halves().map_or(self, |(low, high)| low | high).low
    }

    /// `then` if this is not zero, and else `otherwise`.
    pub(super) fn select(self, then: Self, otherwise: impl Operand<'e>) -> Self {
        let (condition, otherwise) = (self.truth(), otherwise.with_width_of(then));
        let select = |(a, b)| self.emitter.builder().select(condition, a, b);
        let low = select((then.low, otherwise.low));
        let high = then.high.zip(otherwise.high).map(select);
        Self::new(self.emitter, then.width, low, high)
    }

    pub(super) fn negate_if(self, condition: Self) -> Self {
        condition.select(-self, self)
    }

    /// Little-endian, as the IR's memory is.
    pub(super) fn load(self, width: u32, offset: i32) -> Self {
        let mut next = offset;
        self.emitter.assemble(width, |ty| {
            let value = self.emitter.builder().load(ty, self.low, next);
            next += 8;
            value
        })
    }

    pub(super) fn store(self, value: Self, offset: i32) {
        for (part, offset) in value.parts().zip([offset, offset + 8]) {
            self.emitter.builder().store(part, self.low, offset);
        }
    }

    comparisons! { eq Eq, ne Ne, slt SLt, sgt SGt, sge SGe, ult ULt, ule ULe, ugt UGt, uge UGe, }

    /// An `i8`, 1 or 0.
    pub(super) fn compare(self, condition: Condition, other: impl Operand<'e>) -> Self {
        use Condition::*;
        let other = other.with_width_of(self);
        let Some(((low, high), (other_low, other_high))) = self.halves().zip(other.halves()) else {
            let value = (self.emitter.builder()).compare(condition, self.low, other.low);
            return self.emitter.int(value);
        };
        let unsigned = match condition {
            SLt => ULt,
            SLe => ULe,
            SGt => UGt,
            SGe => UGe,
            same => same,
        };
        let by_low = low.compare(unsigned, other_low);
        (high.eq(other_high)).select(by_low, high.compare(condition, other_high))
    }

    pub(super) fn sshr(self, count: impl Operand<'e>) -> Self {
        self.binary(BinaryOp::SShr, count)
    }

    pub(super) fn smin(self, other: impl Operand<'e>) -> Self {
        self.binary(BinaryOp::SMin, other)
    }

    pub(super) fn smax(self, other: impl Operand<'e>) -> Self {
        self.binary(BinaryOp::SMax, other)
    }

    pub(super) fn clz(self) -> Self {
        self.unary(UnaryOp::Clz)
    }

    /// Any of the IR's integer operations on one value.
    pub(super) fn unary(self, op: UnaryOp) -> Self {
        let Some((low, high)) = self.halves() else {
            let value = self.emitter.builder().unary(op, self.low);
            return self.emitter.int(value);
        };
        let count = |first: Self, second: Self| {
            first
                .select(first.unary(op), second.unary(op) + 64)
                .zext(128)
        };
        match op {
            UnaryOp::Neg => self.like(0) - self,
            UnaryOp::Abs => self.negate_if(high.slt(0)),
            UnaryOp::Not => (!low).concat(!high),
            UnaryOp::Clz => count(high, low),
            UnaryOp::Ctz => count(low, high),
            UnaryOp::Popcnt => (low.unary(op) + high.unary(op)).zext(128),
            UnaryOp::Bswap => high.unary(op).concat(low.unary(op)),
            _ => unreachable!("{op} is no integer operation"),
        }
    }

    /// Any of the IR's integer operations on two values. A divisor must not be zero.
    pub(super) fn binary(self, op: BinaryOp, other: impl Operand<'e>) -> Self {
        use BinaryOp::*;
        let other = other.with_width_of(self);
        let Some((low, high)) = self.halves() else {
            let value = self.emitter.builder().binary(op, self.low, other.low);
            return self.emitter.int(value);
        };
        if op.is_shift() {
            return self.shift_pair(op, other.zext(64));
        }
        let (other_low, other_high) = other.split();
        let magnitudes = || (self.unary(UnaryOp::Abs)).divide_pair(other.unary(UnaryOp::Abs));
        match op {
            And | Or | Xor => low
                .binary(op, other_low)
                .concat(high.binary(op, other_high)),
            Add => {
                let sum = low + other_low;
                sum.concat(high + other_high + sum.ult(low).zext(64))
            }
            Sub => (low - other_low).concat(high - other_high - low.ult(other_low).zext(64)),
            Mul => {
                let carried = low.binary(UMulHi, other_low);
                (low * other_low).concat(carried + low * other_high + high * other_low)
            }
            UMulHi => {
                let product = |a: Self, b: Self| (a * b).concat(a.binary(UMulHi, b));
                let upper = |wide: Self| wide.split().1.zext(128);
                let first = product(high, other_low) + upper(product(low, other_low));
                let second = product(low, other_high) + first.split().0.zext(128);
                product(high, other_high) + upper(first) + upper(second)
            }
            SMulHi => {
                let excess = (self.sshr(127) & other) + (other.sshr(127) & self);
                self.binary(UMulHi, other) - excess
            }
            UDiv => self.divide_pair(other).0,
            URem => self.divide_pair(other).1,
            SDiv => magnitudes().0.negate_if((high ^ other_high).slt(0)),
            SRem => magnitudes().1.negate_if(high.slt(0)),
            SMin => self.slt(other).select(self, other),
            SMax => self.sgt(other).select(self, other),
            UMin => self.ult(other).select(self, other),
            UMax => self.ugt(other).select(self, other),
            _ => unreachable!("{op} is no integer operation"),
        }
    }

    fn shift_pair(self, op: BinaryOp, count: Self) -> Self {
        let (low, high) = self.split();
        // Bits cross between the halves in two steps, so that a count of 0 lets none cross.
        let (near, far) = match op {
            BinaryOp::Rotl => return self << count | self >> -count,
            BinaryOp::Rotr => return self >> count | self << -count,
            BinaryOp::Shl => {
                let (shifted, crossing) = (low << count, low >> 1 >> !count);
                let near = shifted.concat(high << count | crossing);
                (near, low.like(0).concat(shifted))
            }
            _ => {
                let (shifted, crossing) = (high.binary(op, count), high << 1 << !count);
                let near = (low >> count | crossing).concat(shifted);
                (near, shifted.concat(high.binary(op, 63).binary(op, 1)))
            }
        };
        (count & 64).select(far, near)
    }

    /// The unsigned quotient and remainder, by long division.
    fn divide_pair(self, divisor: Self) -> (Self, Self) {
        let start = [self.emitter.word(128), self, self.like(0)];
        let step = |[left, quotient, remainder]: [Self; 3]| {
            // The quotient's bits come in at the bottom as the dividend's leave at the top.
            let remainder = remainder + remainder + quotient.slt(0).zext(128);
            let fits = remainder.uge(divisor);
            let quotient = quotient + quotient + fits.zext(128);
            [left - 1, quotient, remainder - fits.select(divisor, 0)]
        };
        let [_, quotient, remainder] = self.emitter.iterate(start, |[left, ..]| left, step);
        (quotient, remainder)
    }
}
