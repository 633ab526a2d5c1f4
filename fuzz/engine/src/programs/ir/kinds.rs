//! Sorts and names instructions.

use tribunal_ir::{Builtin, Callee, Inst, Terminator};

pub(crate) fn is_arithmetic(inst: &Inst) -> bool {
    use Inst::*;
    matches!(
        inst,
        Unary(..) | Binary(..) | Compare(..) | Convert(..) | Select(..)
    )
}

pub(crate) fn is_print(inst: &Inst) -> bool {
    use Builtin::*;
    let Inst::Call(call) = inst else { return false };
    matches!(
        call.callee,
        Callee::Builtin(PrintInt | PrintF32 | PrintF64 | PrintStr)
    )
}

/// The word in the text form, or the name of the builtin that is called.
pub(crate) fn operation_name(inst: &Inst) -> &'static str {
    match inst {
        Inst::Param => "param",
        Inst::Const(_) => "const",
        Inst::Unary(op, _) => op.name(),
        Inst::Binary(op, ..) => op.name(),
        Inst::Compare(condition, ..) => condition.name(),
        Inst::Convert(conversion, _) => conversion.name(),
        Inst::Select(..) => "select",
        Inst::Address(_) | Inst::SlotAddress(_) => "addr",
        Inst::Load { .. } => "load",
        Inst::Store { .. } => "store",
        Inst::Call(call) => match call.callee {
            Callee::Function(_) => "call",
            Callee::Indirect(_) => "call *",
            Callee::Builtin(builtin) => builtin.name(),
        },
    }
}

pub(crate) fn terminator_name(terminator: &Terminator) -> &'static str {
    match terminator {
        Terminator::Jump(_) => "jump",
        Terminator::Branch(..) => "branch",
        Terminator::Switch(_) => "switch",
        Terminator::Return(_) => "return",
        Terminator::TailCall(call) if matches!(call.callee, Callee::Indirect(_)) => "tail_call *",
        Terminator::TailCall(_) => "tail_call",
        Terminator::Trap(_) => "trap",
    }
}
