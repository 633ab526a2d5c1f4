//! The operations that compute on values, and the types that each takes. The reader, the generator,
//! the sweep and the reducer all ask this table.

use std::cmp::Ordering;

use super::{Scalar, Type};

/// An instruction or an intrinsic that reads no memory.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Operator {
    /// Such as `add`, `icmp slt` or `llvm.ctpop`.
    pub name: &'static str,
    /// How the types of its operands and of its result are related.
    pub shape: Shape,
    /// The promises that it can make.
    pub flags: &'static [Flag],
    /// The first version of LLVM that has it, or 0 if that is 15 or older.
    pub since: u32,
}

/// What the lanes of an operand hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    /// Integers.
    Int,
    /// Floats.
    Float,
    /// Addresses.
    Ptr,
}

/// How the types of an operator's operands and of its result are related.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// So many operands, of the result's type.
    Same(usize, Class),
    /// An integer, and an `i1` that says whether the extreme case is poison.
    Flagged,
    /// Two operands, and an `i1` for each lane.
    Compare(Class),
    /// Two integers, and -1, 0 or 1 at any width.
    Order,
    /// Two integers, and a struct of the result and whether it overflows.
    Overflow,
    /// From one class to another, perhaps only to a narrower or a wider lane.
    Cast(Class, Class, Option<Ordering>),
    /// `bitcast`.
    Bitcast,
    /// `select`.
    Select,
    /// `freeze`.
    Freeze,
    /// `extractelement`.
    Extract,
    /// `insertelement`.
    Insert,
    /// `shufflevector`.
    Shuffle,
    /// From a vector to one lane.
    Reduce(Class),
    /// From a float and a vector of floats to one, in order.
    Accumulate,
}

macro_rules! flags {
    ($($variant:ident $name:literal,)*) => {
        /// A promise of an instruction. If it is broken, the result is poison.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Flag { $(#[doc = concat!("`", $name, "`.")] $variant,)* }

        impl Flag {
            /// Its word.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub(super) fn named(word: &str) -> Option<Self> {
                [$(Self::$variant),*].into_iter().find(|it| it.name() == word)
            }
        }
    };
}

flags! {
    Inbounds "inbounds", Nusw "nusw", Nuw "nuw", Nsw "nsw", Exact "exact", Disjoint "disjoint",
    Nneg "nneg", SameSign "samesign", Nnan "nnan", Ninf "ninf",
}

macro_rules! operators {
    ($($shape:expr, $flags:expr, $since:literal: $($name:literal)*;)*) => {
        /// Every operator.
        pub static OPERATORS: &[Operator] = {
            use Class::*;
            use Flag::*;
            use Ordering::*;
            use Shape::*;
            &[$($(Operator { name: $name, shape: $shape, flags: &$flags, since: $since },)*)*]
        };
    };
}

