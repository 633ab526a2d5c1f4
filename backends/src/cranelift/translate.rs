//! Translates a function's blocks, memory accesses and calls to Cranelift's IR.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, MemFlagsData, types};
use cranelift_entity::packed_option::ReservedValue;
use cranelift_entity::{PrimaryMap, SecondaryMap};
use cranelift_module::{Linkage, Module as _};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use tribunal_ir::analysis::Cfg;
use tribunal_ir::{
    Block, Call, Callee, Edge, FuncId, Function, Inst, Module, Slot, Switch, Symbol, Terminator,
    Trap, Type, Value,
};

use super::arithmetic;
use super::declarations::{Declarations, clif_type, needs_swapping, signature};
use crate::CompileError;
use crate::convention::Convention;
use crate::runtime::Routine;

pub(super) fn function(module: &Module, id: FuncId, declarations: &Declarations) -> ir::Function {
    let id_in_object = declarations.function(id);
    let name = ir::UserFuncName::user(0, id_in_object.as_u32());
    let mut target = ir::Function::with_name_signature(name, declarations.signature(id_in_object));
    let translator = Translator {
        source: &module.functions[id],
        declarations,
        cursor: FuncCursor::new(&mut target),
        values: SecondaryMap::with_default(ir::Value::reserved_value()),
        blocks: SecondaryMap::with_default(ir::Block::reserved_value()),
        slots: PrimaryMap::new(),
        callees: FxHashMap::default(),
    };
    translator.run();
    target
}

/// The exported `main`, if the program's own cannot be that. It has System V's convention, and puts
/// each address in data, which a linker writes in the target's byte order, into the IR's.
pub(super) fn entry(
    module: &Module,
    declarations: &mut Declarations,
) -> Result<Option<(cranelift_module::FuncId, ir::Function)>, CompileError> {
    let Some(main) = declarations.inner_main else {
        return Ok(None);
    };
    let signature = signature(Convention::SystemV, &[], Some(Type::I64));
    let id = (declarations.object).declare_function("main", Linkage::Export, &signature)?;
    let name = ir::UserFuncName::user(0, id.as_u32());
    let mut function = ir::Function::with_name_signature(name, signature);
    let main = declarations.import_function(main, &mut function);
    let block = function.dfg.make_block();
    function.layout.append_block(block);
    let mut cursor = FuncCursor::new(&mut function).at_bottom(block);
    for (id, data) in &module.data {
        if needs_swapping(declarations.target, data) {
            let symbol = declarations.import_data(id, cursor.func);
            let start = cursor.ins().symbol_value(types::I64, symbol);
            let (_, addresses) = data.image();
            for (offset, _) in addresses {
                let address = cursor.ins().load(types::I64, ACCESS, start, offset as i32);
                let swapped = cursor.ins().bswap(address);
                cursor.ins().store(ACCESS, swapped, start, offset as i32);
            }
        }
    }
    let call = cursor.ins().call(main, &[]);
    let result = cursor.func.dfg.first_result(call);
    cursor.ins().return_(&[result]);
    Ok(Some((id, function)))
}

struct Translator<'a> {
    source: &'a Function,
    declarations: &'a Declarations,
    cursor: FuncCursor<'a>,
    values: SecondaryMap<Value, ir::Value>,
    blocks: SecondaryMap<Block, ir::Block>,
    slots: PrimaryMap<Slot, ir::StackSlot>,
    callees: FxHashMap<cranelift_module::FuncId, ir::FuncRef>,
}

