//! The register code that the machine runs.

use cranelift_entity::PrimaryMap;

use crate::{BinaryOp, Builtin, Condition, Conversion, FuncId, Symbol, Trap, Type, UnaryOp, Value};

/// An index into the frame of the running function.
pub(super) type Register = u32;

/// An index into [`Code::ops`].
pub(super) type Target = u32;

/// A whole module, decoded.
pub(super) struct Code {
    pub(super) ops: Vec<Op>,
    pub(super) functions: PrimaryMap<FuncId, Entry>,
    pub(super) main: FuncId,
    /// The registers that hold the arguments of all calls.
    pub(super) args: Vec<Register>,
    /// For each switch, its keys in order and where each leads.
    pub(super) tables: Vec<Vec<(i64, Target)>>,
    /// The value that each `Observe` is about.
    pub(super) observed: Vec<(FuncId, Value)>,
}

/// What a caller needs to know of a function. The arguments go into its first registers.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) start: Target,
    pub(super) frame_size: u32,
    /// Equal for functions with equal signatures.
    pub(super) signature: u32,
}

/// A part of [`Code::args`].
#[derive(Clone, Copy)]
pub(super) struct Args {
    pub(super) start: u32,
    pub(super) end: u32,
}

/// One step of the machine. The register that receives the result comes first.
#[derive(Clone, Copy)]
pub(super) enum Op {
    Const(Register, i64),
    Move(Register, Register),
    Unary(UnaryOp, Type, Register, Register),
    Binary(BinaryOp, Type, Register, Register, Register),
    BinaryConst(BinaryOp, Type, Register, Register, i64),
    Compare(Condition, Type, Register, Register, Register),
    Convert(Conversion, Type, Type, Register, Register),
    Select(Register, Register, Register, Register),

    // The commonest cases of `Binary` and `BinaryConst`, which skip a second dispatch. They
    // work on 64 bits unless their names say otherwise; bitwise ones serve every width.
    Add(Register, Register, Register),
    Sub(Register, Register, Register),
    Mul(Register, Register, Register),
    Div(Register, Register, Register),
    Xor(Register, Register, Register),
    Rotl(Register, Register, Register),
    Add32(Register, Register, Register),
    FAdd(Register, Register, Register),
    FSub(Register, Register, Register),
    FMul(Register, Register, Register),
    FDiv(Register, Register, Register),
    AddConst(Register, Register, i64),
    MulConst(Register, Register, i64),
    DivConst(Register, Register, i64),
    AndConst(Register, Register, i64),
    AddConst32(Register, Register, i64),
    XorConst(Register, Register, i64),
    RotlConst(Register, Register, i64),
    ShlConst32(Register, Register, i64),
    UShrConst32(Register, Register, i64),
    FAddConst(Register, Register, i64),
    FMulConst(Register, Register, i64),

    /// Copies a float whose bits are about to be seen, choosing the bits of a NaN.
    Expose(Type, Register, Register),
    /// Shows two registers to the world's observer. The first field indexes [`Code::observed`].
    Observe(u32, Register, Register),
    Address(Register, Symbol),
    NewSlot(Register, u32),
    FreeSlots(u32),
    Load(Type, Register, Register, i32),
    Store(Type, Register, Register, i32),

    Jump(Target),
    JumpIf(Condition, Type, Register, Register, Target),
    // The commonest cases of `JumpIf`.
    JumpIfEqual(Register, Register, Target),
    JumpIfUnequal(Register, Register, Target),
    JumpIfLess(Register, Register, Target),
    JumpIfAtMost(Register, Register, Target),
    JumpIfFloatLess(Register, Register, Target),
    JumpIfFloatEqualConst(Register, i64, Target),
    JumpIfEqualConst(Register, i64, Target),
    JumpIfUnequalConst(Register, i64, Target),
    JumpIfLessConst(Register, i64, Target),
    JumpIfGreaterConst(Register, i64, Target),
    /// Jumps as the table says, and carries on if the value is not in it.
    Switch(Register, u32),

    /// Turns the address in the second register into a function, which must have this signature.
    Resolve(Register, Register, u32),
    Call(Register, FuncId, Args),
    /// Calls the function that a `Resolve` left in the second register.
    CallResolved(Register, Register, Args),
    /// Calls the function whose number is in the register.
    TailCall(Register, Args),
    Builtin(Builtin, Register, Register, Register),
    Return(Register),
    Trap(Trap),
}

impl Op {
    pub(super) fn target_mut(&mut self) -> Option<&mut Target> {
        match self {
            Self::Jump(target)
            | Self::JumpIf(.., target)
            | Self::JumpIfEqual(.., target)
            | Self::JumpIfUnequal(.., target)
            | Self::JumpIfLess(.., target)
            | Self::JumpIfAtMost(.., target)
            | Self::JumpIfFloatLess(.., target)
            | Self::JumpIfFloatEqualConst(.., target)
            | Self::JumpIfEqualConst(.., target)
            | Self::JumpIfUnequalConst(.., target)
            | Self::JumpIfLessConst(.., target)
            | Self::JumpIfGreaterConst(.., target) => Some(target),
            _ => None,
        }
    }
}
