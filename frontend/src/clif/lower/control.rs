//! Branches, traps and calls.

use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::{
    Block, BlockCall, ExternalName, FuncRef, Function, InstructionData, Opcode, Signature, TrapCode,
};
use tribunal_ir::{BinaryOp, Callee, Edge, FuncId, Switch, Symbol, Terminator, Trap};

use super::function::{Helper, Lowering, Shared};
use super::{Lanes, Uncovered, abi, addresses, build, instructions, libcall, memory, promises};
use crate::clif::call_graph::callee_name;
use crate::clif::driver::Purpose;
use crate::lanes::emitter::flatten;
use crate::lanes::int::Int;

impl<'e> Lowering<'_, 'e> {
    /// The IR's block for `block`, which is made, with its parameters, when first asked for.
    pub(super) fn block(&mut self, block: Block) -> tribunal_ir::Block {
        if let Some(lowered) = self.blocks[block] {
            return lowered;
        }
        let (e, dfg) = (self.e, &self.function.dfg);
        let lowered = e.builder().new_block();
        for &param in dfg.block_params(block) {
            let ty = dfg.value_type(param);
            self.values[param] = build(ty, |_| e.block_param(lowered, ty.lane_bits()));
        }
        self.blocks[block] = Some(lowered);
        lowered
    }

    fn edge(&mut self, call: BlockCall) -> Edge {
        let pool = &self.function.dfg.value_lists;
        let args = call.args(pool).filter_map(|arg| arg.as_value());
        let args: Lanes = args.flat_map(|arg| self.lanes(arg)).collect();
        Edge::new(self.block(call.block(pool)), &flatten(&args))
    }

    pub(super) fn branch(&mut self, data: &InstructionData, args: &[Lanes<'e>]) {
        let terminator = match *data {
            InstructionData::Jump { destination, .. } => Terminator::Jump(self.edge(destination)),
            InstructionData::Brif { blocks, .. } => {
                Terminator::Branch(args[0][0].truth(), blocks.map(|call| self.edge(call)))
            }
            InstructionData::BranchTable { table, .. } => {
                let table = &self.function.dfg.jump_tables[table];
                let calls = (table.as_slice().iter().copied()).chain([table.default_block()]);
                Terminator::Switch(Box::new(Switch {
                    value: args[0][0].value(),
                    keys: (0..table.as_slice().len() as i64).collect(),
                    edges: calls.map(|call| self.edge(call)).collect(),
                }))
            }
            InstructionData::Trap { code, .. } => return self.trap(code),
            InstructionData::CondTrap { opcode, code, .. } => {
                let is_zero = args[0][0].eq(0);
                return self.trap_if(is_zero.eq(i128::from(opcode == Opcode::Trapz)), code);
            }
            _ => return abi::return_results(self.context, &self.function.signature, args),
        };
        self.e.builder().terminate(terminator);
    }

    pub(super) fn trap_if(&self, condition: Int<'e>, code: TrapCode) {
        self.e.when(condition, || self.trap(code));
    }

    fn trap(&self, code: TrapCode) {
        if self.shared.options.purpose == Purpose::Evaluate {
            self.context.store(self.e.word(1), 0);
            return self.unwind();
        }
        let trap = Trap::from_code(code.as_raw());
        self.e.builder().terminate(Terminator::Trap(trap));
    }

    /// An evaluation goes on after a trap, so each function under way returns at once.
    fn unwind(&self) {
        let returned = abi::returned_type(&self.function.signature);
        self.e.ret(returned.map(|ty| self.e.constant(ty.bits(), 0)));
    }

    pub(super) fn divide(&self, opcode: Opcode, x: Int<'e>, y: Int<'e>) -> Int<'e> {
        self.trap_if(y.eq(0), TrapCode::INTEGER_DIVISION_BY_ZERO);
        let op = match opcode {
            Opcode::Udiv => BinaryOp::UDiv,
            Opcode::Urem => BinaryOp::URem,
            Opcode::Srem => BinaryOp::SRem,
            _ => {
                let overflows = x.eq(x.signed_min()) & y.eq(-1);
                self.trap_if(overflows, TrapCode::INTEGER_OVERFLOW);
                BinaryOp::SDiv
            }
        };
        x.binary(op, y)
    }

    pub(super) fn call(
        &mut self,
        data: &InstructionData,
        args: &[Lanes<'e>],
    ) -> Result<Vec<Lanes<'e>>, Uncovered> {
        let dfg = &self.function.dfg;
        let (callee, signature, args) = match *data {
            InstructionData::Call { func_ref, .. } => {
                let callee = Callee::Function(self.shared.callee(self.function, func_ref)?);
                (callee, dfg.ext_funcs[func_ref].signature, args)
            }
            InstructionData::CallIndirect { sig_ref, .. } => {
                let address = memory::pointer(args[0][0])?;
                self.check_callee(address, &dfg.signatures[sig_ref]);
                (Callee::Indirect(address.value()), sig_ref, &args[1..])
            }
            _ => unreachable!("{} is no call", data.opcode()),
        };
        self.hand_down(data.opcode().is_return());
        if data.opcode().is_return() {
            let args = flatten(&abi::arguments(self.context, args));
            self.e.builder().tail_call(callee, &args);
            return Ok(Vec::new());
        }
        let results = abi::call(self.context, callee, &dfg.signatures[signature], args);
        if self.shared.options.purpose == Purpose::Evaluate {
            self.e.when(self.context.load(64, 0), || self.unwind());
        }
        Ok(results)
    }

    /// Leaves in the context what a callee inherits. That of a tail call takes its caller's place.
    fn hand_down(&mut self, is_tail_call: bool) {
        let context = self.context;
        if let Some((own, inherited)) = self.accesses {
            let records = if is_tail_call { inherited } else { own.records };
            context.store(records, abi::SLOT_RECORDS);
        }
        if let Some(own) = self.registers {
            self.shared.call_sites += 1;
            let (stack_pointer, return_address) = match is_tail_call {
                true => (own.callers_stack_pointer, own.return_address),
                false => {
                    let site = self.shared.call_sites;
                    (own.stack_pointer, addresses::return_address(context, site))
                }
            };
            context.store(stack_pointer, abi::STACK_POINTER);
            context.store(return_address, abi::RETURN_ADDRESS);
        }
    }

    /// The lowering forgets conventions, extensions, and which lanes are floats or form a vector.
    fn check_callee(&mut self, address: Int<'e>, signature: &Signature) {
        let e = self.e;
        let others = (self.shared.addressed().iter()).filter(|(_, own)| *own != signature);
        let is_other = others.map(|&(id, _)| address.eq(e.address(Symbol::Function(id))));
        if let Some(is_other) = is_other.reduce(|a, b| a | b) {
            let broken = "an indirect call has another signature than its callee";
            promises::stop_if(self.shared, is_other, broken);
        }
    }
}

