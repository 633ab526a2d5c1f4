//! The stack frame. From high addresses to low:
//!
//! ```text
//! stack arguments
//! return address
//! caller's rbp              <- rbp
//! callee-saved registers
//! caller-saved registers, while a call is under way
//! spill slots
//! the IR's slots            <- rsp, a multiple of 16
//! ```

use cranelift_entity::PrimaryMap;
use tribunal_ir::{Function, Slot};

use super::abi::{Arguments, CALLEE_SAVED};
use super::allocate::Allocation;
use super::operand::{Address, RBP, Reg, RegSet};

pub(super) struct Frame {
    /// False for a leaf that keeps everything in volatile registers, and so has no prologue.
    pub(super) exists: bool,
    pub(super) callee_saved: RegSet,
    /// What the prologue subtracts from `rsp` after its pushes.
    pub(super) locals_size: i32,
    pub(super) argument_bytes: i32,
    caller_saved: RegSet,
    slots: PrimaryMap<Slot, i32>,
}

impl Frame {
    pub(super) fn new(function: &Function, allocation: &Allocation) -> Self {
        let callee_saved = allocation.used.intersection(CALLEE_SAVED);
        let caller_saved = allocation.saved_at_calls;
        let mut size = 8 * (callee_saved.len() + caller_saved.len() + allocation.spill_slots);
        let slots = function.slots.values().map(|bytes| {
            size += bytes.next_multiple_of(8);
            -(size as i32)
        });
        let slots: PrimaryMap<Slot, i32> = slots.collect();
        let argument_bytes = Arguments::stack_bytes(function.signature.params.iter().copied());
        let tail_call_needs_stack = function
            .blocks
            .values()
            .any(|block| match &block.terminator {
                tribunal_ir::Terminator::TailCall(call) => {
                    Arguments::stack_bytes(call.args.iter().map(|&arg| function.ty(arg))) > 0
                }
                _ => false,
            });
        Self {
            exists: size > 0
                || !slots.is_empty()
                || argument_bytes > 0
                || allocation.makes_calls
                || tail_call_needs_stack,
            callee_saved,
            locals_size: (size.next_multiple_of(16) - 8 * callee_saved.len()) as i32,
            argument_bytes,
            caller_saved,
            slots,
        }
    }

    fn word(index: u32) -> Address {
        Address::at(RBP, -8 * (index as i32 + 1))
    }

    /// The stack argument at `offset` in the caller's area.
    pub(super) fn argument(offset: i32) -> Address {
        Address::at(RBP, 16 + offset)
    }

    /// Where a register of either kind is saved.
    pub(super) fn save_slot(&self, register: Reg) -> Address {
        match self.callee_saved.contains(register) {
            true => Self::word(self.callee_saved.rank(register)),
            false => Self::word(self.callee_saved.len() + self.caller_saved.rank(register)),
        }
    }

    pub(super) fn spill_slot(&self, number: u32) -> Address {
        Self::word(self.callee_saved.len() + self.caller_saved.len() + number)
    }

    pub(super) fn slot(&self, slot: Slot, offset: i32) -> Address {
        Address::at(RBP, self.slots[slot] + offset)
    }
}
