//! An integer of 8 to 256 bits in the function being built. Its operators emit IR.
//!
//! This is the only place that knows a wide integer to be a pair of halves. `>>` is the unsigned shift,
//! and counts are taken modulo the width.

use std::ops;

use tribunal_ir::{BinaryOp, Condition, Conversion, UnaryOp, Value};

use super::emitter::{Emitter, parts};

#[derive(Clone, Copy)]
pub(crate) struct Int<'e> {
    pub(crate) emitter: &'e Emitter,
    width: u32,
    /// As many as it needs, the lowest first.
    words: [Value; 4],
}

/// A second operand: an [`Int`], or a literal that takes the width of the first.
pub(crate) trait Operand<'e> {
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
        pub(crate) fn $method(self, other: impl Operand<'e>) -> Self {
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
    pub(crate) fn new(emitter: &'e Emitter, width: u32, words: [Value; 4]) -> Self {
        Self {
            emitter,
            width,
            words,
        }
    }

    pub(crate) fn width(self) -> u32 {
        self.width
    }

    /// The IR's value, which of a wide integer is the lowest word.
    pub(crate) fn value(self) -> Value {
        self.words[0]
    }

    pub(crate) fn parts(self) -> impl Iterator<Item = Value> + use<> {
        self.words.into_iter().take(parts(self.width).len())
    }

    /// A constant of this width.
    pub(crate) fn like(self, bits: i128) -> Self {
        self.emitter.constant(self.width, bits)
    }

    pub(crate) fn signed_min(self) -> Self {
        match self.width {
            256 => self.like(1) << 255,
            width => self.like(-1 << (width - 1)),
        }
    }

    pub(crate) fn signed_max(self) -> Self {
        match self.width {
            256 => !self.signed_min(),
            width => self.like(i128::MAX >> (128 - width)),
        }
    }

    fn halves(self) -> Option<(Self, Self)> {
        let count = parts(self.width).len() / 2;
        let half = |start: usize| {
            Self::new(
                self.emitter,
                self.width / 2,
                std::array::from_fn(|it| self.words[start + it % count]),
            )
        };
        (count > 0).then(|| (half(0), half(count)))
    }

    /// The integer of twice the width whose low half this is.
    pub(crate) fn concat(self, high: Self) -> Self {
        match self.width {
            64 | 128 => {
                let mut words = self.parts().chain(high.parts());
                self.emitter.assemble(2 * self.width, |_| {
                    words.next().expect("each half has its share")
                })
            }
            width => self.zext(2 * width) | high.zext(2 * width) << i128::from(width),
        }
    }

    /// The low half and the high half.
    pub(crate) fn split(self) -> (Self, Self) {
        let half = self.width / 2;
        let narrow = || (self.zext(half), (self >> i128::from(half)).zext(half));
        self.halves().unwrap_or_else(narrow)
    }

    /// Extends with zeros, or truncates.
    pub(crate) fn zext(self, width: u32) -> Self {
        self.resize(Conversion::ZExt, width)
    }

    /// Extends with the sign, or truncates.
    pub(crate) fn sext(self, width: u32) -> Self {
        self.resize(Conversion::SExt, width)
    }

    fn resize(self, extension: Conversion, width: u32) -> Self {
        if width == self.width {
            return self;
        }
        if let Some((low, _)) = self.halves().filter(|_| width < self.width) {
            return low.resize(extension, width);
        }
        if width > 64 && width > self.width {
            let low = self.resize(extension, width / 2);
            let is_signed = extension == Conversion::SExt;
            return low.concat(if is_signed { low.sshr(-1) } else { low.like(0) });
        }
        let conversion = match width < self.width {
            true => Conversion::Trunc,
            false => extension,
        };
        let value = (self.emitter.builder()).convert(conversion, parts(width)[0], self.words[0]);
        self.emitter.int(value)
    }

    /// A value that is zero exactly if this is.
    pub(crate) fn truth(self) -> Value {
        self.halves()
            .map_or(self.value(), |(low, high)| (low | high).truth())
    }

    /// `then` if this is not zero, and else `otherwise`.
    pub(crate) fn select(self, then: Self, otherwise: impl Operand<'e>) -> Self {
        let (condition, otherwise) = (self.truth(), otherwise.with_width_of(then));
        let mut pairs = then.parts().zip(otherwise.parts());
        self.emitter.assemble(then.width, |_| {
            let (a, b) = pairs.next().expect("both have the same width");
            self.emitter.builder().select(condition, a, b)
        })
    }

    pub(crate) fn negate_if(self, condition: Self) -> Self {
        condition.select(-self, self)
    }

    /// Little-endian, as the IR's memory is.
    pub(crate) fn load(self, width: u32, offset: i32) -> Self {
        let mut next = offset;
        self.emitter.assemble(width, |ty| {
            let value = self.emitter.builder().load(ty, self.words[0], next);
            next += 8;
            value
        })
    }

    pub(crate) fn store(self, value: Self, offset: i32) {
        for (part, offset) in value.parts().zip((offset..).step_by(8)) {
            self.emitter.builder().store(part, self.words[0], offset);
        }
    }

    comparisons! { eq Eq, ne Ne, slt SLt, sgt SGt, sge SGe, ult ULt, ule ULe, ugt UGt, uge UGe, }

    /// An `i8`, 1 or 0.
    pub(crate) fn compare(self, condition: Condition, other: impl Operand<'e>) -> Self {
        use Condition::*;
        let other = other.with_width_of(self);
        let Some(((low, high), (other_low, other_high))) = self.halves().zip(other.halves()) else {
            let value = (self.emitter.builder()).compare(condition, self.words[0], other.words[0]);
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

    pub(crate) fn sshr(self, count: impl Operand<'e>) -> Self {
        self.binary(BinaryOp::SShr, count)
    }

    pub(crate) fn smin(self, other: impl Operand<'e>) -> Self {
        self.binary(BinaryOp::SMin, other)
    }

    pub(crate) fn smax(self, other: impl Operand<'e>) -> Self {
        self.binary(BinaryOp::SMax, other)
    }

    pub(crate) fn clz(self) -> Self {
        self.unary(UnaryOp::Clz)
    }

    /// Any of the IR's integer operations on one value.
    pub(crate) fn unary(self, op: UnaryOp) -> Self {
        let Some((low, high)) = self.halves() else {
            let value = self.emitter.builder().unary(op, self.words[0]);
            return self.emitter.int(value);
        };
        let count = |first: Self, second: Self| {
            first
                .select(first.unary(op), second.unary(op) + i128::from(low.width))
                .zext(self.width)
        };
        match op {
            UnaryOp::Neg => self.like(0) - self,
            UnaryOp::Abs => self.negate_if(high.slt(0)),
            UnaryOp::Not => (!low).concat(!high),
            UnaryOp::Clz => count(high, low),
            UnaryOp::Ctz => count(low, high),
            UnaryOp::Popcnt => (low.unary(op) + high.unary(op)).zext(self.width),
            UnaryOp::Bswap => high.unary(op).concat(low.unary(op)),
            _ => unreachable!("{op} is no integer operation"),
        }
    }

    /// Any of the IR's integer operations on two values. A divisor must not be zero.
    pub(crate) fn binary(self, op: BinaryOp, other: impl Operand<'e>) -> Self {
        use BinaryOp::*;
        let other = other.with_width_of(self);
        let Some((low, high)) = self.halves() else {
            let value = self
                .emitter
                .builder()
                .binary(op, self.words[0], other.words[0]);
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
                sum.concat(high + other_high + sum.ult(low).zext(low.width))
            }
            Sub => (low - other_low).concat(high - other_high - low.ult(other_low).zext(low.width)),
            Mul => {
                let carried = low.binary(UMulHi, other_low);
                (low * other_low).concat(carried + low * other_high + high * other_low)
            }
            UMulHi => {
                let product = |a: Self, b: Self| (a * b).concat(a.binary(UMulHi, b));
                let upper = |wide: Self| wide.split().1.zext(self.width);
                let first = product(high, other_low) + upper(product(low, other_low));
                let second = product(low, other_high) + first.split().0.zext(self.width);
                product(high, other_high) + upper(first) + upper(second)
            }
            SMulHi => {
                let excess = (self.sshr(-1) & other) + (other.sshr(-1) & self);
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
                (near, shifted.concat(high.binary(op, -1).binary(op, 1)))
            }
        };
        (count & i128::from(low.width)).select(far, near)
    }

    /// The unsigned quotient and remainder, by long division.
    fn divide_pair(self, divisor: Self) -> (Self, Self) {
        let start = [self.emitter.word(self.width.into()), self, self.like(0)];
        let step = |[left, quotient, remainder]: [Self; 3]| {
            // The quotient's bits come in at the bottom as the dividend's leave at the top.
            let remainder = remainder + remainder + quotient.slt(0).zext(self.width);
            let fits = remainder.uge(divisor);
            let quotient = quotient + quotient + fits.zext(self.width);
            [left - 1, quotient, remainder - fits.select(divisor, 0)]
        };
        let [_, quotient, remainder] = self.emitter.iterate(start, |[left, ..]| left, step);
        (quotient, remainder)
    }
}
