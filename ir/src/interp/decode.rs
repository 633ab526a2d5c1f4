//! Decodes a module into register code.

use cranelift_entity::{EntityRef, PrimaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Args, Code, Entry, Op, Register, Target};
use super::frame::{Frame, NanBits};
use crate::{
    BinaryOp, Block, BlockData, Call, Callee, Condition, Conversion, Edge, FuncId, Function, Inst,
    Module, Signature, Switch, Terminator, Type, Value,
};

/// Numbers the distinct signatures, so that an indirect call is checked by one comparison.
#[derive(Default)]
struct Signatures(FxHashMap<Signature, u32>);

impl Signatures {
    fn number(&mut self, signature: Signature) -> u32 {
        let next = self.0.len() as u32;
        *self.0.entry(signature).or_insert(next)
    }
}

/// What the code shows to an observer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shown {
    Nothing,
    /// The operands of its arithmetic and its stores.
    Operands,
    /// Each value but the constants, once it is computed.
    Results,
}

pub(super) fn decode(module: &Module, nan_bits: NanBits, shown: Shown) -> Code {
    let mut code = Code {
        ops: Vec::new(),
        functions: PrimaryMap::new(),
        main: module.main().expect("a verified module has a main"),
        args: Vec::new(),
        tables: Vec::new(),
        observed: Vec::new(),
    };
    let mut signatures = Signatures::default();
    for (id, function) in &module.functions {
        let frame = Frame::new(function, nan_bits);
        let decoder = Decoder {
            function,
            id,
            shown,
            frame_size: frame.size,
            frame,
            code: &mut code,
            signatures: &mut signatures,
            labels: vec![0; function.blocks.len()],
        };
        let entry = decoder.function();
        code.functions.push(entry);
    }
    code
}

/// An index into `Decoder::labels`, which stands for a target until all of them are known.
type Label = Target;

struct Decoder<'a> {
    function: &'a Function,
    id: FuncId,
    shown: Shown,
    frame: Frame,
    /// The frame, and the temporaries that calls and edges need above it.
    frame_size: u32,
    code: &'a mut Code,
    signatures: &'a mut Signatures,
    /// The start of each block, and after them of each piece of code for an edge.
    labels: Vec<Target>,
}

