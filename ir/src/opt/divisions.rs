//! Saves divisions. A quotient and its remainder share one, and a test for a multiple of a constant
//! needs none (Warren, "Hacker's Delight", section 10-17).

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::replacements::Replacements;
use crate::{BinaryOp, Block, Condition, Function, Inst, Value};

/// Each division, and the operation that gives its remainder.
const PAIRS: [(BinaryOp, BinaryOp); 2] = [
    (BinaryOp::SDiv, BinaryOp::SRem),
    (BinaryOp::UDiv, BinaryOp::URem),
];

pub(super) fn run(function: &mut Function) -> bool {
    let values = function.blocks.values().flat_map(|data| &data.body);
    let divisions: FxHashSet<_> = values
        .filter_map(|&value| match *function.inst(value) {
            Inst::Binary(op, a, b) if op.is_division() => Some((op, a, b)),
            _ => None,
        })
        .collect();
    if divisions.is_empty() {
        return false;
    }
    let mut uses: SecondaryMap<Value, u32> = SecondaryMap::new();
    function.map_operands(|operand| {
        uses[operand] += 1;
        operand
    });

    let (mut replacements, mut changed) = (Replacements::default(), false);
    for block in function.blocks.keys() {
        for value in std::mem::take(&mut function.blocks[block].body) {
            let rewritten = match *function.inst(value) {
                Inst::Binary(BinaryOp::Sub, a, product) => {
                    if let Some(remainder) = quotient_to_remainder(function, &uses, a, product) {
                        replacements.replace(value, remainder);
                        changed = true;
                    }
                    None
                }
                // `a % b` => `a - a / b * b`, where `a / b` is needed anyway
                Inst::Binary(op, a, b) => (PAIRS.iter())
                    .find(|&&(division, remainder)| {
                        remainder == op && divisions.contains(&(division, a, b))
                    })
                    .map(|&(division, _)| {
                        let quotient = function.append_binary(block, division, a, b);
                        let product = function.append_binary(block, BinaryOp::Mul, quotient, b);
                        Inst::Binary(BinaryOp::Sub, a, product)
                    }),
                Inst::Compare(condition @ (Condition::Eq | Condition::Ne), remainder, zero)
                    if function.constant(zero) == Some(0) && uses[remainder] == 1 =>
                {
                    Multiple::tested_by(function, remainder)
                        .map(|multiple| multiple.test(condition, function, block))
                }
                _ => None,
            };
            if let Some(inst) = rewritten {
                function.values[value].inst = inst;
                changed = true;
            }
            function.blocks[block].body.push(value);
        }
    }
    if changed {
        replacements.apply(function);
        super::value_numbering::run(function);
        super::dead_code::run(function);
    }
    changed
}

/// `a - a / b * b` => `a % b`, where nothing else needs `a / b`. The remainder takes the place of the
/// quotient, so that it traps when that did.
fn quotient_to_remainder(
    function: &mut Function,
    uses: &SecondaryMap<Value, u32>,
    a: Value,
    product: Value,
) -> Option<Value> {
    let Inst::Binary(BinaryOp::Mul, x, y) = *function.inst(product) else {
        return None;
    };
    let mut orders = [(x, y), (y, x)].into_iter();
    let (quotient, remainder) = orders.find_map(|(quotient, b)| {
        let is_it = |&&(op, _): &&_| *function.inst(quotient) == Inst::Binary(op, a, b);
        Some((quotient, Inst::Binary(PAIRS.iter().find(is_it)?.1, a, b)))
    })?;
    (uses[quotient] == 1 && uses[product] == 1).then(|| {
        function.values[quotient].inst = remainder;
        quotient
    })
}

/// `x` is a multiple of a constant exactly when `rotr(x * inverse + bias, shift) <= limit`, unsigned.
struct Multiple {
    x: Value,
    inverse: u64,
    bias: u64,
    shift: u32,
    limit: u64,
}

impl Multiple {
    /// The test for whether `remainder` is zero, if its divisor is a constant and no power of two.
    fn tested_by(function: &Function, remainder: Value) -> Option<Self> {
        let Inst::Binary(op, x, divisor) = *function.inst(remainder) else {
            return None;
        };
        let (ty, bits) = (function.ty(x), function.constant(divisor)?);
        let divisor = match op {
            BinaryOp::SRem => bits.unsigned_abs(),
            BinaryOp::URem => ty.unsigned(bits),
            _ => return None,
        };
        if divisor.count_ones() < 2 {
            return None;
        }
        let shift = divisor.trailing_zeros();
        let odd = divisor >> shift;
        // Each step of Newton's method doubles the right bits, of which `odd` itself has three.
        let step = |guess: u64| guess.wrapping_mul(2_u64.wrapping_sub(odd.wrapping_mul(guess)));
        let inverse = (0..5).fold(odd, |guess, _| step(guess));
        let (bias, limit) = match op {
            BinaryOp::SRem => {
                let positive_multiples = ty.signed_max() as u64 / divisor;
                (positive_multiples << shift, 2 * positive_multiples)
            }
            _ => (0, ty.unsigned(-1) / divisor),
        };
        Some(Self {
            x,
            inverse,
            bias,
            shift,
            limit,
        })
    }

    /// The comparison that stands for `remainder == 0` or `remainder != 0`.
    fn test(self, condition: Condition, function: &mut Function, block: Block) -> Inst {
        let ty = function.ty(self.x);
        let steps = [
            (BinaryOp::Mul, self.inverse),
            (BinaryOp::Add, self.bias),
            (BinaryOp::Rotr, self.shift.into()),
        ];
        let mut x = self.x;
        for (op, bits) in steps.into_iter().filter(|&(_, bits)| bits != 0) {
            x = function.append_with_constant(block, op, x, bits as i64);
        }
        let limit = function.append(block, Inst::Const(ty.wrap(self.limit as i64)), Some(ty));
        match condition {
            Condition::Eq => Inst::Compare(Condition::ULe, x, limit),
            _ => Inst::Compare(Condition::UGt, x, limit),
        }
    }
}
