//! Emits a function's code, once every value has its location.

mod address;
mod call;
mod compare;
mod control;
mod divide;
mod float;
mod instructions;
mod integer;
mod parallel_move;

use tribunal_ir::{Block, Conversion, Function, Inst, Type, Value};

use super::allocate::{Allocation, Location};
use super::assembler::{Assembler, Label};
use super::frame::Frame;
use super::layout::Layout;
use super::operand::{Address, Operand, RAX, RCX, Reg, Target, XMM15};
use super::placement;
use super::select::Selection;
use crate::convention::{Convention, Conventions};
use compare::Flags;

/// All that the passes before have decided.
pub(in crate::x64) struct Plan<'a> {
    pub(in crate::x64) function: &'a Function,
    pub(in crate::x64) convention: Convention,
    pub(in crate::x64) conventions: &'a Conventions,
    pub(in crate::x64) layout: &'a Layout,
    pub(in crate::x64) selection: &'a Selection,
    pub(in crate::x64) allocation: &'a Allocation,
}

pub(super) fn function(plan: Plan<'_>, assembler: &mut Assembler) {
    let function = plan.function;
    let parts = placement::split(function, plan.layout);
    assembler.start_function(function.blocks.len());
    let mut emitter = Emitter {
        function,
        frame: Frame::new(function, plan.allocation),
        plan,
        assembler,
        division_trap: None,
        tested: None,
    };
    emitter.prologue();
    for part in parts.iter().filter(|it| !it.is_empty()) {
        emitter.assembler.start_part();
        for (index, &block) in part.iter().enumerate() {
            emitter.assembler.bind(label(block));
            emitter.block(block, part.get(index + 1).copied());
        }
    }
    emitter.cold_code();
    assembler.finish_function();
}

fn label(block: Block) -> Label {
    Label(block.as_u32())
}

struct Emitter<'a> {
    function: &'a Function,
    plan: Plan<'a>,
    frame: Frame,
    assembler: &'a mut Assembler,
    division_trap: Option<Label>,
    /// The condition that the flags still answer, after its own arithmetic or a selection on it.
    tested: Option<(Value, Flags)>,
}

impl<'a> Emitter<'a> {
    /// Emits `block`, which falls through if it can to the one that comes `next`.
    fn block(&mut self, block: Block, next: Option<Block>) {
        self.tested = None;
        for &value in &self.function.blocks[block].body {
            if self.plan.selection.is_computed(value) {
                self.instruction(value);
            }
        }
        self.terminator(block, next);
    }

    fn instruction(&mut self, value: Value) {
        let inst = self.function.inst(value);
        if !matches!(inst, Inst::Select(..)) {
            self.tested = None;
        }
        let (ty, to) = match *inst {
            Inst::Call(ref call) => return self.call(value, call),
            Inst::Store {
                value,
                address,
                offset,
            } => {
                let (address, stored) = (self.address(address, offset, RCX), self.operand(value));
                return self.store(self.function.ty(value), address, stored);
            }
            _ => (self.function.ty(value), self.operand(value)),
        };
        match *inst {
            Inst::Unary(op, a) if op.is_float() => self.float_unary(op, ty, to, a),
            Inst::Unary(op, a) => self.integer_unary(op, ty, to, a),
            Inst::Binary(op, a, b) if op.is_float() => self.float_binary(op, ty, to, a, b),
            Inst::Binary(op, a, b) if op.is_division() => self.divide(op, ty, to, a, b),
            Inst::Binary(op, a, b) => self.integer_binary(op, (value, ty), to, a, b),
            Inst::Compare(condition, a, b) => self.set_on_comparison(condition, to, a, b),
            Inst::Select(condition, then, otherwise) => {
                self.select(ty, to, condition, then, otherwise)
            }
            Inst::Convert(conversion, a) => self.convert(conversion, ty, to, a),
            Inst::Address(symbol) => {
                self.load_address(ty, to, Address::of(Target::Symbol(symbol), 0))
            }
            Inst::SlotAddress(slot) => self.load_address(ty, to, self.frame.slot(slot, 0)),
            Inst::Load { address, offset } => {
                let from = self.address(address, offset, RAX).into();
                self.compute(ty, to, &[], |this, result| match ty.is_float() {
                    true => this.mov(ty, result, from),
                    false => this.zero_extend(ty, result, from),
                });
            }
            Inst::Param | Inst::Const(_) | Inst::Call(_) | Inst::Store { .. } => {
                unreachable!("not computed here")
            }
        }
    }

    fn convert(&mut self, conversion: Conversion, ty: Type, to: Operand, a: Value) {
        let (from, a) = (self.function.ty(a), self.operand(a));
        match conversion {
            Conversion::Trunc | Conversion::Bitcast => self.mov(ty, to, a),
            Conversion::SExt => self.compute(ty, to, &[], |this, result| {
                this.sign_extend(from, result, a)
            }),
            Conversion::ZExt => self.compute(ty, to, &[], |this, result| {
                this.zero_extend(from, result, a)
            }),
            Conversion::Promote | Conversion::Demote => {
                self.compute(ty, to, &[], |this, result| {
                    this.resize_float(from, result, a)
                })
            }
            Conversion::FromSigned | Conversion::FromUnsigned => {
                let signed = conversion == Conversion::FromSigned;
                self.compute(ty, to, &[], |this, result| {
                    this.integer_to_float(signed, from, ty, result, a)
                });
            }
            Conversion::ToSigned | Conversion::ToUnsigned => {
                self.float_to_integer(conversion == Conversion::ToSigned, from, ty, a);
                self.mov(ty, to, RAX);
            }
        }
    }

    fn location(&self, value: Value) -> Option<Operand> {
        Some(match self.plan.allocation.locations[value]? {
            Location::Register(register) => Operand::Reg(register),
            Location::Spilled(slot) => Operand::Mem(self.frame.spill_slot(slot)),
        })
    }

    /// Where `value` is. For a folded load, this may emit code that works its address out in `rcx`.
    #[inline]
    fn operand(&mut self, value: Value) -> Operand {
        self.location(value)
            .unwrap_or_else(|| match *self.function.inst(value) {
                Inst::Const(bits) => Operand::Imm(bits),
                Inst::Load { address, offset } => self.address(address, offset, RCX).into(),
                _ => unreachable!("only its user can read a folded operation"),
            })
    }

    /// The instruction of `value`, if it is folded into the one being emitted.
    fn folded(&self, value: Value) -> Option<&'a Inst> {
        self.plan
            .selection
            .is_folded(value)
            .then(|| self.function.inst(value))
    }

    /// Has `code` compute a value in a register, and sees that it ends up in `to`. That register is
    /// `to` itself where possible, which it is not if `code` reads it `later`, after writing to it.
    #[inline]
    fn compute(
        &mut self,
        ty: Type,
        to: Operand,
        later: &[Operand],
        code: impl FnOnce(&mut Self, Reg),
    ) {
        let result = match to {
            Operand::Reg(register) if !later.iter().any(|operand| operand.depends_on(register)) => {
                register
            }
            _ if ty.is_float() => XMM15,
            _ => RAX,
        };
        code(self, result);
        self.mov(ty, to, result);
    }
}
