//! A function: its values, and the blocks that put them in order.

use std::mem;

use cranelift_entity::packed_option::ReservedValue;
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::{BinaryOp, Inst, Terminator, Trap, Type};

/// An instruction or a block parameter, and the result that it gives.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Value(u32);
entity_impl!(Value, "v");

/// A basic block.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Block(u32);
entity_impl!(Block, "b");

impl Block {
    /// Where a function starts. Its parameters are the function's.
    pub const ENTRY: Self = Self(0);
}

/// Memory that lasts for one call of a function, and starts uninitialised.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Slot(u32);
entity_impl!(Slot, "s");

/// A short list of values.
pub type Values = SmallVec<[Value; 4]>;

/// The types that a function takes and gives.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Signature {
    /// The parameters.
    pub params: Vec<Type>,
    /// The result, if there is one.
    pub result: Option<Type>,
}

/// The definition of a [`Value`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ValueData {
    /// What computes it.
    pub inst: Inst,
    /// Its type: `None` for a store, and for a call that gives nothing.
    pub ty: Option<Type>,
}

/// The contents of a [`Block`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BlockData {
    /// The parameters, which take the place of phi nodes.
    pub params: Values,
    /// The instructions, in the order in which they run.
    pub body: Vec<Value>,
    /// Where control goes next.
    pub terminator: Terminator,
}

impl Default for BlockData {
    fn default() -> Self {
        Self {
            params: Values::new(),
            body: Vec::new(),
            terminator: Terminator::Trap(Trap::Unreachable),
        }
    }
}

/// A function in SSA form. A value that no block lists means nothing, and must not be used.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Function {
    /// Its name, unique in the module.
    pub name: String,
    /// Its type.
    pub signature: Signature,
    /// The size in bytes of each stack slot.
    pub slots: PrimaryMap<Slot, u32>,
    /// The blocks, starting with [`Block::ENTRY`].
    pub blocks: PrimaryMap<Block, BlockData>,
    /// The definitions of the values.
    pub values: PrimaryMap<Value, ValueData>,
}

impl Function {
    /// A function whose entry block takes the parameters and traps.
    pub fn new(name: impl Into<String>, signature: Signature) -> Self {
        let mut function = Self {
            name: name.into(),
            signature: Signature::default(),
            slots: PrimaryMap::new(),
            blocks: PrimaryMap::new(),
            values: PrimaryMap::new(),
        };
        function.add_block();
        for &ty in &signature.params {
            function.add_param(Block::ENTRY, ty);
        }
        function.signature = signature;
        function
    }

    /// Adds an empty block that traps.
    pub fn add_block(&mut self) -> Block {
        self.blocks.push(BlockData::default())
    }

    /// Adds a last parameter to `block`.
    pub fn add_param(&mut self, block: Block, ty: Type) -> Value {
        let param = self.add_value(Inst::Param, Some(ty));
        self.blocks[block].params.push(param);
        param
    }

    /// Adds a value that no block lists yet.
    #[inline]
    pub fn add_value(&mut self, inst: Inst, ty: Option<Type>) -> Value {
        self.values.push(ValueData { inst, ty })
    }

    /// Adds an instruction at the end of `block`.
    #[inline]
    pub fn append(&mut self, block: Block, inst: Inst, ty: Option<Type>) -> Value {
        let value = self.add_value(inst, ty);
        self.blocks[block].body.push(value);
        value
    }

    /// Adds `a op b` at the end of `block`.
    pub(crate) fn append_binary(
        &mut self,
        block: Block,
        op: BinaryOp,
        a: Value,
        b: Value,
    ) -> Value {
        self.append(block, Inst::Binary(op, a, b), Some(self.ty(a)))
    }

    /// Adds `a op bits` at the end of `block`, with the constant wrapped to the type of `a`.
    pub(crate) fn append_with_constant(
        &mut self,
        block: Block,
        op: BinaryOp,
        a: Value,
        bits: i64,
    ) -> Value {
        let ty = self.ty(a);
        let b = self.append(block, Inst::Const(ty.wrap(bits)), Some(ty));
        self.append_binary(block, op, a, b)
    }

    /// What computes `value`.
    #[inline]
    pub fn inst(&self, value: Value) -> &Inst {
        &self.values[value].inst
    }

