//! Gives each value of a function a register, keeping frames small enough for deep recursion.
//!
//! A value that outlives its block has a register to itself. The others share a pool. A constant has
//! no register at all, and neither has a bit cast, which is another name for its operand.

use cranelift_entity::{PrimaryMap, SecondaryMap};

use super::code::Register;
use crate::analysis::Cfg;
use crate::function::dense_map;
use crate::{Block, BlockData, Conversion, Function, Inst, Terminator, Value, ValueData};

/// Registers for operands that have none of their own: an instruction has at most three.
const SCRATCH: u32 = 3;

/// What a program sees when it looks at the bits of a NaN.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NanBits {
    AsComputed,
    /// Those that the world chooses, so a cast from a float takes a step.
    Chosen,
}

#[derive(Clone, Copy, Default)]
struct Usage {
    home: Option<Block>,
    count: u32,
    outlives_block: bool,
    /// The index in the block being laid out of the last instruction to read the value, plus one.
    last_read: usize,
}

/// The frame holds the parameters, the scratch registers, the slots' addresses, and then the rest.
pub(super) struct Frame {
    /// For each value, the one that holds its bits.
    sources: PrimaryMap<Value, Value>,
    registers: SecondaryMap<Value, Option<Register>>,
    usage: SecondaryMap<Value, Usage>,
    pub(super) first_scratch: Register,
    pub(super) first_slot: Register,
    pub(super) size: u32,
}

impl Frame {
    pub(super) fn new(function: &Function, nan_bits: NanBits) -> Self {
        let sources = sources(function, nan_bits);
        let first_scratch = function.signature.params.len() as u32;
        let mut frame = Self {
            registers: dense_map(function.values.len(), None),
            usage: usage(function, &sources),
            sources,
            first_scratch,
            first_slot: first_scratch + SCRATCH,
            size: first_scratch + SCRATCH + function.slots.len() as u32,
        };
        for (register, &param) in (0..).zip(&function.blocks[Block::ENTRY].params) {
            frame.registers[param] = Some(register);
        }
        for block in function.blocks.values().skip(1) {
            for &param in &block.params {
                frame.registers[param] = Some(frame.grow());
            }
        }
        let mut pool = Vec::new();
        for block in function.blocks.values() {
            frame.lay_out(function, block, &mut pool);
        }
        frame
    }

    fn grow(&mut self) -> Register {
        self.size += 1;
        self.size - 1
    }

    fn lay_out(&mut self, function: &Function, block: &BlockData, pool: &mut Vec<Register>) {
        for (index, &value) in block.body.iter().enumerate() {
            let inst = function.inst(value);
            inst.for_each_operand(|operand| {
                self.usage[self.sources[operand]].last_read = index + 1
            });
        }
        let end = block.body.len() + 1;
        block
            .terminator
            .for_each_operand(|operand| self.usage[self.sources[operand]].last_read = end);

        let mut passed = self.direct_args(function, block).into_iter().peekable();
        let mut borrowed: Vec<(usize, Register)> = Vec::new();
        for (index, &value) in block.body.iter().enumerate() {
            borrowed.retain(|&(last_read, register)| {
                last_read > index + 1 || {
                    pool.push(register);
                    false
                }
            });
            let usage = self.usage[value];
            self.registers[value] = Some(match passed.next_if(|&(at, _)| at == index) {
                Some((_, register)) => register,
                None if !self.takes_a_step(function, value) => continue,
                None if usage.outlives_block || borrowed.len() >= MOST_BORROWED => self.grow(),
                None => {
                    let register = pool.pop().unwrap_or_else(|| self.grow());
                    borrowed.push((usage.last_read, register));
                    register
                }
            });
        }
        pool.extend(borrowed.into_iter().map(|(_, register)| register));

        for &value in &block.body {
            let inst = function.inst(value);
            inst.for_each_operand(|operand| self.usage[self.sources[operand]].last_read = 0);
        }
        block
            .terminator
            .for_each_operand(|operand| self.usage[self.sources[operand]].last_read = 0);
    }

    /// The instructions, by index, that can write straight to the parameter that the block's jump
    /// passes them to, because the block has finished with that parameter's old value.
    fn direct_args(&self, function: &Function, block: &BlockData) -> Vec<(usize, Register)> {
        let Terminator::Jump(edge) = &block.terminator else {
            return Vec::new();
        };
        let params = function.blocks[edge.block].params.iter().copied();
        let mut pairs: Vec<(Value, Value)> = edge
            .args
            .iter()
            .map(|&arg| self.sources[arg])
            .zip(params)
            .collect();
        pairs.sort_unstable();
        let direct = block.body.iter().enumerate().filter_map(|(index, &value)| {
            let (_, param) = pairs[pairs.binary_search_by_key(&value, |&(arg, _)| arg).ok()?];
            let fits = !self.usage[value].outlives_block
                && self.usage[param].last_read <= index + 1
                && function.constant(value).is_none();
            fits.then(|| (index, self.register(param)))
        });
        direct.collect()
    }

    /// The register of any value but a constant.
    pub(super) fn register(&self, value: Value) -> Register {
        self.registers[self.sources[value]].expect("only constants lack a register")
    }

    pub(super) fn source(&self, value: Value) -> Value {
        self.sources[value]
    }

    pub(super) fn takes_a_step(&self, function: &Function, value: Value) -> bool {
        self.sources[value] == value && function.constant(value).is_none()
    }

    pub(super) fn is_used_once(&self, value: Value) -> bool {
        self.usage[value].count == 1
    }
}

/// Keeps the scan for registers to give back short, in a block with very many live values.
const MOST_BORROWED: usize = 64;

fn sources(function: &Function, nan_bits: NanBits) -> PrimaryMap<Value, Value> {
    let mut sources: PrimaryMap<Value, Value> = function.values.keys().collect();
    let is_cast = |data: &ValueData| matches!(data.inst, Inst::Convert(Conversion::Bitcast, _));
    if function.values.values().any(is_cast) {
        for &value in Cfg::new(function)
            .order()
            .iter()
            .flat_map(|&block| &function.blocks[block].body)
        {
            if let Inst::Convert(Conversion::Bitcast, operand) = *function.inst(value)
                && (nan_bits == NanBits::AsComputed || function.ty(operand).is_int())
            {
                sources[value] = sources[operand];
            }
        }
    }
    sources
}

fn usage(function: &Function, sources: &PrimaryMap<Value, Value>) -> SecondaryMap<Value, Usage> {
    let mut usage = dense_map(function.values.len(), Usage::default());
    for (block, data) in &function.blocks {
        for &value in &data.body {
            usage[value].home = Some(block);
        }
    }
    for (block, data) in &function.blocks {
        let mut note = |operand: Value| {
            let usage: &mut Usage = &mut usage[sources[operand]];
            usage.count += 1;
            usage.outlives_block |= usage.home != Some(block);
        };
        for &value in &data.body {
            function.inst(value).for_each_operand(&mut note);
        }
        data.terminator.for_each_operand(note);
    }
    usage
}
