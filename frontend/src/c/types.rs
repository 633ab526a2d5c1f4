//! The types of C. An object is a row of *cells*, one for each scalar in it, so no layout is assumed.

use std::fmt;
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};

use super::Model;

#[derive(Clone, PartialEq)]
pub(super) enum Type {
    Void,
    Int(Int),
    /// With its width, which for `long double` is that of x86-64.
    Float(u32),
    Pointer(Rc<Type>),
    /// A length of zero is yet to be given by an initialiser.
    Array(Rc<Type>, usize),
    Vector(Int, usize),
    Record(Rc<Record>),
    Function(Rc<Signature>),
    VaList,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Int {
    pub(super) bits: u32,
    pub(super) rank: Rank,
    pub(super) is_signed: bool,
}

/// What tells apart the integer types of one width, in the order of the usual conversions.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    BitField,
    /// A bit-field of a `_BitInt` of that width.
    PreciseField(u32),
    /// What `x++` and `(0, x)` give for an unsigned bit-field. Compilers differ on how it is promoted.
    Disputed,
    /// A lane of a comparison of vectors. Compilers differ on its name.
    Mask,
    /// It holds what an `int` does, but builtins and vectors do not take it for one.
    Enum,
    /// A `_BitInt`.
    Precise,
    Bool,
    PlainChar,
    Char,
    Short,
    Int,
    Long,
    LongLong,
    Int128,
}

pub(super) struct Record {
    pub(super) is_union: bool,
    pub(super) is_packed: bool,
    /// Those of a union have cells of their own too, of which one is set.
    pub(super) members: Vec<Member>,
    pub(super) cells: usize,
}

/// Each definition makes a new type.
impl PartialEq for Record {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

pub(super) struct Member {
    pub(super) name: String,
    pub(super) ty: Type,
    pub(super) offset: usize,
    pub(super) is_bit_field: bool,
}

#[derive(PartialEq)]
pub(super) struct Signature {
    pub(super) params: Vec<Type>,
    pub(super) is_variadic: bool,
    pub(super) result: Type,
}

impl Int {
    pub(super) const INT: Self = Self::standard(Rank::Int, true, Model::X86_64);

    pub(super) const fn standard(rank: Rank, is_signed: bool, model: Model) -> Self {
        let bits = match rank {
            Rank::Bool => 1,
            Rank::PlainChar | Rank::Char => 8,
            Rank::Short => 16,
            Rank::Long => model.long_bits,
            Rank::LongLong => 64,
            Rank::Int128 => 128,
            _ => 32,
        };
        Self {
            bits,
            rank,
            is_signed,
        }
    }

    /// `ptrdiff_t`, or without a sign `size_t`.
    pub(super) const fn of_sizes(is_signed: bool, model: Model) -> Self {
        let rank = if model.long_bits == 64 {
            Rank::Long
        } else {
            Rank::Int
        };
        Self::standard(rank, is_signed, model)
    }

    pub(super) fn holds(self, value: &BigInt) -> bool {
        match (self.is_signed, value.is_negative()) {
            (false, true) => false,
            (true, true) => (!value).bits() < self.bits.into(),
            (_, false) => value.bits() + u64::from(self.is_signed) <= self.bits.into(),
        }
    }

    /// What a conversion to it makes of `value`. Every compiler wraps signed ones too.
    pub(super) fn wrap(self, value: BigInt) -> BigInt {
        if self.holds(&value) {
            return value;
        } else if self.rank == Rank::Bool {
            return u8::from(!value.is_zero()).into();
        }
        let modulus = BigInt::one() << self.bits;
        let low: BigInt = value & (&modulus - 1);
        if self.holds(&low) { low } else { low - modulus }
    }

    pub(super) fn promoted(self) -> Option<Self> {
        match self.rank {
            Rank::Disputed => None,
            Rank::PreciseField(bits) => Some(Self {
                bits,
                rank: Rank::Precise,
                ..self
            }),
            Rank::Enum => Some(Self::INT),
            _ if self.bits < 32 && self.rank != Rank::Precise => Some(Self::INT),
            _ => Some(self),
        }
    }

    /// The usual arithmetic conversions.
    fn common(self, other: Self) -> Option<Self> {
        let (a, b) = (self.promoted()?, other.promoted()?);
        let mut greater = if (a.bits, a.rank) > (b.bits, b.rank) {
            a
        } else {
            b
        };
        if a.bits == b.bits {
            greater.is_signed = a.is_signed && b.is_signed;
        }
        Some(greater)
    }

