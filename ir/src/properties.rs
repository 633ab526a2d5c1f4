//! The table of the operations' properties. No match has a wildcard, so a new operation does not
//! compile until it has a row.

use crate::{BinaryOp, Condition, UnaryOp};

/// How an operation reads its operands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Domain {
    /// As integers whose sign makes no difference.
    Bits,
    Signed,
    Unsigned,
    Float,
}

/// What a binary operation's second operand is to it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Second {
    /// The operands can be exchanged.
    Commutes,
    Ordered,
    /// Any integer, taken modulo the width.
    Count,
    /// Zero traps.
    Divisor,
}

use Domain::*;
use Second::*;

impl UnaryOp {
    const fn domain(self) -> Domain {
        use UnaryOp::*;
        match self {
            Neg | Not | Clz | Ctz | Popcnt | Bswap => Bits,
            Abs => Signed,
            FNeg | FAbs | FSqrt | FFloor | FCeil | FTrunc | FNearest => Float,
        }
    }

    /// Whether it works on floats rather than integers.
    pub fn is_float(self) -> bool {
        self.domain() == Float
    }
}

impl BinaryOp {
    #[inline]
    const fn row(self) -> (Domain, Second) {
        use BinaryOp::*;
        match self {
            Add | Mul | And | Or | Xor => (Bits, Commutes),
            Sub => (Bits, Ordered),
            Shl | Rotl | Rotr => (Bits, Count),
            SMulHi | SMin | SMax => (Signed, Commutes),
            SDiv | SRem => (Signed, Divisor),
            SShr => (Signed, Count),
            UMulHi | UMin | UMax => (Unsigned, Commutes),
            UDiv | URem => (Unsigned, Divisor),
            UShr => (Unsigned, Count),
            FAdd | FMul | FMin | FMax => (Float, Commutes),
            FSub | FDiv | FCopysign => (Float, Ordered),
        }
    }

    /// Whether it works on floats rather than integers.
    #[inline]
    pub fn is_float(self) -> bool {
        self.row().0 == Float
    }

    /// Whether it reads integers as unsigned, where the sign makes a difference.
    #[inline]
    pub fn is_unsigned(self) -> bool {
        self.row().0 == Unsigned
    }

    /// Whether it is a shift or a rotation.
    #[inline]
    pub fn is_shift(self) -> bool {
        self.row().1 == Count
    }

    /// Whether it traps when its second operand is zero.
    #[inline]
    pub fn is_division(self) -> bool {
        self.row().1 == Divisor
    }

    /// Whether the order of the operands makes no difference.
    #[inline]
    pub fn is_commutative(self) -> bool {
        self.row().1 == Commutes
    }
}

impl Condition {
    /// Its domain, itself with the operands exchanged, and its opposite.
    #[inline]
    const fn row(self) -> (Domain, Self, Option<Self>) {
        use Condition::*;
        match self {
            Eq => (Bits, Eq, Some(Ne)),
            Ne => (Bits, Ne, Some(Eq)),
            SLt => (Signed, SGt, Some(SGe)),
            SLe => (Signed, SGe, Some(SGt)),
            SGt => (Signed, SLt, Some(SLe)),
            SGe => (Signed, SLe, Some(SLt)),
            ULt => (Unsigned, UGt, Some(UGe)),
            ULe => (Unsigned, UGe, Some(UGt)),
            UGt => (Unsigned, ULt, Some(ULe)),
            UGe => (Unsigned, ULe, Some(ULt)),
            FEq => (Float, FEq, Some(FNe)),
            FNe => (Float, FNe, Some(FEq)),
            FLt => (Float, FGt, None),
            FLe => (Float, FGe, None),
            FGt => (Float, FLt, None),
            FGe => (Float, FLe, None),
        }
    }

    /// Whether it compares floats rather than integers.
    #[inline]
    pub fn is_float(self) -> bool {
        self.row().0 == Float
    }

    /// Whether it orders integers as unsigned.
    #[inline]
    pub fn is_unsigned(self) -> bool {
        self.row().0 == Unsigned
    }

    /// The condition that gives the same answer with the operands exchanged.
    #[inline]
    pub fn swapped(self) -> Self {
        self.row().1
    }

    /// The condition that gives the opposite answer. Because of NaN, a float ordering has none.
    #[inline]
    pub fn negated(self) -> Option<Self> {
        self.row().2
    }
}