impl Translator<'_> {
    fn run(mut self) {
        for &size in self.source.slots.values() {
            let slot = ir::StackSlotData::new(ir::StackSlotKind::ExplicitSlot, size, 3);
            self.slots
                .push(self.cursor.func.create_sized_stack_slot(slot));
        }
        let cfg = Cfg::new(self.source);
        for &block in cfg.order() {
            self.blocks[block] = self.new_block();
            for &param in &self.source.blocks[block].params {
                let ty = clif_type(self.source.ty(param));
                self.values[param] = self
                    .cursor
                    .func
                    .dfg
                    .append_block_param(self.blocks[block], ty);
            }
        }
        for &block in cfg.order() {
            self.start(self.blocks[block]);
            for &value in &self.source.blocks[block].body {
                if let Some(result) = self.instruction(value) {
                    self.values[value] = result;
                }
            }
            self.terminator(&self.source.blocks[block].terminator);
        }
    }

    fn new_block(&mut self) -> ir::Block {
        self.cursor.func.dfg.make_block()
    }

    fn new_destination(&mut self) -> Destination {
        let (block, args) = (self.new_block(), SmallVec::new());
        Destination { block, args }
    }

    fn start(&mut self, block: ir::Block) {
        self.cursor.func.layout.append_block(block);
        self.cursor.goto_bottom(block);
    }

    fn instruction(&mut self, value: Value) -> Option<ir::Value> {
        let source = self.source;
        let ty = || source.ty(value);
        let access = match self.declarations.target.is_big_endian {
            true => ACCESS.with_endianness(ir::Endianness::Little),
            false => ACCESS,
        };
        let (cursor, values) = (&mut self.cursor, &self.values);
        Some(match *source.inst(value) {
            Inst::Param => unreachable!("a parameter is not an instruction"),
            Inst::Const(bits) => arithmetic::constant(cursor, ty(), bits),
            Inst::Unary(op, a) => arithmetic::unary(cursor, op, ty(), values[a]),
            Inst::Binary(op, a, b) => {
                arithmetic::binary(cursor, op, ty(), values[a], values[b], source.constant(b))
            }
            Inst::Compare(condition, a, b) => {
                arithmetic::compare(cursor, condition, values[a], values[b])
            }
            Inst::Convert(conversion, a) => {
                arithmetic::convert(cursor, conversion, ty(), values[a])
            }
            Inst::Select(a, b, c) => cursor.ins().select(values[a], values[b], values[c]),
            Inst::Address(Symbol::Function(id)) => {
                let function = self.import(self.declarations.function(id));
                self.cursor.ins().func_addr(types::I64, function)
            }
            Inst::Address(Symbol::Data(id)) => {
                let data = self.declarations.import_data(id, cursor.func);
                cursor.ins().symbol_value(types::I64, data)
            }
            Inst::SlotAddress(slot) => cursor.ins().stack_addr(types::I64, self.slots[slot], 0),
            Inst::Load { address, offset } => {
                cursor
                    .ins()
                    .load(clif_type(ty()), access, values[address], offset)
            }
            Inst::Store {
                value,
                address,
                offset,
            } => {
                cursor
                    .ins()
                    .store(access, values[value], values[address], offset);
                return None;
            }
            Inst::Call(ref call) => {
                let args = self.args(call);
                let call = match self.callee(call, source.values[value].ty) {
                    Target::Direct(function) => self.cursor.ins().call(function, &args),
                    Target::Indirect(signature, address) => {
                        self.cursor.ins().call_indirect(signature, address, &args)
                    }
                };
                return self.cursor.func.dfg.inst_results(call).first().copied();
            }
        })
    }

    fn trap(&mut self, trap: Trap) {
        let block = self.cursor.current_block().expect("a block is open");
        if block != self.blocks[Block::ENTRY] {
            self.cursor.func.layout.set_cold(block);
        }
        self.cursor.ins().trap(ir::TrapCode::from_raw(trap.code()));
    }

    fn import(&mut self, callee: cranelift_module::FuncId) -> ir::FuncRef {
        let import = || self.declarations.import_function(callee, self.cursor.func);
        *self.callees.entry(callee).or_insert_with(import)
    }

    fn args(&self, call: &Call) -> SmallVec<[ir::Value; 8]> {
        call.args.iter().map(|&arg| self.values[arg]).collect()
    }

    fn callee(&mut self, call: &Call, result: Option<Type>) -> Target {
        let id = match call.callee {
            Callee::Function(id) => self.declarations.function(id),
            Callee::Builtin(builtin) => self.declarations.routine(Routine::Builtin(builtin)),
            Callee::Indirect(address) => {
                let params: Vec<Type> = call.args.iter().map(|&arg| self.source.ty(arg)).collect();
                let signature = signature(Convention::Tail, &params, result);
                return Target::Indirect(
                    self.cursor.func.import_signature(signature),
                    self.values[address],
                );
            }
        };
        Target::Direct(self.import(id))
    }

    fn edge(&self, edge: &Edge) -> Destination {
        let args = edge
            .args
            .iter()
            .map(|&arg| BlockArg::Value(self.values[arg]));
        let (block, args) = (self.blocks[edge.block], args.collect());
        Destination { block, args }
    }

    fn branch(&mut self, condition: ir::Value, then: &Destination, otherwise: &Destination) {
        self.cursor.ins().brif(
            condition,
            then.block,
            &then.args,
            otherwise.block,
            &otherwise.args,
        );
    }

    fn terminator(&mut self, terminator: &Terminator) {
        match terminator {
            Terminator::Jump(edge) => {
                let Destination { block, args } = self.edge(edge);
                self.cursor.ins().jump(block, &args);
            }
            Terminator::Branch(condition, [then, otherwise]) => {
                self.branch(
                    self.values[*condition],
                    &self.edge(then),
                    &self.edge(otherwise),
                );
            }
            Terminator::Switch(switch) => self.switch(switch),
            Terminator::Return(value) => {
                let value = value.map(|value| self.values[value]);
                self.cursor.ins().return_(value.as_slice());
            }
            Terminator::TailCall(call) => {
                let args = self.args(call);
                match self.callee(call, self.source.signature.result) {
                    Target::Direct(function) => self.cursor.ins().return_call(function, &args),
                    Target::Indirect(signature, address) => self
                        .cursor
                        .ins()
                        .return_call_indirect(signature, address, &args),
                };
            }
            Terminator::Trap(trap) => self.trap(*trap),
        }
    }

    /// Tests each run of close keys in turn: a lone key by comparison, and others by a table.
    fn switch(&mut self, switch: &Switch) {
        const WIDEST_GAP: u64 = 4;
        let (ty, value) = (self.source.ty(switch.value), self.values[switch.value]);
        let default = self.edge(&switch.edges[switch.keys.len()]);
        let mut cases: Vec<(i64, &Edge)> = switch.keys.iter().copied().zip(&switch.edges).collect();
        cases.sort_unstable_by_key(|&(key, _)| key);

        for run in cases.chunk_by(|&(a, _), &(b, _)| a.abs_diff(b) <= WIDEST_GAP) {
            let rest = self.new_destination();
            let first = arithmetic::constant(&mut self.cursor, ty, run[0].0);
            if let [(_, edge)] = run {
                let matches = self.cursor.ins().icmp(IntCC::Equal, value, first);
                self.branch(matches, &self.edge(edge), &rest);
            } else {
                let distance = self.cursor.ins().isub(value, first);
                let index = self.table_index(ty, distance, &rest);
                self.jump_table(index, run, &rest);
            }
            self.start(rest.block);
        }
        self.cursor.ins().jump(default.block, &default.args);
    }

    /// A table takes an `i32`, so a wider distance that does not fit goes straight to `rest`.
    fn table_index(&mut self, ty: Type, distance: ir::Value, rest: &Destination) -> ir::Value {
        match ty {
            Type::I8 | Type::I16 => self.cursor.ins().uextend(types::I32, distance),
            Type::I32 => distance,
            _ => {
                let near = self.new_destination();
                let greatest = arithmetic::constant(&mut self.cursor, ty, u32::MAX.into());
                let is_far = self
                    .cursor
                    .ins()
                    .icmp(IntCC::UnsignedGreaterThan, distance, greatest);
                self.branch(is_far, rest, &near);
                self.start(near.block);
                self.cursor.ins().ireduce(types::I32, distance)
            }
        }
    }

    fn jump_table(&mut self, index: ir::Value, run: &[(i64, &Edge)], rest: &Destination) {
        let mut destinations = Vec::new();
        for &(key, edge) in run {
            destinations.resize(key.abs_diff(run[0].0) as usize, rest.clone());
            destinations.push(self.edge(edge));
        }
        let mut call = |to: &Destination| self.cursor.func.dfg.block_call(to.block, &to.args);
        let entries: Vec<ir::BlockCall> = destinations.iter().map(&mut call).collect();
        let table = ir::JumpTableData::new(call(rest), &entries);
        let table = self.cursor.func.create_jump_table(table);
        self.cursor.ins().br_table(index, table);
    }
}

/// A valid program makes no access that faults, but its accesses need not be aligned.
const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();

#[derive(Clone)]
struct Destination {
    block: ir::Block,
    args: SmallVec<[BlockArg; 8]>,
}

enum Target {
    Direct(ir::FuncRef),
    Indirect(ir::SigRef, ir::Value),
}
