//! Walks one function, and hands each instruction to the family that knows its meaning.

use cranelift_codegen::entity::{EntityRef, SecondaryMap};
use cranelift_codegen::ir::{
    ArgumentPurpose, Block, Function, Inst, InstructionData, LibCall, Opcode, Signature, TrapCode,
    Type, Value,
};
use cranelift_codegen::traversals::Dfs;
use smallvec::smallvec;
use tribunal_ir::{FuncId, Symbol};

use super::addresses::{self, Registers};
use super::promises::{Accesses, Bookkeeping, RECORD_BYTES, Slot};
use super::speculation::Speculation;
use super::{Lanes, Options, Uncovered, abi, build, computes_nan, memory, vector};
use crate::clif::call_graph::{CallGraph, symbol};
use crate::clif::{TestFile, value};
use crate::lanes::emitter::Emitter;
use crate::lanes::float::{self, Floats};
use crate::lanes::int::Int;
use crate::lanes::integer;

/// The IR allows 16 MiB, of which the lowering needs a little for itself.
const MOST_SLOT_BYTES: u64 = (16 << 20) - 64;

/// What the functions of one file share.
pub(super) struct Shared<'a> {
    pub(super) file: &'a TestFile,
    pub(super) graph: CallGraph<'a>,
    pub(super) options: Options,
    pub(super) canonicalises_nans: bool,
    /// Whether any function asks where its frame is.
    pub(super) reads_frames: bool,
    pub(super) bookkeeping: Bookkeeping,
    /// The calls lowered so far.
    pub(super) call_sites: u32,
    /// The functions whose addresses are taken, once an indirect call has asked.
    pub(super) addressed: Option<Vec<(FuncId, &'a Signature)>>,
    /// Those needed so far, which follow the file's own functions in the module.
    pub(super) helpers: Vec<Helper>,
}

/// A function that the lowering adds.
#[derive(Clone, PartialEq)]
pub(super) enum Helper {
    Libcall(LibCall, Signature),
    FindSlot,
    NoteAccess,
    Stop(&'static str),
}

impl Shared<'_> {
    pub(super) fn helper(&mut self, helper: Helper) -> FuncId {
        let known = self.helpers.iter().position(|it| *it == helper);
        let index = known.unwrap_or_else(|| {
            self.helpers.push(helper);
            self.helpers.len() - 1
        });
        FuncId::new(self.file.functions.len() + index)
    }
}

pub(super) struct Lowering<'a, 'e> {
    pub(super) e: &'e Emitter,
    pub(super) shared: &'e mut Shared<'a>,
    pub(super) function: &'a Function,
    pub(super) context: Int<'e>,
    pub(super) blocks: SecondaryMap<Block, Option<tribunal_ir::Block>>,
    pub(super) values: SecondaryMap<Value, Lanes<'e>>,
    /// The function's own, by their numbers, and then its copies of struct arguments.
    slots: Vec<Slot<'e>>,
    /// With the records that its caller had.
    pub(super) accesses: Option<(Accesses<'e>, Int<'e>)>,
    pub(super) registers: Option<Registers<'e>>,
    speculation: Speculation,
}

pub(super) fn lower(id: FuncId, shared: &mut Shared) -> Result<tribunal_ir::Function, Uncovered> {
    let function = &shared.file.functions[id.index()];
    check_declarations(function)?;
    let entry = function.layout.entry_block().ok_or("an empty body")?;
    let e = abi::begin(format!("fn.{}", symbol(function)), &function.signature);
    Lowering::begin(&e, id, entry, shared).body(entry)?;
    Ok(e.finish())
}

