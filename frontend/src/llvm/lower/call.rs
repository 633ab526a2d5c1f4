//! Calls. A lowered function takes the context, a buffer of arguments and one for its results.

use tribunal_ir::Callee;

use super::lane::Lane;
use super::objects::Routine;
use super::{Body, Covered};
use crate::lanes::int::Int;
use crate::llvm::{Instruction, Op, Scalar, Type};

/// A lane's room in a buffer: a word that says whether it is open, and then its bits.
pub(super) const RECORD_BYTES: u32 = 40;

/// The most lanes that one call passes.
const MOST_LANES: usize = 4096;

pub(super) fn record_bytes(scalar: Scalar) -> i32 {
    8 + scalar.container().max(64) as i32 / 8
}

pub(super) fn put<'e>(buffer: Int<'e>, lanes: &[Lane<'e>]) {
    let mut offset = 0;
    for lane in lanes {
        buffer.store(lane.is_open, offset);
        buffer.store(lane.bits, offset + 8);
        offset += record_bytes(lane.scalar);
    }
}

pub(super) fn take<'e>(buffer: Int<'e>, scalars: &[Scalar]) -> Vec<Lane<'e>> {
    let mut offset = 0;
    let lane = |&scalar: &Scalar| {
        let lane = Lane {
            scalar,
            is_open: buffer.load(8, offset),
            bits: buffer.load(scalar.container(), offset + 8),
        };
        offset += record_bytes(scalar);
        lane
    };
    scalars.iter().map(lane).collect()
}

impl<'e> Body<'_, '_, 'e> {
    /// The call's own buffer, which holds its arguments and then its results.
    pub(super) fn buffer(&mut self, lanes: usize) -> Covered<Int<'e>> {
        self.frame_bytes += u64::from(RECORD_BYTES) * lanes as u64;
        match lanes <= MOST_LANES && self.frame_bytes < 1 << 23 {
            true => Ok(self.e.slot(RECORD_BYTES * lanes.max(1) as u32)),
            false => Err(format!(
                "calls that pass more than {MOST_LANES} numbers, or 8 MiB in all"
            )),
        }
    }

    pub(super) fn call(
        &mut self,
        call: &Instruction,
        args: &[Vec<Lane<'e>>],
    ) -> Covered<Vec<Lane<'e>>> {
        let Op::Call(passing) = &call.op else {
            unreachable!("it is a call")
        };
        let types = Vec::from_iter(
            [&call.ty]
                .into_iter()
                .chain(call.operands[1..].iter().map(|it| &it.ty)),
        );
        let convention = passing[0]
            .words
            .iter()
            .find(|it| it.ends_with("cc"))
            .copied();
        let (kind, pointer) = (
            self.e.word(self.shared.kind_of(&types, convention)),
            args[0][0],
        );
        self.stop_if(pointer.is_open, "a callee is poison or undefined");
        let address = self.routine(Routine::Callee, [pointer.bits, kind, kind]);
        let lanes = args[1..].concat();
        let buffer = self.buffer(lanes.len().max(call.ty.lanes()))?;
        put(buffer, &lanes);
        self.e.call(
            Callee::Indirect(address.value()),
            &[self.context, buffer, buffer],
            None,
        );
        Ok(take(buffer, &call.ty.scalars()))
    }

    /// The callee's own copy of a `byval` argument.
    pub(super) fn copy_of(
        &mut self,
        original: Lane<'e>,
        ty: &Type,
        align: Option<u64>,
    ) -> Covered<Lane<'e>> {
        let (copy, size) = (self.alloca(ty, align)?, self.e.word(ty.size()?.into()));
        let (to, from) = (
            self.locate(copy, size, 1, true),
            self.locate(original, size, align.unwrap_or(1), false),
        );
        self.copy(to, from, size);
        Ok(copy)
    }
}
