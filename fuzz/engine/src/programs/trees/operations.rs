//! Every operation of CLIF at every type, derived from Cranelift's own constraints.
//!
//! An access to memory counts as a function of values: its address operand stands for the cell that
//! the address points to, and has the type that is accessed.

use std::collections::HashMap;
use std::fmt;
use std::sync::LazyLock;

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::instructions::{InstructionFormat as Format, ResolvedConstraint};
use cranelift_codegen::ir::types::*;
use cranelift_codegen::ir::{AtomicRmwOp, Endianness, Opcode, Type};

/// The scalars, and the vectors of 16 to 128 bits.
pub(crate) const TYPES: [Type; 25] = [
    I64, I32, I16, I8, I128, F64, F32, F16, F128, I8X16, I16X8, I32X4, I64X2, F32X4, F64X2, F16X8,
    I8X8, I16X4, I32X2, F32X2, F16X4, I8X4, I16X2, F16X2, I8X2,
];

/// The operations that compute on values. Control flow, calls and addresses are not among them.
pub(crate) static OPERATIONS: LazyLock<Vec<Operation>> = LazyLock::new(|| {
    let opcodes = Opcode::all().iter().copied();
    opcodes
        .filter(|&it| computes(it))
        .flat_map(at_every_type)
        .collect()
});

pub(super) static OPCODES: LazyLock<HashMap<String, Opcode>> = LazyLock::new(|| {
    let opcodes = Opcode::all().iter();
    opcodes
        .map(|&opcode| (opcode.to_string(), opcode))
        .collect()
});

/// An opcode with the type of each operand and result.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Operation {
    pub(crate) opcode: Opcode,
    /// The controlling type, which is `INVALID` if the opcode has only one form.
    pub(crate) control: Type,
    pub(crate) operands: Vec<Type>,
    pub(crate) results: Vec<Type>,
}

/// What an instruction has beside its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Immediate {
    None,
    Int(IntCC),
    Float(FloatCC),
    Lane(u8),
    Mask(u128),
    /// The byte order of an access or a `bitcast`, if that is not the target's own.
    Order(Option<Endianness>),
    Update(AtomicRmwOp, Option<Endianness>),
}

impl Immediate {
    pub(crate) fn is_big_endian(self) -> bool {
        let big = Some(Endianness::Big);
        matches!(self, Self::Order(order) | Self::Update(_, order) if order == big)
    }
}

impl Operation {
    /// The operand that is an address.
    pub(crate) fn cell(&self) -> Option<usize> {
        cell(self.opcode)
    }

    /// The type that names it in a table: its controlling type, or that of its first operand.
    pub(crate) fn ty(&self) -> Option<Type> {
        let control = Some(self.control).filter(|&ty| ty != INVALID);
        control.or(self.operands.first().copied())
    }

    pub(crate) fn types(&self) -> impl Iterator<Item = Type> {
        self.operands.iter().chain(&self.results).copied()
    }

    /// Every immediate that it takes, but for the masks of `shuffle`, which are too many.
    pub(crate) fn immediates(&self) -> Vec<Immediate> {
        let orders = [None, Some(Endianness::Little), Some(Endianness::Big)];
        match self.opcode.format() {
            Format::IntCompare => IntCC::all().iter().map(|&it| Immediate::Int(it)).collect(),
            Format::FloatCompare => FloatCC::all()
                .iter()
                .map(|&it| Immediate::Float(it))
                .collect(),
            Format::BinaryImm8 | Format::TernaryImm8 => (0..self.control.lane_count() as u8)
                .map(Immediate::Lane)
                .collect(),
            Format::Shuffle => Vec::new(),
            Format::AtomicRmw => (AtomicRmwOp::all().iter())
                .flat_map(|&op| orders.map(|order| Immediate::Update(op, order)))
                .collect(),
            _ if self.opcode == Opcode::Bitcast => {
                let needs_order = self.operands[0].lane_count() != self.control.lane_count();
                let orders = orders.into_iter().skip(needs_order.into());
                orders.map(Immediate::Order).collect()
            }
            _ if self.cell().is_some() => orders.map(Immediate::Order).into(),
            _ => vec![Immediate::None],
        }
    }

