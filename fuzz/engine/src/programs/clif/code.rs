//! Writes one CLIF function, operation by operation.

use std::collections::HashSet;

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::immediates::{Ieee16, Ieee32, Ieee64};
use cranelift_codegen::ir::instructions::InstructionFormat as Format;
use cranelift_codegen::ir::types::*;
use cranelift_codegen::ir::{
    AbiParam, Block, ConstantData, Function, InstBuilder, InstBuilderBase, InstructionData as Data,
    MemFlagsData, Opcode, Signature, TrapCode, Type, UserFuncName, Value,
};
use cranelift_codegen::isa::CallConv;

use super::cells::Cell;
use crate::Choices;
use crate::programs::trees::{Immediate, Node, Operation, Tree};

pub(super) const TRAP: TrapCode = TrapCode::unwrap_user(1);

/// A function under construction. Its parameters and results are added as they come up.
pub(super) struct Code {
    pub(super) function: Function,
    pub(super) block: Block,
    /// The values that may be a NaN whose bits CLIF leaves open.
    open_nans: HashSet<Value>,
}

impl Code {
    pub(super) fn new(name: &str, convention: CallConv) -> Self {
        let name = UserFuncName::testcase(name);
        let mut function = Function::with_name_signature(name, Signature::new(convention));
        let block = function.dfg.make_block();
        function.layout.append_block(block);
        Self {
            function,
            block,
            open_nans: HashSet::new(),
        }
    }

