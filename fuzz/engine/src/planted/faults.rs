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

pub(super) const ALL: &[PlantedFault] = &[
    PlantedFault {
        name: "sub-swapped",
        description: "`sub` takes its operands the other way round",
        rule: Rule::Inst(|_, inst| {
            let Binary(Sub, a, b) = inst else { return None };
            Some(Binary(Sub, b, a))
        }),
    },
    PlantedFault {
        name: "mul-is-add",
        description: "`mul` adds",
        rule: Rule::Inst(|_, inst| {
            let Binary(Mul, a, b) = inst else { return None };
            Some(Binary(Add, a, b))
        }),
    },
    PlantedFault {
        name: "branch-inverted",
        description: "a branch takes the other edge",
        rule: Rule::Terminator(|_, terminator| {
            let Terminator::Branch(_, edges) = terminator else {
                return None;
            };
            edges.swap(0, 1);
            Some(())
        }),
    },
    PlantedFault {
        name: "sle-is-slt",
        description: "`sle` is false of equal operands",
        rule: Rule::Inst(|_, inst| {
            let Compare(SLe, a, b) = inst else {
                return None;
            };
            Some(Compare(SLt, a, b))
        }),
    },
    PlantedFault {
        name: "sshr-is-ushr",
        description: "an arithmetic shift brings in zeros",
        rule: Rule::Inst(|_, inst| {
            let Binary(SShr, a, b) = inst else {
                return None;
            };
            Some(Binary(UShr, a, b))
        }),
    },
    PlantedFault {
        name: "unsigned-order",
        description: "all four unsigned comparisons are signed",
        rule: Rule::Inst(|_, inst| {
            let Compare(condition, a, b) = inst else {
                return None;
            };
            let pairs = [(ULt, SLt), (ULe, SLe), (UGt, SGt), (UGe, SGe)];
            let (_, signed) = pairs.into_iter().find(|pair| pair.0 == condition)?;
            Some(Compare(signed, a, b))
        }),
    },
    PlantedFault {
        name: "remainder-sign",
        description: "`srem` is never negative",
        rule: Rule::Inst(|it, inst| {
            let Binary(SRem, a, b) = inst else {
                return None;
            };
            Some(Unary(Abs, it.binary(SRem, a, b)))
        }),
    },
    PlantedFault {
        name: "division-32-bit",
        description: "a 64-bit `sdiv` sees only the low half of its dividend",
        rule: Rule::Inst(|it, inst| {
            let Binary(SDiv, a, b) = inst else {
                return None;
            };
            let low = (it.ty() == I64).then(|| it.convert(Trunc, I32, a))?;
            Some(Binary(SDiv, it.convert(SExt, I64, low), b))
        }),
    },
    PlantedFault {
        name: "division-by-shift",
        description: "`sdiv` by a power of two rounds down",
        rule: Rule::Inst(|it, inst| {
            let Binary(SDiv, a, b) = inst else {
                return None;
            };
            let divisor = it
                .function
                .constant(b)
                .filter(|&k| k > 1 && k.count_ones() == 1)?;
            Some(Binary(SShr, a, it.constant(I8, divisor.ilog2().into())))
        }),
    },
    PlantedFault {
        name: "lost-trap",
        description: "`srem` by zero gives 0",
        rule: Rule::Inst(|it, inst| {
            let Binary(SRem, a, b) = inst else {
                return None;
            };
            let one = it.constant(it.ty(), 1);
            let zero = it.constant(it.ty(), 0);
            let is_zero = it.compare(Eq, b, zero);
            Some(Binary(SRem, a, it.select(is_zero, one, b)))
        }),
    },
    PlantedFault {
        name: "immediate-sign",
        description: "64-bit `add`, `sub`, `and`, `or` and `xor` sign-extend a constant of 32 bits",
        rule: Rule::Inst(|it, inst| {
            let Binary(op @ (Add | Sub | And | Or | Xor), a, b) = inst else {
                return None;
            };
            let bits = u32::try_from(it.function.constant(b)?).ok()?;
            (it.ty() == I64).then(|| Binary(op, a, it.constant(I64, (bits as i32).into())))
        }),
    },
    PlantedFault {
        name: "narrow-shift-count",
        description: "8-bit and 16-bit `ushr` take their count modulo 32",
        rule: Rule::Inst(|it, inst| {
            let Binary(UShr, a, count) = inst else {
                return None;
            };
            let wide = (it.ty().bits() < 32).then(|| it.convert(ZExt, I32, a))?;
            Some(Convert(Trunc, it.binary(UShr, wide, count)))
        }),
    },
    PlantedFault {
        name: "narrow-popcnt",
        description: "8-bit and 16-bit `popcnt` count the copies of the sign bit",
        rule: Rule::Inst(|it, inst| {
            let Unary(Popcnt, a) = inst else { return None };
            let wide = (it.ty().bits() < 32).then(|| it.convert(SExt, I32, a))?;
            Some(Convert(Trunc, it.unary(Popcnt, wide)))
        }),
    },
    PlantedFault {
        name: "zext-16",
        description: "`zext` of an `i16` extends the sign",
        rule: Rule::Inst(|it, inst| {
            let Convert(ZExt, a) = inst else { return None };
            (it.function.ty(a) == I16).then_some(Convert(SExt, a))
        }),
    },
    PlantedFault {
        name: "select-low-byte",
        description: "`select` tests only the low byte of its condition",
        rule: Rule::Inst(|it, inst| {
            let Select(condition, a, b) = inst else {
                return None;
            };
            let is_wide = it.function.ty(condition) != I8;
            is_wide.then(|| Select(it.convert(Trunc, I8, condition), a, b))
        }),
    },
    PlantedFault {
        name: "clz-zero",
        description: "`clz` of 0 is 0",
        rule: Rule::Inst(|it, inst| {
            let Unary(Clz, a) = inst else { return None };
            Some(it.wrong_on(inst, a, 0, 0))
        }),
    },
    PlantedFault {
        name: "fge-nan",
        description: "`fge` is true of a NaN",
        rule: Rule::Inst(|it, inst| {
            let Compare(FGe, a, b) = inst else {
                return None;
            };
            Some(Compare(Eq, it.compare(FLt, a, b), it.constant(I8, 0)))
        }),
    },
    PlantedFault {
        name: "fmin-select",
        description: "`fmin` gives its second operand for NaN and for zeros",
        rule: Rule::Inst(|it, inst| {
            let Binary(FMin, a, b) = inst else {
                return None;
            };
            Some(Select(it.compare(FLt, a, b), a, b))
        }),
    },
    PlantedFault {
        name: "fadd-zero",
        description: "adding the constant 0 leaves -0 as it is",
        rule: Rule::Inst(|it, inst| {
            let Binary(FAdd, a, b) = inst else {
                return None;
            };
            it.is_constant(b, 0).then_some(Binary(FSub, a, b))
        }),
    },
    PlantedFault {
        name: "nearest-ties",
        description: "`fnearest` rounds ties up",
        rule: Rule::Inst(|it, inst| {
            let Unary(FNearest, a) = inst else {
                return None;
            };
            let half = it.constant(it.ty(), it.ty().float_to_bits(0.5));
            Some(Unary(FFloor, it.binary(FAdd, a, half)))
        }),
    },
    PlantedFault {
        name: "from-unsigned-64",
        description: "`from_unsigned` of an `i64` is signed",
        rule: Rule::Inst(|it, inst| {
            let Convert(FromUnsigned, a) = inst else {
                return None;
            };
            (it.function.ty(a) == I64).then_some(Convert(FromSigned, a))
        }),
    },
    PlantedFault {
        name: "store-16",
        description: "a 16-bit store writes one byte",
        rule: Rule::Inst(|it, inst| {
            let Store {
                value,
                address,
                offset,
            } = inst
            else {
                return None;
            };
            let value = (it.function.ty(value) == I16).then(|| it.convert(Trunc, I8, value))?;
            Some(Store {
                value,
                address,
                offset,
            })
        }),
    },
    PlantedFault {
        name: "load-too-wide",
        description: "the load of an `f32` reads eight bytes, and gives the right four",
        rule: Rule::Inst(|it, inst| {
            let Load { .. } = inst else { return None };
            let wide = (it.ty() == F32).then(|| it.add(inst, I64))?;
            Some(Convert(Bitcast, it.convert(Trunc, I32, wide)))
        }),
    },
    PlantedFault {
        name: "stack-arguments",
        description: "the seventh and eighth arguments of a call change places",
        rule: Rule::Inst(|it, inst| {
            let Call(mut call) = inst else { return None };
            swap_stack_arguments(it.function, &mut call.args)?;
            Some(Call(call))
        }),
    },
    PlantedFault {
        name: "tail-call-arguments",
        description: "the seventh and eighth arguments of a tail call change places",
        rule: Rule::Terminator(|function, terminator| {
            let Terminator::TailCall(call) = terminator else {
                return None;
            };
            swap_stack_arguments(function, &mut call.args)
        }),
    },
    PlantedFault {
        name: "sequential-moves",
        description: "an edge writes its parameters one after the other",
        rule: Rule::Terminator(|function, terminator| {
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
        }),
    },
    PlantedFault {
        name: "switch-negative-key",
        description: "a switch takes the default for a negative key",
        rule: Rule::Terminator(|_, terminator| {
            let Terminator::Switch(switch) = terminator else {
                return None;
            };
            let index = switch.keys.iter().position(|&key| key < 0)?;
            switch.edges[index] = switch.edges.last()?.clone();
            Some(())
        }),
    },
    PlantedFault {
        name: "merged-shifts",
        description: "two `shl` by constants become one, even past the width",
        rule: Rule::Inst(|it, inst| {
            let Binary(Shl, inner, second) = inst else {
                return None;
            };
            let Binary(Shl, a, first) = *it.function.inst(inner) else {
                return None;
            };
            let count = it
                .function
                .constant(first)?
                .wrapping_add(it.function.constant(second)?);
            Some(Binary(Shl, a, it.constant(I64, count)))
        }),
    },
    PlantedFault {
        name: "select-to-min",
        description: "`select (ult a, b), a, b` becomes the signed minimum",
        rule: Rule::Inst(|it, inst| {
            let Select(condition, a, b) = inst else {
                return None;
            };
            (*it.function.inst(condition) == Compare(ULt, a, b)).then_some(Binary(SMin, a, b))
        }),
    },
    PlantedFault {
        name: "bswap-panic",
        description: "the compiler panics on a 16-bit `bswap`",
        rule: Rule::Inst(|it, inst| {
            let Unary(Bswap, _) = inst else { return None };
            assert!(it.ty() != I16, "no encoding for this bswap");
            None
        }),
    },
    PlantedFault {
        name: "add-128",
        description: "the constant 128 in an `add` is encoded as a signed byte",
        rule: Rule::Inst(|it, inst| {
            let Binary(Add, a, b) = inst else { return None };
            it.is_constant(b, 128)
                .then(|| Binary(Add, a, it.constant(it.ty(), -128)))
        }),
    },
    PlantedFault {
        name: "min-by-minus-one",
        description: "`sdiv` of the least integer by the constant -1 saturates",
        rule: Rule::Inst(|it, inst| {
            let Binary(SDiv, a, b) = inst else {
                return None;
            };
            let ty = it.ty();
            it.is_constant(b, -1)
                .then(|| it.wrong_on(inst, a, ty.signed_min(), ty.signed_max()))
        }),
    },
    PlantedFault {
        name: "magic-seven",
        description: "`udiv` of the greatest integer by the constant 7 gives 0",
        rule: Rule::Inst(|it, inst| {
            let Binary(UDiv, a, b) = inst else {
                return None;
            };
            it.is_constant(b, 7).then(|| it.wrong_on(inst, a, -1, 0))
        }),
    },
    PlantedFault {
        name: "compiler-overflows-stack",
        description: "the compiler recurses without end on `sdiv` by 7",
        rule: Rule::Inst(|it, inst| {
            fn descend(depth: u64) -> u64 {
                if black_box(true) {
                    black_box(descend(depth + 1)) + 1
                } else {
                    depth
                }
            }
            let Binary(SDiv, _, b) = inst else {
                return None;
            };
            it.is_constant(b, 7).then(|| Const(descend(0) as i64))
        }),
    },
    PlantedFault {
        name: "compiler-aborts",
        description: "the compiler aborts on `mul` by 9",
        rule: Rule::Inst(|it, inst| {
            let Binary(Mul, _, b) = inst else { return None };
            it.is_constant(b, 9).then(|| std::process::abort())
        }),
    },
    PlantedFault {
        name: "compiler-hangs",
        description: "the compiler spins on `mul` by 11",
        rule: Rule::Inst(|it, inst| {
            let Binary(Mul, _, b) = inst else { return None };
            while black_box(it.is_constant(b, 11)) {}
            None
        }),
    },
];

fn swap_stack_arguments(function: &Function, args: &mut [Value]) -> Option<()> {
    let are_alike = function.ty(*args.get(6)?) == function.ty(*args.get(7)?);
    are_alike.then(|| args.swap(6, 7))
}
