//! Branches, traps and calls.

use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::{
    Block, BlockCall, ExternalName, FuncRef, InstructionData, Opcode, TrapCode,
};
use tribunal_ir::{BinaryOp, Callee, Edge, FuncId, Switch, Terminator, Trap};

use super::function::Lowering;
use super::{Lanes, Uncovered, abi, build, libcall, memory};
use crate::clif::call_graph::callee_name;
use crate::clif::driver::Purpose;
use crate::clif::emitter::flatten;
use crate::clif::int::Int;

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
            InstructionData::Trap { code, .. } => return self.trap(Some(code)),
            InstructionData::CondTrap { opcode, code, .. } => {
                let is_zero = args[0][0].eq(0);
                return self.trap_if(is_zero.eq(i128::from(opcode == Opcode::Trapz)), Some(code));
            }
            _ => return abi::give_back(self.context, &self.function.signature, args),
        };
        self.e.builder().terminate(terminator);
    }

    pub(super) fn trap_if(&self, condition: Int<'e>, code: Option<TrapCode>) {
        self.e.when(condition, || self.trap(code));
    }

    fn trap(&self, code: Option<TrapCode>) {
        if self.shared.options.purpose == Purpose::Evaluate {
            self.context.store(self.e.word(1), 0);
            return self.unwind();
        }
        let trap = match code {
            Some(TrapCode::INTEGER_DIVISION_BY_ZERO) => Trap::DivisionByZero,
            _ => Trap::Unreachable,
        };
        self.e.builder().terminate(Terminator::Trap(trap));
    }

    /// An evaluation goes on after a trap, so each function under way returns at once.
    fn unwind(&self) {
        let returned = abi::returned_type(&self.function.signature);
        self.e.ret(returned.map(|ty| self.e.constant(ty.bits(), 0)));
    }

    pub(super) fn divide(&self, opcode: Opcode, x: Int<'e>, y: Int<'e>) -> Int<'e> {
        self.trap_if(y.eq(0), Some(TrapCode::INTEGER_DIVISION_BY_ZERO));
        let op = match opcode {
            Opcode::Udiv => BinaryOp::UDiv,
            Opcode::Urem => BinaryOp::URem,
            Opcode::Srem => BinaryOp::SRem,
            _ => {
                let overflows = x.eq(x.signed_min()) & y.eq(-1);
                self.trap_if(overflows, Some(TrapCode::INTEGER_OVERFLOW));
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
                let callee = Callee::Function(self.callee(func_ref)?);
                (callee, dfg.ext_funcs[func_ref].signature, args)
            }
            InstructionData::CallIndirect { sig_ref, .. } => {
                let address = memory::pointer(args[0][0])?;
                (Callee::Indirect(address.value()), sig_ref, &args[1..])
            }
            _ => unreachable!("{} is no call", data.opcode()),
        };
        if data.opcode().is_return() {
            let args = flatten(&abi::arguments(self.context, args));
            self.e.builder().tail_call(callee, &args);
            return Ok(Vec::new());
        }
        self.add_depth(1);
        let results = abi::call(self.context, callee, &dfg.signatures[signature], args);
        self.add_depth(-1);
        if self.shared.options.purpose == Purpose::Evaluate {
            self.e.when(self.context.load(64, 0), || self.unwind());
        }
        Ok(results)
    }

    fn add_depth(&self, calls: i128) {
        if self.shared.counts_depth {
            let depth = self.context.load(64, abi::DEPTH);
            self.context.store(depth + calls, abi::DEPTH);
        }
    }

    pub(super) fn callee(&mut self, callee: FuncRef) -> Result<FuncId, Uncovered> {
        let (function, shared) = (self.function, &mut *self.shared);
        let declaration = &function.dfg.ext_funcs[callee];
        let signature = &function.dfg.signatures[declaration.signature];
        let name = || callee_name(function, callee);
        if let ExternalName::LibCall(libcall) = declaration.name {
            if !libcall::is_covered(libcall, signature) {
                return Err(format!("the library call `{}{signature}`", name()));
            }
            let (known, key) = (&mut shared.libcalls, (libcall, signature.clone()));
            let index = known.iter().position(|it| *it == key).unwrap_or_else(|| {
                known.push(key);
                known.len() - 1
            });
            return Ok(FuncId::new(shared.file.functions.len() + index));
        }
        match shared.graph.resolve(function, callee) {
            Some(index) if shared.file.functions[index].signature == *signature => {
                Ok(FuncId::new(index))
            }
            Some(_) => Err(format!("`{}` by a signature that is not its own", name())),
            None => Err(format!("the external function `{}`", name())),
        }
    }
}