impl<'a> Shared<'a> {
    /// The functions whose addresses are taken. One that is not covered is reported at that place.
    fn addressed(&mut self) -> &[(FuncId, &'a Signature)] {
        let addressed = self.addressed.take().unwrap_or_else(|| {
            let mut found = Vec::new();
            for function in &self.file.functions {
                for data in instructions(function) {
                    if let InstructionData::FuncAddr { func_ref, .. } = *data
                        && let Ok(id) = self.callee(function, func_ref)
                    {
                        let dfg = &function.dfg;
                        found.push((id, &dfg.signatures[dfg.ext_funcs[func_ref].signature]));
                    }
                }
            }
            found.sort_by_key(|&(id, _)| id);
            found.dedup_by_key(|&mut (id, _)| id);
            found
        });
        self.addressed.insert(addressed)
    }

    pub(super) fn callee(
        &mut self,
        function: &Function,
        callee: FuncRef,
    ) -> Result<FuncId, Uncovered> {
        let declaration = &function.dfg.ext_funcs[callee];
        let signature = &function.dfg.signatures[declaration.signature];
        let name = || callee_name(function, callee);
        if let ExternalName::LibCall(libcall) = declaration.name {
            if !libcall::is_covered(libcall, signature) {
                return Err(format!("the library call `{}{signature}`", name()));
            }
            return Ok(self.helper(Helper::Libcall(libcall, signature.clone())));
        }
        match self.graph.resolve(function, callee) {
            Some(index) if self.file.functions[index].signature == *signature => {
                Ok(FuncId::new(index))
            }
            Some(_) => Err(format!("`{}` by a signature that is not its own", name())),
            None => Err(format!("the external function `{}`", name())),
        }
    }
}
