//! Memory that holds one value, and an address for it that the optimiser cannot match with the
//! store that filled it. A run line passes no pointers, so each cell is a stack slot.

use cranelift_codegen::ir::instructions::InstructionFormat as Format;
use cranelift_codegen::ir::types::*;
use cranelift_codegen::ir::{
    Endianness, InstBuilder, MemFlagsData, Opcode, StackSlotData, StackSlotKind, Type, Value,
};

use super::code::Code;
use crate::Choices;
use crate::programs::trees::{Immediate, Operation};

const SLOT_BYTES: u32 = 64;

/// The byte after a cell, which a store that is too wide changes.
const CANARY: u128 = 0x5a;

pub(super) struct Cell {
    ty: Type,
    /// The address and the flags by which it is filled and read back.
    home: (Value, MemFlagsData),
    address: Value,
    pub(super) offset: i32,
    pub(super) flags: MemFlagsData,
    has_canary: bool,
    pub(super) is_written: bool,
}

impl Cell {
    /// A cell that holds `content`, for `operation` to access.
    pub(super) fn new(
        code: &mut Code,
        choices: &mut Choices,
        content: Value,
        operation: &Operation,
        immediate: Immediate,
    ) -> Self {
        let order = match immediate {
            Immediate::Order(order) | Immediate::Update(_, order) => order,
            _ => None,
        };
        // One tree may access a cell both plainly and atomically, so most are aligned.
        let is_atomic = !matches!(operation.opcode.format(), Format::Load | Format::Store);
        let is_aligned = is_atomic || !choices.chance(35);
        let place = if is_aligned {
            16
        } else {
            choices.pick(&[17, 18, 20, 24])
        };
        let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, SLOT_BYTES, 4);
        let slot = code.function.create_sized_stack_slot(slot);
        let mut home = code.cursor().ins().stack_addr(I64, slot, place);
        let (mut address, mut offset) = (code.cursor().ins().stack_addr(I64, slot, 0), place);
        if choices.chance(25) {
            let shift = if is_aligned { 4 } else { choices.below(4) };
            let index = scaled_index(code, choices, shift as u128);
            home = code.cursor().ins().iadd(home, index);
            let (left, right) = choices.pick(&[(address, index), (index, address)]);
            address = code.cursor().ins().iadd(left, right);
        }
        if choices.chance(20) {
            let far = choices.boundary_integer(32) as i32;
            let back = code.constant(I64, (i64::from(place) - i64::from(far)) as u128);
            (address, offset) = (code.cursor().ins().iadd(address, back), far);
        }

        let mut flags = choices.pick(&[MemFlagsData::new().with_notrap(), MemFlagsData::new()]);
        if is_aligned && choices.chance(40) {
            flags.set_aligned();
        }
        let mut home = (home, MemFlagsData::new());
        if let Some(order) = order {
            flags.set_endianness(order);
            home.1.set_endianness(Endianness::Little);
        }
        let (ty, has_canary) = (code.ty(content), operation.opcode.can_store());
        let cell = Self {
            ty,
            home,
            address,
            offset,
            flags,
            has_canary,
            is_written: false,
        };
        cell.fill(code, content, operation);
        cell
    }

    fn fill(&self, code: &mut Code, content: Value, operation: &Operation) {
        let (home, flags) = self.home;
        let widened = operation
            .results
            .first()
            .filter(|it| it.is_vector() && !self.ty.is_vector());
        match widened.and_then(|ty| ty.lane_type().half_width()) {
            // Lane by lane, so that the lanes are the same in either byte order.
            Some(lane) => {
                for place in (0..self.ty.bytes()).step_by(lane.bytes() as usize) {
                    let count = code.constant(I32, (8 * place).into());
                    let shifted = code.cursor().ins().ushr(content, count);
                    let part = code.cursor().ins().ireduce(lane, shifted);
                    code.cursor().ins().store(flags, part, home, place as i32);
                }
            }
            None => _ = code.cursor().ins().store(flags, content, home, 0),
        }
        if self.has_canary {
            let canary = code.constant(I8, CANARY);
            code.cursor()
                .ins()
                .store(flags, canary, home, self.ty.bytes() as i32);
        }
    }

    /// The address operand of `opcode`, which includes the offset if the instruction has none.
    pub(super) fn address_for(&self, code: &mut Code, opcode: Opcode) -> Value {
        if matches!(opcode.format(), Format::Load | Format::Store) {
            return self.address;
        }
        let offset = code.constant(I64, self.offset as u128);
        code.cursor().ins().iadd(self.address, offset)
    }

    pub(super) fn contents_if_written(&self, code: &mut Code) -> Vec<Value> {
        let (home, flags) = self.home;
        let canary = self.has_canary.then_some((I8, self.ty.bytes() as i32));
        let parts = [(self.ty, 0)]
            .into_iter()
            .chain(canary)
            .filter(|_| self.is_written);
        parts
            .map(|(ty, offset)| code.cursor().ins().load(ty, flags, home, offset))
            .collect()
    }
}

/// A new parameter's lowest bit, shifted left, in the forms that addressing modes match.
fn scaled_index(code: &mut Code, choices: &mut Choices, shift: u128) -> Value {
    let ty = choices.pick(&[I64, I32]);
    let (param, one) = (code.param(ty), code.constant(ty, 1));
    let bit = code.cursor().ins().band(param, one);
    let index = match ty {
        I64 => bit,
        _ if choices.chance(50) => code.cursor().ins().sextend(I64, bit),
        _ => code.cursor().ins().uextend(I64, bit),
    };
    let count = code.constant(ty, shift);
    code.cursor().ins().ishl(index, count)
}
