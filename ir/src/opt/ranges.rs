//! Value range analysis: an interval for each integer, narrowed by the comparisons on the way to a
//! block and widened around loops (Cousot and Cousot, "Abstract Interpretation").
//!
//! It is used to make divisions unsigned, which saves the correction for a negative dividend.

use cranelift_entity::SecondaryMap;

use super::entry_condition::EntryCondition;
use crate::analysis::{Cfg, Dominators};
use crate::function::dense_map;
use crate::{BinaryOp, Block, Condition, Conversion, Function, Inst, Type, Value};

/// A function whose ranges still grow after this many walks is left as it is.
const WALKS: usize = 6;

pub(super) fn run(function: &mut Function) -> bool {
    let mut values = function.blocks.values().flat_map(|data| &data.body);
    if !values.any(|&value| unsigned_twin(function.inst(value)).is_some()) {
        return false;
    }
    let mut changed = false;
    for (value, _) in natural_divisions(function) {
        if let Some(twin) = unsigned_twin(function.inst(value)) {
            function.values[value].inst = twin;
            changed = true;
        }
    }
    if changed {
        // A power of two is now a shift or a mask.
        super::simplify::run(function);
    }
    changed
}

/// The divisions with no negative operand, each with the greatest that its dividend can be.
pub(super) fn natural_divisions(function: &Function) -> Vec<(Value, u64)> {
    let cfg = Cfg::new(function);
    let mut analysis = Analysis {
        function,
        dominators: &Dominators::new(&cfg),
        cfg: &cfg,
        ranges: dense_map(function.values.len(), Range::EMPTY),
        shadowed: Vec::new(),
        natural: Vec::new(),
    };
    match (0..WALKS).any(|walk| analysis.walk(walk > 0)) {
        true => analysis.natural,
        false => Vec::new(),
    }
}

fn unsigned_twin(inst: &Inst) -> Option<Inst> {
    match *inst {
        Inst::Binary(BinaryOp::SDiv, a, b) => Some(Inst::Binary(BinaryOp::UDiv, a, b)),
        Inst::Binary(BinaryOp::SRem, a, b) => Some(Inst::Binary(BinaryOp::URem, a, b)),
        _ => None,
    }
}

/// The least and the greatest that a value can be, read as signed.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Range {
    low: i64,
    high: i64,
}

const fn range(low: i64, high: i64) -> Range {
    Range { low, high }
}

impl Range {
    const EMPTY: Self = range(i64::MAX, i64::MIN);

    fn whole(ty: Type) -> Self {
        range(ty.signed_min(), ty.signed_max())
    }

    /// The least range that holds `numbers`, unless one of them would wrap.
    fn spanning(numbers: &[i128], ty: Type) -> Option<Self> {
        let fit = |&number| i64::try_from(number).ok().filter(|&n| ty.wrap(n) == n);
        Some(range(
            fit(numbers.iter().min()?)?,
            fit(numbers.iter().max()?)?,
        ))
    }

    fn join(self, other: Self) -> Self {
        range(self.low.min(other.low), self.high.max(other.high))
    }

    /// Each bound that has moved since `before` goes as far as it can without changing sign.
    fn widened(self, before: Self, ty: Type) -> Self {
        let low = if self.low >= 0 { 0 } else { ty.signed_min() };
        let pick = |now, then, limit| if now == then { now } else { limit };
        range(
            pick(self.low, before.low, low),
            pick(self.high, before.high, ty.signed_max()),
        )
    }

    /// The part of it that can compare so with something in `other`.
    fn narrowed(self, condition: Condition, other: Self) -> Self {
        let Self { low, high } = self;
        let part = match condition {
            Condition::Eq => range(low.max(other.low), high.min(other.high)),
            Condition::SLt => range(low, high.min(other.high.saturating_sub(1))),
            Condition::SLe => range(low, high.min(other.high)),
            Condition::SGt => range(low.max(other.low.saturating_add(1)), high),
            Condition::SGe => range(low.max(other.low), high),
            Condition::ULt | Condition::ULe if other.low >= 0 => {
                range(low.max(0), high.min(other.high))
            }
            Condition::Ne if other == range(low, low) => range(low.saturating_add(1), high),
            _ => self,
        };
        if part.low <= part.high { part } else { self }
    }

