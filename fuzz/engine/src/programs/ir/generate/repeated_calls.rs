//! Calls that are made again with equal arguments, of a function that is pure or only looks it.

use tribunal_ir::{BinaryOp, Builder, Builtin, Callee, Condition, FuncId, Signature, Type, Value};

use super::Generator;
use crate::programs::features::Feature;

/// The deepest recursion, and more than the calls that it makes in all.
const DEEPEST: usize = 7;
const MOST_CALLS: u64 = 500;

/// What a function does besides working out its result.
#[derive(Clone, Copy)]
pub(super) enum Effect {
    Prints,
    /// It counts its calls where its second argument points, and adds the count to its result.
    Counts,
}

impl Generator<'_, '_> {
    pub(super) fn can_repeat_calls(&self) -> bool {
        self.allows(Feature::Comparisons)
            && self.allows(Feature::Branches)
            && self.can_repeat(MOST_CALLS)
    }

    pub(super) fn repeated_calls(&mut self) {
        let effect = self.choices.weighted(&[
            (4, None),
            (u32::from(self.may_print()), Some(Effect::Prints)),
            (
                self.allowed.weight(Feature::Memory, 1),
                Some(Effect::Counts),
            ),
        ]);
        let id = self.branching_recursion(effect);

        let depth = self.choices.range(0..=DEEPEST - 1) as i64;
        let depth = self.hidden(Type::I64, depth);
        let other = match effect {
            Some(Effect::Counts) => {
                let size = self.constant(Type::I64, 8);
                self.builtin(Builtin::Alloc, &[size])
            }
            _ => self.operand(Type::I64),
        };
        for _ in 0..self.choices.range(1..=3) {
            let more = self.choices.pick(&[1, 1, 0]);
            let depth = self.with_constant(BinaryOp::Add, depth, more);
            let result = self
                .code()
                .call(Callee::Function(id), &[depth, other], Some(Type::I64));
            self.observe(result.expect("it has a result"));
        }
        self.spend(20);
        self.work += 10 * MOST_CALLS * self.trips;
    }

    /// `f(n, x)`, which calls itself with a little less of `n`, in up to three places.
    pub(super) fn branching_recursion(&mut self, effect: Option<Effect>) -> FuncId {
        let id = self.module.functions.next_key();
        let signature = Signature {
            params: vec![Type::I64; 2],
            result: Some(Type::I64),
        };
        let mut code = Builder::new(format!("f{}", id.as_u32()), signature);
        let [n, x] = [0, 1].map(|index| code.param(index));
        let offset = |code: &mut Builder, value: Value, bits: i64| {
            let bits = code.constant(Type::I64, bits);
            code.binary(BinaryOp::Add, value, bits)
        };
        let [base, more] = [(); 2].map(|()| code.new_block());
        let least = code.constant(Type::I64, 1);
        let is_base = match self.is_reckless() {
            true => code.constant(Type::I64, 0),
            false => code.compare(Condition::SLe, n, least),
        };
        code.branch(is_base, base, more);

        code.switch_to(base);
        let result = match effect {
            Some(Effect::Counts) => {
                let count = code.load(Type::I64, x, 0);
                let count = offset(&mut code, count, 1);
                code.store(count, x, 0);
                count
            }
            Some(Effect::Prints) => {
                code.call_builtin(Builtin::PrintInt, &[n]);
                x
            }
            None => code.binary(BinaryOp::Sub, x, n),
        };
        code.ret(Some(result));

        code.switch_to(more);
        let sites = if self.has(Feature::Recursion)
            || self.allows(Feature::Recursion) && self.choices.chance(60)
        {
            self.choices.range(2..=3)
        } else {
            0
        };
        let mut total = n;
        for site in 0..sites as i64 {
            let step = -(site + self.choices.pick(&[0, 1, 1])).max(1);
            let less = offset(&mut code, n, self.step_taken(step));
            let moves = effect.is_none() && self.choices.chance(30);
            let x = offset(&mut code, x, moves.into());
            let result = code.call(Callee::Function(id), &[less, x], Some(Type::I64));
            // With the total doubled, results that change places show.
            let doubled = code.binary(BinaryOp::Add, total, total);
            let op = self.choices.pick(&[BinaryOp::Add, BinaryOp::Sub]);
            total = code.binary(op, doubled, result.expect("it has a result"));
        }
        code.ret(Some(total));
        self.module.functions.push(code.finish())
    }
}
