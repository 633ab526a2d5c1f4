//! Instructions, and the terminators that end blocks.

use std::slice;

use serde::{Deserialize, Serialize};

use crate::{
    BinaryOp, Block, Builtin, Condition, Conversion, FuncId, Slot, Symbol, Trap, UnaryOp, Value,
    Values,
};

/// What computes a value. The type of the result is kept beside it, in [`crate::ValueData`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Inst {
    /// A parameter of a block. It is never in a block's body.
    Param,
    /// A constant, with its bits as [`crate::Type::wrap`] gives them.
    Const(i64),
    /// An operation on one value.
    Unary(UnaryOp, Value),
    /// An operation on two values.
    Binary(BinaryOp, Value, Value),
    /// A comparison.
    Compare(Condition, Value, Value),
    /// A change of type.
    Convert(Conversion, Value),
    /// The second value if the first, an integer, is not zero, and otherwise the third.
    Select(Value, Value, Value),
    /// The address of a function or of data.
    Address(Symbol),
    /// The address of a stack slot.
    SlotAddress(Slot),
    /// Reads memory, at any alignment.
    Load {
        /// The base address.
        address: Value,
        /// Added to the address.
        offset: i32,
    },
    /// Writes memory, at any alignment. It has no result.
    Store {
        /// What is written.
        value: Value,
        /// The base address.
        address: Value,
        /// Added to the address.
        offset: i32,
    },
    /// A call, which has a result if the callee does.
    Call(Box<Call>),
}

/// A callee with its arguments.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Call {
    /// What is called.
    pub callee: Callee,
    /// The arguments.
    pub args: Values,
}

/// What a call calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Callee {
    /// A function of the module.
    Function(FuncId),
    /// A function of the runtime. It cannot be the callee of a tail call.
    Builtin(Builtin),
    /// The function at an address. Its signature must be the one that the call implies.
    Indirect(Value),
}

impl Call {
    #[inline]
    fn for_each_operand(&self, mut visit: impl FnMut(Value)) {
        if let Callee::Indirect(address) = self.callee {
            visit(address);
        }
        self.args.iter().copied().for_each(visit);
    }

    #[inline]
    fn map_operands(&mut self, mut map: impl FnMut(Value) -> Value) {
        if let Callee::Indirect(address) = &mut self.callee {
            *address = map(*address);
        }
        for arg in &mut self.args {
            *arg = map(*arg);
        }
    }
}

impl Inst {
    /// Visits each value that the instruction reads.
    #[inline]
    pub fn for_each_operand(&self, mut visit: impl FnMut(Value)) {
        match *self {
            Self::Param | Self::Const(_) | Self::Address(_) | Self::SlotAddress(_) => {}
            Self::Unary(_, a) | Self::Convert(_, a) | Self::Load { address: a, .. } => visit(a),
            Self::Binary(_, a, b) | Self::Compare(_, a, b) => [a, b].into_iter().for_each(visit),
            Self::Store { value, address, .. } => [value, address].into_iter().for_each(visit),
            Self::Select(a, b, c) => [a, b, c].into_iter().for_each(visit),
            Self::Call(ref call) => call.for_each_operand(visit),
        }
    }

    /// Replaces each value that the instruction reads.
    #[inline]
    pub fn map_operands(&mut self, mut map: impl FnMut(Value) -> Value) {
        match self {
            Self::Param | Self::Const(_) | Self::Address(_) | Self::SlotAddress(_) => {}
            Self::Unary(_, a) | Self::Convert(_, a) | Self::Load { address: a, .. } => *a = map(*a),
            Self::Binary(_, a, b) | Self::Compare(_, a, b) => (*a, *b) = (map(*a), map(*b)),
            Self::Store { value, address, .. } => (*value, *address) = (map(*value), map(*address)),
            Self::Select(a, b, c) => (*a, *b, *c) = (map(*a), map(*b), map(*c)),
            Self::Call(call) => call.map_operands(map),
        }
    }
}

/// A way to a block, with an argument for each of its parameters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Edge {
    /// The destination, which is never the entry block.
    pub block: Block,
    /// The arguments. All are read before any parameter is written.
    pub args: Values,
}

impl Edge {
    /// An edge to `block` that passes `args`.
    pub fn new(block: Block, args: &[Value]) -> Self {
        let args = Values::from_slice(args);
        Self { block, args }
    }
}

impl From<Block> for Edge {
    fn from(block: Block) -> Self {
        Self::new(block, &[])
    }
}

/// A choice among edges by the value of an integer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Switch {
    /// The integer.
    pub value: Value,
    /// Distinct constants of its type.
    pub keys: Vec<i64>,
    /// An edge for each key, and a last one for any other value.
    pub edges: Vec<Edge>,
}

/// How a block ends.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Terminator {
    /// Takes the edge.
    Jump(Edge),
    /// Takes the first edge if the value, an integer, is not zero, and otherwise the second.
    Branch(Value, [Edge; 2]),
    /// Takes one of many edges.
    Switch(Box<Switch>),
    /// Leaves the function.
    Return(Option<Value>),
    /// Leaves the function, frees its slots, and calls one with the same result type in its place.
    TailCall(Box<Call>),
    /// Ends the program.
    Trap(Trap),
}

impl Terminator {
    /// The edges that leave the block.
    #[inline]
    pub fn edges(&self) -> &[Edge] {
        match self {
            Self::Jump(edge) => slice::from_ref(edge),
            Self::Branch(_, edges) => edges,
            Self::Switch(switch) => &switch.edges,
            Self::Return(_) | Self::TailCall(_) | Self::Trap(_) => &[],
        }
    }

    /// The edges that leave the block, to be changed.
    #[inline]
    pub fn edges_mut(&mut self) -> &mut [Edge] {
        match self {
            Self::Jump(edge) => slice::from_mut(edge),
            Self::Branch(_, edges) => edges,
            Self::Switch(switch) => &mut switch.edges,
            Self::Return(_) | Self::TailCall(_) | Self::Trap(_) => &mut [],
        }
    }

    /// Visits each value that the terminator itself reads, which leaves out its edges' arguments.
    #[inline]
    pub fn for_each_own_operand(&self, mut visit: impl FnMut(Value)) {
        match self {
            Self::Jump(_) | Self::Return(None) | Self::Trap(_) => {}
            Self::Branch(value, _) | Self::Return(Some(value)) => visit(*value),
            Self::Switch(switch) => visit(switch.value),
            Self::TailCall(call) => call.for_each_operand(visit),
        }
    }

    /// Visits each value that the terminator or one of its edges reads.
    #[inline]
    pub fn for_each_operand(&self, mut visit: impl FnMut(Value)) {
        self.for_each_own_operand(&mut visit);
        for edge in self.edges() {
            edge.args.iter().copied().for_each(&mut visit);
        }
    }

    /// Replaces each value that the terminator or one of its edges reads.
    #[inline]
    pub fn map_operands(&mut self, mut map: impl FnMut(Value) -> Value) {
        match self {
            Self::Jump(_) | Self::Return(None) | Self::Trap(_) => {}
            Self::Branch(value, _) | Self::Return(Some(value)) => *value = map(*value),
            Self::Switch(switch) => switch.value = map(switch.value),
            Self::TailCall(call) => call.map_operands(&mut map),
        }
        for arg in self.edges_mut().iter_mut().flat_map(|edge| &mut edge.args) {
            *arg = map(*arg);
        }
    }
}