operators! {
    Same(2, Int), [Nuw, Nsw], 0: "add" "sub" "mul" "shl";
    Same(2, Int), [Exact], 0: "lshr" "ashr" "udiv" "sdiv";
    Same(2, Int), [Disjoint], 0: "or";
    Same(2, Int), [], 0: "and" "xor" "urem" "srem" "llvm.smin" "llvm.smax" "llvm.umin" "llvm.umax";
    Same(2, Int), [], 0: "llvm.uadd.sat" "llvm.sadd.sat" "llvm.usub.sat" "llvm.ssub.sat" "llvm.ushl.sat" "llvm.sshl.sat";
    Same(1, Int), [], 0: "llvm.ctpop" "llvm.bswap" "llvm.bitreverse";
    Same(3, Int), [], 0: "llvm.fshl" "llvm.fshr";
    Flagged, [], 0: "llvm.abs" "llvm.ctlz" "llvm.cttz";
    Overflow, [], 0: "llvm.uadd.with.overflow" "llvm.usub.with.overflow" "llvm.umul.with.overflow";
    Overflow, [], 0: "llvm.sadd.with.overflow" "llvm.ssub.with.overflow" "llvm.smul.with.overflow";
    Compare(Int), [SameSign], 0: "icmp eq" "icmp ne" "icmp ult" "icmp ule" "icmp ugt" "icmp uge";
    Compare(Int), [SameSign], 0: "icmp slt" "icmp sle" "icmp sgt" "icmp sge";
    Order, [], 19: "llvm.ucmp" "llvm.scmp";
    Cast(Int, Int, Some(Less)), [Nuw, Nsw], 0: "trunc";
    Cast(Int, Int, Some(Greater)), [Nneg], 0: "zext";
    Cast(Int, Int, Some(Greater)), [], 0: "sext";
    Reduce(Int), [], 0: "llvm.vector.reduce.add" "llvm.vector.reduce.mul";
    Reduce(Int), [], 0: "llvm.vector.reduce.and" "llvm.vector.reduce.or" "llvm.vector.reduce.xor";
    Reduce(Int), [], 0: "llvm.vector.reduce.smin" "llvm.vector.reduce.smax" "llvm.vector.reduce.umin" "llvm.vector.reduce.umax";

    Same(1, Float), [Nnan, Ninf], 0: "fneg" "llvm.fabs" "llvm.sqrt" "llvm.floor" "llvm.ceil" "llvm.trunc";
    Same(1, Float), [Nnan, Ninf], 0: "llvm.round" "llvm.roundeven" "llvm.rint" "llvm.nearbyint";
    Same(2, Float), [Nnan, Ninf], 0: "fadd" "fsub" "fmul" "fdiv" "frem" "llvm.copysign";
    Same(2, Float), [Nnan, Ninf], 0: "llvm.minnum" "llvm.maxnum" "llvm.minimum" "llvm.maximum";
    Same(2, Float), [Nnan, Ninf], 20: "llvm.minimumnum" "llvm.maximumnum";
    Same(3, Float), [Nnan, Ninf], 0: "llvm.fma" "llvm.fmuladd";
    Compare(Float), [Nnan, Ninf], 0: "fcmp oeq" "fcmp one" "fcmp olt" "fcmp ole" "fcmp ogt" "fcmp oge" "fcmp ord" "fcmp false";
    Compare(Float), [Nnan, Ninf], 0: "fcmp ueq" "fcmp une" "fcmp ult" "fcmp ule" "fcmp ugt" "fcmp uge" "fcmp uno" "fcmp true";
    Cast(Float, Float, Some(Less)), [], 0: "fptrunc";
    Cast(Float, Float, Some(Greater)), [], 0: "fpext";
    Cast(Float, Int, None), [], 0: "fptoui" "fptosi" "llvm.fptoui.sat" "llvm.fptosi.sat";
    Cast(Int, Float, None), [Nneg], 0: "uitofp";
    Cast(Int, Float, None), [], 0: "sitofp";
    Reduce(Float), [], 0: "llvm.vector.reduce.fmin" "llvm.vector.reduce.fmax";
    Reduce(Float), [], 17: "llvm.vector.reduce.fminimum" "llvm.vector.reduce.fmaximum";
    Accumulate, [], 0: "llvm.vector.reduce.fadd" "llvm.vector.reduce.fmul";

    Cast(Ptr, Int, None), [], 0: "ptrtoint";
    Cast(Int, Ptr, None), [], 0: "inttoptr";
    Bitcast, [], 0: "bitcast";
    Select, [], 0: "select";
    Freeze, [], 0: "freeze";
    Extract, [], 0: "extractelement";
    Insert, [], 0: "insertelement";
    Shuffle, [], 0: "shufflevector";
}

impl Class {
    /// That of the lanes of `ty`.
    pub fn of(ty: &Type) -> Option<Self> {
        Some(match ty.element()? {
            Scalar::Int(_) => Self::Int,
            Scalar::Float(_) => Self::Float,
            Scalar::Ptr => Self::Ptr,
        })
    }
}