fn check_declarations(function: &Function) -> Result<(), Uncovered> {
    let (dfg, layout) = (&function.dfg, &function.layout);
    let signatures = dfg.signatures.values().chain([&function.signature]);
    let params = signatures.flat_map(|it| it.params.iter().chain(&it.returns));
    if (params.clone()).any(|param| param.purpose == ArgumentPurpose::VMContext) {
        return Err("`vmctx`".into());
    }
    if function.stack_limit.is_some() {
        return Err("`stack_limit`".into());
    }
    let values = layout.blocks().flat_map(|block| {
        let results = (layout.block_insts(block)).flat_map(|inst| dfg.inst_results(inst));
        dfg.block_params(block).iter().chain(results)
    });
    let types = values.map(|&value| dfg.value_type(value));
    for ty in types.chain(params.map(|param| param.value_type)) {
        if ty.is_dynamic_vector() {
            return Err("dynamic vectors".into());
        }
        if !(8..=128).contains(&ty.bits()) {
            return Err(format!("the type `{ty}`"));
        }
    }
    let copies = (function.signature.params.iter()).filter_map(|param| match param.purpose {
        ArgumentPurpose::StructArgument(size) => Some(size),
        _ => None,
    });
    let sizes = function.sized_stack_slots.values().map(|slot| slot.size);
    let with_record = |size| u64::from(size) + u64::from(RECORD_BYTES);
    match sizes.chain(copies).map(with_record).sum::<u64>() > MOST_SLOT_BYTES {
        true => Err("16 MiB or more of stack slots".into()),
        false => Ok(()),
    }
}

impl<'a, 'e> Lowering<'a, 'e> {
    fn begin(e: &'e Emitter, id: FuncId, entry: Block, shared: &'e mut Shared<'a>) -> Self {
        let function = &shared.file.functions[id.index()];
        let (context, args) = abi::receive(e, &function.signature);
        let mut values = SecondaryMap::new();
        // Cranelift aligns every slot to a word.
        let new_slot = |size, align_shift: u8| Slot {
            start: e.slot(size),
            size,
            alignment: 1 << align_shift.clamp(3, 31),
        };
        let slots = function.sized_stack_slots.values();
        let mut slots = Vec::from_iter(slots.map(|it| new_slot(it.size, it.align_shift)));
        let params = function.dfg.block_params(entry).iter();
        for ((&param, mut arg), abi) in params.zip(args).zip(&function.signature.params) {
            // A struct is passed by value: the callee's pointer is to a copy.
            if let (ArgumentPurpose::StructArgument(size), 64) = (abi.purpose, arg[0].width()) {
                let copy = new_slot(size, 0);
                memory::copy(copy.start, arg[0], e.word(size.into()));
                arg[0] = copy.start;
                slots.push(copy);
            }
            values[param] = arg;
        }
        let accesses = (shared.bookkeeping > Bookkeeping::Nothing).then(|| {
            let inherited = context.load(64, abi::SLOT_RECORDS);
            let accesses = Accesses::begin(shared.bookkeeping, context, inherited, &slots);
            (accesses, inherited)
        });
        let registers = shared.reads_frames.then(|| {
            let inherited =
                [abi::STACK_POINTER, abi::RETURN_ADDRESS].map(|at| context.load(64, at));
            Registers::new((id, function), context, inherited, slots.first())
        });
        Self {
            e,
            shared,
            function,
            context,
            blocks: SecondaryMap::new(),
            values,
            slots,
            accesses,
            registers,
            speculation: accesses.map_or_else(Speculation::default, |_| Speculation::new(function)),
        }
    }

    /// In preorder a block follows its dominators, so each value is lowered before its uses.
    fn body(mut self, entry: Block) -> Result<(), Uncovered> {
        let function = self.function;
        for block in Dfs::new().pre_order_iter(function) {
            if block != entry {
                let lowered = self.block(block);
                self.e.builder().switch_to(lowered);
            }
            (self.speculation).note_defined(function.dfg.block_params(block));
            for inst in function.layout.block_insts(block) {
                self.speculate()?;
                if !self.speculation.has_moved(function, inst) {
                    self.define(inst)?;
                }
            }
        }
        Ok(())
    }

