//! Operations that move data between lanes.

use cranelift_codegen::ir::{Endianness, Opcode, Type};
use smallvec::smallvec;
use tribunal_ir::BinaryOp;

use super::{Lanes, build};
use crate::lanes::int::Int;
use crate::lanes::integer::saturate_signed;

/// A result of type `ty`. `indices` is the instruction's lane number or its shuffle mask.
pub(super) fn across_lanes<'e>(
    opcode: Opcode,
    args: &[Lanes<'e>],
    indices: &[u8],
    ty: Type,
) -> Lanes<'e> {
    use Opcode::*;
    let (x, y) = (&args[0], &args[args.len() - 1]);
    let (e, width, count) = (x[0].emitter, ty.lane_bits(), ty.lane_count() as usize);
    let index = |at: usize| usize::from(indices[at]);
    // The lanes of both operands, one after the other.
    let joined = |at: usize| x.get(at).copied().unwrap_or_else(|| y[at - x.len()]);
    let unsigned_max = || (1 << width) - 1;
    match opcode {
        Splat => build(ty, |_| x[0]),
        ScalarToVector => build(ty, |i| if i == 0 { x[0] } else { x[0].like(0) }),
        Insertlane => build(ty, |i| if i == index(0) { y[0] } else { x[i] }),
        Extractlane => smallvec![x[index(0)]],
        Shuffle => build(ty, |i| joined(index(i))),
        Swizzle => look_up(x, y, |selector| selector.ult(16)),
        X86Pshufb => look_up(x, y, |selector| selector.sge(0)),

        VanyTrue => smallvec![x.iter().fold(e.constant(8, 0), |any, it| any | it.ne(0))],
        VallTrue => smallvec![x.iter().fold(e.constant(8, 1), |all, it| all & it.ne(0))],
        VhighBits => {
            let append = |bits: Int<'e>, lane: &Int<'e>| bits << 1 | lane.slt(0).zext(width);
            smallvec![x.iter().rfold(e.constant(width, 0), append)]
        }

        Snarrow => build(ty, |i| saturate_signed(joined(i), width)),
        Unarrow => build(ty, |i| joined(i).smax(0).smin(unsigned_max()).zext(width)),
        Uunarrow => build(ty, |i| {
            (joined(i).binary(BinaryOp::UMin, unsigned_max())).zext(width)
        }),
        SwidenLow => build(ty, |i| x[i].sext(width)),
        SwidenHigh => build(ty, |i| x[count + i].sext(width)),
        UwidenLow => build(ty, |i| x[i].zext(width)),
        UwidenHigh => build(ty, |i| x[count + i].zext(width)),

        IaddPairwise => build(ty, |i| joined(2 * i) + joined(2 * i + 1)),
        X86Pmaddubsw => build(ty, |i| {
            let product = |at: usize| x[at].sext(32) * y[at].zext(32);
            saturate_signed(product(2 * i) + product(2 * i + 1), 16)
        }),
        _ => unreachable!("{opcode} is no operation across lanes"),
    }
}

/// For each selector, the byte of `table` that its low four bits name if it `is_valid`, or else 0.
fn look_up<'e>(
    table: &Lanes<'e>,
    selectors: &Lanes<'e>,
    is_valid: impl Fn(Int<'e>) -> Int<'e>,
) -> Lanes<'e> {
    let words = regroup(table.clone(), 64);
    let bytes = selectors.iter().map(|&selector| {
        let word = (selector & 8).select(words[1], words[0]);
        is_valid(selector).select((word >> (selector << 3)).zext(8), 0)
    });
    bytes.collect()
}

/// What storing `lanes` and loading a `ty` would give, both in this byte order.
pub(super) fn bitcast<'e>(lanes: &Lanes<'e>, ty: Type, order: Endianness) -> Lanes<'e> {
    // In big-endian memory, the first lane is the most significant part of a wider one.
    let by_significance = |mut lanes: Lanes<'e>| {
        if order == Endianness::Big {
            lanes.reverse();
        }
        lanes
    };
    by_significance(regroup(by_significance(lanes.clone()), ty.lane_bits()))
}

/// The same bits in lanes of `width`, the least significant first.
fn regroup(mut lanes: Lanes<'_>, width: u32) -> Lanes<'_> {
    while lanes[0].width() < width {
        lanes = lanes.chunks(2).map(|it| it[0].concat(it[1])).collect();
    }
    while lanes[0].width() > width {
        let halves = lanes.iter().map(|lane| <[Int; 2]>::from(lane.split()));
        lanes = halves.flatten().collect();
    }
    lanes
}
