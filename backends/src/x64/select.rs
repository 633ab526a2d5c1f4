//! Decides which instructions get code of their own, and which are folded into their users.
//!
//! One walk from the end of the function sees all the uses of a value before its definition. If
//! each of them can absorb it, the value needs no register, and its operands are read by the user.

use cranelift_entity::PrimaryMap;
use tribunal_ir::{BinaryOp, Condition, Conversion, Function, Inst, Terminator, Type, Value};

use super::layout::Layout;
use super::operand::{RCX, RDX, RegSet};

#[derive(Clone, Copy)]
enum Demand {
    Unused,
    /// Every use so far can absorb the value, and lies in the stretch with this number.
    Absorbable(u32),
    Folded,
    Computed,
}

pub(super) struct Selection {
    demands: PrimaryMap<Value, Demand>,
}

impl Selection {
    pub(super) fn new(function: &Function, layout: &Layout) -> Self {
        let mut selector = Selector {
            function,
            demands: vec![Demand::Unused; function.values.len()].into(),
            stretch: 0,
        };
        for &block in layout.order.iter().rev() {
            let block = &function.blocks[block];
            selector.stretch += 1;
            selector.terminator(&block.terminator);
            for &value in block.body.iter().rev() {
                selector.instruction(value);
            }
        }
        Self {
            demands: selector.demands,
        }
    }

    /// Whether the value is an instruction with code of its own, or a parameter that is used.
    #[inline]
    pub(super) fn is_computed(&self, value: Value) -> bool {
        matches!(self.demands[value], Demand::Computed)
    }

    #[inline]
    pub(super) fn is_folded(&self, value: Value) -> bool {
        matches!(self.demands[value], Demand::Folded)
    }
}

struct Selector<'a> {
    function: &'a Function,
    demands: PrimaryMap<Value, Demand>,
    /// Numbers the runs of instructions between block boundaries, stores and calls. Within one, a
    /// load gives the same value wherever it is done.
    stretch: u32,
}

