//! The addresses that CLIF leaves open: where frames and slots lie, and where a call returns to.
//!
//! The interpreter finds a program that depends on an address by running it with several choices of
//! addresses. Those all keep different things far apart, which real code does not. So the low bits of
//! the context's address, which differ from choice to choice, choose a layout here too.

use cranelift_codegen::ir::{Function, InstructionData, Opcode, StackSlot, Value};
use tribunal_ir::FuncId;

use super::opcodes;
use super::promises::Slot;
use crate::lanes::int::Int;

/// Whether everything is as close together as it can be.
pub(super) fn is_tight(context: Int<'_>) -> Int<'_> {
    context & 1
}

/// The stack pointer that an invocation starts from, which is the address of nothing.
pub(super) fn stack_base(context: Int<'_>) -> Int<'_> {
    context ^ 1 << 46
}

/// The return address of the call numbered `site`, which no other call shares.
pub(super) fn return_address(context: Int<'_>, site: u32) -> Int<'_> {
    let site = i128::from(site);
    is_tight(context).select((context ^ 1 << 45) + 4 * site, context * (2 * site + 3))
}

/// What the registers of one call hold.
#[derive(Clone, Copy)]
pub(super) struct Registers<'e> {
    pub(super) callers_stack_pointer: Int<'e>,
    pub(super) return_address: Int<'e>,
    pub(super) stack_pointer: Int<'e>,
    pub(super) frame_pointer: Int<'e>,
}

impl<'e> Registers<'e> {
    /// A function's frame has an unknown size, the same at each call. So a loop of tail calls can
    /// see that it does not grow the stack.
    pub(super) fn new(
        (id, function): (FuncId, &Function),
        context: Int<'e>,
        [callers_stack_pointer, return_address]: [Int<'e>; 2],
        first_slot: Option<&Slot<'e>>,
    ) -> Self {
        let calls = opcodes(function).any(|it| it.is_call() && !it.is_return());
        let least = context.like(if calls { 16 } else { 0 });
        let scattered = (id.as_u32() + 1).wrapping_mul(0x9e37_79b1) | 1 << 31;
        let [stack_pointer, frame_pointer] = [32, 16].map(|scale| {
            let size = is_tight(context).select(least, i128::from(scattered) * scale);
            let pointer = callers_stack_pointer - size;
            let leaves = opcodes(function).any(|it| it.is_call() && it.is_return());
            match first_slot.filter(|_| !leaves) {
                Some(slot) => (context & 9).eq(8).select(slot.start, pointer),
                None => pointer,
            }
        });
        Self {
            callers_stack_pointer,
            return_address,
            stack_pointer,
            frame_pointer,
        }
    }
}

/// The slot that `value` is an address in, if a few additions show that.
pub(super) fn slot_of(function: &Function, value: Value) -> Option<StackSlot> {
    const MOST_STEPS: usize = 16;
    let mut pending = vec![value];
    for _ in 0..MOST_STEPS {
        let inst = function.dfg.value_def(pending.pop()?).inst();
        match inst.map(|inst| function.dfg.insts[inst]) {
            Some(InstructionData::StackAddr { stack_slot, .. }) => return Some(stack_slot),
            Some(InstructionData::Binary {
                opcode: Opcode::Iadd,
                args,
            }) => {
                pending.extend(args.iter().rev());
            }
            _ => {}
        }
    }
    None
}
