//! Both sides of a call: prologues and returns, calls and tail calls.

use iced_x86::Code;
use tribunal_ir::Type::{F64, I16, I64};
use tribunal_ir::{Block, Call, Callee, Symbol, Value};

use super::Emitter;
use super::instructions::immediate;
use super::parallel_move::{Move, Moves};
use crate::convention::Convention;
use crate::runtime::Routine;
use crate::x64::abi::{Arguments, Passed, result_register};
use crate::x64::frame::Frame;
use crate::x64::opcodes::{self, Alu};
use crate::x64::operand::{Address, Operand, R10, R11, RAX, RBP, RSP, Reg, Target};

/// Carries no argument, so it can hold the address of an indirect callee.
const CALLEE: Reg = R11;
/// Carries no argument, so it can hold the return address while the stack is rearranged.
const RETURN_ADDRESS: Reg = R10;

impl Emitter<'_> {
    fn push(&mut self, register: Reg) {
        self.op1(Code::Push_r64, I64, register);
    }

    fn pop(&mut self, register: Reg) {
        self.op1(Code::Pop_r64, I64, register);
    }

    fn adjust_stack(&mut self, op: &Alu, bytes: i32) {
        if bytes != 0 {
            self.alu(op, I64, RSP, Operand::Imm(bytes.into()));
        }
    }

    fn open_frame(&mut self) {
        self.push(RBP);
        // This is the encoding that gdb looks for when it reads a prologue.
        self.op2(opcodes::STORE, I64, RBP, RSP);
    }

    pub(super) fn prologue(&mut self) {
        if self.frame.exists {
            self.open_frame();
            self.frame
                .callee_saved
                .iter()
                .for_each(|register| self.push(register));
            self.adjust_stack(&opcodes::SUB, self.frame.locals_size);
        }
        let (mut arguments, mut moves) = (Arguments::default(), Moves::new());
        for &param in &self.function.blocks[Block::ENTRY].params {
            let ty = self.function.ty(param);
            let from = match arguments.place(ty) {
                Passed::In(register) => register.into(),
                Passed::OnStack(offset) => Frame::argument(offset).into(),
            };
            moves.extend(
                self.location(param)
                    .filter(|&to| to != from)
                    .map(|to| Move { ty, to, from }),
            );
        }
        self.parallel_move(&mut moves);
    }

    pub(super) fn epilogue(&mut self) {
        if self.frame.exists {
            self.adjust_stack(&opcodes::ADD, self.frame.locals_size);
            let saved: smallvec::SmallVec<[Reg; 8]> = self.frame.callee_saved.iter().collect();
            saved
                .into_iter()
                .rev()
                .for_each(|register| self.pop(register));
            self.pop(RBP);
        }
    }

    pub(super) fn ret(&mut self) {
        let freed = if self.plan.convention == Convention::Tail {
            self.frame.argument_bytes
        } else {
            0
        };
        if (1..=i32::from(i16::MAX)).contains(&freed) {
            return self
                .assembler
                .emit(Code::Retnq_imm16, [immediate(I16, freed)]);
        }
        if freed != 0 {
            self.pop(RETURN_ADDRESS);
            self.adjust_stack(&opcodes::ADD, freed);
            self.push(RETURN_ADDRESS);
        }
        self.assembler.emit(Code::Retnq, []);
    }

    pub(super) fn call(&mut self, value: Value, call: &Call) {
        let saved = self.plan.allocation.saved_at[value];
        for register in saved.iter() {
            self.mov(I64, self.frame.save_slot(register), register);
        }
        let stack_bytes = self.pass_arguments(call);
        self.transfer(call.callee, Code::Call_rel32_64, Code::Call_rm64);
        if self.plan.conventions.of(call.callee) == Convention::SystemV {
            self.adjust_stack(&opcodes::ADD, stack_bytes);
        }
        if let Some(to) = self.location(value) {
            let ty = self.function.ty(value);
            self.mov(ty, to, result_register(ty));
        }
        for register in saved.iter() {
            self.mov(I64, register, self.frame.save_slot(register));
        }
    }

    /// Gives the bytes by which the stack has grown.
    fn pass_arguments(&mut self, call: &Call) -> i32 {
        let stack_bytes =
            Arguments::stack_bytes(call.args.iter().map(|&arg| self.function.ty(arg)));
        self.adjust_stack(&opcodes::SUB, stack_bytes);
        let (mut arguments, mut moves) = (Arguments::default(), Moves::new());
        for &arg in &call.args {
            let (ty, from) = (self.function.ty(arg), self.operand(arg));
            match arguments.place(ty) {
                Passed::In(register) => moves.push(Move {
                    ty,
                    to: register.into(),
                    from,
                }),
                Passed::OnStack(offset) => self.mov(ty, Address::at(RSP, offset), from),
            }
        }
        if let Callee::Indirect(address) = call.callee {
            moves.push(Move {
                ty: I64,
                to: CALLEE.into(),
                from: self.operand(address),
            });
        }
        moves.retain(|step| step.to != step.from);
        self.parallel_move(&mut moves);
        stack_bytes
    }

    fn transfer(&mut self, callee: Callee, direct: Code, indirect: Code) {
        match callee {
            Callee::Function(id) => self
                .assembler
                .branch_to(direct, Target::Symbol(Symbol::Function(id))),
            Callee::Builtin(builtin) => self
                .assembler
                .branch_to(direct, Target::Routine(Routine::Builtin(builtin))),
            Callee::Indirect(_) => self.op1(indirect, I64, CALLEE),
        }
    }

    pub(super) fn tail_call(&mut self, call: &Call) {
        match self.pass_arguments(call) {
            0 if self.frame.argument_bytes == 0 => self.epilogue(),
            stack_bytes => self.replace_stack_arguments(stack_bytes),
        }
        self.transfer(call.callee, Code::Jmp_rel32_64, Code::Jmp_rm64);
    }

    /// Leaves the frame, and slides the arguments at the top of the stack up to end where this
    /// function's own end. They may land on any part of the frame, so that is emptied first.
    fn replace_stack_arguments(&mut self, stack_bytes: i32) {
        for register in self.frame.callee_saved.iter() {
            self.mov(I64, register, self.frame.save_slot(register));
        }
        self.mov(I64, RETURN_ADDRESS, Address::at(RBP, 8));
        self.mov(I64, RAX, Address::at(RBP, 0));
        let start = self.frame.argument_bytes - stack_bytes;
        for offset in (0..stack_bytes).step_by(8).rev() {
            self.mov(
                F64,
                Frame::argument(start + offset),
                Address::at(RSP, offset),
            );
        }
        self.op2(opcodes::LEA, I64, RSP, Frame::argument(start));
        self.mov(I64, RBP, RAX);
        self.push(RETURN_ADDRESS);
    }
}