    pub(super) fn cursor(&mut self) -> FuncCursor<'_> {
        FuncCursor::new(&mut self.function).at_bottom(self.block)
    }

    pub(super) fn ty(&self, value: Value) -> Type {
        self.function.dfg.value_type(value)
    }

    pub(super) fn param(&mut self, ty: Type) -> Value {
        let entry = self
            .function
            .layout
            .entry_block()
            .expect("it has been made");
        self.function.signature.params.push(AbiParam::new(ty));
        self.function.dfg.append_block_param(entry, ty)
    }

    /// A block to be filled later, with parameters of these types.
    pub(super) fn new_block(&mut self, types: &[Type]) -> (Block, Vec<Value>) {
        let block = self.function.dfg.make_block();
        let params = types
            .iter()
            .map(|&ty| self.function.dfg.append_block_param(block, ty));
        let params: Vec<_> = params.collect();
        self.may_be_nan(&params);
        (block, params)
    }

    pub(super) fn switch_to(&mut self, block: Block) {
        self.function.layout.append_block(block);
        self.block = block;
    }

    pub(super) fn finish(mut self, results: &[Value]) -> Function {
        let types = results.iter().map(|&value| AbiParam::new(self.ty(value)));
        self.function.signature.returns = types.collect();
        self.cursor().ins().return_(results);
        self.function
    }

    pub(super) fn constant(&mut self, ty: Type, bits: u128) -> Value {
        constant(&mut self.cursor(), ty, bits)
    }

    pub(super) fn may_be_nan(&mut self, values: &[Value]) {
        let dfg = &self.function.dfg;
        let floats = values
            .iter()
            .filter(|&&it| dfg.value_type(it).lane_type().is_float());
        self.open_nans.extend(floats);
    }

    /// `value`, but with zero in place of a NaN whose bits are open.
    pub(super) fn with_known_bits(&mut self, value: Value) -> Value {
        if !self.open_nans.contains(&value) {
            return value;
        }
        let ty = self.ty(value);
        let is_number = self.cursor().ins().fcmp(FloatCC::Equal, value, value);
        if ty.is_vector() {
            let mask = self
                .cursor()
                .ins()
                .bitcast(ty, MemFlagsData::new(), is_number);
            return self.cursor().ins().band(value, mask);
        }
        let zero = self.constant(ty, 0);
        self.cursor().ins().select(is_number, value, zero)
    }

    /// Writes `tree`, and gives the results of its root and what it leaves in memory.
    pub(super) fn tree(
        &mut self,
        choices: &mut Choices,
        tree: &Tree,
        mut input: impl FnMut(&mut Self, &mut Choices, Type) -> Value,
    ) -> Vec<Value> {
        let mut writer = TreeWriter {
            values: vec![None; tree.nodes.len()],
            cells: Vec::new(),
        };
        for (index, node) in tree.nodes.iter().enumerate() {
            if let Node::Input(ty) = *node {
                writer.values[index] = Some(input(self, choices, ty));
            }
        }
        // Every cell is filled first, since a load is folded into its user only past no store.
        for node in &tree.nodes {
            if let Node::Apply(operation, immediate, operands) = node
                && let Some(content) = operation.cell().map(|index| operands[index])
                && writer.cells.iter().all(|cell| cell.0 != content)
            {
                let value = writer.value(self, tree, content);
                let value = self.with_known_bits(value);
                let cell = Cell::new(self, choices, value, operation, *immediate);
                writer.cells.push((content, cell));
            }
        }
        let mut results = writer.results(self, tree, tree.nodes.len() - 1);
        for (_, cell) in &writer.cells {
            results.extend(cell.contents_if_written(self));
        }
        results
    }

    /// Adds one instruction. The operand that is an address is taken from `cell`.
    pub(super) fn apply(
        &mut self,
        operation: &Operation,
        immediate: Immediate,
        operands: &[Value],
        mut cell: Option<&mut Cell>,
    ) -> Vec<Value> {
        let opcode = operation.opcode;
        let mut args = operands.to_vec();
        for (index, arg) in args.iter_mut().enumerate() {
            *arg = match &cell {
                Some(cell) if operation.cell() == Some(index) => cell.address_for(self, opcode),
                _ if shows_bits(opcode, index) => self.with_known_bits(*arg),
                _ => *arg,
            };
        }
        let data = self.instruction(opcode, immediate, &args, cell.as_deref());
        let mut cursor = self.cursor();
        let (inst, dfg) = cursor.ins().build(data, operation.control);
        let results = dfg.inst_results(inst).to_vec();
        if is_arithmetic(opcode) || args.iter().any(|it| self.open_nans.contains(it)) {
            self.may_be_nan(&results);
        }
        cell.iter_mut()
            .for_each(|cell| cell.is_written |= opcode.can_store());
        results
    }

    fn instruction(
        &mut self,
        opcode: Opcode,
        immediate: Immediate,
        args: &[Value],
        cell: Option<&Cell>,
    ) -> Data {
        let dfg = &mut self.function.dfg;
        let flags = match (cell, immediate) {
            (Some(cell), _) => cell.flags,
            (None, Immediate::Order(Some(order))) => MemFlagsData::new().with_endianness(order),
            (None, _) => MemFlagsData::new(),
        };
        let mut flags = || dfg.mem_flags.insert_unchecked(flags);
        let offset = cell.map_or(0, |cell| cell.offset).into();
        match (opcode.format(), immediate, args) {
            (Format::NullAry, ..) => Data::NullAry { opcode },
            (Format::Unary, _, &[arg]) => Data::Unary { opcode, arg },
            (Format::Binary, _, &[a, b]) => Data::Binary {
                opcode,
                args: [a, b],
            },
            (Format::Ternary, _, &[a, b, c]) => Data::Ternary {
                opcode,
                args: [a, b, c],
            },
            (Format::CondTrap, _, &[arg]) => Data::CondTrap {
                opcode,
                arg,
                code: TRAP,
            },
            (Format::IntAddTrap, _, &[a, b]) => Data::IntAddTrap {
                opcode,
                args: [a, b],
                code: TRAP,
            },
            (Format::Load, _, &[arg]) => Data::Load {
                opcode,
                arg,
                flags: flags(),
                offset,
            },
            (Format::LoadNoOffset, _, &[arg]) => Data::LoadNoOffset {
                opcode,
                arg,
                flags: flags(),
            },
            (Format::Store, _, &[a, b]) => Data::Store {
                opcode,
                args: [a, b],
                flags: flags(),
                offset,
            },
            (Format::StoreNoOffset, _, &[a, b]) => Data::StoreNoOffset {
                opcode,
                args: [a, b],
                flags: flags(),
            },
            (Format::AtomicCas, _, &[a, b, c]) => Data::AtomicCas {
                opcode,
                args: [a, b, c],
                flags: flags(),
            },
            (_, Immediate::Update(op, _), &[a, b]) => Data::AtomicRmw {
                opcode,
                args: [a, b],
                flags: flags(),
                op,
            },
            (_, Immediate::Int(cond), &[a, b]) => Data::IntCompare {
                opcode,
                args: [a, b],
                cond,
            },
            (_, Immediate::Float(cond), &[a, b]) => Data::FloatCompare {
                opcode,
                args: [a, b],
                cond,
            },
            (_, Immediate::Lane(imm), &[arg]) => Data::BinaryImm8 { opcode, arg, imm },
            (_, Immediate::Lane(imm), &[a, b]) => Data::TernaryImm8 {
                opcode,
                args: [a, b],
                imm,
            },
            (_, Immediate::Mask(mask), &[a, b]) => {
                let imm = dfg
                    .immediates
                    .push(ConstantData::from(&mask.to_le_bytes()[..]));
                Data::Shuffle {
                    opcode,
                    args: [a, b],
                    imm,
                }
            }
            _ => unreachable!("`{opcode}` does not take {immediate:?} and {args:?}"),
        }
    }
}