impl Operator {
    /// The one with this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        OPERATORS.iter().find(|it| it.name == name)
    }

    /// Whether it is written as a call.
    pub fn is_intrinsic(&self) -> bool {
        self.name.starts_with("llvm.")
    }

    /// Whether some operands are undefined behaviour for it.
    pub fn is_division(&self) -> bool {
        matches!(self.name, "udiv" | "sdiv" | "urem" | "srem")
    }

    /// The type of its result, where its `operands` decide that.
    pub fn result(&self, operands: &[&Type]) -> Option<Type> {
        let first = *operands.first()?;
        let flags = first.with_element(Scalar::Int(1));
        Some(match self.shape {
            Shape::Same(..)
            | Shape::Flagged
            | Shape::Freeze
            | Shape::Insert
            | Shape::Accumulate => first.clone(),
            Shape::Compare(_) => flags,
            Shape::Overflow => Type::Struct([first.clone(), flags].into(), false),
            Shape::Select => (*operands.get(1)?).clone(),
            Shape::Extract | Shape::Reduce(_) => Type::Scalar(first.element()?),
            Shape::Shuffle => Type::Vector(operands.get(2)?.length()?, first.element()?),
            Shape::Order | Shape::Cast(..) | Shape::Bitcast => return None,
        })
    }

    /// Whether it takes `operands` and gives a `result`.
    pub fn accepts(&self, operands: &[&Type], result: &Type) -> bool {
        let is = |ty: &Type, class| Class::of(ty) == Some(class);
        let is_index = |ty: &Type| matches!(ty, Type::Scalar(Scalar::Int(_)));
        let is_lane_of = |lane: &Type, vector: &Type| matches!(*vector, Type::Vector(_, it) if *lane == Type::Scalar(it));
        let width = |ty: &Type| ty.element().map_or(0, Scalar::bits);
        let fits = match (self.shape, operands) {
            _ if self.name == "llvm.bswap" && width(result) % 16 != 0 => false,
            (Shape::Same(arity, class), all) => {
                all.len() == arity && is(result, class) && all.iter().all(|&it| it == result)
            }
            (Shape::Flagged, [x, flag]) => is(x, Class::Int) && **flag == Type::BOOL,
            (Shape::Compare(class), [x, y]) => {
                x == y && (is(x, class) || class == Class::Int && is(x, Class::Ptr))
            }
            (Shape::Overflow, [x, y]) => x == y && is(x, Class::Int),
            (Shape::Order, [x, y]) => {
                x == y
                    && is(x, Class::Int)
                    && *result == x.with_element(Scalar::Int(width(result).max(2)))
            }
            (Shape::Cast(from, to, order), [x]) => {
                is(x, from)
                    && is(result, to)
                    && x.length() == result.length()
                    && order.is_none_or(|it| width(result).cmp(&width(x)) == it)
            }
            (Shape::Bitcast, [x]) => {
                x.bits().is_some()
                    && x.bits() == result.bits()
                    && is(x, Class::Ptr) == is(result, Class::Ptr)
            }
            (Shape::Select, [c, x, y]) => {
                x == y && (**c == Type::BOOL || **c == x.with_element(Scalar::Int(1)))
            }
            (Shape::Freeze, [_]) => true,
            (Shape::Extract, [vector, index]) => vector.length().is_some() && is_index(index),
            (Shape::Insert, [vector, lane, index]) => is_lane_of(lane, vector) && is_index(index),
            (Shape::Shuffle, [x, y, Type::Vector(_, Scalar::Int(32))]) => {
                x == y && x.length().is_some()
            }
            (Shape::Reduce(class), [vector]) => is(vector, class) && vector.length().is_some(),
            (Shape::Accumulate, [start, vector]) => {
                is(start, Class::Float) && is_lane_of(start, vector)
            }
            _ => false,
        };
        fits && self.result(operands).is_none_or(|it| it == *result)
    }
}
