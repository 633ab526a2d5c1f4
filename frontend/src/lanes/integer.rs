//! Operations on one integer lane, or on the bits of any lane.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Opcode, Type};
use tribunal_ir::{BinaryOp, Condition, UnaryOp};

use super::int::Int;

/// One lane of a result of type `ty`, from the same lane of each operand.
pub(crate) fn lane<'e>(opcode: Opcode, args: &[Int<'e>], ty: Type) -> Int<'e> {
    use Opcode::*;
    let width = ty.lane_bits();
    match (opcode, args) {
        (Ineg, &[x]) => -x,
        (Iabs, &[x]) => x.unary(UnaryOp::Abs),
        (Bnot, &[x]) => !x,
        (Clz, &[x]) => x.clz(),
        (Cls, &[x]) => x.slt(0).select(!x, x).clz() - 1,
        (Ctz, &[x]) => x.unary(UnaryOp::Ctz),
        (Popcnt, &[x]) => x.unary(UnaryOp::Popcnt),
        (Bswap, &[x]) => x.unary(UnaryOp::Bswap),
        (Bitrev, &[x]) => reverse_bits(x),
        (Bmask, &[x]) => -x.ne(0).zext(width),
        (Ireduce | Uextend, &[x]) => x.zext(width),
        (Sextend, &[x]) => x.sext(width),

        (Iadd, &[x, y]) => x + y,
        (Isub, &[x, y]) => x - y,
        (Imul, &[x, y]) => x * y,
        (Umulhi, &[x, y]) => x.binary(BinaryOp::UMulHi, y),
        (Smulhi, &[x, y]) => x.binary(BinaryOp::SMulHi, y),
        (Smin, &[x, y]) => x.smin(y),
        (Smax, &[x, y]) => x.smax(y),
        (Umin, &[x, y]) => x.binary(BinaryOp::UMin, y),
        (Umax, &[x, y]) => x.binary(BinaryOp::UMax, y),
        (Band, &[x, y]) => x & y,
        (Bor, &[x, y]) => x | y,
        (Bxor, &[x, y]) => x ^ y,
        (Ishl, &[x, y]) => x << y,
        (Ushr, &[x, y]) => x >> y,
        (Sshr, &[x, y]) => x.sshr(y),
        (Rotl, &[x, y]) => x.binary(BinaryOp::Rotl, y),
        (Rotr, &[x, y]) => x.binary(BinaryOp::Rotr, y),
        (Iconcat, &[low, high]) => low.concat(high),

        // (x + y + 1) / 2, without the bit that the sum would lose.
        (AvgRound, &[x, y]) => (x | y) - ((x ^ y) >> 1),
        (UaddSat, &[x, y]) => saturating(UaddOverflow, x, y, x.like(-1)),
        (UsubSat, &[x, y]) => saturating(UsubOverflow, x, y, x.like(0)),
        (SaddSat, &[x, y]) => saturating(SaddOverflow, x, y, limit_beyond(x)),
        (SsubSat, &[x, y]) => saturating(SsubOverflow, x, y, limit_beyond(x)),
        (SqmulRoundSat, &[x, y]) => saturate_signed(fixed_point_product(x, y), width),
        (X86Pmulhrsw, &[x, y]) => fixed_point_product(x, y).zext(width),

        (Bitselect, &[c, x, y]) => c & x | !c & y,
        (Blendv, &[c, x, y]) => c.slt(0).select(x, y),
        _ => unreachable!("{opcode} is no operation on integer lanes"),
    }
}

pub(crate) fn compare<'e>(condition: IntCC, args: &[Int<'e>]) -> Int<'e> {
    let condition = match condition {
        IntCC::Equal => Condition::Eq,
        IntCC::NotEqual => Condition::Ne,
        IntCC::SignedLessThan => Condition::SLt,
        IntCC::SignedLessThanOrEqual => Condition::SLe,
        IntCC::SignedGreaterThan => Condition::SGt,
        IntCC::SignedGreaterThanOrEqual => Condition::SGe,
        IntCC::UnsignedLessThan => Condition::ULt,
        IntCC::UnsignedLessThanOrEqual => Condition::ULe,
        IntCC::UnsignedGreaterThan => Condition::UGt,
        IntCC::UnsignedGreaterThanOrEqual => Condition::UGe,
    };
    args[0].compare(condition, args[1])
}

/// The wrapped result, and whether the exact one differs from it. Any `carry` but 0 counts as 1.
pub(crate) fn overflowing<'e>(
    opcode: Opcode,
    x: Int<'e>,
    y: Int<'e>,
    carry: Option<Int<'e>>,
) -> (Int<'e>, Int<'e>) {
    use Opcode::*;
    let carry = carry.map_or_else(|| x.like(0), |it| it.ne(0).zext(x.width()));
    let result = match opcode {
        UaddOverflow | UaddOverflowCin | SaddOverflow | SaddOverflowCin => x + y + carry,
        UsubOverflow | UsubOverflowBin | SsubOverflow | SsubOverflowBin => x - y - carry,
        _ => x * y,
    };
    let overflows = match opcode {
        UaddOverflow | UaddOverflowCin => carry.select(result.ule(x), result.ult(x)),
        UsubOverflow | UsubOverflowBin => carry.select(x.ule(y), x.ult(y)),
        SaddOverflow | SaddOverflowCin => ((x ^ result) & (y ^ result)).slt(0),
        SsubOverflow | SsubOverflowBin => ((x ^ y) & (x ^ result)).slt(0),
        UmulOverflow => x.binary(BinaryOp::UMulHi, y).ne(0),
        _ => x.binary(BinaryOp::SMulHi, y).ne(result.sshr(-1)),
    };
    (result, overflows)
}

fn saturating<'e>(opcode: Opcode, x: Int<'e>, y: Int<'e>, limit: Int<'e>) -> Int<'e> {
    let (result, overflows) = overflowing(opcode, x, y, None);
    overflows.select(limit, result)
}

/// A signed sum or difference can only overflow on the side of its first operand.
fn limit_beyond(x: Int<'_>) -> Int<'_> {
    x.slt(0).select(x.signed_min(), x.signed_max())
}

/// The signed integer of `width` bits that is nearest to `wide`.
pub(crate) fn saturate_signed(wide: Int<'_>, width: u32) -> Int<'_> {
    let limit = 1 << (width - 1);
    wide.smax(-limit).smin(limit - 1).zext(width)
}

/// The rounded product of two fractions in [-1, 1), as an `i64`.
fn fixed_point_product<'e>(x: Int<'e>, y: Int<'e>) -> Int<'e> {
    let point = i128::from(x.width() - 1);
    (x.sext(64) * y.sext(64) + (1 << (point - 1))).sshr(point)
}

/// Swaps the bytes, and then in each byte the nibbles, the pairs and the bits.
pub(crate) fn reverse_bits(x: Int<'_>) -> Int<'_> {
    if x.width() > 128 {
        let (low, high) = x.split();
        return reverse_bits(high).concat(reverse_bits(low));
    }
    let bytes = match x.width() {
        8 => x,
        _ => x.unary(UnaryOp::Bswap),
    };
    let steps = [(4, 0x0f), (2, 0x33), (1, 0x55)].into_iter();
    steps.fold(bytes, |x, (distance, byte): (i128, u8)| {
        let mask = i128::from_le_bytes([byte; 16]);
        (x & mask) << distance | (x >> distance) & mask
    })
}
