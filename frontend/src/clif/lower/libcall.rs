//! The functions of the C library that CLIF can name, such as `%CeilF32` and `%Memcpy`.

use cranelift_codegen::ir::{AbiParam, LibCall, MemFlagsData, Opcode, Signature, types};
use cranelift_codegen::isa::CallConv;
use smallvec::smallvec;
use tribunal_ir::Function;

use super::function::Shared;
use super::promises::{self, Accesses, Bookkeeping};
use super::{Lanes, abi, memory, vector};
use crate::lanes::float::{Floats, inherit_nans};
use crate::lanes::int::Int;

/// The instruction that does the same, for a function on floats.
pub(super) fn float_operation(libcall: LibCall) -> Option<Opcode> {
    Some(match libcall {
        LibCall::CeilF32 | LibCall::CeilF64 => Opcode::Ceil,
        LibCall::FloorF32 | LibCall::FloorF64 => Opcode::Floor,
        LibCall::TruncF32 | LibCall::TruncF64 => Opcode::Trunc,
        LibCall::NearestF32 | LibCall::NearestF64 => Opcode::Nearest,
        LibCall::FmaF32 | LibCall::FmaF64 => Opcode::Fma,
        _ => return None,
    })
}

/// Whether the function has a meaning here and is declared as C has it. A caller may leave out the
/// result.
pub(super) fn is_covered(libcall: LibCall, declared: &Signature) -> bool {
    use LibCall::*;
    if matches!(libcall, Probestack | ElfTlsGetAddr | ElfTlsGetOffset) {
        return false;
    }
    let proper = libcall.signature(CallConv::SystemV, types::I64);
    let agree = |a: &[AbiParam], b: &[AbiParam]| {
        let essence = |param: &AbiParam| (param.value_type, param.purpose);
        a.iter().map(essence).eq(b.iter().map(essence))
    };
    matches!(declared.call_conv, CallConv::SystemV | CallConv::Fast)
        && agree(&declared.params, &proper.params)
        && (declared.returns.is_empty() || agree(&declared.returns, &proper.returns))
}

pub(super) fn define(
    libcall: LibCall,
    signature: &Signature,
    index: usize,
    shared: &mut Shared,
) -> Function {
    let e = abi::begin(format!("libcall.{index}.{libcall}"), signature);
    {
        let (context, args) = abi::receive(&e, signature);
        check_promises(libcall, context, &args, shared);
        let nan = shared.options.nan;
        let mut result = body(libcall, &args, Floats { nan });
        if shared.options.inherits_nans && float_operation(libcall).is_some() {
            result = inherit_nans(&result, &args, index as u32);
        }
        abi::return_results(context, signature, &[result]);
    }
    e.finish()
}

fn check_promises<'e>(libcall: LibCall, context: Int<'e>, args: &[Lanes<'e>], shared: &mut Shared) {
    if !matches!(
        libcall,
        LibCall::Memcpy | LibCall::Memmove | LibCall::Memset
    ) {
        return;
    }
    let [to, from, length] = [0, 1, 2].map(|index| args[index][0]);
    if libcall == LibCall::Memcpy {
        let overlaps = (to - from).ult(length) | (from - to).ult(length);
        promises::stop_if(shared, overlaps, "the two places of `%Memcpy` overlap");
    }
    if shared.bookkeeping == Bookkeeping::Histories {
        let records = context.load(64, abi::SLOT_RECORDS);
        let accesses = Accesses::begin(shared.bookkeeping, context, records, &[]);
        let note = || accesses.note(shared, (to, length), MemFlagsData::new(), true);
        context.emitter.when(length, note);
    }
}

fn body<'e>(libcall: LibCall, args: &[Lanes<'e>], floats: Floats) -> Lanes<'e> {
    let scalars: Lanes = args.iter().map(|arg| arg[0]).collect();
    if let Some(opcode) = float_operation(libcall) {
        return smallvec![floats.arithmetic(opcode, &scalars)];
    }
    let [first, second, length] = scalars[..] else {
        return vector::across_lanes(Opcode::X86Pshufb, args, &[], types::I8X16);
    };
    let (e, zero) = (first.emitter, length.like(0));
    match libcall {
        LibCall::Memset => {
            let fill = |[at]: [Int<'e>; 1]| {
                (first + at).store(second.zext(8), 0);
                [at + 1]
            };
            e.iterate([zero], |[at]| at.ne(length), fill);
        }
        LibCall::Memcmp => {
            let byte = |base: Int<'e>, at| (base + at).load(8, 0).zext(64);
            let step = |[at, _]: [Int<'e>; 2]| [at + 1, byte(first, at) - byte(second, at)];
            let [_, order] = e.iterate([zero; 2], |[at, order]| at.ne(length) & order.eq(0), step);
            // C fixes only the sign, so the magnitude is made to vary as a NaN's bits do.
            return smallvec![(order << (floats.open_nan(first, 64) & 1)).zext(32)];
        }
        _ => memory::copy(first, second, length),
    }
    smallvec![first]
}
