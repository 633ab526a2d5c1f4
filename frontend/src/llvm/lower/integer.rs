//! Operations on integer lanes of any width. Each is as open as its operands, or more.

use cranelift_codegen::ir::Opcode;
use tribunal_ir::{BinaryOp, Condition, UnaryOp};

use super::lane::Lane;
use crate::lanes::int::Int;
use crate::lanes::integer::{overflowing, reverse_bits};
use crate::llvm::{Flag, Scalar};

/// Whether `add`, `sub`, `mul` or `shl` has another result than the exact one.
pub(super) fn overflows<'e>(name: &str, is_signed: bool, x: Lane<'e>, y: Lane<'e>) -> Int<'e> {
    use Opcode::*;
    let (opcodes, second) = match name {
        "add" => ([UaddOverflow, SaddOverflow], y.raised()),
        "sub" => ([UsubOverflow, SsubOverflow], y.raised()),
        "mul" => ([UmulOverflow, SmulOverflow], y.extended(is_signed)),
        _ => {
            let back = if is_signed {
                BinaryOp::SShr
            } else {
                BinaryOp::UShr
            };
            return (x.raised() << y.bits).binary(back, y.bits).ne(x.raised());
        }
    };
    overflowing(opcodes[usize::from(is_signed)], x.raised(), second, None).1
}

/// Whether a division has undefined behaviour.
pub(super) fn cannot_divide<'e>(name: &str, x: Lane<'e>, y: Lane<'e>) -> Int<'e> {
    let may_be_zero = y.is_open | y.bits.eq(0);
    match name.starts_with('s') {
        true => may_be_zero | y.signed().eq(-1) & (x.is_open | is_least(x)),
        false => may_be_zero,
    }
}

fn is_least(x: Lane<'_>) -> Int<'_> {
    x.raised().eq(x.bits.signed_min())
}

/// An operation whose result has the type of its first operand. `name` lacks any `llvm.`.
pub(super) fn arithmetic<'e>(name: &str, flags: &[Flag], args: &[Lane<'e>]) -> Lane<'e> {
    let (x, y, last) = (args[0], args[1.min(args.len() - 1)], args[args.len() - 1]);
    let (width, is_signed) = (i128::from(x.width()), name.starts_with('s'));
    let binary = |op| x.extended(is_signed).binary(op, y.extended(is_signed));
    let result = match name {
        "add" => x.bits + y.bits,
        "sub" => x.bits - y.bits,
        "mul" => x.bits * y.bits,
        "and" => x.bits & y.bits,
        "or" => x.bits | y.bits,
        "xor" => x.bits ^ y.bits,
        "shl" => x.bits << y.bits,
        "lshr" => x.bits >> y.bits,
        "ashr" => x.signed().sshr(y.bits),
        "udiv" => binary(BinaryOp::UDiv),
        "sdiv" => binary(BinaryOp::SDiv),
        "urem" => binary(BinaryOp::URem),
        "srem" => binary(BinaryOp::SRem),
        "umin" => binary(BinaryOp::UMin),
        "smin" => binary(BinaryOp::SMin),
        "umax" => binary(BinaryOp::UMax),
        "smax" => binary(BinaryOp::SMax),
        "abs" => x.signed().unary(UnaryOp::Abs),
        "ctpop" => x.bits.unary(UnaryOp::Popcnt),
        "ctlz" => x.bits.clz() - x.padding(),
        "cttz" => x.bits.unary(UnaryOp::Ctz).binary(BinaryOp::UMin, width),
        "bswap" => x.raised().unary(UnaryOp::Bswap),
        "bitreverse" => reverse_bits(x.raised()),
        "fshl" | "fshr" => {
            let count = last.bits.binary(BinaryOp::URem, width);
            let left = if name == "fshl" {
                count
            } else {
                count.like(width) - count
            };
            let unshifted = if name == "fshl" { x.bits } else { y.bits };
            count.select(
                x.bits << left | y.bits >> (left.like(width) - left),
                unshifted,
            )
        }
        _ => saturating(&name[1..4], is_signed, x, y),
    };
    let mut result = args[1..]
        .iter()
        .fold(x.with(result), |result, it| result.open_if(it.is_open));
    result = match name {
        "shl" | "lshr" | "ashr" | "ushl.sat" | "sshl.sat" => result.open_if(y.bits.uge(width)),
        "abs" => result.open_if(y.bits & is_least(x)),
        "ctlz" | "cttz" => result.open_if(y.bits & x.bits.eq(0)),
        _ => result,
    };
    flags
        .iter()
        .fold(result, |result, flag| match (flag, name) {
            (Flag::Nuw | Flag::Nsw, _) => result.open_if(overflows(name, *flag == Flag::Nsw, x, y)),
            (Flag::Disjoint, _) => result.open_if((x.bits & y.bits).ne(0)),
            (Flag::Exact, "udiv" | "sdiv") => {
                result.open_if(x.with(result.bits * y.bits).bits.ne(x.bits))
            }
            (Flag::Exact, _) => result.open_if(x.with(result.bits << y.bits).bits.ne(x.bits)),
            _ => result,
        })
}

/// A signed result can only overflow on the side of its first operand.
fn saturating<'e>(name: &str, is_signed: bool, x: Lane<'e>, y: Lane<'e>) -> Int<'e> {
    let limit = match (is_signed, name) {
        (true, _) => {
            x.signed()
                .slt(0)
                .select(x.bits.signed_min(), x.bits.signed_max())
                >> x.padding()
        }
        (false, "sub") => x.bits.like(0),
        (false, _) => x.bits.like(-1),
    };
    overflows(name, is_signed, x, y).select(limit, arithmetic(name, &[], &[x, y]).bits)
}

pub(super) fn compare<'e>(predicate: &str, flags: &[Flag], x: Lane<'e>, y: Lane<'e>) -> Lane<'e> {
    let condition = Condition::from_name(predicate).expect("the IR has the same ten");
    let holds = x.raised().compare(condition, y.raised());
    let result = x.becoming(Scalar::Int(1), holds).open_if(y.is_open);
    match flags.contains(&Flag::SameSign) {
        true => result.open_if((x.raised() ^ y.raised()).slt(0)),
        false => result,
    }
}

/// `ucmp` or `scmp`.
pub(super) fn order<'e>(is_signed: bool, x: Lane<'e>, y: Lane<'e>, to: Scalar) -> Lane<'e> {
    let is_less = compare(if is_signed { "slt" } else { "ult" }, &[], x, y);
    let sign = is_less
        .bits
        .select(is_less.bits.like(-1), x.bits.ne(y.bits));
    is_less.becoming(to, sign.sext(to.container()))
}

/// `trunc`, `zext`, `sext`, `ptrtoint` or `inttoptr`.
pub(super) fn resize<'e>(name: &str, flags: &[Flag], x: Lane<'e>, to: Scalar) -> Lane<'e> {
    let result = x.becoming(
        to,
        if name == "sext" {
            x.signed().sext(to.container())
        } else {
            x.bits
        },
    );
    flags.iter().fold(result, |result, flag| {
        result.open_if(match flag {
            Flag::Nuw => result.bits.zext(x.bits.width()).ne(x.bits),
            Flag::Nsw => result.signed().sext(x.bits.width()).ne(x.signed()),
            _ => x.signed().slt(0),
        })
    })
}