impl Decoder<'_> {
    fn function(mut self) -> Entry {
        let (start, first_table) = (self.here(), self.code.tables.len());
        for (register, &size) in (self.frame.first_slot..).zip(self.function.slots.values()) {
            self.emit(Op::NewSlot(register, size));
        }
        for (block, data) in &self.function.blocks {
            self.labels[block.index()] = self.here();
            self.block(data, Block::new(block.index() + 1));
        }

        let jumps = self.code.ops[start as usize..]
            .iter_mut()
            .filter_map(Op::target_mut);
        let cases = self.code.tables[first_table..].iter_mut().flatten();
        for target in jumps.chain(cases.map(|(_, target)| target)) {
            *target = self.labels[*target as usize];
        }
        Entry {
            start,
            frame_size: self.frame_size,
            signature: self.signatures.number(self.function.signature.clone()),
        }
    }

    fn here(&self) -> Target {
        self.code.ops.len() as Target
    }

    fn emit(&mut self, op: Op) {
        self.code.ops.push(op);
    }

    fn constant(&self, value: Value) -> Option<i64> {
        self.function.constant(self.frame.source(value))
    }

    /// The register that holds `value`. A constant is first put into `spare`.
    fn held_in(&mut self, value: Value, spare: Register) -> Register {
        let Some(bits) = self.constant(value) else {
            return self.frame.register(value);
        };
        self.emit(Op::Const(spare, bits));
        spare
    }

    /// The register that holds `value`, the operand at `position` in its instruction.
    fn operand(&mut self, position: u32, value: Value) -> Register {
        self.held_in(value, self.frame.first_scratch + position)
    }

    /// Like `operand`, for an instruction that shows the bits of a float.
    fn exposed_operand(&mut self, position: u32, value: Value) -> Register {
        let (ty, register) = (self.function.ty(value), self.operand(position, value));
        if ty.is_int() {
            return register;
        }
        self.emit(Op::Expose(
            ty,
            self.frame.first_scratch + position,
            register,
        ));
        self.frame.first_scratch + position
    }

    fn temporary(&mut self, index: usize) -> Register {
        let register = self.frame.size + index as u32;
        self.frame_size = self.frame_size.max(register + 1);
        register
    }

    fn block(&mut self, data: &BlockData, next: Block) {
        let shows_results = self.shown == Shown::Results;
        if shows_results {
            data.params.iter().for_each(|&it| self.show_result(it));
        }
        let fused = self.fused_comparison(data).filter(|_| !shows_results);
        for &value in &data.body[..data.body.len() - usize::from(fused.is_some())] {
            if self.frame.takes_a_step(self.function, value) {
                if self.shown == Shown::Operands {
                    self.show_operands(value);
                }
                let op = self.instruction(value);
                self.emit(op);
            }
            if shows_results {
                self.show_result(value);
            }
        }
        match &data.terminator {
            // A copy of a loop's test at its bottom saves a step in each turn.
            Terminator::Jump(edge) if edge.block < next && self.is_short_test(edge.block) => {
                self.take(edge, Some(edge.block));
                self.block(&self.function.blocks[edge.block], next);
            }
            Terminator::Jump(edge) => self.take(edge, Some(next)),
            Terminator::Branch(value, edges) => {
                let test = fused.unwrap_or((Condition::Ne, *value, None));
                self.branch(test, edges, next);
            }
            Terminator::Switch(switch) => self.switch(switch),
            Terminator::Return(value) => {
                let register = value.map_or(0, |value| self.operand(0, value));
                self.leave(Op::Return(register));
            }
            Terminator::TailCall(call) => {
                let callee = self.callee(call, self.function.signature.result);
                let args = self.args(call);
                self.leave(Op::TailCall(callee, args));
            }
            Terminator::Trap(trap) => self.emit(Op::Trap(*trap)),
        }
    }

    fn show_operands(&mut self, value: Value) {
        match *self.function.inst(value) {
            Inst::Unary(_, a) | Inst::Convert(_, a) | Inst::Store { value: a, .. } => {
                self.show(value, a, a)
            }
            Inst::Binary(_, a, b) => self.show(value, a, b),
            _ => {}
        }
    }

    fn show_result(&mut self, value: Value) {
        if self.function.values[value].ty.is_some() && self.function.constant(value).is_none() {
            self.show(value, value, value);
        }
    }

    fn show(&mut self, site: Value, a: Value, b: Value) {
        let (a, b) = (self.operand(0, a), self.operand(1, b));
        self.emit(Op::Observe(self.code.observed.len() as u32, a, b));
        self.code.observed.push((self.id, site));
    }

    fn leave(&mut self, exit: Op) {
        if !self.function.slots.is_empty() {
            self.emit(Op::FreeSlots(self.function.slots.len() as u32));
        }
        self.emit(exit);
    }

    fn instruction(&mut self, value: Value) -> Op {
        let function = self.function;
        let to = self.frame.register(value);
        match *function.inst(value) {
            Inst::Param | Inst::Const(_) => unreachable!("neither takes a step"),
            Inst::Unary(op, a) => Op::Unary(op, function.ty(a), to, self.operand(0, a)),
            Inst::Binary(op, a, b) => self.binary(op, to, a, b),
            Inst::Compare(condition, a, b) => Op::Compare(
                condition,
                function.ty(a),
                to,
                self.operand(0, a),
                self.operand(1, b),
            ),
            Inst::Convert(Conversion::Bitcast, a) => {
                Op::Expose(function.ty(a), to, self.operand(0, a))
            }
            // A register holds its value sign-extended.
            Inst::Convert(Conversion::SExt, a) => Op::Move(to, self.operand(0, a)),
            Inst::Convert(Conversion::ZExt, a) => {
                Op::AndConst(to, self.operand(0, a), function.ty(a).unsigned(-1) as i64)
            }
            Inst::Convert(conversion, a) => Op::Convert(
                conversion,
                function.ty(a),
                function.ty(value),
                to,
                self.operand(0, a),
            ),
            Inst::Select(a, b, c) => Op::Select(
                to,
                self.operand(0, a),
                self.operand(1, b),
                self.operand(2, c),
            ),
            Inst::Address(symbol) => Op::Address(to, symbol),
            Inst::SlotAddress(slot) => Op::Move(to, self.frame.first_slot + slot.as_u32()),
            Inst::Load { address, offset } => {
                Op::Load(function.ty(value), to, self.operand(0, address), offset)
            }
            Inst::Store {
                value,
                address,
                offset,
            } => {
                let stored = self.exposed_operand(0, value);
                Op::Store(function.ty(value), stored, self.operand(1, address), offset)
            }
            Inst::Call(ref call) => self.call(call, to, function.values[value].ty),
        }
    }

    fn binary(&mut self, op: BinaryOp, to: Register, mut a: Value, mut b: Value) -> Op {
        use BinaryOp::*;
        use Type::{F64, I32, I64};
        if op.is_commutative() && self.constant(a).is_some() {
            (a, b) = (b, a);
        }
        let (ty, a) = (self.function.ty(a), self.operand(0, a));
        match (op, ty, self.constant(b)) {
            (FCopysign, ..) => Op::Binary(op, ty, to, a, self.exposed_operand(1, b)),
            (Add, I64, Some(b)) => Op::AddConst(to, a, b),
            (Sub, I64, Some(b)) => Op::AddConst(to, a, b.wrapping_neg()),
            (Mul, I64, Some(b)) => Op::MulConst(to, a, b),
            (SDiv, I64, Some(b)) => Op::DivConst(to, a, b),
            (Add, I32, Some(b)) => Op::AddConst32(to, a, b),
            (And, _, Some(b)) => Op::AndConst(to, a, b),
            (Xor, _, Some(b)) => Op::XorConst(to, a, b),
            (Shl, I32, Some(b)) => Op::ShlConst32(to, a, b),
            (UShr, I32, Some(b)) => Op::UShrConst32(to, a, b),
            (Rotl, I64, Some(b)) => Op::RotlConst(to, a, b),
            (FAdd, F64, Some(b)) => Op::FAddConst(to, a, b),
            (FSub, F64, Some(b)) => Op::FAddConst(to, a, b ^ F64.signed_min()),
            (FMul, F64, Some(b)) => Op::FMulConst(to, a, b),
            (_, _, Some(b)) => Op::BinaryConst(op, ty, to, a, b),
            (Add, I64, None) => Op::Add(to, a, self.frame.register(b)),
            (Sub, I64, None) => Op::Sub(to, a, self.frame.register(b)),
            (Mul, I64, None) => Op::Mul(to, a, self.frame.register(b)),
            (SDiv, I64, None) => Op::Div(to, a, self.frame.register(b)),
            (Add, I32, None) => Op::Add32(to, a, self.frame.register(b)),
            (Xor, _, None) => Op::Xor(to, a, self.frame.register(b)),
            (Rotl, I64, None) => Op::Rotl(to, a, self.frame.register(b)),
            (FAdd, F64, None) => Op::FAdd(to, a, self.frame.register(b)),
            (FSub, F64, None) => Op::FSub(to, a, self.frame.register(b)),
            (FMul, F64, None) => Op::FMul(to, a, self.frame.register(b)),
            (FDiv, F64, None) => Op::FDiv(to, a, self.frame.register(b)),
            (_, _, None) => Op::Binary(op, ty, to, a, self.frame.register(b)),
        }
    }

    fn call(&mut self, call: &Call, to: Register, result: Option<Type>) -> Op {
        match call.callee {
            Callee::Function(id) => Op::Call(to, id, self.args(call)),
            Callee::Indirect(_) => Op::CallResolved(to, self.callee(call, result), self.args(call)),
            Callee::Builtin(builtin) => {
                let mut arg = |position: u32| {
                    (call.args.get(position as usize)).map_or(0, |&arg| self.operand(position, arg))
                };
                Op::Builtin(builtin, to, arg(0), arg(1))
            }
        }
    }

    /// A register that holds the number of the function that `call` calls.
    fn callee(&mut self, call: &Call, result: Option<Type>) -> Register {
        let register = self.frame.first_scratch;
        let op = match call.callee {
            Callee::Function(id) => Op::Const(register, id.as_u32().into()),
            Callee::Indirect(address) => {
                let params = call.args.iter().map(|&arg| self.function.ty(arg)).collect();
                let signature = self.signatures.number(Signature { params, result });
                Op::Resolve(register, self.operand(0, address), signature)
            }
            Callee::Builtin(_) => unreachable!("builtins have no number"),
        };
        self.emit(op);
        register
    }

    fn args(&mut self, call: &Call) -> Args {
        let start = self.code.args.len() as u32;
        for (index, &arg) in call.args.iter().enumerate() {
            let spare = self.temporary(index);
            let register = self.held_in(arg, spare);
            self.code.args.push(register);
        }
        Args {
            start,
            end: self.code.args.len() as u32,
        }
    }
}