/// What has been written of a tree: each node's value, and the cell that holds each of some nodes.
struct TreeWriter {
    values: Vec<Option<Value>>,
    cells: Vec<(usize, Cell)>,
}

impl TreeWriter {
    fn value(&mut self, code: &mut Code, tree: &Tree, node: usize) -> Value {
        let value = self.values[node].unwrap_or_else(|| self.results(code, tree, node)[0]);
        *self.values[node].insert(value)
    }

    fn results(&mut self, code: &mut Code, tree: &Tree, node: usize) -> Vec<Value> {
        match &tree.nodes[node] {
            Node::Input(_) => self.values[node].into_iter().collect(),
            Node::Constant(ty, bits) => vec![code.constant(*ty, *bits)],
            Node::Apply(operation, immediate, operands) => {
                let values: Vec<_> = operands
                    .iter()
                    .map(|&it| self.value(code, tree, it))
                    .collect();
                let content = operation.cell().map(|index| operands[index]);
                let cell = self.cells.iter_mut().find(|cell| Some(cell.0) == content);
                code.apply(operation, *immediate, &values, cell.map(|cell| &mut cell.1))
            }
        }
    }
}

pub(super) fn constant(cursor: &mut FuncCursor, ty: Type, bits: u128) -> Value {
    let pooled = |cursor: &mut FuncCursor| {
        let bytes = &bits.to_le_bytes()[..ty.bytes() as usize];
        cursor.func.dfg.constants.insert(bytes.into())
    };
    match ty {
        F16 => cursor.ins().f16const(Ieee16::with_bits(bits as u16)),
        F32 => cursor.ins().f32const(Ieee32::with_bits(bits as u32)),
        F64 => cursor.ins().f64const(Ieee64::with_bits(bits as u64)),
        F128 => {
            let handle = pooled(cursor);
            cursor.ins().f128const(handle)
        }
        I128 => {
            let low = cursor.ins().iconst(I64, bits as i64);
            if bits >> 64 == 0 {
                cursor.ins().uextend(I128, low)
            } else if i128::from(bits as i64) == bits as i128 {
                cursor.ins().sextend(I128, low)
            } else {
                let high = cursor.ins().iconst(I64, (bits >> 64) as i64);
                cursor.ins().iconcat(low, high)
            }
        }
        _ if ty.is_vector() => {
            let handle = pooled(cursor);
            cursor.ins().vconst(ty, handle)
        }
        _ => cursor
            .ins()
            .iconst(ty, (bits & crate::programs::trees::lane_mask(ty)) as i64),
    }
}

/// Whether a NaN that `opcode` gives has open bits.
fn is_arithmetic(opcode: Opcode) -> bool {
    use Opcode::*;
    let rounds = matches!(opcode, Ceil | Floor | Trunc | Nearest);
    let resizes = matches!(opcode, Fpromote | Fdemote | FvpromoteLow | Fvdemote);
    rounds || resizes || matches!(opcode, Fadd | Fsub | Fmul | Fdiv | Sqrt | Fma | Fmin | Fmax)
}

/// Whether the bits of a NaN in an operand can show in a result that is no NaN.
fn shows_bits(opcode: Opcode, operand: usize) -> bool {
    use Opcode::*;
    match opcode {
        Fcopysign => operand == 1,
        Fcmp | FcvtToSint | FcvtToUint | FcvtToSintSat | FcvtToUintSat | X86Cvtt2dq => false,
        Fneg | Fabs | Select | SelectSpectreGuard => false,
        Splat | ScalarToVector | Insertlane | Extractlane => false,
        _ => !is_arithmetic(opcode),
    }
}
