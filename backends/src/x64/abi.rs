//! The roles of the registers, and where System V puts arguments.
//!
//! `rax`, `xmm14` and `xmm15` hold no value from one IR instruction to the next, so each can use
//! them as it likes. `rbp` is the frame pointer, which lets any debugger or profiler walk the stack.

use tribunal_ir::Type;

use super::operand::{R8, R9, R10, R11, RAX, RBX, RCX, RDI, RDX, RSI, Reg, RegSet, XMM0, XMM14};

pub(super) const CALLEE_SAVED: RegSet = RegSet::of(&[RBX]).union(RegSet::between(Reg(12), XMM0));
pub(super) const CALLER_SAVED_INTEGER: RegSet = RegSet::of(&[RCX, RDX, RSI, RDI, R8, R9, R10, R11]);
pub(super) const FLOAT: RegSet = RegSet::between(XMM0, XMM14);
pub(super) const CALLER_SAVED: RegSet = CALLER_SAVED_INTEGER.union(FLOAT);

const INTEGER_ARGUMENTS: [Reg; 6] = [RDI, RSI, RDX, RCX, R8, R9];
const FLOAT_ARGUMENTS: u8 = 8;

pub(super) fn result_register(ty: Type) -> Reg {
    if ty.is_float() { XMM0 } else { RAX }
}

#[derive(Clone, Copy)]
pub(super) enum Passed {
    In(Reg),
    /// At this offset from the stack pointer at the call.
    OnStack(i32),
}

/// Places the arguments of one call, in order.
#[derive(Default)]
pub(super) struct Arguments {
    integers: usize,
    floats: u8,
    stack_bytes: i32,
}

impl Arguments {
    pub(super) fn place(&mut self, ty: Type) -> Passed {
        if ty.is_float() && self.floats < FLOAT_ARGUMENTS {
            self.floats += 1;
            Passed::In(Reg(XMM0.0 + self.floats - 1))
        } else if ty.is_int() && self.integers < INTEGER_ARGUMENTS.len() {
            self.integers += 1;
            Passed::In(INTEGER_ARGUMENTS[self.integers - 1])
        } else {
            self.stack_bytes += 8;
            Passed::OnStack(self.stack_bytes - 8)
        }
    }

    /// The stack that arguments of these types take, padded to keep it aligned.
    pub(super) fn stack_bytes(types: impl Iterator<Item = Type>) -> i32 {
        let mut arguments = Self::default();
        types.for_each(|ty| _ = arguments.place(ty));
        (arguments.stack_bytes + 15) & !15
    }
}
