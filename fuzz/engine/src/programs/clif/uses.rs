//! What is done with a result. Instruction selection often merges an operation with its user.

use cranelift_codegen::ir::types::*;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};

use super::code::Code;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Use {
    Returned,
    Stored,
    ZeroExtended,
    SignExtended,
    BranchedOn,
    SelectedOn,
}

impl Use {
    pub(super) const ALL: [Self; 6] = [
        Self::Returned,
        Self::Stored,
        Self::ZeroExtended,
        Self::SignExtended,
        Self::BranchedOn,
        Self::SelectedOn,
    ];

    /// Uses `value` in this way, if its type allows, and gives what shows the outcome.
    pub(super) fn of(self, code: &mut Code, value: Value) -> Option<Value> {
        let ty = code.ty(value);
        let wider = if ty == I64 { I128 } else { I64 };
        Some(match self {
            Self::Returned => value,
            Self::Stored => {
                let slot = code.slot(32, 4);
                // Two spellings of one address keep the optimiser from forwarding the value.
                let [start, middle] =
                    [0, 16].map(|at| code.cursor().ins().stack_addr(I64, slot, at));
                code.store(MemFlagsData::trusted(), value, start, 16);
                let loaded = code.load(ty, MemFlagsData::trusted(), middle, 0);
                code.may_be_nan(&[loaded]);
                loaded
            }
            _ if !ty.is_int() => return None,
            Self::ZeroExtended | Self::SignExtended if ty == I128 => return None,
            Self::ZeroExtended => code.cursor().ins().uextend(wider, value),
            Self::SignExtended => code.cursor().ins().sextend(wider, value),
            Self::BranchedOn => {
                let [then, otherwise] = [1, 2].map(|bits| [code.constant(I32, bits).into()]);
                let (join, params) = code.new_block(&[I32]);
                code.cursor()
                    .ins()
                    .brif(value, join, &then, join, &otherwise);
                code.switch_to(join);
                params[0]
            }
            Self::SelectedOn => {
                let [then, otherwise] = [I64; 2].map(|ty| code.param(ty));
                code.cursor().ins().select(value, then, otherwise)
            }
        })
    }
}
