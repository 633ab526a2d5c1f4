//! The planted faults. Each is a slip that compilers are known to make.

use std::hint::black_box;

use tribunal_ir::BinaryOp::*;
use tribunal_ir::Condition::*;
use tribunal_ir::Conversion::*;
use tribunal_ir::Inst::*;
use tribunal_ir::Type::*;
use tribunal_ir::UnaryOp::*;
use tribunal_ir::{Function, Terminator, Value};

use super::{PlantedFault, Rule};

/// A row has a fault's name and description, what its rule matches, and what the rule then does.
macro_rules! faults {
    ($($name:literal $description:literal $rule:ident($context:pat, $matched:pat) => $wrong:expr,)*) => {
        #[allow(unreachable_patterns, reason = "a rule may match everything")]
        pub(super) const ALL: &[PlantedFault] = &[$(PlantedFault {
            name: $name,
            description: $description,
            rule: Rule::$rule(|$context, subject| match subject {
                $matched => $wrong,
                _ => None,
            }),
        },)*];
    };
}

faults! {
    "sub-swapped" "`sub` takes its operands the other way round"
    Inst(_, Binary(Sub, a, b)) => Some(Binary(Sub, b, a)),

    "mul-is-add" "`mul` adds"
    Inst(_, Binary(Mul, a, b)) => Some(Binary(Add, a, b)),

    "branch-inverted" "a branch takes the other edge"
    Terminator(_, Terminator::Branch(_, edges)) => {
        edges.swap(0, 1);
        Some(())
    },

    "sle-is-slt" "`sle` is false of equal operands"
    Inst(_, Compare(SLe, a, b)) => Some(Compare(SLt, a, b)),

    "sshr-is-ushr" "an arithmetic shift brings in zeros"
    Inst(_, Binary(SShr, a, b)) => Some(Binary(UShr, a, b)),

    "unsigned-order" "all four unsigned comparisons are signed"
    Inst(_, Compare(condition, a, b)) => {
        let pairs = [(ULt, SLt), (ULe, SLe), (UGt, SGt), (UGe, SGe)];
        let (_, signed) = pairs.into_iter().find(|&(unsigned, _)| unsigned == condition)?;
        Some(Compare(signed, a, b))
    },

    "remainder-sign" "`srem` is never negative"
    Inst(code, Binary(SRem, a, b)) => Some(Unary(Abs, code.binary(SRem, a, b))),

    "division-32-bit" "a 64-bit `sdiv` sees only the low half of its dividend"
    Inst(code, Binary(SDiv, a, b)) => {
        let low = (code.ty() == I64).then(|| code.convert(Trunc, I32, a))?;
        Some(Binary(SDiv, code.convert(SExt, I64, low), b))
    },

    "division-by-shift" "`sdiv` by a power of two rounds down"
    Inst(code, Binary(SDiv, a, b)) => {
        let divisor = code
            .function
            .constant(b)
            .filter(|&k| k > 1 && k.count_ones() == 1)?;
        Some(Binary(SShr, a, code.constant(I8, divisor.ilog2().into())))
    },

    "lost-trap" "`srem` by zero gives 0"
    Inst(code, Binary(SRem, a, b)) => {
        let one = code.constant(code.ty(), 1);
        let zero = code.constant(code.ty(), 0);
        let is_zero = code.compare(Eq, b, zero);
        Some(Binary(SRem, a, code.select(is_zero, one, b)))
    },

    "immediate-sign" "64-bit `add`, `sub`, `and`, `or` and `xor` sign-extend a constant of 32 bits"
    Inst(code, Binary(op @ (Add | Sub | And | Or | Xor), a, b)) => {
        let bits = u32::try_from(code.function.constant(b)?).ok()?;
        (code.ty() == I64).then(|| Binary(op, a, code.constant(I64, (bits as i32).into())))
    },

    "narrow-shift-count" "8-bit and 16-bit `ushr` take their count modulo 32"
    Inst(code, Binary(UShr, a, count)) => {
        let wide = (code.ty().bits() < 32).then(|| code.convert(ZExt, I32, a))?;
        Some(Convert(Trunc, code.binary(UShr, wide, count)))
    },

    "narrow-popcnt" "8-bit and 16-bit `popcnt` count the copies of the sign bit"
    Inst(code, Unary(Popcnt, a)) => {
        let wide = (code.ty().bits() < 32).then(|| code.convert(SExt, I32, a))?;
        Some(Convert(Trunc, code.unary(Popcnt, wide)))
    },

    "zext-16" "`zext` of an `i16` extends the sign"
    Inst(code, Convert(ZExt, a)) => (code.function.ty(a) == I16).then_some(Convert(SExt, a)),

    "select-low-byte" "`select` tests only the low byte of its condition"
    Inst(code, Select(condition, a, b)) => {
        let is_wide = code.function.ty(condition) != I8;
        is_wide.then(|| Select(code.convert(Trunc, I8, condition), a, b))
    },

    "clz-zero" "`clz` of 0 is 0"
    Inst(code, inst @ Unary(Clz, a)) => Some(code.wrong_on(inst, a, 0, 0)),

    "fge-nan" "`fge` is true of a NaN"
    Inst(code, Compare(FGe, a, b)) => {
        Some(Compare(Eq, code.compare(FLt, a, b), code.constant(I8, 0)))
    },

    "fmin-select" "`fmin` gives its second operand for NaN and for zeros"
    Inst(code, Binary(FMin, a, b)) => Some(Select(code.compare(FLt, a, b), a, b)),

    "fadd-zero" "adding the constant 0 leaves -0 as it is"
    Inst(code, Binary(FAdd, a, b)) => code.is_constant(b, 0).then_some(Binary(FSub, a, b)),

    "nearest-ties" "`fnearest` rounds ties up"
    Inst(code, Unary(FNearest, a)) => {
        let half = code.constant(code.ty(), code.ty().float_to_bits(0.5));
        Some(Unary(FFloor, code.binary(FAdd, a, half)))
    },

    "from-unsigned-64" "`from_unsigned` of an `i64` is signed"
    Inst(code, Convert(FromUnsigned, a)) => {
        (code.function.ty(a) == I64).then_some(Convert(FromSigned, a))
    },

    "store-16" "a 16-bit store writes one byte"
    Inst(code, Store { value, address, offset }) => {
        let value = (code.function.ty(value) == I16).then(|| code.convert(Trunc, I8, value))?;
        Some(Store {
            value,
            address,
            offset,
        })
    },

    "load-too-wide" "the load of an `f32` reads eight bytes, and gives the right four"
    Inst(code, inst @ Load { .. }) => {
        let wide = (code.ty() == F32).then(|| code.add(inst, I64))?;
        Some(Convert(Bitcast, code.convert(Trunc, I32, wide)))
    },

    "stack-arguments" "the seventh and eighth arguments of a call change places"
    Inst(code, Call(mut call)) => {
        swap_stack_arguments(code.function, &mut call.args)?;
        Some(Call(call))
    },

    "tail-call-arguments" "the seventh and eighth arguments of a tail call change places"
    Terminator(function, Terminator::TailCall(call)) => {
        swap_stack_arguments(function, &mut call.args)
    },

    "sequential-moves" "an edge writes its parameters one after the other"
    Terminator(function, terminator) => {
        for edge in terminator.edges_mut() {
            let params = &function.blocks[edge.block].params;
            for index in 0..params.len() {
                let written = params[..index]
                    .iter()
                    .position(|&param| param == edge.args[index]);
                edge.args[index] = edge.args[written.unwrap_or(index)];
            }
        }
        Some(())
    },

    "switch-negative-key" "a switch takes the default for a negative key"
    Terminator(_, Terminator::Switch(switch)) => {
        let index = switch.keys.iter().position(|&key| key < 0)?;
        switch.edges[index] = switch.edges.last()?.clone();
        Some(())
    },

    "merged-shifts" "two `shl` by constants become one, even past the width"
    Inst(code, Binary(Shl, inner, second)) => {
        let Binary(Shl, a, first) = *code.function.inst(inner) else {
            return None;
        };
        let count = code
            .function
            .constant(first)?
            .wrapping_add(code.function.constant(second)?);
        Some(Binary(Shl, a, code.constant(I64, count)))
    },

    "select-to-min" "`select (ult a, b), a, b` becomes the signed minimum"
    Inst(code, Select(condition, a, b)) => {
        (*code.function.inst(condition) == Compare(ULt, a, b)).then_some(Binary(SMin, a, b))
    },

    "bswap-panic" "the compiler panics on a 16-bit `bswap`"
    Inst(code, Unary(Bswap, _)) => {
        assert!(code.ty() != I16, "no encoding for this bswap");
        None
    },

    "add-128" "the constant 128 in an `add` is encoded as a signed byte"
    Inst(code, Binary(Add, a, b)) => {
        code.is_constant(b, 128)
            .then(|| Binary(Add, a, code.constant(code.ty(), -128)))
    },

    "min-by-minus-one" "`sdiv` of the least integer by the constant -1 saturates"
    Inst(code, inst @ Binary(SDiv, a, b)) => {
        let ty = code.ty();
        code.is_constant(b, -1)
            .then(|| code.wrong_on(inst, a, ty.signed_min(), ty.signed_max()))
    },

    "magic-seven" "`udiv` of the greatest integer by the constant 7 gives 0"
    Inst(code, inst @ Binary(UDiv, a, b)) => {
        code.is_constant(b, 7).then(|| code.wrong_on(inst, a, -1, 0))
    },

    "compiler-overflows-stack" "the compiler recurses without end on `sdiv` by 7"
    Inst(code, Binary(SDiv, _, b)) => {
        fn descend(depth: u64) -> u64 {
            if black_box(true) {
                black_box(descend(depth + 1)) + 1
            } else {
                depth
            }
        }
        code.is_constant(b, 7).then(|| Const(descend(0) as i64))
    },

    "compiler-aborts" "the compiler aborts on `mul` by 9"
    Inst(code, Binary(Mul, _, b)) => code.is_constant(b, 9).then(|| std::process::abort()),

    "compiler-hangs" "the compiler spins on `mul` by 11"
    Inst(code, Binary(Mul, _, b)) => {
        while black_box(code.is_constant(b, 11)) {}
        None
    },
}

fn swap_stack_arguments(function: &Function, args: &mut [Value]) -> Option<()> {
    let are_alike = function.ty(*args.get(6)?) == function.ty(*args.get(7)?);
    are_alike.then(|| args.swap(6, 7))
}