/// A condition and its operands. A missing second operand is zero.
type Test = (Condition, Value, Option<Value>);

/// Control flow.
impl Decoder<'_> {
    fn is_short_test(&self, block: Block) -> bool {
        let data = &self.function.blocks[block];
        data.body.len() <= 4 && matches!(data.terminator, Terminator::Branch(..))
    }

    /// The comparison that ends the block's body, if only the block's branch uses it.
    fn fused_comparison(&self, data: &BlockData) -> Option<Test> {
        let &last = data.body.last()?;
        match (&data.terminator, self.function.inst(last)) {
            (&Terminator::Branch(value, _), &Inst::Compare(condition, a, b))
                if value == last && self.frame.is_used_once(last) =>
            {
                Some((condition, a, Some(b)))
            }
            _ => None,
        }
    }

    fn branch(&mut self, (condition, a, b): Test, [then, otherwise]: &[Edge; 2], next: Block) {
        let (condition, far, near) = match condition.negated() {
            Some(negated) if then.block == next => (negated, otherwise, then),
            _ => (condition, then, otherwise),
        };
        let label = self.label_for(far);
        let jump = self.jump_if((condition, a, b), label);
        self.emit(jump);
        self.take(near, far.args.is_empty().then_some(next));
        self.land(label, far);
    }

    fn jump_if(&mut self, (condition, a, b): Test, label: Label) -> Op {
        use Condition::*;
        let (ty, a) = (self.function.ty(a), self.operand(0, a));
        match (condition, b.map_or(Some(0), |b| self.constant(b))) {
            (FEq, Some(b)) if ty == Type::F64 => return Op::JumpIfFloatEqualConst(a, b, label),
            (Eq, Some(b)) => return Op::JumpIfEqualConst(a, b, label),
            (Ne, Some(b)) => return Op::JumpIfUnequalConst(a, b, label),
            (SLt, Some(b)) => return Op::JumpIfLessConst(a, b, label),
            (SGt, Some(b)) => return Op::JumpIfGreaterConst(a, b, label),
            (SLe, Some(b)) if b < i64::MAX => return Op::JumpIfLessConst(a, b + 1, label),
            (SGe, Some(b)) if b > i64::MIN => return Op::JumpIfGreaterConst(a, b - 1, label),
            _ => {}
        }
        let b = self.operand(1, b.expect("a test against zero is for equality"));
        match condition {
            Eq => Op::JumpIfEqual(a, b, label),
            Ne => Op::JumpIfUnequal(a, b, label),
            SLt => Op::JumpIfLess(a, b, label),
            SGt => Op::JumpIfLess(b, a, label),
            SLe => Op::JumpIfAtMost(a, b, label),
            SGe => Op::JumpIfAtMost(b, a, label),
            FLt if ty == Type::F64 => Op::JumpIfFloatLess(a, b, label),
            FGt if ty == Type::F64 => Op::JumpIfFloatLess(b, a, label),
            _ => Op::JumpIf(condition, ty, a, b, label),
        }
    }

    fn switch(&mut self, switch: &Switch) {
        let (default, cases) = switch.edges.split_last().expect("a switch has a default");
        let labels: Vec<Label> = cases.iter().map(|edge| self.label_for(edge)).collect();
        let mut table: Vec<_> = switch
            .keys
            .iter()
            .copied()
            .zip(labels.iter().copied())
            .collect();
        table.sort_unstable();
        let value = self.operand(0, switch.value);
        self.emit(Op::Switch(value, self.code.tables.len() as u32));
        self.code.tables.push(table);
        self.take(default, None);
        for (edge, label) in cases.iter().zip(labels) {
            self.land(label, edge);
        }
    }

    /// Where to jump to take `edge`: its block, or else code that `land` has yet to emit.
    fn label_for(&mut self, edge: &Edge) -> Label {
        if edge.args.is_empty() {
            return edge.block.as_u32();
        }
        self.labels.push(0);
        self.labels.len() as Label - 1
    }

    fn land(&mut self, label: Label, edge: &Edge) {
        if !edge.args.is_empty() {
            self.labels[label as usize] = self.here();
            self.take(edge, None);
        }
    }

    /// Passes the arguments, and jumps unless the block is the one that comes `next`.
    fn take(&mut self, edge: &Edge, next: Option<Block>) {
        let params = &self.function.blocks[edge.block].params;
        let mut written = FxHashSet::default();
        let mut writes = Vec::new();
        for (index, (&param, &arg)) in params.iter().zip(&edge.args).enumerate() {
            let to = self.frame.register(param);
            writes.push(
                match self.constant(arg).ok_or_else(|| self.frame.register(arg)) {
                    Ok(bits) => Op::Const(to, bits),
                    Err(from) if from == to => continue,
                    Err(from) if written.contains(&from) => {
                        let saved = self.temporary(index);
                        self.emit(Op::Move(saved, from));
                        Op::Move(to, saved)
                    }
                    Err(from) => Op::Move(to, from),
                },
            );
            written.insert(to);
        }
        self.code.ops.extend(writes);
        if next != Some(edge.block) {
            self.emit(Op::Jump(edge.block.as_u32()));
        }
    }
}