    /// The type of `value`.
    ///
    /// # Panics
    /// If the instruction has no result.
    #[inline]
    pub fn ty(&self, value: Value) -> Type {
        self.values[value].ty.expect("the instruction has a result")
    }

    /// The bits of `value`, if it is a constant.
    #[inline]
    pub fn constant(&self, value: Value) -> Option<i64> {
        match *self.inst(value) {
            Inst::Const(bits) => Some(bits),
            _ => None,
        }
    }

    /// Whether `value` is one of the function's own parameters.
    pub(crate) fn is_param(&self, value: Value) -> bool {
        self.blocks[Block::ENTRY].params.contains(&value)
    }

    /// Whether the instruction has to run even if nothing uses its result.
    #[inline]
    pub fn has_effect(&self, value: Value) -> bool {
        match *self.inst(value) {
            Inst::Store { .. } | Inst::Call(_) => true,
            Inst::Binary(op, _, divisor) if op.is_division() => {
                matches!(self.constant(divisor), None | Some(0))
            }
            _ => false,
        }
    }

    /// Replaces every operand in the function.
    pub fn map_operands(&mut self, mut map: impl FnMut(Value) -> Value) {
        for block in self.blocks.values_mut() {
            for &value in &block.body {
                self.values[value].inst.map_operands(&mut map);
            }
            block.terminator.map_operands(&mut map);
        }
    }

    /// Keeps only the blocks in `order`, which starts with the entry and includes all that they can
    /// reach, and numbers blocks and values afresh in that order.
    pub fn renumber(&mut self, order: &[Block]) {
        self.renumber_replacing(order, &[]);
    }

    /// As [`renumber`](Self::renumber), but the values keep their numbers.
    pub(crate) fn reorder_blocks(&mut self, order: &[Block]) {
        if self.blocks.keys().eq(order.iter().copied()) {
            return;
        }
        let mut new_block = dense_map(self.blocks.len(), Block::reserved_value());
        for (index, &old) in (0..).zip(order) {
            new_block[old] = Block(index);
        }
        // Each exchange puts one block in its place, and a second table would not fit in the cache.
        let mut blocks = Vec::from(mem::take(&mut self.blocks));
        let mut places = Vec::from_iter(new_block.values().map(|block| block.as_u32() as usize));
        for index in 0..blocks.len() {
            while let Some(place) =
                Some(places[index]).filter(|&it| it != index && it < order.len())
            {
                blocks.swap(index, place);
                places.swap(index, place);
            }
        }
        blocks.truncate(order.len());
        for edge in blocks.iter_mut().flat_map(|it| it.terminator.edges_mut()) {
            edge.block = new_block[edge.block];
        }
        self.blocks = blocks.into();
    }

    /// As [`renumber`](Self::renumber), where the first of each pair, which no block lists, gives way
    /// to the second.
    pub(crate) fn renumber_replacing(&mut self, order: &[Block], replaced: &[(Value, Value)]) {
        self.reorder_blocks(order);
        let mut new_value = dense_map(self.values.len(), Value::reserved_value());
        let mut old_values = Vec::with_capacity(self.values.len());
        for block in self.blocks.values_mut() {
            for list in [&mut block.params[..], &mut block.body] {
                for value in list {
                    let old = mem::replace(value, Value(old_values.len() as u32));
                    new_value[old] = *value;
                    old_values.push(old);
                }
            }
        }
        for &(old, new) in replaced {
            new_value[old] = new_value[new];
        }

        let values = old_values.into_iter().map(|old| {
            let ValueData { inst, ty } = &mut self.values[old];
            let (inst, ty) = (mem::replace(inst, Inst::Param), *ty);
            ValueData { inst, ty }
        });
        self.values = values.collect();
        for value in self.values.values_mut() {
            value.inst.map_operands(|operand| new_value[operand]);
        }
        for block in self.blocks.values_mut() {
            block.terminator.map_operands(|operand| new_value[operand]);
        }
    }
}

/// A map with `len` entries, all `value`.
pub(crate) fn dense_map<K: cranelift_entity::EntityRef, V: Clone>(
    len: usize,
    value: V,
) -> SecondaryMap<K, V> {
    let mut map = SecondaryMap::with_default(value);
    map.resize(len);
    map
}
