//! Divides by a constant through a multiplication, where the dividend's range allows a shorter
//! reciprocal than a backend would need (Warren, "Hacker's Delight", section 10-9).

use cranelift_entity::SecondaryMap;

use super::is_worth_growing;
use super::ranges::natural_divisions;
use crate::{BinaryOp, Block, Function, Inst, Type, Value};

pub(super) fn run(function: &mut Function) -> bool {
    let mut values = function.blocks.values().flat_map(|data| &data.body);
    if !is_worth_growing(function)
        || !values.any(|&value| constant_divisor(function, value).is_some())
    {
        return false;
    }
    let mut reciprocals: SecondaryMap<Value, Option<Reciprocal>> = SecondaryMap::new();
    for (value, greatest) in natural_divisions(function) {
        let divisor = constant_divisor(function, value);
        reciprocals[value] = divisor.and_then(|it| Reciprocal::new(it, greatest));
    }
    let mut changed = false;
    for block in function.blocks.keys() {
        for value in std::mem::take(&mut function.blocks[block].body) {
            if let Some(reciprocal) = reciprocals[value]
                && let Inst::Binary(op, a, b) = *function.inst(value)
            {
                function.values[value].inst = reciprocal.divide(function, block, (op, a, b));
                changed = true;
            }
            function.blocks[block].body.push(value);
        }
    }
    changed
}

/// The divisor of an unsigned division of 64 bits, if it is a constant and no power of two.
fn constant_divisor(function: &Function, value: Value) -> Option<u64> {
    let Inst::Binary(BinaryOp::UDiv | BinaryOp::URem, _, divisor) = *function.inst(value) else {
        return None;
    };
    let divisor = function.constant(divisor)? as u64;
    (function.ty(value) == Type::I64 && divisor.count_ones() > 1).then_some(divisor)
}

/// `x / divisor` is `x * multiplier >> shift`, where the product has 128 bits.
#[derive(Clone, Copy)]
struct Reciprocal {
    multiplier: u64,
    shift: u32,
}

impl Reciprocal {
    /// The first that is exact up to `greatest`, and needs only one half of the product.
    fn new(divisor: u64, greatest: u64) -> Option<Self> {
        (1..u128::BITS).find_map(|shift| {
            let (power, divisor) = (1_u128 << shift, u128::from(divisor));
            let multiplier = u64::try_from(power.div_ceil(divisor)).ok()?;
            let excess = u128::from(multiplier) * divisor - power;
            let is_exact = excess * u128::from(greatest) < power;
            let is_in_one_half = shift >= u64::BITS || multiplier.checked_mul(greatest).is_some();
            (is_exact && is_in_one_half).then_some(Self { multiplier, shift })
        })
    }

    /// The last step of the quotient or the remainder. The others go into `block`.
    fn divide(
        self,
        function: &mut Function,
        block: Block,
        (op, a, b): (BinaryOp, Value, Value),
    ) -> Inst {
        let mut add = |inst| function.append(block, inst, Some(Type::I64));
        let half = match self.shift < u64::BITS {
            true => BinaryOp::Mul,
            false => BinaryOp::UMulHi,
        };
        let multiplier = add(Inst::Const(self.multiplier as i64));
        let product = add(Inst::Binary(half, a, multiplier));
        let count = add(Inst::Const((self.shift % u64::BITS).into()));
        let quotient = Inst::Binary(BinaryOp::UShr, product, count);
        if op == BinaryOp::UDiv {
            return quotient;
        }
        let quotient = add(quotient);
        Inst::Binary(
            BinaryOp::Sub,
            a,
            add(Inst::Binary(BinaryOp::Mul, quotient, b)),
        )
    }
}