impl Selector<'_> {
    fn mark_needed(&mut self, value: Value) {
        self.demands[value] = Demand::Computed;
    }

    /// Records a use, which can absorb the value if `absorbs`.
    fn record_use(&mut self, value: Value, absorbs: bool) {
        let demand = &mut self.demands[value];
        *demand = match *demand {
            Demand::Unused if absorbs => Demand::Absorbable(self.stretch),
            Demand::Absorbable(stretch) if absorbs && stretch == self.stretch => return,
            _ => Demand::Computed,
        };
    }

    fn terminator(&mut self, terminator: &Terminator) {
        match *terminator {
            Terminator::Branch(condition, _) => self.condition(condition),
            _ => terminator.for_each_own_operand(|operand| self.mark_needed(operand)),
        }
        for edge in terminator.edges() {
            edge.args.iter().for_each(|&arg| self.mark_needed(arg));
        }
    }

    fn instruction(&mut self, value: Value) {
        let function = self.function;
        let inst = function.inst(value);
        if let Inst::Const(_) = inst {
            self.demands[value] = Demand::Folded;
            return;
        }
        let demand = match (self.demands[value], inst) {
            (Demand::Unused, _) if !function.has_effect(value) => return,
            (Demand::Absorbable(_), Inst::Address(_) | Inst::SlotAddress(_)) => Demand::Folded,
            (Demand::Absorbable(stretch), _) if stretch == self.stretch => Demand::Folded,
            _ => Demand::Computed,
        };
        self.demands[value] = demand;
        if matches!(inst, Inst::Store { .. } | Inst::Call(_)) {
            self.stretch += 1;
        }

        match *inst {
            Inst::Load { address, offset } => self.address(address, offset),
            Inst::Store {
                value,
                address,
                offset,
            } => {
                self.mark_needed(value);
                self.address(address, offset);
            }
            Inst::Select(condition, then, otherwise) => {
                self.mark_needed(then);
                self.mark_needed(otherwise);
                self.condition(condition);
            }
            Inst::Compare(condition, a, b) => self.comparison(condition, a, b),
            Inst::Convert(Conversion::SExt | Conversion::ZExt, a) => {
                self.record_use(a, self.is_load(a))
            }
            Inst::Binary(op, a, b) => self.binary(op, a, b, matches!(demand, Demand::Folded)),
            _ => inst.for_each_operand(|operand| self.mark_needed(operand)),
        }
    }

    fn binary(&mut self, op: BinaryOp, a: Value, b: Value, is_folded: bool) {
        use BinaryOp::*;
        let is_scaled = |value| op == Add && scaled_index(self.function, value).is_some();
        if is_scaled(a) && !is_scaled(b) && self.function.constant(b).is_none() {
            self.record_use(a, true);
            return self.mark_needed(b);
        }
        let reads_memory = matches!(
            op,
            Add | Sub | Mul | And | Or | Xor | FAdd | FSub | FMul | FDiv
        ) && self.function.ty(b).bits() >= 32
            && !is_folded;
        self.record_use(b, is_scaled(b) || reads_memory && self.is_load(b));
        self.mark_needed(a);
    }

    fn comparison(&mut self, condition: Condition, a: Value, b: Value) {
        let tests_bits = matches!(condition, Condition::Eq | Condition::Ne)
            && self.function.constant(b) == Some(0)
            && matches!(self.function.inst(a), Inst::Binary(BinaryOp::And, ..));
        self.record_use(
            a,
            tests_bits || self.is_load(a) && self.function.constant(b).is_some(),
        );
        self.record_use(b, self.is_load(b));
    }

    fn condition(&mut self, value: Value) {
        self.record_use(
            value,
            matches!(self.function.inst(value), Inst::Compare(..)),
        );
    }

    fn address(&mut self, value: Value, offset: i32) {
        /// Leaves room in a displacement for the frame's or the linker's part.
        const MODEST: u32 = 1 << 24;
        let is_modest = offset.unsigned_abs() < MODEST;
        match self.function.inst(value) {
            // These have no operands to keep alive, so they are folded at any distance.
            Inst::Address(_) | Inst::SlotAddress(_) if is_modest => {
                if let Demand::Unused = self.demands[value] {
                    self.record_use(value, true);
                }
            }
            inst => self.record_use(value, matches!(inst, Inst::Binary(BinaryOp::Add, ..))),
        }
    }

    fn is_load(&self, value: Value) -> bool {
        matches!(self.function.inst(value), Inst::Load { .. })
    }
}

/// The value and the shift, if `value` is a left shift that an address can do.
pub(super) fn scaled_index(function: &Function, value: Value) -> Option<(Value, u8)> {
    match *function.inst(value) {
        Inst::Binary(BinaryOp::Shl, index, count) => {
            let shift = function
                .constant(count)
                .filter(|shift| (1..=3).contains(shift))?;
            Some((index, shift as u8))
        }
        _ => None,
    }
}

/// The registers, beyond the scratch ones, that the code for an instruction overwrites before it has
/// read its operands. A folded load adds `rcx`, in which it may have to work out its address.
#[inline]
pub(super) fn temporaries(function: &Function, value: Value) -> RegSet {
    use BinaryOp::*;
    match *function.inst(value) {
        Inst::Store { .. } => RegSet::of(&[RCX]),
        Inst::Binary(SMulHi | UMulHi, ..) => RegSet::of(&[RDX]),
        Inst::Binary(op, _, count) if op.is_shift() && function.constant(count).is_none() => {
            RegSet::of(&[RCX])
        }
        Inst::Binary(op, a, _) if op.is_division() => match function.ty(a) {
            Type::I64 => RegSet::of(&[RDX]),
            _ => RegSet::of(&[RCX, RDX]),
        },
        _ => RegSet::EMPTY,
    }
}
