//! Loads, stores and atomic operations.

use cranelift_codegen::ir::{
    AtomicRmwOp, Endianness, InstructionData, MemFlagsData, Opcode, Type, types,
};
use tribunal_ir::{BinaryOp, UnaryOp};

use super::function::Lowering;
use super::{Lanes, Uncovered, build};
use crate::clif::int::Int;

pub(super) struct Access<'e> {
    address: Int<'e>,
    order: Endianness,
    /// If it has to be aligned, the start and the size of each slot that it could be in.
    slots: Vec<(Int<'e>, u32)>,
}

impl<'e> Lowering<'_, 'e> {
    pub(super) fn byte_order(&self, data: &InstructionData) -> Endianness {
        let native = self.shared.options.native;
        self.flags(data)
            .map_or(native, |flags| flags.endianness(native))
    }

    fn flags(&self, data: &InstructionData) -> Option<MemFlagsData> {
        match *data {
            InstructionData::AtomicRmw { flags, .. } | InstructionData::AtomicCas { flags, .. } => {
                Some(self.function.dfg.mem_flags[flags])
            }
            _ => data.memflags_data(&self.function.dfg),
        }
    }

    pub(super) fn access(
        &self,
        data: &InstructionData,
        base: Int<'e>,
    ) -> Result<Access<'e>, Uncovered> {
        let address = match data.load_store_offset() {
            None | Some(0) => pointer(base)?,
            Some(offset) => pointer(base)? + i128::from(offset),
        };
        let order = self.byte_order(data);
        // Only atomic accesses have no offset.
        let is_aligned =
            data.load_store_offset().is_none() || self.flags(data).is_some_and(|it| it.aligned());
        let slots = self
            .function
            .sized_stack_slots
            .iter()
            .filter(|_| is_aligned);
        let slots = slots
            .map(|(slot, data)| (self.slots[&slot], data.size))
            .collect();
        Ok(Access {
            address,
            order,
            slots,
        })
    }
}

impl<'e> Access<'e> {
    /// Makes a bad access of one that has to be aligned and is not, since a target may or may not trap.
    fn check_alignment(&self, bytes: u32) {
        for &(start, size) in self.slots.iter().filter(|_| bytes > 1) {
            let offset = self.address - start;
            let is_misaligned =
                offset.ult(i128::from(size)) & (offset & i128::from(bytes - 1)).ne(0);
            start
                .emitter
                .when(is_misaligned, || start.like(0).store(offset, 0));
        }
    }

    /// Byte order is within each lane. Lane 0 is always at the lowest address.
    fn reorder(&self, lane: Int<'e>) -> Int<'e> {
        match self.order {
            Endianness::Big if lane.width() > 8 => lane.unary(UnaryOp::Bswap),
            _ => lane,
        }
    }

    pub(super) fn load(&self, opcode: Opcode, ty: Type) -> Lanes<'e> {
        use Opcode::*;
        let stored = match opcode {
            Uload8 | Sload8 => types::I8,
            Uload16 | Sload16 => types::I16,
            Uload32 | Sload32 => types::I32,
            Uload8x8 | Sload8x8 => types::I8X8,
            Uload16x4 | Sload16x4 => types::I16X4,
            Uload32x2 | Sload32x2 => types::I32X2,
            _ => ty,
        };
        let extend = match opcode {
            Sload8 | Sload16 | Sload32 | Sload8x8 | Sload16x4 | Sload32x2 => Int::sext,
            _ => Int::zext,
        };
        self.check_alignment(stored.bytes());
        let lanes = load_lanes(self.address, stored, 0);
        build(ty, |i| extend(self.reorder(lanes[i]), ty.lane_bits()))
    }

    pub(super) fn store(&self, opcode: Opcode, lanes: &[Int<'e>]) {
        let width = match opcode {
            Opcode::Istore8 => 8,
            Opcode::Istore16 => 16,
            Opcode::Istore32 => 32,
            _ => lanes[0].width(),
        };
        self.check_alignment(width / 8 * lanes.len() as u32);
        let stored = lanes.iter().map(|lane| self.reorder(lane.zext(width)));
        store_lanes(self.address, &stored.collect::<Lanes>(), 0);
    }

    /// `atomic_rmw`, or with no `op` `atomic_cas`. Both give the old value.
    pub(super) fn update(
        &self,
        op: Option<AtomicRmwOp>,
        ty: Type,
        args: &[Lanes<'e>],
    ) -> Lanes<'e> {
        let loaded = self.load(Opcode::Load, ty);
        let (old, x) = (loaded[0], args[0][0]);
        let new = match op {
            None => old.eq(x).select(args[1][0], old),
            Some(AtomicRmwOp::Add) => old + x,
            Some(AtomicRmwOp::Sub) => old - x,
            Some(AtomicRmwOp::And) => old & x,
            Some(AtomicRmwOp::Nand) => !(old & x),
            Some(AtomicRmwOp::Or) => old | x,
            Some(AtomicRmwOp::Xor) => old ^ x,
            Some(AtomicRmwOp::Xchg) => x,
            Some(AtomicRmwOp::Umin) => old.binary(BinaryOp::UMin, x),
            Some(AtomicRmwOp::Umax) => old.binary(BinaryOp::UMax, x),
            Some(AtomicRmwOp::Smin) => old.smin(x),
            Some(AtomicRmwOp::Smax) => old.smax(x),
        };
        self.store(Opcode::Store, &[new]);
        loaded
    }
}

pub(super) fn pointer(address: Int<'_>) -> Result<Int<'_>, Uncovered> {
    match address.width() {
        64 => Ok(address),
        width => Err(format!("a {width}-bit address")),
    }
}

pub(super) fn load_lanes(base: Int<'_>, ty: Type, offset: i32) -> Lanes<'_> {
    let width = ty.lane_bits();
    build(ty, |i| {
        base.load(width, offset + i as i32 * width as i32 / 8)
    })
}

pub(super) fn store_lanes<'e>(base: Int<'e>, lanes: &[Int<'e>], offset: i32) {
    for (&lane, i) in lanes.iter().zip(0..) {
        base.store(lane, offset + i * lane.width() as i32 / 8);
    }
}

/// Copies bytes between places that may overlap.
pub(super) fn copy<'e>(to: Int<'e>, from: Int<'e>, length: Int<'e>) {
    let is_backwards = (to - from).ult(length);
    let step = |[done]: [Int<'e>; 1]| {
        let at = is_backwards.select(length - 1 - done, done);
        (to + at).store((from + at).load(8, 0), 0);
        [done + 1]
    };
    (to.emitter).iterate([length.like(0)], |[done]| done.ne(length), step);
}
