//! What a chain of recursive calls has yet to do to the last one's result: `sum + factor * result`.
//! Integers wrap, so the terms can be gathered in any order.

use crate::{BinaryOp, Block, Function, Inst, UnaryOp, Value};

/// One thing that is done to a call's result.
#[derive(Clone, Copy)]
pub(super) enum Step {
    /// An addition or a subtraction of the value.
    Offset(BinaryOp, Value),
    /// A multiplication or a left shift by the value.
    Scale(BinaryOp, Value),
    SubtractFrom(Value),
    Negate,
}

impl Step {
    /// The step that `inst` is, given that it reads `result` once at most.
    pub(super) fn of(inst: &Inst, result: Value) -> Option<Self> {
        use BinaryOp::*;
        Some(match *inst {
            Inst::Unary(UnaryOp::Neg, a) if a == result => Self::Negate,
            Inst::Binary(op @ (Add | Sub), a, b) if a == result => Self::Offset(op, b),
            Inst::Binary(op @ (Mul | Shl), a, b) if a == result => Self::Scale(op, b),
            Inst::Binary(Add, a, b) if b == result => Self::Offset(Add, a),
            Inst::Binary(Mul, a, b) if b == result => Self::Scale(Mul, a),
            Inst::Binary(Sub, a, b) if b == result => Self::SubtractFrom(a),
            _ => return None,
        })
    }
}

/// Each is absent if no step changes it.
#[derive(Clone, Copy)]
pub(super) struct Accumulators {
    sum: Option<Value>,
    factor: Option<Value>,
}

impl Accumulators {
    /// Those that `steps` need, in the order of [`values`](Self::values).
    pub(super) fn new<'a>(
        steps: impl Iterator<Item = &'a Step> + Clone,
        mut starting_at: impl FnMut(i64) -> Option<Value>,
    ) -> Self {
        let adds = (steps.clone()).any(|it| matches!(it, Step::Offset(..) | Step::SubtractFrom(_)));
        let scales = (steps.clone()).any(|it| !matches!(it, Step::Offset(..)));
        Self {
            sum: adds.then(|| starting_at(0)).flatten(),
            factor: scales.then(|| starting_at(1)).flatten(),
        }
    }

    pub(super) fn values(self) -> impl Iterator<Item = Value> {
        self.sum.into_iter().chain(self.factor)
    }

    /// What they are with one more call, whose result goes through `steps`. The code goes into `block`.
    pub(super) fn gather(mut self, function: &mut Function, block: Block, steps: &[Step]) -> Self {
        for &step in steps.iter().rev() {
            let offset = match step {
                Step::Offset(op, term) => Some((op, term)),
                Step::SubtractFrom(term) => Some((BinaryOp::Add, term)),
                Step::Scale(..) | Step::Negate => None,
            };
            if let Some((op, term)) = offset {
                self.sum = Some(self.with_term(function, block, op, term));
            }
            self.factor = self.factor.map(|factor| {
                let inst = match step {
                    Step::Offset(..) => return factor,
                    Step::Scale(op, by) => Inst::Binary(op, factor, by),
                    Step::SubtractFrom(_) | Step::Negate => Inst::Unary(UnaryOp::Neg, factor),
                };
                function.append(block, inst, Some(function.ty(factor)))
            });
        }
        self
    }

    /// The first call's result, given the last one's.
    pub(super) fn apply(self, function: &mut Function, block: Block, result: Value) -> Value {
        self.with_term(function, block, BinaryOp::Add, result)
    }

    /// `sum op factor * term`
    fn with_term(self, function: &mut Function, block: Block, op: BinaryOp, term: Value) -> Value {
        let mut combine = |op, accumulator: Option<Value>, value| {
            accumulator.map_or(value, |it| function.append_binary(block, op, it, value))
        };
        let scaled = combine(BinaryOp::Mul, self.factor, term);
        combine(op, self.sum, scaled)
    }
}
