//! One lane of a value, with whether it is open.

use crate::lanes::emitter::Emitter;
use crate::lanes::float::is_nan;
use crate::lanes::int::Int;
use crate::llvm::{Bits, Scalar};

#[derive(Clone, Copy)]
pub(in crate::llvm) struct Lane<'e> {
    pub(in crate::llvm) scalar: Scalar,
    /// Extended with zeros to a power of two.
    pub(in crate::llvm) bits: Int<'e>,
    /// An `i8` that is 1 if the lane is poison or `undef`, or has come from either or from a NaN's bits.
    pub(in crate::llvm) is_open: Int<'e>,
}

impl<'e> Lane<'e> {
    pub(in crate::llvm) fn defined(scalar: Scalar, bits: Int<'e>) -> Self {
        Self {
            scalar,
            bits,
            is_open: bits.emitter.constant(8, 0),
        }
    }

    pub(super) fn constant(e: &'e Emitter, scalar: Scalar, bits: Option<Bits>) -> Self {
        let mut words = bits.unwrap_or_default().0.into_iter();
        let part = |ty| e.builder().constant(ty, words.next().unwrap_or(0) as i64);
        Self {
            scalar,
            bits: e.assemble(scalar.container(), part),
            is_open: e.constant(8, bits.is_none().into()),
        }
    }

    pub(super) fn width(self) -> u32 {
        self.scalar.bits()
    }

    /// The bits that its container has above it.
    pub(super) fn padding(self) -> i128 {
        (self.scalar.container() - self.width()).into()
    }

    /// Its bits at the top of the container, where they overflow as the container's do.
    pub(super) fn raised(self) -> Int<'e> {
        if self.padding() == 0 {
            self.bits
        } else {
            self.bits << self.padding()
        }
    }

    pub(super) fn signed(self) -> Int<'e> {
        if self.padding() == 0 {
            self.bits
        } else {
            self.raised().sshr(self.padding())
        }
    }

    pub(super) fn extended(self, is_signed: bool) -> Int<'e> {
        if is_signed { self.signed() } else { self.bits }
    }

    /// A lane that is as open, with the low `bits` as a `scalar`.
    pub(super) fn becoming(self, scalar: Scalar, bits: Int<'e>) -> Self {
        let mut lane = Self {
            scalar,
            bits: bits.zext(scalar.container()),
            ..self
        };
        if lane.padding() > 0 {
            lane.bits = lane.raised() >> lane.padding();
        }
        lane
    }

    pub(super) fn with(self, bits: Int<'e>) -> Self {
        self.becoming(self.scalar, bits)
    }

    pub(super) fn open_if(self, condition: Int<'e>) -> Self {
        Self {
            is_open: self.is_open | condition,
            ..self
        }
    }

    /// It as an integer, which is open if it is a NaN.
    pub(super) fn exposed(self) -> Self {
        let lane = Self {
            scalar: Scalar::Int(self.width()),
            ..self
        };
        if self.scalar.is_float() {
            lane.open_if(is_nan(self.bits))
        } else {
            lane
        }
    }

    /// It if `condition` holds, and else `other`.
    pub(super) fn or_else(self, condition: Int<'e>, other: Self) -> Self {
        Self {
            bits: condition.select(self.bits, other.bits),
            is_open: condition.select(self.is_open, other.is_open),
            ..self
        }
    }
}

/// The bits of `lanes` cut into `count` lanes of `scalar`. The first lane has the lowest bits, or with
/// `is_big_endian` the highest. Zeros make up for bits that are missing at the top.
pub(super) fn recut<'e>(
    lanes: &[Lane<'e>],
    count: usize,
    scalar: Scalar,
    is_big_endian: bool,
) -> Vec<Lane<'e>> {
    let mut lanes = Vec::from_iter(lanes.iter().map(|it| it.exposed()));
    if is_big_endian {
        lanes.reverse();
    }
    let (from, to) = (lanes[0].width() as usize, scalar.bits() as usize);
    let lane = |index: usize| {
        let (start, end) = (index * to, (index + 1) * to);
        let pieces = (start / from..end.div_ceil(from).min(lanes.len())).map(|source| {
            let (skipped, place) = (
                start.saturating_sub(source * from),
                (source * from).saturating_sub(start),
            );
            let bits =
                (lanes[source].bits >> skipped as i128).zext(scalar.container()) << place as i128;
            (bits, lanes[source].is_open)
        });
        let (bits, is_open) = pieces
            .reduce(|(a, a_is_open), (b, b_is_open)| (a | b, a_is_open | b_is_open))
            .expect("each lane has a source");
        Lane {
            scalar,
            bits,
            is_open,
        }
        .with(bits)
    };
    let mut result = Vec::from_iter((0..count).map(lane));
    if is_big_endian {
        result.reverse();
    }
    result
}