    fn define(&mut self, inst: Inst) -> Result<(), Uncovered> {
        let results = self.function.dfg.inst_results(inst);
        for (&result, lanes) in results.iter().zip(self.instruction(inst)?) {
            self.values[result] = lanes;
        }
        self.speculation.note_defined(results);
        Ok(())
    }

    /// A load that depends on stores stays in its place, and only its address is tried here.
    fn speculate(&mut self) -> Result<(), Uncovered> {
        while let Some(inst) = self.speculation.next_ready() {
            match self.speculation.has_moved(self.function, inst) {
                true => self.define(inst)?,
                false => self.try_address(inst)?,
            }
        }
        Ok(())
    }

    pub(super) fn lanes(&self, value: Value) -> Lanes<'e> {
        self.values[self.function.dfg.resolve_aliases(value)].clone()
    }

    fn instruction(&mut self, inst: Inst) -> Result<Vec<Lanes<'e>>, Uncovered> {
        use Opcode::*;
        let (e, dfg) = (self.e, &self.function.dfg);
        let (data, opcode) = (&dfg.insts[inst], dfg.insts[inst].opcode());
        let mut args = Vec::from_iter(dfg.inst_args(inst).iter().map(|&it| self.lanes(it)));
        if let (Icmp | Isub, 2.., &[x, y]) = (opcode, self.slots.len(), dfg.inst_args(inst))
            && let Some(may_meet) = self.may_meet(opcode, [x, y])
        {
            args[1][0] = may_meet.select(args[0][0], args[1][0]);
        }
        let result = dfg.inst_results(inst).first();
        let ty = result.map_or(Type::default(), |&it| dfg.value_type(it));
        let floats = Floats {
            nan: match self.shared.canonicalises_nans {
                true => Some(f64::NAN.to_bits()),
                false => self.shared.options.nan,
            },
        };
        let each = |lane: &dyn Fn(&[Int<'e>]) -> Int<'e>| lanewise(opcode, ty, &args, lane);
        let scalar = |index: usize| args[index][0];
        let lanes = match opcode {
            Jump | Brif | BrTable | Return | Trap | Trapz | Trapnz => {
                self.branch(data, &args);
                return Ok(Vec::new());
            }
            Call | CallIndirect | ReturnCall | ReturnCallIndirect => return self.call(data, &args),
            // One thread sees its own accesses in order.
            Nop | Fence | SequencePoint => return Ok(Vec::new()),

            Iconst | F16const | F32const | F64const | F128const | Vconst => {
                let mut lanes = value::lanes(self.constant(data), ty);
                build(ty, |_| {
                    e.constant(ty.lane_bits(), lanes.next().unwrap_or(0) as i128)
                })
            }
            StackAddr | FuncAddr | GetFramePointer | GetStackPointer | GetReturnAddress
            | GetPinnedReg => smallvec![memory::pointer(self.address(data)?.zext(ty.bits()))?],
            SetPinnedReg => {
                self.context.store(memory::pointer(scalar(0))?, abi::PINNED);
                return Ok(Vec::new());
            }
            Load | Uload8 | Sload8 | Uload16 | Sload16 | Uload32 | Sload32 | Uload8x8
            | Sload8x8 | Uload16x4 | Sload16x4 | Uload32x2 | Sload32x2 | AtomicLoad => {
                self.access(inst, scalar(0))?.load(opcode, ty)
            }
            Store | Istore8 | Istore16 | Istore32 | AtomicStore => {
                self.access(inst, scalar(1))?.store(opcode, &args[0]);
                return Ok(Vec::new());
            }
            AtomicRmw | AtomicCas => {
                let access = self.access(inst, scalar(0))?;
                access.update(data.atomic_rmw_op(), ty, &args[1..])
            }
            Bitcast => vector::bitcast(&args[0], ty, self.byte_order(data)),

            Select | SelectSpectreGuard => build(ty, |i| scalar(0).select(args[1][i], args[2][i])),
            Ishl | Ushr | Sshr | Rotl | Rotr => {
                build(ty, |i| integer::lane(opcode, &[args[0][i], scalar(1)], ty))
            }
            Iadd | Isub | Imul | Umulhi | Smulhi | Ineg | Iabs | Smin | Smax | Umin | Umax
            | AvgRound | UaddSat | SaddSat | UsubSat | SsubSat | SqmulRoundSat | X86Pmulhrsw
            | Band | Bor | Bxor | Bnot | Bitselect | Blendv | Bitrev | Bswap | Clz | Cls | Ctz
            | Popcnt | Bmask | Ireduce | Uextend | Sextend | Iconcat => {
                each(&|lanes| integer::lane(opcode, lanes, ty))?
            }
            Icmp | Fcmp => each(&|lanes| {
                let holds = match *data {
                    InstructionData::IntCompare { cond, .. } => integer::compare(cond, lanes),
                    InstructionData::FloatCompare { cond, .. } => floats.compare(cond, lanes),
                    _ => unreachable!("{opcode} has a condition"),
                };
                match ty.is_vector() {
                    true => -holds.zext(ty.lane_bits()),
                    false => holds,
                }
            })?,
            Udiv | Sdiv | Urem | Srem => smallvec![self.divide(opcode, scalar(0), scalar(1))],
            Isplit => {
                let (low, high) = scalar(0).split();
                return Ok(vec![smallvec![low], smallvec![high]]);
            }
            UaddOverflow | SaddOverflow | UsubOverflow | SsubOverflow | UmulOverflow
            | SmulOverflow | UaddOverflowCin | SaddOverflowCin | UsubOverflowBin
            | SsubOverflowBin => {
                let carry = args.get(2).map(|it| it[0]);
                let (result, flag) = integer::overflowing(opcode, scalar(0), scalar(1), carry);
                return Ok(vec![smallvec![result], smallvec![flag]]);
            }
            UaddOverflowTrap => {
                let (sum, flag) = integer::overflowing(UaddOverflow, scalar(0), scalar(1), None);
                self.trap_if(flag, data.trap_code().expect("its format has a code"));
                smallvec![sum]
            }

            Fadd | Fsub | Fmul | Fdiv | Sqrt | Fmin | Fmax | Ceil | Floor | Trunc | Nearest
            | Fma | Fneg | Fabs | Fcopysign => each(&|lanes| floats.arithmetic(opcode, lanes))?,
            Fpromote | Fdemote | FcvtFromSint | FcvtFromUint | FcvtToSintSat | FcvtToUintSat
            | X86Cvtt2dq => each(&|lanes| floats.convert(opcode, lanes[0], ty.lane_bits()))?,
            FcvtToSint | FcvtToUint => {
                let (result, fits) = floats.truncate(scalar(0), ty.bits(), opcode == FcvtToSint);
                self.trap_if(
                    float::is_nan(scalar(0)),
                    TrapCode::BAD_CONVERSION_TO_INTEGER,
                );
                self.trap_if(fits.eq(0), TrapCode::INTEGER_OVERFLOW);
                smallvec![result]
            }
            FvpromoteLow => build(ty, |i| floats.convert(Fpromote, args[0][i], 64)),
            Fvdemote => build(ty, |i| match args[0].get(i) {
                Some(&lane) => floats.convert(Fdemote, lane, 32),
                None => e.constant(32, 0),
            }),

            Splat | ScalarToVector | Insertlane | Extractlane | Shuffle | Swizzle | X86Pshufb
            | VanyTrue | VallTrue | VhighBits | Snarrow | Unarrow | Uunarrow | SwidenLow
            | SwidenHigh | UwidenLow | UwidenHigh | IaddPairwise | X86Pmaddubsw => {
                vector::across_lanes(opcode, &args, self.lane_indices(data), ty)
            }

            Debugtrap
            | TryCall
            | TryCallIndirect
            | GetExceptionHandlerAddress
            | StackSwitch
            | DynamicStackAddr
            | ExtractVector
            | SymbolValue
            | TlsValue => return Err(format!("`{opcode}`")),
        };
        if self.shared.options.inherits_nans
            && !self.shared.canonicalises_nans
            && computes_nan(opcode)
        {
            return Ok(vec![float::inherit_nans(&lanes, &args, inst.as_u32())]);
        }
        Ok(vec![lanes])
    }

    /// If two addresses are in different slots, whether they are to be equal. Slots may be
    /// neighbours, so the end of one may be the start of another, and their distance may be small.
    fn may_meet(&self, opcode: Opcode, addresses: [Value; 2]) -> Option<Int<'e>> {
        let [first, second] = addresses.map(|it| addresses::slot_of(self.function, it));
        let slots = [first?, second.filter(|_| first != second)?];
        let is_outside = |at: usize| {
            let slot = self.slots[slots[at].index()];
            let offset = self.lanes(addresses[at])[0].zext(64) - slot.start;
            offset.ult(i128::from(slot.size)).eq(0)
        };
        let is_tight = addresses::is_tight(self.context).ne(0);
        Some(match opcode {
            Opcode::Isub => is_tight,
            _ => is_tight & (is_outside(0) | is_outside(1)),
        })
    }

    fn constant(&self, data: &InstructionData) -> u128 {
        match *data {
            InstructionData::UnaryImm { imm, .. } => imm.bits() as u128,
            InstructionData::UnaryIeee16 { imm, .. } => imm.bits().into(),
            InstructionData::UnaryIeee32 { imm, .. } => imm.bits().into(),
            InstructionData::UnaryIeee64 { imm, .. } => imm.bits().into(),
            InstructionData::UnaryConst {
                constant_handle, ..
            } => {
                let bytes = self.function.dfg.constants.get(constant_handle).iter();
                bytes.rfold(0, |bits, &byte| bits << 8 | u128::from(byte))
            }
            _ => unreachable!("{} is no constant", data.opcode()),
        }
    }

    fn lane_indices<'d>(&'d self, data: &'d InstructionData) -> &'d [u8] {
        match data {
            InstructionData::BinaryImm8 { imm, .. } | InstructionData::TernaryImm8 { imm, .. } => {
                std::slice::from_ref(imm)
            }
            InstructionData::Shuffle { imm, .. } => self.function.dfg.immediates[*imm].as_slice(),
            _ => &[],
        }
    }

    fn address(&mut self, data: &InstructionData) -> Result<Int<'e>, Uncovered> {
        let e = self.e;
        Ok(match *data {
            InstructionData::StackAddr {
                stack_slot, offset, ..
            } => self.slots[stack_slot.index()].start + i128::from(i32::from(offset)),
            InstructionData::FuncAddr { func_ref, .. } => e.address(Symbol::Function(
                self.shared.callee(self.function, func_ref)?,
            )),
            _ => self.register(data.opcode()),
        })
    }

    fn register(&self, opcode: Opcode) -> Int<'e> {
        let registers = || self.registers.expect("the file reads frames");
        match opcode {
            Opcode::GetPinnedReg => self.context.load(64, abi::PINNED),
            Opcode::GetStackPointer => registers().stack_pointer,
            Opcode::GetFramePointer => registers().frame_pointer,
            _ => registers().return_address,
        }
    }
}

/// Applies `lane` to the first lanes of the operands, then to the second, and so on.
fn lanewise<'e>(
    opcode: Opcode,
    ty: Type,
    args: &[Lanes<'e>],
    lane: &dyn Fn(&[Int<'e>]) -> Int<'e>,
) -> Result<Lanes<'e>, Uncovered> {
    // The verifier lets a conversion change the number of lanes, which the reference rules out.
    if args.iter().any(|arg| arg.len() != ty.lane_count() as usize) {
        return Err(format!("`{opcode}` between different numbers of lanes"));
    }
    Ok(build(ty, |index| {
        lane(&args.iter().map(|arg| arg[index]).collect::<Lanes>())
    }))
}