    fn binary(op: BinaryOp, ty: Type, a: Self, b: Self) -> Option<Self> {
        use BinaryOp::*;
        let corners = |op: fn(i128, i128) -> i128| {
            let pairs = [
                (a.low, b.low),
                (a.low, b.high),
                (a.high, b.low),
                (a.high, b.high),
            ];
            Self::spanning(&pairs.map(|(x, y)| op(x.into(), y.into())), ty)
        };
        let is_count = b.low >= 0 && b.high < i64::from(ty.bits());
        let are_natural = a.low >= 0 && b.low >= 0;
        match op {
            Add => corners(|x, y| x + y),
            Sub => corners(|x, y| x - y),
            Mul => corners(|x, y| x * y),
            Shl if is_count => corners(|x, y| x << y),
            SShr if is_count => corners(|x, y| x >> y),
            UShr if is_count && a.low >= 0 => corners(|x, y| x >> y),
            UShr if is_count && b.low > 0 => Some(range(0, (ty.unsigned(-1) >> b.low) as i64)),
            SDiv if b.low > 0 => corners(|x, y| x / y),
            SDiv | UDiv if are_natural => Some(range(0, a.high / b.low.max(1))),
            SRem | URem if are_natural => Some(range(0, a.high.min(b.high.max(1) - 1))),
            SRem if b.low > 0 => Some(range(1 - b.high, b.high - 1)),
            URem if b.low > 0 => Some(range(0, b.high - 1)),
            And if b.low >= 0 => Some(range(0, b.high)),
            And if a.low >= 0 => Some(range(0, a.high)),
            Or | Xor if are_natural => Some(range(0, ty.signed_max())),
            _ => None,
        }
    }
}

struct Analysis<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    dominators: &'a Dominators,
    /// Each value's range in the current block. A parameter's is empty until an edge gives it one.
    ranges: SecondaryMap<Value, Range>,
    /// What each narrowed range goes back to, beyond the blocks that one block dominates.
    shadowed: Vec<(Block, Value, Range)>,
    natural: Vec<(Value, u64)>,
}

impl Analysis<'_> {
    /// Goes over the function once, and says whether all that it assumed still holds.
    fn walk(&mut self, widens: bool) -> bool {
        let (function, dominators) = (self.function, self.dominators);
        let mut carried = Vec::new();
        self.natural.clear();
        for &block in dominators.preorder() {
            let data = &function.blocks[block];
            self.restore(|home| !dominators.dominates(home, block));
            self.learn_from_branch(block);
            for &value in &data.body {
                if let Some(ty) = function.values[value].ty.filter(|ty| ty.is_int()) {
                    self.ranges[value] = self.range_of(value, ty).unwrap_or(Range::whole(ty));
                }
            }
            for edge in data.terminator.edges() {
                let goes_back = dominators.position(edge.block) <= dominators.position(block);
                for (&param, &arg) in function.blocks[edge.block].params.iter().zip(&edge.args) {
                    match goes_back {
                        // The parameter may be narrowed here.
                        true => carried.push((param, self.of(arg))),
                        false => self.ranges[param] = self.ranges[param].join(self.of(arg)),
                    }
                }
            }
        }
        self.restore(|_| true);

        let mut is_stable = true;
        for (param, given) in carried {
            let before = self.ranges[param];
            self.ranges[param] = match widens {
                true => before.join(given).widened(before, function.ty(param)),
                false => before.join(given),
            };
            is_stable &= self.ranges[param] == before;
        }
        is_stable
    }

    fn restore(&mut self, is_left: impl Fn(Block) -> bool) {
        while let Some((_, value, range)) = self.shadowed.pop_if(|&mut (home, ..)| is_left(home)) {
            self.ranges[value] = range;
        }
    }

    fn of(&self, value: Value) -> Range {
        match self.ranges[value] {
            Range::EMPTY => Range::whole(self.function.ty(value)),
            range => range,
        }
    }

    /// Narrows the operands of the comparison that decides the only edge into `block`.
    fn learn_from_branch(&mut self, block: Block) {
        if let Some(entry) = EntryCondition::of(self.function, self.cfg, block)
            && !entry.condition.is_float()
            && let Some(negated) = entry.condition.negated()
        {
            let [a, b] = entry.operands;
            let holds = if entry.holds {
                entry.condition
            } else {
                negated
            };
            let (left, right) = (self.of(a), self.of(b));
            let narrowed = [
                (a, left.narrowed(holds, right)),
                (b, right.narrowed(holds.swapped(), left)),
            ];
            for (value, range) in narrowed {
                let wider = std::mem::replace(&mut self.ranges[value], range);
                self.shadowed.push((block, value, wider));
            }
        }
    }

    fn range_of(&mut self, value: Value, ty: Type) -> Option<Range> {
        let function = self.function;
        match *function.inst(value) {
            Inst::Const(bits) => Some(range(bits, bits)),
            Inst::Compare(..) => Some(range(0, 1)),
            Inst::Select(_, a, b) => Some(self.of(a).join(self.of(b))),
            Inst::Convert(Conversion::SExt, a) => Some(self.of(a)),
            Inst::Convert(Conversion::ZExt, a) => Some(match self.of(a) {
                natural @ Range { low: 0.., .. } => natural,
                _ => range(0, function.ty(a).unsigned(-1) as i64),
            }),
            Inst::Binary(op, a, b) => {
                let (a, b) = (self.of(a), self.of(b));
                if op.is_division() && a.low >= 0 && b.low >= 0 {
                    self.natural.push((value, a.high as u64));
                }
                Range::binary(op, ty, a, b)
            }
            _ => None,
        }
    }
}
