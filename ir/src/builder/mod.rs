//! Builds a function block by block, with mutable variables in place of block parameters.

mod repair;
mod ssa;

use cranelift_entity::{PrimaryMap, entity_impl};

use crate::{
    BinaryOp, Block, Builtin, Call, Callee, Condition, Conversion, Edge, Function, Inst, Signature,
    Slot, Symbol, Terminator, Type, UnaryOp, Value, Values,
};
pub(crate) use repair::repair_ssa;
use ssa::{Access, Accesses};

/// A place that can be assigned many times. [`Builder::finish`] turns it into SSA values.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(u32);
entity_impl!(Variable, "var");

struct VariableData {
    /// The block of the declaration.
    home: Block,
    ty: Type,
    /// The last block to touch the variable, and the value that it has there.
    latest: (Block, Value),
}

/// Builds one function.
///
/// Each block is filled once, from [`switch_to`](Self::switch_to) to its terminator, and the
/// blocks can be filled in any order. What follows a terminator goes into an unreachable block,
/// and unreachable blocks are dropped in the end, so a caller need not track what is reachable.
///
/// ```
/// use tribunal_ir::{BinaryOp, Builder, Module, Signature, Type};
///
/// let signature = Signature { params: vec![], result: Some(Type::I64) };
/// let mut builder = Builder::new("main", signature);
/// let three = builder.constant(Type::I64, 3);
/// let counter = builder.declare(three);
/// let (body, exit) = (builder.new_block(), builder.new_block());
/// builder.jump(body);
///
/// builder.switch_to(body);
/// let (old, one) = (builder.read(counter), builder.constant(Type::I64, 1));
/// let new = builder.binary(BinaryOp::Sub, old, one);
/// builder.assign(counter, new);
/// builder.branch(new, body, exit);
///
/// builder.switch_to(exit);
/// let last = builder.read(counter);
/// builder.ret(Some(last));
///
/// let mut module = Module::default();
/// module.functions.push(builder.finish());
/// tribunal_ir::verify(&module)?;
/// assert!(module.to_string().contains("b1(v1: i64):"));
/// # Ok::<(), tribunal_ir::VerifyError>(())
/// ```
pub struct Builder {
    function: Function,
    /// The block being filled, until it gets its terminator.
    open: Option<Block>,
    /// The instructions of the open block, which get an allocation of the right size at its end.
    body: Vec<Value>,
    filled: Vec<Block>,
    variables: PrimaryMap<Variable, VariableData>,
    accesses: Accesses,
}

impl Builder {
    /// Starts a function, at its entry block.
    pub fn new(name: impl Into<String>, signature: Signature) -> Self {
        Self::with_capacity(name, signature, 0)
    }

    /// As [`new`](Self::new), for about so many `values`. A huge function then leaves no outgrown
    /// tables behind.
    pub fn with_capacity(name: impl Into<String>, signature: Signature, values: usize) -> Self {
        let values = values.max(64);
        let blocks = values / 8;
        let mut builder = Self {
            function: Function::new(name, signature),
            open: None,
            body: Vec::with_capacity(32),
            filled: Vec::with_capacity(blocks),
            variables: PrimaryMap::with_capacity(32),
            accesses: Accesses::with_capacity(values),
        };
        builder.function.values.reserve(values);
        builder.function.blocks.reserve(blocks);
        builder.switch_to(Block::ENTRY);
        builder
    }

    /// The function's parameter at `index`.
    pub fn param(&self, index: usize) -> Value {
        self.function.blocks[Block::ENTRY].params[index]
    }

    /// The type of `value`.
    #[inline]
    pub fn ty(&self, value: Value) -> Type {
        self.function.ty(value)
    }

    /// A block to be filled later.
    pub fn new_block(&mut self) -> Block {
        self.function.add_block()
    }

    /// Gives `block` a parameter, for which each edge to it must pass an argument.
    pub fn add_param(&mut self, block: Block, ty: Type) -> Value {
        self.function.add_param(block, ty)
    }

    /// A stack slot of `size` bytes.
    pub fn new_slot(&mut self, size: u32) -> Slot {
        self.function.slots.push(size)
    }

    /// Starts to fill `block`.
    ///
    /// # Panics
    /// If the block before has no terminator.
    pub fn switch_to(&mut self, block: Block) {
        assert!(self.open.is_none(), "the open block lacks a terminator");
        self.open = Some(block);
        self.filled.push(block);
        self.accesses.enter(block);
    }

    #[inline]
    fn open_block(&mut self) -> Block {
        self.open.unwrap_or_else(|| self.open_unreachable_block())
    }

    #[cold]
    fn open_unreachable_block(&mut self) -> Block {
        let unreachable = self.new_block();
        self.switch_to(unreachable);
        unreachable
    }

    /// A new variable. Every path to a use of it must pass through this declaration.
    pub fn declare(&mut self, initial: Value) -> Variable {
        let home = self.open_block();
        let (ty, latest) = (self.ty(initial), (home, initial));
        let variable = self.variables.push(VariableData { home, ty, latest });
        self.assign(variable, initial);
        variable
    }

    /// Gives `variable` a new value, of the same type.
    #[inline]
    pub fn assign(&mut self, variable: Variable, value: Value) {
        let block = self.open_block();
        self.variables[variable].latest = (block, value);
        self.accesses.record(Access::Write(variable, value));
    }