    /// Whether it is one of the types from `char` to `__int128`.
    pub(super) fn is_whole_bytes(self) -> bool {
        self.rank > Rank::Bool
    }
}

impl Type {
    pub(super) const INT: Self = Self::Int(Int::INT);

    pub(super) fn pointer(self) -> Self {
        Self::Pointer(self.into())
    }

    pub(super) fn int(&self) -> Option<Int> {
        match self {
            Self::Int(int) => Some(*int),
            _ => None,
        }
    }

    pub(super) fn is_arithmetic(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Float(_))
    }

    /// Whether it is a number, of a type that every compiler calls by the same name.
    pub(super) fn is_named_number(&self) -> bool {
        self.is_arithmetic() && self.int().is_none_or(|it| it.rank >= Rank::Precise)
    }

    pub(super) fn is_scalar(&self) -> bool {
        self.is_arithmetic() || matches!(self, Self::Pointer(_))
    }

    /// Whether a member or an element can have it.
    pub(super) fn is_complete(&self) -> bool {
        !matches!(
            self,
            Self::Void | Self::Function(_) | Self::VaList | Self::Array(_, 0)
        )
    }

    /// What it points to, if that is an object.
    pub(super) fn pointee(&self) -> Option<&Self> {
        match self {
            Self::Pointer(pointee) if pointee.is_complete() => Some(pointee),
            _ => None,
        }
    }

    /// The function that it points to.
    pub(super) fn signature(&self) -> Option<&Rc<Signature>> {
        match self {
            Self::Pointer(pointee) => match &**pointee {
                Self::Function(signature) => Some(signature),
                _ => None,
            },
            _ => None,
        }
    }

    pub(super) fn common(&self, other: &Self) -> Option<Self> {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a.common(*b).map(Self::Int),
            (Self::Float(a), Self::Float(b)) => Some(Self::Float(*a.max(b))),
            (float @ Self::Float(_), Self::Int(_)) | (Self::Int(_), float @ Self::Float(_)) => {
                Some(float.clone())
            }
            _ => None,
        }
    }

    pub(super) fn cells(&self) -> usize {
        match self {
            Self::Array(element, length) => element.cells() * length,
            Self::Vector(_, lanes) => *lanes,
            Self::Record(record) => record.cells,
            _ => 1,
        }
    }

    /// The type and the first cell of an element, a lane or a member.
    pub(super) fn part(&self, index: usize) -> Option<(Self, usize)> {
        match self {
            Self::Array(element, length) if index < *length || *length == 0 => {
                Some((Self::clone(element), index * element.cells()))
            }
            Self::Vector(lane, lanes) if index < *lanes => Some((Self::Int(*lane), index)),
            Self::Record(record) => record
                .members
                .get(index)
                .map(|it| (it.ty.clone(), it.offset)),
            _ => None,
        }
    }

    pub(super) fn is_union(&self) -> bool {
        matches!(self, Self::Record(record) if record.is_union)
    }

    /// Its size, unless that takes more of an ABI than the model has.
    pub(super) fn bytes(&self, model: Model) -> Option<usize> {
        Some(match self {
            Self::Int(int) if int.rank >= Rank::Bool || int.rank == Rank::Enum => {
                int.bits.div_ceil(8) as usize
            }
            Self::Float(bits @ ..=64) => *bits as usize / 8,
            Self::Vector(lane, lanes) => lane.bits as usize / 8 * lanes,
            Self::Array(element, length @ 1..) => element.bytes(model)? * length,
            _ => self.pointee().map(|_| model.long_bits as usize / 8)?,
        })
    }
}

/// As an outline has it, such as `i32`, `v4u8`, `bu37` for an unsigned `_BitInt`, or `pointer`.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(Int {
                bits,
                rank,
                is_signed,
            }) => {
                let precise = if matches!(rank, Rank::Precise | Rank::PreciseField(_)) {
                    "b"
                } else {
                    ""
                };
                write!(f, "{precise}{}{bits}", if *is_signed { 'i' } else { 'u' })
            }
            Self::Float(bits) => write!(f, "f{bits}"),
            Self::Vector(lane, lanes) => write!(f, "v{lanes}{}", Self::Int(*lane)),
            Self::Pointer(_) => f.write_str("pointer"),
            Self::Record(_) | Self::Array(..) => f.write_str("aggregate"),
            Self::Void | Self::Function(_) | Self::VaList => f.write_str("void"),
        }
    }
}
