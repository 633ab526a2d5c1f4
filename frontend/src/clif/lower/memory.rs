//! Loads, stores and atomic operations.

use cranelift_codegen::ir::{AtomicRmwOp, Endianness, Inst, InstructionData, Opcode, Type, types};
use tribunal_ir::{BinaryOp, UnaryOp};

use super::function::Lowering;
use super::promises::{flags, is_atomic};
use super::{Lanes, Uncovered, build};
use crate::lanes::int::Int;

pub(super) struct Access<'e> {
    address: Int<'e>,
    order: Endianness,
}

impl<'e> Lowering<'_, 'e> {
    pub(super) fn byte_order(&self, data: &InstructionData) -> Endianness {
        let native = self.shared.options.native;
        flags(self.function, data).map_or(native, |flags| flags.endianness(native))
    }

    /// The access that `inst` makes from `base`, with its promises checked.
    pub(super) fn access(&mut self, inst: Inst, base: Int<'e>) -> Result<Access<'e>, Uncovered> {
        let data = &self.function.dfg.insts[inst];
        let (address, bytes) = self.extent(inst, base)?;
        if let (Some((accesses, _)), Some(flags)) = (self.accesses, flags(self.function, data)) {
            if bytes > 1 && (flags.aligned() || is_atomic(data)) {
                accesses.check_alignment(self.shared, address, bytes);
            }
            let extent = (address, address.like(bytes.into()));
            accesses.note(self.shared, extent, flags, data.opcode().can_store());
        }
        let order = self.byte_order(data);
        Ok(Access { address, order })
    }

    /// Checks that `load` could be made, and makes none.
    pub(super) fn try_address(&mut self, load: Inst) -> Result<(), Uncovered> {
        let base = self.lanes(self.function.dfg.inst_args(load)[0])[0];
        let (address, bytes) = self.extent(load, base)?;
        if let Some((accesses, _)) = self.accesses {
            accesses.find(self.shared, address, address.like(bytes.into()));
        }
        Ok(())
    }

    /// The address of an access, and its size in bytes.
    fn extent(&self, inst: Inst, base: Int<'e>) -> Result<(Int<'e>, u32), Uncovered> {
        let dfg = &self.function.dfg;
        let address = match dfg.insts[inst].load_store_offset() {
            None | Some(0) => pointer(base)?,
            Some(offset) => pointer(base)? + i128::from(offset),
        };
        let value = (dfg.inst_results(inst).first()).unwrap_or(&dfg.inst_args(inst)[0]);
        let stored = narrow_type(dfg.insts[inst].opcode()).unwrap_or(dfg.value_type(*value));
        Ok((address, stored.bytes()))
    }
}

/// What is in memory, for a load that widens or a store that narrows.
fn narrow_type(opcode: Opcode) -> Option<Type> {
    use Opcode::*;
    Some(match opcode {
        Uload8 | Sload8 | Istore8 => types::I8,
        Uload16 | Sload16 | Istore16 => types::I16,
        Uload32 | Sload32 | Istore32 => types::I32,
        Uload8x8 | Sload8x8 => types::I8X8,
        Uload16x4 | Sload16x4 => types::I16X4,
        Uload32x2 | Sload32x2 => types::I32X2,
        _ => return None,
    })
}

impl<'e> Access<'e> {
    /// Byte order is within each lane. Lane 0 is always at the lowest address.
    fn reorder(&self, lane: Int<'e>) -> Int<'e> {
        match self.order {
            Endianness::Big if lane.width() > 8 => lane.unary(UnaryOp::Bswap),
            _ => lane,
        }
    }

    pub(super) fn load(&self, opcode: Opcode, ty: Type) -> Lanes<'e> {
        use Opcode::*;
        let extend = match opcode {
            Sload8 | Sload16 | Sload32 | Sload8x8 | Sload16x4 | Sload32x2 => Int::sext,
            _ => Int::zext,
        };
        let lanes = load_lanes(self.address, narrow_type(opcode).unwrap_or(ty), 0);
        build(ty, |i| extend(self.reorder(lanes[i]), ty.lane_bits()))
    }

    pub(super) fn store(&self, opcode: Opcode, lanes: &[Int<'e>]) {
        let width = narrow_type(opcode).map_or(lanes[0].width(), |ty| ty.bits());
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