    /// The value that `variable` has here.
    #[inline]
    pub fn read(&mut self, variable: Variable) -> Value {
        let block = self.open_block();
        let VariableData { ty, latest, .. } = self.variables[variable];
        let (latest_block, value) = latest;
        if latest_block == block {
            return value;
        }
        let stand_in = self.function.add_value(Inst::Param, Some(ty));
        self.variables[variable].latest = (block, stand_in);
        self.accesses.record(Access::Read(variable, stand_in));
        stand_in
    }

    /// Adds any instruction, with the type of its result.
    #[inline(always)]
    pub fn push(&mut self, inst: Inst, ty: Option<Type>) -> Value {
        self.open_block();
        let value = self.function.add_value(inst, ty);
        self.body.push(value);
        value
    }

    /// A constant from the low bits of `bits`.
    #[inline]
    pub fn constant(&mut self, ty: Type, bits: i64) -> Value {
        self.push(Inst::Const(ty.wrap(bits)), Some(ty))
    }

    /// The constant of a float type that is nearest to `number`.
    pub fn float(&mut self, ty: Type, number: f64) -> Value {
        self.constant(ty, ty.float_to_bits(number))
    }

    /// Adds an [`Inst::Unary`].
    pub fn unary(&mut self, op: UnaryOp, operand: Value) -> Value {
        self.push(Inst::Unary(op, operand), Some(self.ty(operand)))
    }

    /// Adds an [`Inst::Binary`].
    #[inline]
    pub fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        self.push(Inst::Binary(op, left, right), Some(self.ty(left)))
    }

    /// Adds an [`Inst::Compare`].
    #[inline]
    pub fn compare(&mut self, condition: Condition, left: Value, right: Value) -> Value {
        self.push(Inst::Compare(condition, left, right), Some(Type::I8))
    }

    /// Adds an [`Inst::Convert`].
    pub fn convert(&mut self, conversion: Conversion, to: Type, operand: Value) -> Value {
        self.push(Inst::Convert(conversion, operand), Some(to))
    }

    /// Adds an [`Inst::Select`].
    pub fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        self.push(
            Inst::Select(condition, then, otherwise),
            Some(self.ty(then)),
        )
    }

    /// Adds an [`Inst::Address`].
    pub fn address(&mut self, symbol: Symbol) -> Value {
        self.push(Inst::Address(symbol), Some(Type::I64))
    }

    /// Adds an [`Inst::SlotAddress`].
    pub fn slot_address(&mut self, slot: Slot) -> Value {
        self.push(Inst::SlotAddress(slot), Some(Type::I64))
    }

    /// Adds an [`Inst::Load`].
    pub fn load(&mut self, ty: Type, address: Value, offset: i32) -> Value {
        self.push(Inst::Load { address, offset }, Some(ty))
    }

    /// Adds an [`Inst::Store`].
    pub fn store(&mut self, value: Value, address: Value, offset: i32) {
        self.push(
            Inst::Store {
                value,
                address,
                offset,
            },
            None,
        );
    }

    /// Calls a function whose result has type `result`, and gives that result.
    pub fn call(&mut self, callee: Callee, args: &[Value], result: Option<Type>) -> Option<Value> {
        let args = Values::from_slice(args);
        let call = self.push(Inst::Call(Box::new(Call { callee, args })), result);
        result.map(|_| call)
    }

    /// Calls a function of the runtime, and gives its result.
    pub fn call_builtin(&mut self, builtin: Builtin, args: &[Value]) -> Option<Value> {
        self.call(Callee::Builtin(builtin), args, builtin.result())
    }

    /// Ends the block with any terminator.
    pub fn terminate(&mut self, terminator: Terminator) {
        let block = self.open_block();
        self.accesses.leave(block);
        let block = &mut self.function.blocks[block];
        block.body = self.body.clone();
        block.terminator = terminator;
        self.body.clear();
        self.open = None;
    }

    /// Ends the block with a [`Terminator::Jump`].
    pub fn jump(&mut self, to: impl Into<Edge>) {
        self.terminate(Terminator::Jump(to.into()));
    }

    /// Ends the block with a [`Terminator::Branch`].
    pub fn branch(&mut self, condition: Value, then: impl Into<Edge>, otherwise: impl Into<Edge>) {
        self.terminate(Terminator::Branch(
            condition,
            [then.into(), otherwise.into()],
        ));
    }

    /// Ends the block with a [`Terminator::Return`].
    pub fn ret(&mut self, value: Option<Value>) {
        self.terminate(Terminator::Return(value));
    }

    /// Ends the block with a [`Terminator::TailCall`].
    pub fn tail_call(&mut self, callee: Callee, args: &[Value]) {
        let args = Values::from_slice(args);
        self.terminate(Terminator::TailCall(Box::new(Call { callee, args })));
    }

    /// The function in SSA form, with its reachable blocks in the order in which they were filled.
    ///
    /// # Panics
    /// If the last block has no terminator.
    pub fn finish(mut self) -> Function {
        assert!(self.open.is_none(), "the open block lacks a terminator");
        let cfg = crate::analysis::Cfg::new(&self.function);
        let reads = ssa::construct(&mut self.function, &cfg, &self.variables, &self.accesses);
        self.filled.retain(|&block| cfg.is_reachable(block));
        assert_eq!(
            self.filled.len(),
            cfg.order().len(),
            "each block is filled once"
        );
        self.function.renumber_replacing(&self.filled, &reads);
        self.function
    }
}