    /// The rules of the instruction reference that its constraints cannot state.
    fn is_meaningful(&self) -> bool {
        use Opcode::*;
        let ends = self.operands.first().zip(self.results.first());
        let holds = ends.is_none_or(|(from, to)| match self.opcode {
            Bitcast => from.bits() == to.bits(),
            VhighBits => from.lane_count() <= to.bits(),
            FcvtToUintSat | FcvtToSintSat | FcvtFromUint | FcvtFromSint | X86Cvtt2dq => {
                from.lane_count() == to.lane_count()
            }
            _ => true,
        });
        holds && self.types().all(|ty| TYPES.contains(&ty))
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |types: &[Type]| {
            types
                .iter()
                .map(Type::to_string)
                .collect::<Vec<_>>()
                .join(", ")
        };
        let (operands, results) = (list(&self.operands), list(&self.results));
        write!(formatter, "{}({operands}) -> ({results})", self.opcode)
    }
}

fn computes(opcode: Opcode) -> bool {
    use Format::*;
    match opcode.format() {
        // Its operand is a dynamic vector.
        _ if opcode == Opcode::ExtractVector => false,
        NullAry => opcode.constraints().num_fixed_results() == 0 && opcode != Opcode::Debugtrap,
        Unary | Binary | Ternary | BinaryImm8 | TernaryImm8 | IntCompare | FloatCompare
        | Shuffle | IntAddTrap | CondTrap | Load | LoadNoOffset | Store | StoreNoOffset
        | AtomicRmw | AtomicCas => !opcode.is_call() && opcode != Opcode::SetPinnedReg,
        _ => false,
    }
}

fn cell(opcode: Opcode) -> Option<usize> {
    match opcode.format() {
        _ if opcode == Opcode::Bitcast => None,
        Format::Load | Format::LoadNoOffset | Format::AtomicRmw | Format::AtomicCas => Some(0),
        Format::Store | Format::StoreNoOffset => Some(1),
        _ => None,
    }
}

/// The type of what an access reads or writes.
fn accessed(opcode: Opcode, control: Type) -> Type {
    use Opcode::*;
    match opcode {
        Uload8 | Sload8 | Istore8 => I8,
        Uload16 | Sload16 | Istore16 => I16,
        Uload32 | Sload32 | Istore32 => I32,
        Uload8x8 | Sload8x8 | Uload16x4 | Sload16x4 | Uload32x2 | Sload32x2 => I64,
        _ => control,
    }
}

fn at_every_type(opcode: Opcode) -> Vec<Operation> {
    let constraints = opcode.constraints();
    let mut controls = match constraints.ctrl_typeset() {
        Some(set) => TYPES.into_iter().filter(|&ty| set.contains(ty)).collect(),
        None => vec![INVALID],
    };
    // These take their controlling type from the address, and every target's is 64 bits wide.
    if cell(opcode) == Some(0) && constraints.use_typevar_operand() && !opcode.can_store() {
        controls.retain(|&ty| ty == I64);
    }
    let mut operations = Vec::new();
    for control in controls {
        let mut lists = vec![Vec::new()];
        for index in 0..constraints.num_fixed_value_arguments() {
            let types = match constraints.value_argument_constraint(index, control) {
                _ if cell(opcode) == Some(index) => vec![accessed(opcode, control)],
                ResolvedConstraint::Bound(ty) => vec![ty],
                ResolvedConstraint::Free(set) => {
                    TYPES.into_iter().filter(|&ty| set.contains(ty)).collect()
                }
            };
            let longer = |list: &Vec<Type>| {
                let list = list.clone();
                types.iter().map(move |&ty| [&list[..], &[ty]].concat())
            };
            lists = lists.iter().flat_map(longer).collect();
        }
        let results = 0..constraints.num_fixed_results();
        let results: Vec<_> = results
            .map(|it| constraints.result_type(it, control))
            .collect();
        operations.extend(lists.into_iter().map(|operands| Operation {
            opcode,
            control,
            operands,
            results: results.clone(),
        }));
    }
    operations.retain(Operation::is_meaningful);
    operations
}
