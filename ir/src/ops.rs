//! The arithmetic operations, and the types that each accepts.

use crate::Type;

crate::keywords! {
    /// An operation whose one operand has the type of its result.
    UnaryOp {
        Neg = "neg",
        /// The least integer is its own magnitude.
        Abs = "abs",
        Not = "not",
        /// Leading zeros: the width, for 0.
        Clz = "clz",
        /// Trailing zeros: the width, for 0.
        Ctz = "ctz",
        Popcnt = "popcnt",
        /// Reverses the bytes.
        Bswap = "bswap",
        FNeg = "fneg",
        FAbs = "fabs",
        FSqrt = "fsqrt",
        FFloor = "ffloor",
        FCeil = "fceil",
        FTrunc = "ftrunc",
        /// Rounds to an integer, ties to even.
        FNearest = "fnearest",
    }
}

crate::keywords! {
    /// An operation whose operands have the type of its result. A shift count is the exception: it
    /// is any integer, taken modulo the width of the result.
    BinaryOp {
        Add = "add",
        Sub = "sub",
        Mul = "mul",
        /// The high half of the signed product.
        SMulHi = "smulhi",
        /// The high half of the unsigned product.
        UMulHi = "umulhi",
        /// Rounds toward zero, and `MIN / -1` is `MIN`.
        SDiv = "sdiv",
        UDiv = "udiv",
        /// Takes the sign of the dividend, and `MIN % -1` is 0.
        SRem = "srem",
        URem = "urem",
        And = "and",
        Or = "or",
        Xor = "xor",
        Shl = "shl",
        SShr = "sshr",
        UShr = "ushr",
        Rotl = "rotl",
        Rotr = "rotr",
        SMin = "smin",
        SMax = "smax",
        UMin = "umin",
        UMax = "umax",
        FAdd = "fadd",
        FSub = "fsub",
        FMul = "fmul",
        FDiv = "fdiv",
        /// NaN if either operand is, and -0 is less than 0.
        FMin = "fmin",
        /// NaN if either operand is, and 0 is greater than -0.
        FMax = "fmax",
        /// The magnitude of the first operand with the sign of the second.
        FCopysign = "fcopysign",
    }
}

crate::keywords! {
    /// A comparison of two values of one type. The result is an `i8`, 1 or 0.
    Condition {
        Eq = "eq",
        Ne = "ne",
        SLt = "slt",
        SLe = "sle",
        SGt = "sgt",
        SGe = "sge",
        ULt = "ult",
        ULe = "ule",
        UGt = "ugt",
        UGe = "uge",
        FEq = "feq",
        /// The only comparison that holds when an operand is NaN.
        FNe = "fne",
        FLt = "flt",
        FLe = "fle",
        FGt = "fgt",
        FGe = "fge",
    }
}

crate::keywords! {
    /// An operation that changes a value's type.
    Conversion {
        SExt = "sext",
        ZExt = "zext",
        Trunc = "trunc",
        /// `f32` to `f64`.
        Promote = "promote",
        /// `f64` to `f32`.
        Demote = "demote",
        /// A signed integer to the nearest float.
        FromSigned = "from_signed",
        /// An unsigned integer to the nearest float.
        FromUnsigned = "from_unsigned",
        /// A float to a signed integer: rounds toward zero, saturates, and NaN gives 0.
        ToSigned = "to_signed",
        /// A float to an unsigned integer: rounds toward zero, saturates, and NaN gives 0.
        ToUnsigned = "to_unsigned",
        /// The same bits, between a float and the integer of its width.
        Bitcast = "bitcast",
    }
}

impl Conversion {
    /// Whether it can turn a `from` into a `to`.
    pub fn accepts(self, from: Type, to: Type) -> bool {
        let integers = from.is_int() && to.is_int();
        match self {
            Self::SExt | Self::ZExt => integers && from.bits() < to.bits(),
            Self::Trunc => integers && from.bits() > to.bits(),
            Self::Promote => (from, to) == (Type::F32, Type::F64),
            Self::Demote => (from, to) == (Type::F64, Type::F32),
            Self::FromSigned | Self::FromUnsigned => from.is_int() && to.is_float(),
            Self::ToSigned | Self::ToUnsigned => from.is_float() && to.is_int(),
            Self::Bitcast => from.bits() == to.bits() && from != to,
        }
    }
}
